package signature

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/xmldb/xmldb/relation"
)

// searcher tests a query on one segment.
type searcher struct {
	*segment
	deleted []uint32
	query   *query

	// err is the first failure to read a slice.
	err    error
	layers layers
	found  []uint32
	tally
}

func (s *searcher) search(statement *relation.Statement) error {
	directory, err := s.read(s.Directory, s.End-s.Directory)
	if err != nil {
		return err
	}
	stored, err := s.read(1, s.CommonBytes)
	if err != nil {
		return err
	}
	common, sound := readCommon(stored)
	if !sound {
		return s.damage("its common features are unsound")
	}
	s.left[0] = int(s.Ordinals) - len(s.deleted)
	uncommon := common.rewrite(s.query)
	for ; len(directory) >= blockEntrySize; directory = directory[blockEntrySize:] {
		b := blockOf(directory)
		if b.values > blockValues || b.width > 8*s.End {
			return s.damage("its directory is unsound")
		}
		lanes := s.lanesWith(uncommon, b, 1<<b.values-1)
		if s.err == nil && lanes != 0 && statement != nil && statement.Context != nil {
			s.err = statement.Context.Err()
		}
		for ; lanes != 0 && s.err == nil; lanes &= lanes - 1 {
			s.err = s.descend(b, uint64(bits.TrailingZeros64(lanes)))
		}
		if s.err != nil {
			return s.err
		}
	}
	return nil
}

// lanesWith returns those of some values of a block, a bit for each, whose document signatures match q.
func (s *searcher) lanesWith(q *query, b block, lanes uint64) uint64 {
	if q == nil {
		return lanes
	}
	if q.op == anyOf {
		var matched uint64
		for _, child := range q.children {
			matched |= s.lanesWith(child, b, lanes&^matched)
		}
		return matched
	}
	for _, f := range q.features {
		for i := 0; i < documentCode.ones && lanes != 0; i++ {
			// More always follows the slices, so eight bytes are there to read.
			bit := f.place(i, b.width) * uint64(b.values)
			slice, err := s.read(b.start+bit/8, 8)
			if err != nil {
				s.err = err
				return 0
			}
			lanes &= binary.LittleEndian.Uint64(slice) >> (bit % 8)
		}
	}
	for _, child := range q.children {
		lanes = s.lanesWith(child, b, lanes)
	}
	return lanes
}

// descend tests the lower layers of a value whose document signature matches.
func (s *searcher) descend(b block, lane uint64) error {
	data, err := s.read(b.ordinalsAt()+4*lane, 4)
	if err != nil {
		return err
	}
	ordinal := binary.LittleEndian.Uint32(data)
	if _, gone := slices.BinarySearch(s.deleted, ordinal); gone {
		return nil
	}
	if data = nil; b.layered {
		if data, err = s.read(b.boundsAt()+8*lane, 16); err == nil {
			start := binary.LittleEndian.Uint64(data)
			data, err = s.read(start, binary.LittleEndian.Uint64(data[8:])-start)
		}
	}
	l := &s.layers
	if err != nil {
		return err
	} else if !l.decode(data) {
		return s.damage("the layers of a value are unsound")
	}
	fragments := max(1, len(l.fragments))
	s.left[1], s.fragments = s.left[1]+1, s.fragments+fragments
	for i, pieces := range [...][]storedPiece{l.subtrees, l.fragments} {
		if len(pieces) > 0 && !l.match(s.query, pieces) {
			return nil
		}
		s.left[2+i]++
	}
	s.found, s.fragmentsLeft = append(s.found, ordinal), s.fragmentsLeft+fragments
	return nil
}

// layers is the subtrees and the fragments of one value, each in document order.
type layers struct {
	subtrees, fragments []storedPiece
	// whole is the layer being tested, and known holds the answers for it that depend on no context.
	whole []storedPiece
	known map[*query]bool
}

// storedPiece is a subtree or a fragment.
type storedPiece struct {
	names []byte
	// subtree is the content of the piece or of the subtree that it is part of. fragment is nil for a subtree.
	subtree, fragment []byte
}

func (l *layers) decode(data []byte) (sound bool) {
	l.subtrees, l.fragments = l.subtrees[:0], l.fragments[:0]
	r := record{rest: data}
	for len(r.rest) > 0 {
		subtree := storedPiece{names: r.signature(), subtree: r.signature()}
		l.subtrees = append(l.subtrees, subtree)
		for range r.count() {
			l.fragments = append(l.fragments, storedPiece{r.signature(), subtree.subtree, r.signature()})
		}
	}
	return !r.unsound
}

func (l *layers) match(q *query, pieces []storedPiece) bool {
	if l.whole = pieces; l.known == nil {
		l.known = map[*query]bool{}
	}
	clear(l.known)
	return l.holds(q, pieces)
}

// holds reports whether q may hold within a stretch of pieces.
func (l *layers) holds(q *query, stretch []storedPiece) bool {
	if q == nil {
		return true
	}
	switch q.op {
	case together:
		return slices.ContainsFunc(stretch, func(p storedPiece) bool { return p.mayHave(q.features) })
	case allOf:
		return !slices.ContainsFunc(q.children, func(child *query) bool { return !l.holds(child, stretch) })
	case anyOf:
		return slices.ContainsFunc(q.children, func(child *query) bool { return l.holds(child, stretch) })
	case anywhere:
		if _, ok := l.known[q]; !ok {
			l.known[q] = l.holds(q.children[0], l.whole)
		}
		return l.known[q]
	}
	// An element lies in a piece that has its name, and in the next ones that an element of that name enters.
	name, entering := q.features[0], q.features[0].entering()
	for first, end := 0, 1; first < len(stretch); first, end = end, end+1 {
		if !nameCode.mayHave(stretch[first].names, name) {
			continue
		}
		for end < len(stretch) && nameCode.mayHave(stretch[end].names, entering) && nameCode.mayHave(stretch[end].names, name) {
			end++
		}
		if l.holds(q.children[0], stretch[first:end]) {
			return true
		}
	}
	return false
}

func (p storedPiece) mayHave(features []feature) bool {
	for _, f := range features {
		if subtreeLayer.keeps(f) && !subtreeLayer.mayHave(p.subtree, f) ||
			p.fragment != nil && fragmentLayer.keeps(f) && !fragmentLayer.mayHave(p.fragment, f) {
			return false
		}
	}
	return true
}
