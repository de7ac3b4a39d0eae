package xpath

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
)

// MaxNesting is how deep parentheses, predicates, calls, signs and chained comparisons may nest.
// Chains of and, or, |, arithmetic, steps and predicates may be of any length.
const MaxNesting = 200

const (
	// maxLength bounds the bytes of an expression.
	maxLength = 16 << 20
	// tokenBytes estimates what a token takes in the syntax, the plan and an evaluator.
	tokenBytes = 256
)

// parser descends the grammar. After its first error it sees only the end of the text, so every
// rule returns without checks of its own.
type parser struct {
	source string
	names  Names
	token  token
	depth  int
	err    *SyntaxError
	meter  *budget.Meter
	tokens int
}

func parse(m *budget.Meter, source string, names Names) (*Expr, error) {
	if len(source) > maxLength {
		return nil, &SyntaxError{shorten(source), 0, fmt.Sprintf("the expression is longer than %d MiB; pass long values as variables", maxLength>>20)}
	}
	p := &parser{source: source, names: names, meter: m}
	for i, r := range source {
		if r == utf8.RuneError && !strings.HasPrefix(source[i:], string(utf8.RuneError)) {
			return nil, &SyntaxError{source, i, "the expression is not valid UTF-8"}
		}
	}
	p.advance()
	if p.token.kind == endToken {
		p.fail(0, "the expression is empty")
	}
	s := p.expression()
	if p.token.kind != endToken {
		p.failAfterOperand("an operator or the end")
	}
	if err := m.Err(); err != nil {
		return nil, err
	}
	if p.err != nil {
		return nil, p.err
	}
	return &Expr{text: source, syntax: s, tokens: p.tokens}, nil
}

func (p *parser) fail(offset int, format string, args ...any) {
	if p.err == nil {
		p.err = &SyntaxError{p.source, offset, fmt.Sprintf(format, args...)}
	}
	p.token = token{kind: endToken, offset: len(p.source)}
}

func (p *parser) found() string {
	if p.token.kind == endToken {
		return "the end"
	}
	if p.token.kind == literalToken {
		return shorten(p.token.text)
	}
	return fmt.Sprintf("%q", shorten(p.token.text))
}

func (p *parser) failExpecting(what string) {
	p.fail(p.token.offset, "expected %s, found %s", what, p.found())
}

// failAfterOperand is failExpecting where an operator could have stood.
func (p *parser) failAfterOperand(what string) {
	if hint, ok := operatorHints[p.token.text]; ok {
		p.fail(p.token.offset, "expected %s, found %s; %s", what, p.found(), hint)
	}
	p.failExpecting(what)
}

func (p *parser) peek() token { return scan(p.source, p.token.end()) }

func (p *parser) advance() {
	if p.token = p.peek(); p.token.kind == badToken {
		p.fail(p.token.offset, "%s", p.token.fault)
	}
	if p.tokens++; !p.meter.Grow(tokenBytes+len(p.token.text)) || !p.meter.Work(32) {
		p.fail(0, "stopped")
	}
}

func (p *parser) accept(text string) bool {
	if p.token.text != text {
		return false
	}
	p.advance()
	return true
}

func (p *parser) close(bracket string) {
	if !p.accept(bracket) {
		p.failAfterOperand(fmt.Sprintf("%q", bracket))
	}
}

// deepen enters a level of nesting.
func (p *parser) deepen() {
	if p.depth++; p.depth > MaxNesting {
		p.fail(p.token.offset, "the expression nests more than %d deep", MaxNesting)
	}
}

func (p *parser) expression() Syntax {
	p.deepen()
	s := p.binary(orLevel)
	p.depth--
	return s
}

// operator takes the next token if it is an operator of the level.
func (p *parser) operator(level int) (Operator, bool) {
	i := slices.Index(operatorNames[:], p.token.text)
	if i < 0 || Operator(i).level() != level {
		return 0, false
	}
	p.advance()
	return Operator(i), true
}

