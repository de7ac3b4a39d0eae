package search

import (
	"math"
	"slices"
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
	b := &Bound{node: n, asked: None, excludes: n.Op == Without}
	for _, child := range n.Children {
		bound := child.Bind(positions, within)
		b.children, b.excludes = append(b.children, bound), b.excludes || bound.excludes
	}
	switch n.Op {
	case Phrase:
		b.length = uint32(len(n.Terms))
		b.starts = phraseStarts(n.Terms, positions, within)
	case Near:
		b.findNear(within)
	}
	return b
}

func phraseStarts(terms []*Term, positions func(*Term) Positions, within []Span) Positions {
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
	var starts PositionList
	start, length := uint32(0), uint64(len(terms))
	for _, span := range within {
	candidates:
		for start = max(start, span.Start); uint64(start)+length <= uint64(span.End); {
			for i, p := range places {
				found := p.Seek(start + p.offset)
				if found == None {
					return starts
				}
				if found -= p.offset; found != start {
					if start = found; i > 0 || uint64(start)+length > uint64(span.End) {
						continue candidates
					}
				}
			}
			starts = append(starts, start)
			start++
		}
	}
	return starts
}

// findNear lists, for each position at which one of the phrases starts, the shortest window that has them all,
// if that is short enough.
func (b *Bound) findNear(within []Span) {
	widest := b.widest()
	var starts PositionList
	for _, span := range within {
		for from := span.Start; ; {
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
			starts, b.ends = append(starts, window.Start), append(b.ends, window.End)
			from = window.Start + 1
		}
	}
	b.starts = starts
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
