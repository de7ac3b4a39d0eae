package exec

import (
	"cmp"
	"encoding/binary"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Aggregate is one call of an aggregate function.
type Aggregate struct {
	Function *scalar.Aggregate
	// Args are slots. There is none for count(*), and more than one only for count(DISTINCT …).
	Args      []int
	Distinct  bool
	Order     []SortKey
	Separator string
	Result    int
}

// Group gives a row for each group of its child's rows, in the order of their first rows. With no keys there is always one.
type Group struct {
	Run   *Run
	Child Operator
	// Keys are slots, and Carry those that keep the values of a group's first row.
	Keys, Carry []int
	Aggregates  []Aggregate
}

// counter is an iterator that can count its rows faster than it can give them.
type counter interface {
	count() (int64, error)
}

func (g *Group) Open(row Row) Iterator {
	return &groupIterator{Group: g, row: row, memory: g.Run.holder("grouping"), results: g.Run.holder("grouping"), carried: store{width: len(g.Carry)}}
}

type groupIterator struct {
	*Group
	row Row
	// results counts those of the present row.
	memory, results scalar.Holder
	grouped         bool
	next            int

	carried store
	// The state of aggregate a for group g is at g*len(Aggregates) + a. That place also keys seen and ordered.
	states  []scalar.State
	seen    map[string]struct{}
	ordered map[int]*sorter
	key     []byte
}

func (it *groupIterator) Next() (bool, error) {
	if !it.grouped {
		it.grouped = true
		if err := it.groupAll(); err != nil {
			return false, err
		}
	}
	if err := it.Run.Check(); err != nil || it.next == it.carried.count {
		return false, err
	}
	scatter(it.row, it.Carry, it.carried.at(it.next))
	it.results.Release()
	for i := range it.Aggregates {
		v, err := it.result(&it.Aggregates[i], it.next*len(it.Aggregates)+i)
		if err = cmp.Or(err, it.results.Hold(v)); err != nil {
			return false, err
		}
		it.row[it.Aggregates[i].Result] = v
	}
	it.next++
	return true, nil
}

func (it *groupIterator) result(a *Aggregate, place int) (relation.Value, error) {
	state := &it.states[place]
	if s := it.ordered[place]; s != nil {
		if err := s.sort(-1); err != nil {
			return relation.Value{}, err
		}
		for i, r := range s.rows {
			state.Count = int64(i + 1)
			if err := it.apply(a, state, r.values[len(a.Order)]); err != nil {
				return relation.Value{}, err
			}
		}
	}
	return a.Function.Result(it.Run.Context, state, a.Separator)
}

func (it *groupIterator) apply(a *Aggregate, state *scalar.State, v relation.Value) error {
	if a.Function.Prefers != 0 {
		return a.Function.Prefer(state, v, &it.memory)
	}
	return a.Function.Add(state, v)
}

func (it *groupIterator) addGroup() error {
	const stateBytes = 96
	it.states = append(it.states, make([]scalar.State, len(it.Aggregates))...)
	return it.memory.Keep(gather(it.carried.add(), it.row, it.Carry), int64(len(it.key)+len(it.Aggregates)*stateBytes)+entryBytes)
}

func (it *groupIterator) groupAll() error {
	child := it.Child.Open(it.row)
	defer child.Close()
	if c, ok := child.(counter); ok && len(it.Keys)+len(it.Carry) == 0 && len(it.Aggregates) == 1 && len(it.Aggregates[0].Args) == 0 {
		n, err := c.count()
		it.carried.add()
		it.states = []scalar.State{{Count: n}}
		return err
	}
	groups := map[string]int{}
	for {
		ok, err := child.Next()
		if err != nil {
			return err
		}
		if !ok {
			break
		}
		group := 0
		if len(it.Keys) > 0 || it.carried.count == 0 {
			if group, err = it.findGroup(groups); err != nil {
				return err
			}
		}
		for i := range it.Aggregates {
			if err := it.add(&it.Aggregates[i], group*len(it.Aggregates)+i); err != nil {
				return err
			}
		}
	}
	if len(it.Keys) > 0 || it.carried.count > 0 {
		return nil
	}
	for _, slot := range it.Carry {
		it.row[slot] = relation.Value{}
	}
	return it.addGroup()
}

func (it *groupIterator) findGroup(groups map[string]int) (group int, err error) {
	if it.key, err = it.Run.appendKey(it.key[:0], it.row, it.Keys); err != nil {
		return 0, err
	}
	group, known := groups[string(it.key)]
	if known {
		return group, nil
	}
	group = it.carried.count
	if err = it.addGroup(); err == nil {
		groups[string(it.key)] = group
	}
	return group, err
}

func (it *groupIterator) add(a *Aggregate, place int) (err error) {
	var v relation.Value
	for _, slot := range a.Args {
		if v = it.row[slot]; v.IsNull() && !a.Function.KeepsNull {
			return nil
		}
	}
	if a.Distinct {
		if it.key, err = it.Run.appendKey(binary.AppendUvarint(it.key[:0], uint64(place)), it.row, a.Args); err != nil {
			return err
		}
		if fresh, err := remember(&it.seen, it.key, &it.memory); !fresh {
			return err
		}
	}
	it.states[place].Count++
	if len(a.Order) > 0 {
		return it.addOrdered(a, place)
	}
	if a.Function.Collects {
		if err := it.memory.Keep([]relation.Value{v}, 0); err != nil {
			return err
		}
	}
	return it.apply(a, &it.states[place], v)
}

func (it *groupIterator) addOrdered(a *Aggregate, place int) error {
	if it.ordered == nil {
		it.ordered = map[int]*sorter{}
	}
	s := it.ordered[place]
	if s == nil {
		s = &sorter{memory: &it.memory, keys: a.Order}
		it.ordered[place] = s
	}
	r, err := s.read(nil, it.row, a.Args)
	if err != nil {
		return err
	}
	return s.add(r)
}

func (it *groupIterator) Close() {
	it.memory.Release()
	it.results.Release()
}

// remember adds a key to a set, and reports whether it is new.
func remember(set *map[string]struct{}, key []byte, memory *scalar.Holder) (bool, error) {
	if _, known := (*set)[string(key)]; known {
		return false, nil
	}
	if *set == nil {
		*set = map[string]struct{}{}
	}
	if err := memory.Grow(int64(len(key)) + entryBytes); err != nil {
		return false, err
	}
	(*set)[string(key)] = struct{}{}
	return true, nil
}
