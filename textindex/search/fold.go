package search

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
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

func (f *folder) key(word string, keepAccents bool) string {
	if key, ok := f.known[word]; ok {
		return key
	}
	key := fold(word)
	if len(key) > maxKey {
		sum := sha256.Sum256([]byte(key))
		key = strings.ToValidUTF8(key[:maxKey-hashDigits], "") + hex.EncodeToString(sum[:hashDigits/2])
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
