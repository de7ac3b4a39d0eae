package plan

import (
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// test is a comparison of something that a table gives with something that it does not.
type test struct {
	subject    *logical.Expr
	comparison relation.Comparison
	// An Equal with no operand is IN, which is then the condition, or else IS NULL.
	operand *logical.Expr
	isIn    bool

	condition *logical.Expr
	// parts is the number of tests that together say all that the condition does, or 0 if none do.
	parts int
}

// comparisonOf puts the side of a comparison that reads s first.
func comparisonOf(e *logical.Expr, s *logical.Source) (test, bool) {
	if e.Kind != logical.Call || e.Comparison == relation.IsTrue || e.Volatile {
		return test{}, false
	}
	t := test{subject: e.Args[0], comparison: e.Comparison, operand: e.Args[1], condition: e, parts: 1}
	if !t.subject.Reads(s) {
		t.subject, t.comparison, t.operand = t.operand, scalar.Mirror(t.comparison), t.subject
	}
	return t, t.subject.Reads(s) && !t.operand.Reads(s)
}

// operands returns what the subject is compared with.
func (t test) operands() []*logical.Expr {
	switch {
	case t.isIn:
		return t.condition.Args[1:]
	case t.operand == nil:
		return nil
	}
	return []*logical.Expr{t.operand}
}

func (t test) varies() bool { return slices.ContainsFunc(t.operands(), readsAny) }

// tests returns those that a condition implies.
func (a *access) tests(e *logical.Expr) []test {
	if t, ok := comparisonOf(e, a.source); ok {
		return []test{t}
	}
	if len(e.Args) == 0 || slices.ContainsFunc(e.Args[1:], func(arg *logical.Expr) bool { return !a.known(arg) }) {
		return nil
	}
	t := test{subject: e.Args[0], comparison: relation.Equal, condition: e, parts: 1}
	bounds := func(low, high *logical.Expr, below relation.Comparison, parts int) []test {
		return []test{
			{subject: t.subject, comparison: relation.GreaterOrEqual, operand: low, condition: e, parts: parts},
			{subject: t.subject, comparison: below, operand: high, condition: e, parts: parts},
		}
	}
	switch {
	case e.IsOperator(logical.In), e.Kind == logical.Subquery && e.Name == logical.In && e.Operands == 1:
		t.isIn = true
		return []test{t}
	case e.IsOperator(logical.IsNull):
		return []test{t}
	case e.IsOperator(logical.Between):
		return bounds(e.Args[1], e.Args[2], relation.LessOrEqual, 2)
	case e.IsOperator(logical.Like) && len(e.Args) == 2 && t.subject.Type == relation.TextType && e.Args[1].Value.Kind() == relation.KindText:
		prefix := []rune(scalar.LikePrefix(e.Args[1].Value.Text()))
		// The code points from U+D7FF on have no plain successor.
		if last := len(prefix) - 1; last >= 0 && !slices.ContainsFunc(prefix, func(r rune) bool { return r >= 0xD7FF }) {
			low := textConstant(string(prefix))
			prefix[last]++
			return bounds(low, textConstant(string(prefix)), relation.Less, 0)
		}
	}
	return nil
}

func textConstant(text string) *logical.Expr {
	return &logical.Expr{Kind: logical.Constant, Value: relation.Text(text), Type: relation.TextType}
}

// fitsTree reports whether a B-tree on the subject orders its values as the test compares them.
func (a *access) fitsTree(t test) bool {
	if _, ok := a.column(t.subject); !ok || t.comparison == relation.NotEqual {
		return false
	}
	class, kind := scalar.ClassOf(t.subject.Type), t.subject.Type.Kind()
	operands := t.operands()
	if t.condition.Kind == logical.Subquery {
		operands = []*logical.Expr{t.condition.Query.Outputs[0].Expr}
	}
	// Objects compare by their text, which need not be the order of their keys.
	return kind != relation.KindObject && kind != relation.KindArray && !slices.ContainsFunc(operands, func(e *logical.Expr) bool {
		return !e.IsNull() && (e.Type == nil || scalar.Meet(class, scalar.ClassOf(e.Type)) != class)
	})
}

// treeUse is a way to read a B-tree, or a table by its row key.
type treeUse struct {
	index   int
	columns []int
	unique  bool
	// tests holds an equality for each of the first columns, and then an IN or up to two bounds for the next.
	tests []test
	equal int
	// key is the table's KeyColumn, and plain says that no column holds objects.
	key   int
	plain bool
}

// trees lists the table's B-trees, with no tests.
func (a *access) trees() (trees []treeUse) {
	t := a.source.Table
	if t.KeyColumn >= 0 {
		trees = append(trees, treeUse{index: exec.RowKey, columns: []int{t.KeyColumn}, unique: true, key: t.KeyColumn, plain: true})
	}
	for i, def := range t.Indexes {
		if def.Using == "" {
			tree := treeUse{index: i, unique: def.Unique, key: t.KeyColumn, plain: true}
			for _, name := range def.Columns {
				column := t.ColumnIndex(name)
				tree.columns, tree.plain = append(tree.columns, column), tree.plain && t.Columns[column].Type.Kind() < relation.KindArray
			}
			trees = append(trees, tree)
		}
	}
	return trees
}

func (a *access) bestTree(conditions []*logical.Expr, order *ordering) *treeUse {
	var tests []test
	for _, e := range conditions {
		tests = append(tests, a.tests(e)...)
	}
	return a.bestTreeFor(tests, order)
}

func (a *access) bestTreeFor(tests []test, order *ordering) (best *treeUse) {
	tests = slices.DeleteFunc(tests, func(t test) bool {
		return !a.fitsTree(t) || a.canHash && t.comparison != relation.Equal && t.varies()
	})
	if len(tests) == 0 {
		return nil
	}
	for _, tree := range a.trees() {
		if tree.take(tests, a.source.First); len(tree.tests) > 0 && (best == nil || tree.worth(order) > best.worth(order)) {
			best = &tree
		}
	}
	return best
}

func (tree *treeUse) take(tests []test, firstSlot int) {
	for _, column := range tree.columns {
		take := func(wanted func(test) bool) bool {
			at := slices.IndexFunc(tests, func(t test) bool { return t.subject.Slot-firstSlot == column && wanted(t) })
			if at >= 0 {
				tree.tests = append(tree.tests, tests[at])
			}
			return at >= 0
		}
		if take(func(t test) bool { return t.comparison == relation.Equal && !t.isIn }) {
			tree.equal++
			continue
		}
		if !take(func(t test) bool { return t.isIn }) {
			take(func(t test) bool { return t.comparison == relation.Greater || t.comparison == relation.GreaterOrEqual })
			take(func(t test) bool { return t.comparison == relation.Less || t.comparison == relation.LessOrEqual })
		}
		return
	}
}

func (tree *treeUse) hasIn() bool { return len(tree.tests) > tree.equal && tree.tests[tree.equal].isIn }

func (tree *treeUse) varies() bool { return slices.ContainsFunc(tree.tests, test.varies) }

func (tree *treeUse) isSelective() bool { return tree != nil && (tree.equal > 0 || tree.hasIn()) }

func (tree *treeUse) isInKeyOrder() bool {
	return tree.equal == len(tree.columns) || tree.index == exec.RowKey && !tree.hasIn()
}

func (tree *treeUse) worth(order *ordering) int {
	worth := 20*tree.equal + 4*(len(tree.tests)-tree.equal)
	if tree.unique && tree.equal == len(tree.columns) && !slices.ContainsFunc(tree.tests, func(t test) bool { return t.operand == nil }) {
		worth += 1000
	}
	if tree.hasIn() {
		worth += 10
	}
	if tree.isSelective() && tree.varies() {
		worth += 100
	}
	if tree.serves(order) {
		worth++
	}
	return worth
}

// serves reports whether walking the tree gives rows just as sorting them would, ties included.
func (tree *treeUse) serves(order *ordering) bool {
	if order == nil || tree.hasIn() || !tree.plain || order.descending && !order.alone {
		return false
	}
	wanted := slices.DeleteFunc(slices.Clone(order.columns), func(column int) bool {
		return column == tree.key || slices.Contains(tree.columns[:tree.equal], column)
	})
	return slices.Equal(wanted, tree.columns[tree.equal:])
}

func (a *access) treeInOrder(order *ordering) *treeUse {
	for _, tree := range a.trees() {
		if tree.serves(order) {
			return &tree
		}
	}
	return nil
}

// settles reports whether a condition holds for every row that the tree gives.
func (tree *treeUse) settles(condition *logical.Expr) bool {
	if tree == nil {
		return false
	}
	taken := 0
	for _, t := range tree.tests {
		if t.condition == condition {
			if taken++; taken == t.parts {
				return true
			}
		}
	}
	return false
}

func (a *access) lookup(tree *treeUse) *exec.Lookup {
	t := a.source.Table
	l := &exec.Lookup{Run: a.run, Table: t, Index: tree.index}
	for _, column := range tree.columns {
		l.Types = append(l.Types, t.Columns[column].Type)
	}
	for _, t := range tree.tests {
		var value scalar.Eval
		if t.operand != nil {
			value = a.Compile(t.operand)
		}
		switch c := t.comparison; {
		case t.isIn:
			l.OneOf = a.listOf(t.condition)
		case c == relation.Equal:
			l.Equal = append(l.Equal, value)
		case c == relation.Greater || c == relation.GreaterOrEqual:
			l.Low = exec.Bound{Value: value, Exclusive: c == relation.Greater}
		default:
			l.High = exec.Bound{Value: value, Exclusive: c == relation.Less}
		}
	}
	return l
}

// listOf compiles the right side of IN.
func (a *access) listOf(in *logical.Expr) func(exec.Row) ([]relation.Value, error) {
	if in.Kind == logical.Subquery {
		sub := a.subqueryPlan(in)
		return func(row exec.Row) ([]relation.Value, error) {
			set, err := sub.set(row)
			if err != nil {
				return nil, err
			}
			return set.Values, nil
		}
	}
	evals := a.compileAll(in.Args[1:], a.Compile)
	return func(row exec.Row) (values []relation.Value, err error) {
		values = make([]relation.Value, len(evals))
		for i := 0; i < len(evals) && err == nil; i++ {
			values[i], err = evals[i](row)
		}
		return values, err
	}
}

func (tree *treeUse) describe(t *relation.Table) string {
	name := "primary key"
	if tree.index != exec.RowKey && !t.Indexes[tree.index].Implicit {
		name = "B-tree " + t.Indexes[tree.index].Name
	}
	if len(tree.tests) == 0 {
		return "in the order of " + name
	}
	var parts []string
	for _, t := range tree.tests {
		if t.operand == nil {
			parts = append(parts, t.condition.String())
		} else {
			parts = append(parts, t.subject.String()+" "+logical.Symbol(t.comparison)+" "+t.operand.String())
		}
	}
	return name + ": " + strings.Join(parts, " AND ")
}
