// Package runs is an ordered map of bytes made of layers: the recent writes, in memory, over immutable sorted files.
// A layer hides what those beneath it hold under the same keys, and in the spans that it has dropped.
//
// # Format
//
// A run is "XDBR", a version of 4 bytes, and a tree of blocks. Numbers are little-endian.
//
//	block   count:2  (keyEnd:2 valueEnd:2)…  keys  values      the head is all but the values
//	link    offset:8  headSize:2  valuesSize:4  checksum:4     the CRC-32C of the head
//
// Keys end at keyEnd within the block, and values at valueEnd within the values; the last runs to their end. An
// empty value marks a deleted key. Above the leaves, a key is the last of a child and its value a link to that child.
// The link to the root is kept outside the file, in an [Info].
//
// Values have no checksum here. The engine has its own for each, and so one flipped byte costs a row and not a block.
package runs

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

const (
	magic = "XDBR"
	// blockSize is passed by at most one entry, so all but the end of the last value fit into 2 bytes.
	blockSize = 4096
	linkSize  = 18
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

// block has a head that passed its checksum.
type block struct {
	head, values []byte
	count        int
}

func (b *block) key(i int) []byte {
	start := 2 + 4*b.count
	if i > 0 {
		start = int(le.Uint16(b.head[4*i-2:]))
	}
	end := int(le.Uint16(b.head[4*i+2:]))
	return b.head[start:end:end]
}

func (b *block) value(i int) []byte {
	start, end := 0, len(b.values)
	if i > 0 {
		start = int(le.Uint16(b.head[4*i:]))
	}
	if i+1 < b.count {
		end = int(le.Uint16(b.head[4*i+4:]))
	}
	return b.values[start:end:end]
}

// search returns the place of the first key at or after key, which is count if there is none.
func (b *block) search(key []byte) int {
	low, high := 0, b.count
	for low < high {
		if middle := (low + high) / 2; bytes.Compare(b.key(middle), key) < 0 {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

type blockBuilder struct {
	// ends counts keys from the first, until the number of entries is known.
	ends         []uint16
	keys, values []byte
	lastKeyAt    int
}

func (b *blockBuilder) count() int      { return len(b.ends) / 2 }
func (b *blockBuilder) size() int       { return 2*len(b.ends) + len(b.keys) + len(b.values) }
func (b *blockBuilder) lastKey() []byte { return b.keys[b.lastKeyAt:] }

func (b *blockBuilder) add(key, value []byte) {
	b.lastKeyAt = len(b.keys)
	b.keys, b.values = append(b.keys, key...), append(b.values, value...)
	b.ends = append(b.ends, uint16(len(b.keys)), uint16(len(b.values)))
}

func (b *blockBuilder) appendHead(head []byte) []byte {
	head = le.AppendUint16(head, uint16(b.count()))
	keysAt := uint16(2 + 2*len(b.ends))
	for i := 0; i < len(b.ends); i += 2 {
		head = le.AppendUint16(le.AppendUint16(head, keysAt+b.ends[i]), b.ends[i+1])
	}
	return append(head, b.keys...)
}

func (b *blockBuilder) reset() { b.ends, b.keys, b.values = b.ends[:0], b.keys[:0], b.values[:0] }
