package xmltype

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/structindex"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/textindex/search"
)

func rankingFunctions() []relation.Function {
	score := relation.Function{
		Name: "score", Result: "DOUBLE", Costly: true, UsesSearches: true, Ranks: true,
		Bind: func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) { return totalScore, nil },
	}
	return append(excerptFunctions(), score)
}

func totalScore(args []relation.Value) (relation.Value, error) {
	total := 0.0
	for _, s := range searchesOf(args) {
		targets, err := s.targets()
		if err != nil {
			return relation.Value{}, err
		}
		for _, t := range targets {
			score, err := s.score(t)
			if err != nil {
				return relation.Value{}, err
			}
			total += score
		}
	}
	return relation.Double(total), nil
}

// score is that of the best node that matches, or 0.
func (s *rowSearch) score(t target) (best float64, err error) {
	if n, ok := s.args[0].Object().(node); ok && n.scoredBy == s.searchCondition {
		return n.score, nil
	}
	k, err := s.ranker(t)
	if err != nil {
		return 0, err
	}
	scorer, err := k.scorer()
	if err != nil {
		return 0, err
	}
	if k.ranking != nil && t.whole && !s.key.IsNull() {
		if segment, ordinal, ok := k.indexes.Locate(s.key.Int()); ok {
			return k.documentScore(segment, ordinal, scorer)
		}
	}
	consider := func(m *search.Matcher) {
		if m.Matches() {
			best = max(best, scorer.Score(m.Frequencies(), m.Len()))
		}
	}
	if s.isOfText(t) {
		err = matchText(s.statement.Context, s.args[0], t.query, false, consider)
		return best, err
	}
	err = s.withNodes(t, func(e evaluation, nodes []xpath.Node) {
		for _, n := range nodes {
			if !e.meter.Work(1) {
				break
			}
			consider(e.match(n, t.query, false))
		}
	})
	return best, err
}

type rankerKey struct {
	query      *search.Query
	population string
}

// ranker scores one search within one population.
type ranker struct {
	ctx    context.Context
	scorer func() (*search.Scorer, error)

	// The rest is set if the population is a set of fields of an index.
	ranking   *textindex.Ranking
	indexes   *relation.ColumnIndexes
	indexName string
	paths     *structindex.Paths
	scope     textindex.FieldSet
	segments  int

	mu sync.Mutex
	// scores holds, by segment and ordinal, the scores of the documents that are known; scored marks the segments where all are.
	scores []map[uint32]float64
	scored []bool
}

var errNoPopulation = errors.New("score() compares a match with all the others of its kind, so the search must be " +
	"on a table's column, or on nodes that a constant XPath selects in one, as in contains(doc, 'word', '//title')")

func (c *searchCondition) ranker(t target) (*ranker, error) {
	return c.rankers.get(c.statement.Context, rankerKey{t.query, t.population}, func(*budget.Meter) (*ranker, error) {
		from, err := c.sourceOf(c.subject)
		if err != nil {
			return nil, err
		}
		column := from.column
		if column == nil || t.population == "" {
			return &ranker{scorer: func() (*search.Scorer, error) { return nil, errNoPopulation }}, nil
		}
		population, err := c.compile(t.population)
		if err != nil {
			return nil, err
		}
		k := &ranker{ctx: c.statement.Context}
		if err := k.useIndex(c.statement, column, population, t); err != nil {
			return nil, err
		}
		k.scorer = sync.OnceValues(func() (*search.Scorer, error) {
			if k.ranking == nil {
				stats, err := c.countByReading(column, population, t)
				return search.NewScorer(stats), err
			}
			stats, err := k.ranking.Statistics()
			return search.NewScorer(stats), named(err)
		})
		return k, nil
	})
}

// indexOf returns a column's text index with its segments, or nil.
func indexOf(indexes *relation.ColumnIndexes) (x *index, name string, segments []textindex.LiveSegment) {
	for _, view := range indexes.Views {
		if x, ok := view.Index.(*index); ok {
			for _, live := range view.Segments {
				segments = append(segments, textindex.LiveSegment{Segment: live.Segment.(segment).Segment, Deleted: live.Deleted})
			}
			return x, view.Name, segments
		}
	}
	return nil, "", nil
}

