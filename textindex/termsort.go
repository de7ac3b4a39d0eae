package textindex

import "encoding/binary"

// sorted returns the terms in the order of their keys. It uses up the table's slots, so no key can be looked up afterwards.
func (t *termTable) sorted() []uint32 {
	// A table that is at most half full has room for the copy that sorting needs.
	order, spare := t.slots[:t.len()], t.slots[t.len():]
	if t.slots = nil; len(spare) < len(order) {
		spare = make([]slot, len(order))
	}
	for term := range order {
		order[term].term = uint32(term)
	}
	t.sortFrom(order, spare, 0)
	terms := make([]uint32, len(order))
	for i, s := range order {
		terms[i] = s.term
	}
	return terms
}

// sortFrom sorts keys that agree up to depth. It loads their next bytes into their slots, in the order of
// significance and with the length last, so that sorting touches no key.
func (t *termTable) sortFrom(order, spare []slot, depth int) {
	for i := range order {
		var next [16]byte
		next[maxInline] = byte(copy(next[:maxInline], t.key(order[i].term)[depth:]))
		order[i].high, order[i].low = binary.BigEndian.Uint64(next[:]), binary.BigEndian.Uint64(next[8:])
	}
	radixSort(order, spare, 0)
	for len(order) > 0 {
		same := 1
		for same < len(order) && order[same].high == order[0].high && order[same].low == order[0].low {
			same++
		}
		if same > 1 {
			t.sortFrom(order[:same], spare, depth+maxInline)
		}
		order = order[same:]
	}
}

// radixSort sorts slots that agree in the bytes before one, a byte at a time.
func radixSort(order, spare []slot, at int) {
	const few = 32
	if len(order) <= few {
		for i := 1; i < len(order); i++ {
			s, j := order[i], i
			for ; j > 0 && (order[j-1].high > s.high || order[j-1].high == s.high && order[j-1].low > s.low); j-- {
				order[j] = order[j-1]
			}
			order[j] = s
		}
		return
	}
	if at == 16 {
		return
	}
	digit := func(s *slot) byte {
		if at < 8 {
			return byte(s.high >> ((56 - 8*at) & 63))
		}
		return byte(s.low >> ((120 - 8*at) & 63))
	}
	var next [256]int
	for i := range order {
		next[digit(&order[i])]++
	}
	if next[digit(&order[0])] == len(order) {
		radixSort(order, spare, at+1)
		return
	}
	start := 0
	for b, count := range next {
		next[b], start = start, start+count
	}
	for i := range order {
		b := digit(&order[i])
		spare[next[b]] = order[i]
		next[b]++
	}
	copy(order, spare)
	start = 0
	for _, end := range next {
		if end-start > 1 {
			radixSort(order[start:end], spare, at+1)
		}
		start = end
	}
}
