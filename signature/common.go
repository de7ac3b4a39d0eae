package signature

import (
	"bytes"
	"math/bits"
	"slices"
)

// An n-gram that most documents have prunes nothing, and a rare string may be made of such n-grams alone. So the
// document layer leaves them out, and where a text has several in a row it signs longer n-grams in their place.

const (
	// A feature is common if more than commonPercent of a segment's values have it, and they are enough to tell.
	commonPercent = 35
	enoughValues  = 16
	maxCounters   = 1 << 22

	// gap parts stretches of normalised text, which has no such byte.
	gap = 0
)

// gramGrowth is how much longer than the index's own n-grams are those of each level.
var gramGrowth = [...]int{0, 2, 5, 11}

// level is the common features among the n-grams of one length. Those of the first level include words and names.
type level struct {
	gram   int
	common []byte
}

func (l level) isCommon(f feature) bool { return commonCode.mayHave(l.common, f) }

// lengthener finds the n-grams of the next level.
type lengthener struct{ found []feature }

// appendCommon appends the stretches of at least some bytes in which every n-gram is common.
func (g *lengthener) appendCommon(dst, stretches []byte, l level, least int) []byte {
	for text := range bytes.SplitSeq(stretches, []byte{gap}) {
		if len(text) < least {
			continue
		}
		start := 0
		end := func(i int) {
			if run := text[start : i+l.gram-1]; len(run) >= least {
				dst = append(append(dst, run...), gap)
			}
			start = i + 1
		}
		g.found = appendGrams(g.found[:0], text, l.gram)
		for i, f := range g.found {
			if !l.isCommon(f) {
				end(i)
			}
		}
		end(len(g.found))
	}
	return dst
}

// grams returns the n-grams of stretches, in memory that the next call reuses.
func (g *lengthener) grams(stretches []byte, n int) []feature {
	g.found = g.found[:0]
	for text := range bytes.SplitSeq(stretches, []byte{gap}) {
		g.found = appendGrams(g.found, text, n)
	}
	return g.found
}

// replaceCommon changes the features of values, and returns the stored form of the levels.
func replaceCommon(values []signedValue, gram int) (stored []byte) {
	if len(values) < enoughValues {
		return nil
	}
	var g lengthener
	var set featureSet
	var l level
	// The features of the present level are those of each value from settled on.
	settled := make([]int, len(values))
	for _, growth := range gramGrowth {
		n := min(gram+growth, longestGram)
		for i := 0; growth > 0 && i < len(values); i++ {
			v := &values[i]
			v.stretches = g.appendCommon(nil, v.stretches, l, n)
			set.reset(len(v.stretches))
			for _, f := range g.grams(v.stretches, n) {
				set.add(f)
			}
			v.features = append(v.features, set.list...)
		}
		signature := commonCode.appendSignature(nil, commonAmong(values, settled))
		stored, l = append(append(stored, byte(n)), signature...), level{n, (&record{rest: signature}).signature()}
		for i := range values {
			v := &values[i]
			settled[i] += len(slices.DeleteFunc(v.features[settled[i]:], l.isCommon))
			v.features = v.features[:settled[i]]
		}
	}
	return stored
}

func commonAmong(values []signedValue, settled []int) []feature {
	total := 0
	for i, v := range values {
		total += len(v.features) - settled[i]
	}
	// Features that share a counter are common together, which costs a little pruning and no correctness.
	counts := make([]uint32, min(maxCounters, 1<<bits.Len(uint(128*(1+total/len(values))))))
	shift := 32 - bits.TrailingZeros(uint(len(counts)))
	for i, v := range values {
		for _, f := range v.features[settled[i]:] {
			counts[f>>shift]++
		}
	}
	var common featureSet
	common.reset(0)
	for i, v := range values {
		for _, f := range v.features[settled[i]:] {
			if 100*int64(counts[f>>shift]) > commonPercent*int64(len(values)) {
				common.add(f)
			}
		}
	}
	return common.list
}

// commonLevels is what a segment says of its common features.
type commonLevels []level

func readCommon(stored []byte) (all commonLevels, sound bool) {
	r := record{rest: stored}
	for len(r.rest) > 0 {
		gram := int(r.rest[0])
		if r.rest = r.rest[1:]; gram < minGram || gram > longestGram || len(all) > 0 && gram < all[len(all)-1].gram {
			return nil, false
		}
		all = append(all, level{gram, r.signature()})
	}
	return all, !r.unsound
}

// rewrite returns the query for the segment's document layer.
func (all commonLevels) rewrite(q *query) *query {
	if q == nil || len(all) == 0 {
		return q
	}
	var g lengthener
	features, stretches := slices.DeleteFunc(slices.Clone(q.features), all[0].isCommon), q.substring
	for i, l := range all[1:] {
		stretches = g.appendCommon(nil, stretches, all[i], l.gram)
		features = append(features, slices.DeleteFunc(g.grams(stretches, l.gram), l.isCommon)...)
	}
	return &query{op: q.op, features: features, children: each(q.children, all.rewrite)}
}
