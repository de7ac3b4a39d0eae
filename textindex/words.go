package textindex

import (
	"slices"

	"github.com/xmldb/xmldb/textindex/search"
)

// wordsMatch holds for the instances whose words match a search query.
type wordsMatch struct {
	unnarrowed
	query *search.Node
	bound *search.Bound
}

func (w *wordsMatch) decided() bool { return true }

func (w *wordsMatch) cost() int { return w.costOf(w.query) }

func (w *wordsMatch) costOf(n *search.Node) int {
	if n.Op == search.Or {
		sum := 0
		for _, child := range n.Children {
			sum = min(sum+w.costOf(child), costly)
		}
		return sum
	}
	least := costly
	for _, t := range n.Terms {
		least = min(least, w.lookUp(t).count)
	}
	for _, child := range required(n) {
		least = min(least, w.costOf(child))
	}
	return least
}

// required returns the children that must all hold for a node other than Or to hold.
func required(n *search.Node) []*search.Node {
	if n.Op == search.Without {
		return n.Children[:1]
	}
	return n.Children
}

func (w *wordsMatch) documents() (spans, bool) { return w.documentsOf(w.query) }

func (w *wordsMatch) documentsOf(n *search.Node) (candidates spans, exact bool) {
	if n.Op == search.Or {
		exact = true
		for _, child := range n.Children {
			documents, childIsExact := w.documentsOf(child)
			candidates, exact = candidates.union(documents), exact && childIsExact
		}
		return candidates, exact
	}
	cheapest := w.costOf(n)
	if cheapest == 0 {
		return nil, true
	}
	candidates, exact = w.allDocuments(), len(n.Terms) == 1 || n.Op == search.And && w.isDocument()
	narrow := func(documents spans, partIsExact bool) {
		candidates, exact = candidates.intersect(documents), exact && partIsExact
	}
	for _, t := range n.Terms {
		if o := w.lookUp(t); worthAsking(o.count, cheapest) {
			narrow(w.documentsWith(o), true)
		}
	}
	for _, child := range required(n) {
		if exact || worthAsking(w.costOf(child), cheapest) {
			narrow(w.documentsOf(child))
		}
	}
	return candidates, exact
}

// documentsWith reads from the directories which documents have a term within the context.
func (w *wordsMatch) documentsWith(o *occurrences) spans {
	s := w.segment
	found := newBitset(s.Len())
	var fields, numbers []uint32
	for _, p := range o.postings {
		if p.listed && w.isDocument() {
			list := p.documents.list(p.documentCount, s.Len())
			numbers = list.AppendRange(numbers[:0], 0, list.Len())
			for _, document := range numbers {
				found.set(document)
			}
			continue
		}
		fields = p.appendFields(fields[:0])
		outside := func(f uint32) bool { return !w.tree.holdsWordsOf(w.context, Field(f)) }
		if !p.listed {
			s.markUnlisted(found, p, slices.DeleteFunc(fields, outside))
			continue
		}
		pairs := p.pairs.list(p.pairCount, p.fieldCount*s.Len())
		// Each turn takes a run of fields that are all inside, since their pairs lie in a row.
		for first, end := 0, 0; first < len(fields); first = end + 1 {
			for end = first; end < len(fields) && !outside(fields[end]); {
				end++
			}
			if first < end {
				numbers = pairs.AppendRange(numbers[:0], pairs.Rank(uint32(first)*s.Len()), pairs.Rank(uint32(end)*s.Len()))
				for _, pair := range numbers {
					found.set(pair % s.Len())
				}
			}
		}
	}
	return found.spans()
}

// markUnlisted finds from its positions the documents in which some of a word's fields hold it.
func (s *Segment) markUnlisted(documents bitset, p posting, fields []uint32) {
	if len(fields) == 0 {
		return
	}
	positions := storedLists{p.positionList()}
	if len(fields) == int(p.fieldCount) {
		s.markDocuments(documents, positions.Seek)
		return
	}
	for _, f := range fields {
		c := s.column(Field(f))
		s.markDocuments(documents, func(from uint32) uint32 {
			for {
				position := positions.Seek(from)
				next, nextStart := c.starts.Seek(max(position, position+1))
				if position == search.None || next > 0 && position-c.starts.At(next-1) < c.length(next-1) {
					return position
				}
				from = max(nextStart, position+1)
			}
		})
	}
}

func (w *wordsMatch) fields() []Field {
	if len(w.context.list) == 1 {
		return w.context.list
	}
	return w.fieldsOf(w.query)
}

func (w *wordsMatch) fieldsOf(n *search.Node) (fields []Field) {
	if n.Op == search.Or {
		for _, child := range n.Children {
			fields = append(fields, w.fieldsOf(child)...)
		}
		return sortedFields(fields)
	}
	fields = w.context.list
	cheapest := w.costOf(n)
	for _, t := range n.Terms {
		if o := w.lookUp(t); worthAsking(o.count, cheapest) {
			fields = commonFields(fields, w.fieldsWith(o))
		}
	}
	for _, child := range required(n) {
		if worthAsking(w.costOf(child), cheapest) {
			fields = commonFields(fields, w.fieldsOf(child))
		}
	}
	return fields
}

func (w *wordsMatch) fieldsWith(o *occurrences) []Field {
	var direct []uint32
	for _, p := range o.postings {
		direct = p.appendFields(direct)
	}
	var holders []Field
	seen := newBitset(uint32(w.segment.footer.fieldLimit))
	for _, field := range direct {
		for f := Field(field); !seen.has(uint32(f)); f = w.tree.Parents[f] {
			if seen.set(uint32(f)); w.context.Contains(f) {
				holders = append(holders, f)
			}
			if w.tree.Aside[f] {
				break
			}
		}
	}
	slices.Sort(holders)
	return holders
}

func (w *wordsMatch) filter(scope selection, _ bool) selection {
	if w.bound == nil {
		w.bound = w.bindWords(w.query)
	}
	return scope.filter(func(g group) spans {
		check(w.ctx.Err())
		return w.segment.column(g.field).matching(w.bound, g.indexes)
	})
}

// bindWords joins a search to the positions in the candidate documents.
func (r *run) bindWords(n *search.Node) *search.Bound {
	return n.Bind(func(t *search.Term) search.Positions { return r.lookUp(t).positions() }, r.within)
}

// matching leaps in turn through the instances and the words, so its cost follows whichever are fewer.
func (c *column) matching(b *search.Bound, scope spans) spans {
	var found spans
	starts, i := c.starts.Cursor(), uint32(0)
	for _, indexes := range scope {
		for i = max(i, indexes.Start); i < indexes.End; {
			span := c.span(&starts, i)
			reach := b.Reach(span.Start)
			if reach == search.None {
				return found
			}
			if reach <= span.End {
				if b.Holds(span) {
					found = found.add(i, i+1)
				}
				i++
				continue
			}
			// No instance before the last one that starts ahead of reach can get there.
			i = max(i+2, c.starts.Rank(reach)) - 1
		}
	}
	return found
}
