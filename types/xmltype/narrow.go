package xmltype

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex"
)

// narrow has the index find the best documents for a search, or the nodes of an xml_nodes that match it.
func (c *searchCondition) narrow(want relation.Wanted) (*relation.Narrowing, error) {
	if _, searches := xmlcall.Dialects[c.function]; !searches || c.fixed == nil {
		return nil, nil
	}
	t, ofNodes := c.fixed[0], c.subject.Origin != nil
	if ofNodes && (t.nodes != nil || !isOfStoredNodes(c.subject.Origin)) || !ofNodes && (!t.whole || want.Best == 0) {
		return nil, nil
	}
	k, err := c.ranker(t)
	if err != nil || k.ranking == nil {
		return nil, err
	}
	from, err := c.sourceOf(c.subject)
	if err != nil {
		return nil, err
	}
	// Predicates may turn any of the best nodes away.
	filtered := hasPredicates(from.path)
	if filtered {
		want.Best = 0
	}
	found := sync.OnceValues(func() (map[int64][]textindex.Hit, error) { return k.find(want, !ofNodes) })
	narrowing := &relation.Narrowing{
		Index: k.indexName,
		Explain: func() []string {
			lines := k.paths.Explain(textindex.Has{Direction: textindex.DescendantOrSelf, Fields: k.scope, Where: textindex.Words{Query: t.query}})
			if want.Best > 0 {
				lines = append(lines, fmt.Sprintf("the best %d by BM25", want.Best))
			}
			return lines
		},
		Keys: func() ([]int64, error) {
			byKey, err := found()
			return slices.Sorted(maps.Keys(byKey)), err
		},
	}
	if !ofNodes {
		return narrowing, nil
	}
	call := newPathCall(c.statement, nodesName, nodesLayout, len(c.subject.Origin.Args))
	narrowing.Rows = func(key int64, args []relation.Value, used []bool) iter.Seq2[[]relation.Value, error] {
		var scores map[xpath.Node]float64
		pick := func(e evaluation) (nodes []xpath.Node, err error) {
			byKey, err := found()
			if err == nil {
				scores, err = k.locate(e, byKey[key])
			}
			if !filtered || err != nil {
				return slices.Sorted(maps.Keys(scores)), err
			}
			nodes, err = e.selected()
			return slices.DeleteFunc(nodes, func(n xpath.Node) bool { _, isHit := scores[n]; return !isHit }), err
		}
		return call.rows(args, pick, func(e evaluation) rowMaker {
			makeRow := nodeRows(e, call.names, used)
			return func(i int, n xpath.Node) ([]relation.Value, error) {
				row, err := makeRow(i, n)
				if want.Scores && err == nil {
					row[0] = relation.ObjectValue(node{e.start.document, n, scores[n], c})
				}
				return row, err
			}
		})
	}
	return narrowing, nil
}

// locate finds the nodes of a document's hits, which takes its structure alone.
func (k *ranker) locate(e evaluation, hits []textindex.Hit) (map[xpath.Node]float64, error) {
	fields := make([]textindex.Field, len(hits))
	for i, h := range hits {
		fields[i] = h.Field
	}
	slices.Sort(fields)
	scores, instances := make(map[xpath.Node]float64, len(hits)), k.paths.LocateAll(&e.tree, textindex.NewFieldSet(slices.Compact(fields)))
	for _, h := range hits {
		if int(h.Instance) >= len(instances[h.Field]) {
			return nil, fmt.Errorf("%w: index %s names a node at %s that its document lacks; reindex the table",
				relation.ErrCorrupt, k.indexName, k.paths.String(h.Field))
		}
		scores[instances[h.Field][h.Instance]] = h.Score
	}
	return scores, nil
}

// Respell returns a search query with each word that a column does not have replaced by the nearest that it has.
// A column without an index gives the query back as it is.
func Respell(ctx context.Context, column *relation.StoredColumn, query string) (string, error) {
	indexes, err := column.Indexes()
	if err != nil {
		return "", err
	}
	x, _, segments := indexOf(indexes)
	if x == nil {
		return query, nil
	}
	respelled, err := textindex.Respell(ctx, query, x.column.language, x.structure.Paths().Tree(), segments)
	return respelled, named(err)
}
