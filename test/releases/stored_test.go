package releases

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// database is a folder, and the command that works on it. Its parent folder holds the files that were imported.
type database struct{ program, path string }

func (d database) try(command string, args ...string) (string, error) {
	return output(filepath.Dir(d.path), d.program, append([]string{command, d.path}, args...)...)
}

func (d database) run(t *testing.T, command string, args ...string) string {
	t.Helper()
	out, err := d.try(command, args...)
	check(t, err)
	return out
}

func (d database) runFile(t *testing.T, name string) {
	t.Helper()
	d.run(t, "query", "--", read(t, "testdata", name))
}

// copyFor copies the database, for a program that may be another.
func (d database) copyFor(t *testing.T, program string) database {
	path, err := os.MkdirTemp(filepath.Dir(d.path), "db")
	check(t, err)
	check(t, os.CopyFS(path, os.DirFS(d.path)))
	return database{program, path}
}

// fingerprint has a hash for each file.
func (d database) fingerprint(t *testing.T) map[string]string {
	hashes := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(d.path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			hashes[name] = fmt.Sprintf("%.4x", sha256.Sum256([]byte(read(t, d.path, name))))
		}
		return err
	}))
	return hashes
}

func statements(t *testing.T, name string) []string {
	return slices.DeleteFunc(strings.Split(read(t, "testdata", name), "\n"), func(line string) bool { return line == "" || strings.HasPrefix(line, "-- ") })
}

// Which value a path shows as its sample depends on how the rows lie in parts.
var pathSample = regexp.MustCompile(`,"sample":.*`)

// answers maps each question to its rows.
type answers map[string]string

func (d database) answers(t *testing.T, flags ...string) answers {
	t.Helper()
	questions, found := statements(t, "questions.sql"), answers{}
	script := filepath.Join(t.TempDir(), "questions.sql")
	write(t, script, strings.Join(questions, " SELECT 1 AS next_answer;\n"))
	out := d.run(t, "query", append(flags, "--format", "jsonl", "--file", script)...)
	for i, rows := range strings.Split(out, `{"next_answer":1}`+"\n") {
		if found[questions[i]] = rows; rows == "" {
			t.Errorf("%s gives no row", questions[i])
		}
	}
	found["xmldb paths"] = pathSample.ReplaceAllString(d.run(t, "paths", "docs", "--column", "doc", "--format", "jsonl"), "")
	found["xmldb export"] = d.run(t, "export", "notes", "-")
	return found
}

// mustAnswer asks with the indexes and without, and looks for damage.
func (d database) mustAnswer(t *testing.T, when string, want answers) {
	t.Helper()
	for _, flag := range []string{"--no-index=false", "--no-index"} {
		got := d.answers(t, flag)
		for _, question := range slices.Sorted(maps.Keys(want)) {
			if got[question] != want[question] {
				t.Errorf("%s, with %s: %s\n%s", when, flag, question, firstDifference(got[question], want[question]))
			}
		}
	}
	if got, err := d.try("check"); err != nil || got != "ok\n" {
		t.Errorf("%s, check prints %.500q (error: %.500v)", when, got, err)
	}
}

func firstDifference(got, want string) string {
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	from := max(strings.LastIndexByte(got[:at], '\n')+1, at-100)
	return fmt.Sprintf("in row %d\n got %.200q\nwant %.200q", strings.Count(got[:at], "\n")+1, got[from:], want[from:])
}

// imports are the arguments of each import, after its exit status. Status 3 says that a record was rejected.
var imports = [][]string{
	{"0", "notes", "notes"},
	{"0", "records", "records.xml", "--record", "r", "--column", "year INT=@year", "--column", "tags TEXT ARRAY=tag", "--option", "language=english"},
	{"0", "pages", "pages.xml", "edits.xml", "--record", "page", "--key", "title", "--delete", "/wiki/gone", "--versioned"},
	{"3", "rows_kept", "broken.xml", "--record", "row", "--on-error", "skip"},
}

func (d database) importAll(t *testing.T) {
	t.Helper()
	for _, args := range imports {
		if _, err := d.try("import", args[1:]...); strconv.Itoa(exitStatus(err)) != args[0] {
			t.Fatalf("want exit status %s from the import into %s, got: %v", args[0], args[1], err)
		}
	}
}

const records = `<all><r year="1991"><tag>a</tag><tag>b</tag>boiled eggs</r><r year="1992">deleted</r><r>no year</r></all>`

