package search

import (
	"context"
	"math"
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// None is the position past every word.
const None = math.MaxUint32

// Span is the positions from Start up to End.
type Span struct{ Start, End uint32 }

// Positions are the places of a term's words in a text, or in many texts laid end to end.
type Positions interface {
	Len() int
	// Seek returns the first position that is at least from, or None.
	Seek(from uint32) uint32
	// Rank returns the number of positions below one.
	Rank(position uint32) uint32
}

// PositionList is Positions that ascend in a slice.
type PositionList []uint32

// Len implements Positions.
func (l PositionList) Len() int { return len(l) }

// Seek implements Positions.
func (l PositionList) Seek(from uint32) uint32 {
	if i, _ := slices.BinarySearch(l, from); i < len(l) {
		return l[i]
	}
	return None
}

// Rank implements Positions.
func (l PositionList) Rank(position uint32) uint32 {
	i, _ := slices.BinarySearch(l, position)
	return uint32(i)
}

// Bound is a query, or a part of one, joined to the positions of its terms.
type Bound struct {
	node     *Node
	children []*Bound
	excludes bool
	size     int
	// The matches of a Phrase or Near start at starts. They end a fixed length later, or else at ends.
	starts Positions
	length uint32
	ends   []uint32
	// found is the first match from the position asked on, and so from any position up to its own start.
	asked uint32
	found Span
}

// Bind joins n to positions. The result answers only for spans that lie in one of within, which ascend.
func (n *Node) Bind(positions func(*Term) Positions, within []Span) *Bound {
	return n.bind(nil, positions, within)
}

// BindContext is Bind, but stops with the error of ctx when that ends.
func (n *Node) BindContext(ctx context.Context, positions func(*Term) Positions, within []Span) (*Bound, error) {
	m := budget.MeterOf(ctx)
	return n.bind(m, positions, within), m.Err()
}

func (n *Node) bind(m *budget.Meter, positions func(*Term) Positions, within []Span) *Bound {
	if !m.Work(16 + len(n.Terms)) {
		return &Bound{node: &Node{Op: Phrase}, asked: None, starts: PositionList(nil), length: 1}
	}
	b := &Bound{node: n, asked: None, excludes: n.Op == Without}
	for _, child := range n.Children {
		bound := child.bind(m, positions, within)
		b.children, b.excludes = append(b.children, bound), b.excludes || bound.excludes
		b.size += bound.Size()
	}
	switch n.Op {
	case Phrase:
		b.length = uint32(len(n.Terms))
		b.starts = phraseStarts(m, n.Terms, positions, within)
	case Near:
		b.findNear(m, within)
	}
	return b
}

// Size returns the number of parts, which bounds the work of Reach and of Holds.
func (b *Bound) Size() int { return 1 + b.size }

func phraseStarts(m *budget.Meter, terms []*Term, positions func(*Term) Positions, within []Span) Positions {
	if len(terms) == 1 {
		return positions(terms[0])
	}
	type place struct {
		Positions
		offset uint32
	}
	places := make([]place, len(terms))
	for i, t := range terms {
		places[i] = place{positions(t), uint32(i)}
	}
	slices.SortStableFunc(places, func(a, b place) int { return a.Len() - b.Len() })
	var starts []uint32
	start, length := uint32(0), uint64(len(terms))
	for _, span := range within {
	candidates:
		for start = max(start, span.Start); uint64(start)+length <= uint64(span.End); {
			for i, p := range places {
				found := p.Seek(start + p.offset)
				if found == None || !m.Work(4) {
					return PositionList(starts)
				}
				if found -= p.offset; found != start {
					if start = found; i > 0 || uint64(start)+length > uint64(span.End) {
						continue candidates
					}
				}
			}
			if metered.Grow(m, &starts, 1) {
				starts = append(starts, start)
			}
			start++
		}
	}
	return PositionList(starts)
}

// findNear lists, for each position at which one of the phrases starts, the shortest window that has them all,
// if that is short enough.
func (b *Bound) findNear(m *budget.Meter, within []Span) {
	widest := b.widest()
	var starts []uint32
	for _, span := range within {
		for from := span.Start; m.Work(4 * len(b.children)); {
			window := Span{Start: None}
			for _, phrase := range b.children {
				match := phrase.First(from)
				window = Span{min(window.Start, match.Start), max(window.End, match.End)}
			}
			if window.End > span.End {
				break
			}
			if uint64(window.End-window.Start) > widest {
				from = window.End - uint32(widest)
				continue
			}
			if metered.Grow(m, &starts, 1) && metered.Grow(m, &b.ends, 1) {
				starts, b.ends = append(starts, window.Start), append(b.ends, window.End)
			}
			from = window.Start + 1
		}
	}
	b.starts = PositionList(starts)
}

// widest is the most words that a match of a Near can cover.
func (b *Bound) widest() uint64 {
	words := uint64(b.node.Distance)
	for _, phrase := range b.children {
		words += uint64(phrase.length)
	}
	return words
}

// First returns the first match of a Phrase or Near that starts at from or later; past the last, both its ends are None.
func (b *Bound) First(from uint32) Span {
	if from < b.asked || from > b.found.Start {
		b.asked, b.found = from, Span{None, None}
		if b.ends != nil {
			starts := b.starts.(PositionList)
			if i, _ := slices.BinarySearch(starts, from); i < len(starts) {
				b.found = Span{starts[i], b.ends[i]}
			}
		} else if start := b.starts.Seek(from); start != None {
			b.found = Span{start, start + b.length}
		}
	}
	return b.found
}

// Reach returns the position up to which a span that starts at from or later must reach for the query to hold in it,
// or None if it holds in none.
func (b *Bound) Reach(from uint32) uint32 {
	switch b.node.Op {
	case And:
		reach := uint32(0)
		for _, child := range b.children {
			reach = max(reach, child.Reach(from))
		}
		return reach
	case Or:
		reach := uint32(None)
		for _, child := range b.children {
			reach = min(reach, child.Reach(from))
		}
		return reach
	case Without:
		return b.children[0].Reach(from)
	}
	return b.First(from).End
}

// Holds reports whether the query matches the words of a span.
func (b *Bound) Holds(s Span) bool {
	if !b.excludes {
		return b.Reach(s.Start) <= s.End
	}
	holds := func(child *Bound) bool { return child.Holds(s) }
	switch b.node.Op {
	case And:
		return !slices.ContainsFunc(b.children, func(child *Bound) bool { return !child.Holds(s) })
	case Or:
		return slices.ContainsFunc(b.children, holds)
	}
	return holds(b.children[0]) && !slices.ContainsFunc(b.children[1:], holds)
}

// Count returns how often a Phrase occurs in a span.
func (b *Bound) Count(s Span) uint32 {
	if b.First(s.Start).End > s.End {
		return 0
	}
	return b.starts.Rank(s.End-b.length+1) - b.starts.Rank(s.Start)
}
