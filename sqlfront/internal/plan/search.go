package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// answer is how indexes find the rows for which a condition is true.
type answer struct {
	match exec.Matcher
	// exact says that no row needs checking, and narrows that the rows are listed, so that the table is not walked.
	exact, narrows bool
	// varies says that the answer depends on the outer row, and searches that a pluggable index has a part in it.
	varies, searches bool
	describe         func() []string
}

// maxAlternatives bounds the searches that one IN or OR may make.
const maxAlternatives = 1000

// answer returns nil if no index helps. With negated set, it is for the rows for which e is false.
// B-trees take part unless noTrees is set; but they are asked about a condition that stands alone elsewhere.
func (a *access) answer(e *logical.Expr, negated, noTrees bool) *answer {
	if e.IsOperator(logical.Or) || e.IsOperator(logical.Not) {
		return a.nested(e, negated, !noTrees)
	}
	return a.nested(e, negated, false)
}

func (a *access) nested(e *logical.Expr, negated, trees bool) *answer {
	if trees && !negated {
		if found := a.fromTree(e, a.tests(e)); found != nil {
			return found
		}
	}
	switch {
	case e.IsOperator(logical.And) || e.IsOperator(logical.Or):
		return a.combine(e.IsOperator(logical.Or) != negated, len(e.Args), func(i int) *answer { return a.nested(e.Args[i], negated, trees) })
	case e.IsOperator(logical.Not):
		return a.nested(e.Args[0], !negated, trees)
	case e.IsOperator(logical.IsTrue) && negated:
		return complement(a.nested(e.Args[0], false, false))
	case e.IsOperator(logical.IsTrue):
		return a.nested(e.Args[0], false, trees)
	case e.IsOperator(logical.IsNull) && negated:
		return a.offer(e.Args[0], relation.IsNotNull, nil)
	case e.IsOperator(logical.IsNull):
		return complement(a.offer(e.Args[0], relation.IsNotNull, nil))
	case e.IsOperator(logical.In):
		return a.combine(!negated, len(e.Args)-1, func(i int) *answer { return a.compared(e.Args[0], relation.Equal, e.Args[1+i], negated) })
	case e.IsOperator(logical.Between):
		bounds := [...]relation.Comparison{relation.GreaterOrEqual, relation.LessOrEqual}
		return a.combine(negated, len(bounds), func(i int) *answer { return a.compared(e.Args[0], bounds[i], e.Args[1+i], negated) })
	}
	t, ok := comparisonOf(e, a.source)
	switch {
	case !ok:
		return a.truth(e, negated)
	case t.subject.Type == relation.BoolType && t.subject.Kind != logical.Column && isTruthValue(t.operand) &&
		(t.comparison == relation.Equal || t.comparison == relation.NotEqual):
		return a.nested(t.subject, negated != (t.operand.Value.Bool() != (t.comparison == relation.Equal)), trees)
	case trees && negated:
		opposite := t
		opposite.comparison = scalar.Opposite(t.comparison)
		if found := a.fromTree(e, []test{opposite}); found != nil {
			return found
		}
	}
	return a.compared(t.subject, t.comparison, t.operand, negated)
}

func isTruthValue(e *logical.Expr) bool {
	kind := e.Value.Kind()
	return (kind == relation.KindBool || kind == relation.KindInt) && (e.Value.Int() == 0 || e.Value.Int() == 1)
}

func (a *access) fromTree(e *logical.Expr, tests []test) *answer {
	tree := a.bestTreeFor(tests, nil)
	if tree == nil {
		return nil
	}
	found := &answer{
		match: a.lookup(tree).Match, exact: true, narrows: true, varies: tree.varies(),
		describe: func() []string { return []string{tree.describe(a.source.Table)} },
	}
	if tree.settles(e) {
		return found
	}
	return a.both(found, nil)
}

