package tree

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// array is a stored array: the entries' low bytes, then their second bytes, and so on.
// High bytes are mostly zero, and lying together they compress to almost nothing.
type array struct {
	planes []byte
	length int
}

func appendArray(dst []byte, entries []uint32) []byte {
	all := uint32(1)
	for _, e := range entries {
		all |= e
	}
	width := (bits.Len32(all) + 7) / 8
	dst = slices.Grow(append(dst, byte(width)), width*len(entries))
	for shift := 0; shift < 8*width; shift += 8 {
		plane := dst[len(dst):][:len(entries)]
		for i, e := range entries {
			plane[i] = byte(e >> (shift & 31))
		}
		dst = dst[:len(dst)+len(entries)]
	}
	return dst
}

// read fills dst, which has the array's length.
func (a array) read(dst []uint32) {
	if len(dst) == 0 {
		return
	}
	low, shift := a.planes[:len(dst)], 8
	if len(a.planes) == a.length {
		for i, b := range low {
			dst[i] = uint32(b)
		}
		return
	}
	second := a.planes[a.length:][:len(dst)]
	for i, b := range low {
		dst[i] = uint32(b) | uint32(second[i])<<8
	}
	for start := 2 * a.length; start < len(a.planes); start += a.length {
		shift += 8
		for i, b := range a.planes[start:][:len(dst)] {
			dst[i] |= uint32(b) << (shift & 31)
		}
	}
}

// cursor is the one bounds-checked way through the structure region. Past the end it yields nothing and sets short.
type cursor struct {
	rest  []byte
	short bool
}

// count reads a number of things, each of which takes at least a byte of what is left.
func (c *cursor) count() int {
	n, size := binary.Uvarint(c.rest)
	if size <= 0 || n > uint64(len(c.rest)) {
		c.short = true
		return 0
	}
	c.rest = c.rest[size:]
	return int(n)
}

func (c *cursor) bytes(n int) []byte {
	if n > len(c.rest) {
		c.short = true
		return nil
	}
	b := c.rest[:n]
	c.rest = c.rest[n:]
	return b
}

func (c *cursor) string() string { return view(c.bytes(c.count())) }

func (c *cursor) array(length int) array {
	width := c.bytes(1)
	if c.short || width[0] < 1 || width[0] > 4 {
		c.short = true
		return array{}
	}
	return array{c.bytes(int(width[0]) * length), length}
}

func appendString(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}
