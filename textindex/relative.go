package textindex

import (
	"slices"

	"github.com/xmldb/xmldb/textindex/search"
)

// relative holds for the instances from which one that meets a condition lies in a direction.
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
	var holders []Field
	how, seen := reaches[r.direction], newBitset(uint32(r.segment.footer.fieldLimit))
	for _, f := range r.liveTargets() {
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
		return r.descend(matched, scope.fields(), how).intersect(scope)
	}
	matched := r.where.filter(r.descend(scope, targets, how), generous)
	return r.ascend(matched, scope.fields(), how).intersect(scope)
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
					above = r.childrenOf(above, f).union(from.of(f))
					covered[f] = above
				}
			}
			indexes = r.childrenOf(above, target)
		}
		if how.self {
			indexes = indexes.union(from.of(target))
		}
		reached = reached.with(target, indexes)
	}
	return reached
}

// childrenOf returns the instances of f whose parents have the given indexes.
func (r *run) childrenOf(parents spans, f Field) (children spans) {
	if len(parents) == 0 {
		return nil
	}
	c := r.segment.column(f)
	children = make(spans, 0, min(len(parents), int(c.count)))
	next := uint32(0)
	for _, span := range parents {
		if span.End <= next {
			continue
		}
		first, parent := c.parents.Seek(span.Start)
		if next = parent; parent < span.End {
			children = children.add(first, c.parents.Rank(span.End))
		}
	}
	return children
}

// inDocuments is descend from whole documents, which positions tell without the generations between.
func (r *run) inDocuments(documents spans, targets []Field, self bool) (reached selection) {
	within := r.within
	if !slices.Equal(documents, r.candidates) {
		within = r.segment.positionsOf(documents)
	}
	for _, target := range targets {
		if target == Document {
			if self {
				reached = reached.with(Document, documents)
			}
			continue
		}
		var indexes spans
		starts, next := &r.segment.column(target).starts, uint32(0)
		for _, span := range within {
			if span.End <= next {
				continue
			}
			first, start := starts.Seek(span.Start)
			if next = start; start < span.End {
				indexes = indexes.add(first, starts.Rank(span.End))
			}
		}
		reached = reached.with(target, indexes)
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
	var arrived selection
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
			reached = reached.with(f, below.union(own))
		} else if isTarget {
			reached = reached.with(f, below)
		}
		if how.further {
			own = own.union(below)
		}
		parent := r.tree.Parents[f]
		if !how.next || f == Document || parent < targets[0] || len(own) == 0 {
			continue
		}
		parents := r.segment.column(f).parentsOf(own)
		if i, ok := arrived.find(parent); ok {
			arrived[i].indexes = arrived[i].indexes.union(parents)
		} else {
			arrived = slices.Insert(arrived, i, group{parent, parents})
		}
	}
	slices.Reverse(reached)
	return reached
}

func (c *column) parentsOf(children spans) spans {
	parents, links := make(spans, 0, len(children)), c.parents.Cursor()
	for _, span := range children {
		for i := span.Start; i < span.End; i++ {
			parent := links.At(i)
			parents = parents.add(parent, parent+1)
		}
	}
	return parents
}

// documentsOf is ascend to whole documents. It passes over the rest of a document once that is found.
func (r *run) documentsOf(from selection, self bool) spans {
	found := newBitset(r.segment.Len())
	var own spans
	for _, g := range from {
		if g.field == Document {
			if self {
				own = g.indexes
			}
			continue
		}
		starts, rest := &r.segment.column(g.field).starts, g.indexes
		cursor, i, start := starts.Cursor(), uint32(0), uint32(0)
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
			start = cursor.At(i)
			return start
		})
	}
	return found.spans().union(own)
}
