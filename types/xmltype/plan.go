package xmltype

import (
	"math"
	"slices"

	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/structindex"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/textindex/search"
)

// Plan rewrites a condition on one of the XML functions into a flat query.
func (x *index) Plan(s *relation.Statement, segments []relation.LiveSegment, p relation.Predicate) (relation.IndexPlan, error) {
	call, ok := xmlcall.ReadPredicate(p)
	if !ok || x.plainText && (call.Question != xmlcall.Search || call.HasPath()) {
		return nil, nil
	}
	paths := x.structure.Paths()
	var q textindex.Query = textindex.Or{}
	if c := newPathCall(s, p.Function, call.Layout, len(call.Args)); !slices.ContainsFunc(p.Args, relation.Value.IsNull) {
		var err error
		if q, err = x.rewrite(paths, c, call, p); q == nil || err != nil {
			return nil, err
		}
	}
	if _, helpless := q.(textindex.Unknown); helpless {
		return nil, nil
	}
	return &flatPlan{s, segments, q, textindex.NewPlan(paths.Tree(), q), paths.Explain}, nil
}

// syntaxOf returns the call's XPath, or . for a call without one.
func (c *pathCall) syntaxOf(args []relation.Value) (xpath.Syntax, error) {
	if c.Path >= len(args) {
		return contextNode, nil
	}
	e, err := c.exprOf(args)
	if err != nil {
		return nil, err
	}
	return e.Syntax(), nil
}

var contextNode = &xpath.Path{Steps: []xpath.Step{{Axis: xpath.SelfAxis, Test: xpath.NodeTest}}}

func (x *index) environment() (env structindex.Environment) {
	if len(x.column.inline) > 0 {
		env.Inline = func(name xpath.Name) bool { return x.column.roleOf(name) == inline }
	}
	return env
}

var operators = map[relation.Comparison]xpath.Operator{
	relation.Equal: xpath.Equal, relation.NotEqual: xpath.NotEqual, relation.Less: xpath.Less,
	relation.LessOrEqual: xpath.LessOrEqual, relation.Greater: xpath.Greater, relation.GreaterOrEqual: xpath.GreaterOrEqual,
}

// rewrite returns nil for a condition that the index does not serve.
func (x *index) rewrite(paths *structindex.Paths, c *pathCall, call xmlcall.Condition, p relation.Predicate) (textindex.Query, error) {
	env := x.environment()
	env.Search = func(text string) (*search.Query, error) { return c.search(x.column, text) }
	e, err := c.syntaxOf(call.Args)
	if err == nil {
		env.Variables, err = c.variablesOf(call.Args)
	}
	if err != nil {
		return nil, err
	}
	if call.Question == xmlcall.Search {
		q, err := c.searchOf(x.column, call.Query())
		if err != nil {
			return nil, err
		}
		switch p.Comparison {
		case relation.IsTrue:
			return paths.RewriteSearch(e, q, env), nil
		case relation.IsNotNull:
			return textindex.And{}, nil
		}
		return nil, nil
	}
	op, compares := operators[p.Comparison]
	number, isNumber := exactNumber(p.Operand)
	switch {
	case call.Question == xmlcall.Value && e.Type() == xpath.NodeSetType && p.Comparison == relation.IsNotNull:
		return paths.Rewrite(e, env), nil
	case call.Question == xmlcall.Value && e.Type() == xpath.NodeSetType:
		return paths.RewriteFirst(e, valueTest(p), env), nil
	case p.Comparison == relation.IsNotNull:
		return textindex.And{}, nil
	case call.Question == xmlcall.Value:
	case call.Question == xmlcall.Count && compares && isNumber:
		count := &xpath.Call{Name: "count", Args: []xpath.Syntax{e}}
		return paths.Rewrite(&xpath.Comparison{Op: op, Left: count, Right: &xpath.Number{Value: number}}, env), nil
	case p.Comparison == relation.IsTrue:
		return paths.Rewrite(e, env), nil
	}
	return nil, nil
}

// exactNumber refuses numbers so large that SQL, which compares integers exactly, would tell apart what a double cannot.
func exactNumber(v relation.Value) (number float64, ok bool) {
	switch v.Kind() {
	case relation.KindInt, relation.KindBool:
		number = float64(v.Int())
	case relation.KindDouble:
		number = v.Double()
	default:
		return 0, false
	}
	return number, math.Abs(number) < 1<<53
}

// valueTest is true for a node whose text meets the comparison by SQL's rules.
func valueTest(p relation.Predicate) textindex.Query {
	op, compares := operators[p.Comparison]
	number, isNumber := exactNumber(p.Operand)
	isText := p.Operand.Kind() == relation.KindText
	switch {
	case compares && isText && op == xpath.Equal:
		return textindex.Value{Text: p.Operand.Text()}
	case compares && isText && op == xpath.NotEqual:
		return textindex.Not{Query: textindex.Value{Text: p.Operand.Text()}}
	case !compares || !isNumber:
		return textindex.Unknown{}
	}
	ops := []xpath.Operator{op}
	if op == xpath.NotEqual {
		ops = []xpath.Operator{xpath.Less, xpath.Greater}
	}
	var ranges textindex.Or
	for _, op := range ops {
		numbers, _ := structindex.RangeOf(op, number)
		ranges = append(ranges, numbers)
	}
	return textindex.Or{
		textindex.And{ranges, textindex.Not{Query: textindex.Marked{}}},
		textindex.And{textindex.Marked{}, textindex.Unknown{}},
	}
}

// flatPlan runs a flat query on the segments of one snapshot.
type flatPlan struct {
	statement *relation.Statement
	segments  []relation.LiveSegment
	query     textindex.Query
	plan      *textindex.Plan
	explain   func(textindex.Query) []string
}

func (p *flatPlan) Explain() []string { return p.explain(p.query) }

func (p *flatPlan) Exact() bool {
	return !slices.ContainsFunc(p.segments, func(live relation.LiveSegment) bool {
		// Damage is left for Search to report.
		exact, _ := p.plan.Exact(live.Segment.(segment).Segment)
		return !exact
	})
}

func (p *flatPlan) Search(i int) (relation.Ordinals, error) {
	sure, maybe, err := p.plan.Search(p.statement.Context, p.segments[i].Segment.(segment).Segment)
	return relation.Ordinals{Sure: sure, Maybe: maybe}, named(err)
}