// truth answers a function that is a condition by itself. It is false where it is neither true nor NULL.
func (a *access) truth(e *logical.Expr, negated bool) *answer {
	if e.Kind != logical.Call {
		return nil
	}
	if e.IsOperator(logical.Like) && len(e.Args) == 2 && e.Args[0].Plugged && !negated {
		return a.offer(e.Args[0], relation.Like, e.Args[1])
	}
	found := a.offer(e, relation.IsTrue, nil)
	if found == nil || !negated {
		return found
	}
	return a.both(complement(found), a.offer(e, relation.IsNotNull, nil))
}

func (a *access) compared(subject *logical.Expr, c relation.Comparison, operand *logical.Expr, negated bool) *answer {
	if negated {
		c = scalar.Opposite(c)
	}
	if found := a.offer(subject, c, operand); found != nil || c != relation.NotEqual || !subject.Costly {
		return found
	}
	// The rows that are equal can at least be passed over.
	return a.both(complement(a.offer(subject, relation.Equal, operand)), nil)
}

// both is the AND of two answers. nil stands for a condition that no index knows.
func (a *access) both(x, y *answer) *answer {
	return a.combine(false, 2, func(i int) *answer { return [...]*answer{x, y}[i] })
}

// combine makes the AND or the OR of n parts, of which any may be nil.
func (a *access) combine(or bool, n int, part func(i int) *answer) *answer {
	if n > maxAlternatives {
		return nil
	}
	all := &answer{exact: true, narrows: or}
	var parts []*answer
	var matchers []exec.Matcher
	for i := range n {
		found := part(i)
		if found == nil {
			if or {
				return nil
			}
			all.exact, matchers = false, append(matchers, exec.Unanswered)
			continue
		}
		parts, matchers = append(parts, found), append(matchers, onceUnless(found.varies, found.match))
		all.exact, all.varies, all.searches = all.exact && found.exact, all.varies || found.varies, all.searches || found.searches
		if found.narrows != or {
			all.narrows = found.narrows
		}
	}
	if len(parts) == 0 {
		return nil
	}
	all.match = exec.Combine(a.run, or, matchers)
	all.describe = func() []string {
		lines := []string{"all of"}
		if or {
			lines[0] = "any of"
		}
		for _, part := range parts {
			lines = append(lines, indented("  ", part.describe())...)
		}
		if len(parts) < n {
			lines = append(lines, "  what no index knows: "+exactness(false))
		}
		return lines
	}
	return all
}

func complement(of *answer) *answer {
	if of == nil {
		return nil
	}
	return &answer{
		match: exec.Complement(of.match), exact: of.exact, varies: of.varies, searches: of.searches,
		describe: func() []string { return append([]string{"all but"}, indented("  ", of.describe())...) },
	}
}

func (a *access) hasPluggedIndex(column int) bool {
	t := a.source.Table
	return slices.ContainsFunc(t.Indexes, func(def relation.IndexDef) bool {
		return def.Using != "" && strings.EqualFold(def.Columns[0], t.Columns[column].Name)
	})
}

// offer asks a column's pluggable indexes about the column itself or a function of it. operand is nil if c takes none.
func (a *access) offer(subject *logical.Expr, c relation.Comparison, operand *logical.Expr) *answer {
	predicate, target := relation.Predicate{Comparison: c}, subject
	var args []*logical.Expr
	if subject.Plugged && len(subject.Args) > 0 || (subject.IsOperator(logical.Like) || subject.IsOperator(logical.Regexp)) && len(subject.Args) == 2 {
		predicate.Function, target, args = subject.Name, subject.Args[0], subject.Args[1:]
	}
	column, ok := a.column(target)
	inputs := args
	if operand != nil {
		inputs = append(slices.Clone(args), operand)
	}
	if !ok || !a.hasPluggedIndex(column) || slices.ContainsFunc(inputs, func(e *logical.Expr) bool { return !a.known(e) }) {
		return nil
	}
	if operand != nil && operand.IsNull() {
		return &answer{match: exec.Never, exact: true, narrows: true, describe: line("nothing compares with NULL")}
	}
	predicate.Args = make([]relation.Value, len(args))
	for i, arg := range args {
		predicate.Args[i] = sample(arg)
	}
	if operand != nil {
		predicate.Operand = sample(operand)
	}
	if !slices.ContainsFunc(inputs, func(e *logical.Expr) bool { return e.Kind != logical.Constant }) {
		return a.search(column, predicate, subject.Offset)
	}
	varies := slices.ContainsFunc(inputs, readsAny)
	if varies && a.canHash && (c != relation.IsTrue && c != relation.Equal || a.declines(column, predicate)) {
		return nil
	}
	found := a.probe(column, predicate, subject, args, operand)
	found.varies = varies
	return found
}

