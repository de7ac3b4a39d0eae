package xmltype

import (
	"encoding/json"
	"fmt"

	"github.com/xmldb/xmldb/relation"
)

// XMLEXISTS and XMLTABLE stand for calls with the arguments (XML, XPath, clauses, variables…, defaults…),
// where clauses is a literal that holds the rest of the syntax.
const (
	xmlExistsName = "xmlexists_call"
	xmlTableName  = "xmltable_call"

	clausesArgument = 2
)

type clauses struct {
	Namespaces map[string]string `json:",omitempty"`
	Variables  []string          `json:",omitempty"`
	Columns    []columnClause    `json:",omitempty"`
}

type columnClause struct {
	Name, Type, Path    string
	Ordinality, NotNull bool
	// Default is the place of the default among the arguments, or 0.
	Default uint
}

func clausesOf(v relation.Value, arguments int) (clauses, signature, error) {
	var c clauses
	if json.Unmarshal([]byte(v.Text()), &c) != nil || clausesArgument+len(c.Variables) >= arguments {
		return c, signature{}, fmt.Errorf("%s and %s cannot be called by name; write XMLEXISTS or XMLTABLE", xmlExistsName, xmlTableName)
	}
	sig := signature{path: 1, firstVariable: clausesArgument + 1, variables: append([]string{}, c.Variables...), bindings: c.Namespaces}
	return c, sig, nil
}

// syntaxParser keeps its first error, and reads nothing after it.
type syntaxParser struct {
	relation.SyntaxReader
	clauses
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
	encoded, err := json.Marshal(p.clauses)
	p.args[clausesArgument] = p.Literal(string(encoded))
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
	p.args = []relation.SyntaxArgument{p.expression("BY", "AS", "COLUMNS"), path, clausesArgument: 0}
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
	return p.call(xmlExistsName)
}

func parseXMLTable(r relation.SyntaxReader) (relation.SyntaxCall, error) {
	p := syntaxParser{SyntaxReader: r}
	p.source()
	p.expect("COLUMNS")
	for more := true; more; more = p.accept(",") {
		p.Columns = append(p.Columns, p.column())
	}
	return p.call(xmlTableName)
}

func (p *syntaxParser) column() columnClause {
	c := columnClause{Name: p.name()}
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
		_, sig, err := clausesOf(args[clausesArgument].Value, len(args))
		if err != nil {
			return nil, err
		}
		c, err := bindPathCall(s, "XMLEXISTS", sig, args)
		return func(args []relation.Value) (relation.Value, error) { return c.run(args, xmlExists) }, err
	}
	return relation.Function{
		Name: xmlExistsName, MinArgs: clausesArgument + 1, MaxArgs: -1, Result: "BOOLEAN", Costly: true, Bind: bind, Search: searchOf(xmlExistsName),
	}
}
