package importer

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype"
)

// fixture is a database, and a working directory for the input.
type fixture struct {
	testing.TB
	engine   *relation.Engine
	rejects  []Reject
	warnings []string
	clock    time.Time
}

func newFixture(t testing.TB) *fixture { return newFixtureIn(t, relation.Memory) }

func newFixtureIn(t testing.TB, dir string) *fixture {
	t.Chdir(t.TempDir())
	engine, err := relation.Open(dir, relation.Options{Extensions: []relation.Extension{xmltype.Extension()}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { engine.Close() })
	return &fixture{TB: t, engine: engine, clock: time.Now().Add(-time.Hour)}
}

// write gives each version of a file a time of its own, well in the past.
func (f *fixture) write(name, content string) {
	f.clock = f.clock.Add(time.Second)
	if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), os.WriteFile(name, []byte(content), 0o666), os.Chtimes(name, f.clock, f.clock)); err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) try(ctx context.Context, opts Options, paths ...string) (Summary, error) {
	f.rejects, f.warnings = nil, nil
	opts.Warn = func(text string) { f.warnings = append(f.warnings, text) }
	if opts.Reject == nil {
		opts.Reject = func(r Reject) error {
			f.rejects = append(f.rejects, r)
			return nil
		}
	}
	summary, err := Run(ctx, f.engine, "t", paths, opts)
	summary.Bytes = 0
	return summary, err
}

func (f *fixture) run(opts Options, want Summary, paths ...string) {
	f.Helper()
	if got, err := f.try(f.Context(), opts, paths...); got != want || err != nil {
		f.Fatalf("importing %s:\n got %+v, %v\nwant %+v", paths, got, err, want)
	}
}

func (f *fixture) fails(opts Options, want string, paths ...string) {
	f.Helper()
	if _, err := f.try(f.Context(), opts, paths...); err == nil || !strings.Contains(err.Error(), want) {
		f.Fatalf("importing %s: got %v, want an error with %q", paths, err, want)
	}
}

// rows spells each row as its values after id, with spaces between. It is nil if there is no table.
func (f *fixture) rows() []string {
	f.Helper()
	tx, _ := f.engine.BeginRead()
	defer tx.Rollback()
	table, err := tx.Table("t")
	if err != nil {
		return nil
	}
	rows := []string{}
	row := make([]relation.Value, len(table.Columns))
	for c := tx.Scan(table, relation.AllKeys(), false, nil); c.Next(); {
		if err := c.Read(row); err != nil {
			f.Fatal(err)
		}
		var texts []string
		for _, v := range row[1:] {
			text, err := v.AsText()
			if err != nil {
				f.Fatal(err)
			}
			texts = append(texts, strings.TrimSpace(text))
		}
		rows = append(rows, strings.Join(texts, " "))
	}
	return rows
}

func (f *fixture) expect(want ...string) {
	f.Helper()
	if got := f.rows(); !slices.Equal(got, want) {
		f.Fatalf("the %d rows are %.500q\nwant these %d: %.500q", len(got), got[:min(len(got), 20)], len(want), want[:min(len(want), 20)])
	}
}

func (f *fixture) change(do func(*relation.Tx, *relation.Table) error) {
	f.Helper()
	tx, _ := f.engine.BeginWrite(f.Context())
	defer tx.Rollback()
	table, _ := tx.Table("t")
	if err := errors.Join(do(tx, table), tx.Commit()); err != nil {
		f.Fatal(err)
	}
}

var byRecord = Options{Records: []string{"r"}}

func with(opts Options, change func(*Options)) Options {
	change(&opts)
	return opts
}

func skipping(o *Options)  { o.SkipErrors = true }
func replacing(o *Options) { o.Replace = true }
func appending(o *Options) { o.Append = true }

// inSmallBatches makes a few hundred kilobytes of input into many runs and batches.
func inSmallBatches(o *Options) { o.Memory, o.Workers = minimumMemory, 4 }

