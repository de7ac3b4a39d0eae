package xpath

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
)

// nextWord returns the first run of characters that are not white space, and what follows it.
func nextWord(s string) (word, rest string) {
	start := 0
	for start < len(s) && isSpace(s[start]) {
		start++
	}
	end := start
	for end < len(s) && !isSpace(s[end]) {
		end++
	}
	return s[start:end], s[end:]
}

func substringBefore(s, separator string) string {
	if before, _, found := strings.Cut(s, separator); found {
		return before
	}
	return ""
}

func substringAfter(s, separator string) string {
	_, after, _ := strings.Cut(s, separator)
	return after
}

// substring returns the characters whose position p, counted from 1, has first <= p < end.
func substring(s string, first, end float64) string {
	first = max(first, 1)
	if !(first < end) { // also when either is NaN
		return ""
	}
	s = s[characterOffset(s, first-1):]
	return s[:characterOffset(s, end-first)]
}

// characterOffset returns the length in bytes of the first count characters of s.
func characterOffset(s string, count float64) int {
	if count >= float64(len(s)) {
		return len(s)
	}
	left := int(count)
	for offset := range s {
		if left--; left < 0 {
			return offset
		}
	}
	return len(s)
}

func normalizeSpace(s string) string {
	s = strings.Trim(s, " \t\r\n")
	clean := 0
	for clean < len(s) && (!isSpace(s[clean]) || s[clean] == ' ' && !isSpace(s[clean+1])) {
		clean++
	}
	if clean == len(s) {
		return s
	}
	var b strings.Builder
	b.Grow(len(s))
	b.WriteString(s[:clean])
	for word, rest := nextWord(s[clean:]); word != ""; word, rest = nextWord(rest) {
		b.WriteByte(' ')
		b.WriteString(word)
	}
	return b.String()
}

// translation is the table of translate(). It maps a character to -1 to drop it.
type translation struct {
	ascii [utf8.RuneSelf]rune
	other map[rune]rune
}

func newTranslation(from, to string) *translation {
	t := &translation{other: map[rune]rune{}}
	for c := range t.ascii {
		t.ascii[c] = rune(c)
	}
	sources, targets := []rune(from), []rune(to)
	for i := len(sources) - 1; i >= 0; i-- { // backward, so that the first of a repeated character wins
		target := rune(-1)
		if i < len(targets) {
			target = targets[i]
		}
		if source := sources[i]; source < utf8.RuneSelf {
			t.ascii[source] = target
		} else {
			t.other[source] = target
		}
	}
	return t
}

func (t *translation) apply(s string) string {
	return strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf {
			return t.ascii[r]
		}
		if target, ok := t.other[r]; ok {
			return target
		}
		return r
	}, s)
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// lowerCase and upperCase use Unicode's full mappings, which may change the length: ß becomes SS.
func lowerCase(s string) string {
	// Only İ and Σ have a full mapping that differs from the simple one.
	if isASCII(s) || !strings.Contains(s, "İ") && !strings.Contains(s, "Σ") {
		return strings.ToLower(s)
	}
	return cases.Lower(language.Und).String(s)
}

func upperCase(s string) string {
	if isASCII(s) {
		return strings.ToUpper(s)
	}
	return cases.Upper(language.Und).String(s)
}

// isLanguage reports whether an xml:lang tag is the wanted language or a variety of it.
func isLanguage(tag, wanted string) bool {
	if len(tag) > len(wanted) && tag[len(wanted)] == '-' {
		tag = tag[:len(wanted)]
	}
	return strings.EqualFold(tag, wanted)
}
