package xpath

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
	"golang.org/x/text/transform"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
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

func substringBefore(s string, at, _ int) string { return s[:max(at, 0)] }

func substringAfter(s string, at, length int) string {
	if at < 0 {
		return ""
	}
	return s[at+length:]
}

// substring returns the characters whose position p, counted from 1, has first <= p < end.
func (ev *Evaluator) substring(s string, first, end float64) string {
	first = max(first, 1)
	if !(first < end) { // also when either is NaN
		return ""
	}
	s = s[ev.characterOffset(s, first-1):]
	return s[:ev.characterOffset(s, end-first)]
}

// characterOffset returns the length in bytes of the first count characters of s.
func (ev *Evaluator) characterOffset(s string, count float64) int {
	end := len(metered.FirstRunes(ev.Context, s, int64(min(count, float64(len(s))))))
	ev.spend(1 + int(min(count, float64(len(s))))/bytesPerStep)
	return end
}

func (ev *Evaluator) normalizeSpace(s string) string {
	const long = 1 << 17
	if len(s) > long {
		return ev.normalizeLong(s)
	}
	s = strings.Trim(s, " \t\r\n")
	clean := 0
	for clean < len(s) && (!isSpace(s[clean]) || s[clean] == ' ' && !isSpace(s[clean+1])) {
		clean++
	}
	if clean == len(s) {
		return s
	}
	return ev.normalizeLong(s)
}

func (ev *Evaluator) normalizeLong(s string) string {
	var out []byte
	if !metered.Grow(ev.meter, &out, len(s)) {
		return ""
	}
	spaced := false
	for piece := range metered.Pieces(ev.Context, s) {
		for i := range len(piece) {
			switch {
			case isSpace(piece[i]):
				spaced = len(out) > 0
			case spaced:
				out, spaced = append(out, ' ', piece[i]), false
			default:
				out = append(out, piece[i])
			}
		}
	}
	ev.spend(len(s) / bytesPerStep)
	return metered.Owned(out)
}

// translation is the table of translate(). It maps a character to -1 to drop it.
type translation struct {
	ascii [utf8.RuneSelf]rune
	other map[rune]rune
}

func newTranslation(m *budget.Meter, from, to string) *translation {
	const entryBytes = 24
	t := &translation{other: map[rune]rune{}}
	for c := range t.ascii {
		t.ascii[c] = rune(c)
	}
	var seen [utf8.RuneSelf]bool
	for _, source := range from {
		target, size := utf8.DecodeRuneInString(to)
		if to = to[size:]; size == 0 {
			target = -1
		}
		// The first of a repeated character wins.
		if source < utf8.RuneSelf {
			if !seen[source] {
				t.ascii[source], seen[source] = target, true
			}
		} else if _, known := t.other[source]; !known && m.Grow(entryBytes) {
			t.other[source] = target
		}
		if !m.Work(2) {
			break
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
func (ev *Evaluator) lowerCase(s string) string {
	// Only İ and Σ have a full mapping that differs from the simple one.
	if metered.Index(ev.Context, s, "İ") < 0 && metered.Index(ev.Context, s, "Σ") < 0 {
		return metered.Map(ev.meter, s, strings.ToLower)
	}
	// That of Σ depends on its neighbours, so a long text is cut only where it has none.
	const pieceBytes = 64 << 10
	var out []byte
	for s != "" {
		end := min(len(s), pieceBytes)
		for end < len(s) && !partsSigmas(s[:end], s[end:]) && ev.meter.Work(4) {
			end++
		}
		if !ev.meter.Work(4*end) || !ev.meter.Grow(4*end) {
			break
		}
		// The piece is mapped in one step: Caser.String takes several, and misjudges a Σ at the end of one.
		lower, _, _ := transform.Append(cases.Lower(language.Und), make([]byte, 0, 2*end), []byte(s[:end]))
		out, s = metered.Append(ev.meter, out, metered.Owned(lower)), s[end:]
		ev.meter.Shrink(4 * end)
	}
	return metered.Owned(out)
}

// partsSigmas reports whether no Σ in one text is affected by the other: the characters that meet end its search for letters.
func partsSigmas(before, after string) bool {
	last, _ := utf8.DecodeLastRuneInString(before)
	first, _ := utf8.DecodeRuneInString(after)
	ends := func(r rune) bool {
		return r != 'Σ' && unicode.In(r, unicode.Lu, unicode.Ll, unicode.Lo, unicode.Nd, unicode.White_Space)
	}
	return ends(last) && ends(first)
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
