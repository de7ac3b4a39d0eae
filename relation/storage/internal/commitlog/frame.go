package commitlog

import (
	"encoding/binary"

	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

// The offsets of a frame's fields.
const (
	markAt           = 8
	nonceAt          = 16
	numberAt         = 24
	kindAt           = 32
	keysSizeAt       = 36
	valuesSizeAt     = 40
	valuesChecksumAt = 44
	checksumAt       = 48
	keysAt           = 52

	trailerSize = 8
)

const (
	commitKind = iota
	// A last frame has the name of the successor for its keys.
	lastKind
)

// Frame is ready to be appended.
type Frame struct {
	kind         uint32
	keys, values []byte
}

// Commit returns the frame of a commit.
func Commit(writes []runs.Write) (f Frame) {
	for _, w := range writes {
		f.keys = append(binary.AppendUvarint(f.keys, uint64(len(w.Key))), w.Key...)
		if w.End != nil {
			f.keys = append(binary.AppendUvarint(f.keys, uint64(2*len(w.End)+1)), w.End...)
		} else {
			f.keys, f.values = binary.AppendUvarint(f.keys, uint64(2*len(w.Value))), append(f.values, w.Value...)
		}
	}
	return f
}

// Last returns the frame that ends a log.
func Last(successor string) Frame { return Frame{kind: lastKind, keys: []byte(successor)} }

func (f Frame) append(dst []byte, place, number uint64) []byte {
	start := len(dst)
	for _, n := range []uint64{place, 0, random(), number} {
		dst = le.AppendUint64(dst, n)
	}
	for _, n := range []uint32{f.kind, uint32(len(f.keys)), uint32(len(f.values)), checksum(f.values)} {
		dst = le.AppendUint32(dst, n)
	}
	dst = le.AppendUint32(dst, checksum(dst[start+nonceAt:], f.keys))
	return le.AppendUint64(append(append(dst, f.keys...), f.values...), trailerOf(place))
}

func trailerOf(place uint64) uint64 { return ^place | 0x0101010101010101 }

// frameSize is given at least the fields before the keys.
func frameSize(frame []byte) int64 {
	return keysAt + int64(le.Uint32(frame[keysSizeAt:])) + int64(le.Uint32(frame[valuesSizeAt:])) + trailerSize
}

// parse reads the frame that data begins with, if it is all there. Of a settled one it asks only that the keys are
// sound: the values have the engine's checksums, which tell the row that damage has hit.
func parse(data []byte, place uint64, settled bool) (f Frame, number uint64, size int, ok bool) {
	keysEnd := keysAt + int64(le.Uint32(data[keysSizeAt:]))
	valuesEnd := keysEnd + int64(le.Uint32(data[valuesSizeAt:]))
	if valuesEnd+trailerSize > int64(len(data)) {
		return f, 0, 0, false
	}
	f = Frame{le.Uint32(data[kindAt:]), data[keysAt:keysEnd], data[keysEnd:valuesEnd]}
	ok = checksum(data[nonceAt:checksumAt], f.keys) == le.Uint32(data[checksumAt:]) &&
		(settled || le.Uint64(data[valuesEnd:]) == trailerOf(place) && checksum(f.values) == le.Uint32(data[valuesChecksumAt:]))
	return f, le.Uint64(data[numberAt:]), int(valuesEnd + trailerSize), ok
}

// appendWrites reverses Commit.
func (f Frame) appendWrites(writes []runs.Write) (_ []runs.Write, sound bool) {
	sound = true
	number := func() uint64 {
		n, size := binary.Uvarint(f.keys)
		if sound = sound && size > 0; sound {
			f.keys = f.keys[size:]
		}
		return n
	}
	take := func(from *[]byte, size uint64) (taken []byte) {
		if sound = sound && size <= uint64(len(*from)); sound {
			taken, *from = (*from)[:size:size], (*from)[size:]
		}
		return taken
	}
	for sound && len(f.keys) > 0 {
		w := runs.Write{Key: take(&f.keys, number())}
		if n := number(); n%2 == 1 {
			w.End = take(&f.keys, n/2)
		} else {
			w.Value = take(&f.values, n/2)
		}
		writes = append(writes, w)
	}
	return writes, sound
}
