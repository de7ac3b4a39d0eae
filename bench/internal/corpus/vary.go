package corpus

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strings"
)

// A Varier makes copies of documents in which the rare words differ: those in text and attribute values that at most one
// document in a hundred has, or at most two documents.
//
// A rare word with a digit is taken for an identifier, and is new in each copy. Any other has about copy^0.6 spellings
// to draw from, which is how a vocabulary grows by Heaps' law. A word is the same throughout one copy, and keeps its
// length and its pattern of vowels, consonants, digits and case. Copy 0 is the original.
type Varier struct {
	documents []string
	rare      [][]rareWord // by document
	frequency map[string]*wordCount
}

type wordCount struct{ documents, last int }

type rareWord struct {
	from, to   int
	seed       uint64
	identifier bool
}

// NewVarier finds the rare words of well-formed documents.
func NewVarier(documents []string) *Varier {
	v := &Varier{documents: documents, rare: make([][]rareWord, len(documents)), frequency: map[string]*wordCount{}}
	for i, document := range documents {
		contentWords(document, func(_ int, word string) {
			word = Fold(word)
			if count := v.frequency[word]; count == nil {
				v.frequency[word] = &wordCount{1, i}
			} else if count.last != i {
				*count = wordCount{count.documents + 1, i}
			}
		})
	}
	for i, document := range documents {
		contentWords(document, func(at int, word string) {
			if folded := Fold(word); v.IsRare(folded) {
				v.rare[i] = append(v.rare[i], rareWord{at, at + len(word), hash(folded), strings.ContainsAny(word, digits)})
			}
		})
	}
	return v
}

// IsRare reports whether a folded word is one that the copies spell otherwise.
func (v *Varier) IsRare(word string) bool {
	count := v.frequency[word]
	return count != nil && count.documents <= max(2, len(v.documents)/100)
}

// Copy returns a document as it is in one copy.
func (v *Varier) Copy(document, copy int) []byte {
	out := []byte(v.documents[document])
	if copy == 0 {
		return out
	}
	spellings := uint64(math.Ceil(math.Pow(float64(copy), 0.6)))
	var random rand.PCG
	for _, w := range v.rare[document] {
		random.Seed(w.seed, mix(uint64(copy)))
		if !w.identifier {
			random.Seed(w.seed, mix(random.Uint64()%spellings))
		}
		for i := w.from; i < w.to; i++ {
			out[i] = respell(out[i], random.Uint64())
		}
	}
	return out
}

// mix spreads a small number over all the bits of a seed.
func mix(n uint64) uint64 { return (n + 1) * 0x9e3779b97f4a7c15 }

// Letters repeat about as often as English has them.
const (
	digits     = "0123456789"
	vowels     = "aaaeeeeiiiooou"
	consonants = "bcccdddffgghhhkllllmmnnnnnnpprrrrrsssssstttttttvwy"
)

func respell(c byte, random uint64) byte {
	draw := func(set string) byte { return set[random%uint64(len(set))] }
	switch lower := c | 0x20; {
	case '0' <= c && c <= '9':
		return draw(digits)
	case lower < 'a' || lower > 'z':
		return c
	case strings.IndexByte(vowels, lower) >= 0:
		return draw(vowels) - (lower - c)
	default:
		return draw(consonants) - (lower - c)
	}
}

var declaration = regexp.MustCompile(`^(?s:<!--.*?-->|<\?.*?\?>|<!\[CDATA\[.*?]]>|<!DOCTYPE[^\[>]*(?:\[.*?]\s*)?>)`)

// contentWords visits the words of a document's text and attribute values, and none of its names or references.
func contentWords(document string, visit func(at int, word string)) {
	// content visits the words up to a closing byte, and returns its offset.
	content := func(at int, closing byte) int {
		length := strings.IndexByte(document[at:], closing)
		if length < 0 {
			length = len(document) - at
		}
		for offset, word := range Words(document[at : at+length]) {
			before := document[:at+offset]
			if !strings.HasSuffix(before, "&") && !strings.HasSuffix(before, "&#") {
				visit(at+offset, word)
			}
		}
		return at + length
	}
	for at := content(0, '<'); at+1 < len(document); at = content(at, '<') {
		if next := document[at+1]; next == '!' || next == '?' {
			at += max(1, len(declaration.FindString(document[at:])))
			continue
		}
		for ; at < len(document)-1 && document[at] != '>'; at++ {
			if quote := document[at]; quote == '"' || quote == '\'' {
				at = content(at+1, quote)
			}
		}
		at = min(at+1, len(document))
	}
}
