package xmltype

import (
	"fmt"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
)

// pathCall is a call of a function that takes XML and an XPath, bound for one statement.
type pathCall struct {
	xmlcall.Layout
	function  string
	statement *relation.Statement
	names     xpath.Names
	// expr and constants are set where the XPath, and all the variables, are the same for every row.
	expr      *xpath.Expr
	constants xpath.Variables
	*compiled
}

// compiled holds the XPaths and searches of a statement, or of one call in it that binds prefixes of its own.
type compiled struct {
	exprs   memo[string, *xpath.Expr]
	queries memo[searchKey, *search.Query]
}

type searchKey struct {
	language *search.Language
	dialect  search.Dialect
	text     string
}

func newPathCall(s *relation.Statement, function string, layout xmlcall.Layout, arguments int) *pathCall {
	c := &pathCall{Layout: layout.For(arguments), function: function, statement: s, names: namesOf(s, layout.Bindings)}
	if c.compiled = relation.Shared[compiled](s); len(layout.Bindings) > 0 {
		c.compiled = new(compiled)
	}
	return c
}

// bindPathCall compiles what is constant, so that a bad XPath is refused whether or not any row is read.
func bindPathCall(s *relation.Statement, function string, layout xmlcall.Layout, args []relation.Argument) (*pathCall, error) {
	c := newPathCall(s, function, layout, len(args))
	// The XPath has a say in how a variable is read.
	values, allConstant := make([]relation.Value, len(args)), layout.Path >= len(args) || args[layout.Path].Constant
	for i, arg := range args {
		values[i] = arg.Value
		allConstant = allConstant && (arg.Constant || i < layout.FirstVariable || i >= layout.FirstVariable+len(c.Variables))
	}
	var err error
	if allConstant {
		memory := c.variablesMeter() // they count until the statement ends
		if c.constants, err = c.variablesWithin(&memory, values); err != nil {
			return nil, err
		}
	}
	if layout.Path < len(args) && args[layout.Path].Constant && !values[layout.Path].IsNull() {
		if c.expr, err = c.exprOf(values); err != nil {
			return nil, err
		}
		err = c.inspect(c.expr, args[0])
	}
	return c, err
}

// inspect parses the searches in an XPath, and warns of names that the column does not have.
func (c *pathCall) inspect(e *xpath.Expr, xml relation.Argument) (err error) {
	xpath.Walk(e.Syntax(), func(s xpath.Syntax) bool {
		if call, ok := s.(*xpath.Call); ok && call.Name == "ft:contains" && err == nil {
			switch text := call.Args[1].(type) {
			case *xpath.Literal:
				_, err = c.search(columnOf(xml), text.Value)
			case *xpath.Variable:
				if value, ok := c.constants[text.Name]; ok {
					_, err = c.search(columnOf(xml), value.String())
				}
			}
		}
		return true
	})
	if err != nil || xml.Column == nil {
		return err
	}
	indexes, err := xml.Column.Indexes()
	if err != nil {
		// A damaged index must not stop a statement that does not need it, so its error is left to those that do.
		return nil
	}
	for _, view := range indexes.Views {
		if x, ok := view.Index.(*index); ok && !x.plainText {
			for _, warning := range x.structure.Paths().MissingNames(e.Syntax()) {
				c.statement.Warn(warning)
			}
		}
	}
	return nil
}

func columnOf(arg relation.Argument) *columnType {
	if t, ok := arg.Type.(*columnType); ok {
		return t
	}
	return plainType
}

// search parses the query of an ft:contains.
func (c *pathCall) search(column *columnType, text string) (*search.Query, error) {
	// The text may lie in a tree's reused memory.
	return c.parseSearch(searchKey{column.language, search.Standard, strings.Clone(text)})
}

// searchOf parses a query that is one of the function's arguments.
func (c *pathCall) searchOf(column *columnType, query relation.Value) (*search.Query, error) {
	text, err := query.AsTextContext(c.statement.Context)
	if err != nil {
		return nil, err
	}
	return c.parseSearch(searchKey{column.language, c.Dialect, text})
}

func (c *pathCall) parseSearch(key searchKey) (*search.Query, error) {
	return c.queries.get(c.statement.Context, key, func(m *budget.Meter) (*search.Query, error) {
		m.Grow(len(key.text))
		return search.ParseContext(m, key.text, key.dialect, key.language)
	})
}

func (c *pathCall) exprOf(args []relation.Value) (*xpath.Expr, error) {
	if c.expr != nil {
		return c.expr, nil
	}
	text, err := args[c.Path].AsTextContext(c.statement.Context)
	if err != nil {
		return nil, err
	}
	e, err := c.compile(text)
	if err == nil && c.NeedsNodes && e.Type() != xpath.NodeSetType {
		err = fmt.Errorf("%s needs an XPath that selects nodes, but %s gives a %s", c.function, text, e.Type())
	}
	return e, err
}

