package split

import (
	"bytes"
	"io"
	"math"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

const (
	readSize   = 256 << 10
	windowSize = 4 * readSize
	unbounded  = math.MaxInt
)

// window holds the text from the present position on, as far as it has been read. Every index counts from
// that position, so reading more leaves it valid, though not the slices taken before.
type window struct {
	in        io.Reader // nil after the end
	remaining func() int64
	readErr   error
	stopped   bool // readErr has been reported
	wholeFile bool // the piece being read may be the whole file

	buf          []byte
	start        int
	spare        []byte
	offset       int64 // of the present position in the file
	line, column int
}

func (w *window) open(in io.Reader, remaining func() int64) {
	if w.spare == nil {
		w.spare = make([]byte, 0, windowSize)
	}
	*w = window{in: in, remaining: remaining, buf: w.spare, spare: w.spare, line: 1, column: 1}
}

// hold makes a window on text that is all there.
func (w *window) hold(text []byte) { *w = window{buf: text, spare: w.spare, line: 1, column: 1} }

func (w *window) close() { *w = window{spare: w.spare} }

func (w *window) rest() []byte { return w.buf[w.start:] }

func (w *window) consume(n int) {
	w.line, w.column = xmlscan.Advance(w.line, w.column, w.buf[w.start:w.start+n])
	w.start += n
	w.offset += int64(n)
}

// release gives up a grown buffer, so that a large piece in it need not be copied.
func (w *window) release() bool {
	if w.spare == nil || len(w.rest()) > cap(w.spare) {
		return false
	}
	w.buf, w.start = append(w.spare[:0], w.rest()...), 0
	return true
}

// more reads on, and reports whether it got anything.
func (w *window) more() bool {
	for w.in != nil {
		if cap(w.buf)-len(w.buf) < readSize && !w.makeRoom() {
			w.in, w.readErr = nil, errTooLarge
			break
		}
		n, err := w.in.Read(w.buf[len(w.buf) : len(w.buf)+readSize])
		w.buf = w.buf[:len(w.buf)+n]
		if err != nil {
			if w.in = nil; err != io.EOF {
				w.readErr = err
			}
		}
		if n > 0 {
			return true
		}
	}
	return false
}

func (w *window) makeRoom() bool {
	held, size := w.rest(), int64(cap(w.buf))
	total := int64(-1)
	if w.remaining != nil && w.wholeFile {
		if n := w.remaining(); n >= 0 {
			total = int64(len(held)) + n
		}
	}
	switch {
	case len(held) > xmlscan.MaxDocumentSize, len(held) >= NestedLimit-readSize && total > xmlscan.MaxDocumentSize:
		return false
	case len(held) <= windowSize/2:
		w.buf, w.start = append(w.spare[:0], held...), 0
		return true
	case int64(len(held)) <= size/2:
		w.buf, w.start = append(w.buf[:0], held...), 0
		return true
	case total >= 0 && total <= 16*size && total <= xmlscan.MaxDocumentSize:
		size = max(total+2*readSize, size+size/4)
	default:
		size *= 2
	}
	w.buf, w.start = append(make([]byte, 0, min(size, xmlscan.MaxDocumentSize+2*readSize)), held...), 0
	return true
}

// peek returns the n bytes at i, or as many as there are.
func (w *window) peek(i, n int) []byte {
	for len(w.buf)-w.start < i+n && w.more() {
	}
	rest := w.rest()
	return rest[min(i, len(rest)):min(i+n, len(rest))]
}

func (w *window) has(i int, literal string) bool { return string(w.peek(i, len(literal))) == literal }

// index finds literal from i on. It gives up at the end, or once limit bytes are held.
func (w *window) index(i int, literal string, limit int) int {
	for {
		rest := w.rest()
		if i < len(rest) {
			if n := bytes.Index(rest[i:], []byte(literal)); n >= 0 {
				return i + n
			}
		}
		if i = max(i, len(rest)-len(literal)+1); len(rest) >= limit || !w.more() {
			return -1
		}
	}
}

// spaceEnd returns the index past the white space at i, or limit if that is less.
func (w *window) spaceEnd(i, limit int) int {
	for i < limit && (i < len(w.rest()) || w.more()) && xmlscan.IsSpace(w.rest()[i]) {
		i++
	}
	return i
}

// skipSpace consumes white space, and reports whether there was any.
func (w *window) skipSpace() (found bool) {
	for {
		n := w.spaceEnd(0, readSize)
		if n == 0 {
			return found
		}
		w.consume(w.wholeLineEnd(n))
		found = true
	}
}

// wholeLineEnd moves a cut at n that would part a CR from its LF.
func (w *window) wholeLineEnd(n int) int {
	if n > 0 && w.has(n-1, "\r\n") {
		return n + 1
	}
	return n
}
