package xmltype

import (
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/relation"
)

// syntaxParser keeps its first error, and reads nothing after it.
type syntaxParser struct {
	relation.SyntaxReader
	xmlcall.Clauses
	args []relation.SyntaxArgument
	err  error
}

func (p *syntaxParser) accept(words ...string) bool { return p.err == nil && p.Accept(words...) }

func (p *syntaxParser) expect(words ...string) {
	if p.err == nil {
		p.err = p.Expect(words...)
	}
}

func (p *syntaxParser) read(next func() (string, error)) (text string) {
	if p.err == nil {
		text, p.err = next()
	}
	return text
}

func (p *syntaxParser) expression(stop ...string) (e relation.SyntaxArgument) {
	if p.err == nil {
		e, p.err = p.Expression(stop...)
	}
	return e
}

func (p *syntaxParser) call(function string) (relation.SyntaxCall, error) {
	if p.err != nil {
		return relation.SyntaxCall{}, p.err
	}
	encoded, err := p.Clauses.Literal()
	p.args[xmlcall.ClausesArgument] = p.SyntaxReader.Literal(encoded)
	return relation.SyntaxCall{Function: function, Args: p.args}, err
}

// source reads [XMLNAMESPACES(…),] xpath PASSING xml [, value [AS name]]….
func (p *syntaxParser) source() {
	if p.accept("XMLNAMESPACES", "(") {
		p.namespaces()
	}
	path := p.expression("PASSING")
	p.expect("PASSING")
	mechanism := func() bool { return p.accept("BY", "REF") || p.accept("BY", "VALUE") }
	mechanism()
	p.args = []relation.SyntaxArgument{p.expression("BY", "AS", "COLUMNS"), path, xmlcall.ClausesArgument: 0}
	if p.accept("AS") {
		p.err = p.Errorf("the XML that is passed takes no name: it is the XPath's context, so write /a in place of $name/a")
	}
	for mechanism(); p.accept(","); mechanism() {
		name := ""
		if p.args = append(p.args, p.expression("BY", "AS", "COLUMNS")); p.accept("AS") {
			name = p.name()
		}
		p.Variables = append(p.Variables, name)
	}
}

// name also takes "name", which the standard reads as an identifier and MySQL as a string.
func (p *syntaxParser) name() string {
	if name, err := p.Quoted(); err == nil {
		return name
	}
	return p.read(p.Name)
}

func (p *syntaxParser) namespaces() {
	p.Namespaces = map[string]string{}
	for more := true; more; more = p.accept(",") {
		prefix, isDefault := "", p.accept("DEFAULT")
		uri := p.read(p.Quoted)
		if !isDefault {
			p.expect("AS")
			prefix = p.name()
		}
		if err := checkBinding(prefix, uri); err != nil && p.err == nil {
			p.err = p.Errorf("%v", err)
		}
		p.Namespaces[prefix] = uri
	}
	p.expect(")", ",")
}

func parseXMLExists(r relation.SyntaxReader) (relation.SyntaxCall, error) {
	p := syntaxParser{SyntaxReader: r}
	p.source()
	return p.call(xmlcall.ExistsName)
}

func parseXMLTable(r relation.SyntaxReader) (relation.SyntaxCall, error) {
	p := syntaxParser{SyntaxReader: r}
	p.source()
	p.expect("COLUMNS")
	for more := true; more; more = p.accept(",") {
		p.Columns = append(p.Columns, p.column())
	}
	return p.call(xmlcall.TableName)
}

func (p *syntaxParser) column() xmlcall.ColumnClause {
	c := xmlcall.ColumnClause{Name: p.name()}
	if c.Ordinality = p.accept("FOR", "ORDINALITY"); c.Ordinality {
		return c
	}
	c.Type, c.Path = p.read(p.Type), c.Name
	for {
		switch {
		case p.accept("PATH"):
			c.Path = p.read(p.Quoted)
		case p.accept("DEFAULT", "NULL"), p.accept("NULL"):
		case p.accept("DEFAULT"):
			c.Default, p.args = uint(len(p.args)), append(p.args, p.expression("PATH", "NOT", "NULL"))
		case p.accept("NOT", "NULL"):
			c.NotNull = true
		default:
			return c
		}
	}
}

func xmlExistsFunction() relation.Function {
	bind := func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		_, layout, err := xmlcall.ReadClauses(args[xmlcall.ClausesArgument].Value, len(args))
		if err != nil {
			return nil, err
		}
		c, err := bindPathCall(s, "XMLEXISTS", layout, args)
		return func(args []relation.Value) (relation.Value, error) { return c.run(args, xmlExists) }, err
	}
	return relation.Function{
		Name: xmlcall.ExistsName, MinArgs: xmlcall.ClausesArgument + 1, MaxArgs: -1, Result: "BOOLEAN", Costly: true, Bind: bind, Search: searchOf(xmlcall.ExistsName),
	}
}
