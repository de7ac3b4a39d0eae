package format

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// Visible spells out, as Go does, what a terminal would act on instead of showing: control characters other than the
// line feed, marks that reorder the line, and bytes that are not UTF-8.
func Visible(text string) string {
	var b strings.Builder
	kept := 0
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		var escape string
		switch {
		case r >= ' ' && r < 0x7F, r == '\n':
		case r == '\t':
			escape = `\t`
		case r == '\r':
			escape = `\r`
		case size == 1:
			escape = fmt.Sprintf(`\x%02x`, text[i])
		case unicode.IsControl(r), r >= 0x2028 && r <= 0x202E, r >= 0x2066 && r <= 0x2069:
			escape = fmt.Sprintf(`\u%04x`, r)
		}
		if escape != "" {
			b.WriteString(text[kept:i])
			b.WriteString(escape)
			kept = i + size
		}
		i += size
	}
	if kept == 0 {
		return text
	}
	return b.String() + text[kept:]
}

// Width is the number of cells that a line of visible text takes on a terminal.
func Width(line string) int {
	_, cells := prefix(line, len(line)*2)
	return cells
}

// Shorten cuts a line of visible text to a width, and marks the cut.
func Shorten(line string, width int) string {
	if end, _ := prefix(line, width); end == len(line) {
		return line
	}
	end, _ := prefix(line, width-1)
	return line[:end] + "…"
}

// prefix returns the size, in bytes and in cells, of the longest run of whole characters that fits a width.
func prefix(line string, width int) (end, cells int) {
	for end < len(line) {
		size, w := 1, 1
		// A combining mark may follow even a plain letter.
		if line[end] >= utf8.RuneSelf || end+1 < len(line) && line[end+1] >= utf8.RuneSelf {
			var cluster string
			cluster, _, w, _ = uniseg.FirstGraphemeClusterInString(line[end:], -1)
			size = len(cluster)
		}
		if cells+w > width {
			break
		}
		end, cells = end+size, cells+w
	}
	return end, cells
}

// wrap breaks visible text into at most limit lines of a width, at spaces where it can. A limit of 0 sets none.
func wrap(text string, width, limit int) (lines []string, cut bool) {
	for line := range strings.SplitSeq(text, "\n") {
		for more := true; more; {
			if limit > 0 && len(lines) == limit {
				lines[limit-1] = Shorten(lines[limit-1]+"…", width)
				return lines, true
			}
			end, _ := prefix(line, width)
			if end == 0 {
				_, end = utf8.DecodeRuneInString(line)
			}
			next := end
			if more = end < len(line); more {
				if space := strings.LastIndexByte(line[:end+1], ' '); space > end/3 {
					end, next = space, space+1
				}
			}
			lines, line = append(lines, line[:end]), line[next:]
		}
	}
	return lines, false
}
