package textindex

import (
	"cmp"
	"context"
	"slices"

	"github.com/xmldb/xmldb/textindex/search"
)

// LiveSegment is a segment less the documents that have been deleted from it, which ascend.
type LiveSegment struct {
	*Segment
	Deleted []uint32
}

// Ranking scores by BM25 the instances of some fields that match a query. Its statistics count only live
// documents, over all segments, so a score does not depend on how documents are divided among them.
// It is safe to share between goroutines.
type Ranking struct {
	ctx      context.Context
	tree     FieldTree
	scope    FieldSet
	query    *search.Query
	segments []LiveSegment
}

// NewRanking reads nothing yet.
func NewRanking(ctx context.Context, tree FieldTree, scope FieldSet, q *search.Query, segments []LiveSegment) *Ranking {
	return &Ranking{ctx, tree, scope, q, segments}
}

// with runs use on a segment, unless that is empty.
func (k *Ranking) with(segment int, use func(r *run, deleted spans)) error {
	s := k.segments[segment]
	if len(k.scope.list) == 0 {
		return nil
	}
	return s.search(k.ctx, k.tree, func(r *run) { use(r, r.spansOf(s.Deleted)) })
}

// Statistics describes the instances of the scope.
func (k *Ranking) Statistics() (search.Statistics, error) {
	phrases := k.query.Phrases()
	stats := search.Statistics{TextsWith: make([]uint64, len(phrases))}
	for segment := range k.segments {
		err := k.with(segment, func(r *run, deleted spans) {
			r.measure(&stats, k.scope, r.union(deleted, r.absent()))
			for i, phrase := range phrases {
				for _, g := range r.matching(phrase, k.scope, deleted) {
					stats.TextsWith[i] += uint64(g.indexes.count())
				}
			}
		})
		if err != nil {
			return stats, err
		}
	}
	return stats, nil
}

func (r *run) measure(stats *search.Statistics, scope FieldSet, leftOut spans) {
	fields := r.segment.present(scope.list)
	for _, f := range fields {
		c := r.segment.column(f)
		stats.Texts, stats.Words = stats.Texts+uint64(c.count), stats.Words+c.words
	}
	if len(leftOut) == 0 {
		return
	}
	for _, g := range r.inDocuments(leftOut, fields, true) {
		c := r.segment.column(g.field)
		for _, i := range g.indexes.members() {
			stats.Texts, stats.Words = stats.Texts-1, stats.Words-uint64(c.length(i))
		}
	}
}

// matching returns the instances of a scope, outside the deleted documents, whose words match.
func (r *run) matching(query *search.Node, scope FieldSet, deleted spans) selection {
	words := &wordsMatch{unnarrowed: unnarrowed{r, scope}, query: query}
	candidates, exact := words.documents()
	if candidates = r.minus(candidates, deleted); len(candidates) == 0 || exact && words.isDocument() {
		return selection{}.with(Document, candidates)
	}
	r.setCandidates(candidates)
	return words.filter(r.whole(r.segment.present(words.fields())), true)
}

// Hit is an instance that matches.
type Hit struct {
	Segment  int
	Document uint32
	Field    Field
	// Instance counts from 0 among those of the field in the document.
	Instance uint32
	Score    float64
}

// Hits returns the hits of one segment. With a nil scorer, their scores are 0.
func (k *Ranking) Hits(segment int, scorer *search.Scorer) (hits []Hit, err error) {
	err = k.score(segment, scorer, new(topScores), func(h Hit) { hits = append(hits, h) })
	return hits, err
}

