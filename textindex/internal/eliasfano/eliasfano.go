// Package eliasfano stores ascending integers in about 2 + log2(universe / count) bits each, and finds one
// by place or by value without decoding its neighbours.
//
// # Format
//
// Each integer is cut into its low l = ⌊log2(universe / count)⌋ bits and the rest, its bucket. The buckets
// are written in unary: a 1 for each integer, and a 0 to end each bucket. A list is
//
//	+--------------+---------------+-----------+----------+
//	| skips to 1s  | skips to 0s   | unary     | low bits |
//	| 4 bytes each | 4 bytes each  |           | l each   |
//	+--------------+---------------+-----------+----------+
//
// where the skips give the place of every 128th 1 and 0, and bits fill each byte from its low end. Neither
// count nor universe is stored. The list 1, 6, 7 of universe 12 has l = 2, the unary bits 1 0 1 1 0 0 and
// the low bits 1, 2, 3: the bytes 4d 0e.
package eliasfano

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// None is what Seek gives past the last integer.
const None = math.MaxUint32

// Slack is how many readable bytes must follow a list, since it is read eight bytes at a time.
const Slack = 8

const skipShift = 7

// List reads a stored list. It is immutable. The zero List is empty.
type List struct {
	skips, bits    []byte
	count, buckets uint32
	oneSkips       uint32
	lowBits        uint8
}

func shape(count, universe uint32) (l List, skipBytes, size int) {
	if count == 0 {
		return List{}, 0, 0
	}
	l.count, l.lowBits = count, uint8(bits.Len32(universe/count|1)-1)
	l.buckets, l.oneSkips = (max(universe, 1)-1)>>l.lowBits+1, (count-1)>>skipShift
	skipBytes = 4 * int(l.oneSkips+(l.buckets-1)>>skipShift)
	return l, skipBytes, skipBytes + int((l.lowPlace(count)+7)/8)
}

// Size returns the bytes that count integers below universe take.
func Size(count, universe uint32) int {
	_, _, size := shape(count, universe)
	return size
}

// Append stores values, which ascend, may repeat, and are all below universe.
func Append(dst []byte, values []uint32, universe uint32) []byte {
	l, skipBytes, size := shape(uint32(len(values)), universe)
	start := len(dst)
	dst = slices.Grow(dst, size+Slack)[:start+size+Slack]
	clear(dst[start:])
	skips, body := dst[start:start+skipBytes], dst[start+skipBytes:]

	var word, wordAt uint64
	for i, v := range values {
		place := uint64(v>>l.lowBits) + uint64(i)
		if place>>6 != wordAt {
			binary.LittleEndian.PutUint64(body[wordAt*8:], word)
			word, wordAt = 0, place>>6
		}
		word |= 1 << (place & 63)
	}
	binary.LittleEndian.PutUint64(body[wordAt*8:], word)
	AppendPacked(body, l.lowPlace(0), values, l.lowBits)

	for k := range l.oneSkips {
		i := (k + 1) << skipShift
		binary.LittleEndian.PutUint32(skips[4*k:], values[i]>>l.lowBits+i)
	}
	for at, zero, i := 4*int(l.oneSkips), uint32(1)<<skipShift, 0; at < skipBytes; at, zero = at+4, zero+1<<skipShift {
		for i < len(values) && values[i]>>l.lowBits <= zero {
			i++
		}
		binary.LittleEndian.PutUint32(skips[at:], zero+uint32(i))
	}
	return dst[:start+size]
}

// AppendPacked writes the low width bits of each value into zeroed bytes, from a bit's place on.
func AppendPacked(dst []byte, place uint64, values []uint32, width uint8) {
	at, used, mask := place>>3, uint(place&7), uint64(1)<<width-1
	pending := uint64(dst[at])
	for _, v := range values {
		pending |= (uint64(v) & mask) << (used & 63)
		if used += uint(width); used >= 32 {
			binary.LittleEndian.PutUint32(dst[at:], uint32(pending))
			pending, used, at = pending>>32, used-32, at+4
		}
	}
	binary.LittleEndian.PutUint32(dst[at:], uint32(pending))
}

// Packed reads width bits, at most 32, from a bit's place.
func Packed(data []byte, place uint64, width uint8) uint32 {
	return uint32(binary.LittleEndian.Uint64(data[place>>3:]) >> (place & 7) & (1<<(width&63) - 1))
}

// Open reads the list at the start of data, and returns what follows it.
// ok is false if data is too short for the list and its Slack.
func Open(data []byte, count, universe uint32) (l List, rest []byte, ok bool) {
	l, skipBytes, size := shape(count, universe)
	if size+Slack > len(data) {
		return List{}, nil, false
	}
	l.skips, l.bits = data[:skipBytes], data[skipBytes:size+Slack]
	return l, data[size:], true
}

// Len returns the number of integers.
func (l *List) Len() uint32 { return l.count }

func (l *List) lowPlace(i uint32) uint64 {
	return uint64(l.count) + uint64(l.buckets) + uint64(i)*uint64(l.lowBits)
}

func (l *List) low(i uint32) uint32 { return Packed(l.bits, l.lowPlace(i), l.lowBits) }

// value decodes integer i, whose 1 is at place.
func (l *List) value(i, place uint32) uint32 { return (place-i)<<(l.lowBits&31) | l.low(i) }

// find returns the place of the 1 that follows k others, counting from a place. With flip all ones, it finds a 0.
func (l *List) find(from, k uint32, flip uint64) uint32 {
	at := from >> 6
	word := (binary.LittleEndian.Uint64(l.bits[at*8:]) ^ flip) >> (from & 63) << (from & 63)
	for {
		ones := uint32(bits.OnesCount64(word))
		if k < ones {
			return at<<6 + selectBit(word, k)
		}
		k, at = k-ones, at+1
		word = binary.LittleEndian.Uint64(l.bits[at*8:]) ^ flip
	}
}

