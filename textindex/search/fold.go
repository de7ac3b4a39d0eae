package search

import (
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/xmldb/xmldb/internal/budget"
)

const (
	// maxKey bounds a folded word. A longer one keeps its start and ends in a hash of the whole.
	maxKey     = 128
	hashDigits = 24

	// accentsFollow parts a folded word from its accented form, which keys keep when there is a stemmer to need it.
	accentsFollow = "\x00"

	maxKnownWords = 1 << 15
)

// folder remembers recent keys, since folding outside ASCII is slow and words repeat.
type folder struct {
	known map[string]string
}

func (f *folder) key(m *budget.Meter, word string, keepAccents bool) string {
	if key, ok := f.known[word]; ok {
		return key
	}
	key, sum := foldLong(m, word)
	if !m.Work(0) {
		return "" // it is not the word's key, and must not be remembered
	}
	if sum != nil {
		key = strings.ToValidUTF8(key[:maxKey-hashDigits], "") + hex.EncodeToString(sum.Sum(nil)[:hashDigits/2])
	} else if keepAccents && key != "" {
		if accented := strings.ToLower(norm.NFKC.String(word)); accented != key && len(accented) <= 2*maxKey {
			key += accentsFollow + accented
		}
	}
	if len(f.known) >= maxKnownWords || f.known == nil {
		f.known = map[string]string{}
	}
	if len(word) <= maxKey {
		f.known[strings.Clone(word)] = strings.Clone(key)
	}
	return key
}

// foldLong folds a word of any length, a piece at a time. If the result is longer than maxKey, it returns only a start of it,
// and the hash of the whole.
func foldLong(m *budget.Meter, word string) (start string, sum hash.Hash) {
	const foldingBytes = 8 // for each byte of a piece
	for word != "" {
		end := min(len(word), splitBatch)
		for end < len(word) && !startsLetter(word[end:]) && m.Work(4) {
			end++
		}
		if !m.Work(16*end) || !m.Grow(foldingBytes*end) {
			return "", nil
		}
		folded := fold(word[:end])
		if m.Shrink(foldingBytes * end); sum != nil {
			sum.Write([]byte(folded))
		} else if start += folded; len(start) > maxKey {
			sum = sha256.New()
			sum.Write([]byte(start))
		}
		word = word[end:]
	}
	return start, sum
}

// startsLetter reports whether text folds the same whatever precedes it.
func startsLetter(text string) bool {
	r, size := utf8.DecodeRuneInString(text)
	if r == utf8.RuneError || classOf(r) != letter {
		return false
	}
	first, _ := utf8.DecodeRuneInString(norm.NFKD.String(text[:size]))
	return classOf(first) == letter && !joinsBackwards(text[:size])
}

// fold applies NFKC, folds case, and drops the accents of Latin and Greek letters.
func fold(word string) string {
	if isASCII(word) {
		return strings.ToLower(word)
	}
	// Accents go before case is folded, which would turn Greek's iota subscript into a letter,
	// and after it, as it can bring new ones.
	return withoutAccents(cases.Fold().String(withoutAccents(word)))
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf })
}

func withoutAccents(word string) string {
	if isASCII(word) {
		return word
	}
	plain, takesAccents := make([]byte, 0, len(word)), false
	for _, r := range norm.NFKD.String(word) {
		switch {
		case r == ' ', unicode.Is(unicode.Variation_Selector, r):
			continue
		case !unicode.IsMark(r):
			takesAccents = unicode.In(r, unicode.Latin, unicode.Greek)
		case takesAccents:
			continue
		}
		plain = utf8.AppendRune(plain, withoutStroke(r))
	}
	return norm.NFC.String(string(plain))
}

// withoutStroke covers the accents that Unicode does not decompose.
func withoutStroke(r rune) rune {
	switch r {
	case 'ø':
		return 'o'
	case 'đ':
		return 'd'
	case 'ł':
		return 'l'
	case 'ħ':
		return 'h'
	case 'ŧ':
		return 't'
	case 'ı':
		return 'i'
	}
	return r
}
