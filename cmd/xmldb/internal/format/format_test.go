package format

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"

	"github.com/xmldb/xmldb/relation"
)

func printed(t *testing.T, p Printer, names []string, rows ...[]Value) string {
	t.Helper()
	var out strings.Builder
	if _, err := p.Print(&out, &Listing{Names: names, Rows: rows}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestEveryKindInEveryFormat(t *testing.T) {
	names := []string{"n", "n", "n_2", "b", "x", "a", "e"}
	row := []Value{relation.Double(-1.5), {}, Text("a\t\"<\\"), relation.Bool(true), relation.Bytes([]byte("hi")), relation.Array([]Value{Int(1), {}}), Text("")}
	const object = `{"n":-1.5,"n_3":null,"n_2":"a\t\"<\\","b":true,"x":"0x6869","a":[1,null],"e":""}`
	for f, want := range map[Format]string{
		Raw:   "-1.5\tNULL\ta\t\"<\\\t1\thi\t[1,null]\t\n",
		TSV:   "n\tn\tn_2\tb\tx\ta\te\n-1.5\t\\N\ta\\t\"<\\\\\t1\t0x6869\t[1,null]\t\n",
		CSV:   "n,n,n_2,b,x,a,e\n-1.5,,\"a\t\"\"<\\\",1,0x6869,\"[1,null]\",\"\"\n",
		JSONL: object + "\n",
		JSON:  "[\n" + object + "\n]\n",
		Table: "n    | n    | n_2      | b | x      | a        | e\n-----+------+----------+---+--------+----------+--\n" +
			"-1.5 | NULL | a    \"<\\ | 1 | 0x6869 | [1,null] |\n",
	} {
		if got := printed(t, Printer{Format: f}, names, row); got != want {
			t.Errorf("%s gives\n%s\nwant\n%s", f, got, want)
		}
	}
	for f, want := range map[Format]string{Raw: "", TSV: "a\n", CSV: "a\n", JSONL: "", JSON: "[]\n", Table: "a\n-\n"} {
		if got := printed(t, Printer{Format: f}, []string{"a"}); got != want {
			t.Errorf("%s gives %q for no rows, want %q", f, got, want)
		}
	}
}

func TestFormulas(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+A1": "'+A1", "-2+3": "'-2+3", "@SUM(A1)": "'@SUM(A1)", "\t=1": "\"'\t=1\"", "x;=1": `"x;=1"`, "-Inf": "'-Inf",
		"-5": "-5", "+1.5e3": "+1.5e3", "a=b": "a=b",
	} {
		if got := printed(t, Printer{Format: CSV}, []string{text}, []Value{Text(text)}); got != want+"\n"+want+"\n" {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
	if got := printed(t, Printer{Format: CSV, KeepFormulas: true, NoHeader: true}, []string{"a"}, []Value{Text("=1")}); got != "=1\n" {
		t.Errorf("the formula was not kept: %q", got)
	}
}

func TestTableWrapsToTheTerminal(t *testing.T) {
	got := printed(t, Printer{Format: Table, Width: 20}, []string{"id", "text"},
		[]Value{Int(1), Text("call me Ishmael, some years ago")}, []Value{Int(22), Text("吾輩は猫である。名前は\nまだ\x1b")}, []Value{Int(3), Text(strings.Repeat("x\n", 9))})
	want := `id | text
---+----------------
 1 | call me
   | Ishmael, some
   | years ago
---+----------------
22 | 吾輩は猫である
   | 。名前は
   | まだ\x1b
---+----------------
 3 | x
` + strings.Repeat("   | x\n", 6) + "   | x…\n"
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestRandomText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "word", " ", "\n", "\t", ",", `"`, `\`, "\x1b[2J", "\x00", "\x7f", "\u009b", "\u202e", "猫", "e\u0301", "👩‍🔬", "\u2028"}
	var rows [][]Value
	for range 2*pageRows + 1 {
		row := make([]Value, 3)
		for i := range row {
			var text string
			for range random.IntN(12) {
				text += pieces[random.IntN(len(pieces))]
			}
			row[i] = Text(text)
		}
		rows = append(rows, row)
	}
	names := []string{"a", "b", "c"}

	var objects []map[string]string
	if err := json.Unmarshal([]byte(printed(t, Printer{Format: JSON}, names, rows...)), &objects); err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(printed(t, Printer{Format: CSV, NoHeader: true}, names, rows...))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for i, row := range rows {
		for j, v := range row {
			if objects[i][names[j]] != v.Text() || records[i][j] != v.Text() {
				t.Fatalf("%q came back as %q from JSON and %q from CSV", v.Text(), objects[i][names[j]], records[i][j])
			}
		}
	}
	for line := range strings.SplitSeq(printed(t, Printer{Format: Table, Width: 40}, names, rows...), "\n") {
		if Width(line) > 40 || strings.ContainsFunc(line, unicode.IsControl) || strings.ContainsAny(line, "\u202e\u2028") {
			t.Fatalf("the line %q is too wide, or not safe to show", line)
		}
	}
}

type failing struct{ Listing }

var errBroken = errors.New("broken")

func (f *failing) Err() error {
	if f.read > len(f.Rows) {
		return errBroken
	}
	return nil
}

func TestAFailedResultDoesNotLookWhole(t *testing.T) {
	for rows, want := range []string{"", "[\n{\"a\":1}\n"} {
		var out strings.Builder
		_, err := Printer{Format: JSON}.Print(&out, &failing{Listing{Names: []string{"a"}, Rows: [][]Value{{Int(1)}}[:rows]}})
		if err != errBroken || out.String() != want {
			t.Errorf("got %q and %v, want %q", out.String(), err, want)
		}
	}
}