// sample returns a constant's value, or else some value of the expression's type.
func sample(e *logical.Expr) relation.Value {
	switch {
	case e.Kind == logical.Constant:
		return e.Value
	case scalar.ClassOf(e.Type) == scalar.Numeric:
		return relation.Int(1)
	case scalar.ClassOf(e.Type) == scalar.Temporal:
		return relation.DateTime(relation.Value{}.Time())
	}
	return relation.Text("sample")
}

// declines tries a predicate with sample values. The errors and warnings that those may cause are not the user's.
func (a *access) declines(column int, predicate relation.Predicate) bool {
	trial := &relation.Statement{Context: a.run.Context, Settings: a.run.Settings, ParseType: a.run.ParseType}
	search, err := a.run.Tx.Search(trial, a.source.Table, column, predicate)
	return search == nil && err == nil
}

func (a *access) search(column int, predicate relation.Predicate, offset int) *answer {
	search, err := a.run.Tx.Search(a.run.Statement, a.source.Table, column, predicate)
	if err != nil {
		a.fail(fault.Place(err, fault.ErrInvalid, offset))
	}
	if search == nil {
		return nil
	}
	return &answer{
		match: exec.Searched(a.run, search), exact: search.Exact(), narrows: true, searches: true,
		describe: func() []string { return describeSearch(search) },
	}
}

func (a *access) probe(column int, predicate relation.Predicate, subject *logical.Expr, args []*logical.Expr, operand *logical.Expr) *answer {
	// The table itself has no present row when it is probed.
	others := slices.DeleteFunc(slices.Clone(a.block.sources), func(s *logical.Source) bool { return s == a.source })
	probe := &exec.Probe{
		Run: a.run, Table: a.source.Table, Column: column, Predicate: predicate, Args: a.compileAll(args, a.Compile),
		Explain: func(err error, row exec.Row) error {
			return a.inRows(a.place(err, subject.Offset), row, others, subject)
		},
	}
	if operand != nil {
		probe.Operand = a.Compile(operand)
	}
	return &answer{match: probe.Match, narrows: true, searches: true, describe: func() []string {
		condition := subject.String()
		if operand != nil {
			condition += " " + logical.Symbol(predicate.Comparison) + " " + operand.String()
		}
		lines := []string{"probe the index for each outer row: " + condition}
		if first := probe.First.Load(); first != nil {
			lines = append(lines, indented("  ", append([]string{"the first probe:"}, describeSearch(first)...))...)
		} else {
			lines = append(lines, "  "+exactness(false)+" where the index is not sure")
		}
		if declined := probe.Declined.Load(); declined > 0 {
			lines = append(lines, fmt.Sprintf("  no index helped %d times, and each was a scan", declined))
		}
		return lines
	}}
}

func describeSearch(search *relation.Search) []string {
	return append([]string{"index " + search.Index + ": " + exactness(search.Exact())}, indented("  ", search.Explain())...)
}

func exactness(exact bool) string {
	if exact {
		return "exact"
	}
	return "inexact (candidates are checked)"
}
