package signature

import (
	"cmp"
	"encoding/binary"
	"io"
	"math/bits"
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
	w.values = append(w.values, signedValue{w.ordinal - 1, slices.Clone(s.document.list), slices.Clone(s.layers)})
	const valueBytes = 64
	w.memory += int64(valueBytes + 4*len(s.document.list) + len(s.layers))
	return nil
}

func (w *segmentWriter) Memory() int64 { return w.memory + min(w.memory, 4*maxCounters) }

const (
	// A feature is common if more than commonPercent of a segment's values have it, and they are enough to tell.
	commonPercent = 35
	enoughValues  = 16
	maxCounters   = 1 << 22
)

// dropCommon takes out of the values the features that would prune little, which leaves more bits for the others.
// It returns their signature.
func (w *segmentWriter) dropCommon() []byte {
	if len(w.values) < enoughValues {
		return nil
	}
	total := 0
	for _, v := range w.values {
		total += len(v.features)
	}
	// Features that share a counter are common together, which costs a little pruning and no correctness.
	counts := make([]uint32, min(maxCounters, 1<<bits.Len(uint(128*total/len(w.values)))))
	shift := 32 - bits.TrailingZeros(uint(len(counts)))
	for _, v := range w.values {
		for _, f := range v.features {
			counts[f>>shift]++
		}
	}
	var common featureSet
	common.reset(0)
	for _, v := range w.values {
		for _, f := range v.features {
			if 100*int64(counts[f>>shift]) > commonPercent*int64(len(w.values)) {
				common.add(f)
			}
		}
	}
	signature := commonCode.appendSignature(nil, common.list)
	for i := range w.values {
		v := &w.values[i]
		v.features = slices.DeleteFunc(v.features, func(f feature) bool { return commonCode.mayHave(signature, f) })
	}
	return signature
}

func (w *segmentWriter) Finish(to io.Writer) error {
	out := &guardedWriter{to: to}
	out.put([]byte{formatVersion})
	common := w.dropCommon()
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
