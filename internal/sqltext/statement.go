package sqltext

import (
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"
)

// Statement is one statement of a script.
type Statement struct {
	// Text runs from the first token to the last, and has no semicolon.
	Text string
	// Start is its offset in the script, from 0. Line and Column count from 1.
	Start, Line, Column int
	// Tokens counts those that are not blank, and Parameters the ? marks among them.
	Tokens, Parameters int
	// Terminated says that a semicolon follows, and Last that no other statement does.
	Terminated, Last bool
}

// Statements cuts a script at the semicolons outside strings, quoted names and comments, and leaves out empty statements.
func Statements(script string) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		st := Statement{Line: 1, Column: 1}
		for t := pastSemicolons(script, Next(script, 0)); t.Kind != End; {
			st.advance(script[st.Start:t.Start])
			st.Start, st.Tokens, st.Parameters = t.Start, 0, 0
			for ; t.Kind != End && !t.Is(";"); t = Next(script, t.End()) {
				st.Text = script[st.Start:t.End()]
				st.count(t)
			}
			if strings.HasSuffix(st.Text, "--") {
				// At the very end of a text, two minus signs would read as a comment.
				st.Text = script[st.Start:t.End()]
			}
			if start, _ := Body(st.Text); start > 0 {
				st.Tokens = 0
				for inner := range Scan(strings.TrimSuffix(st.Text[start:], "*/")) {
					st.count(inner)
				}
			}
			st.Terminated = t.Kind != End
			t = pastSemicolons(script, t)
			if st.Last = t.Kind == End; !yield(st) {
				return
			}
		}
	}
}

func pastSemicolons(script string, t Token) Token {
	for t.Is(";") {
		t = Next(script, t.End())
	}
	return t
}

func (st *Statement) count(t Token) {
	if !t.Blank() {
		st.Tokens++
	}
	if t.Kind == Parameter {
		st.Parameters++
	}
}

func (st *Statement) advance(over string) {
	if last := strings.LastIndexByte(over, '\n'); last >= 0 {
		st.Line, st.Column, over = st.Line+strings.Count(over, "\n"), 1, over[last+1:]
	}
	st.Column += utf8.RuneCountInString(over)
}

// Place turns a line and a column of the statement into those of the script.
func (st Statement) Place(line, column int) (int, int) {
	if line == 1 {
		column += st.Column - 1
	}
	return line + st.Line - 1, column
}

// Locate moves the place that an error names in the statement to that in the script. It goes by the message, which is all
// that a server sends.
func (st Statement) Locate(err error) error {
	line, column, rest, placed := placeOf(err)
	if !placed {
		return err
	}
	line, column = st.Place(line, column)
	return located{fmt.Sprintf("line %d, column %d: %s", line, column, rest), err}
}

// Unplace drops the place and the excerpt from the error of a statement that the user has not written.
func Unplace(err error) error {
	_, _, rest, placed := placeOf(err)
	if !placed {
		return err
	}
	const excerptLines = 2
	lines := strings.Split(rest, "\n")
	return located{strings.Join(lines[:max(1, len(lines)-excerptLines)], "\n"), err}
}

func placeOf(err error) (line, column int, rest string, placed bool) {
	if err == nil {
		return 0, 0, "", false
	}
	_, unplaced := fmt.Sscanf(err.Error(), "line %d, column %d: ", &line, &column)
	_, rest, _ = strings.Cut(err.Error(), ": ")
	return line, column, rest, unplaced == nil
}

type located struct {
	message string
	err     error
}

func (e located) Error() string { return e.message }
func (e located) Unwrap() error { return e.err }
