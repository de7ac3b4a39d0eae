package textindex

import (
	"slices"
	"unsafe"

	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
	"github.com/xmldb/xmldb/textindex/search"
)

// posting is one word's record. Its lists are read only if they are needed.
type posting struct {
	occurrences, fieldCount, pairCount, documentCount uint32
	// listed says that the record has pairs and documents.
	listed                              bool
	positions, fields, pairs, documents record
}

func (s *Segment) posting(offset uint64) posting {
	var occurrences, fields, pairs, documents uint64
	r := s.recordAt(s.footer.words + offset)
	r.counts(&occurrences, &fields)
	p := posting{occurrences: uint32(occurrences), fieldCount: uint32(fields / 2), listed: fields%2 == 1}
	if p.listed {
		r.counts(&pairs, &documents)
		p.pairCount, p.documentCount = uint32(pairs), uint32(documents)
	}
	p.positions = r.skip(p.occurrences, uint32(s.footer.positions))
	p.fields = r.skip(p.fieldCount, uint32(s.footer.fieldLimit))
	p.pairs = r.skip(p.pairCount, p.fieldCount*s.Len())
	p.documents = r
	return p
}

func (p posting) positionList() eliasfano.List {
	return p.positions.list(p.occurrences, uint32(p.positions.segment.footer.positions))
}

func (p posting) appendFields(dst []uint32) []uint32 {
	list := p.fields.list(p.fieldCount, uint32(p.fields.segment.footer.fieldLimit))
	return list.AppendRange(dst, 0, list.Len())
}

// occurrences is what a segment holds for one term of a search query.
type occurrences struct {
	term     *search.Term
	postings []posting
	count    int
	merged   search.Positions
	// only is the memory of postings if there is just one.
	only [1]posting
}

func (r *run) readOccurrences(o *occurrences, t *search.Term) {
	words, offsets := &r.segment.words, r.offsets[:0]
	for _, key := range t.Keys {
		offsets = words.appendExact(offsets, key)
	}
	for _, prefix := range t.Prefixes {
		offsets = words.appendPrefixed(r, offsets, prefix)
	}
	if t.Automaton != nil {
		offsets = words.appendAccepted(r, offsets, t.Automaton)
	}
	metered.Sort(&r.meter, offsets)
	r.grow(len(offsets) * int(unsafe.Sizeof(posting{})))
	o.term, o.postings, r.offsets = t, slices.Grow(o.only[:0], len(offsets)), offsets
	for _, offset := range slices.Compact(offsets) {
		r.work(16)
		p := r.segment.posting(offset)
		o.postings, o.count = append(o.postings, p), o.count+int(p.occurrences)
	}
}

func (r *run) positionsIn(o *occurrences) search.Positions {
	if o.merged == nil {
		r.grow(len(o.postings) * int(unsafe.Sizeof(eliasfano.List{})))
		lists := make([]eliasfano.List, len(o.postings))
		for i, p := range o.postings {
			lists[i] = p.positionList()
		}
		var universe uint32
		if len(lists) > 0 {
			universe = uint32(o.postings[0].positions.segment.footer.positions)
		}
		o.merged = r.merge(lists, universe)
	}
	return o.merged
}

// merge reads a few lists as one where they lie, and decodes many into one.
func (r *run) merge(lists []eliasfano.List, universe uint32) search.Positions {
	const few = 4
	switch {
	case len(lists) == 0:
		return noPositions
	case len(lists) == 1:
		return newStoredList(lists[0])
	case len(lists) <= few:
		return storedLists(lists)
	}
	count := storedLists(lists).Len()
	r.grow(4 * count)
	all := make([]uint32, 0, count)
	for i := range lists {
		r.work(int(lists[i].Len()))
		all = lists[i].AppendRange(all, 0, lists[i].Len())
	}
	return search.PositionList(sortedSet(all, universe))
}

var noPositions search.Positions = search.PositionList(nil)

// storedList belongs to one search, since it remembers where it was read last.
type storedList struct {
	list   eliasfano.List
	cursor eliasfano.Cursor
}

func newStoredList(list eliasfano.List) *storedList {
	s := &storedList{list: list}
	s.cursor = s.list.Cursor()
	return s
}

func (s *storedList) Len() int                    { return int(s.list.Len()) }
func (s *storedList) Rank(position uint32) uint32 { return s.cursor.Rank(position) }

