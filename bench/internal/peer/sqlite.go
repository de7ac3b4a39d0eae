package peer

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

// SQLite is a database file that the sqlite3 command works on. Its FTS5 table, words, stores no content, and is given
// text that is already extracted and folded.
type SQLite struct{ Path string }

const createWords = "CREATE VIRTUAL TABLE words USING fts5(text, content='', tokenize='ascii');\n"

// SQLiteVersion returns the version of the sqlite3 command. It fails for one without FTS5.
func SQLiteVersion(ctx context.Context) (string, error) {
	return Output(ctx, exec.CommandContext(ctx, "sqlite3", "-init", os.DevNull, ":memory:", createWords+"SELECT sqlite_version();"))
}

// run times a process on a script. It reads and writes files, so that it never waits for this process.
func (s SQLite) run(ctx context.Context, write func(w io.Writer)) (out string, took time.Duration, err error) {
	script, err := os.Create(s.Path + ".sql")
	if err != nil {
		return "", 0, err
	}
	defer os.Remove(script.Name())
	defer script.Close()
	w := bufio.NewWriter(script)
	printed := s.Path + ".out"
	fmt.Fprintf(w, ".output %s\nPRAGMA synchronous=FULL; PRAGMA cache_size=-262144; PRAGMA mmap_size=2000000000;\n.output %q\n",
		os.DevNull, filepath.Base(printed))
	write(w)
	if err := w.Flush(); err != nil {
		return "", 0, err
	}
	if _, err := script.Seek(0, io.SeekStart); err != nil {
		return "", 0, err
	}
	cmd := exec.CommandContext(ctx, "sqlite3", "-init", os.DevNull, "-batch", "-bail", s.Path)
	cmd.Stdin, cmd.Dir = script, filepath.Dir(s.Path)
	cmd.Env = append(os.Environ(), "SQLITE_TMPDIR="+cmd.Dir)
	if took, err = measure.Once(func() error { _, err := Output(ctx, cmd); return err }); err != nil {
		return "", 0, err
	}
	data, err := os.ReadFile(printed)
	return string(data), took, err
}

// Numbers runs SQL, and returns the numbers that it prints.
func (s SQLite) Numbers(ctx context.Context, sql string) (numbers []int, err error) {
	out, _, err := s.run(ctx, func(w io.Writer) { fmt.Fprintln(w, sql+";") })
	if err != nil {
		return nil, err
	}
	for _, field := range strings.Fields(out) {
		n, err := strconv.Atoi(field)
		if err != nil {
			return nil, fmt.Errorf("sqlite3 answered %q with %q", sql, out)
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}

// Number runs SQL that prints one number.
func (s SQLite) Number(ctx context.Context, sql string) (int, error) {
	numbers, err := s.Numbers(ctx, sql)
	if err != nil {
		return 0, err
	}
	if len(numbers) != 1 {
		return 0, fmt.Errorf("sqlite3 answered %q with %v", sql, numbers)
	}
	return numbers[0], nil
}

// beyondBaseline times n statements after a first one, less a process that has n empty ones in their place.
func (s SQLite) beyondBaseline(ctx context.Context, first string, n int, statement func(i int) string) (time.Duration, error) {
	var times [2]time.Duration
	for i, statement := range []func(int) string{func(int) string { return "SELECT 0" }, statement} {
		var err error
		_, times[i], err = s.run(ctx, func(w io.Writer) {
			fmt.Fprintln(w, first+";")
			for i := range n {
				fmt.Fprintln(w, statement(i)+";")
			}
		})
		if err != nil {
			return 0, err
		}
	}
	return times[1] - times[0], nil
}

// Time returns the time that a statement takes, warm, with its parsing.
func (s SQLite) Time(ctx context.Context, budget time.Duration, sql string) (time.Duration, error) {
	// Starting a process varies by about a millisecond, which the batches must dwarf.
	return measure.Typical(ctx, max(budget, 200*time.Millisecond), func(n int) (time.Duration, error) {
		return s.beyondBaseline(ctx, sql, n, func(int) string { return sql })
	})
}

// Index creates the FTS5 table, with a row for each document from 1, merged into one segment.
func (s SQLite) Index(ctx context.Context, text *corpus.Text) (load Load, err error) {
	_, load.Time, err = s.run(ctx, func(w io.Writer) {
		fmt.Fprint(w, "BEGIN;\n", createWords)
		for i, d := range text.Documents {
			fmt.Fprintf(w, "INSERT INTO words (rowid, text) VALUES (%d, %s);\n", i+1, Quote(text.Spell(d.Words...)))
		}
		fmt.Fprintln(w, "INSERT INTO words (words) VALUES ('optimize'); COMMIT; VACUUM;")
	})
	if err != nil {
		return load, err
	}
	if load.Documents, err = s.Number(ctx, "SELECT count(*) FROM words"); err != nil {
		return load, err
	}
	load.Bytes, err = measure.Size(s.Path)
	return load, err
}

// Count times a query, which must be a search of whole documents.
func (s SQLite) Count(ctx context.Context, budget time.Duration, q Query) (result Result, err error) {
	search, err := parseSearch(q.XPath)
	if err != nil {
		return result, err
	}
	if search == nil || !search.unscoped() {
		return result, Inexpressible("it knows no elements")
	}
	var terms []string
	for _, t := range search.conditions[0].terms {
		text := `"` + strings.Join(t.words, " ") + `"`
		if t.prefix {
			text += "*"
		}
		terms = append(terms, text)
	}
	sql := CountMatches(strings.Join(terms, " "))
	if result.Count, err = s.Number(ctx, sql); err != nil {
		return result, err
	}
	result.Time, err = s.Time(ctx, budget, sql)
	return result, err
}

// CountMatches returns the SQL that counts the rows that match an FTS5 query.
func CountMatches(query string) string {
	return "SELECT count(*) FROM words WHERE words MATCH " + Quote(query)
}

func insertNote(n corpus.Note) string {
	return fmt.Sprintf("INSERT INTO notes (doc) VALUES (%s); INSERT INTO words (rowid, text) VALUES (last_insert_rowid(), %s)", Quote(n.XML), Quote(n.Text))
}

// CreateNotes creates a table of n notes and their FTS5 table, in one transaction.
func (s SQLite) CreateNotes(ctx context.Context, n int, note func(i int) corpus.Note) error {
	_, _, err := s.run(ctx, func(w io.Writer) {
		fmt.Fprint(w, "BEGIN; CREATE TABLE notes (id INTEGER PRIMARY KEY, doc TEXT);\n", createWords)
		for i := range n {
			fmt.Fprintln(w, insertNote(note(i))+";")
		}
		fmt.Fprintln(w, "COMMIT;")
	})
	return err
}

// CommitNotes times one durable transaction for each note, in a journal mode.
func (s SQLite) CommitNotes(ctx context.Context, journal string, notes []corpus.Note) (time.Duration, error) {
	// The mode is set beforehand too, so that changing it is no part of the baseline.
	mode := "PRAGMA journal_mode=" + journal
	if _, _, err := s.run(ctx, func(w io.Writer) { fmt.Fprintln(w, mode+";") }); err != nil {
		return 0, err
	}
	return s.beyondBaseline(ctx, mode, len(notes), func(i int) string { return "BEGIN; " + insertNote(notes[i]) + "; COMMIT" })
}
