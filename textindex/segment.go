package textindex

import (
	"encoding/binary"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"

	"github.com/xmldb/xmldb/textindex/internal/checked"
	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
)

// Source is the bytes of a segment, read by range.
type Source interface {
	// Name identifies the source in errors.
	Name() string
	Size() int64
	// Range returns exactly length bytes, which the caller does not change and may keep as long as the source.
	Range(offset int64, length int) ([]byte, error)
}

// Segment reads what one Writer wrote, in place.
type Segment struct {
	file   *checked.Reader
	footer footer
	// The field table: entry i is field fields[i], whose instances begin at firsts[i] and whose column lies at offsets[i].
	fields, firsts, offsets eliasfano.List
	// unvalued lists the fields that have an instance without a value.
	unvalued      eliasfano.List
	columns       []atomic.Pointer[column]
	words, values dictionary
	allDocuments  spans
}

// Open reads a segment's footer and field table. All else is read when a query needs it.
func Open(source Source) (s *Segment, err error) {
	if source.Size() > 0 {
		version, err := source.Range(0, 1)
		if err != nil {
			return nil, err
		}
		if version[0] > formatVersion {
			return nil, fmt.Errorf("%w: %s has version %d, and this release reads up to %d", ErrNewerFormat, source.Name(), version[0], formatVersion)
		}
	}
	s = new(Segment)
	if s.file, err = checked.Open(source); err != nil {
		return nil, err
	}
	defer s.catch(&err)
	f, tail := &s.footer, s.read(uint64(s.file.Size()-footerSize), footerSize)
	for i, part := range f.parts() {
		*part = binary.LittleEndian.Uint64(tail[8*i:])
	}
	// Whatever the counts size must be in proportion to the file.
	if max(f.documents, f.positions, f.instances, f.fieldLimit, f.table-f.columns) >= math.MaxUint32 ||
		max(f.documents, f.fields, f.positions, f.instances) > 8*uint64(s.file.Size()) {
		s.damaged("its footer is unsound")
	}
	table := s.recordAt(f.table)
	s.fields = table.list(uint32(f.fields), uint32(f.fieldLimit))
	s.firsts = table.list(uint32(f.fields)+1, uint32(f.instances)+1)
	s.offsets = table.list(uint32(f.fields)+1, uint32(f.table-f.columns)+1)
	var unvalued uint64
	table.counts(&unvalued)
	s.unvalued = table.list(uint32(unvalued), uint32(f.fieldLimit))
	s.allDocuments = spans{}.add(0, s.Len())
	s.columns = make([]atomic.Pointer[column], f.fields)
	s.words.segment, s.words.start, s.words.end = s, f.wordFST, f.values
	s.values.segment, s.values.start, s.values.end = s, f.valueFST, f.columns
	return s, nil
}

// Len returns the number of documents.
func (s *Segment) Len() uint32 { return uint32(s.footer.documents) }

// Check verifies every checksum.
func (s *Segment) Check() error { return s.file.Check() }

// abort carries an error out of the depths of a search, whose inner loops would otherwise test for one at every read.
// Each exported function that reads a segment defers catch, so it never leaves the package.
type abort struct{ err error }

func check(err error) {
	if err != nil {
		panic(abort{err})
	}
}

func (s *Segment) damaged(why string) { check(s.file.Damage("%s", why)) }

func (s *Segment) catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case abort:
		*err = cause.err
	case runtime.Error:
		// Bytes with a sound checksum that contradict each other end in a failed bounds check.
		*err = s.file.Damage("its lists contradict each other (%v)", cause)
	default:
		*err = s.file.Damage("%v", cause)
	}
}

// read is the one way to the segment's bytes.
func (s *Segment) read(offset, length uint64) []byte {
	b, err := s.file.Read(int64(offset), int64(length))
	check(err)
	return b
}

// record reads the parts of a record in turn.
type record struct {
	segment *Segment
	at      uint64
}

func (s *Segment) recordAt(offset uint64) record { return record{s, offset} }

// counts reads varints. The footer follows every record, so there are always bytes enough.
func (r *record) counts(into ...*uint64) {
	b := r.segment.read(r.at, uint64(len(into))*binary.MaxVarintLen64)
	for _, n := range into {
		var size int
		if *n, size = binary.Uvarint(b); size <= 0 {
			r.segment.damaged("a count is unsound")
		}
		b, r.at = b[size:], r.at+uint64(size)
	}
}

// bytes returns size bytes and the slack after them.
func (r *record) bytes(size uint64) []byte {
	r.at += size
	return r.segment.read(r.at-size, size+eliasfano.Slack)
}

func (r *record) list(count, universe uint32) eliasfano.List {
	list, _, _ := eliasfano.Open(r.bytes(uint64(eliasfano.Size(count, universe))), count, universe)
	return list
}

// skip passes over a list, so that its bytes are neither read nor verified, and returns a record that starts at it.
func (r *record) skip(count, universe uint32) record {
	start := *r
	r.at += uint64(eliasfano.Size(count, universe))
	return start
}
