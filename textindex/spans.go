package textindex

import (
	"math/bits"
	"slices"

	"github.com/xmldb/xmldb/textindex/search"
)

// spans is a set of integers as ascending runs that do not touch. A spans is not changed once it is built.
type spans []search.Span

// add appends a run that starts no earlier than the last one.
func (s spans) add(start, end uint32) spans {
	if n := len(s); n > 0 && s[n-1].End >= start {
		s[n-1].End = max(s[n-1].End, end)
		return s
	}
	if start >= end {
		return s
	}
	return append(s, search.Span{Start: start, End: end})
}

func spansOf(ascending []uint32) spans {
	var s spans
	for _, n := range ascending {
		s = s.add(n, n+1)
	}
	return s
}

func (s spans) count() (n int) {
	for _, span := range s {
		n += int(span.End - span.Start)
	}
	return n
}

func (s spans) members() []uint32 {
	members := make([]uint32, 0, s.count())
	for _, span := range s {
		for n := span.Start; n < span.End; n++ {
			members = append(members, n)
		}
	}
	return members
}

func (s spans) union(t spans) spans {
	if len(s) == 0 {
		return t
	}
	if len(t) == 0 {
		return s
	}
	both := make(spans, 0, len(s)+len(t))
	for len(s)+len(t) > 0 {
		if len(s) == 0 || len(t) > 0 && t[0].Start < s[0].Start {
			s, t = t, s
		}
		both, s = both.add(s[0].Start, s[0].End), s[1:]
	}
	return both
}

func (s spans) intersect(t spans) spans {
	var common spans
	for len(s) > 0 && len(t) > 0 {
		if t[0].End < s[0].End {
			s, t = t, s
		}
		if start := max(s[0].Start, t[0].Start); start < s[0].End {
			common = append(common, search.Span{Start: start, End: s[0].End})
		}
		s = s[1:]
	}
	return common
}

func (s spans) minus(t spans) spans {
	if len(t) == 0 {
		return s
	}
	gaps, start := make(spans, 0, len(t)+1), uint32(0)
	for _, span := range t {
		gaps, start = gaps.add(start, span.Start), span.End
	}
	return s.intersect(gaps.add(start, search.None))
}

type bitset []uint64

func newBitset(size uint32) bitset { return make(bitset, (uint64(size)+63)/64) }

func (b bitset) set(n uint32) { b[n/64] |= 1 << (n % 64) }

func (b bitset) has(n uint32) bool { return b[n/64]>>(n%64)&1 != 0 }

func (b bitset) appendMembers(dst []uint32) []uint32 {
	for i, word := range b {
		for ; word != 0; word &= word - 1 {
			dst = append(dst, uint32(64*i+bits.TrailingZeros64(word)))
		}
	}
	return dst
}

func (b bitset) spans() spans {
	var s spans
	for i, word := range b {
		for word != 0 {
			start := bits.TrailingZeros64(word)
			end := start + bits.TrailingZeros64(^(word >> start))
			s = s.add(uint32(64*i+start), uint32(64*i+end))
			word &= word + 1<<start
		}
	}
	return s
}

// sortedSet sorts numbers, which are below universe, in place and drops repeats.
func sortedSet(numbers []uint32, universe uint32) []uint32 {
	const bitsPerComparison = 1024
	if len(numbers) < int(universe/bitsPerComparison) {
		slices.Sort(numbers)
		return slices.Compact(numbers)
	}
	set := newBitset(universe)
	for _, n := range numbers {
		set.set(n)
	}
	return set.appendMembers(numbers[:0])
}

// selection is a set of instances: for each field that has some, in ascending order, their indexes.
type selection []group

type group struct {
	field   Field
	indexes spans
}

func (s selection) with(f Field, indexes spans) selection {
	if len(indexes) == 0 {
		return s
	}
	return append(s, group{f, indexes})
}

func (s selection) find(f Field) (int, bool) {
	return slices.BinarySearchFunc(s, f, func(g group, f Field) int { return int(g.field) - int(f) })
}

func (s selection) of(f Field) spans {
	if i, ok := s.find(f); ok {
		return s[i].indexes
	}
	return nil
}

// filter replaces the indexes of each group by some of them.
func (s selection) filter(keep func(group) spans) selection {
	var kept selection
	for _, g := range s {
		kept = kept.with(g.field, keep(g))
	}
	return kept
}

func (s selection) minus(t selection) selection {
	return s.filter(func(g group) spans { return g.indexes.minus(t.of(g.field)) })
}

func (s selection) intersect(t selection) selection {
	return s.filter(func(g group) spans { return g.indexes.intersect(t.of(g.field)) })
}
