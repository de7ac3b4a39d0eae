package stack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

const marker, recentMarker = "a name to find among the stored bytes", "the name of a recent row"

// fill makes a database that has a part with a document of many pages, deleted rows, and recent rows.
func fill(t *testing.T) (dir string) {
	dir = t.TempDir()
	db, conn := open(t, dir)
	r := rand.New(rand.NewPCG(1, 1))
	many, few := replaceRows(r, 120), replaceRows(r, 3)
	long := `<r size="1">`
	for i := range 3000 {
		long += fmt.Sprintf("<p>%s %s %d</p>", pick(r), pick(r), i%97)
	}
	run(t, conn, schema+"; ALTER TABLE docs ADD name TEXT;"+many.sql, many.args...)
	run(t, conn, "INSERT INTO docs (id, name, doc) VALUES (?, ?, ?)", ids, marker, long+"</r>")
	succeed(t, db.Compact(t.Context()))
	run(t, conn, "DELETE FROM docs WHERE id % 7 = 0;"+few.sql, few.args...)
	run(t, conn, "INSERT INTO docs (id, name, doc) VALUES (?, ?, '<r size=\"2\"/>')", ids+1, recentMarker)
	succeed(t, db.Close())
	return dir
}

// answers asks all sorts of things of a database. Each has a text, or an error.
func answers(t *testing.T, dir string) (texts []string, failures, damage []error) {
	db, err := xmldb.Open(dir, xmldb.ReadOnly())
	if err != nil {
		return nil, []error{err}, []error{err}
	}
	defer db.Close()
	note := func(answer any, err error) {
		texts, failures = append(texts, fmt.Sprint(answer)), append(failures, err)
	}
	conn, err := db.Conn()
	succeed(t, err)
	for _, q := range randomQuestions(rand.New(rand.NewPCG(2, 2))) {
		note(column[int](t.Context(), conn, "SELECT id FROM docs WHERE "+q.where+" ORDER BY id"))
	}
	note(column[string](t.Context(), conn, "SELECT concat_ws(' ', name, size, xml_count(doc, '//*'), doc) FROM docs"))
	paths, _, err := db.Paths(t.Context(), "docs", "")
	note(paths, err)
	note(db.ExportTo(t.Context(), "docs", io.Discard, xmldb.ExportOptions{}))
	damage, err = db.Check(t.Context())
	succeed(t, err)
	return texts, failures, damage
}

// flipped calls look while some bytes of a file are changed.
func flipped(t *testing.T, file string, offsets []int, mask byte, look func()) {
	whole, err := os.ReadFile(file)
	succeed(t, err)
	changed := slices.Clone(whole)
	for _, at := range offsets {
		changed[at] ^= mask
	}
	succeed(t, os.WriteFile(file, changed, 0o666))
	look()
	succeed(t, os.WriteFile(file, whole, 0o666))
}

func TestFlippedBytes(t *testing.T) {
	for _, stored := range []storedFile{{"*.pack", 0, 1}, {"*.seg", 0, 2}, {"*.seg", 1, 2}, {"*.run", 0, 1}, {"*.commits", 0, 1}} {
		t.Run(stored.pattern, func(t *testing.T) {
			t.Parallel()
			dir, r := fill(t), rand.New(rand.NewPCG(3, 3))
			want, failures, damage := answers(t, dir)
			succeed(t, errors.Join(append(failures, damage...)...))
			file, content := stored.read(t, dir)
			name, flips := filepath.Base(file), [][]int{{0}, {4}, {16}, {len(content) - 1}}
			for len(flips) < 60 {
				flips = append(flips, []int{r.IntN(len(content))})
			}
			switch stored.pattern {
			case "*.run":
				name, flips = "docs", slices.Concat(within(content, marker), within(content, "e17"))
			case "*.commits":
				name, flips = "docs", within(content, recentMarker)
			}
			refused := 0
			for _, offsets := range flips {
				flipped(t, file, offsets, 1<<r.IntN(8), func() {
					got, failures, damage := answers(t, dir)
					for i, err := range failures {
						if err == nil && got[i] != want[i] {
							t.Errorf("with byte %v flipped, answer %d is wrong", offsets, i)
						} else if err != nil {
							refused++
							namesDamage(t, offsets, err, name)
						}
					}
					namesDamage(t, offsets, errors.Join(damage...), name)
				})
			}
			if refused == 0 {
				t.Error("no query met the damage")
			}
		})
	}
}

