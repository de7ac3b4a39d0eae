// Package search holds the rules of full-text search: what a word is, the query language, and when a run of
// words matches a query. The text index and the search of unindexed text both use it, so they cannot disagree.
//
// A [Query] and a [Language] are safe to share between goroutines; a [Splitter], a [Matcher] and a [Bound] are not.
package search

import (
	"context"
	"encoding/binary"
	"math/bits"
	"slices"
	"unicode/utf8"
	"unsafe"

	"github.com/xmldb/xmldb/internal/budget"
)

// Splitter cuts text into words, and folds each into its key: the form in which it is indexed and compared.
// The zero Splitter is ready to use.
type Splitter struct {
	// Language must be the same for the text and the query, and not change once the Splitter is in use.
	Language *Language

	keys  []byte
	words []word
	run   runState
	fold  folder
	meter *budget.Meter
}

type word struct{ keyEnd, from, to uint32 }

// splitBatch bounds the text split at once, and so the Splitter's memory.
const splitBatch = 32 << 10

// Break forgets the text so far. Without it, a run of Chinese, Japanese, Korean or Thai goes on from one
// text to the next. A word of any other script ends where a text ends.
func (s *Splitter) Break() { s.run = noRun }

// SetContext makes the work on a long word stop when ctx ends. What the Splitter says from then on means nothing.
func (s *Splitter) SetContext(ctx context.Context) { s.meter = budget.MeterOf(ctx) }

// Len returns the number of words that the last Split found.
func (s *Splitter) Len() int { return len(s.words) }

// Key returns the key of word i. It is valid until the next Split, and has capacity for 16 bytes.
func (s *Splitter) Key(i int) []byte {
	start := uint32(0)
	if i > 0 {
		start = s.words[i-1].keyEnd
	}
	return s.keys[start:s.words[i].keyEnd]
}

// Split finds the words at the start of text, and returns how many bytes it has dealt with:
// all of them, unless text is long.
func (s *Splitter) Split(text string) int {
	in := unsafe.Slice(unsafe.StringData(text), len(text))
	keys, words := s.keys[:0], s.words[:0]
	i, stop := 0, min(len(in), splitBatch)
	for i < stop {
		c := in[i]
		if asciiKeys[c] == 0 && c < utf8.RuneSelf {
			if s.run != noRun {
				s.run = s.run.after(rune(c))
			}
			i++
			continue
		}
		from, keyStart := i, len(keys)
		for i+8 <= len(in) {
			eight := binary.LittleEndian.Uint64(in[i:])
			n := alphanumericPrefix(eight)
			keys = binary.LittleEndian.AppendUint64(keys, eight|0x20*eachByte)[:len(keys)+n]
			if i += n; n < 8 || i-from > maxKey {
				goto ended
			}
		}
		for ; i < len(in) && asciiKeys[in[i]] != 0; i++ {
			keys = append(keys, asciiKeys[in[i]])
		}
	ended:
		if i < len(in) && in[i] >= utf8.RuneSelf || i-from > maxKey {
			s.keys, s.words = keys[:keyStart], words
			i = s.splitOther(text, from)
			keys, words = s.keys, s.words
			continue
		}
		s.run = noRun
		words = append(words, word{uint32(len(keys)), uint32(from), uint32(i)})
	}
	s.keys, s.words = slices.Grow(keys, 16), words
	return i
}

var asciiKeys = func() (keys [256]byte) {
	for _, c := range []byte("0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ") {
		keys[c] = c | 0x20
	}
	return keys
}()

const eachByte = 0x0101010101010101

// alphanumericPrefix counts the ASCII letters and digits with which eight bytes begin.
func alphanumericPrefix(eight uint64) int {
	// Adding 0x80-low to a 7-bit byte sets its top bit if it is at least low; adding 0x7f-high, if it is above high.
	seven := eight & (0x7f * eachByte)
	lower := seven | 0x20*eachByte
	digits := (seven + (0x80-'0')*eachByte) &^ (seven + (0x7f-'9')*eachByte)
	letters := (lower + (0x80-'a')*eachByte) &^ (lower + (0x7f-'z')*eachByte)
	return bits.TrailingZeros64(^((digits|letters)&^eight)&(0x80*eachByte)) / 8
}
