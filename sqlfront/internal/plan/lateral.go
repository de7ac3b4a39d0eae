package plan

import (
	"slices"

	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// A source whose arguments read other sources gives other rows for each of theirs, so it cannot simply be hashed. But a join
// on its columns would be quadratic, and there are two cases in which many outer rows meet the same rows of it.

// columnsOf lists the columns that some expressions read.
func columnsOf(exprs ...*logical.Expr) (columns []*logical.Expr) {
	for _, e := range exprs {
		e.Walk(func(part *logical.Expr) bool {
			if part.Kind == logical.Column {
				columns = append(columns, part)
			}
			return true
		})
	}
	return columns
}

// isSteadyCall reports that s gives the same rows for the same columns. A query might not, as it can hold a rand().
func isSteadyCall(s *logical.Source) bool {
	return s.Call != nil && !slices.ContainsFunc(s.Args, func(e *logical.Expr) bool { return e.Volatile })
}

// meetsAgain is the first case: a key comes from a source that the arguments do not read, such as the nodes of another path
// in the same document.
func meetsAgain(s *logical.Source, keys []hashKey) bool {
	read := columnsOf(s.Args...)
	return isSteadyCall(s) && len(read) > 0 && slices.ContainsFunc(keys, func(key hashKey) bool {
		return slices.ContainsFunc(columnsOf(key.probe), func(probed *logical.Expr) bool {
			return !slices.ContainsFunc(read, func(column *logical.Expr) bool { return column.Source == probed.Source })
		})
	})
}

// lateralHash is hash for the rows of some sources, which read these columns of the outer row.
func (p *Planner) lateralHash(n node, sources []*logical.Source, keys []hashKey, read []*logical.Expr) node {
	var scope []int
	for _, column := range read {
		scope = appendNew(scope, column.Slot)
	}
	n, compiled, title := p.compileKeys(n, keys)
	op := exec.NewLateralHash(p.run, n.op, compiled, scope)
	p.finishers = append(p.finishers, func() { op.Slots = usedSlots(sources...) })
	return p.node(op, func() []string {
		if len(read) == 0 {
			return title()
		}
		return []string{title()[0] + ", for each " + logical.List(read, ", ")}
	}, n)
}

// family is the second case: s has nothing to do with the outer row, and a key belongs to a source that reads s, such as the nodes
// of its documents. It takes s's dependants and their conditions out of the join, if there is such a key.
func (j *joiner) family(s *logical.Source) (family *logical.Join, keys []hashKey) {
	self := []*logical.Source{s}
	if slices.ContainsFunc(s.Args, func(e *logical.Expr) bool { return e.Volatile || readsAny(e) }) ||
		slices.ContainsFunc(j.conditions, func(e *logical.Expr) bool { return e.Reads(s) && !j.awaits(e, nil) && !readsWithin(e, self) }) {
		return nil, nil
	}
	family, sources := &logical.Join{Items: []logical.Item{{Source: s}}}, self
	for _, item := range j.items {
		if next := item.Source; next != nil && isSteadyCall(next) && slices.ContainsFunc(next.Args, readsAny) &&
			!slices.ContainsFunc(next.Args, func(e *logical.Expr) bool { return !readsWithin(e, sources) }) {
			family.Items, sources = append(family.Items, item), append(sources, next)
		}
	}
	ready := slices.DeleteFunc(slices.Clone(j.conditions), func(e *logical.Expr) bool { return e.Volatile || j.awaits(e, sources) })
	if keys = hashKeys(sources, ready); len(sources) == 1 || len(keys) == 0 {
		return nil, nil
	}
	family.Conditions = slices.DeleteFunc(ready, func(e *logical.Expr) bool { return !readsWithin(e, sources) })
	j.conditions = withoutKeys(slices.DeleteFunc(j.conditions, func(e *logical.Expr) bool { return slices.Contains(family.Conditions, e) }), keys)
	j.items = slices.DeleteFunc(j.items, func(item logical.Item) bool { return slices.Contains(family.Items, item) })
	j.waiting = (&logical.Join{Items: j.items}).AppendSources(j.waiting[:0])
	return family, keys
}
