package xmlscan

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf8"
)

var utf8BOM = []byte("\xEF\xBB\xBF")

// Eight bytes are tested at once by arithmetic that sets the top bit of each byte of interest. A borrow
// can set it in later bytes too, so only the first is to be trusted.
const (
	ones = 0x0101010101010101
	tops = 0x8080808080808080
)

func word(buf []byte, i int) uint64 { return binary.LittleEndian.Uint64(buf[i : i+8]) }

func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) >> 3 }

// plainRun returns the index of the first byte from i on that is a control, not ASCII, '&', '<', '>' or
// quote; or len(buf).
func plainRun(buf []byte, i int, quote byte) int {
	quotes := uint64(quote) * ones
	for ; i+8 <= len(buf); i += 8 {
		w := word(buf, i)
		marks := (w | (w - ' '*ones) | (w ^ '&'*ones - ones) | ((w | 2*ones) ^ '>'*ones - ones) | (w ^ quotes - ones)) & tops
		if marks != 0 {
			return i + firstMarked(marks)
		}
	}
	for ; i < len(buf); i++ {
		if c := buf[i]; c < ' ' || c >= utf8.RuneSelf || c == '&' || c|2 == '>' || c == quote {
			break
		}
	}
	return i
}

// wideRun returns the index past the non-ASCII characters that start at i and that XML allows.
func wideRun(buf []byte, i int) int {
	for i < len(buf) && buf[i] >= utf8.RuneSelf {
		switch c := buf[i]; {
		case c >= 0xC2 && c < 0xE0 && i+1 < len(buf) && buf[i+1]&0xC0 == 0x80:
			i += 2
		case c > 0xE0 && c < 0xED && i+2 < len(buf) && buf[i+1]&0xC0 == 0x80 && buf[i+2]&0xC0 == 0x80:
			i += 3
		default:
			r, size := utf8.DecodeRune(buf[i:])
			if size == 1 || !IsChar(r) {
				return i
			}
			i += size
		}
	}
	return i
}

// IsChar reports whether XML 1.0 allows r in a document.
func IsChar(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r < 0xD800 || r >= 0xE000 && r <= 0xFFFD || r >= 0x10000 && r <= utf8.MaxRune
}

// IsSpace reports whether c is XML white space.
func IsSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func skipSpace(buf []byte, i int) int {
	for i < len(buf) && IsSpace(buf[i]) {
		i++
	}
	return i
}

func isNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return r|0x20 >= 'a' && r|0x20 <= 'z' || r == '_' || r == ':'
	}
	return r >= 0xC0 && r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		r >= 0x370 && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D ||
		r >= 0x2070 && r <= 0x218F ||
		r >= 0x2C00 && r <= 0x2FEF ||
		r >= 0x3001 && r <= 0xD7FF ||
		r >= 0xF900 && r <= 0xFDCF ||
		r >= 0xFDF0 && r <= 0xFFFD ||
		r >= 0x10000 && r <= 0xEFFFF
}

func isNameChar(r rune) bool {
	return isNameStart(r) || r >= '0' && r <= '9' || r == '-' || r == '.' ||
		r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040
}

var asciiNameChar = func() (table [256]bool) {
	for c := range rune(utf8.RuneSelf) {
		table[c] = isNameChar(c)
	}
	return table
}()

// tokenEnd returns the index past the name characters that start at i.
func tokenEnd(buf []byte, i int) int {
	for i < len(buf) {
		if asciiNameChar[buf[i]] {
			i++
			continue
		}
		r, size := utf8.DecodeRune(buf[i:])
		if size == 1 || !isNameChar(r) {
			break
		}
		i += size
	}
	return i
}

func startsName(text []byte) bool {
	r, size := utf8.DecodeRune(text)
	return (r != utf8.RuneError || size > 1) && isNameStart(r)
}

// IsName reports whether text is a Name of XML 1.0.
func IsName(text []byte) bool { return startsName(text) && tokenEnd(text, 0) == len(text) }

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

// isCutPrefix reports whether text is the beginning of literal and no more.
func isCutPrefix(text []byte, literal string) bool {
	return len(text) < len(literal) && string(text) == literal[:len(text)]
}

// appendLines appends text with each CR LF or lone CR made LF.
func appendLines(dst, text []byte) []byte {
	for i, c := range text {
		switch {
		case c != '\r':
			dst = append(dst, c)
		case i+1 == len(text) || text[i+1] != '\n':
			dst = append(dst, '\n')
		}
	}
	return dst
}
