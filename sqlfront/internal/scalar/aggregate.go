package scalar

import (
	"cmp"
	"context"
	"math"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

// Aggregate is an aggregate function of one argument.
type Aggregate struct {
	// Operand, if not nil, converts each value before Add gets it.
	Operand *Conversion
	Type    func(argument relation.Type) relation.Type
	// KeepsNull says that Add is given NULLs too, and Collects that the state holds every value.
	KeepsNull, Collects bool
	// Prefers, if not 0, says that the state keeps the one value that is so ordered against all others, and that Add is nil.
	Prefers int
	Add     func(s *State, v Value) error
	// Result is given the separator of group_concat.
	Result func(ctx context.Context, s *State, separator string) (Value, error)
}

// Conversion brings a value that is not NULL to the type that Type gives for its own.
type Conversion struct {
	Name string
	Type func(relation.Type) relation.Type
	// Convert is nil for that of the type itself.
	Convert func(Value) (Value, error)
}

var (
	toNumber  = &Conversion{"number", NumberType, Number}
	toInteger = &Conversion{"integer", fixed(relation.IntType), Integer}
	toString  = &Conversion{"string", fixed(relation.TextType), nil}
)

// State is what an aggregate knows of one group. The caller counts each value before it calls Add.
type State struct {
	Count  int64
	value  Value
	x, y   float64
	values []Value
}

// LookupAggregate returns the aggregate of a name in lower case, or nil.
func LookupAggregate(name string) *Aggregate { return aggregates[name] }

func fixed(t relation.Type) func(relation.Type) relation.Type {
	return func(relation.Type) relation.Type { return t }
}

var aggregates = map[string]*Aggregate{
	"count": {Type: fixed(relation.IntType), Add: func(*State, Value) error { return nil },
		Result: func(_ context.Context, s *State, _ string) (Value, error) { return relation.Int(s.Count), nil }},
	"sum": {Operand: toNumber, Type: NumberType, Add: addToSum, Result: sum},
	"avg": {Operand: toNumber, Type: fixed(relation.DoubleType),
		Add: func(s *State, v Value) error { s.addDouble(float(v)); return nil },
		Result: func(_ context.Context, s *State, _ string) (Value, error) {
			return finite((s.x + s.y) / float64(s.Count))
		}},
	"min":         keepExtreme(-1),
	"max":         keepExtreme(1),
	"bit_and":     combineBits(-1, func(x, y int64) int64 { return x & y }),
	"bit_or":      combineBits(0, func(x, y int64) int64 { return x | y }),
	"bit_xor":     combineBits(0, func(x, y int64) int64 { return x ^ y }),
	"var_pop":     spread(0, false),
	"var_samp":    spread(1, false),
	"stddev_pop":  spread(0, true),
	"stddev_samp": spread(1, true),
	"group_concat": {Operand: toString, Type: fixed(relation.TextType), Collects: true, Add: collect,
		Result: func(ctx context.Context, s *State, separator string) (Value, error) {
			if s.Count == 0 {
				return null, nil
			}
			m := budget.NewMeter(ctx, "group_concat")
			defer m.Release()
			v, err := join(&m, s.values, separator)
			return v, cmp.Or(m.Err(), err)
		}},
	"array_agg": {Type: ArrayType, KeepsNull: true, Collects: true, Add: collect,
		Result: func(_ context.Context, s *State, _ string) (Value, error) {
			if s.Count == 0 {
				return null, nil
			}
			return relation.Array(s.values), nil
		}},
}

func collect(s *State, v Value) error {
	s.values = append(s.values, v)
	return nil
}

// addDouble keeps the sum in x and what rounding lost in y, by Neumaier's method.
func (s *State) addDouble(f float64) {
	total := s.x + f
	switch {
	case math.IsInf(total, 0):
	case math.Abs(s.x) >= math.Abs(f):
		s.y += s.x - total + f
	default:
		s.y += f - total + s.x
	}
	s.x = total
}

// addToSum keeps the sum of the integers in value, which has the kind of the result.
func addToSum(s *State, v Value) error {
	if v.Kind() == relation.KindInt && s.value.Kind() != relation.KindDouble {
		n, ok := addInts(s.value.Int(), v.Int())
		if !ok {
			return badValue("integer overflow: the sum does not fit in an INT")
		}
		s.value = relation.Int(n)
		return nil
	}
	if s.value.Kind() != relation.KindDouble {
		s.x, s.value = float(s.value), relation.Double(0)
	}
	s.addDouble(float(v))
	return nil
}

func sum(_ context.Context, s *State, _ string) (Value, error) {
	if s.value.Kind() == relation.KindDouble {
		return finite(s.x + s.y)
	}
	return s.value, nil
}

func keepExtreme(sign int) *Aggregate {
	return &Aggregate{
		Type: func(t relation.Type) relation.Type { return t }, Prefers: sign,
		Result: func(_ context.Context, s *State, _ string) (Value, error) { return s.value, nil },
	}
}

// Prefer takes the place of Add for an aggregate that keeps one value.
func (a *Aggregate) Prefer(s *State, v Value, memory *Holder) error {
	order, err := orderOf(memory.Statement.Context, v, s.value)
	if err != nil || s.Count > 1 && order != a.Prefers {
		return err
	}
	if MayBeLarge(s.value) {
		memory.Drop([]Value{s.value}, 0)
	}
	if s.value = v; MayBeLarge(v) {
		return memory.Keep([]Value{v}, 0)
	}
	return nil
}

func combineBits(initial int64, f func(x, y int64) int64) *Aggregate {
	result := func(_ context.Context, s *State, _ string) (Value, error) {
		if s.value.IsNull() {
			return relation.Int(initial), nil
		}
		return s.value, nil
	}
	return &Aggregate{Operand: toInteger, Type: fixed(relation.IntType), Result: result, Add: func(s *State, v Value) error {
		before, err := result(context.Background(), s, "")
		s.value = relation.Int(f(before.Int(), v.Int()))
		return err
	}}
}

// spread keeps the mean in x and the sum of squared distances from it in y, by Welford's method.
func spread(lost int64, root bool) *Aggregate {
	return &Aggregate{
		Operand: toNumber, Type: fixed(relation.DoubleType),
		Add: func(s *State, v Value) error {
			distance := float(v) - s.x
			s.x += distance / float64(s.Count)
			s.y += distance * (float(v) - s.x)
			return nil
		},
		Result: func(_ context.Context, s *State, _ string) (Value, error) {
			if s.Count <= lost {
				return null, nil
			}
			variance := s.y / float64(s.Count-lost)
			if root {
				return finite(math.Sqrt(variance))
			}
			return finite(variance)
		},
	}
}
