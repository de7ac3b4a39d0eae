package textindex

import (
	"slices"

	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
	"github.com/xmldb/xmldb/textindex/search"
)

// relative holds for the instances from which one that meets a condition lies in a direction. It is the join
// that makes a[b and c] ask for one a with both.
//
// The simpler way is to intersect the documents that have a/b with those that have a/c. That accepts a document in
// which b and c lie in different a's, so every candidate would have to be opened. Testing whether one instance's span
// of positions encloses another's fails too: an element without words has an empty span, which does not tell on
// which side of a neighbour's end it lies, and the words of an attribute lie outside its element's span.
//
// So filter moves whole selections along the columns' parent links: from the scope to the targets, through where, and
// back. The way out only saves work, and may reach too many instances. The way back is exact, and its result is
// intersected with the scope. It relies on these invariants:
//
//   - All instances of a field have their parents in one field, whose ID is lower. So ascend, taking the highest
//     field first, has all that flows into a field before it moves on, and visits each field once.
//   - A column is in document order, and the instances of one field never nest. So its parent links never descend,
//     and the children of a run of parents are one run, which two searches find without reading what lies between.
//   - A selection's fields ascend, and each group has ascending, disjoint runs, at least one.
//   - Every instance starts at a position of its own document. So moves to and from whole documents go by positions,
//     and pass over the generations between.
//   - Having a relative that matches is monotone: more matches never mean fewer holders. So generous passes to where
//     unchanged, and only a negation turns it round.
type relative struct {
	unnarrowed
	direction Direction
	targets   FieldSet
	where     condition
	// live lists the targets that this segment has and for which the condition may hold.
	live      []Field
	liveKnown bool
	// estimate is negative until cost has been asked for.
	estimate int
}

// reach says how far a move between generations goes.
type reach struct{ self, next, further bool }

var reaches = [...]reach{
	Self:  {self: true},
	Child: {next: true}, Descendant: {next: true, further: true}, DescendantOrSelf: {true, true, true},
	Parent: {next: true}, Ancestor: {next: true, further: true}, AncestorOrSelf: {true, true, true},
}

func (r *relative) upward() bool { return r.direction >= Parent }

func (r *relative) decided() bool { return len(r.liveTargets()) == 0 || r.where.decided() }

func (r *relative) cost() int {
	if r.estimate < 0 {
		r.estimate = r.where.cost()
		if r.estimate == costly && (!r.upward() || len(r.liveTargets()) == 0) {
			r.estimate = 0
			for _, f := range r.liveTargets() {
				r.estimate = min(r.estimate+int(r.segment.column(f).count), costly)
			}
		} else if r.upward() && r.estimate > 0 {
			// One instance above may let any number through.
			r.estimate = costly - 1
		}
	}
	return r.estimate
}

func (r *relative) documents() (spans, bool) {
	if r.where.cost() == costly && len(r.liveTargets()) == 0 {
		return nil, true
	}
	candidates, exact := r.where.documents()
	return candidates, exact && !r.upward() || len(candidates) == 0
}

func (r *relative) liveTargets() []Field {
	if !r.liveKnown {
		r.live, r.liveKnown = r.segment.present(r.where.fields()), true
	}
	return r.live
}

func (r *relative) fields() []Field {
	if r.upward() && len(r.liveTargets()) > 0 {
		return r.context.list
	}
	targets := r.liveTargets()
	holders := make([]Field, 0, len(targets))
	how, seen := reaches[r.direction], r.fieldBits.emptied(uint32(r.segment.footer.fieldLimit))
	for _, f := range targets {
		if how.self && r.context.Contains(f) {
			holders = append(holders, f)
		}
		for more := how.next; more && f != Document; more = how.further {
			if f = r.tree.Parents[f]; seen.has(uint32(f)) {
				break
			}
			if seen.set(uint32(f)); r.context.Contains(f) {
				holders = append(holders, f)
			}
		}
	}
	return sortedFields(holders)
}

func (r *relative) filter(scope selection, generous bool) selection {
	check(r.ctx.Err())
	how, targets := reaches[r.direction], r.liveTargets()
	if r.upward() {
		matched := r.where.filter(r.ascend(scope, targets, how), generous)
		return r.common(r.descend(matched, scope.fields(), how), scope)
	}
	matched := r.where.filter(r.reachable(scope, targets, how), generous)
	return r.common(r.ascend(matched, scope.fields(), how), scope)
}

// reachable returns at least the instances beneath a scope. Where it is cheaper to ask all instances than
// to work out which lie beneath, it returns all.
func (r *relative) reachable(scope selection, targets []Field, how reach) selection {
	runs := 0
	for _, g := range scope {
		runs += len(g.indexes)
	}
	if len(scope) > 0 && scope[0].field == Document {
		runs *= len(targets)
	}
	if r.where.cost() > runs {
		return r.descend(scope, targets, how)
	}
	return r.whole(targets)
}

func (r *run) whole(fields []Field) selection {
	all := make(selection, len(fields))
	for i, f := range fields {
		all[i] = group{f, r.span(0, r.segment.column(f).count)}
	}
	return all
}

func (s selection) fields() []Field {
	fields := make([]Field, len(s))
	for i, g := range s {
		fields[i] = g.field
	}
	return fields
}

