package textindex

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
)

func (f *finisher) writeColumns() error {
	f.footer.columns = f.offset()
	numbers := f.numbersByField()
	var c columnWriter
	var fields, firsts, offsets, unvalued []uint32
	for field, count := range f.counts {
		if count == 0 {
			continue
		}
		fields, firsts = append(fields, uint32(field)), append(firsts, f.firsts[field])
		offsets = append(offsets, uint32(f.offset()-f.footer.columns))
		own := 0
		for own < len(numbers) && numbers[own].field == Field(field) {
			own++
		}
		f.record = c.append(f.record[:0], f, Field(field), numbers[:own])
		if numbers = numbers[own:]; c.hasUnvalued {
			unvalued = append(unvalued, uint32(field))
		}
		f.out.Put(f.record)
	}
	f.footer.table, f.footer.fields = f.offset(), uint64(len(fields))
	size := f.footer.table - f.footer.columns
	if size >= math.MaxUint32 {
		return ErrTooLarge
	}
	f.record = eliasfano.Append(f.record[:0], fields, uint32(f.footer.fieldLimit))
	f.record = eliasfano.Append(f.record, append(firsts, uint32(f.footer.instances)), uint32(f.footer.instances)+1)
	f.record = eliasfano.Append(f.record, append(offsets, uint32(size)), uint32(size)+1)
	f.record = eliasfano.Append(binary.AppendUvarint(f.record, uint64(len(unvalued))), unvalued, uint32(f.footer.fieldLimit))
	f.out.Put(f.record)
	return nil
}

func (f *finisher) numbersByField() []number {
	next := make([]uint32, len(f.counts)+1)
	for _, chunk := range f.numbers.chunks() {
		for _, n := range chunk {
			next[n.field+1]++
		}
	}
	for field := range f.counts {
		next[field+1] += next[field]
	}
	sorted := make([]number, f.numbers.len())
	for _, chunk := range f.numbers.chunks() {
		for _, n := range chunk {
			sorted[next[n.field]] = n
			next[n.field]++
		}
	}
	return sorted
}

type columnWriter struct {
	parents, starts, lengths []uint32
	hasUnvalued              bool
}

func (c *columnWriter) append(dst []byte, f *finisher, field Field, numbers []number) []byte {
	c.parents, c.starts, c.lengths, c.hasUnvalued = c.parents[:0], c.starts[:0], c.lengths[:0], false
	var words uint64
	var longest uint32
	for at := f.firsts[field]; at < f.firsts[field+1]; at++ {
		span, link := f.spans[at], f.links[at]
		c.parents, c.starts, c.lengths = append(c.parents, link[0]), append(c.starts, span[0]), append(c.lengths, span[1])
		words, longest = words+uint64(span[1]), max(longest, span[1])
		c.hasUnvalued = c.hasUnvalued || link[1]&^markBit == unvaluedTerm
	}
	slices.SortFunc(numbers, func(a, b number) int {
		if a.bits != b.bits {
			return cmp.Compare(a.bits, b.bits)
		}
		return cmp.Compare(a.index, b.index)
	})
	var least, differing uint64
	if len(numbers) > 0 {
		least = numbers[0].bits
	}
	for _, n := range numbers {
		differing |= n.bits - least
	}
	count, parentCount, spanWidth := uint64(len(c.starts)), f.counts[f.parents[field]], bits.Len32(longest)
	shift := bits.TrailingZeros64(differing) % 64
	numberWidth := bytesFor(differing >> shift)
	for _, n := range [...]uint64{
		count, uint64(parentCount), words, uint64(len(numbers)), uint64(spanWidth), uint64(numberWidth), uint64(shift), least,
	} {
		dst = binary.AppendUvarint(dst, n)
	}
	dst = eliasfano.Append(dst, c.parents, parentCount)
	dst = eliasfano.Append(dst, c.starts, uint32(f.footer.positions))

	start, size := len(dst), int((count*uint64(spanWidth)+7)/8)
	dst = append(dst, make([]byte, size+eliasfano.Slack)...)
	eliasfano.AppendPacked(dst[start:], 0, c.lengths, uint8(spanWidth))
	dst = dst[:start+size]

	for _, n := range numbers {
		dst = appendUint(appendUint(dst, (n.bits-least)>>shift, numberWidth), uint64(n.index), bytesFor(count))
	}
	return dst
}
