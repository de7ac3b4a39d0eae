package search

import (
	"context"
	"slices"
	"strings"
	"unsafe"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// Matcher runs a query on text that has no index.
type Matcher struct {
	query    *Query
	meter    *budget.Meter
	splitter Splitter
	// positions holds, for each of the query's terms, where it has been seen.
	positions [][]uint32
	length    uint32
	// places holds the bytes of each word, if they are tracked.
	places   []Span
	tracking bool
	// firstBytes rules most words out at a glance, and filled remembers the terms that the others fill.
	firstBytes  [256]bool
	filled      map[string][]int
	filledBytes int
}

// NewMatcher returns a Matcher with no text.
func NewMatcher(q *Query) *Matcher {
	m := &Matcher{query: q, splitter: Splitter{Language: q.language}, positions: make([][]uint32, len(q.terms))}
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

// SetContext makes the Matcher's work stop when ctx ends. What it says from then on means nothing.
func (m *Matcher) SetContext(ctx context.Context) {
	m.meter = budget.MeterOf(ctx)
	m.splitter.meter = m.meter
}

// Reset forgets the text. With track, the Matcher remembers where each word of the next text lies.
func (m *Matcher) Reset(track bool) {
	m.splitter.Break()
	m.meter.Work(len(m.positions))
	m.length, m.places, m.tracking = 0, m.places[:0], track
	for i := range m.positions {
		m.positions[i] = m.positions[i][:0]
	}
}

// Add appends a piece of the text, which begins at a byte offset in the whole. The end of a piece ends a word.
func (m *Matcher) Add(text string, offset int) {
	for text != "" && m.meter.Work(min(len(text), splitBatch)) {
		done := m.splitter.Split(text)
		if m.tracking && !metered.Grow(m.meter, &m.places, m.splitter.Len()) {
			return
		}
		for i := range m.splitter.Len() {
			if key := m.splitter.Key(i); m.firstBytes[key[0]] {
				for _, term := range m.termsFilledBy(unsafe.String(&key[0], len(key))) {
					if !metered.Grow(m.meter, &m.positions[term], 1) {
						return
					}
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
		if !m.meter.Work(len(terms)) {
			return nil
		}
		return terms
	}
	if !m.meter.Work(len(m.query.terms) * len(key)) {
		return nil
	}
	stemEntry := m.query.language.StemEntry(key)
	for i, t := range m.query.terms {
		if t.matches(key, stemEntry) {
			terms = append(terms, i)
		}
	}
	if m.filled == nil || len(m.filled) >= maxKnownWords {
		m.meter.Shrink(min(m.filledBytes, m.meter.Used()))
		m.filled, m.filledBytes = map[string][]int{}, 0
	}
	// The keys themselves are few and short.
	m.filledBytes += 8 * cap(terms)
	m.meter.Grow(8 * cap(terms))
	m.filled[strings.Clone(key)] = terms
	return terms
}

// Matches reports whether the query matches the text.
func (m *Matcher) Matches() bool {
	if !slices.ContainsFunc(m.positions, func(l []uint32) bool { return len(l) > 0 }) {
		return false
	}
	defer m.unbind(m.meter.Used())
	return m.bind(m.query.Root).Holds(m.whole())
}

func (m *Matcher) whole() Span { return Span{0, m.length} }

func (m *Matcher) bind(n *Node) *Bound {
	positions := func(t *Term) Positions { return PositionList(m.positions[t.number]) }
	return n.bind(m.meter, positions, []Span{m.whole()})
}

// unbind gives back what binding has added to the meter since it counted so many bytes.
func (m *Matcher) unbind(before int) { m.meter.Shrink(m.meter.Used() - before) }

// Len returns the number of words in the text.
func (m *Matcher) Len() uint32 { return m.length }

// Frequencies returns how often each of the query's Phrases occurs in the text.
func (m *Matcher) Frequencies() []uint32 {
	phrases := m.query.Phrases()
	counts := make([]uint32, len(phrases))
	for i, phrase := range phrases {
		before := m.meter.Used()
		counts[i] = m.bind(phrase).Count(m.whole())
		m.unbind(before)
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
		for found := phrase.First(within.Start); found.End <= within.End && m.meter.Work(4) && metered.Grow(m.meter, &marks, 1); found = phrase.First(found.Start + 1) {
			marks = append(marks, Mark{Span{m.places[found.Start].Start, m.places[found.End-1].End}, phrase.node})
		}
	}
	for _, n := range m.query.sought() {
		b := m.bind(n)
		if !m.meter.Work(0) {
			break
		}
		if n.Op == Phrase {
			add(b, m.whole())
			continue
		}
		// A window is the shortest from its start, but any occurrence within the distance of that start counts too.
		for window := b.First(0); window.Start != None && m.meter.Work(len(b.children)); window = b.First(window.Start + 1) {
			for _, phrase := range b.children {
				add(phrase, Span{window.Start, uint32(min(uint64(window.Start)+b.widest(), uint64(m.length)))})
			}
		}
	}
	return marks
}