func (p *parser) binary(level int) Syntax {
	if level == unaryLevel {
		return p.unary()
	}
	first := p.binary(level + 1)
	op, ok := p.operator(level)
	if !ok {
		return first
	}
	if level == equalityLevel || level == relationalLevel {
		for ok {
			first = &Comparison{op, first, p.binary(level + 1)}
			if op, ok = p.operator(level); ok {
				// a = b = c deepens the tree above what was parsed already, so this level is never left.
				p.deepen()
			}
		}
		return first
	}
	operands, ops := []Syntax{first}, []Operator(nil)
	for ; ok; op, ok = p.operator(level) {
		operands, ops = append(operands, p.binary(level+1)), append(ops, op)
	}
	if level <= andLevel {
		return &Logical{ops[0], operands}
	}
	return &Arithmetic{ops, operands}
}

func (p *parser) unary() Syntax {
	if !p.accept("-") {
		return p.union()
	}
	p.deepen()
	s := &Negation{p.unary()}
	p.depth--
	return s
}

func (p *parser) needNodes(s Syntax, offset int, who string) {
	if s.Type() != NodeSetType {
		p.fail(offset, "%s needs a node-set, but this is a %s", who, s.Type())
	}
}

func (p *parser) union() Syntax {
	var operands []Syntax
	for {
		offset := p.token.offset
		s := p.path()
		if operands == nil && p.token.text != "|" {
			return s
		}
		p.needNodes(s, offset, `"|"`)
		if operands = append(operands, s); !p.accept("|") {
			return &Union{operands}
		}
	}
}

func (p *parser) atSlash() bool { return p.token.text == "/" || p.token.text == "//" }

func (p *parser) atStep() bool {
	return p.token.kind == nameToken || p.token.text == "@" || p.token.text == "." || p.token.text == ".."
}

func (p *parser) atCall() bool {
	return p.token.kind == nameToken && p.peek().text == "(" && !slices.Contains(testNames[:], p.token.text)
}

func (p *parser) path() Syntax {
	path := &Path{}
	switch offset := p.token.offset; {
	case p.atSlash():
		path.Absolute = true
		if rest := *p; rest.accept("/") && !rest.atStep() {
			*p = rest
			return path
		}
	case p.atStep() && !p.atCall():
		if slices.Contains([]string{"for", "let", "some", "every"}, p.token.text) && p.peek().kind == variableToken {
			p.fail(offset, "XPath 1.0 has no %q expression: use a predicate, or XMLTABLE in SQL", p.token.text)
		}
		path.Steps = append(path.Steps, p.step())
	default:
		s := p.primary()
		if p.token.text == "[" {
			p.needNodes(s, offset, "a predicate")
			s = &Filter{s, p.predicates()}
		}
		if !p.atSlash() {
			return s
		}
		p.needNodes(s, offset, `"/"`)
		path.Start = s
	}
	for p.atSlash() {
		if p.token.text == "//" {
			path.Steps = append(path.Steps, Step{Axis: DescendantOrSelfAxis, Test: NodeTest})
		}
		p.advance()
		path.Steps = append(path.Steps, p.step())
	}
	return path
}

func (p *parser) step() Step {
	step := Step{Axis: ChildAxis}
	switch text := p.token.text; {
	case text == "." || text == "..":
		step = Step{Axis: SelfAxis, Test: NodeTest}
		if text == ".." {
			step.Axis = ParentAxis
		}
		if p.advance(); p.token.text == "[" {
			p.fail(p.token.offset, "%q takes no predicate in XPath 1.0: write %s::node()[...]", text, step.Axis)
		}
		return step
	case text == "(":
		p.fail(p.token.offset, "a step cannot be in parentheses in XPath 1.0: for a/(b|c), write a/b | a/c")
	case p.accept("@"):
		step.Axis = AttributeAxis
	case p.token.kind == nameToken && p.peek().text == "::":
		i := slices.Index(axisNames[:], text)
		if i < 0 {
			p.fail(p.token.offset, "unknown axis %q; the axes are %s", shorten(text), strings.Join(axisNames[:], ", "))
			return step
		}
		step.Axis = Axis(i)
		p.advance()
		p.advance()
	}
	p.nodeTest(&step)
	step.Predicates = p.predicates()
	return step
}

