package runs

import (
	"bufio"
	"bytes"
	"context"
	"hash/crc32"
	"io"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
)

// Writer writes one run. It keeps its first error for Add and Finish.
type Writer struct {
	out  *bufio.Writer
	info Info
	// levels holds the unfinished block of each level, the leaves' first.
	levels []*blockBuilder
	head   []byte
	err    error
}

// NewWriter starts a run.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, 128<<10), levels: []*blockBuilder{{}}}
	w.write(fileHeader())
	return w
}

func fileHeader() []byte { return le.AppendUint32([]byte(magic), damage.Version) }

func (w *Writer) write(data []byte) {
	if w.info.Size += int64(len(data)); w.err == nil {
		_, w.err = w.out.Write(data)
	}
}

// Add takes keys in ascending order. An empty value marks a deleted key.
func (w *Writer) Add(key, value []byte) error {
	if len(value) == 0 {
		w.info.Deletions++
	} else {
		w.info.Entries++
	}
	// A large value gets a block of its own, so that reading its neighbours does not fetch it.
	if len(value) > blockSize && w.levels[0].count() > 0 {
		w.endBlock(0)
	}
	w.add(0, key, value)
	return w.err
}

func (w *Writer) add(level int, key, value []byte) {
	if level == len(w.levels) {
		w.levels = append(w.levels, &blockBuilder{})
	}
	b := w.levels[level]
	// Above the leaves a block takes two keys however long they are, or the tree would never narrow.
	if b.add(key, value); b.size() >= blockSize && (level == 0 || b.count() > 1) {
		w.endBlock(level)
	}
}

func (w *Writer) endBlock(level int) {
	b := w.levels[level]
	w.add(level+1, b.lastKey(), w.writeBlock(b))
	b.reset()
}

func (w *Writer) writeBlock(b *blockBuilder) (link []byte) {
	w.head = b.appendHead(w.head[:0])
	link = le.AppendUint64(make([]byte, 0, linkSize), uint64(w.info.Size))
	link = le.AppendUint32(le.AppendUint16(link, uint16(len(w.head))), uint32(len(b.values)))
	w.write(w.head)
	w.write(b.values)
	return le.AppendUint32(link, crc32.Checksum(w.head, castagnoli))
}

// Finish writes the rest. The result lacks a name.
func (w *Writer) Finish() (Info, error) {
	for level := 0; level < len(w.levels)-1; level++ {
		if w.levels[level].count() > 0 {
			w.endBlock(level)
		}
	}
	w.info.height = len(w.levels)
	w.info.root = w.writeBlock(w.levels[len(w.levels)-1])
	if w.err == nil {
		w.err = w.out.Flush()
	}
	return w.info, w.err
}

// Merge writes a run that stands for the layers of top, where those of beneath lie under them. It leaves out the
// deletions that hide nothing there: most are of rows that came and went, and each would slow the scans that pass it.
func Merge(ctx context.Context, out io.Writer, top, beneath Stack) (Info, error) {
	w, c, under := NewWriter(out), top.Cursor(), beneath.Cursor()
	c.keepDeleted = true
	key, value, err := c.Seek(nil)
	for n := 0; key != nil; n++ {
		needed := len(value) > 0
		if !needed {
			var hidden []byte
			hidden, err = under.Find(key)
			// What cannot be read may be there.
			needed = hidden != nil || err != nil
		}
		if needed {
			if err := w.Add(key, value); err != nil {
				return Info{}, err
			}
		}
		if n%1024 == 0 && ctx.Err() != nil {
			return Info{}, ctx.Err()
		}
		key, value, err = c.Next()
	}
	if err != nil {
		return Info{}, err
	}
	info, err := w.Finish()
	for _, span := range top.dropped() {
		under.Bound(span.Start, span.End)
		if first, _, err := under.Seek(span.Start); first != nil || err != nil {
			info.dropped = append(info.dropped, Span{bytes.Clone(span.Start), bytes.Clone(span.End)})
		}
	}
	return info, err
}