// writeSample has a release write a database with every kind of thing in it.
func writeSample(t *testing.T, program, source string) database {
	dir := t.TempDir()
	check(t, os.CopyFS(filepath.Join(dir, "notes"), os.DirFS(filepath.Join(source, "testdata", "notes"))))
	for name, content := range map[string]string{
		"records.xml": records,
		"pages.xml":   `<wiki><page><title>Pluto</title><text>ninth</text></page><page><title>Vulcan</title><text>first</text></page></wiki>`,
		"edits.xml":   `<wiki><page><title>Pluto</title><text>dwarf</text></page><gone>Vulcan</gone></wiki>`,
		"broken.xml":  `<rows><row n="1"/><row n="&#x0E;"/><row n="3"/></rows>`,
	} {
		write(t, filepath.Join(dir, name), content)
	}
	d := database{program, filepath.Join(dir, "sample.db")}
	d.importAll(t)
	d.runFile(t, "schema.sql")
	d.runFile(t, "wear.sql")

	var stats struct {
		Tables []struct {
			Columns []struct {
				Parts   int
				Recent  int `json:"recent_rows"`
				Deleted int `json:"deleted_rows"`
			}
		}
	}
	check(t, json.Unmarshal([]byte(d.run(t, "stats", "--format", "json")), &stats))
	for _, table := range stats.Tables {
		for _, c := range table.Columns {
			if c.Parts > 1 && c.Recent > 0 && c.Deleted > 0 {
				return d
			}
		}
	}
	t.Fatalf("no column of the sample has several parts, deleted rows and a tail: %+v", stats)
	return d
}

// The release itself says what is right: it answers the same questions, on a copy that has had the same writes.
func TestStoredData(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, source string) {
		released, current := commands(t, source)
		sample := writeSample(t, released, source)
		stored := sample.answers(t)
		// Each case starts from the release's own files, since any write may be the one that migrates them.
		onCopy := func(name string, test func(t *testing.T, d database)) {
			t.Run(name, func(t *testing.T) { test(t, sample.copyFor(t, current)) })
		}

		onCopy("read", func(t *testing.T, d database) {
			before := d.fingerprint(t)
			d.mustAnswer(t, "as stored", stored)
			d.run(t, "stats")
			d.run(t, "search", "notes", "moon")
			backup := database{current, d.path + ".backup"}
			d.run(t, "backup", backup.path)
			if after := d.fingerprint(t); !maps.Equal(before, after) {
				t.Errorf("reading changed the files from\n%v\nto\n%v", before, after)
			}
			backup.mustAnswer(t, "in a backup", stored)
		})
		onCopy("write", func(t *testing.T, d database) {
			d.run(t, "query", "CREATE TABLE passing (n INT); DROP TABLE passing")
			d.mustAnswer(t, "after a write that leaves nothing", stored)
		})
		onCopy("change", func(t *testing.T, d database) {
			old := sample.copyFor(t, released)
			for _, db := range []database{old, d} {
				db.runFile(t, "changes.sql")
				for _, sql := range statements(t, "refused.sql") {
					if _, err := db.try("query", sql); exitStatus(err) != 1 {
						t.Errorf("%s must be refused, got: %v", sql, err)
					}
				}
			}
			changed := old.answers(t)
			d.mustAnswer(t, "after changes", changed)
			d.run(t, "compact")
			d.mustAnswer(t, "after changes and compact", changed)
		})
		onCopy("compact", func(t *testing.T, d database) {
			d.run(t, "compact")
			d.mustAnswer(t, "after compact", stored)
		})
		onCopy("reindex", func(t *testing.T, d database) {
			d.run(t, "reindex", "docs")
			d.run(t, "reindex", "wiki")
			d.mustAnswer(t, "after reindex", stored)
		})
		// This comes last, since it changes an input.
		onCopy("import", func(t *testing.T, d database) {
			input := filepath.Join(filepath.Dir(d.path), "records.xml")
			d.importAll(t)
			// With another time, only the stored checksum tells that the file is the same.
			touched := sample.copyFor(t, current)
			check(t, os.Chtimes(input, time.Time{}, time.Unix(1e9, 0)))
			touched.importAll(t)
			touched.mustAnswer(t, "after importing a touched file", stored)
			d.run(t, "compact")
			d.importAll(t)
			d.mustAnswer(t, "after the same imports", stored)

			write(t, input, strings.Replace(records, "eggs", "rice and beans", 1))
			old, again := sample.copyFor(t, released), imports[1][1:]
			for _, db := range []database{old, d} {
				if _, err := db.try("import", again...); exitStatus(err) != 1 {
					t.Errorf("a changed file must be refused, got: %v", err)
				}
				db.run(t, "import", append(slices.Clone(again), "--replace")...)
			}
			d.mustAnswer(t, "after import --replace", old.answers(t))
		})
	})
}