func (k *ranker) useIndex(s *relation.Statement, column *relation.StoredColumn, population *xpath.Expr, t target) (err error) {
	if k.indexes, err = column.Indexes(); err != nil {
		return err
	}
	x, name, segments := indexOf(k.indexes)
	if x == nil || x.plainText && !isPlainText(column, population) {
		return nil
	}
	var ok bool
	k.indexName, k.paths, k.segments = name, x.structure.Paths(), len(segments)
	if k.scope, ok = k.paths.Scope(population.Syntax(), x.environment()); ok {
		k.ranking = textindex.NewRanking(s.Context, k.paths.Tree(), k.scope, t.query, segments)
		k.scores, k.scored = make([]map[uint32]float64, len(segments)), make([]bool, len(segments))
	}
	return nil
}

func isPlainText(column *relation.StoredColumn, population *xpath.Expr) bool {
	return column.Table.Columns[column.Column].Type.Name() != typeName && population.String() == contextNode.String()
}

// countByReading gathers from the values themselves what an index would say of the population.
func (c *searchCondition) countByReading(column *relation.StoredColumn, population *xpath.Expr, t target) (search.Statistics, error) {
	stats := search.Statistics{TextsWith: make([]uint64, len(t.query.Phrases()))}
	count := func(m *search.Matcher) {
		stats.Texts, stats.Words = stats.Texts+1, stats.Words+uint64(m.Len())
		for i, frequency := range m.Frequencies() {
			stats.TextsWith[i] += uint64(min(frequency, 1))
		}
	}
	call := &pathCall{statement: c.statement, expr: population, compiled: c.compiled}
	plainText := isPlainText(column, population)
	for v, err := range column.Values() {
		if err = cmp.Or(err, c.statement.Context.Err()); err == nil && !v.IsNull() && plainText {
			err = matchText(c.statement.Context, v, t.query, false, count)
		} else if err == nil {
			_, err = call.run([]relation.Value{v}, func(e evaluation) (relation.Value, error) {
				return relation.Value{}, e.eachNode(func(n xpath.Node) error {
					count(e.match(n, t.query, false))
					return nil
				})
			})
		}
		if err != nil {
			return stats, err
		}
	}
	return stats, nil
}

func (k *ranker) documentScore(segment int, ordinal uint32, scorer *search.Scorer) (float64, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if _, known := k.scores[segment][ordinal]; !known && !k.scored[segment] {
		hits, err := k.ranking.Hits(segment, scorer)
		if err != nil {
			return 0, named(err)
		}
		k.remember(hits)
		k.scored[segment] = true
	}
	return k.scores[segment][ordinal], nil
}

func (k *ranker) remember(hits []textindex.Hit) {
	for _, h := range hits {
		if k.scores[h.Segment] == nil {
			k.scores[h.Segment] = map[uint32]float64{}
		}
		k.scores[h.Segment][h.Document] = max(k.scores[h.Segment][h.Document], h.Score)
	}
}

// find returns the hits that are wanted, by the keys of their rows.
func (k *ranker) find(want relation.Wanted, perDocument bool) (byKey map[int64][]textindex.Hit, err error) {
	var scorer *search.Scorer
	if want.Scores {
		if scorer, err = k.scorer(); err != nil {
			return nil, err
		}
	}
	var hits []textindex.Hit
	if want.Best > 0 {
		hits, err = k.ranking.Best(want.Best, perDocument, scorer)
	}
	for segment := 0; segment < k.segments && want.Best == 0 && err == nil; segment++ {
		var more []textindex.Hit
		more, err = k.ranking.Hits(segment, scorer)
		if err == nil {
			// They are kept by row until the statement ends.
			const hitBytes = 128
			err = budget.From(budget.Exempt(k.ctx)).Reserve(int64(len(more))*hitBytes, "a search")
		}
		hits = append(hits, more...)
	}
	if err != nil {
		return nil, named(err)
	}
	keyOf := func(h textindex.Hit) int64 {
		key, _ := k.indexes.Key(h.Segment, h.Document)
		return key
	}
	if want.FirstTies && want.Best > 0 && len(hits) > want.Best {
		slices.SortFunc(hits, func(a, b textindex.Hit) int {
			return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(keyOf(a), keyOf(b)))
		})
		// Ties within one row stay, as their order is that of the nodes.
		end := want.Best
		for end < len(hits) && keyOf(hits[end]) == keyOf(hits[end-1]) {
			end++
		}
		hits = hits[:end]
	}
	if perDocument {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.remember(hits)
	}
	byKey = map[int64][]textindex.Hit{}
	for _, h := range hits {
		byKey[keyOf(h)] = append(byKey[keyOf(h)], h)
	}
	return byKey, nil
}