func TestNames(t *testing.T) {
	f := newFixture(t)
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	member, _ := w.Create("in/m.xml")
	io.WriteString(member, "<m/><n/>")
	w.Close()
	f.write("a.zip", archive.String())
	f.write("d/b.xml", "<b/>")
	f.write("d/a é.XML", "\n<?xml version='1.0'?><a/><a2/>")
	f.write("d/c.txt", "")
	f.run(Options{Stdin: strings.NewReader("<s/>")}, Summary{Rows: 6, Files: 4, PassedOver: 1}, "d", "-", "a.zip", "d/b.xml")
	rows := f.rows()
	for i, want := range []string{"d/a é.XML#1 ", "d/a é.XML#2 <a2/>", "d/b.xml <b/>", "- <s/>", "a.zip/in/m.xml#1 <m/>", "a.zip/in/m.xml#2 <n/>"} {
		if !strings.HasPrefix(rows[i], want) {
			t.Errorf("row %d is %q, want %q", i, rows[i], want)
		}
	}
	if len(f.warnings) != 1 || !strings.Contains(f.warnings[0], "ahead of the XML declaration") {
		t.Errorf("the warnings are %q", f.warnings)
	}
}

// dump is a file of n records, and the rows that they make. Those in bad are malformed.
func dump(name string, n int, bad ...int) (text string, rows []string) {
	var out strings.Builder
	out.WriteString("<d>\n")
	for i := 1; i <= n; i++ {
		record := fmt.Sprintf(`<r n="%d">%s</r>`, i, strings.Repeat("word ", 10+i%20))
		if slices.Contains(bad, i) {
			record = "<r>&</r>"
		} else {
			rows = append(rows, fmt.Sprintf("%s#%d %s", name, i, record))
		}
		out.WriteString(record + "\n")
	}
	return out.String() + "</d>", rows
}

func TestRowsKeepTheOrderOfTheInput(t *testing.T) {
	f := newFixture(t)
	var want []string
	for i, n := range []int{3, 5000, 1, 700, 700, 700, 2} {
		name := fmt.Sprintf("d/%d.xml", i)
		text, rows := dump(name, n)
		f.write(name, text)
		want = append(want, rows...)
	}
	var last Progress
	opts := with(byRecord, inSmallBatches)
	opts.Progress = func(p Progress) { last = p }
	f.run(opts, Summary{Rows: int64(len(want)), Files: 7}, "d")
	f.expect(want...)
	if last.Done != last.Total || last.Total <= 0 || last.Rows != int64(len(want)) {
		t.Errorf("progress ended at %+v", last)
	}
}

func TestFailureLeavesWhatWasStored(t *testing.T) {
	f := newFixture(t)
	f.write("good.xml", "<a/>")
	f.write("new.xml", "<n/>")
	f.write("bad.xml", "<a>\n<b></a>")
	f.fails(Options{}, "bad.xml:2:4: the end tag </a> does not match", "new.xml", "bad.xml")
	if f.rows() != nil {
		t.Fatal("the table was created")
	}
	f.run(Options{}, Summary{Rows: 1, Files: 1}, "good.xml")
	f.fails(Options{}, "bad.xml:2:4", "new.xml", "bad.xml")
	f.fails(Options{}, "absent.xml", "new.xml", "absent.xml")
	f.write("good.xml", "<a>")
	f.fails(Options{Replace: true}, "truncated", "good.xml")
	f.run(Options{Replace: true, SkipErrors: true}, Summary{Files: 1, Rejected: 1}, "good.xml")
	f.expect("good.xml <a/>")
}

func TestSkip(t *testing.T) {
	f := newFixture(t)
	f.write("p.xml", `<ps><row Id="1"/><row Id="2" B="&#x0E;"/><row Id="3"/></ps>`)
	f.write("q.xml", `<ps><row Id="4"`)
	opts := Options{Records: []string{"row"}, SkipErrors: true}
	for _, want := range []Summary{{Rows: 2, Rejected: 2, Files: 2}, {Rejected: 2, Files: 1, Unchanged: 1}} {
		f.run(opts, want, "p.xml", "q.xml")
		f.expect(`p.xml#1 <row Id="1"/>`, `p.xml#3 <row Id="3"/>`)
		if r := f.rejects; len(r) != 2 || r[0].Name != "p.xml#2" || r[0].Line != 1 || r[0].Column != 33 || !strings.Contains(r[1].Message, "truncated") {
			t.Fatalf("the rejects are %+v", r)
		}
	}
	// A file that gave nothing needs no flag once it is mended.
	f.write("q.xml", `<ps><row Id="4"/></ps>`)
	f.run(opts, Summary{Rows: 1, Files: 1}, "q.xml")
}

