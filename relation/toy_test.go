package relation_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	. "github.com/xmldb/xmldb/relation"
)

// toy plugs in DOC, a packed type of text, and words, an index of the words of a DOC or a TEXT whose segments share
// a dictionary.
type toy struct {
	// indexed counts the values given to segment writers, and opened the packs and segments opened.
	indexed, opened atomic.Int64
	// onIndex, if set, sees each value that is given to a segment writer.
	onIndex atomic.Pointer[func(text string) error]
	// skew makes segment writers leave out a word, as a faulty index would.
	skew atomic.Bool
}

func (p *toy) extensions() []Extension {
	return []Extension{{
		Types: []TypeFactory{{Name: "DOC", New: func([]Option) (Type, error) { return docType{p}, nil }}},
		Indexes: []IndexType{{Name: "words", Open: func(column Column, _ []Option, state []byte) (Index, error) {
			if column.Type.Name() != "DOC" && column.Type.Name() != "TEXT" {
				return nil, errors.New("words needs text")
			}
			return &wordIndex{toy: p, words: strings.Fields(string(state))}, nil
		}}},
	}}
}

// doc reads its text only when asked, as a real packed value would.
type doc func() (string, error)

func (doc) TypeName() string        { return "DOC" }
func (d doc) Text() (string, error) { return d() }

func docOf(text string) Value { return ObjectValue(doc(func() (string, error) { return text, nil })) }

type docType struct{ toy *toy }

func (docType) Name() string         { return "DOC" }
func (docType) Kind() Kind           { return KindObject }
func (docType) DefaultIndex() string { return "words" }

func (docType) Convert(v Value) (Value, error) {
	if v.Kind() == KindObject {
		return v, nil
	}
	if v.Kind() != KindText {
		return v, errors.New("a DOC is text")
	}
	return docOf(v.Text()), nil
}

func (docType) Encode(dst []byte, v Value) ([]byte, error) {
	text, err := v.AsText()
	return append(dst, text...), err
}

func (docType) Decode(data []byte) (Value, error)    { return docOf(string(data)), nil }
func (docType) NewPackWriter(w io.Writer) PackWriter { return &docPackWriter{w} }

// A frame is length:4 checksum:4 bytes. Packs and segments are both a series of them, one for each ordinal.
func appendFrame(dst, data []byte) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, uint32(len(data)))
	return append(binary.LittleEndian.AppendUint32(dst, crc32.ChecksumIEEE(data)), data...)
}

type frames struct {
	blob    Blob
	offsets []int64
}

func openFrames(b Blob) (*frames, error) {
	f := &frames{blob: b}
	at := int64(0)
	for at < b.Size() {
		head, err := b.Range(at, 8)
		if err != nil {
			return nil, err
		}
		f.offsets = append(f.offsets, at)
		at += 8 + int64(binary.LittleEndian.Uint32(head))
	}
	f.offsets = append(f.offsets, at)
	return f, nil
}

func (f *frames) read(i int) ([]byte, error) {
	if i+1 >= len(f.offsets) {
		return nil, fmt.Errorf("%w: %s has no frame %d", ErrCorrupt, f.blob.Name(), i)
	}
	data, err := f.blob.Range(f.offsets[i], int(f.offsets[i+1]-f.offsets[i]))
	if err != nil {
		return nil, err
	}
	if binary.LittleEndian.Uint32(data[4:]) != crc32.ChecksumIEEE(data[8:]) {
		return nil, fmt.Errorf("%w: frame %d of %s", ErrCorrupt, i, f.blob.Name())
	}
	return data[8:], nil
}

func (f *frames) Check() error {
	for i := range len(f.offsets) - 1 {
		if _, err := f.read(i); err != nil {
			return err
		}
	}
	return nil
}

func (f *frames) Value(ordinal uint32) (Value, error) {
	return ObjectValue(doc(func() (string, error) {
		data, err := f.read(int(ordinal))
		return strings.TrimPrefix(string(data), "="), err
	})), nil
}

func textOrEmpty(v Value) (string, error) {
	if v.IsNull() {
		return "", nil
	}
	return v.AsText()
}

type docPackWriter struct{ out io.Writer }

func (w *docPackWriter) Finish() error { return nil }

func (w *docPackWriter) Add(v Value) error {
	text, err := textOrEmpty(v)
	if err == nil {
		_, err = w.out.Write(appendFrame(nil, []byte("="+text)))
	}
	return err
}

func (t docType) OpenPack(b Blob) (Pack, error) {
	t.toy.opened.Add(1)
	return openFrames(b)
}

type wordIndex struct {
	toy   *toy
	mu    sync.Mutex
	words []string
}

func (x *wordIndex) id(word string, add bool) int {
	x.mu.Lock()
	defer x.mu.Unlock()
	if !slices.Contains(x.words, word) && add {
		x.words = append(x.words, word)
	}
	return slices.Index(x.words, word)
}

func (x *wordIndex) State() []byte {
	x.mu.Lock()
	defer x.mu.Unlock()
	return []byte(strings.Join(x.words, " "))
}

func (x *wordIndex) NewSegmentWriter() SegmentWriter { return &wordWriter{index: x} }

func (x *wordIndex) OpenSegment(b Blob) (Segment, error) {
	x.toy.opened.Add(1)
	return openFrames(b)
}

type wordWriter struct {
	index *wordIndex
	data  []byte
}

func (w *wordWriter) Memory() int64 { return 4 * int64(len(w.data)) }

func (w *wordWriter) Finish(out io.Writer) error {
	_, err := out.Write(w.data)
	return err
}

func (w *wordWriter) Add(v Value) error {
	p := w.index.toy
	p.indexed.Add(1)
	text, err := textOrEmpty(v)
	if hook := p.onIndex.Load(); hook != nil && err == nil {
		err = (*hook)(text)
	}
	ids := []byte{0, 0}
	for i, word := range strings.Fields(text) {
		if i > 0 || !p.skew.Load() {
			ids = binary.LittleEndian.AppendUint16(ids, uint16(w.index.id(word, true)))
		}
	}
	w.data = appendFrame(w.data, ids)
	return err
}

// Plan answers has(column, word) exactly, and mentions(column, word) with candidates.
func (x *wordIndex) Plan(_ *Statement, segments []LiveSegment, p Predicate) (IndexPlan, error) {
	if p.Function != "has" && p.Function != "mentions" {
		return nil, nil
	}
	return wordPlan{segments, p, x.id(p.Args[0].Text(), false)}, nil
}

type wordPlan struct {
	segments  []LiveSegment
	predicate Predicate
	id        int
}

func (p wordPlan) Explain() []string { return []string{"word " + p.predicate.Args[0].Text()} }
func (p wordPlan) Exact() bool       { return p.predicate.Function == "has" }

func (p wordPlan) Search(segment int) (Ordinals, error) {
	f := p.segments[segment].Segment.(*frames)
	var found []uint32
	for i := range len(f.offsets) - 1 {
		ids, err := f.read(i)
		if err != nil {
			return Ordinals{}, err
		}
		for ids = ids[2:]; len(ids) > 0; ids = ids[2:] {
			if int(binary.LittleEndian.Uint16(ids)) == p.id {
				found = append(found, uint32(i))
				break
			}
		}
	}
	if p.Exact() {
		return Ordinals{Sure: found}, nil
	}
	return Ordinals{Maybe: found}, nil
}
