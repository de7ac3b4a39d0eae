package search

import (
	"slices"
	"strconv"
	"strings"
)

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
	case token[0] == '/' && (token != "/" || strings.HasPrefix(p.text[at:], "/(")):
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
			term, err := expressionTerm(p.meter, p.text[at+1:end])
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
	term, err := plainEdits.term(p.meter, last.text, uint8(edits))
	terms[len(terms)-1] = p.pattern(term, err, at)
	return terms
}

// words makes terms of the words and wildcard patterns in text, which lies at a place in the query.
func (p *parser) words(text string, at int, quoted bool) []*Term {
	var terms []*Term
	for done := 0; done < len(text) && p.err == nil && p.meter.Work(64); {
		from, to := nextPattern(text[done:], quoted)
		terms = append(terms, p.plainWords(text[done:done+from])...)
		if from < to {
			term, err := wildcardTerm(p.meter, text[done+from:done+to])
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
	for text != "" && p.meter.Work(64*p.splitter.Len()) {
		text = text[p.splitter.Split(text):]
		p.meter.Grow(16 * p.splitter.Len())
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
	const few = 8
	known := p.query.terms[:min(len(p.query.terms), few)]
	if at := slices.IndexFunc(known, func(other *Term) bool { return other.name() == t.name() }); at >= 0 {
		return known[at]
	}
	if other := p.terms[t.name()]; other != nil {
		return other
	}
	if len(known) == few {
		if p.terms == nil {
			p.terms = map[termName]*Term{}
		}
		p.terms[t.name()] = t
	}
	p.meter.Grow(termBytes)
	t.number, p.query.terms = len(p.query.terms), append(p.query.terms, t)
	return t
}

func (t *Term) name() termName { return termName{t.text, t.stemEntry, t.joined, len(t.Keys) > 1} }
