package textindex

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// termTable numbers the distinct keys of a segment from 0. It is the inner loop of indexing: most keys have
// at most eight bytes, and those are found without leaving their slot.
type termTable struct {
	slots []slot
	shift uint8
	// Key i is keys[ends[i]:ends[i+1]].
	keys []byte
	ends []uint32
	// The seeds are random so that no input can be made to collide.
	multiplier uint64
	seed       maphash.Seed
}

type slot struct {
	// tag is the key if it has at most eight bytes, and otherwise its hash.
	tag uint64
	// length is 0 in a free slot.
	length, term uint32
}

func newTermTable() termTable {
	const firstSlots = 64
	return termTable{
		slots: make([]slot, firstSlots), shift: uint8(64 - bits.TrailingZeros(firstSlots)),
		ends: []uint32{0}, multiplier: rand.Uint64() | 1, seed: maphash.MakeSeed(),
	}
}

func (t *termTable) len() int { return len(t.ends) - 1 }

func (t *termTable) key(term uint32) []byte { return t.keys[t.ends[term]:t.ends[term+1]] }

func (t *termTable) home(tag uint64) uint64 {
	high, low := bits.Mul64(tag, t.multiplier)
	return (high ^ low) * 0x9e3779b97f4a7c15 >> (t.shift & 63)
}

// number returns the number of a key, which is not empty and has capacity for eight bytes.
func (t *termTable) number(key []byte) uint32 {
	var tag uint64
	if len(key) <= 8 {
		tag = binary.LittleEndian.Uint64(key[:8]) << ((64 - 8*uint(len(key))) & 63)
	} else {
		tag = maphash.Bytes(t.seed, key)
	}
	for i := t.home(tag); ; i = (i + 1) & uint64(len(t.slots)-1) {
		s := &t.slots[i]
		if s.tag == tag && s.length == uint32(len(key)) && (len(key) <= 8 || bytes.Equal(key, t.key(s.term))) {
			return s.term
		}
		if s.length == 0 {
			*s = slot{tag, uint32(len(key)), uint32(t.len())}
			t.keys = append(t.keys, key...)
			t.ends = append(t.ends, uint32(len(t.keys)))
			if 8*t.len() > 5*len(t.slots) {
				t.grow()
			}
			return uint32(t.len() - 1)
		}
	}
}

func (t *termTable) grow() {
	old := t.slots
	t.slots, t.shift = make([]slot, 2*len(old)), t.shift-1
	for _, s := range old {
		if s.length != 0 {
			i := t.home(s.tag)
			for t.slots[i].length != 0 {
				i = (i + 1) & uint64(len(t.slots)-1)
			}
			t.slots[i] = s
		}
	}
}

func (t *termTable) memory() int64 { return int64(16*len(t.slots) + cap(t.keys) + 4*cap(t.ends)) }

// sorted returns the terms in the order of their keys. It uses up the table's slots, so no key can be looked up afterwards.
func (t *termTable) sorted() []uint32 {
	order := t.slots[:t.len()]
	t.slots = nil
	for term := range order {
		order[term].term = uint32(term)
	}
	t.sortFrom(order, 0)
	terms := make([]uint32, len(order))
	for i, s := range order {
		terms[i] = s.term
	}
	return terms
}

// sortFrom sorts keys that agree up to depth, eight bytes at a time, so that comparing them touches no key.
func (t *termTable) sortFrom(order []slot, depth int) {
	for i := range order {
		var eight [8]byte
		n := copy(eight[:], t.key(order[i].term)[depth:])
		order[i].tag, order[i].length = binary.BigEndian.Uint64(eight[:]), uint32(n)
	}
	slices.SortFunc(order, func(a, b slot) int {
		if a.tag != b.tag {
			return cmp.Compare(a.tag, b.tag)
		}
		return int(a.length) - int(b.length)
	})
	for len(order) > 0 {
		same := 1
		for same < len(order) && order[same].tag == order[0].tag && order[same].length == order[0].length {
			same++
		}
		if same > 1 {
			t.sortFrom(order[:same], depth+8)
		}
		order = order[same:]
	}
}
