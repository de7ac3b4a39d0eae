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

// arena holds the spans of one search. They die together, and the memory serves the next search.
// A spans is built by adding to what begin returns, and then passing it to keep; no other may be begun meanwhile.
type arena struct {
	memory []search.Span
	used   int
}

func (a *arena) begin() spans { return a.memory[a.used:a.used] }

func (a *arena) keep(s spans) spans {
	const least, most = 1 << 10, 1 << 18
	if a.used += len(s); a.used > len(a.memory) {
		// s outgrew the arena and has memory of its own. The earlier spans keep the old one alive.
		a.memory, a.used = make([]search.Span, min(max(2*a.used, least), most)), 0
	}
	return s[:len(s):len(s)]
}

func (a *arena) span(start, end uint32) spans { return a.keep(a.begin().add(start, end)) }

func (a *arena) spansOf(ascending []uint32) spans {
	s := a.begin()
	for _, n := range ascending {
		s = s.add(n, n+1)
	}
	return a.keep(s)
}

func (s spans) count() (n int) {
	for _, span := range s {
		n += int(span.End - span.Start)
	}
	return n
}

func (s spans) members() []uint32 {
	if len(s) == 0 {
		return nil
	}
	members := make([]uint32, 0, s.count())
	for _, span := range s {
		for n := span.Start; n < span.End; n++ {
			members = append(members, n)
		}
	}
	return members
}

func (a *arena) union(s, t spans) spans {
	if len(s) == 0 {
		return t
	}
	if len(t) == 0 {
		return s
	}
	both := a.begin()
	for len(s)+len(t) > 0 {
		if len(s) == 0 || len(t) > 0 && t[0].Start < s[0].Start {
			s, t = t, s
		}
		both, s = both.add(s[0].Start, s[0].End), s[1:]
	}
	return a.keep(both)
}

func (s spans) covers(t spans) bool {
	return len(s) == 1 && len(t) > 0 && s[0].Start <= t[0].Start && t[len(t)-1].End <= s[0].End
}

func (a *arena) intersect(s, t spans) spans {
	if s.covers(t) {
		return t
	}
	if t.covers(s) {
		return s
	}
	common := a.begin()
	for len(s) > 0 && len(t) > 0 {
		if t[0].End < s[0].End {
			s, t = t, s
		}
		if start := max(s[0].Start, t[0].Start); start < s[0].End {
			common = append(common, search.Span{Start: start, End: s[0].End})
		}
		s = s[1:]
	}
	return a.keep(common)
}

func (a *arena) minus(s, t spans) spans {
	if len(t) == 0 {
		return s
	}
	gaps, start := a.begin(), uint32(0)
	for _, span := range t {
		gaps, start = gaps.add(start, span.Start), span.End
	}
	return a.intersect(s, a.keep(gaps.add(start, search.None)))
}

type bitset []uint64

func newBitset(size uint32) bitset { return make(bitset, (uint64(size)+63)/64) }

// emptied returns an empty set of a size, in the memory of b if that is large enough.
func (b *bitset) emptied(size uint32) bitset {
	words := int((uint64(size) + 63) / 64)
	*b = slices.Grow((*b)[:0], words)[:words]
	clear(*b)
	return *b
}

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

func (a *arena) spansOfBits(b bitset) spans {
	s := a.begin()
	for i, word := range b {
		for word != 0 {
			start := bits.TrailingZeros64(word)
			end := start + bits.TrailingZeros64(^(word >> start))
			s = s.add(uint32(64*i+start), uint32(64*i+end))
			word &= word + 1<<start
		}
	}
	return a.keep(s)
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
