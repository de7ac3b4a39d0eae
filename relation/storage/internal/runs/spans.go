package runs

import (
	"bytes"
	"slices"
	"sort"
)

// Span is the keys from Start up to, but not including, End.
type Span struct{ Start, End []byte }

// spans ascend, and do not touch. They are never changed in place.
type spans []Span

// firstEndingAfter returns the place of the span that holds key, or else of the next.
func (s spans) firstEndingAfter(key []byte) int {
	return sort.Search(len(s), func(i int) bool { return bytes.Compare(s[i].End, key) > 0 })
}

func (s spans) holding(key []byte) (Span, bool) {
	if len(s) > 0 {
		if i := s.firstEndingAfter(key); i < len(s) && bytes.Compare(s[i].Start, key) <= 0 {
			return s[i], true
		}
	}
	return Span{}, false
}

func (s spans) union(other spans) spans {
	if len(other) == 0 {
		return s
	}
	all := slices.Concat(s, other)
	slices.SortFunc(all, func(a, b Span) int { return bytes.Compare(a.Start, b.Start) })
	joined := all[:1]
	for _, span := range all[1:] {
		if last := &joined[len(joined)-1]; bytes.Compare(span.Start, last.End) > 0 {
			joined = append(joined, span)
		} else if bytes.Compare(span.End, last.End) > 0 {
			last.End = span.End
		}
	}
	return joined
}
