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

// Reset forgets the text.
func (m *Matcher) Reset() {
	m.splitter.Break()
	m.length = 0
	for i := range m.positions {
		m.positions[i] = m.positions[i][:0]
	}
}

// Add appends a piece of the text. The end of a piece ends a word.
func (m *Matcher) Add(text string) {
	for text != "" {
		text = text[m.splitter.Split(text):]
		for i := range m.splitter.Len() {
			if key := m.splitter.Key(i); m.firstBytes[key[0]] {
				for _, term := range m.termsFilledBy(unsafe.String(&key[0], len(key))) {
					m.positions[term] = append(m.positions[term], m.length)
				}
			}
			m.length++
		}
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
	return m.bind().Holds(Span{0, m.length})
}

func (m *Matcher) bind() *Bound {
	positions := func(t *Term) Positions { return m.positions[slices.Index(m.query.terms, t)] }
	return m.query.Root.Bind(positions, []Span{{0, m.length}})
}