func (s *storedList) Seek(from uint32) uint32 {
	_, found := s.cursor.Seek(from)
	// Only damage could put found below from; this keeps every loop over it moving.
	return max(found, from)
}

type storedLists []eliasfano.List

func (lists storedLists) Len() (n int) {
	for i := range lists {
		n += int(lists[i].Len())
	}
	return n
}

func (lists storedLists) Seek(from uint32) uint32 {
	first := uint32(search.None)
	for i := range lists {
		_, found := lists[i].Seek(from)
		first = min(first, found)
	}
	return max(first, from)
}

// Rank relies on the lists having nothing in common, as a position has one word and an instance one value.
func (lists storedLists) Rank(position uint32) (below uint32) {
	for i := range lists {
		below += lists[i].Rank(position)
	}
	return below
}

// instancesAt returns the numbers of the instances that the value records at offsets list.
func (r *run) instancesAt(offsets []uint64) search.Positions {
	s := r.segment
	r.grow(len(offsets) * int(unsafe.Sizeof(eliasfano.List{})))
	lists := make([]eliasfano.List, len(offsets))
	for i, offset := range offsets {
		var count uint64
		r.work(16)
		value := s.recordAt(s.footer.values + offset)
		value.counts(&count)
		lists[i] = value.list(uint32(count), uint32(s.footer.instances))
	}
	return r.merge(lists, uint32(s.footer.instances))
}

func (r *run) instancesWithKey(key string) search.Positions {
	r.offsets = r.segment.values.appendExact(r.offsets[:0], key)
	return r.instancesAt(r.offsets)
}

// instancesWith returns the instances for which v is true, and those for which their key leaves it open.
func (r *run) instancesWith(v Value) (sure, open search.Positions) {
	if !v.Prefix {
		r.key = appendValueKey(r.key[:0], v.Text)
		found := r.instancesWithKey(string(r.key))
		if len(v.Text) > maxShortValue {
			return noPositions, found
		}
		return found, noPositions
	}
	s := r.segment
	short := s.values.appendPrefixed(r, nil, string(shortValue)+v.Text)
	long := s.values.appendPrefixed(r, nil, string(longValue)+v.Text[:min(len(v.Text), longPrefix)])
	if len(v.Text) <= longPrefix {
		short, long = append(short, long...), nil
	}
	return r.instancesAt(short), r.instancesAt(long)
}

// appendFieldsOf appends those of a set of fields that have one of the numbered instances.
func (s *Segment) appendFieldsOf(dst []Field, instances search.Positions, among FieldSet) []Field {
	if instances.Len() == 0 {
		return dst
	}
	fields, firsts := s.fields.Cursor(), s.firsts.Cursor()
	for candidates := among.list; len(candidates) > 0; {
		entry, _ := fields.Seek(uint32(candidates[0]))
		found := instances.Seek(firsts.At(entry))
		if found == search.None {
			break
		}
		holder := Field(fields.At(firsts.Rank(found+1) - 1))
		passed, isCandidate := slices.BinarySearch(candidates, holder)
		if isCandidate {
			dst, passed = append(dst, holder), passed+1
		}
		candidates = candidates[max(passed, 1):]
	}
	return dst
}

// among returns the indexes within a scope of those of the column's instances that are numbered in instances.
func (r *run) among(c *column, instances search.Positions, scope spans) spans {
	if instances.Len() == 0 || len(scope) == 0 {
		return nil
	}
	found := r.begin()
	if stored, ok := instances.(*storedList); ok {
		// Decoding in a row is many times cheaper than seeking, unless it passes much that is not wanted.
		const seekCost = 4
		first, end := stored.Rank(c.first+scope[0].Start), stored.Rank(c.first+scope[len(scope)-1].End)
		if len(scope) == 1 || int(end-first) <= seekCost*len(scope) {
			r.numbers = stored.list.AppendRange(r.numbers[:0], first, end)
			for _, n := range r.numbers {
				found = found.add(n-c.first, n-c.first+1)
			}
			return r.intersect(r.keep(found), scope)
		}
	}
	next := instances.Seek(c.first + scope[0].Start)
	for _, span := range scope {
		if next < c.first+span.Start {
			next = instances.Seek(c.first + span.Start)
		}
		for ; next < c.first+span.End; next = instances.Seek(next + 1) {
			found = found.add(next-c.first, next-c.first+1)
		}
	}
	return r.keep(found)
}
