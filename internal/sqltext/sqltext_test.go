package sqltext

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/sqlfront"
)

func TestStatements(t *testing.T) {
	got := slices.Collect(Statements(";SELECT ';', ? -- a;?\n;/* ; */ ;\n 'é'; `a;``?` ? ?"))
	want := []Statement{{"SELECT ';', ? -- a;?\n", 1, 2, 1}, {"'é'", 3, 2, 0}, {"`a;``?` ? ?", 3, 7, 2}}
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

func TestStatementsEndWhereTheDatabaseEndsThem(t *testing.T) {
	pieces := []string{";", ";", "'", `"`, "`", `\`, "\n", " ", "a", "--", "#", "/*", "*/", "-"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		var script string
		for range random.IntN(12) {
			script += pieces[random.IntN(len(pieces))]
		}
		parts := sqlfront.Split(script + "\n")
		if got := slices.Collect(Statements(script + "\n")); len(got) != len(parts) {
			t.Fatalf("%q has %d statements, not %d", script, len(parts), len(got))
		}
		var b Buffer
		for line := range strings.SplitSeq(script, "\n") {
			b.Add(line)
		}
		if want := len(parts) > 0 && !parts[len(parts)-1].Terminated; b.Waiting() != want {
			t.Fatalf("after %q, Waiting is %v", script, b.Waiting())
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
