package textindex

import (
	"cmp"
	"context"

	"github.com/xmldb/xmldb/textindex/search"
)

// Respell returns a query with each word that no live document has replaced by the nearest that one has.
// Of equally near words it takes the commonest.
func Respell(ctx context.Context, text string, language *search.Language, tree FieldTree, segments []LiveSegment) (respelled string, err error) {
	k := &Ranking{ctx: ctx, tree: tree, scope: documentSet, segments: segments}
	each := func(use func(r *run, deleted spans)) {
		for segment := 0; segment < len(segments) && err == nil; segment++ {
			err = k.with(segment, use)
		}
	}
	documentsWith := func(r *run, deleted spans, t *search.Term) int {
		return r.matching(&search.Node{Op: search.Phrase, Terms: []*search.Term{t}}, documentSet, deleted).of(Document).count()
	}
	respelled, stopped := search.RespellContext(ctx, text, language, func(word *search.Term, near []*search.Term) (best string) {
		if err != nil {
			return ""
		}
		found := 0
		each(func(r *run, deleted spans) { found += documentsWith(r, deleted, word) })
		for ; found == 0 && len(near) > 0; near = near[1:] {
			counts := map[string]int{}
			each(func(r *run, deleted spans) {
				r.segment.words.walk(r, near[0].Automaton, []byte(search.PatternStart), nil, func(key []byte, _ uint64) {
					counts[search.WordOf(string(key))] += documentsWith(r, deleted, &search.Term{Keys: []string{string(key)}})
				})
			})
			for candidate, count := range counts {
				if count > found || count == found && candidate < best {
					best, found = candidate, count
				}
			}
		}
		return best
	})
	return respelled, cmp.Or(err, stopped)
}
