package complete

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// library is a Catalog whose paths come from a database.
type library struct {
	t  *testing.T
	db *xmldb.DB
}

func openLibrary(t *testing.T) library {
	db, err := xmldb.Open(xmldb.Memory)
	if err == nil {
		t.Cleanup(func() { db.Close() })
		_, err = db.Exec(t.Context(), `CREATE TABLE plays (doc XML); CREATE TABLE laws (doc XML);
			INSERT INTO plays VALUES ('<play year="1603" xmlns:m="m"><title/><act n="1"><scene><speech who="a"><speaker/><line/></speech>
				<stage/></scene></act><m:math/></play>');
			INSERT INTO laws VALUES ('<法令><本則/><本文/></法令>')`)
	}
	if err != nil {
		t.Fatal(err)
	}
	return library{t, db}
}

func (library) Tables() []string { return []string{"laws", "my notes", "plays"} }

func (library) Columns(table string) []Column {
	return map[string][]Column{
		"plays":    {{"id", false}, {"playwright", false}, {"doc", true}},
		"laws":     {{"era", false}, {"doc", true}},
		"my notes": {{"order", false}},
	}[table]
}

func (l library) Tree(table, column string) *Tree {
	paths, _, err := l.db.Paths(l.t.Context(), table, column)
	if err != nil {
		l.t.Fatal(err)
	}
	return NewTree(paths)
}

func TestSQL(t *testing.T) {
	l := openLibrary(t)
	const value = "SELECT * FROM plays WHERE xml_value(doc, '"
	for _, c := range [][2]string{
		{"sel‸", "select "},
		{"SELECT 1; DE‸", "DELETE ,DESCRIBE "},
		{"SELECT xml_val‸", "xml_value(,xml_values("},
		{"SELECT * FROM ‸", "`my notes`,laws,plays"},
		{"SELECT * FROM\n  PL‸", "plays"},
		{"SELECT * FROM `m‸", "`my notes`"},
		{"SELECT * FROM plays JOIN xml_n‸", "xml_nodes("},
		{"SELECT * FROM plays JOIN xml_t‸", "xml_triples("},
		{"SELECT * FROM hist‸", "history("},
		{"SELECT * FROM plays FOR SYSTEM_‸", "SYSTEM_TIME "},
		{"ALTER TABLE plays ADD FORE‸", "FOREIGN "},
		{"SELECT ‸ FROM laws", "doc,era"},
		{"SELECT p.‸ FROM laws l JOIN plays AS p", "doc,id,playwright"},
		{"SELECT playw‸ FROM laws; SELECT * FROM plays", ""},
		{"SELECT * FROM `my notes` WHERE orde‸", "`order`,order "},
		{"SELECT\n‸", "  "},
		{"SELECT 'a‸", `\t`},
		{"SELECT contains(doc, 'pl‸", `\t`},

		{value + "‸", "play"},
		{value + "/play/‸", "@year,act,m:math,title"},
		{value + "//sp‸", "speaker,speech"},
		{value + "//@‸", "n,who,year"},
		{value + "/play/*/*/‸", "speech,stage"},
		{value + "//speech[‸", "@who,line,speaker"},
		{value + "//speech[@who = \"/x[\" and l‸", "line"},
		{value + "//speech[speaker = ''a]''][2]/../s‸", "speech,stage"},
		{value + "//speech[contains(., \"a\") or count(../st‸", "stage"},
		{value + "//scene[speech[line]/@‸", "who"},
		{value + "//act[/‸", "play"},
		{value + "(//scene)[1]/‸", "speech,stage"},
		{value + "//title | //speech/‸", "@who,line,speaker"},
		{value + "//line/ancestor::‸", "act,play,scene,speech"},
		{value + "//speech/following-sibling::st‸", "stage"},
		{value + "//*:m‸", "*:math"},
		{value + "//m:‸", "m:math"},
		{value + "//speech[starts‸", "starts-with("},
		{value + "//line/te‸", "text()"},
		{value + "//speech[line a‸", ""},
		{value + "//speech[line = \"sp‸", ""},
		{value + "//nothing/‸", ""},
		{"SELECT xml_value(doc, '/‸", "play,法令"},
		{"SELECT xml_value(doc, '/‸') FROM laws", "法令"},
		{"SELECT xml_value(doc, '/法令/本‸ FROM laws", "本則,本文"},
		{"SELECT xml_count(l.doc, '/‸') FROM laws l, plays", "法令"},
		{"SELECT * FROM plays WHERE contains(doc, 'a, b', '//ti‸", "title"},
		{"SELECT * FROM plays WHERE XMLEXISTS('/‸' PASSING doc)", "play"},
		{"SELECT * FROM plays, XMLTABLE(XMLNAMESPACES('u' AS u), '//speech' PASSING doc COLUMNS a TEXT PATH 'line', b TEXT PATH '‸", "@who,line,speaker"},
		{"SELECT xml_value(n.node, 'spea‸') FROM plays, xml_nodes(doc, '//speech') n", "speaker"},
	} {
		before, after, _ := strings.Cut(c[0], "‸")
		if got := strings.Join(SQL(before, after, l).Choices, ","); got != c[1] {
			t.Errorf("%s\n got %q\nwant %q", c[0], got, c[1])
		}
	}
}

