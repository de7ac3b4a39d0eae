package sqltext

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestStatements(t *testing.T) {
	got := slices.Collect(Statements(";SELECT ';', ? -- a;?\n;/* ; */ ;\n 'é'; `a;``?` ? ?"))
	want := []Statement{
		{Text: "SELECT ';', ?", Start: 1, Line: 1, Column: 2, Tokens: 4, Parameters: 1, Terminated: true},
		{Text: "'é'", Start: 34, Line: 3, Column: 2, Tokens: 1, Terminated: true},
		{Text: "`a;``?` ? ?", Start: 40, Line: 3, Column: 7, Tokens: 3, Parameters: 2, Last: true},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
	for message, want := range map[string]string{
		"line 1, column 3: bad: x": "line 3, column 9: bad: x",
		"line 2, column 3: bad":    "line 4, column 3: bad",
		"no line 1, column 3: bad": "no line 1, column 3: bad",
	} {
		if cause := errors.New(message); got[2].Locate(cause).Error() != want || !errors.Is(got[2].Locate(cause), cause) {
			t.Errorf("%q became %q, not %q", message, got[2].Locate(cause), want)
		}
	}
}

func TestLinesWaitUntilAStatementEnds(t *testing.T) {
	pieces := []string{";", ";", "'", `"`, "`", `\`, "\n", " ", "a", "--", "#", "/*", "*/", "-"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		var script string
		for range random.IntN(12) {
			script += pieces[random.IntN(len(pieces))]
		}
		parts := slices.Collect(Statements(script + "\n"))
		var b Buffer
		for line := range strings.SplitSeq(script, "\n") {
			b.Add(line)
		}
		if want := len(parts) > 0 && !parts[len(parts)-1].Terminated; b.Waiting() != want {
			t.Fatalf("after %q, Waiting is %v", script, b.Waiting())
		}
	}
}

func TestAnExecutableCommentIsOpenedIfItIsTheWholeStatement(t *testing.T) {
	for sql, want := range map[string]string{
		" /*!40101 SET a = ? */ ;": " SET a = ? ", "/*!*/": "", "/*!1*/": "",
		"/*! SET */ a": "/*! SET */ a", "/*! SET": "/*! SET", "/*! SET */; a": "/*! SET */; a",
	} {
		if start, end := Body(sql); sql[start:end] != want {
			t.Errorf("the body of %q is %q, not %q", sql, sql[start:end], want)
		}
	}
	if got := slices.Collect(Statements("/*!40101 SET a = ? */")); got[0].Parameters != 1 || got[0].Tokens != 4 {
		t.Errorf("got %+v", got)
	}
}

func TestQuotingIsUndone(t *testing.T) {
	const text = "a'\"`\\\x00\n%_;é"
	for _, quoted := range []string{QuoteName(text), QuoteString(text)} {
		if got := Next(quoted, 0); got.Text != quoted || got.Content() != text {
			t.Errorf("%q reads as %q", quoted, got.Content())
		}
	}
}

func TestOneLine(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT a,\n   b\nFROM t;\n":    "SELECT a, b FROM t;",
		"SELECT 1 -- one */\n+ 2 # two": "SELECT 1 /* one * / */ + 2 /* two */",
		"SELECT 'a\n  b\\\nc\\\\\nd\t'": `SELECT 'a\n  b\nc\\\nd\t'`,
		"/* a\nb */ SELECT '--'":        "/* a b */ SELECT '--'",
	} {
		if got := OneLine(sql); got != want {
			t.Errorf("%q became %q, not %q", sql, got, want)
		}
	}
}