func TestInputThatYieldsNoRow(t *testing.T) {
	f := newFixture(t)
	f.write("d/a.xml", "<d><row/><row/></d>")
	f.write("d/b.xml", "<d><r/></d>")
	f.write("e/a.nxml", "<a/>")
	f.write("empty.xml", "")
	f.fails(byRecord, "--record r matches no element; these repeat: /d/row (2 times)", "d/a.xml")
	f.fails(with(byRecord, skipping), "matches no element", "d/a.xml")
	f.fails(Options{}, "e holds no *.xml file (1 passed over); take files of another name with --include", "d", "e")
	f.fails(Options{}, "empty.xml:1:1: the document is empty", "empty.xml")
	f.expect()
	f.run(with(byRecord, skipping), Summary{Rows: 1, Files: 2, Rejected: 1, PassedOver: 1}, "d", "e")
	if len(f.warnings) != 1 || !strings.HasPrefix(f.warnings[0], "d/a.xml: --record r matches no element") {
		t.Errorf("the warnings are %q", f.warnings)
	}
}

func TestSecondImport(t *testing.T) {
	f := newFixture(t)
	f.write("a.xml", "<d><r>1</r><r>2</r></d>")
	f.write("b.xml", "<d><r>b</r></d>")
	f.run(byRecord, Summary{Rows: 3, Files: 2}, "a.xml", "b.xml")
	abs, _ := filepath.Abs("a.xml")
	for _, opts := range []Options{byRecord, with(byRecord, replacing), with(byRecord, appending)} {
		for _, name := range []string{"a.xml", "./a.xml", abs} {
			f.run(opts, Summary{Unchanged: 1}, name)
		}
	}
	f.write("a.xml", "<d><r>1</r><r>2</r></d>")
	f.run(byRecord, Summary{Unchanged: 1}, "a.xml")
	f.fails(Options{}, "other --record", "a.xml")

	for _, changed := range []string{"<d><r>1</r><r>3</r></d>", "<d><r>1</r></d>", "<d xmlns='u'><r>1</r><r>2</r></d>", "<d><r>1</r><r>2</r><r>3</r></d>"} {
		f.write("a.xml", changed)
		f.fails(with(byRecord, skipping), "a.xml was imported before and has changed since; use --replace to replace its rows, or --append", "a.xml")
	}
	f.run(with(byRecord, appending), Summary{Rows: 3, Files: 1}, "a.xml")
	f.write("a.xml", "<d><r>4</r></d>")
	f.run(with(byRecord, replacing), Summary{Rows: 1, Replaced: 5, Files: 1, Unchanged: 1}, "a.xml", "b.xml")
	f.expect("b.xml#1 <r>b</r>", "a.xml#1 <r>4</r>")

	// Rows that the user has deleted are imported again.
	f.change(func(tx *relation.Tx, table *relation.Table) error {
		_, err := tx.Delete(table, 3)
		return err
	})
	f.run(byRecord, Summary{Rows: 1, Files: 1, Unchanged: 1}, "a.xml", "b.xml")
	f.expect("a.xml#1 <r>4</r>", "b.xml#1 <r>b</r>")
}

func TestUnchangedFileIsNotRead(t *testing.T) {
	f := newFixture(t)
	f.write("a.xml", "<a/>")
	f.run(Options{}, Summary{Rows: 1, Files: 1}, "a.xml")
	f.write("a.xml", "<a/>")
	f.run(Options{}, Summary{Unchanged: 1}, "a.xml")
	f.clock = f.clock.Add(-time.Second)
	f.write("a.xml", "junk") // of the same size and time
	f.run(Options{}, Summary{Unchanged: 1}, "a.xml")
}

func TestStreams(t *testing.T) {
	f := newFixture(t)
	from := func(text string, opts Options) Options {
		opts.Stdin = strings.NewReader(text)
		return opts
	}
	f.run(from("<a/>", Options{}), Summary{Rows: 1, Files: 1}, "-")
	f.run(from("<b/>", Options{}), Summary{Rows: 1, Files: 1}, "-")
	f.run(from("<a/>", Options{}), Summary{Unchanged: 1}, "-")
	f.expect("- <a/>", "- <b/>")

	long, _ := dump("-", 4000)
	longer, _ := dump("-", 4001)
	f.run(from(long, byRecord), Summary{Rows: 4000, Files: 1}, "-")
	f.fails(from(longer, byRecord), "has changed since", "-")
	f.run(from(long, with(byRecord, replacing)), Summary{Unchanged: 1}, "-")
	f.run(from(longer, with(byRecord, replacing)), Summary{Rows: 4001, Replaced: 4000, Files: 1}, "-")
}

