package plan

import (
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// ordering is an ORDER BY of plain columns of one table, all in one direction.
type ordering struct {
	source     *logical.Source
	columns    []int
	descending bool
	// alone says that the table is joined with nothing. Rows that tie then come by their keys, in the direction of the order.
	alone bool
	// served is set when the table gives its rows in this order.
	served bool
}

func wantedOrder(q *logical.Query) *ordering {
	if len(q.OrderBy) == 0 || q.Grouped || q.Distinct {
		return nil
	}
	first := q.OrderBy[0]
	o := &ordering{source: first.Expr.Source, descending: first.Descending, alone: len(q.From.Items) == 1}
	for _, key := range q.OrderBy {
		if key.Expr.Kind != logical.Column || key.Expr.Source != o.source || o.source.Table == nil || key.Descending != o.descending {
			return nil
		}
		o.columns = append(o.columns, key.Expr.Slot-o.source.First)
		if o.columns[len(o.columns)-1] == o.source.Table.KeyColumn {
			break
		}
	}
	// Rows that a join makes of one row tie in all its columns, and in no others.
	if rest := q.OrderBy[len(o.columns):]; !o.alone && len(rest) > 0 {
		return nil
	}
	return o
}

// access plans the reading of one table.
type access struct {
	*Planner
	source *logical.Source
	// canHash says that a hash join is at hand, so a probe must be selective to be worth making.
	canHash bool
	// counts says that only the number of rows is wanted.
	counts bool
	// probes is set if the rows that are read depend on the outer row.
	probes bool
}

func (a *access) column(e *logical.Expr) (int, bool) {
	return e.Slot - a.source.First, e.Source == a.source && e != a.source.Key
}

// known reports whether e can be computed before the table is read.
func (a *access) known(e *logical.Expr) bool { return !e.Volatile && !e.Reads(a.source) }

// plan returns the operator, the checks of its candidates, and the conditions that no index serves.
func (a *access) plan(conditions []*logical.Expr, join *logical.Join, order *ordering) (node, []check, []*logical.Expr) {
	s := a.source
	op := &exec.Table{Run: a.run, Table: s.Table, First: s.First, KeySlot: s.Key.Slot}
	if order != nil && (order.source != s || a.options.NoIndex) {
		order = nil
	}
	var tree *treeUse
	var answers []*answer
	var checks []check
	// checkUses counts the uses of each column that only a candidate's check makes.
	var checkUses []int
	if !a.options.NoIndex {
		tree = a.bestTree(conditions, order)
		var rest []*logical.Expr
		for _, e := range conditions {
			if tree.settles(e) {
				continue
			}
			found := a.answer(e, false, tree.isSelective())
			if found == nil || found.varies && !found.narrows {
				rest = append(rest, e)
				continue
			}
			answers = append(answers, found)
			op.Conditions = append(op.Conditions, exec.Condition{Match: onceUnless(found.varies, found.match), SureSlot: -1})
			switch {
			case found.exact:
			case !found.varies && !readsOnly(e, s):
				// The candidates are the same for every outer row and may be kept, but the outcome of their check is not.
				rest = append(rest, e)
			default:
				checks = append(checks, a.recheck(e, found.searches, &op.Conditions[len(op.Conditions)-1], &checkUses))
			}
		}
		conditions = rest
		for _, found := range append(a.required(join), a.narrowed()...) {
			answers = append(answers, found)
			op.Conditions = append(op.Conditions, exec.Condition{Match: exec.Once(found.match), SureSlot: -1})
		}
	}
	for _, found := range answers {
		a.probes, op.Searches = a.probes || found.varies, op.Searches || found.searches
	}
	if a.probes && op.Searches {
		a.block.probed = append(a.block.probed, s)
	}
	tree = a.drive(op, tree, order, slices.ContainsFunc(answers, func(found *answer) bool { return found.narrows }))
	a.finishers = append(a.finishers, func() { want(op, s, checkUses) })
	return a.node(op, func() []string { return a.describe(op, tree, answers) }), checks, conditions
}

// recheck evaluates a condition for the rows that its index is not sure of.
func (a *access) recheck(e *logical.Expr, searches bool, condition *exec.Condition, checkUses *[]int) check {
	columns := a.source.Columns
	if *checkUses == nil {
		*checkUses = make([]int, len(columns))
	}
	for i := range columns {
		(*checkUses)[i] -= columns[i].Uses
	}
	eval, slot := a.Compile(e), a.slots.Take(1)
	for i := range columns {
		(*checkUses)[i] += columns[i].Uses
	}
	if e.Has(func(part *logical.Expr) bool { return part.Kind == logical.Subquery }) {
		// A subquery is compiled once for all its uses, so the counts do not tell who else reads its columns.
		clear(*checkUses)
	}
	condition.SureSlot = slot
	return check{e, func(row exec.Row) (relation.Value, error) {
		if row[slot].Bool() {
			return row[slot], nil
		}
		holds, err := eval(row)
		if searches && (holds.IsNull() || holds.Kind() == relation.KindBool && !holds.Bool()) {
			a.run.FalseDrops.Add(1)
		}
		return holds, err
	}}
}

func want(op *exec.Table, s *logical.Source, checkUses []int) {
	both := make([]bool, 2*len(s.Columns))
	forSure, forMaybe := both[:len(s.Columns)], both[len(s.Columns):]
	for i := range s.Columns {
		uses := s.Columns[i].Uses
		forSure[i], forMaybe[i] = uses > 0 && (checkUses == nil || uses > checkUses[i]), uses > 0
	}
	op.Want(forSure, forMaybe)
}

// drive decides whether a B-tree is walked or only asked for keys, and whether the order needs sorting. It returns the tree in use.
func (a *access) drive(op *exec.Table, tree *treeUse, order *ordering, narrowed bool) *treeUse {
	byKey := order != nil && order.columns[0] == a.source.Table.KeyColumn
	if tree == nil && order != nil && !byKey && !narrowed {
		tree = a.treeInOrder(order)
	}
	if byKey {
		order.served, op.Descending = true, order.descending
	}
	if tree == nil {
		return nil
	}
	lookup := a.lookup(tree)
	switch {
	case !byKey && tree.serves(order) && !narrowed:
		op.Driver, op.Descending, order.served = lookup, order.descending, true
	case tree.isInKeyOrder() && (!a.probes || tree.index == exec.RowKey):
		op.Driver = lookup
	default:
		op.Conditions = append(op.Conditions, exec.Condition{Match: onceUnless(tree.varies(), lookup.Match), SureSlot: -1})
	}
	a.probes = a.probes || tree.varies()
	return tree
}

// required asks the indexes for the rows that the inner lateral calls on this table can give anything for.
func (a *access) required(join *logical.Join) (answers []*answer) {
	for _, item := range join.Items {
		if call := item.Source; call != nil && call.Call != nil && call.Call.Requires != nil && len(call.Args) > 0 && a.narrowingOf(call) == nil {
			if column, ok := a.column(call.Args[0]); ok && a.hasPluggedIndex(column) {
				if found := a.search(column, *call.Call.Requires, call.Offset); found != nil {
					answers = append(answers, found)
				}
			}
		}
	}
	return answers
}

func (a *access) describe(op *exec.Table, tree *treeUse, answers []*answer) []string {
	s := a.source
	name := parse.Identifier(s.Table.Name)
	if s.Table.HistoryOf() != nil {
		name = "the history of " + name
	}
	if s.Name != s.Table.Name {
		name += " as " + parse.Identifier(s.Name)
	}
	if op.Descending {
		name += ", backwards"
	}
	if a.counts {
		return []string{"stored number of rows of " + name}
	}
	lines := []string{"scan " + name}
	if tree != nil && len(tree.tests) > 0 || slices.ContainsFunc(answers, func(found *answer) bool { return found.narrows }) {
		lines[0] = "look up " + name
	}
	if tree != nil {
		lines = append(lines, tree.describe(s.Table))
	}
	for _, found := range answers {
		lines = append(lines, found.describe()...)
	}
	return lines
}
