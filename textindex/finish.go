package textindex

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"

	"github.com/blevesearch/vellum"

	"github.com/xmldb/xmldb/textindex/internal/checked"
	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
)

// Finish writes the segment. The Writer cannot be used afterwards.
func (w *Writer) Finish(out io.Writer) error {
	if uint64(w.tokens.len()) >= math.MaxUint32/2 || uint64(w.instances.len()) >= math.MaxUint32/2 {
		return ErrTooLarge
	}
	f := finisher{Writer: w, out: checked.NewWriter(out)}
	f.footer = footer{
		documents: uint64(len(w.documentStarts)), positions: uint64(w.tokens.len()),
		instances: uint64(w.instances.len()), fieldLimit: uint64(len(w.counts)),
	}
	f.out.Put([]byte{formatVersion})
	if err := f.writeWords(); err != nil {
		return err
	}
	f.sortInstances()
	if err := f.writeValues(); err != nil {
		return err
	}
	if err := f.writeColumns(); err != nil {
		return err
	}
	// The footer also serves as the slack that the lists before it need.
	f.footer.end, f.record = f.offset(), f.record[:0]
	for _, part := range f.footer.parts() {
		f.record = binary.LittleEndian.AppendUint64(f.record, *part)
	}
	f.out.Put(f.record)
	return f.out.Finish()
}

// finisher holds the state of Finish.
type finisher struct {
	*Writer
	out    *checked.Writer
	footer footer
	record []byte
	// spare is the memory of the sorted occurrences, which the sorted instances reuse.
	spare []pair
	// The instances field by field, those of field f from firsts[f] on: each one's start and length, and its
	// parent and value. The value has markBit set for a marked instance.
	spans, links []pair
	firsts       []uint32
}

type pair [2]uint32

func (f *finisher) offset() uint64 { return uint64(f.out.Position()) }

func (f *finisher) take(n int) []pair {
	if n > len(f.spare) {
		return make([]pair, n)
	}
	taken := f.spare[:n:n]
	f.spare = f.spare[n:]
	return taken
}

// startsOf turns counts into the starts of runs of those lengths, laid out in the given order, and returns their sum.
func startsOf(counts, order []uint32) (total uint32) {
	for _, i := range order {
		counts[i], total = total, total+counts[i]
	}
	return total
}

func (f *finisher) sortInstances() {
	f.firsts = make([]uint32, len(f.counts)+1)
	for field, count := range f.counts {
		f.firsts[field+1] = f.firsts[field] + count
	}
	next := append([]uint32(nil), f.firsts...)
	f.spans, f.links = f.take(f.instances.len()), f.take(f.instances.len())
	for _, chunk := range f.instances.chunks() {
		for _, record := range chunk {
			at := &next[record.field&^markBit]
			f.spans[*at], f.links[*at] = pair{record.start, record.length}, pair{record.parent, record.value | uint32(record.field&markBit)}
			*at++
		}
	}
	f.instances = chunked[instance]{}
}

func (f *finisher) writeValues() error {
	order, next := f.values.sorted(), make([]uint32, f.values.len())
	for _, link := range f.links {
		next[link[1]&^markBit]++
		next[markTerm] += link[1] / markBit
	}
	sorted := make([]uint32, startsOf(next, order))
	for number, link := range f.links {
		value := link[1] &^ markBit
		sorted[next[value]] = uint32(number)
		if next[value]++; value != link[1] {
			sorted[next[markTerm]] = uint32(number)
			next[markTerm]++
		}
	}

	f.footer.values = f.offset()
	dictionary := newDictionaryWriter(len(order))
	start := uint32(0)
	for _, term := range order {
		instances := sorted[start:next[term]]
		if start = next[term]; len(instances) == 0 {
			continue
		}
		dictionary.add(f.values.key(term), f.offset()-f.footer.values)
		f.record = binary.AppendUvarint(f.record[:0], uint64(len(instances)))
		f.record = eliasfano.Append(f.record, instances, uint32(f.footer.instances))
		f.out.Put(f.record)
	}
	f.footer.valueFST = f.offset()
	return dictionary.finish(f.out)
}

// dictionaryWriter builds an FST in memory, and keeps its first error for finish.
type dictionaryWriter struct {
	builder *vellum.Builder
	fst     bytes.Buffer
	err     error
}

func newDictionaryWriter(keys int) *dictionaryWriter {
	d := new(dictionaryWriter)
	// The registry finds suffixes to share. A larger one saves little space and misses the processor's cache.
	d.builder, d.err = vellum.New(&d.fst, &vellum.BuilderOpts{Encoder: 1, RegistryTableSize: min(keys+1, 512), RegistryMRUSize: 1})
	return d
}

func (d *dictionaryWriter) add(key []byte, offset uint64) {
	if d.err == nil {
		d.err = d.builder.Insert(key, offset)
	}
}

func (d *dictionaryWriter) finish(out *checked.Writer) error {
	if d.err == nil {
		d.err = d.builder.Close()
	}
	out.Put(d.fst.Bytes())
	return d.err
}
