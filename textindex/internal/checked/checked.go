// Package checked guards a file with a checksum for each 4 KiB, and verifies each piece when it is first read,
// so that opening a large file costs nothing and no damaged byte is ever believed.
//
// # Format
//
//	+---------+----------------------------+---------------+----------+
//	| content | CRC-32C of each 4 KiB      | content size  | CRC-32C  |
//	|         | 4 bytes each               | 8 bytes       | 4 bytes  |
//	+---------+----------------------------+---------------+----------+
//
// The last checksum covers the size alone: damage to one of the others makes its piece fail.
package checked

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync/atomic"
)

// ErrCorrupt is returned when bytes fail their checksum, or lie outside the file.
var ErrCorrupt = errors.New("damaged segment")

const (
	pieceShift  = 12
	pieceSize   = 1 << pieceShift
	trailerSize = 12
)

// Checksum is CRC-32C.
func Checksum(b []byte) uint32 { return crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)) }

// Writer writes a guarded file. It keeps its first error for Finish.
type Writer struct {
	w         io.Writer
	written   int64
	pending   []byte
	checksums []byte
	err       error
}

// NewWriter starts a file.
func NewWriter(w io.Writer) *Writer { return &Writer{w: w} }

// Position returns the size of the content so far.
func (w *Writer) Position() int64 { return w.written + int64(len(w.pending)) }

// Put adds content.
func (w *Writer) Put(b []byte) {
	if w.pending = append(w.pending, b...); len(w.pending) >= 64*pieceSize {
		w.flush(len(w.pending) &^ (pieceSize - 1))
	}
}

func (w *Writer) flush(size int) {
	for at := 0; at < size; at += pieceSize {
		w.checksums = binary.LittleEndian.AppendUint32(w.checksums, Checksum(w.pending[at:min(at+pieceSize, size)]))
	}
	if w.err == nil {
		_, w.err = w.w.Write(w.pending[:size])
	}
	w.written += int64(size)
	w.pending = w.pending[:copy(w.pending, w.pending[size:])]
}

// Finish writes the rest of the content and the checksums.
func (w *Writer) Finish() error {
	w.flush(len(w.pending))
	if w.err != nil {
		return w.err
	}
	tail := binary.LittleEndian.AppendUint64(w.checksums, uint64(w.written))
	_, err := w.w.Write(binary.LittleEndian.AppendUint32(tail, Checksum(tail[len(w.checksums):])))
	return err
}

// Source is the bytes of a file, read by range.
type Source interface {
	Name() string
	Size() int64
	Range(offset int64, length int) ([]byte, error)
}

// Reader reads a guarded file. It is safe to share between goroutines.
type Reader struct {
	source   Source
	size     int64
	verified []atomic.Uint64
}

// Open reads the file's trailer.
func Open(source Source) (*Reader, error) {
	r := &Reader{source: source}
	if source.Size() < trailerSize {
		return nil, r.Damage("it has only %d bytes", source.Size())
	}
	trailer, err := source.Range(source.Size()-trailerSize, trailerSize)
	if err != nil {
		return nil, err
	}
	r.size = int64(binary.LittleEndian.Uint64(trailer))
	pieces := (r.size + pieceSize - 1) >> pieceShift
	if Checksum(trailer[:8]) != binary.LittleEndian.Uint32(trailer[8:]) || r.size < 0 || r.size+4*pieces+trailerSize != source.Size() {
		return nil, r.Damage("its trailer does not fit its %d bytes", source.Size())
	}
	r.verified = make([]atomic.Uint64, (pieces+63)/64)
	return r, nil
}

// Damage makes an ErrCorrupt that names the file.
func (r *Reader) Damage(format string, args ...any) error {
	return fmt.Errorf("%w %s: %s", ErrCorrupt, r.source.Name(), fmt.Sprintf(format, args...))
}

// Size returns the size of the content.
func (r *Reader) Size() int64 { return r.size }

// Read returns verified content.
func (r *Reader) Read(offset, length int64) ([]byte, error) {
	if offset < 0 || length < 0 || length > r.size-offset {
		return nil, r.Damage("%d bytes at byte %d lie outside its %d bytes", length, offset, r.size)
	}
	for piece := offset >> pieceShift; piece<<pieceShift < offset+length; piece++ {
		if r.verified[piece/64].Load()>>(piece%64)&1 == 0 {
			if err := r.verify(piece); err != nil {
				return nil, err
			}
		}
	}
	return r.source.Range(offset, int(length))
}

// Check verifies every piece, also those verified before.
func (r *Reader) Check() error {
	for piece := int64(0); piece<<pieceShift < r.size; piece++ {
		if err := r.verify(piece); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) verify(piece int64) error {
	start := piece << pieceShift
	content, err := r.source.Range(start, int(min(pieceSize, r.size-start)))
	if err != nil {
		return err
	}
	want, err := r.source.Range(r.size+4*piece, 4)
	if err != nil {
		return err
	}
	if Checksum(content) != binary.LittleEndian.Uint32(want) {
		return r.Damage("bytes %d to %d fail their checksum", start, start+int64(len(content)))
	}
	r.verified[piece/64].Or(1 << (piece % 64))
	return nil
}