// TestInterruptions stops an import after each commit that rejects a record, until it gets to the end.
func TestInterruptions(t *testing.T) {
	bad := []int{700, 2500, 2501, 4000, 5900}
	for name, path := range map[string]string{"file": "a.xml", "stream": "-", "replacement": "a.xml"} {
		f := newFixture(t)
		opts := with(with(byRecord, inSmallBatches), skipping)
		if opts.Replace = name == "replacement"; opts.Replace {
			f.write(path, "<d><r>old</r></d>")
			f.run(opts, Summary{Rows: 1, Files: 1}, path)
		}
		text, want := dump(path, 6000, bad...)
		f.write("a.xml", text)
		seen := map[string]bool{}
		for runs := 1; ; runs++ {
			ctx, cancel := context.WithCancel(t.Context())
			opts.Stdin = strings.NewReader(text)
			opts.Reject = func(r Reject) error {
				if !seen[r.Name] {
					cancel()
				}
				seen[r.Name] = true
				return nil
			}
			summary, err := f.try(ctx, opts, path)
			cancel()
			if err == nil {
				if runs < 4 || summary.Rejected != int64(len(bad)) || len(seen) != len(bad) {
					t.Errorf("%s: after %d runs, %+v", name, runs, summary)
				}
				break
			}
			if !errors.Is(err, context.Canceled) || runs > len(bad) {
				t.Fatalf("%s: run %d: %v", name, runs, err)
			}
			if opts.Replace && runs == 1 && f.rows()[0] != "a.xml#1 <r>old</r>" {
				t.Error("the old rows went before the new ones were all there")
			}
		}
		f.expect(want...)
	}
}

func TestMendedFileGoesOn(t *testing.T) {
	f := newFixture(t)
	opts := with(byRecord, inSmallBatches)
	broken, _ := dump("a.xml", 5000, 4000)
	f.write("a.xml", broken)
	f.fails(with(opts, func(o *Options) { o.Atomic = true }), "a.xml:4001:", "a.xml")
	if f.rows() != nil {
		t.Fatal("an atomic import left something")
	}
	f.fails(opts, "a.xml:4001:", "a.xml")
	stored := len(f.rows())
	if stored == 0 || stored >= 4000 {
		t.Fatalf("%d rows were stored", stored)
	}
	mended, want := dump("a.xml", 5000)
	f.write("a.xml", strings.Replace(mended, `n="7"`, `n="8"`, 1))
	f.fails(opts, "has changed since", "a.xml")
	f.write("a.xml", mended)
	f.run(with(opts, func(o *Options) { o.Atomic = true }), Summary{Rows: int64(5000 - stored), Files: 1, Resumed: 1}, "a.xml")
	f.expect(want...)
}

func TestKeys(t *testing.T) {
	f := newFixture(t)
	f.write("old.xml", "<d><r/></d>")
	f.run(byRecord, Summary{Rows: 1, Files: 1}, "old.xml") // so that the table has no index on name
	opts := Options{Records: []string{"/d/*"}, Key: "@k", Deletes: []string{"/d/gone/k"}}
	f.write("1.xml", `<d><r k="a">1</r><r k=" b ">1</r><r k="c">1</r><r k="a">2</r></d>`)
	f.write("2.xml", `<d><r k="b">2</r><r k="e">1</r><gone><k>c</k><k> e </k><k>absent</k><k>a</k></gone><r k="a">3</r></d>`)
	f.run(opts, Summary{Rows: 4, Replaced: 1, Files: 1}, "1.xml")
	f.run(opts, Summary{Rows: 3, Replaced: 1, Deleted: 3, Files: 1, Unchanged: 1}, "1.xml", "2.xml")
	f.run(opts, Summary{Unchanged: 2}, "1.xml", "2.xml")
	f.expect("old.xml#1 <r/>", `b <r k="b">2</r>`, `a <r k="a">3</r>`)

	f.write("2.xml", `<d><gone><k>b</k></gone></d>`)
	f.run(opts, Summary{Deleted: 1, Files: 1}, "2.xml")
	f.write("3.xml", "<d>\n<r/></d>")
	f.fails(opts, "3.xml:2:1: --key @k finds no value in this <r>", "3.xml")
}