// descend returns the instances of the target fields that lie beneath those of from.
func (r *run) descend(from selection, targets []Field, how reach) (reached selection) {
	if len(from) == 0 {
		return nil
	}
	if how.further && from[0].field == Document && len(from) == 1 {
		return r.inDocuments(from[0].indexes, targets, how.self)
	}
	reached = make(selection, 0, len(targets))
	// covered holds, for the fields on the way, the instances that are in from or beneath it.
	var covered map[Field]spans
	var way []Field
	for _, target := range targets {
		var indexes spans
		if how.next && target > from[0].field {
			parent := r.tree.Parents[target]
			above := from.of(parent)
			if how.further {
				if covered == nil {
					covered = map[Field]spans{}
				}
				known := false
				for above, way = nil, way[:0]; parent >= from[0].field; parent = r.tree.Parents[parent] {
					if above, known = covered[parent]; known {
						break
					}
					if way = append(way, parent); parent == Document {
						break
					}
				}
				for _, f := range slices.Backward(way) {
					above = r.union(r.childrenOf(above, f), from.of(f))
					covered[f] = above
				}
			}
			indexes = r.childrenOf(above, target)
		}
		if how.self {
			indexes = r.union(indexes, from.of(target))
		}
		reached = reached.with(target, indexes)
	}
	return reached
}

// childrenOf returns the instances of f whose parents have the given indexes.
func (r *run) childrenOf(parents spans, f Field) spans {
	if len(parents) == 0 {
		return nil
	}
	return r.indexesOf(&r.segment.column(f).parents, parents)
}

// indexesOf returns the places in a list of the integers that are in a set.
func (r *run) indexesOf(list *eliasfano.List, set spans) spans {
	indexes, cursor, next := r.begin(), list.Cursor(), uint32(0)
	for _, span := range set {
		if span.End <= next {
			continue
		}
		var first uint32
		if first, next = cursor.Seek(span.Start); next < span.End {
			indexes = indexes.add(first, cursor.Rank(span.End))
		}
	}
	return r.keep(indexes)
}

// inDocuments is descend from whole documents, which positions tell without the generations between.
func (r *run) inDocuments(documents spans, targets []Field, self bool) (reached selection) {
	within := r.within
	if !slices.Equal(documents, r.candidates) {
		within = r.positionsOf(documents)
	}
	reached = make(selection, 0, len(targets))
	for _, target := range targets {
		if target == Document {
			if self {
				reached = reached.with(Document, documents)
			}
			continue
		}
		reached = reached.with(target, r.indexesOf(&r.segment.column(target).starts, within))
	}
	return reached
}

// ascend returns the instances of the target fields that lie above those of from.
func (r *run) ascend(from selection, targets []Field, how reach) (reached selection) {
	if len(from) == 0 || len(targets) == 0 {
		return nil
	}
	if how.further && targets[len(targets)-1] == Document {
		return reached.with(Document, r.documentsOf(from, how.self))
	}
	// A field is above its parent in order, so taking the highest first gathers all that flows into each.
	arrived := make(selection, 0, len(from))
	reached = make(selection, 0, min(len(targets), len(from)))
	for len(from)+len(arrived) > 0 {
		var f Field
		var own, below spans
		if len(from) > 0 {
			f = from[len(from)-1].field
		}
		if n := len(arrived); n > 0 && arrived[n-1].field >= f {
			f, below, arrived = arrived[n-1].field, arrived[n-1].indexes, arrived[:n-1]
		}
		if n := len(from); n > 0 && from[n-1].field == f {
			own, from = from[n-1].indexes, from[:n-1]
		}
		if _, isTarget := slices.BinarySearch(targets, f); isTarget && how.self {
			reached = reached.with(f, r.union(below, own))
		} else if isTarget {
			reached = reached.with(f, below)
		}
		if how.further {
			own = r.union(own, below)
		}
		parent := r.tree.Parents[f]
		if !how.next || f == Document || parent < targets[0] || len(own) == 0 {
			continue
		}
		parents := r.parentsOf(r.segment.column(f), own)
		if i, ok := arrived.find(parent); ok {
			arrived[i].indexes = r.union(arrived[i].indexes, parents)
		} else {
			arrived = slices.Insert(arrived, i, group{parent, parents})
		}
	}
	slices.Reverse(reached)
	return reached
}

func (r *run) parentsOf(c *column, children spans) spans {
	parents, links := r.begin(), c.parents.Cursor()
	for _, span := range children {
		for i := span.Start; i < span.End; i++ {
			parent := links.At(i)
			parents = parents.add(parent, parent+1)
		}
	}
	return r.keep(parents)
}

// documentsOf is ascend to whole documents. It passes over the rest of a document once that is found.
func (r *run) documentsOf(from selection, self bool) spans {
	found := r.documentBits.emptied(r.segment.Len())
	var own spans
	for _, g := range from {
		if g.field == Document {
			if self {
				own = g.indexes
			}
			continue
		}
		starts, rest, i := r.segment.column(g.field).starts.Cursor(), g.indexes, uint32(0)
		r.segment.markDocuments(found, func(position uint32) uint32 {
			if position > 0 {
				i = max(i+1, starts.Rank(position))
			}
			for len(rest) > 0 && rest[0].End <= i {
				rest = rest[1:]
			}
			if len(rest) == 0 {
				return search.None
			}
			i = max(i, rest[0].Start)
			return starts.At(i)
		})
	}
	return r.union(r.spansOfBits(found), own)
}
