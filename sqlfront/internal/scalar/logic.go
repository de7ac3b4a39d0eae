package scalar

import (
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

// Eval computes an expression from a row. It may run on several goroutines at once, each with its own row.
type Eval func(row []Value) (Value, error)

// Constant returns an Eval that gives v.
func Constant(v Value) Eval { return func([]Value) (Value, error) { return v, nil } }

// Connective returns AND or, if TRUE is what decides, OR. The operands give booleans or NULL.
func Connective(decides bool, operands []Eval) Eval {
	return func(row []Value) (Value, error) {
		result := relation.Bool(!decides)
		for _, operand := range operands {
			v, err := operand(row)
			switch {
			case err != nil:
				return null, err
			case v.IsNull():
				result = null
			case v.Bool() == decides:
				return v, nil
			}
		}
		return result, nil
	}
}

// Coalesce gives the first operand that is not NULL.
func Coalesce(operands []Eval) Eval {
	return func(row []Value) (Value, error) {
		for _, operand := range operands {
			if v, err := operand(row); err != nil || !v.IsNull() {
				return v, err
			}
		}
		return null, nil
	}
}

// Case takes the subject, pairs of a value and a result, and the result for no match.
func Case(s *relation.Statement, operands []Eval) Eval {
	return func(row []Value) (Value, error) {
		subject, err := operands[0](row)
		if err == nil && MayBeLarge(subject) {
			memory := Holder{Statement: s, What: "CASE"}
			defer memory.Release()
			err = memory.Hold(subject)
		}
		if err != nil {
			return null, err
		}
		rest := operands[1:]
		for ; len(rest) > 1; rest = rest[2:] {
			v, err := rest[0](row)
			if err != nil {
				return null, err
			}
			order, known, err := Compare(s, subject, v)
			if err != nil {
				return null, err
			}
			if known && order == 0 {
				return rest[1](row)
			}
		}
		return rest[0](row)
	}
}

// Not negates a boolean or NULL.
func Not(v Value) Value {
	if v.IsNull() {
		return v
	}
	return relation.Bool(!v.Bool())
}

// Holds reports whether an order, as Compare gives it, satisfies a comparison.
func Holds(c relation.Comparison, order int) bool {
	switch c {
	case relation.Equal:
		return order == 0
	case relation.NotEqual:
		return order != 0
	case relation.Less:
		return order < 0
	case relation.LessOrEqual:
		return order <= 0
	case relation.Greater:
		return order > 0
	}
	return order >= 0
}

// Opposite returns the comparison that is true just where c is false.
func Opposite(c relation.Comparison) relation.Comparison {
	return [...]relation.Comparison{
		relation.Equal: relation.NotEqual, relation.NotEqual: relation.Equal, relation.Less: relation.GreaterOrEqual,
		relation.LessOrEqual: relation.Greater, relation.Greater: relation.LessOrEqual, relation.GreaterOrEqual: relation.Less,
	}[c]
}

// Mirror returns the comparison that says the same as c with its operands swapped.
func Mirror(c relation.Comparison) relation.Comparison {
	return [...]relation.Comparison{
		relation.Equal: relation.Equal, relation.NotEqual: relation.NotEqual, relation.Less: relation.Greater,
		relation.LessOrEqual: relation.GreaterOrEqual, relation.Greater: relation.Less, relation.GreaterOrEqual: relation.LessOrEqual,
	}[c]
}

// Test applies a comparison, and gives a boolean or NULL.
func Test(s *relation.Statement, a Value, c relation.Comparison, b Value) (Value, error) {
	order, known, err := Compare(s, a, b)
	if !known {
		return null, err
	}
	return relation.Bool(Holds(c, order)), nil
}

// Any reports, as a boolean or NULL, whether a comparison holds between a tuple and any of the tuples laid end to end in list.
// Only Equal takes tuples of more than one value.
func Any(s *relation.Statement, tuple []Value, c relation.Comparison, list []Value) (Value, error) {
	result := relation.Bool(false)
candidates:
	for ; len(list) > 0; list = list[len(tuple):] {
		if err := pollEvery(s, len(list)/len(tuple)); err != nil {
			return null, err
		}
		unknown := false
		for i, v := range tuple {
			holds, err := Test(s, v, c, list[i])
			switch {
			case err != nil:
				return null, err
			case holds.IsNull():
				unknown = true
			case !holds.Bool():
				continue candidates
			}
		}
		if !unknown {
			return relation.Bool(true), nil
		}
		result = null
	}
	return result, nil
}

// Set answers IN for tuples laid end to end. It is never changed, so it is safe to share between goroutines.
type Set struct {
	statement *relation.Statement
	// Values are the tuples.
	Values []Value
	// classes says how each place is compared. keys holds the tuples that fit them, and others the rest, such as those with a NULL.
	classes []Class
	keys    map[string]struct{}
	others  []Value
}

// NewSet makes a set for probes whose places are of these classes.
func NewSet(s *relation.Statement, probe []Class, values []Value) (*Set, error) {
	const fewestWorthHashing = 8
	set := &Set{statement: s, Values: values, classes: make([]Class, len(probe))}
	if len(values) < fewestWorthHashing {
		return set, nil
	}
	for i := range probe {
		for at := i; at < len(values) && set.classes[i] == Unknown; at += len(probe) {
			set.classes[i] = classes[values[at].Kind()]
		}
	}
	// Text is hashed as the numbers or dates that it will meet.
	wanted := make([]Class, len(probe))
	for i, class := range set.classes {
		if wanted[i] = class; class == Textual && Meet(probe[i], class) != Unknown {
			wanted[i] = probe[i]
		}
	}
	const entryBytes = 48
	m := budget.NewMeter(s.Context, "IN")
	defer m.Release()
	if !m.Grow(len(values) / len(probe) * entryBytes) {
		return nil, m.Err()
	}
	set.keys = make(map[string]struct{}, len(values)/len(probe))
	var key []byte
	for rest := values; len(rest) > 0; rest = rest[len(probe):] {
		fits := true
		key = key[:0]
		for i, v := range rest[:len(probe)] {
			fits = fits && classes[v.Kind()] == set.classes[i]
			v, err := Coerce(s, v, wanted[i])
			if err == nil {
				key, err = AppendKey(s.Context, key, v)
			}
			if err != nil {
				return nil, err
			}
			fits = fits && !v.IsNull()
		}
		if !m.Work(16) || !m.Grow(len(key)) {
			return nil, m.Err()
		}
		if fits {
			set.keys[string(key)] = struct{}{}
		} else if len(probe) > 1 || !rest[0].IsNull() || len(set.others) == 0 || !set.others[len(set.others)-1].IsNull() {
			set.others = append(set.others, rest[:len(probe)]...)
		}
	}
	for i := range probe {
		set.classes[i] = wanted[i]
		if Meet(probe[i], wanted[i]) != wanted[i] || probe[i] == Unknown || wanted[i] == Unknown {
			set.keys = nil
		}
	}
	return set, nil
}

// Has gives a boolean or NULL.
func (set *Set) Has(tuple []Value) (Value, error) {
	if set.keys == nil {
		return Any(set.statement, tuple, relation.Equal, set.Values)
	}
	key := make([]byte, 0, 64)
	for i, v := range tuple {
		v, err := Coerce(set.statement, v, set.classes[i])
		if err == nil {
			key, err = AppendKey(set.statement.Context, key, v)
		}
		switch {
		case err != nil || len(tuple) == 1 && tuple[0].IsNull():
			return null, err
		case v.IsNull():
			return Any(set.statement, tuple, relation.Equal, set.Values)
		}
	}
	if _, found := set.keys[string(key)]; found {
		return relation.Bool(true), nil
	}
	return Any(set.statement, tuple, relation.Equal, set.others)
}

// pollEvery looks for a cancellation at every thousandth step of a loop over values.
func pollEvery(s *relation.Statement, step int) error {
	if step%1024 != 1023 {
		return nil
	}
	return s.Context.Err()
}
