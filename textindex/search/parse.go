package search

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxNesting is how deep the parentheses of a query may nest.
const MaxNesting = 100

const defaultDistance = 10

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

// Parse reads a query. Its error is a *SyntaxError. A query with no words matches nothing.
func Parse(text string, language *Language) (*Query, error) {
	p := newParser(text, language)
	root := p.any()
	if p.peek() == ")" {
		p.fail(p.at, "this ) closes nothing")
	}
	return p.finish(root)
}

type parser struct {
	text     string
	at       int
	depth    int
	err      error
	query    *Query
	splitter Splitter
	terms    map[termName]*Term
}

type termName struct {
	text, stemEntry string
	joined, run     bool
}

func newParser(text string, language *Language) *parser {
	return &parser{text: text, query: &Query{language: language}, splitter: Splitter{Language: language}}
}

func (p *parser) finish(root *Node) (*Query, error) {
	if p.err != nil {
		return nil, p.err
	}
	if p.query.Root = root; root == nil {
		p.query.Root = &Node{Op: Or}
	}
	return p.query, nil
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
	rest := strings.TrimLeftFunc(p.text[p.at:], unicode.IsSpace)
	p.at = len(p.text) - len(rest)
	switch end := strings.IndexFunc(rest, func(r rune) bool { return unicode.IsSpace(r) || r == '(' || r == ')' || r == '"' }); end {
	case -1:
		return rest
	case 0:
		return rest[:1]
	default:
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

// phrase reads what begins with token: a quoted phrase, a regular expression or a bare chunk.
func (p *parser) phrase(token string) *Node {
	at, node := p.at, &Node{Op: Phrase}
	switch {
	case token == "":
		return nil
	case token == `"`:
		quoted, _, closed := strings.Cut(p.text[at+1:], `"`)
		if !closed {
			p.fail(at, "this quote is never closed")
			return nil
		}
		p.at += len(quoted) + 2
		node.Terms = p.words(quoted, at+1, true)
	case token[0] == '/' && token != "/":
		node.Terms = p.expression()
	default:
		p.at += len(token)
		node.Terms = p.chunk(token, at)
	}
	if len(node.Terms) == 0 {
		return nil
	}
	return node
}

func (p *parser) expression() []*Term {
	at := p.at
	for end := at + 1; end < len(p.text); end++ {
		switch p.text[end] {
		case '\\':
			end++
		case '/':
			p.at = end + 1
			term, err := expressionTerm(p.text[at+1 : end])
			return []*Term{p.pattern(term, err, at)}
		}
	}
	p.fail(at, "this / starts a regular expression that no / ends; to search for the text, put it in double quotes")
	return nil
}

// chunk reads text without spaces, which may end in an edit distance.
func (p *parser) chunk(text string, at int) []*Term {
	tilde := strings.LastIndexByte(text, '~')
	if tilde <= 0 || strings.Trim(text[tilde+1:], "0123456789") != "" {
		return p.words(text, at, false)
	}
	edits, err := strconv.ParseUint(text[tilde+1:], 10, 8)
	if err != nil || edits > MaxEdits {
		p.fail(at+tilde, "an edit distance from 0 to %d must follow ~, as in colour~1", MaxEdits)
		return nil
	}
	terms := p.words(text[:tilde], at, false)
	if len(terms) == 0 || edits == 0 {
		return terms
	}
	last := terms[len(terms)-1]
	if len(last.Keys) == 0 || last.Keys[0] < PatternStart {
		p.fail(at+tilde, "~ applies to a plain word of a script with spaces, as in colour~1")
		return nil
	}
	term, err := fuzzyTerm(last.text, uint8(edits))
	terms[len(terms)-1] = p.pattern(term, err, at)
	return terms
}

// words makes terms of the words and wildcard patterns in text, which lies at a place in the query.
func (p *parser) words(text string, at int, quoted bool) []*Term {
	var terms []*Term
	for done := 0; done < len(text); {
		from, to := nextPattern(text[done:], quoted)
		terms = append(terms, p.plainWords(text[done:done+from])...)
		if from < to {
			term, err := wildcardTerm(text[done+from : done+to])
			terms = append(terms, p.pattern(term, err, at+done+from))
		}
		done += to
	}
	return terms
}

// nextPattern finds the first run of letters that has a wildcard; if there is none, both results are len(text).
// In quotes, a ? that ends a word is punctuation.
func nextPattern(text string, quoted bool) (from, to int) {
	inPattern := func(r rune) bool {
		c := classOf(r) & classMask
		return c == letter || c == mark || r == '*' || r == '?'
	}
	for {
		wildcard := strings.IndexAny(text[to:], "*?")
		if wildcard < 0 {
			return len(text), len(text)
		}
		from = len(strings.TrimRightFunc(text[:to+wildcard], inPattern))
		to = len(text) - len(strings.TrimLeftFunc(text[from:], inPattern))
		pattern := text[from:to]
		if quoted {
			pattern = strings.TrimRight(pattern, "?")
		}
		// Wildcards alone stand for a word only if they are all there is: 図書* is just the run.
		if hasLetters := strings.Trim(pattern, "*?") != ""; strings.ContainsAny(pattern, "*?") && (hasLetters || !quoted && pattern == text) {
			return from, from + len(pattern)
		}
	}
}

func (p *parser) plainWords(text string) []*Term {
	var terms []*Term
	p.splitter.Break()
	for text != "" {
		text = text[p.splitter.Split(text):]
		for i := range p.splitter.Len() {
			terms = append(terms, p.intern(wordTerm(string(p.splitter.Key(i)), p.query.language)))
		}
	}
	return terms
}

func (p *parser) pattern(t *Term, err error, at int) *Term {
	if err != nil {
		p.fail(at, "this pattern cannot be used: %v; write a simpler one", err)
		return &Term{}
	}
	return p.intern(t)
}

// intern returns the query's one Term for what t stands for, so that a repeated word is looked up once.
func (p *parser) intern(t *Term) *Term {
	name := termName{t.text, t.stemEntry, t.joined, len(t.Keys) > 1}
	if known := p.terms[name]; known != nil {
		return known
	}
	if p.terms == nil {
		p.terms = map[termName]*Term{}
	}
	p.terms[name] = t
	p.query.terms = append(p.query.terms, t)
	return t
}

// Quote returns a query for the words of any text, joined by op, which is And or Or. Nothing in text is an operator.
func Quote(text string, op Op) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return r == utf8.RuneError || classOf(r) == separator })
	if len(words) == 0 {
		return `""`
	}
	between := `" "`
	if op == Or {
		between = `" OR "`
	}
	return `"` + strings.Join(words, between) + `"`
}
