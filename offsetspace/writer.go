package offsetspace

import (
	"encoding/binary"
	"io"
	"math/bits"
	"slices"

	"github.com/xmldb/xmldb/hypercube"
)

// Writer writes a pack. Its first error is also returned by every later call.
type Writer struct {
	w        io.Writer
	position int64
	err      error
	spaces   uint32
	runs     []run

	group      group
	sharedRuns []int // the runs that wait for the group's position

	positions          []int64
	links, head, spare []byte
}

type run struct {
	firstOrdinal, firstSlot uint32
	position                int64
}

// NewWriter starts a pack.
func NewWriter(w io.Writer) *Writer {
	p := &Writer{w: w}
	p.write([]byte{formatVersion})
	return p
}

// Add writes a space under the next ordinal, counted from 0. A nil image is an empty space.
func (w *Writer) Add(m *Image) error {
	if m == nil {
		m = &Image{}
	}
	if m.small || m.end == 0 {
		w.addSlot(m)
	} else {
		w.addPages(m)
	}
	w.spaces++
	return w.err
}

func (w *Writer) addSlot(m *Image) {
	if !w.group.hasRoomFor(m) {
		w.flushGroup()
	}
	if n := len(w.sharedRuns); n == 0 || w.sharedRuns[n-1] != len(w.runs)-1 {
		w.sharedRuns = append(w.sharedRuns, len(w.runs))
		w.runs = append(w.runs, run{firstOrdinal: w.spaces, firstSlot: uint32(w.group.slots())})
	}
	w.group.add(m)
}

func (w *Writer) flushGroup() {
	if w.group.slots() == 0 {
		return
	}
	bodies := w.group.finish()
	h := header{codec: Small, pageShift: uint8(bits.TrailingZeros(sharedPageSize)), shared: true, pages: uint32(len(bodies))}
	if len(bodies) == 1 {
		// A lone small space is as a rule a single-row commit, where time counts for more than size.
		h.codec = Fast
	}
	for page, body := range slices.Backward(bodies) {
		w.writeLinked(h, uint32(page), body)
	}
	for _, i := range w.sharedRuns {
		w.runs[i].position = w.positions[0]
	}
	w.sharedRuns = w.sharedRuns[:0]
}

func (w *Writer) addPages(m *Image) {
	pages := m.pagesFor(m.end)
	page := pages
	for _, r := range slices.Backward(m.regions) {
		for data := r.data; len(data) > 0; {
			page--
			start := (len(data) - 1) >> m.pageShift << m.pageShift
			w.writeLinked(header{codec: r.codec, pageShift: m.pageShift, pages: pages}, page, data[start:])
			data = data[:start]
		}
	}
	w.runs = append(w.runs, run{firstOrdinal: w.spaces, position: w.positions[0]})
}

// writeLinked writes a page whose later ones have all been written.
func (w *Writer) writeLinked(h header, page uint32, body []byte) {
	if page == h.pages-1 {
		w.positions = slices.Grow(w.positions[:0], int(h.pages))[:h.pages]
	}
	w.positions[page], w.links = w.position, w.links[:0]
	for link := range hypercube.Links(page, h.pages) {
		distance := w.position - w.positions[hypercube.Target(page, link)]
		w.links = binary.LittleEndian.AppendUint32(w.links, uint32(distance))
	}
	h.links = w.links
	w.writePage(h, body)
}

func (w *Writer) writePage(h header, body []byte) {
	if w.err != nil {
		return
	}
	if w.spare, w.err = compress(h.codec, w.spare, body); w.err != nil {
		return
	}
	stored := w.spare
	if len(stored) >= len(body) {
		h.codec, stored = uncompressed, body
	}
	h.size, h.storedSize, h.bodyChecksum = uint32(len(body)), uint32(len(stored)), checksum(stored)
	w.head = h.append(w.head[:0])
	w.write(w.head)
	w.write(stored)
}

func (w *Writer) write(b []byte) {
	if w.err == nil {
		_, w.err = w.w.Write(b)
		w.position += int64(len(b))
	}
}

// Finish writes the last group and the runs.
func (w *Writer) Finish() error {
	w.flushGroup()
	tail := make([]byte, 0, len(w.runs)*runSize+footerSize)
	for _, r := range w.runs {
		tail = binary.LittleEndian.AppendUint32(tail, r.firstOrdinal)
		tail = binary.LittleEndian.AppendUint32(tail, r.firstSlot)
		tail = binary.LittleEndian.AppendUint64(tail, uint64(r.position))
	}
	tail = binary.LittleEndian.AppendUint32(tail, w.spaces)
	tail = binary.LittleEndian.AppendUint32(tail, uint32(len(w.runs)))
	w.write(binary.LittleEndian.AppendUint32(tail, checksum(tail)))
	return w.err
}