// Best returns the hits with the n highest scores, and any that tie with the last of them, best first.
// With perDocument, each document has only its best hit.
func (k *Ranking) Best(n int, perDocument bool, scorer *search.Scorer) (best []Hit, err error) {
	top := &topScores{size: n}
	keep := func(h Hit) {
		if h.Score >= top.floor() {
			top.offer(h.Score)
			best = append(best, h)
		}
	}
	for segment := range k.segments {
		if !perDocument || slices.Equal(k.scope.list, documentSet.list) {
			err = k.score(segment, scorer, top, keep)
		} else {
			var hits []Hit
			err = k.score(segment, scorer, top, func(h Hit) { hits = append(hits, h) })
			slices.SortFunc(hits, func(a, b Hit) int { return cmp.Or(cmp.Compare(a.Document, b.Document), cmp.Compare(b.Score, a.Score)) })
			for _, h := range slices.CompactFunc(hits, func(a, b Hit) bool { return a.Document == b.Document }) {
				keep(h)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	best = slices.DeleteFunc(best, func(h Hit) bool { return h.Score < top.floor() })
	slices.SortStableFunc(best, func(a, b Hit) int { return cmp.Compare(b.Score, a.Score) })
	return best, nil
}

// score emits the hits of a segment, but for those that it sees cannot reach the floor of top.
func (k *Ranking) score(segment int, scorer *search.Scorer, top *topScores, emit func(Hit)) error {
	return k.with(segment, func(r *run, deleted spans) {
		matches := r.matching(k.query.Root, k.scope, deleted)
		if len(matches) == 0 {
			return
		}
		r.setCandidates(r.documentsOf(matches, true))
		spanScorer, documents := r.newSpanScorer(k.query, scorer), &r.segment.column(Document).starts
		for _, g := range matches {
			check(r.ctx.Err())
			c := r.segment.column(g.field)
			starts := c.starts.Cursor()
			for _, i := range g.indexes.members() {
				r.work(8 + 4*len(spanScorer.phrases))
				span := c.span(&starts, i)
				score, reaches := spanScorer.score(span, top.floor())
				if !reaches {
					continue
				}
				hit := Hit{Segment: segment, Document: i, Field: g.field, Score: score}
				if g.field != Document {
					hit.Document = documents.Rank(span.Start+1) - 1
					hit.Instance = i - c.starts.Rank(documents.At(hit.Document))
				}
				emit(hit)
			}
		}
	})
}

// spanScorer counts the weightiest phrases first, and gives up on a span once the rest could not lift it to a floor.
type spanScorer struct {
	scorer      *search.Scorer
	phrases     []*search.Bound
	order       []int
	ceiling     float64
	frequencies []uint32
}

func (r *run) newSpanScorer(q *search.Query, scorer *search.Scorer) *spanScorer {
	s := &spanScorer{scorer: scorer}
	if scorer == nil {
		return s
	}
	for i, phrase := range q.Phrases() {
		s.phrases, s.order = append(s.phrases, r.bindWords(phrase)), append(s.order, i)
		s.ceiling += scorer.Ceiling(i)
	}
	slices.SortFunc(s.order, func(a, b int) int { return cmp.Compare(scorer.Ceiling(b), scorer.Ceiling(a)) })
	s.frequencies = make([]uint32, len(s.phrases))
	return s
}

func (s *spanScorer) score(span search.Span, floor float64) (score float64, reaches bool) {
	if s.scorer == nil {
		return 0, true
	}
	// The bound is summed in another order than the score, so it is given a margin for rounding.
	const margin = 1e-9
	bound, length := s.ceiling*(1+margin), span.End-span.Start
	for _, i := range s.order {
		s.frequencies[i] = s.phrases[i].Count(span)
		if bound += s.scorer.Part(i, s.frequencies[i], length) - s.scorer.Ceiling(i); bound < floor {
			return 0, false
		}
	}
	return s.scorer.Score(s.frequencies, length), true
}

// topScores is a heap of the highest scores so far, the lowest of them first. With size 0 it keeps none.
type topScores struct {
	size   int
	scores []float64
}

// floor is the score that a hit needs to be among the highest.
func (t *topScores) floor() float64 {
	if t.size == 0 || len(t.scores) < t.size {
		return 0
	}
	return t.scores[0]
}

func (t *topScores) offer(score float64) {
	if len(t.scores) < t.size {
		if t.scores = append(t.scores, score); len(t.scores) == t.size {
			slices.Sort(t.scores)
		}
		return
	}
	for at := 0; t.size > 0; {
		child := 2*at + 1
		if child+1 < t.size && t.scores[child+1] < t.scores[child] {
			child++
		}
		if child >= t.size || score <= t.scores[child] {
			t.scores[at] = score
			return
		}
		t.scores[at], at = t.scores[child], child
	}
}
