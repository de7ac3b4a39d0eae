package signature

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/unicode/rangetable"
)

// feature is the hash of something that a text has: an n-gram, a word or an element's name. It is never 0.
// The low bit is set for all but n-grams.
type feature uint32

func mix(x uint64) uint64 {
	high, low := bits.Mul64(x^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return (high ^ low) * 0xd6e8feb86659fd93
}

// The kinds of whole thing that are hashed.
const (
	wordKind = iota + 1
	elementKind
	attributeKind
)

func hashOf[T string | []byte](kind uint64, text T) feature {
	h := kind
	for i := range len(text) {
		h = (h ^ uint64(text[i])) * 0x100000001b3
	}
	return feature(mix(h)>>32) | 1
}

// entering is the feature of an element of this name that began before a fragment and goes on in it.
func (f feature) entering() feature { return feature(mix(uint64(f))>>32) | 1 }

// longestGram is the most bytes that appendGrams hashes.
const longestGram = 16

// appendGrams appends the features of every n bytes of normalised text.
func appendGrams(dst []feature, text []byte, n int) []feature {
	var earlier, last uint64
	earlierMask, lastMask := ^uint64(0)>>(128-8*max(n, 8)), ^uint64(0)>>(64-8*min(n, 8))
	for i, c := range text {
		if earlier, last = earlier<<8|last>>56, last<<8|uint64(c); i >= n-1 {
			dst = append(dst, max(2, feature(mix(last&lastMask+earlier&earlierMask*0xa0761d6478bd642f)>>32)&^1))
		}
	}
	return dst
}

// appendNormal appends text with its letter case levelled and each run of white space made one space. What was
// a substring stays one, so one signature also serves lower-case(), normalize-space() and (?i).
func appendNormal(dst []byte, text string) []byte {
	for _, r := range text {
		switch {
		case r >= utf8.RuneSelf:
			if level, changes := levels()[r]; changes {
				dst = append(dst, level...)
			} else {
				dst = utf8.AppendRune(dst, r)
			}
		case r >= 'A' && r <= 'Z':
			dst = append(dst, byte(r)|0x20)
		case r > ' ':
			dst = append(dst, byte(r))
		case len(dst) == 0 || dst[len(dst)-1] != ' ':
			dst = append(dst, ' ')
		}
	}
	return dst
}

// levels holds one spelling for all the letters that a change or a folding of case can turn into each other.
var levels = sync.OnceValue(func() map[rune]string {
	// İ in lower case is i and this dot.
	const dotAbove = '\u0307'
	levels, upper := map[rune]string{dotAbove: ""}, cases.Upper(language.Und)
	for _, table := range []*unicode.RangeTable{unicode.Lu, unicode.Ll, unicode.Lt, unicode.Other_Lowercase, unicode.Other_Uppercase} {
		rangetable.Visit(table, func(r rune) {
			levels[r] = strings.Map(simpleLevel, upper.String(string(simpleLevel(r))))
		})
	}
	return levels
})

func simpleLevel(r rune) rune {
	least := unicode.ToLower(unicode.ToUpper(r))
	for first, other := least, unicode.SimpleFold(least); other != first; other = unicode.SimpleFold(other) {
		least = min(least, other)
	}
	return unicode.ToLower(least)
}

// code is a way to superimpose features: each sets so many bits, and a signature has so many bits for each feature.
// So a signature is as full for a long text as for a short one.
type code struct {
	ones            int
	tenthsOfBitEach int
}

var (
	documentCode = code{3, 36}
	commonCode   = code{2, 140}
	nameCode     = code{3, 70}
)

// layer is one of the two layers within a document. They hold every word, and each a different eighth of the n-grams.
type layer struct {
	code
	eighth feature
}

var (
	subtreeLayer  = layer{code{1, 12}, 0}
	fragmentLayer = layer{code{1, 17}, 1}
)

func (l layer) keeps(f feature) bool { return f&1 != 0 || f>>1&7 == l.eighth }

func (c code) bytesFor(features int) int { return (features*c.tenthsOfBitEach + 79) / 80 }

// place returns the i-th bit that f sets among width. Features that collide in one signature part in the next,
// since the width has a share in the hash.
func (f feature) place(i int, width uint64) uint64 {
	place, _ := bits.Mul64(mix((width<<2|uint64(i))<<32^uint64(f)), width)
	return place
}

// appendSignature appends the length and the bytes of the signature of distinct features.
func (c code) appendSignature(dst []byte, features []feature) []byte {
	dst = binary.AppendUvarint(dst, uint64(c.bytesFor(len(features))))
	start := len(dst)
	dst = append(dst, make([]byte, c.bytesFor(len(features)))...)
	signature := dst[start:]
	for _, f := range features {
		for i := range c.ones {
			place := f.place(i, 8*uint64(len(signature)))
			signature[place/8] |= 1 << (place % 8)
		}
	}
	return dst
}

// mayHave is true for every feature of a signature, and by chance for others.
func (c code) mayHave(signature []byte, f feature) bool {
	if len(signature) == 0 {
		return false
	}
	for i := range c.ones {
		if place := f.place(i, 8*uint64(len(signature))); signature[place/8]>>(place%8)&1 == 0 {
			return false
		}
	}
	return true
}

// featureSet keeps distinct features in the order in which they came. It must be reset before use.
type featureSet struct {
	list  []feature
	table []feature
}

func (s *featureSet) reset(expected int) {
	s.list = s.list[:0]
	s.resize(1 << bits.Len(uint(min(max(expected, 16), 1<<18))))
}

func (s *featureSet) resize(size int) {
	s.table = append(s.table[:0], make([]feature, size)...)
	for _, f := range s.list {
		*s.slot(f) = f
	}
}

func (s *featureSet) slot(f feature) *feature {
	for i := int(bits.RotateLeft32(uint32(f), -4)); ; i++ {
		if slot := &s.table[i&(len(s.table)-1)]; *slot == 0 || *slot == f {
			return slot
		}
	}
}

func (s *featureSet) add(f feature) {
	if slot := s.slot(f); *slot == 0 {
		*slot = f
		if s.list = append(s.list, f); 2*len(s.list) > len(s.table) {
			s.resize(2 * len(s.table))
		}
	}
}