// next is find for k = 0.
func (l *List) next(from uint32, flip uint64) uint32 {
	at := from >> 6
	word := (binary.LittleEndian.Uint64(l.bits[at*8:]) ^ flip) >> (from & 63) << (from & 63)
	for word == 0 {
		at++
		word = binary.LittleEndian.Uint64(l.bits[at*8:]) ^ flip
	}
	return at<<6 + uint32(bits.TrailingZeros64(word))
}

// selectBit returns the place of the set bit that follows k others. It finds the byte by summing the bytes' counts in parallel.
func selectBit(word uint64, k uint32) uint32 {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	counts := word - word>>1&(0x55*ones)
	counts = counts&(0x33*ones) + counts>>2&(0x33*ones)
	sums := (counts + counts>>4) & (0x0f * ones) * ones
	shift := uint32(bits.TrailingZeros64(^((uint64(k)*ones|highs)-sums)&highs)) & 56
	k -= uint32(sums << 8 >> shift & 0xff)
	return shift + uint32(bitInByte[k&7][byte(word>>shift)])
}

// bitInByte holds, by k and byte, the place of the set bit that follows k others.
var bitInByte = func() (places [8][256]uint8) {
	for b := range 256 {
		for k, rest := 0, uint8(b); rest != 0; k, rest = k+1, rest&(rest-1) {
			places[k][b] = uint8(bits.TrailingZeros8(rest))
		}
	}
	return places
}()

func (l *List) placeOf(i uint32) uint32 {
	from := uint32(0)
	if skip := i >> skipShift; skip > 0 {
		from = binary.LittleEndian.Uint32(l.skips[4*(skip-1):])
	}
	return l.find(from, i&(1<<skipShift-1), 0)
}

// At returns integer i, which must exist.
func (l *List) At(i uint32) uint32 { return l.value(i, l.placeOf(i)) }

// Rank returns the number of integers below x.
func (l *List) Rank(x uint32) uint32 {
	c := l.Cursor()
	return c.Rank(x)
}

// Seek returns the first integer that is at least x, and its index; past the end, Len and None.
func (l *List) Seek(x uint32) (i, value uint32) {
	c := l.Cursor()
	return c.Seek(x)
}

// Cursor reads a list. It is fastest when each index, and each value sought, is a little past the one before.
type Cursor struct {
	list *List
	// i is the index after the one read last, and place lies just after that one's 1.
	i, place uint32
	// bucket is the one searched last, which begins at bucketPlace.
	bucket, bucketPlace uint32
}

// Cursor returns a cursor at the start of the list.
func (l *List) Cursor() Cursor { return Cursor{list: l} }

// At returns integer i, which must exist.
func (c *Cursor) At(i uint32) uint32 {
	var place uint32
	switch ahead := i - c.i; {
	case ahead == 0:
		place = c.list.next(c.place, 0)
	case i+1 == c.i:
		place = c.place - 1
	case ahead < 1<<skipShift/2:
		place = c.list.find(c.place, ahead, 0)
	default:
		place = c.list.placeOf(i)
	}
	c.i, c.place = i+1, place+1
	return c.list.value(i, place)
}

// Rank returns the number of integers below x.
func (c *Cursor) Rank(x uint32) uint32 {
	l := c.list
	bucket := x >> (l.lowBits & 31)
	if bucket >= l.buckets {
		return l.count
	}
	switch ahead := bucket - c.bucket; {
	case ahead == 0:
	case bucket == 0:
		c.bucketPlace = 0
	case ahead <= (bucket-1)&(1<<skipShift-1)+1 && c.bucket <= bucket:
		c.bucketPlace = l.find(c.bucketPlace, ahead-1, math.MaxUint64) + 1
	default:
		from := uint32(0)
		if skip := (bucket - 1) >> skipShift; skip > 0 {
			from = binary.LittleEndian.Uint32(l.skips[4*(l.oneSkips+skip-1):])
		}
		c.bucketPlace = l.find(from, (bucket-1)&(1<<skipShift-1), math.MaxUint64) + 1
	}
	c.bucket = bucket
	i := c.bucketPlace - bucket
	if low := x & (1<<(l.lowBits&31) - 1); low > 0 {
		for end := l.next(c.bucketPlace, math.MaxUint64) - bucket; i < end; {
			if middle := i + (end-i)/2; l.low(middle) < low {
				i = middle + 1
			} else {
				end = middle
			}
		}
	}
	return i
}

// Seek returns the first integer that is at least x, and its index; past the end, Len and None.
func (c *Cursor) Seek(x uint32) (i, value uint32) {
	if i = c.Rank(x); i >= c.list.count {
		return c.list.count, None
	}
	place := c.list.next(i+c.bucket, 0)
	c.i, c.place = i+1, place+1
	return i, c.list.value(i, place)
}

// AppendRange appends the integers from index first up to end.
func (l *List) AppendRange(dst []uint32, first, end uint32) []uint32 {
	if first >= end {
		return dst
	}
	from := l.placeOf(first)
	at, low := from>>6, l.lowPlace(first)
	word := binary.LittleEndian.Uint64(l.bits[at*8:]) >> (from & 63) << (from & 63)
	dst = slices.Grow(dst, int(end-first))
	for i := first; i < end; i, low = i+1, low+uint64(l.lowBits) {
		for word == 0 {
			at++
			word = binary.LittleEndian.Uint64(l.bits[at*8:])
		}
		place := at<<6 + uint32(bits.TrailingZeros64(word))
		word &= word - 1
		dst = append(dst, (place-i)<<(l.lowBits&31)|Packed(l.bits, low, l.lowBits))
	}
	return dst
}
