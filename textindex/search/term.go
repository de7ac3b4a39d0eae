package search

import (
	"regexp/syntax"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/blevesearch/vellum"
	"github.com/blevesearch/vellum/levenshtein"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// Term is one place in a query that a single word fills. It stands for the dictionary entries that equal one
// of Keys, begin with one of Prefixes, or are accepted by Automaton.
type Term struct {
	Keys      []string
	Prefixes  []string
	Automaton vellum.Automaton

	// text is the term as EXPLAIN shows it.
	text string
	// stemEntry is among Prefixes if it is set.
	stemEntry string
	// joined marks a character that follows the previous term with nothing between.
	joined bool
	// number is the term's place in its query.
	number int
}

// String returns the term, folded.
func (t *Term) String() string { return t.text }

// PatternStart is the lowest key that an Automaton may be offered.
const PatternStart = string(rune(firstWordByte))

func wordTerm(key string, language *Language) *Term {
	switch key[0] {
	case startsRun:
		// A run in a query may begin in the middle of a run in the text.
		return &Term{text: key[1:], Keys: []string{key, string(rune(continuesRun)) + key[1:]}}
	case continuesRun:
		return &Term{text: key[1:], Keys: []string{key}, joined: true}
	}
	plain, _, _ := strings.Cut(key, accentsFollow)
	t := &Term{text: plain, Keys: []string{plain}}
	if t.stemEntry = language.StemEntry(key); t.stemEntry != "" {
		t.Prefixes = []string{plain + accentsFollow, t.stemEntry}
	}
	return t
}

// wildcardTerm makes a term of letters, * and ?.
func wildcardTerm(m *budget.Meter, pattern string) (*Term, error) {
	if len(pattern) > maxInstructions {
		return nil, errTooLong
	}
	var text strings.Builder
	anyCharacter := &syntax.Regexp{Op: syntax.OpAnyCharNotNL}
	var parts []*syntax.Regexp
	for rest := pattern; rest != ""; {
		end := strings.IndexAny(rest, "*?")
		if end < 0 {
			end = len(rest)
		}
		switch {
		case end > 0:
			letters := fold(rest[:end])
			text.WriteString(letters)
			parts, rest = append(parts, &syntax.Regexp{Op: syntax.OpLiteral, Rune: []rune(letters)}), rest[end:]
		case rest[0] == '*':
			text.WriteByte('*')
			parts, rest = append(parts, &syntax.Regexp{Op: syntax.OpStar, Sub: []*syntax.Regexp{anyCharacter}}), strings.TrimLeft(rest, "*")
		default:
			text.WriteByte('?')
			parts, rest = append(parts, anyCharacter), rest[1:]
		}
	}
	if prefix, ok := strings.CutSuffix(text.String(), "*"); ok && prefix != "" && !strings.ContainsAny(prefix, "*?") {
		return &Term{text: text.String(), Prefixes: []string{prefix}}, nil
	}
	automaton, err := newAutomaton(m, &syntax.Regexp{Op: syntax.OpConcat, Sub: parts})
	return &Term{text: text.String(), Automaton: onFoldedWord{automaton}}, err
}

func expressionTerm(m *budget.Meter, expression string) (*Term, error) {
	// The expression has to match the whole word, so anchors at its ends say nothing.
	bare := strings.TrimPrefix(expression, "^")
	if !strings.HasSuffix(bare, `\$`) {
		bare = strings.TrimSuffix(bare, "$")
	}
	parsed, err := metered.ParseRegexp(m, bare, syntax.Perl|syntax.FoldCase)
	if err != nil {
		return nil, err
	}
	if metered.Instructions(parsed) > maxInstructions {
		return nil, errTooLong
	}
	foldExpression(m, parsed)
	automaton, err := newAutomaton(m, parsed)
	return &Term{text: "/" + expression + "/", Automaton: onFoldedWord{automaton}}, err
}

// foldExpression makes an expression match folded words: é in it stands for e.
func foldExpression(m *budget.Meter, e *syntax.Regexp) {
	const smallRange = 256
	e.Flags &^= syntax.FoldCase | syntax.NonGreedy
	switch e.Op {
	case syntax.OpLiteral:
		e.Rune = []rune(fold(string(e.Rune)))
	case syntax.OpCharClass:
		// A negated class holds nearly every letter, and folding those would bring back the ones that it leaves out.
		if n := len(e.Rune); n == 0 || e.Rune[n-1] == utf8.MaxRune {
			return
		}
		for span := range slices.Chunk(slices.Clone(e.Rune), 2) {
			for r := max(span[0], utf8.RuneSelf); r <= span[1] && span[1]-span[0] < smallRange && m.Work(128); r++ {
				if plain := []rune(fold(string(r))); len(plain) == 1 && plain[0] != r {
					e.Rune = append(e.Rune, plain[0], plain[0])
				}
			}
		}
	}
	for _, sub := range e.Sub {
		foldExpression(m, sub)
	}
}

// MaxEdits is the largest edit distance that a query may ask for.
const MaxEdits = 2

// editBuilders holds, by the number of edits less 1, what makes the automata for a kind of edit distance.
type editBuilders [MaxEdits]func() (*levenshtein.LevenshteinAutomatonBuilder, error)

// A query counts two swapped letters as two edits, and a suggested spelling as one.
var plainEdits, editsWithSwaps = newEditBuilders(false), newEditBuilders(true)

func newEditBuilders(swaps bool) (builders editBuilders) {
	for i := range builders {
		builders[i] = sync.OnceValues(func() (*levenshtein.LevenshteinAutomatonBuilder, error) {
			return levenshtein.NewLevenshteinAutomatonBuilder(uint8(i+1), swaps)
		})
	}
	return builders
}

func (b editBuilders) term(m *budget.Meter, word string, edits uint8) (*Term, error) {
	// Each byte of the word adds states of a kilobyte, and eight times as many for the second edit.
	if bytes := (len(word) + 4) << (11 + 3*edits); !m.Grow(bytes) || !m.Work(bytes) {
		return nil, m.Err()
	}
	builder, err := b[edits-1]()
	if err != nil {
		return nil, err
	}
	automaton, err := builder.BuildDfa(word, edits)
	return &Term{text: word + "~" + string('0'+rune(edits)), Automaton: onFoldedWord{automaton}}, err
}

// onFoldedWord runs an automaton on the folded word of a key, and passes over the accented form that may follow it.
type onFoldedWord struct{ inner vellum.Automaton }

const (
	accepted = -1
	refused  = -2
)

func (a onFoldedWord) Start() int                 { return a.inner.Start() }
func (a onFoldedWord) WillAlwaysMatch(s int) bool { return s == accepted }
func (a onFoldedWord) IsMatch(s int) bool         { return s == accepted || s >= 0 && a.inner.IsMatch(s) }
func (a onFoldedWord) CanMatch(s int) bool        { return s == accepted || s >= 0 && a.inner.CanMatch(s) }

func (a onFoldedWord) Accept(s int, b byte) int {
	switch {
	case s < 0:
		return s
	case b != accentsFollow[0]:
		return a.inner.Accept(s, b)
	case a.inner.IsMatch(s):
		return accepted
	}
	return refused
}

// matches reports whether a dictionary would list key, whose stem entry is given, under the term.
func (t *Term) matches(key, stemEntry string) bool {
	if slices.Contains(t.Keys, key) || t.stemEntry != "" && t.stemEntry == stemEntry {
		return true
	}
	for _, prefix := range t.Prefixes {
		if strings.HasPrefix(key, prefix) {
			return true
		}
	}
	if t.Automaton == nil || key < PatternStart {
		return false
	}
	state := t.Automaton.Start()
	for i := 0; i < len(key) && t.Automaton.CanMatch(state); i++ {
		state = t.Automaton.Accept(state, key[i])
	}
	return t.Automaton.IsMatch(state)
}
