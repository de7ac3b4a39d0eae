package xmltype

import (
	"errors"
	"slices"

	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
)

// searchCondition is a call of contains, or of xml_exists with ft:contains in its XPath, in a statement that
// scores its rows or marks their matches.
type searchCondition struct {
	*pathCall
	subject relation.Argument
	// constants holds the arguments if all but the first are constant, and fixed the targets that they give.
	constants []relation.Value
	fixed     []target
	rankers   memo[rankerKey, *ranker]
}

// target is one search of a condition.
type target struct {
	query *search.Query
	// nodes are those that are searched, from the subject; nil stands for the subject itself.
	nodes *xpath.Expr
	// population is the XPath, without predicates, of the nodes among which those are scored.
	// It is empty if that is not known.
	population string
	// whole says that nodes are all of the population that a document has.
	whole bool
}

func searchOf(function string) func(*relation.Statement, []relation.Argument) (*relation.SearchCall, error) {
	return func(s *relation.Statement, args []relation.Argument) (*relation.SearchCall, error) {
		values, constant := valuesOf(args)
		call, _ := xmlcall.Read(function, values)
		c := &searchCondition{pathCall: newPathCall(s, function, call.Layout, len(args)), subject: args[0]}
		if constant && !slices.ContainsFunc(values[1:], relation.Value.IsNull) {
			var err error
			if c.fixed, err = c.targetsOf(values, columnOf(args[0])); err != nil || len(c.fixed) == 0 {
				return nil, err
			}
			c.constants = values
		}
		return &relation.SearchCall{
			Describe: func(key relation.Value, args []relation.Value) relation.Value {
				return relation.ObjectValue(&rowSearch{c, key, args})
			},
			Narrow: c.narrow,
		}, nil
	}
}

// valuesOf returns the arguments' values, and whether all but the first are constant.
func valuesOf(args []relation.Argument) (values []relation.Value, constant bool) {
	for _, arg := range args {
		values = append(values, arg.Value)
	}
	return values, !slices.ContainsFunc(args[1:], func(arg relation.Argument) bool { return !arg.Constant })
}

func (c *searchCondition) targetsOf(args []relation.Value, column *columnType) (targets []target, err error) {
	from, err := c.sourceOf(c.subject)
	if err != nil {
		return nil, err
	}
	e, err := c.syntaxOf(args)
	if err != nil {
		return nil, err
	}
	add := func(q *search.Query, nodes xpath.Syntax) error {
		t := target{query: q, whole: c.subject.Origin == nil && !hasPredicates(nodes)}
		if population := withoutPredicates(nodes, withoutPredicates(from.path, contextNode)); population != nil && from.scores(nodes, column) {
			t.population = population.String()
		}
		if nodes != contextNode {
			t.nodes, err = c.compile(nodes.String())
		}
		targets = append(targets, t)
		return err
	}
	if _, searches := xmlcall.Dialects[c.function]; searches {
		q, err := c.searchOf(column, args[1])
		if err != nil {
			return nil, err
		}
		err = add(q, e)
		return targets, err
	}
	variables, err := c.variablesOf(args)
	if err != nil {
		return nil, err
	}
	err = eachSought(e, contextNode, variables, func(text string, nodes xpath.Syntax) error {
		q, err := c.search(column, text)
		if err != nil {
			return err
		}
		return add(q, nodes)
	})
	return targets, err
}

