package corpus

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// Scopes ranks the names of the elements below the root that at least half the documents have, by the words that they
// hold, and returns those at the given ranks, from 1. Ranks past the last are left out.
func (t *Text) Scopes(ranks ...int) (scopes []string) {
	words, documents := make([]int, len(t.names)), make([]int, len(t.names))
	for _, d := range t.Documents {
		end := make([]int32, len(t.names))
		for _, e := range d.elements[1:] {
			if e.from >= end[e.name] && e.to > e.from {
				if end[e.name] == 0 {
					documents[e.name]++
				}
				words[e.name] += int(e.to - e.from)
				end[e.name] = e.to
			}
		}
	}
	var ranked []int
	for name, spelling := range t.names {
		if 2*documents[name] >= len(t.Documents) && !strings.Contains(spelling, ":") {
			ranked = append(ranked, name)
		}
	}
	slices.SortStableFunc(ranked, func(a, b int) int { return words[b] - words[a] })
	for _, rank := range ranks {
		if rank <= len(ranked) {
			scopes = append(scopes, t.names[ranked[rank-1]])
		}
	}
	return scopes
}

// Pick returns up to n plain words, of those that occur in scope and that accept lets pass, whose share of the documents
// is nearest to the given one. A hash settles ties. accept may be nil.
func (t *Text) Pick(n int, share float64, scope string, accept func(word string) bool) (words []Word) {
	for w, documents := range t.countDocuments(t.within(scope)) {
		if documents > 0 && IsPlain(t.spellings[w], 4) && (accept == nil || accept(t.spellings[w])) {
			words = append(words, Word(w))
		}
	}
	distance := func(w Word) float64 { return math.Abs(float64(t.frequency[w]) - share*float64(len(t.Documents))) }
	slices.SortFunc(words, func(a, b Word) int {
		if order := cmp.Compare(distance(a), distance(b)); order != 0 {
			return order
		}
		return cmp.Compare(hash(t.spellings[a]), hash(t.spellings[b]))
	})
	return words[:min(n, len(words))]
}

// Follower returns the other plain word that most often comes next after w in scope.
func (t *Text) Follower(w Word, scope string) (follower Word, found bool) {
	counts, passages := map[Word]int{}, t.within(scope)
	for _, d := range t.Documents {
		for _, passage := range passages(d) {
			for i := 1; i < len(passage); i++ {
				if next := passage[i]; passage[i-1] == w && next != w && IsPlain(t.spellings[next], 2) {
					if counts[next]++; !found || counts[next] > counts[follower] {
						follower, found = next, true
					}
				}
			}
		}
	}
	return follower, found
}
