package search

import (
	"slices"
	"strings"
	"unsafe"
)

// Matcher runs a query on text that has no index.
type Matcher struct {
	query    *Query
	splitter Splitter
	// positions holds, for each of the query's terms, where it has been seen.
	positions []PositionList
	length    uint32
	// places holds the bytes of each word, if they are tracked.
	places   []Span
	tracking bool
	// firstBytes rules most words out at a glance, and filled remembers the terms that the others fill.
	firstBytes [256]bool
	filled     map[string][]int
}

// NewMatcher returns a Matcher with no text.
func NewMatcher(q *Query) *Matcher {
	m := &Matcher{query: q, splitter: Splitter{Language: q.language}, positions: make([]PositionList, len(q.terms))}
	for _, t := range q.terms {
		for _, key := range slices.Concat(t.Keys, t.Prefixes) {
			m.firstBytes[key[0]] = true
		}
		if t.Automaton != nil || t.stemEntry != "" {
			for b := firstWordByte; b < len(m.firstBytes); b++ {
				m.firstBytes[b] = true
			}
		}
	}
	return m
}

// Reset forgets the text. With track, the Matcher remembers where each word of the next text lies.
func (m *Matcher) Reset(track bool) {
	m.splitter.Break()
	m.length, m.places, m.tracking = 0, m.places[:0], track
	for i := range m.positions {
		m.positions[i] = m.positions[i][:0]
	}
}

// Add appends a piece of the text, which begins at a byte offset in the whole. The end of a piece ends a word.
func (m *Matcher) Add(text string, offset int) {
	for text != "" {
		done := m.splitter.Split(text)
		for i := range m.splitter.Len() {
			if key := m.splitter.Key(i); m.firstBytes[key[0]] {
				for _, term := range m.termsFilledBy(unsafe.String(&key[0], len(key))) {
					m.positions[term] = append(m.positions[term], m.length)
				}
			}
			if m.length++; m.tracking {
				word := m.splitter.words[i]
				m.places = append(m.places, Span{uint32(offset) + word.from, uint32(offset) + word.to})
			}
		}
		text, offset = text[done:], offset+done
	}
}

func (m *Matcher) termsFilledBy(key string) []int {
	terms, known := m.filled[key]
	if known {
		return terms
	}
	stemEntry := m.query.language.StemEntry(key)
	for i, t := range m.query.terms {
		if t.matches(key, stemEntry) {
			terms = append(terms, i)
		}
	}
	if m.filled == nil || len(m.filled) >= maxKnownWords {
		m.filled = map[string][]int{}
	}
	m.filled[strings.Clone(key)] = terms
	return terms
}

// Matches reports whether the query matches the text.
func (m *Matcher) Matches() bool {
	if !slices.ContainsFunc(m.positions, func(l PositionList) bool { return len(l) > 0 }) {
		return false
	}
	return m.bind(m.query.Root).Holds(m.whole())
}

func (m *Matcher) whole() Span { return Span{0, m.length} }

func (m *Matcher) bind(n *Node) *Bound {
	positions := func(t *Term) Positions { return m.positions[slices.Index(m.query.terms, t)] }
	return n.Bind(positions, []Span{m.whole()})
}

// Len returns the number of words in the text.
func (m *Matcher) Len() uint32 { return m.length }

// Frequencies returns how often each of the query's Phrases occurs in the text.
func (m *Matcher) Frequencies() []uint32 {
	phrases := m.query.Phrases()
	counts := make([]uint32, len(phrases))
	for i, phrase := range phrases {
		counts[i] = m.bind(phrase).Count(m.whole())
	}
	return counts
}

// Places returns the bytes of each word of a tracked text. They are valid until Reset.
func (m *Matcher) Places() []Span { return m.places }

// Mark is an occurrence of a word or phrase that a query looks for.
type Mark struct {
	// Bytes is where it lies in the text.
	Bytes  Span
	Phrase *Node
}

// AppendMarks appends the marks of a tracked text, whether or not the whole query matches it.
// The phrases of a NEAR are marked only where they are near.
func (m *Matcher) AppendMarks(marks []Mark) []Mark {
	add := func(phrase *Bound, within Span) {
		for found := phrase.First(within.Start); found.End <= within.End; found = phrase.First(found.Start + 1) {
			marks = append(marks, Mark{Span{m.places[found.Start].Start, m.places[found.End-1].End}, phrase.node})
		}
	}
	for _, n := range m.query.sought() {
		b := m.bind(n)
		if n.Op == Phrase {
			add(b, m.whole())
			continue
		}
		// A window is the shortest from its start, but any occurrence within the distance of that start counts too.
		for window := b.First(0); window.Start != None; window = b.First(window.Start + 1) {
			for _, phrase := range b.children {
				add(phrase, Span{window.Start, uint32(min(uint64(window.Start)+b.widest(), uint64(m.length)))})
			}
		}
	}
	return marks
}
