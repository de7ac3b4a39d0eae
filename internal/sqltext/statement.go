package sqltext

import (
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"
)

// Statement is one statement of a script.
type Statement struct {
	// Text has no semicolon, and starts at the first token.
	Text string
	// Line and Column are where it starts, from 1.
	Line, Column int
	// Parameters is the number of its ? marks.
	Parameters int
}

// Statements cuts a script at the semicolons outside strings, quoted names and comments, and leaves out empty statements.
func Statements(script string) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		st, start, counted := Statement{Line: 1, Column: 1}, -1, 0
		for t := range Scan(script) {
			switch {
			case t.Blank():
			case t.Is(";"):
				if start >= 0 {
					if st.Text = script[start:t.Start]; !yield(st) {
						return
					}
				}
				start, st.Parameters = -1, 0
			case start < 0:
				st.advance(script[counted:t.Start])
				start, counted = t.Start, t.Start
			case t.Is("?"):
				st.Parameters++
			}
		}
		if start >= 0 {
			st.Text = script[start:]
			yield(st)
		}
	}
}

func (st *Statement) advance(over string) {
	if last := strings.LastIndexByte(over, '\n'); last >= 0 {
		st.Line, st.Column, over = st.Line+strings.Count(over, "\n"), 1, over[last+1:]
	}
	st.Column += utf8.RuneCountInString(over)
}

// Locate moves the place that an error names in the statement to that in the script. It goes by the message, which is all
// that a server sends.
func (st Statement) Locate(err error) error {
	if err == nil {
		return nil
	}
	var line, column int
	if _, unplaced := fmt.Sscanf(err.Error(), "line %d, column %d: ", &line, &column); unplaced != nil {
		return err
	}
	if line == 1 {
		column += st.Column - 1
	}
	_, rest, _ := strings.Cut(err.Error(), ": ")
	return located{fmt.Sprintf("line %d, column %d: %s", line+st.Line-1, column, rest), err}
}

type located struct {
	message string
	err     error
}

func (e located) Error() string { return e.message }
func (e located) Unwrap() error { return e.err }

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
		if b.open = t.Open; t.Kind != Comment && t.Kind != Space {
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