// eachSought visits the calls of ft:contains in e that have a constant query and are not negated, with the
// XPath, free of predicates, of the nodes that each searches.
func eachSought(e, from xpath.Syntax, variables xpath.Variables, visit func(query string, nodes xpath.Syntax) error) (err error) {
	each := func(parts []xpath.Syntax, from xpath.Syntax) {
		for _, part := range parts {
			if err == nil && from != nil {
				err = eachSought(part, from, variables, visit)
			}
		}
	}
	switch e := e.(type) {
	case *xpath.Logical:
		each(e.Operands, from)
	case *xpath.Union:
		each(e.Operands, from)
	case *xpath.Filter:
		each([]xpath.Syntax{e.Nodes}, from)
		each(e.Predicates, withoutPredicates(e.Nodes, from))
	case *xpath.Path:
		if e.Start != nil {
			each([]xpath.Syntax{e.Start}, from)
		}
		for i, step := range e.Steps {
			if len(step.Predicates) > 0 {
				each(step.Predicates, withoutPredicates(&xpath.Path{Start: e.Start, Absolute: e.Absolute, Steps: e.Steps[:i+1]}, from))
			}
		}
	case *xpath.Call:
		if e.Name == "boolean" || e.Name == "ft:contains" {
			each(e.Args[:1], from)
		}
		if e.Name != "ft:contains" || err != nil {
			break
		}
		if nodes := withoutPredicates(e.Args[0], from); nodes != nil {
			switch query := e.Args[1].(type) {
			case *xpath.Literal:
				return visit(query.Value, nodes)
			case *xpath.Variable:
				return visit(variables[query.Name].String(), nodes)
			}
		}
	}
	return err
}

// withoutPredicates returns an XPath for the nodes that e could select from those of from, or nil if that is not known.
func withoutPredicates(e, from xpath.Syntax) xpath.Syntax {
	if e == contextNode {
		return from
	}
	switch e := e.(type) {
	case *xpath.Filter:
		return withoutPredicates(e.Nodes, from)
	case *xpath.Union:
		union := &xpath.Union{}
		for _, operand := range e.Operands {
			union.Operands = append(union.Operands, withoutPredicates(operand, from))
		}
		if !slices.Contains(union.Operands, nil) {
			return union
		}
	case *xpath.Path:
		path := &xpath.Path{Absolute: e.Absolute}
		if e.Start != nil {
			from = withoutPredicates(e.Start, from)
		}
		switch {
		case e.Absolute || from == contextNode:
		case from == nil:
			return nil
		default:
			path.Start = from
		}
		for _, step := range e.Steps {
			step.Predicates = nil
			path.Steps = append(path.Steps, step)
		}
		return path
	}
	return nil
}

func hasPredicates(e xpath.Syntax) (found bool) {
	xpath.Walk(e, func(s xpath.Syntax) bool {
		path, isPath := s.(*xpath.Path)
		_, isFilter := s.(*xpath.Filter)
		found = found || isFilter || isPath && slices.ContainsFunc(path.Steps, func(step xpath.Step) bool { return len(step.Predicates) > 0 })
		return !found
	})
	return found
}

// rowSearch is a search condition on one row. The functions that use searches are given one for each.
type rowSearch struct {
	*searchCondition
	key  relation.Value
	args []relation.Value
}

func (*rowSearch) TypeName() string      { return "SEARCH" }
func (*rowSearch) Text() (string, error) { return "", errors.New("a search condition has no text") }

// targets is empty where an argument is NULL.
func (s *rowSearch) targets() ([]target, error) {
	if slices.ContainsFunc(s.args, relation.Value.IsNull) {
		return nil, nil
	}
	column := plainType
	if isXML(s.args[0]) {
		start, _ := nodeOf(s.statement.Context, s.args[0])
		column = start.document.column
	}
	if s.fixed != nil && column.language == columnOf(s.subject).language {
		return s.fixed, nil
	}
	return s.targetsOf(s.args, column)
}

// isOfText reports that the subject is searched as plain text.
func (s *rowSearch) isOfText(t target) bool { return t.nodes == nil && !isXML(s.args[0]) }

// withNodes opens the subject, and lends use the nodes that a target searches in it.
func (s *rowSearch) withNodes(t target, use func(e evaluation, nodes []xpath.Node)) error {
	_, err := s.run(s.args, func(e evaluation) (relation.Value, error) {
		e.expr = t.nodes
		nodes, err := e.scope()
		if err == nil {
			use(e, nodes)
		}
		return relation.Value{}, err
	})
	return err
}

func searchesOf(args []relation.Value) (searches []*rowSearch) {
	for _, arg := range args {
		if s, ok := arg.Object().(*rowSearch); ok {
			searches = append(searches, s)
		}
	}
	return searches
}
