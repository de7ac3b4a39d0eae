package search

import (
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// A key is a folded word, or one of these bytes and more. They sort below every word.
const (
	// startsRun and continuesRun precede one character of a script that is searched without a dictionary.
	startsRun    = 1
	continuesRun = 2
	// stemEntry precedes a stem and a zero byte, under which a dictionary lists the words with that stem.
	stemEntry = 3
	// firstWordByte is the lowest byte with which a folded word can begin.
	firstWordByte = 0x20
)

// runState says whether the next character of an unspaced script continues a run.
type runState uint8

const (
	noRun runState = iota
	// inWrappable is a run of Han or kana. A line break within it is the source's layout and not a space.
	inWrappable
	inSpaced
	afterSpaces
	afterLineBreak
)

func (r runState) after(separator rune) runState {
	switch {
	case r == noRun || r == inSpaced:
		return noRun
	case separator == '\n' || separator == '\r':
		return afterLineBreak
	case separator != ' ' && separator != '\t':
		return noRun
	case r == afterLineBreak:
		return r
	}
	return afterSpaces
}

type class uint8

const (
	separator class = iota + 1
	letter
	mark
	hanOrKana
	hangulOrThai

	classMask class = 7
	// stable marks a character of an unspaced script that normalisation leaves alone.
	stable class = 8
)

// classes remembers the Basic Multilingual Plane, 256 characters at a time as they are met.
var classes [256]atomic.Pointer[[256]class]

func classOf(r rune) class {
	if r > 0xffff {
		return classify(r)
	}
	block := classes[r>>8].Load()
	if block == nil {
		block = new([256]class)
		for i := range block {
			block[i] = classify(r&^0xff | rune(i))
		}
		classes[r>>8].Store(block)
	}
	return block[r&0xff]
}

func classify(r rune) class {
	const halfWidthVoiced, halfWidthSemiVoiced = 0xff9e, 0xff9f
	c := letter
	switch {
	case !unicode.In(r, unicode.L, unicode.N, unicode.M):
		return separator
	case unicode.Is(unicode.Thai, r):
		c = hangulOrThai
	case unicode.IsMark(r) || r == halfWidthVoiced || r == halfWidthSemiVoiced:
		return mark
	case unicode.Is(unicode.Hangul, r):
		c = hangulOrThai
	case unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Bopomofo),
		r == 'ー', r == 'ｰ', r == '〆', r >= '〱' && r <= '〵':
		c = hanOrKana
	}
	if c != letter && norm.NFKC.IsNormalString(string(r)) && !joinsBackwards(string(r)) {
		c |= stable
	}
	return c
}

// splitOther deals with the word, run or separator at from, which is not plain ASCII, and returns its end.
func (s *Splitter) splitOther(text string, from int) int {
	r, size := utf8.DecodeRuneInString(text[from:])
	switch classOf(r) & classMask {
	case separator:
		s.run = noRun
		return from + size
	case hanOrKana, hangulOrThai:
		return s.splitRun(text, from)
	}
	end := from + size
	for end < len(text) && s.meter.Work(1) {
		r, size = utf8.DecodeRuneInString(text[end:])
		if c := classOf(r) & classMask; c != letter && c != mark {
			break
		}
		end += size
	}
	if key := s.fold.key(s.meter, text[from:end], s.Language != nil); key != "" {
		s.keys = append(s.keys, key...)
		s.words = append(s.words, word{uint32(len(s.keys)), uint32(from), uint32(end)})
	}
	s.run = noRun
	return end
}

// splitRun makes a word of each character of an unspaced script.
func (s *Splitter) splitRun(text string, from int) int {
	for from < min(len(text), splitBatch) {
		r, size := utf8.DecodeRuneInString(text[from:])
		c := classOf(r)
		if c&classMask < hanOrKana {
			break
		}
		// A character takes with it the marks and the letters that normalisation may join to it.
		end := from + size
		for end < len(text) && text[end] >= utf8.RuneSelf && s.meter.Work(8) {
			next, size := utf8.DecodeRuneInString(text[end:])
			nextClass := classOf(next)
			if nextClass != mark && (nextClass != hangulOrThai || !joinsBackwards(text[end:end+size])) {
				break
			}
			end, c = end+size, c&^stable
		}
		folded := text[from:end]
		// Only a character with a great many marks is long, and each of them becomes a word.
		if len(folded) > splitBatch && !s.meter.Grow(32*len(folded)) {
			return end
		}
		if c&stable == 0 {
			folded = norm.NFKC.String(folded)
		}
		for _, r := range folded {
			if unicode.Is(unicode.Variation_Selector, r) {
				continue
			}
			prefix := byte(continuesRun)
			if s.run == noRun || s.run == afterSpaces {
				prefix = startsRun
			}
			s.keys = utf8.AppendRune(append(s.keys, prefix), r)
			s.words = append(s.words, word{uint32(len(s.keys)), uint32(from), uint32(end)})
			if s.run = inWrappable; c&classMask == hangulOrThai {
				s.run = inSpaced
			}
		}
		from = end
	}
	return from
}

func joinsBackwards(character string) bool {
	return !norm.NFKC.PropertiesString(norm.NFKD.String(character)).BoundaryBefore()
}

// IsUnspaced reports whether r is of a script that puts no spaces between its words.
func IsUnspaced(r rune) bool { return classOf(r)&classMask == hanOrKana || unicode.Is(unicode.Thai, r) }
