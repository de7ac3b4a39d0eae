package relation

import (
	"encoding/binary"
	"math/bits"
)

// The first byte of a key in the key-value store. docs/format.md has the whole layout.
const (
	headerTag     = 0x01
	countersTag   = 0x02
	spaceTag      = 0x10
	tableTag      = 0x20
	viewTag       = 0x21
	indexStateTag = 0x30
	trailerTag    = 0xF0
)

// The byte that follows the number of a table's key space.
const (
	btreeTag = 'b'
	noteTag  = 'n'
	partTag  = 'p'
	rowTag   = 'r'
	tailTag  = 't'
)

// The last byte of a part's key.
const (
	partRecordTag  = 0
	partDeletedTag = 1
)

var (
	headerKey  = []byte{headerTag}
	trailerKey = []byte{trailerTag}
)

func numberedKey(tag byte, id uint64) []byte {
	return binary.AppendUvarint(append(make([]byte, 0, 32), tag), id)
}

func viewKey(name string) []byte { return append([]byte{viewTag}, foldName(name)...) }

// keySpace numbers the keys of one table. Truncating a table gives it a new one.
type keySpace uint64

func (s keySpace) all() []byte            { return numberedKey(spaceTag, uint64(s)) }
func (s keySpace) prefix(tag byte) []byte { return append(s.all(), tag) }
func (s keySpace) row(key int64) []byte   { return appendSorted(s.prefix(rowTag), key) }
func (s keySpace) note(name string) []byte {
	return append(s.prefix(noteTag), name...)
}

func (s keySpace) btree(index uint64) []byte {
	return binary.AppendUvarint(s.prefix(btreeTag), index)
}

func (s keySpace) part(column, part uint64, tag byte) []byte {
	return append(appendSorted(binary.AppendUvarint(s.prefix(partTag), column), int64(part)), tag)
}

func (s keySpace) tail(column uint64, entry tailEntry) []byte {
	key := appendSorted(binary.AppendUvarint(s.prefix(tailTag), column), int64(entry.sequence))
	return binary.AppendUvarint(appendSorted(key, entry.key), uint64(entry.size))
}

// appendSorted appends n in as few bytes as it needs, such that bytes sort as numbers do.
func appendSorted(dst []byte, n int64) []byte {
	size := (bits.Len64(uint64(n^n>>63)) + 7) / 8
	if n < 0 {
		dst = append(dst, byte(0x7F-size))
	} else {
		dst = append(dst, byte(0x80+size))
	}
	for shift := 8 * (size - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(n>>shift))
	}
	return dst
}
