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
		if least > 0 {
			least = min(least, w.lookUp(t).count)
		}
	}
	for _, child := range required(n) {
		if least > 0 {
			least = min(least, w.costOf(child))
		}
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
			candidates, exact = w.union(candidates, documents), exact && childIsExact
		}
		return candidates, exact
	}
	cheapest := w.costOf(n)
	if cheapest == 0 {
		return nil, true
	}
	candidates, exact = w.allDocuments(), len(n.Terms) == 1 || n.Op == search.And && w.isDocument()
	narrow := func(documents spans, partIsExact bool) {
		candidates, exact = w.intersect(candidates, documents), exact && partIsExact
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
	found, fields, numbers := w.documentBits.emptied(s.Len()), w.directory, w.numbers
	for _, p := range o.postings {
		w.work(16 + int(p.occurrences))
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
	w.directory, w.numbers = fields, numbers
	return w.spansOfBits(found)
}

// markUnlisted finds from its positions the documents in which some of a word's fields hold it.
func (s *Segment) markUnlisted(documents bitset, p posting, fields []uint32) {
	if len(fields) == 0 {
		return
	}
	positions := newStoredList(p.positionList())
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
	direct := w.directory[:0]
	for _, p := range o.postings {
		direct = p.appendFields(direct)
	}
	var holders []Field
	seen := w.fieldBits.emptied(uint32(w.segment.footer.fieldLimit))
	w.directory = direct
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
	documents := w.documentsByField(scope)
	return scope.filter(func(g group) spans {
		check(w.ctx.Err())
		within := w.within
		if documents != nil {
			i, _ := scope.find(g.field)
			within = w.positionsOf(w.intersect(w.spansOfBits(documents(i)), w.candidates))
		}
		return w.matchingIn(w.segment.column(g.field), w.bound, g.indexes, within)
	})
}

// rarest returns the rarest of the terms that every match has, or nil.
func (w *wordsMatch) rarest(n *search.Node) (rarest *occurrences) {
	consider := func(o *occurrences) {
		if o != nil && (rarest == nil || o.count < rarest.count) {
			rarest = o
		}
	}
	for _, t := range n.Terms {
		consider(w.lookUp(t))
	}
	if n.Op != search.Or {
		for _, child := range required(n) {
			consider(w.rarest(child))
		}
	}
	return rarest
}

// documentsByField gives, for each group of a scope, the documents in which its field holds the rarest term.
// Without that, each field would leap through all of the term's occurrences. It is nil if the directories do not tell.
func (w *wordsMatch) documentsByField(scope selection) func(group int) bitset {
	const mostBits = 1 << 24
	s, o := w.segment, w.rarest(w.query)
	words := int(s.Len()+63) / 64
	if len(scope) < 2 || o == nil || 64*words*len(scope) > mostBits || slices.ContainsFunc(o.postings, func(p posting) bool { return !p.listed }) {
		return nil
	}
	all := w.groupBits.emptied(uint32(64 * words * len(scope)))
	documents := func(group int) bitset { return all[group*words:][:words] }
	groups := groupFinder{wordsMatch: w, scope: scope}
	for _, p := range o.postings {
		w.work(int(p.pairCount))
		pairs := p.pairs.list(p.pairCount, p.fieldCount*s.Len())
		w.directory, w.numbers = p.appendFields(w.directory[:0]), pairs.AppendRange(w.numbers[:0], 0, pairs.Len())
		rest := w.numbers
		for i, field := range w.directory {
			first := uint32(i) * s.Len()
			own, _ := slices.BinarySearch(rest, first+s.Len())
			if group := groups.holding(Field(field)); group >= 0 {
				for _, pair := range rest[:own] {
					documents(group).set(pair - first)
				}
			}
			rest = rest[own:]
		}
	}
	// A group has the documents of those beneath it, which come after it.
	above := make([]int, len(scope))
	for i, g := range scope {
		if above[i] = -1; g.field != Document && !w.tree.Aside[g.field] {
			above[i] = groups.holding(w.tree.Parents[g.field])
		}
	}
	for i, group := range slices.Backward(above) {
		for n := 0; group >= 0 && n < words; n++ {
			documents(group)[n] |= documents(i)[n]
		}
	}
	return documents
}

// groupFinder is quick even in a very deep tree.
type groupFinder struct {
	*wordsMatch
	scope selection
	// far has the answers for the fields on each long climb.
	far map[Field]int
}

// holding returns the nearest group that has the words of a field among its own, or -1.
func (g *groupFinder) holding(field Field) (group int) {
	const long = 32
	group, steps := -1, 0
	for f := field; f >= g.scope[0].field; f, steps = g.tree.Parents[f], steps+1 {
		found, ok := g.far[f]
		if !ok && g.context.Contains(f) {
			found, ok = g.scope.find(f)
		}
		if ok {
			group = found
		}
		if ok || f == Document || g.tree.Aside[f] {
			break
		}
	}
	if g.work(steps); steps > long {
		if g.far == nil {
			g.far = map[Field]int{}
		}
		for f := field; steps > 0; f, steps = g.tree.Parents[f], steps-1 {
			g.far[f] = group
		}
	}
	return group
}

// bindWords joins a search to the positions in the candidate documents.
func (r *run) bindWords(n *search.Node) *search.Bound {
	b, err := n.BindContext(&r.meter, func(t *search.Term) search.Positions { return r.positionsIn(r.lookUp(t)) }, r.within)
	check(err)
	return b
}

// matchingIn leaps in turn through the instances, the words and the positions within, so its cost follows whichever are fewest.
func (r *run) matchingIn(c *column, b *search.Bound, scope, within spans) spans {
	found := r.begin()
	starts, i := c.starts.Cursor(), uint32(0)
	for _, indexes := range scope {
		for i = max(i, indexes.Start); i < indexes.End; {
			r.work(b.Size())
			span := c.span(&starts, i)
			for len(within) > 0 && within[0].End <= span.Start {
				within = within[1:]
			}
			if len(within) == 0 {
				return r.keep(found)
			}
			reach := b.Reach(max(span.Start, within[0].Start))
			if reach == search.None {
				return r.keep(found)
			}
			if reach <= span.End {
				if b.Holds(span) {
					found = found.add(i, i+1)
				}
				i++
				continue
			}
			// No instance before the last one that starts ahead of reach can get there.
			i = max(i+2, starts.Rank(reach)) - 1
		}
	}
	return r.keep(found)
}
