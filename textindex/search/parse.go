package search

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// MaxNesting is how deep the parentheses of a query may nest.
const MaxNesting = 100

const defaultDistance = 10

// nodeBytes and termBytes estimate what a part of a query takes, with its share of a search.
const nodeBytes, termBytes = 256, 256

// SyntaxError says where and why a query was refused.
type SyntaxError struct {
	Query string
	// Offset is in bytes.
	Offset int
	Reason string
}

// Error gives the reason, then the query with a caret under the fault.
func (e *SyntaxError) Error() string {
	const shown = 60
	printable := func(s string) []rune {
		return []rune(strings.Map(func(r rune) rune {
			if unicode.IsControl(r) {
				return ' '
			}
			return r
		}, s))
	}
	before, after := printable(e.Query[:e.Offset]), printable(e.Query[e.Offset:])
	column := len(before) + 1
	before, after = before[max(0, len(before)-shown):], after[:min(len(after), shown)]
	indent := 0
	for _, r := range before {
		if indent++; r >= 0x1100 && classOf(r)&classMask >= hanOrKana {
			indent++
		}
	}
	return fmt.Sprintf("search query, at character %d: %s\n  %s%s\n  %s^", column, e.Reason, string(before), string(after), strings.Repeat(" ", indent))
}

// Dialect is a way to write a query.
type Dialect uint8

// The dialects.
const (
	// Standard is the query language, in which words side by side must all be found.
	Standard Dialect = iota
	// Boolean is that of MySQL's boolean mode: a word must be found if + precedes it, and must not if - does.
	// One of the others must be found if there is no +. Standard's operators and patterns work too.
	Boolean
	// Natural is plain text, of whose words and quoted phrases one must be found. It has no errors.
	Natural
)

// Parse reads a query. Its error is a *SyntaxError. A query with no words matches nothing.
func Parse(text string, dialect Dialect, language *Language) (*Query, error) {
	return ParseContext(context.Background(), text, dialect, language)
}

// maxLength bounds the bytes of a query.
const maxLength = 16 << 20

// ParseContext is Parse, but stops with the error of ctx when that ends.
func ParseContext(ctx context.Context, text string, dialect Dialect, language *Language) (*Query, error) {
	if len(text) > maxLength {
		return nil, &SyntaxError{Query: metered.FirstRunes(ctx, text, 100), Reason: fmt.Sprintf("it is longer than %d MiB", maxLength>>20)}
	}
	m := budget.MeterOf(ctx)
	p := &parser{meter: m, text: text, dialect: dialect, query: &Query{language: language}, splitter: Splitter{Language: language, meter: m}}
	if dialect == Natural {
		p.query.Root = p.natural()
	} else if p.query.Root = p.any(); p.peek() == ")" {
		p.fail(p.at, "this ) closes nothing")
	}
	if err := cmp.Or(m.Err(), p.err); err != nil {
		return nil, err
	}
	if p.query.Root == nil {
		p.query.Root = &Node{Op: Or}
	}
	return p.query, nil
}

type parser struct {
	meter    *budget.Meter
	dialect  Dialect
	text     string
	at       int
	depth    int
	err      error
	query    *Query
	splitter Splitter
	// terms is made once there are too many to go through.
	terms map[termName]*Term
}

type termName struct {
	text, stemEntry string
	joined, run     bool
}

// fail records the first error and skips to the end, where every loop stops.
func (p *parser) fail(at int, format string, args ...any) {
	if p.err == nil {
		p.err = &SyntaxError{Query: p.text, Offset: at, Reason: fmt.Sprintf(format, args...)}
	}
	p.at = len(p.text)
}

// peek skips white space and returns the next parenthesis, quote or chunk; "" is the end.
func (p *parser) peek() string {
	if !p.meter.Work(8) {
		p.at = len(p.text)
	}
	rest := strings.TrimLeftFunc(p.text[p.at:], unicode.IsSpace)
	p.at = len(p.text) - len(rest)
	switch end := strings.IndexFunc(rest, func(r rune) bool { return unicode.IsSpace(r) || r == '(' || r == ')' || r == '"' }); end {
	case -1:
		p.meter.Work(len(rest))
		return rest
	case 0:
		return rest[:1]
	default:
		p.meter.Work(end)
		return rest[:end]
	}
}