func namesDamage(t *testing.T, offsets []int, err error, name string) {
	t.Helper()
	if !errors.Is(err, xmldb.ErrCorrupt) && !errors.Is(err, xmldb.ErrNewerFormat) || !strings.Contains(err.Error(), name) {
		t.Errorf("with byte %v flipped, this does not name the damage in %s: %v", offsets, name, err)
	}
}

// storedFile is one of so many files that match a pattern. The text index and the signatures have a segment each.
type storedFile struct {
	pattern   string
	place, of int
}

func (f storedFile) read(t *testing.T, dir string) (string, []byte) {
	files, _ := filepath.Glob(filepath.Join(dir, f.pattern))
	deeper, _ := filepath.Glob(filepath.Join(dir, "*", f.pattern))
	if files = append(files, deeper...); len(files) != f.of {
		t.Fatalf("%v match %s", files, f.pattern)
	}
	content, err := os.ReadFile(files[f.place])
	succeed(t, err)
	return files[f.place], content
}

// within gives, for each byte of a text, its offsets in all copies of the text.
func within(content []byte, text string) [][]int {
	flips := make([][]int, len(text))
	for at := range content {
		if bytes.HasPrefix(content[at:], []byte(text)) {
			for i := range flips {
				flips[i] = append(flips[i], at+i)
			}
		}
	}
	return flips
}

func TestReindexMendsASegment(t *testing.T) {
	dir := fill(t)
	want, _, _ := answers(t, dir)
	for place := range 2 {
		file, content := storedFile{"*.seg", place, 2}.read(t, dir)
		content[len(content)/2] ^= 1
		succeed(t, os.WriteFile(file, content, 0o666))
	}
	db, _ := open(t, dir)
	succeed(t, errors.Join(db.Reindex(t.Context(), "docs"), db.Close()))
	got, failures, damage := answers(t, dir)
	succeed(t, errors.Join(append(failures, damage...)...))
	if !slices.Equal(got, want) {
		t.Error("the answers differ after reindex")
	}
}

func TestBadInputLeavesAllAsItWas(t *testing.T) {
	dir := fill(t)
	want, _, _ := answers(t, dir)
	db, conn := open(t, dir)
	large := replaceRows(rand.New(rand.NewPCG(4, 4)), 400)
	for _, c := range []change{
		{sql: large.sql + ", (0, '<r><new></r>')", args: large.args},
		{sql: large.sql + `, (0, '<r size="large"/>')`, args: large.args},
		{sql: "DELETE FROM docs WERE id = 1"},
		{sql: "DELETE FROM docs WHERE NOT xml_exists(doc, '//p[')"},
		{sql: "DELETE FROM docs WHERE NOT contains(doc, '(oak')"},
		{sql: "UPDATE docs SET doc = xml_set(doc, IF(id < ?, '//p', '//p['), 'x')", args: []any{ids}},
	} {
		if _, err := conn.Exec(t.Context(), c.sql, c.args...); err == nil {
			t.Errorf("%.80s was not refused", c.sql)
		}
	}
	file := filepath.Join(t.TempDir(), "bad.xml")
	succeed(t, os.WriteFile(file, []byte("<r>\n<p></r>"), 0o666))
	run(t, conn, importedSchema)
	_, err := db.Import(t.Context(), "imported", []string{file}, xmldb.ImportOptions{})
	if malformed, ok := errors.AsType[*xmldb.XMLError](err); !ok || malformed.Line != 2 || malformed.File != file {
		t.Errorf("the malformed file gives %v", err)
	}
	succeed(t, model{}.compare(t.Context(), conn, "imported", rand.New(rand.NewPCG(5, 5))))
	succeed(t, db.Close())
	got, failures, damage := answers(t, dir)
	succeed(t, errors.Join(append(failures, damage...)...))
	if !slices.Equal(got, want) {
		t.Error("the answers have changed")
	}
}
