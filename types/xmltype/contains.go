package xmltype

import (
	"cmp"
	"context"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
)

func searchFunctions() []relation.Function {
	functions := []relation.Function{quotingFunction("ft_all", search.And), quotingFunction("ft_any", search.Or)}
	for name := range xmlcall.Dialects {
		functions = append(functions, relation.Function{
			Name: name, MinArgs: 2, MaxArgs: -1, Result: "BOOLEAN", Costly: true, Search: searchOf(name),
			Bind: func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
				return bindContains(s, name, args)
			},
		})
	}
	return functions
}

func bindContains(s *relation.Statement, function string, args []relation.Argument) (relation.Evaluator, error) {
	c, err := bindPathCall(s, function, xmlcall.SearchLayout(function), args)
	if err != nil {
		return nil, err
	}
	if args[1].Constant && !args[1].Value.IsNull() {
		if _, err := c.searchOf(columnOf(args[0]), args[1].Value); err != nil {
			return nil, err
		}
	}
	return func(args []relation.Value) (relation.Value, error) {
		if args[0].IsNull() || args[1].IsNull() {
			return relation.Value{}, nil
		}
		if len(args) == 2 && !isXML(args[0]) {
			return c.textContains(args[0], args[1])
		}
		return c.run(args, func(e evaluation) (relation.Value, error) {
			q, err := c.searchOf(e.start.document.column, args[1])
			if err != nil {
				return relation.Value{}, err
			}
			scope, err := e.scope()
			for _, n := range scope {
				if !e.meter.Work(1) {
					break
				}
				if e.match(n, q, false).Matches() {
					return relation.Bool(true), nil
				}
			}
			return relation.Bool(false), err
		})
	}, nil
}

func isXML(v relation.Value) bool { return v.Object() != nil && v.Object().TypeName() == typeName }

// scope returns the nodes that are searched: those that the XPath selects, or else the start.
func (e evaluation) scope() ([]xpath.Node, error) {
	if e.expr == nil {
		return []xpath.Node{e.start.at}, nil
	}
	result, err := e.value()
	return result.Nodes(), err
}

func (c *pathCall) textContains(subject, query relation.Value) (relation.Value, error) {
	q, err := c.searchOf(plainType, query)
	if err != nil {
		return relation.Value{}, err
	}
	found := false
	err = matchText(c.statement.Context, subject, q, false, func(m *search.Matcher) { found = m.Matches() })
	return relation.Bool(found), err
}

// matchText lends use a Matcher that has the words of a value which is not XML.
func matchText(ctx context.Context, subject relation.Value, q *search.Query, track bool, use func(*search.Matcher)) error {
	text, err := subject.AsTextContext(ctx)
	r := takeReader(nil)
	defer r.giveBack()
	r.lend(ctx)
	defer r.endLoan()
	m := r.matcher(q, track)
	m.Add(text, 0)
	use(m)
	return cmp.Or(err, r.stopped())
}

func quotingFunction(name string, op search.Op) relation.Function {
	bind := func(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
		return func(args []relation.Value) (relation.Value, error) {
			if args[0].IsNull() {
				return relation.Value{}, nil
			}
			text, err := args[0].AsTextContext(s.Context)
			if err == nil {
				m := budget.NewMeter(s.Context, name)
				defer m.Release()
				text, err = search.QuoteContext(&m, text, op)
			}
			return relation.Text(text), err
		}, nil
	}
	return relation.Function{Name: name, MinArgs: 1, MaxArgs: 1, Result: "TEXT", Bind: bind}
}
