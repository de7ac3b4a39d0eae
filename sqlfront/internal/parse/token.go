package parse

import (
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// checkToken refuses text that no statement may hold. t is not blank.
func checkToken(t sqltext.Token) error {
	message := ""
	switch kind := t.Kind; {
	case kind == sqltext.Comment && strings.HasPrefix(t.Text, "/*!"):
		return fault.Unsupported(t.Start, "the executable comment /*! … */")
	case kind == sqltext.Comment && strings.HasPrefix(t.Text, "/*+"):
		return fault.Unsupported(t.Start, "the optimizer hint /*+ … */")
	case kind == sqltext.Comment:
		message = "this comment is never closed with */"
	case kind == sqltext.String && t.Unclosed:
		message = "this string is never closed; inside a string, write a quote twice and a backslash twice"
	case kind == sqltext.QuotedName && (t.Unclosed || t.Text == "``" || !utf8.ValidString(t.Text) || strings.ContainsFunc(t.Text, isControl)):
		message = "a quoted name must be closed, must not be empty, and must hold no control character"
	case kind == sqltext.Word && !utf8.ValidString(t.Text):
		message = "this is not valid UTF-8"
	case kind == sqltext.Mark && !strings.Contains("(),;.*+-/%=<>!~^&|:@", t.Text):
		return fault.At(fault.ErrSyntax, t.Start, "syntax error: unexpected character %q", t.Text)
	default:
		return nil
	}
	return fault.At(fault.ErrSyntax, t.Start, "syntax error: %s", message)
}

func isControl(r rune) bool { return r < ' ' }