func (p *parser) nodeTest(step *Step) {
	name := p.token
	switch {
	case name.kind != nameToken:
		p.failExpecting("a name, * or a test such as text()")
	case p.atCall():
		if _, ok := signatures[name.text]; !ok {
			p.fail(name.offset, "%s", unknownFunction(name))
		}
		p.fail(name.offset, "a function cannot be a step in XPath 1.0: for a/%s(), write %[1]s(a)", name.text)
	case p.peek().text == "(":
		step.Test = Test(slices.Index(testNames[:], name.text))
		p.advance()
		p.advance()
		if step.Test == ProcessingInstructionTest && p.token.kind == literalToken {
			step.Name = targetTest(p.literal())
		}
		if !p.accept(")") {
			p.failExpecting(`")"`)
		}
	default:
		var ok bool
		if step.Name, ok = p.names.resolve(name, step.Axis); !ok {
			p.fail(name.offset, "the prefix %q is not bound to a namespace; bind it, or write *:%s", name.prefix, name.local)
		}
		p.advance()
	}
}

// targetTest is the test of processing-instruction(target).
func targetTest(target *Literal) NameTest {
	if target.Value == "" {
		// No name has a colon for its prefix, as no instruction has an empty target.
		return NameTest{written: target.String(), qualifier: byPrefix, space: ":"}
	}
	return NameTest{written: target.String(), local: target.Value}
}

func (p *parser) predicates() []Syntax {
	var list []Syntax
	for p.accept("[") {
		list = append(list, p.expression())
		p.close("]")
	}
	return list
}

func (p *parser) literal() *Literal {
	text := p.token.text
	p.advance()
	return &Literal{text[1 : len(text)-1]}
}

func (p *parser) primary() Syntax {
	switch t := p.token; {
	case t.kind == literalToken:
		return p.literal()
	case t.kind == numberToken:
		p.advance()
		return &Number{ParseNumber(t.text)}
	case t.kind == variableToken:
		p.advance()
		return &Variable{t.text[1:]}
	case t.kind == nameToken:
		return p.call()
	case p.accept("("):
		s := p.expression()
		p.close(")")
		return s
	case t.text == "?":
		p.fail(t.offset, "an XPath takes values as the variables $1, $2, ..., not as ?")
	case t.text == "!":
		p.fail(t.offset, `expected an expression, found "!"; use not()`)
	}
	p.failExpecting("an expression")
	return &Path{}
}

func (p *parser) call() Syntax {
	name := p.token
	sig, ok := signatures[name.text]
	if !ok {
		p.fail(name.offset, "%s", unknownFunction(name))
	}
	p.advance()
	p.advance()
	call := &Call{Name: name.text}
	var offsets []int
	for more := p.token.text != ")"; more; more = p.accept(",") {
		offsets = append(offsets, p.token.offset)
		call.Args = append(call.Args, p.expression())
	}
	p.close(")")
	switch {
	case len(call.Args) < sig.min || len(call.Args) > sig.max:
		p.fail(name.offset, "%s() takes %s, not %d", name.text, sig.arity(), len(call.Args))
	case sig.takesNodes && len(call.Args) > 0:
		p.needNodes(call.Args[0], offsets[0], name.text+"()")
	case call.Name == "matches":
		if pattern, flags, ok := literalPattern(call); ok {
			var err error
			if call.pattern, err = compilePattern(p.meter, pattern, flags); err != nil {
				p.fail(offsets[1], "%v", err)
			}
		}
	}
	return call
}
