package textindex

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// termTable numbers the distinct keys of a segment from 0. It is the inner loop of indexing, and outgrows the
// processor's cache. So a key is found without leaving its slot, and keys are looked up in batches, which lets
// the cache misses overlap.
type termTable struct {
	slots []slot
	shift uint8
	// Key i is keys[ends[i]:ends[i+1]].
	keys []byte
	ends []uint32
	// The seeds are random so that no input can be made to collide.
	multipliers [2]uint64
	seeds       [2]maphash.Seed

	// waiting is the batch, whose long keys lie end to end in waitingKeys. There term is where each ends.
	waiting     []slot
	waitingKeys []byte
	terms       []uint32
	touched     uint32
}

// slot has a key of up to maxInline bytes in low and high, with its length in the top byte.
// A longer one is known by 120 bits of hash, under a top byte of all ones. A free slot is zero.
type slot struct {
	low, high uint64
	term      uint32
}

const (
	maxInline = 15
	hashed    = 0xff << 56
	batchSize = 256
)

func newTermTable() termTable {
	const firstSlots = 64
	return termTable{
		slots: make([]slot, firstSlots), shift: uint8(64 - bits.TrailingZeros(firstSlots)), ends: []uint32{0},
		multipliers: [2]uint64{rand.Uint64(), rand.Uint64()}, seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
	}
}

func (t *termTable) len() int { return len(t.ends) - 1 }

func (t *termTable) key(term uint32) []byte { return t.keys[t.ends[term]:t.ends[term+1]] }

func (t *termTable) home(s *slot) uint64 {
	high, low := bits.Mul64(s.low^t.multipliers[0], s.high^t.multipliers[1])
	return (high ^ low) * 0x9e3779b97f4a7c15 >> (t.shift & 63)
}

// inlineMasks keeps the bytes of a key of each length.
var inlineMasks = func() (masks [maxInline + 1][2]uint64) {
	for length := range masks {
		masks[length] = [2]uint64{1<<(8*length) - 1, 1<<(8*max(0, length-8)) - 1}
	}
	return masks
}()

// ask adds a key to the batch. The key is not empty, and has capacity for 16 bytes.
func (t *termTable) ask(key []byte) {
	if len(key) > maxInline {
		t.waitingKeys = append(t.waitingKeys, key...)
		t.waiting = append(t.waiting, slot{maphash.Bytes(t.seeds[0], key), maphash.Bytes(t.seeds[1], key) | hashed, uint32(len(t.waitingKeys))})
		return
	}
	mask, sixteen := &inlineMasks[len(key)], key[:16]
	low, high := binary.LittleEndian.Uint64(sixteen)&mask[0], binary.LittleEndian.Uint64(sixteen[8:])&mask[1]
	t.waiting = append(t.waiting, slot{low: low, high: high | uint64(len(key))<<56})
}

// answer returns the numbers of the keys in the batch, and empties it. They are valid until the next answer.
func (t *termTable) answer() []uint32 {
	for 8*(t.len()+len(t.waiting)) > 5*len(t.slots) {
		t.grow()
	}
	t.terms = slices.Grow(t.terms[:0], len(t.waiting))[:len(t.waiting)]
	slots, terms, touched := t.slots, t.terms, uint32(0)
	for i := range t.waiting {
		home := t.home(&t.waiting[i])
		terms[i], touched = uint32(home), touched+uint32(slots[home].high)
	}
	// Keeping the sum keeps the loads, which bring the slots into the cache.
	t.touched = touched

	longStart := uint32(0)
	for i, wanted := range t.waiting {
		at := int(terms[i])
		for (slots[at].low^wanted.low)|(slots[at].high^wanted.high) != 0 {
			if slots[at].high == 0 {
				slots[at] = slot{wanted.low, wanted.high, t.add(wanted, longStart)}
				break
			}
			at = (at + 1) & (len(slots) - 1)
		}
		terms[i], longStart = slots[at].term, max(longStart, wanted.term)
	}
	t.waiting, t.waitingKeys = t.waiting[:0], t.waitingKeys[:0]
	return terms
}

func (t *termTable) add(key slot, longStart uint32) (term uint32) {
	if key.high >= hashed {
		t.keys = append(t.keys, t.waitingKeys[longStart:key.term]...)
	} else {
		end := len(t.keys) + int(key.high>>56)
		t.keys = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(t.keys, key.low), key.high)[:end]
	}
	t.ends = append(t.ends, uint32(len(t.keys)))
	return uint32(t.len() - 1)
}

func (t *termTable) grow() {
	old := t.slots
	t.slots, t.shift = make([]slot, 2*len(old)), t.shift-1
	for _, s := range old {
		if s.high != 0 {
			i := t.home(&s)
			for t.slots[i].high != 0 {
				i = (i + 1) & uint64(len(t.slots)-1)
			}
			t.slots[i] = s
		}
	}
}

func (t *termTable) memory() int64 { return int64(24*len(t.slots) + cap(t.keys) + 4*cap(t.ends)) }
