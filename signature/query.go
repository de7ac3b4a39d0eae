package signature

import (
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/textindex/search"
)

// query is a hierarchy of query signatures: what a stretch of a document must have for a condition to hold there.
// It has no negation, so what is true of a stretch is true of any that encloses it. nil asks for nothing.
type query struct {
	op op
	// label is what EXPLAIN shows.
	label    string
	features []feature
	children []*query
	// substring is the normalised text of which the features are the n-grams, if that is in the document as it stands.
	substring []byte
}

type op uint8

const (
	// together holds if one fragment has all the features.
	together op = iota
	allOf
	// anyOf with no children never holds.
	anyOf
	// within holds if its child, which may be nil, holds for the fragments of an element or attribute.
	// Its one feature is that node's name.
	within
	// anywhere holds if its child holds for the whole document.
	anywhere
)

func all(parts ...*query) *query {
	switch parts = slices.DeleteFunc(parts, func(q *query) bool { return q == nil }); len(parts) {
	case 0:
		return nil
	case 1:
		return parts[0]
	}
	return &query{op: allOf, label: "all of", children: parts}
}

func either(parts ...*query) *query {
	switch {
	case slices.Contains(parts, nil):
		return nil
	case len(parts) == 1:
		return parts[0]
	case len(parts) == 0:
		return &query{op: anyOf, label: "nothing"}
	}
	return &query{op: anyOf, label: "any of", children: parts}
}

func each[T any](list []T, queryOf func(T) *query) []*query {
	parts := make([]*query, len(list))
	for i, item := range list {
		parts[i] = queryOf(item)
	}
	return parts
}

func inDocument(q *query) *query {
	if q == nil || q.op == anywhere {
		return q
	}
	return &query{op: anywhere, label: "in the document", children: []*query{q}}
}

// asksForText reports whether a document can fail the query for its text, and not only for its names.
func (q *query) asksForText() bool {
	switch {
	case q == nil:
		return false
	case q.op == anyOf:
		return !slices.ContainsFunc(q.children, func(c *query) bool { return !c.asksForText() })
	}
	return q.op == together || slices.ContainsFunc(q.children, (*query).asksForText)
}

func (q *query) appendLines(lines []string, indent string) []string {
	if q == nil {
		return lines
	}
	if q.op != anywhere || indent != "" {
		lines, indent = append(lines, indent+q.label), indent+"  "
	}
	for _, child := range q.children {
		lines = child.appendLines(lines, indent)
	}
	return lines
}

// substring asks for a text that holds part.
func (x *index) substring(part string) *query {
	// So many windows leave no false drop worth more work.
	const maxWindows = 16
	if !utf8.ValidString(part) {
		return nil
	}
	var windows []*query
	for rest := appendNormal(nil, part); len(rest) >= x.gram && len(windows) < maxWindows; {
		text := rest[:min(len(rest), window)]
		q := &query{label: "substring " + strconv.Quote(strings.ToValidUTF8(string(text), "")), features: appendGrams(nil, text, x.gram), substring: text}
		windows, rest = append(windows, q), rest[len(q.features):]
	}
	return all(windows...)
}

// like asks for a text that matches a pattern of LIKE, whose escape character is the backslash.
func (x *index) like(pattern string) *query {
	var parts []*query
	var literal []byte
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\' && i+1 < len(pattern):
			i++
			literal = append(literal, pattern[i])
		case c == '%' || c == '_':
			parts, literal = append(parts, x.substring(string(literal))), literal[:0]
		default:
			literal = append(literal, c)
		}
	}
	return all(append(parts, x.substring(string(literal)))...)
}

// regexp asks for a text with the literals that every match of an expression has.
func (x *index) regexp(expression string) *query {
	parsed, err := metered.ParseRegexp(x.meter, expression, syntax.Perl)
	if err != nil {
		return nil
	}
	return x.literalsOf(parsed)
}

func (x *index) literalsOf(e *syntax.Regexp) *query {
	switch {
	case e.Op == syntax.OpLiteral:
		return x.substring(string(e.Rune))
	case e.Op == syntax.OpAlternate:
		return either(each(e.Sub, x.literalsOf)...)
	case e.Op == syntax.OpConcat, e.Op == syntax.OpCapture, e.Op == syntax.OpPlus, e.Op == syntax.OpRepeat && e.Min > 0:
		return all(each(e.Sub, x.literalsOf)...)
	}
	return nil
}

// search asks for a text that matches a search query. A bad query is left for the function to refuse.
func (x *index) search(text string, dialect search.Dialect) *query {
	q, err := search.ParseContext(x.meter, text, dialect, x.language)
	if err != nil || x.unknownRules {
		return nil
	}
	return x.wordsOf(q.Required().Root)
}

func (x *index) wordsOf(n *search.Node) *query {
	switch n.Op {
	case search.Phrase:
		return all(each(n.Terms, x.term)...)
	case search.Or:
		return either(each(n.Children, x.wordsOf)...)
	}
	return all(each(n.Children, x.wordsOf)...)
}

func (x *index) term(t *search.Term) *query {
	if t.Automaton != nil {
		return nil
	}
	gramsOf := func(word string) []feature { return appendGrams(nil, appendNormal(nil, word), x.gram) }
	plainWord := func(key string) string { return string(search.FoldedWord([]byte(key))) }
	var forms []*query
	var words []string
	for _, key := range t.Keys {
		if word := plainWord(key); !slices.Contains(words, word) {
			words = append(words, word)
			forms = append(forms, &query{label: "word " + word, features: append([]feature{hashOf(wordKind, word)}, gramsOf(word)...)})
		}
	}
	for _, prefix := range t.Prefixes {
		switch grams := gramsOf(prefix); {
		case prefix < search.PatternStart:
			forms = append(forms, &query{label: "stem of " + t.String(), features: []feature{hashOf(wordKind, prefix)}})
		case slices.Contains(words, plainWord(prefix)) && prefix != plainWord(prefix):
			// These are the accented forms of a word that is asked for already.
		case len(grams) == 0:
			return nil
		default:
			forms = append(forms, &query{label: "word " + prefix + "*", features: grams})
		}
	}
	return either(forms...)
}
