package exec

import (
	"slices"
	"sync/atomic"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// verdict is what indexes know of a condition for one row. AND takes the lesser of two, and OR the greater.
type verdict uint8

const (
	no verdict = iota // false or NULL
	maybe
	sure
)

// Matches gives a verdict for every row of a table. It is never changed.
type Matches struct {
	// keys lists, in ascending order, the rows of each verdict but rest, which is that of all other rows.
	keys [3][]int64
	rest verdict
}

var nothing, unknown = &Matches{rest: no}, &Matches{rest: maybe}

func (m *Matches) of(key int64) verdict {
	for v, keys := range m.keys {
		if _, found := slices.BinarySearch(keys, key); found {
			return verdict(v)
		}
	}
	return m.rest
}

func (m *Matches) listed() int { return len(m.keys[no]) + len(m.keys[maybe]) + len(m.keys[sure]) }

// peek returns the least listed key, or the greatest.
func (m *Matches) peek(descending bool) (key int64, v verdict, ok bool) {
	for i, keys := range m.keys {
		if len(keys) == 0 {
			continue
		}
		k := keys[0]
		if descending {
			k = keys[len(keys)-1]
		}
		if !ok || k > key == descending {
			key, v, ok = k, verdict(i), true
		}
	}
	return key, v, ok
}

// drop removes the key that peek returned. It is for a copy of the Matches.
func (m *Matches) drop(v verdict, descending bool) {
	if descending {
		m.keys[v] = m.keys[v][:len(m.keys[v])-1]
	} else {
		m.keys[v] = m.keys[v][1:]
	}
}

func combine(m *budget.Meter, a, b Matches, or bool) *Matches {
	pick := func(x, y verdict) verdict {
		if or {
			return max(x, y)
		}
		return min(x, y)
	}
	out := &Matches{rest: pick(a.rest, b.rest)}
	if b.listed() < a.listed() {
		a, b = b, a
	}
	// A few rows, such as those of a probe, are looked up in the long list of a constant condition.
	const few = 16
	lookUp := !or && a.rest == no && a.listed()*few < b.listed()
	for key, v, ok := a.peek(false); ok && lookUp; key, v, ok = a.peek(false) {
		a.drop(v, false)
		if v = min(v, b.of(key)); v != no {
			out.keys[v] = append(out.keys[v], key)
		}
	}
	if lookUp {
		return out
	}
	for {
		keyA, x, inA := a.peek(false)
		keyB, y, inB := b.peek(false)
		if !inA && !inB || !m.Work(2) {
			return out
		}
		key := keyA
		if !inA || inB && keyB < keyA {
			key = keyB
		}
		if inA && keyA == key {
			a.drop(x, false)
		} else {
			x = a.rest
		}
		if inB && keyB == key {
			b.drop(y, false)
		} else {
			y = b.rest
		}
		if v := pick(x, y); v != out.rest {
			out.keys[v] = append(out.keys[v], key)
		}
	}
}

// combineAll halves the list, so that a long IN takes n log n steps.
func combineAll(m *budget.Meter, all []*Matches, or bool) *Matches {
	if len(all) == 1 {
		return all[0]
	}
	return combine(m, *combineAll(m, all[:len(all)/2], or), *combineAll(m, all[len(all)/2:], or), or)
}

// Matcher asks indexes about a condition, whose operands may come from the outer row.
type Matcher func(row Row) (*Matches, error)

// Unanswered is the Matcher of a condition that no index knows.
func Unanswered(Row) (*Matches, error) { return unknown, nil }

// Never is the Matcher of a condition that no row meets.
func Never(Row) (*Matches, error) { return nothing, nil }

// Combine is the AND or the OR of at least one Matcher.
func Combine(run *Run, or bool, parts []Matcher) Matcher {
	return func(row Row) (*Matches, error) {
		m := run.matchesMeter()
		defer m.Release()
		all := make([]*Matches, len(parts))
		for i, part := range parts {
			var err error
			if all[i], err = part(row); err != nil {
				return nil, err
			}
			if !m.Grow(keyBytes * all[i].listed()) {
				return nil, m.Err()
			}
		}
		return combineAll(&m, all, or), m.Err()
	}
}

const keyBytes = 8

// matchesMeter counts lists of keys. An index never changes an answer, so they must not make a statement pass its limit.
func (r *Run) matchesMeter() budget.Meter {
	return budget.NewMeter(budget.Exempt(r.Context), "an index lookup")
}

// Complement matches the rows for which a condition is false or NULL.
func Complement(part Matcher) Matcher {
	return func(row Row) (*Matches, error) {
		m, err := part(row)
		if err != nil {
			return nil, err
		}
		return &Matches{keys: [3][]int64{no: m.keys[sure], maybe: m.keys[maybe], sure: m.keys[no]}, rest: sure - m.rest}, nil
	}
}

// Searched is the Matcher of a search that is planned already.
func Searched(run *Run, search *relation.Search) Matcher {
	return func(Row) (*Matches, error) {
		if err := run.Check(); err != nil {
			return nil, err
		}
		found, err := search.Run()
		return &Matches{keys: [3][]int64{maybe: found.Maybe, sure: found.Sure}}, err
	}
}

// Listed is the Matcher of a condition that holds for just the rows whose ascending keys a function gives.
func Listed(keys func() ([]int64, error)) Matcher {
	return func(Row) (*Matches, error) {
		found, err := keys()
		return &Matches{keys: [3][]int64{sure: found}}, err
	}
}

// Probe offers a predicate to a column's pluggable indexes anew for each outer row.
type Probe struct {
	Run       *Run
	Table     *relation.Table
	Column    int
	Predicate relation.Predicate
	// Args and Operand, which may be nil, complete the predicate.
	Args    []scalar.Eval
	Operand scalar.Eval
	// Explain says where an error arose.
	Explain func(err error, row Row) error

	// First and Declined tell EXPLAIN ANALYZE what the indexes did.
	First    atomic.Pointer[relation.Search]
	Declined atomic.Int64
}

// Match is the probe's Matcher.
func (p *Probe) Match(row Row) (m *Matches, err error) {
	predicate := p.Predicate
	predicate.Args = make([]relation.Value, len(p.Args))
	for i, arg := range p.Args {
		if predicate.Args[i], err = arg(row); err != nil {
			return nil, err
		}
	}
	if p.Operand != nil {
		if predicate.Operand, err = p.Operand(row); err != nil || predicate.Operand.IsNull() {
			return nothing, err
		}
	}
	search, err := p.Run.Tx.Search(p.Run.Statement, p.Table, p.Column, predicate)
	if err != nil {
		return nil, p.Explain(err, row)
	}
	if search == nil {
		p.Declined.Add(1)
		return unknown, nil
	}
	p.First.CompareAndSwap(nil, search)
	return Searched(p.Run, search)(row)
}
