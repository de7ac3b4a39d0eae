package signature

import (
	"cmp"
	"encoding/binary"
	"io"
	"slices"

	"github.com/xmldb/xmldb/relation"
)

// segmentWriter keeps the features of its values until Finish, since only then is it known which are common.
type segmentWriter struct {
	*index
	signer  signer
	values  []signedValue
	ordinal uint32
	memory  int64
}

type signedValue struct {
	ordinal  uint32
	features []feature
	layers   []byte
	// stretches holds the normalised text from which longer n-grams may have to be taken.
	stretches []byte
}

func (x *index) NewSegmentWriter() relation.SegmentWriter {
	w := &segmentWriter{index: x}
	w.signer.gram, w.signer.splitter.Language = x.gram, x.language
	w.signer.subtree.layer, w.signer.fragment.layer = subtreeLayer, fragmentLayer
	return w
}

func (w *segmentWriter) Add(v relation.Value) error {
	if w.ordinal++; v.IsNull() {
		return nil
	}
	text, err := v.AsText()
	if err != nil {
		return err
	}
	s := &w.signer
	if !w.isXML {
		s.readText(text)
	} else if err := s.readXML(text, w.endsWord); err != nil {
		return err
	}
	s.sign()
	stretches := slices.Concat(s.normal, s.normalAsides)
	w.values = append(w.values, signedValue{w.ordinal - 1, slices.Clone(s.document.list), slices.Clone(s.layers), stretches})
	const valueBytes = 96
	w.memory += int64(valueBytes + 6*len(s.document.list) + len(s.layers) + len(stretches))
	return nil
}

func (w *segmentWriter) Memory() int64 { return w.memory + min(w.memory, 4*maxCounters) }

func (w *segmentWriter) Finish(to io.Writer) error {
	out := &guardedWriter{to: to}
	out.put([]byte{formatVersion})
	common := replaceCommon(w.values, w.gram)
	out.put(common)

	slices.SortStableFunc(w.values, func(a, b signedValue) int { return cmp.Compare(len(a.features), len(b.features)) })
	var directory []byte
	for rest := w.values; len(rest) > 0; {
		// The values of a block share a width, so they must be of much the same size.
		most, n := len(rest[0].features)*5/4+8, 1
		for n < min(len(rest), blockValues) && len(rest[n].features) <= most {
			n++
		}
		directory, rest = writeBlock(out, rest[:n]).appendTo(directory), rest[n:]
	}
	start := out.size
	out.put(directory)
	return out.finish(footer{uint64(w.ordinal), uint64(len(common)), start, out.size})
}

func writeBlock(out *guardedWriter, values []signedValue) block {
	total, layered := 0, false
	for _, v := range values {
		total, layered = total+len(v.features), layered || len(v.layers) > 0
	}
	const narrowest = 8
	b := block{out.size, 8 * uint64(max(narrowest, documentCode.bytesFor(total/len(values)))), len(values), layered}
	data := make([]byte, b.ordinalsAt()-b.start)
	for lane, v := range values {
		for _, f := range v.features {
			for i := range documentCode.ones {
				bit := f.place(i, b.width)*uint64(b.values) + uint64(lane)
				data[bit/8] |= 1 << (bit % 8)
			}
		}
	}
	for _, v := range values {
		data = binary.LittleEndian.AppendUint32(data, v.ordinal)
	}
	if layered {
		at := b.boundsAt() + 8*uint64(len(values)+1)
		data = binary.LittleEndian.AppendUint64(data, at)
		for _, v := range values {
			at += uint64(len(v.layers))
			data = binary.LittleEndian.AppendUint64(data, at)
		}
	}
	out.put(data)
	for _, v := range values {
		out.put(v.layers)
	}
	return b
}