func column(name, typeName, path string) Column {
	return Column{relation.Column{Name: name, TypeName: typeName}, path}
}

func TestColumns(t *testing.T) {
	f := newFixture(t)
	f.write("a.xml", `<d><r n="7" on="2014-01-21T20:26:05.383"><t>a</t><t>b</t></r><r n=""/><r n="x"/></d>`)
	opts := with(byRecord, skipping)
	opts.Columns = []Column{
		column("n", "INT", "/r/@n"), column("at", "DATETIME", "@on"), column("ts", "TEXT ARRAY", "t"), column("t", "", "t"),
		column("any", "BOOLEAN", "boolean(t)"), column("half", "DOUBLE", "@n div 2"), column("x", "XML", "t[2]"), column("none", "TEXT", "r/@n"),
	}
	f.run(opts, Summary{Rows: 2, Rejected: 1, Files: 1}, "a.xml")
	f.expect(`a.xml#1 <r n="7" on="2014-01-21T20:26:05.383"><t>a</t><t>b</t></r> 7 2014-01-21 20:26:05.383 ["a","b"] a 1 3.5 <t>b</t> NULL`,
		`a.xml#2 <r n=""/> NULL NULL [] NULL 0 NULL NULL NULL`)
	if len(f.warnings) != 1 || !strings.HasPrefix(f.warnings[0], "--column none is NULL in every row") || !strings.HasPrefix(f.rejects[0].Message, "a.xml:1:71: column n") {
		t.Errorf("got %q and %+v", f.warnings, f.rejects)
	}
	f.fails(Options{Columns: []Column{column("n", "TEXT", "@n")}}, "that column of table t is INT", "a.xml")
	f.fails(Options{Columns: []Column{column("m", "TEXT", "@n")}}, "has no such column", "a.xml")
}

func TestDuplicatePrimaryKeys(t *testing.T) {
	f := newFixture(t)
	opts := with(byRecord, func(o *Options) { o.Columns = []Column{column("id", "INT", "@n")} })
	f.write("a.xml", `<d><r n="9"/><r n="5"/><r n="9"/><r n="5"/></d>`)
	f.fails(opts, "a.xml:1:24: duplicate value 9", "a.xml")
	f.run(with(opts, skipping), Summary{Rows: 2, Rejected: 2, Files: 1}, "a.xml")
	f.write("a.xml", `<d><r n="5">new</r><r n="5"/></d>`)
	f.run(with(with(opts, skipping), replacing), Summary{Rows: 1, Replaced: 2, Rejected: 1, Files: 1}, "a.xml")
	f.expect(`a.xml#1 <r n="5">new</r>`)
}

func TestRejectedRecordReplacesNothing(t *testing.T) {
	f := newFixture(t)
	opts := with(Options{Records: []string{"r"}, Key: "@k", Columns: []Column{column("id", "INT", "@n")}}, skipping)
	f.write("1.xml", `<d><r k="a" n="1"/><r k="b" n="2"/></d>`)
	f.write("2.xml", `<d><r k="a" n="2"/><r k="c" n="3"/></d>`)
	f.run(opts, Summary{Rows: 2, Files: 1}, "1.xml")
	f.run(opts, Summary{Rows: 1, Rejected: 1, Files: 1}, "2.xml")
	f.expect(`a <r k="a" n="1"/>`, `b <r k="b" n="2"/>`, `c <r k="c" n="3"/>`)
	if want := "2.xml:1:4: duplicate value 2 for the primary key (id) of table t"; f.rejects[0].Message != want {
		t.Errorf("got %q", f.rejects[0].Message)
	}
}

func TestWrongUsage(t *testing.T) {
	for want, opts := range map[string]Options{
		"--replace and --append": {Replace: true, Append: true},
		"--delete needs":         {Deletes: []string{"/a/b"}},
		`--record "a[1]"`:        {Records: []string{"a[1]"}},
		`--encoding "klingon"`:   {Encoding: "klingon"},
		`--include "["`:          {Include: []string{"["}},
		"--memory":               {Memory: 512},
		"--workers":              {Workers: -1},
		"$v has no value":        {Key: "$v"},
	} {
		err := opts.Check()
		if _, ok := errors.AsType[*UsageError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