func (c *pathCall) compile(text string) (*xpath.Expr, error) {
	e, err := c.exprs.get(c.statement.Context, text, func(m *budget.Meter) (*xpath.Expr, error) { return xpath.CompileWithin(m, text, c.names) })
	if err != nil {
		return nil, err
	}
variables:
	for _, name := range e.Variables() {
		if err := c.statement.Context.Err(); err != nil {
			return nil, err
		}
		for i := range c.Variables {
			if name == c.VariableName(i) {
				continue variables
			}
		}
		return nil, fmt.Errorf("the XPath %s uses $%s, which has no value; the arguments after those of %s itself are $1, $2, …", text, name, c.function)
	}
	return e, nil
}

func (c *pathCall) variablesMeter() budget.Meter {
	return budget.NewMeter(c.statement.Context, "an XPath's variables")
}

func (c *pathCall) variablesOf(args []relation.Value) (xpath.Variables, error) {
	m := c.variablesMeter()
	defer m.Release()
	return c.variablesWithin(&m, args)
}

func (c *pathCall) variablesWithin(m *budget.Meter, args []relation.Value) (xpath.Variables, error) {
	if c.constants != nil || len(c.Variables) == 0 {
		return c.constants, nil
	}
	variables := make(xpath.Variables, len(c.Variables))
	for i := range c.Variables {
		name := c.VariableName(i)
		switch v := args[c.FirstVariable+i]; v.Kind() {
		case relation.KindNull:
		case relation.KindBool:
			variables[name] = xpath.BooleanValue(v.Bool())
		case relation.KindInt:
			variables[name] = xpath.NumberValue(float64(v.Int()))
		case relation.KindDouble:
			variables[name] = xpath.NumberValue(v.Double())
		case relation.KindArray:
			return nil, fmt.Errorf("$%s of %s is an array, which XPath does not have; join with unnest(…) and pass its value", name, c.function)
		default:
			text, err := c.stringOf(v)
			if v.Kind() == relation.KindObject && !m.Grow(len(text)) {
				err = m.Err()
			}
			if err != nil {
				return nil, err
			}
			variables[name] = xmlcall.TextVariable(name, text, func() xpath.Syntax { return c.validSyntax(args) })
		}
	}
	return variables, nil
}

// stringOf returns XPath's string() of XML, and the text of any other value.
func (c *pathCall) stringOf(v relation.Value) (text string, err error) {
	if !isXML(v) {
		return v.AsTextContext(c.statement.Context)
	}
	n, err := nodeOf(c.statement.Context, v)
	if err != nil {
		return "", err
	}
	err = n.document.read(c.statement, func(r *reader) error {
		text = r.copied(n.at.Text(&r.tree)).Text()
		return nil
	})
	return text, err
}

// validSyntax returns nil if the call has no XPath or a bad one, which is reported where it is run.
func (c *pathCall) validSyntax(args []relation.Value) xpath.Syntax {
	if c.Path >= len(args) || args[c.Path].IsNull() {
		return nil
	}
	e, _ := c.syntaxOf(args)
	return e
}

// hasNull reports whether the XPath or a variable is NULL, which makes the call NULL.
func (c *pathCall) hasNull(args []relation.Value) bool {
	for i := range c.Variables {
		if args[c.FirstVariable+i].IsNull() {
			return true
		}
	}
	return c.Path < len(args) && args[c.Path].IsNull()
}

// evaluation is an XPath, ready to run at a node.
type evaluation struct {
	*reader
	start     node
	expr      *xpath.Expr
	variables xpath.Variables
}

func (e evaluation) value() (xpath.Value, error) {
	return e.evaluator.Evaluate(e.expr, e.start.at, e.variables)
}

// run opens the XML argument for use. If that, the XPath or a variable is NULL, it returns NULL.
func (c *pathCall) run(args []relation.Value, use func(evaluation) (relation.Value, error)) (result relation.Value, err error) {
	if args[0].IsNull() || c.hasNull(args) {
		return relation.Value{}, nil
	}
	var e evaluation
	if e.start, err = nodeOf(c.statement.Context, args[0]); err != nil {
		return relation.Value{}, err
	}
	if c.Path < len(args) {
		if e.expr, err = c.exprOf(args); err != nil {
			return relation.Value{}, err
		}
	}
	memory := c.variablesMeter()
	defer memory.Release()
	if e.variables, err = c.variablesWithin(&memory, args); err != nil {
		return relation.Value{}, err
	}
	column := e.start.document.column
	err = e.start.document.read(c.statement, func(r *reader) error {
		e.reader = r
		r.words.reset(&r.tree, column)
		r.evaluator.Contains = func(n xpath.Node, text string) (bool, error) {
			q, err := c.search(column, text)
			return err == nil && r.match(n, q, false).Matches(), err
		}
		result, err = use(e)
		return err
	})
	if err != nil {
		return relation.Value{}, err
	}
	return result, nil
}

// pathFunction makes a function of XML, an XPath and variables.
func pathFunction(name, result string, needsNodes bool, use func(evaluation) (relation.Value, error)) relation.Function {
	return relation.Function{
		Name: name, MinArgs: 2, MaxArgs: -1, Result: result, Costly: true,
		Bind: func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
			c, err := bindPathCall(s, name, xmlcall.Layout{Path: 1, FirstVariable: 2, NeedsNodes: needsNodes}, args)
			return func(args []relation.Value) (relation.Value, error) { return c.run(args, use) }, err
		},
	}
}
