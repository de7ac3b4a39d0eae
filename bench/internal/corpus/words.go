// Package corpus reads the benchmark's input as words, picks queries from it by rule, and makes more input like it.
//
// It splits and folds words by itself, so that its counts are a check on the engine's.
package corpus

import (
	"hash/fnv"
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

func inWord(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r|0x20 && r|0x20 <= 'z' || '0' <= r && r <= '9'
	}
	return unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r)
}

// Words yields the offset and the spelling of each word of a text.
func Words(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		start := -1
		for i, r := range text {
			switch in := inWord(r); {
			case in && start < 0:
				start = i
			case !in && start >= 0:
				if !yield(start, text[start:i]) {
					return
				}
				start = -1
			}
		}
		if start >= 0 {
			yield(start, text[start:])
		}
	}
}

// Fold removes from a word its case, its compatibility forms, and the accents of Latin and Greek letters.
func Fold(word string) string {
	if !strings.ContainsFunc(word, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(word)
	}
	accented := false
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if !unicode.Is(unicode.Mn, r) {
			accented = unicode.In(r, unicode.Latin, unicode.Greek)
		} else if accented {
			return -1
		}
		return r
	}, cases.Fold().String(norm.NFKD.String(word))))
}

// FoldedWords returns the folded words of a text.
func FoldedWords(text string) (words []string) {
	for _, word := range Words(text) {
		words = append(words, Fold(word))
	}
	return words
}

// IsPlain reports whether a folded word has at least so many letters, all from a to z. Every peer reads those alike.
func IsPlain(word string, letters int) bool {
	return len(word) >= letters && !strings.ContainsFunc(word, func(r rune) bool { return r < 'a' || r > 'z' })
}

func hash(word string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(word))
	return h.Sum64()
}
