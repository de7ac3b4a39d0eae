package textindex

import (
	"math"
	"sort"

	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
	"github.com/xmldb/xmldb/textindex/search"
)

// column is the instances of one field in one segment, indexed from 0 in document order. It is immutable.
type column struct {
	// first is the number of instance 0 among all those of the segment.
	first, count uint32
	words        uint64
	// parents holds the index of each instance's parent, and starts its first position.
	parents, starts eliasfano.List
	lengths         []byte
	spanWidth       uint8

	numbers                  []byte
	numberCount, numberWidth int
	numberShift              uint8
	leastNumber              uint64
}

// column returns nil if the segment has no instance of f.
func (s *Segment) column(f Field) *column {
	entry, found := s.fields.Seek(uint32(f))
	if found != uint32(f) {
		return nil
	}
	if c := s.columns[entry].Load(); c != nil {
		return c
	}
	var count, parents, numbers, spanWidth, numberWidth, shift uint64
	c, r := &column{first: s.firsts.At(entry)}, s.recordAt(s.footer.columns+uint64(s.offsets.At(entry)))
	r.counts(&count, &parents, &c.words, &numbers, &spanWidth, &numberWidth, &shift, &c.leastNumber)
	if count == 0 || count > s.footer.instances || numbers > count || spanWidth > 32 || numberWidth > 8 {
		s.damaged("a column is unsound")
	}
	c.count, c.spanWidth = uint32(count), uint8(spanWidth)
	c.numberCount, c.numberWidth, c.numberShift = int(numbers), int(numberWidth), uint8(shift)
	c.parents, c.starts = r.list(c.count, uint32(parents)), r.list(c.count, uint32(s.footer.positions))
	c.lengths = r.bytes((count*spanWidth + 7) / 8)
	c.numbers = r.bytes(numbers * uint64(c.numberWidth+bytesFor(count)))
	s.columns[entry].Store(c)
	return c
}

// present returns those of some ascending fields of which the segment has an instance.
func (s *Segment) present(fields []Field) []Field {
	return appendListed(make([]Field, 0, min(len(fields), int(s.fields.Len()))), fields, &s.fields, len(fields))
}

func (s *Segment) hasUnvalued(fields FieldSet) bool {
	var first [1]Field
	return len(appendListed(first[:0], fields.list, &s.unvalued, 1)) > 0
}

// appendListed appends the first few of some ascending fields that are in a list.
func appendListed(dst, fields []Field, list *eliasfano.List, most int) []Field {
	cursor, next := list.Cursor(), uint32(0)
	for _, f := range fields {
		if next <= uint32(f) && len(dst) < most {
			if _, next = cursor.Seek(uint32(f)); next == uint32(f) {
				dst = append(dst, f)
			}
		}
	}
	return dst
}

func (c *column) length(i uint32) uint32 {
	return eliasfano.Packed(c.lengths, uint64(i)*uint64(c.spanWidth), c.spanWidth)
}

func (c *column) span(starts *eliasfano.Cursor, i uint32) search.Span {
	start := starts.At(i)
	return search.Span{Start: start, End: start + c.length(i)}
}

// numbered returns the stretch of the column's sorted numbers that a range covers.
func (c *column) numbered(r Range) (first, end int) {
	if c.numberCount == 0 || math.IsNaN(r.Min) || math.IsNaN(r.Max) {
		return 0, 0
	}
	stride := c.numberWidth + bytesFor(uint64(c.count))
	number := func(i int) uint64 {
		return c.leastNumber + readUint(c.numbers[i*stride:], c.numberWidth)<<c.numberShift
	}
	first = sort.Search(c.numberCount, func(i int) bool { return number(i) >= sortable(r.Min) })
	end = sort.Search(c.numberCount, func(i int) bool { return number(i) > sortable(r.Max) })
	return first, max(first, end)
}

func (r *run) numbered(c *column, numbers Range) spans {
	first, end := c.numbered(numbers)
	width := bytesFor(uint64(c.count))
	indexes := r.numbers[:0]
	for i := first; i < end; i++ {
		indexes = append(indexes, uint32(readUint(c.numbers[i*(c.numberWidth+width)+c.numberWidth:], width)))
	}
	r.numbers = indexes
	return r.spansOf(sortedSet(indexes, c.count))
}

// documentStart returns the first position of a document, or the end of all positions for the one after the last.
func (s *Segment) documentStart(starts *eliasfano.Cursor, document uint32) uint32 {
	if document >= s.Len() {
		return uint32(s.footer.positions)
	}
	return starts.At(document)
}

// positionsOf returns the positions that spans of documents cover.
func (r *run) positionsOf(documents spans) spans {
	s := r.segment
	starts, covered := s.column(Document).starts.Cursor(), r.begin()
	for _, d := range documents {
		covered = append(covered, search.Span{Start: s.documentStart(&starts, d.Start), End: s.documentStart(&starts, d.End)})
	}
	return r.keep(covered)
}

// markDocuments sets the bit of each document in which one of some ascending positions lies.
// seek returns the first of those that is at least its argument.
func (s *Segment) markDocuments(documents bitset, seek func(from uint32) uint32) {
	starts := s.column(Document).starts.Cursor()
	for position := seek(0); position != search.None; {
		next, nextStart := starts.Seek(position + 1)
		documents.set(next - 1)
		if nextStart == eliasfano.None {
			return
		}
		if nextStart <= position {
			s.damaged("its documents are out of order")
		}
		position = seek(nextStart)
	}
}
