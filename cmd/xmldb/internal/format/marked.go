package format

import "strings"

// MarkOpen and MarkClose surround the parts of a text that Marked colours. XML can hold neither.
const MarkOpen, MarkClose = "\x01", "\x02"

// Marked makes text visible, colours its marked parts, and wraps it to a width if that is above 0.
func Marked(text string, width int) []string {
	var visible strings.Builder
	for text != "" {
		end := strings.IndexAny(text+MarkOpen, MarkOpen+MarkClose)
		next := min(end+1, len(text))
		visible.WriteString(Visible(text[:end]) + text[end:next])
		text = text[next:]
	}
	lines := []string{visible.String()}
	if width > 0 {
		lines, _ = wrap(lines[0], width, 0)
	}
	colours := strings.NewReplacer(MarkOpen, "\x1b[1;31m", MarkClose, "\x1b[0m")
	for i, line := range lines {
		lines[i] = colours.Replace(line)
	}
	return lines
}
