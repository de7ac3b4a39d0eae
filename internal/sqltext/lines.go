package sqltext

import "strings"

// Buffer gathers lines until they end at a semicolon. It scans each line once, however long the statement grows.
type Buffer struct {
	text       strings.Builder
	open       string
	unfinished bool
}

// Add appends a line, which has no line feed.
func (b *Buffer) Add(line string) {
	b.text.WriteString(line)
	b.text.WriteByte('\n')
	if b.open != "" {
		line = b.open + " " + line
	}
	b.open = ""
	for t := range Scan(line) {
		if b.open = t.Open(); !t.Blank() && !(t.Kind == Comment && t.Unclosed) {
			b.unfinished = !t.Is(";")
		}
	}
}

// Open is the opening mark of the string, quoted name or comment that the last line ends in, if any.
func (b *Buffer) Open() string { return b.open }

// Waiting reports whether a statement or a comment has begun and not ended.
func (b *Buffer) Waiting() bool { return b.unfinished || b.open != "" }

// String returns the lines.
func (b *Buffer) String() string { return b.text.String() }

// Take returns the lines, and empties the buffer.
func (b *Buffer) Take() string {
	defer func() { *b = Buffer{} }()
	return b.text.String()
}

// OneLine spells SQL on one line with the same meaning.
func OneLine(sql string) string {
	var b strings.Builder
	// The first of each pair that fits wins, so an escaped backslash is passed over whole.
	escapes := strings.NewReplacer(`\\`, `\\`, "\\\n", `\n`, "\\\t", `\t`, "\n", `\n`, "\r", `\r`, "\t", `\t`)
	spaced := false
	for t := range Scan(strings.TrimSpace(sql)) {
		switch {
		case t.Kind == Space && spaced:
		case t.Kind == Space:
			b.WriteByte(' ')
		case t.Kind == String:
			b.WriteString(escapes.Replace(t.Text))
		case t.Kind == Comment && !strings.HasPrefix(t.Text, "/*"):
			b.WriteString("/* " + strings.ReplaceAll(strings.TrimSpace(strings.TrimLeft(t.Text, "-#")), "*/", "* /") + " */")
		default:
			b.WriteString(strings.ReplaceAll(t.Text, "\n", " "))
		}
		spaced = t.Kind == Space
	}
	return b.String()
}