func TestAnyTextCanBeCompleted(t *testing.T) {
	l, random := openLibrary(t), rand.New(rand.NewPCG(3, 4))
	pieces := strings.Split(`'|"|/|//|[|]|(|)|@|*|:|::|.|..|Q{|}|$|1| |a|本|\|-|;|,|/*|/*!|`+"`|\xff|XMLTABLE(|PATH |PASSING ", "|")
	for i := range 5000 {
		text := []string{"", "SELECT xml_value(doc, '"}[i%2]
		for range random.IntN(8) {
			text += pieces[random.IntN(len(pieces))]
		}
		if found := SQL(text, pieces[i%len(pieces)], l); !strings.HasSuffix(text, found.Typed) {
			t.Fatalf("%q does not end in %q", text, found.Typed)
		}
	}
}

func TestCommon(t *testing.T) {
	for want, found := range map[string]Found{
		"spe":     {"s", []string{"speaker", "speech"}},
		"S":       {"S", []string{"score(", "SELECT "}},
		"本":       {"", []string{"本則", "本剤"}},
		"plays":   {"PL", []string{"plays"}},
		"orde":    {"orde", []string{"`order`", "order "}},
		"nothing": {"nothing", nil},
	} {
		if got := found.Common(); got != want {
			t.Errorf("%q have %q in common, not %q", found, want, got)
		}
	}
}

func TestFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"in/a.xml", "in/.hidden", "in/two words/b.xml"} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), os.WriteFile(name, nil, 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	for typed, want := range map[string]string{
		"": "in/", "in/a": "in/a.xml ", "in/.": "in/.hidden ", "in/x": "in/x",
		"in/t": `"in/two words/"`, `"in/two w`: `"in/two words/"`, `"in/two words/"`: `"in/two words/b.xml" `,
	} {
		found := Files(typed)
		if got := strings.TrimSuffix(typed, found.Typed) + found.Common(); got != want {
			t.Errorf("%q became %q, not %q", typed, got, want)
		}
	}
}

func TestEveryFunctionExists(t *testing.T) {
	db := openLibrary(t).db
	unknown := func(sql string) bool {
		_, err := db.Exec(t.Context(), sql)
		return err != nil && strings.Contains(err.Error(), "unknown function")
	}
	for form, names := range map[string]string{
		"SELECT %s(doc) FROM plays":                 functions,
		"SELECT xml_value(doc, '%s(.)') FROM plays": xpathFunctions,
	} {
		for name := range strings.FieldsSeq(names + " nonesuch") {
			if unknown(fmt.Sprintf(form, name)) != (name == "nonesuch") {
				t.Errorf("the database does not agree on the function %s", name)
			}
		}
	}
}

func TestUnreservedWordsNeedNoQuotes(t *testing.T) {
	db := openLibrary(t).db
	for word := range strings.FieldsSeq(unreservedWords) {
		if _, err := db.Exec(t.Context(), fmt.Sprintf("SELECT %[1]s FROM (SELECT 1 AS `%[1]s`) t", word)); err != nil {
			t.Errorf("%s: %v", word, err)
		}
	}
}

func BenchmarkXPath(b *testing.B) {
	var paths []xmldb.Path
	for i := range 24000 {
		paths = append(paths, xmldb.Path{Name: fmt.Sprint("e", i%401), Depth: min(i, 1+i%20)})
	}
	for tree := NewTree(paths); b.Loop(); {
		tree.Complete("", "//e1[.//e5]//e7//")
	}
}