func isOperator(token string) bool { return token == "AND" || token == "OR" || token == "NOT" }

// operator consumes the operator if it comes next, and checks that an operand follows.
func (p *parser) operator(name string) bool {
	if p.peek() != name {
		return false
	}
	at := p.at
	p.at += len(name)
	if next := p.peek(); next == "" || next == ")" || isOperator(next) && name+next != "ANDNOT" {
		p.fail(at, "%s needs a word after it; to search for the word itself, write it in lower case", name)
	}
	return true
}

// join drops the operands that have no words, which are nil.
func join(op Op, operands []*Node) *Node {
	var children []*Node
	for _, operand := range operands {
		if operand != nil {
			children = append(children, operand)
		}
	}
	switch len(children) {
	case 0:
		return nil
	case 1:
		return children[0]
	}
	return &Node{Op: op, Children: children}
}

func (p *parser) any() *Node {
	operands := []*Node{p.all()}
	for p.operator("OR") {
		operands = append(operands, p.all())
	}
	return join(Or, operands)
}

func (p *parser) all() *Node {
	if first := p.peek(); isOperator(first) {
		p.fail(p.at, "%s needs a word before it, as in: cell %s stem", first, first)
	}
	if p.dialect == Boolean {
		return p.signed()
	}
	var wanted, unwanted []*Node
	for next := p.peek(); next != "" && next != ")" && next != "OR"; next = p.peek() {
		if p.operator("NOT") {
			unwanted = append(unwanted, p.operand())
		} else if !p.operator("AND") {
			wanted = append(wanted, p.operand())
		}
	}
	return without(join(And, wanted), unwanted)
}

func without(wanted *Node, unwanted []*Node) *Node {
	if wanted == nil {
		return nil
	}
	return join(Without, append([]*Node{wanted}, unwanted...))
}

func (p *parser) operand() *Node {
	p.meter.Grow(nodeBytes)
	token := p.peek()
	switch at := p.at; {
	case token == "(":
		if p.depth++; p.depth > MaxNesting {
			p.fail(at, "parentheses nest deeper than the limit of %d", MaxNesting)
			return nil
		}
		p.at++
		inner := p.any()
		p.depth--
		p.expectClosing(at)
		return inner
	case token == "NEAR" && strings.HasPrefix(strings.TrimLeft(p.text[at+len(token):], " "), "("):
		return p.near()
	}
	return p.phrase(token)
}

func (p *parser) expectClosing(opened int) {
	if p.peek() != ")" {
		p.fail(opened, "this ( is never closed")
		return
	}
	p.at++
}

func (p *parser) near() *Node {
	p.at += strings.IndexByte(p.text[p.at:], '(') + 1
	opened := p.at - 1
	var phrases []*Node
	distance := uint64(defaultDistance)
	for token := p.peek(); token != "" && token != ")"; token = p.peek() {
		if token == "(" || isOperator(token) {
			p.fail(p.at, "NEAR takes only words and phrases, as in NEAR(cat dog, 10)")
			break
		}
		if token[0] != ',' {
			word, _, _ := strings.Cut(token, ",")
			p.meter.Grow(nodeBytes)
			phrases = append(phrases, p.phrase(word))
			continue
		}
		p.at++
		var err error
		number := p.peek()
		if distance, err = strconv.ParseUint(number, 10, 30); err != nil {
			p.fail(p.at, "a number of words must follow the comma, as in NEAR(cat dog, 10)")
			break
		}
		if p.at += len(number); p.peek() != ")" && p.peek() != "" {
			p.fail(p.at, "NEAR ends after its number")
		}
	}
	p.expectClosing(opened)
	node := join(Near, phrases)
	if node != nil && node.Op == Near {
		node.Distance = uint32(distance)
	}
	return node
}
