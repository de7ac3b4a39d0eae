package signature

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation"
)

const (
	formatVersion = 1
	// blockValues is as many bits as one 8-byte read is sure to get, wherever in a byte they begin.
	blockValues = 56
	// pageSize is how many bytes one checksum guards.
	pageSize = 2048
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// footer ends a segment.
type footer struct {
	Ordinals, CommonBytes uint64
	// Directory is where the directory begins, and End where it ends and the checksums begin.
	Directory, End uint64
}

const footerSize = 4*8 + 4

// block is an entry of the directory.
type block struct {
	start, width uint64
	values       int
	layered      bool
}

const blockEntrySize = 8 + 8 + 1 + 1

func (b block) ordinalsAt() uint64 { return b.start + b.width*uint64(b.values)/8 }
func (b block) boundsAt() uint64   { return b.ordinalsAt() + 4*uint64(b.values) }

func (b block) appendTo(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(dst, b.start), b.width)
	if b.layered {
		return append(dst, byte(b.values), 1)
	}
	return append(dst, byte(b.values), 0)
}

func blockOf(entry []byte) block {
	return block{binary.LittleEndian.Uint64(entry), binary.LittleEndian.Uint64(entry[8:]), int(entry[16]), entry[17] != 0}
}

// guardedWriter sums each page that passes through it. It keeps its first error for finish.
type guardedWriter struct {
	to   io.Writer
	size uint64
	sums []uint32
	err  error
}

func (w *guardedWriter) put(data []byte) {
	if w.err == nil && len(data) > 0 {
		_, w.err = w.to.Write(data)
	}
	for len(data) > 0 {
		if w.size%pageSize == 0 {
			w.sums = append(w.sums, 0)
		}
		n, sum := min(len(data), int(pageSize-w.size%pageSize)), &w.sums[len(w.sums)-1]
		*sum, data, w.size = crc32.Update(*sum, castagnoli, data[:n]), data[n:], w.size+uint64(n)
	}
}

func (w *guardedWriter) finish(f footer) error {
	var tail []byte
	for _, sum := range w.sums {
		tail = binary.LittleEndian.AppendUint32(tail, sum)
	}
	start := len(tail)
	for _, n := range [...]uint64{f.Ordinals, f.CommonBytes, f.Directory, f.End} {
		tail = binary.LittleEndian.AppendUint64(tail, n)
	}
	w.put(binary.LittleEndian.AppendUint32(tail, crc32.Checksum(tail[start:], castagnoli)))
	return w.err
}

// segment reads what a segmentWriter wrote, in place. A page is verified when it is first read.
type segment struct {
	blob relation.Blob
	footer
	verified []atomic.Uint32
}

func (*index) OpenSegment(b relation.Blob) (relation.Segment, error) {
	s := &segment{blob: b}
	if b.Size() <= footerSize {
		return nil, s.damage("it is cut short")
	}
	tail, err := b.Range(b.Size()-footerSize, footerSize)
	if err != nil {
		return nil, err
	}
	n, _ := binary.Decode(tail, binary.LittleEndian, &s.footer)
	pages := (s.End + pageSize - 1) / pageSize
	if crc32.Checksum(tail[:n], castagnoli) != binary.LittleEndian.Uint32(tail[n:]) ||
		s.End > uint64(b.Size()) || s.End+4*pages+footerSize != uint64(b.Size()) {
		return nil, s.damage("its footer is unsound")
	}
	s.verified = make([]atomic.Uint32, pages/32+1)
	switch version, err := s.read(0, 1); {
	case err != nil:
		return nil, err
	case version[0] != formatVersion:
		return nil, fmt.Errorf("%w: signature segment %s has version %d, and this release reads %d", relation.ErrNewerFormat, b.Name(), version[0], formatVersion)
	}
	return s, nil
}

func (s *segment) damage(why string) error {
	return fmt.Errorf("%w: signature segment %s: %s", relation.ErrCorrupt, s.blob.Name(), why)
}

// read is the one way to the segment's content.
func (s *segment) read(start, length uint64) ([]byte, error) {
	if start > s.End || length > s.End-start {
		return nil, s.damage("it points past its end")
	}
	for page := start / pageSize; page*pageSize < start+length; page++ {
		if word, bit := &s.verified[page/32], uint32(1)<<(page%32); word.Load()&bit == 0 {
			if err := s.verify(page); err != nil {
				return nil, err
			}
			word.Or(bit)
		}
	}
	return s.blob.Range(int64(start), int(length))
}

func (s *segment) verify(page uint64) error {
	data, err := s.blob.Range(int64(page*pageSize), int(min(pageSize, s.End-page*pageSize)))
	if err != nil {
		return err
	}
	sum, err := s.blob.Range(int64(s.End+4*page), 4)
	if err == nil && crc32.Checksum(data, castagnoli) != binary.LittleEndian.Uint32(sum) {
		err = s.damage(fmt.Sprintf("the bytes from %d on fail their checksum", page*pageSize))
	}
	return err
}

func (s *segment) Check() error {
	for page := uint64(0); page*pageSize < s.End; page++ {
		if err := s.verify(page); err != nil {
			return err
		}
	}
	return nil
}

// record reads varints and signatures in turn.
type record struct {
	rest    []byte
	unsound bool
}

// count reads a number of things that follow, each of at least a byte.
func (r *record) count() int {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > uint64(len(r.rest)-size) {
		r.rest, r.unsound = nil, true
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

func (r *record) signature() (b []byte) {
	n := r.count()
	b, r.rest = r.rest[:n], r.rest[n:]
	return b
}
