//go:build linux

package live

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"unsafe"

	"github.com/xmldb/xmldb"
)

// Each source of writes takes numbered steps, and what a step writes follows from its number. So a few numbers say all
// that a committed state may hold.
const (
	// A clerk's step is a transaction of many rows, a diarist's one row, and an importer's a file.
	clerks, diarists, importers = 2, 2, 2
	firstDiarist, firstImporter = clerks, clerks + diarists
	sources                     = firstImporter + importers

	// window is the number of a clerk's last steps whose entries are kept.
	window = 12
	// Every so many steps, a clerk replaces a table of its own and adds or drops an index.
	stepsPerTable  = 15
	recordsPerFile = 400
)

const schema = `
	CREATE TABLE heads (clerk INT PRIMARY KEY, step INT);
	INSERT INTO heads VALUES (0, 0), (1, 0);
	CREATE TABLE total (steps INT);
	INSERT INTO total VALUES (0);
	CREATE TABLE entries (clerk INT, step INT, n INT, doc XML, PRIMARY KEY (clerk, step, n));
	CREATE TABLE side_0_0 (doc XML);
	CREATE TABLE side_1_0 (doc XML);
	CREATE TABLE diary (id INT PRIMARY KEY AUTO_INCREMENT, source INT, step INT, doc XML, UNIQUE (source, step))`

// entriesOf is now and then more than a tail holds, so that parts are written and merged.
func entriesOf(step int64) int64 {
	if step%20 == 7 {
		return 270
	}
	return 1 + step%5
}

func entry(clerk int, step int64) string {
	return fmt.Sprintf("<entry><c%d_%d>word%dx%d</c%[1]d_%[2]d></entry>", clerk, step%300, clerk, step)
}

func sideTable(clerk int, step int64) string {
	return fmt.Sprintf("side_%d_%d", clerk, step/stepsPerTable)
}

// Both importers start a table with one file each, and then add one each.
func importTable(step int64) string { return fmt.Sprint("imported_", (step+1)/2) }

// record has an element that only its file has, and one that the other importer meets in the opposite order.
func record(source int, step int64, n int) string {
	shared := n / 8
	if source == firstImporter {
		shared = (recordsPerFile - 1 - n) / 8
	}
	return fmt.Sprintf(`<r file="%d_%d" n="%d"><own%[1]d_%[2]d_%[4]d>mark%[3]d</own%[1]d_%[2]d_%[4]d><shared%[2]d_%[5]d a="%[3]d"/></r>`, source, step, n, n/4, shared)
}

// A tally is something that the test counts.
type tally int

const (
	reads tally = iota
	longReads
	conflicts
	definitions
	resumedImports
	compactions
	checks
	tallies
)

// board is memory that all processes share, so that it is exact at any kill.
type board struct {
	// A step is begun before its first write, and acknowledged after its commit has returned.
	begun, acknowledged [sources]atomic.Int64
	// dropping is the last step of the importers whose table may be gone.
	dropping atomic.Int64
	counts   [tallies]atomic.Int64
}

func openBoard(path string) *board {
	f := must(os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666))
	defer f.Close()
	size := unsafe.Sizeof(board{})
	must(0, f.Truncate(int64(size)))
	memory := must(syscall.Mmap(int(f.Fd()), 0, int(size), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED))
	return (*board)(unsafe.Pointer(&memory[0]))
}

type steps [sources]int64

func load(from *[sources]atomic.Int64) (s steps) {
	for i := range s {
		s[i] = from[i].Load()
	}
	return s
}

// bounds say which states a read may see: Least was acknowledged before it began, and Most begun when it had its snapshot.
type bounds struct {
	Least, Most steps
	Dropping    int64
}

// around returns the bounds of the snapshot that begin takes.
func (b *board) around(begin func()) bounds {
	least := load(&b.acknowledged)
	begin()
	return bounds{least, load(&b.begun), b.dropping.Load()}
}

func (b bounds) admit(source int, step int64) error {
	if step < b.Least[source] || step > b.Most[source] {
		return fmt.Errorf("source %d is at step %d, but %d was acknowledged and %d begun", source, step, b.Least[source], b.Most[source])
	}
	return nil
}

// A reading is a read transaction, and what it may see.
type reading struct {
	*xmldb.Conn
	bounds
	random *rand.Rand
}

func (b *board) beginReading(db *xmldb.DB, random *rand.Rand) reading {
	conn := must(db.Conn())
	return reading{conn, b.around(func() { must(conn.BeginRead(ctx)) }), random}
}

// verify returns the steps that it saw, and for an importer the records.
func (r reading) verify() (seen steps, err error) {
	for source := range sources {
		switch {
		case source < firstDiarist:
			seen[source], err = r.verifyClerk(source)
		case source < firstImporter:
			seen[source], err = r.verifyDiarist(source)
		default:
			seen[source], err = r.verifyImporter(source)
		}
		if err != nil {
			return seen, err
		}
	}
	return seen, expect(r, fmt.Sprint(seen[0]+seen[1]), "SELECT steps FROM total")
}

// expectBothWays asks with the indexes and without.
func (r reading) expectBothWays(want int64, sql string, args ...any) error {
	for _, setting := range []string{"on", "off"} {
		if err := errors.Join(r.Set("no_index", setting), expect(r, fmt.Sprint(want), sql, args...)); err != nil {
			return fmt.Errorf("with no_index %s: %w", setting, err)
		}
	}
	return nil
}

func (r reading) verifyClerk(clerk int) (head int64, err error) {
	if err := r.QueryRow(ctx, "SELECT step FROM heads WHERE clerk = ?", clerk).Scan(&head); err != nil {
		return 0, err
	}
	var kept []string
	for step := max(1, head-window+1); step <= head; step++ {
		kept = append(kept, fmt.Sprintf("%d|%d|%s", step, entriesOf(step), entry(clerk, step)))
	}
	probe, found := head+1-r.random.Int64N(window+2), int64(0)
	if probe > max(0, head-window) && probe <= head {
		found = entriesOf(probe)
	}
	probe = max(probe, 0)
	if _, err := answer(r, "SELECT 1 FROM "+sideTable(clerk, head+stepsPerTable)); !errors.Is(err, xmldb.ErrNotFound) {
		return 0, fmt.Errorf("at step %d, the next table of clerk %d gives: %v", head, clerk, err)
	}
	return head, errors.Join(r.admit(clerk, head),
		expect(r, strings.Join(kept, " "), "SELECT step, count(*), CAST(doc AS TEXT) FROM entries WHERE clerk = ? GROUP BY 1, 3 ORDER BY 1", clerk),
		expect(r, fmt.Sprint(min(head, head%stepsPerTable+1)), "SELECT count(*) FROM "+sideTable(clerk, head)),
		r.expectBothWays(found, "SELECT count(*) FROM entries WHERE step = ? AND clerk + 0 = ?", probe, clerk),
		r.expectBothWays(found, "SELECT count(*) FROM entries WHERE contains(doc, ?)", fmt.Sprintf("word%dx%d", clerk, probe)),
		r.expectBothWays(found, "SELECT count(*) FROM entries WHERE xml_exists(doc, ?)", fmt.Sprintf("/entry/c%d_%d", clerk, probe%300)))
}

const diarySQL = "SELECT count(*), coalesce(max(step), 0) FROM diary WHERE source = ?"

func (b bounds) admitDiary(source int, row *xmldb.Row) (last int64, err error) {
	var count int64
	if err := row.Scan(&count, &last); err != nil {
		return 0, err
	}
	if count != last {
		return 0, fmt.Errorf("diarist %d has %d rows up to step %d", source, count, last)
	}
	return last, b.admit(source, last)
}

func (r reading) verifyDiarist(source int) (int64, error) {
	last, err := r.admitDiary(source, r.QueryRow(ctx, diarySQL, source))
	if err != nil || last == 0 {
		return 0, err
	}
	probe := 1 + r.random.Int64N(last)
	return last, expect(r, fmt.Sprintf("%d|%s", probe, entry(source, probe)),
		"SELECT step, doc FROM diary WHERE contains(doc, ?)", fmt.Sprintf("word%dx%d", source, probe))
}

// verifyImporter wants each record of a finished file once, and of another the first so many.
func (r reading) verifyImporter(source int) (records int64, err error) {
	for step := max(r.Dropping+1, r.Least[source]); step <= r.Most[source]; step++ {
		from := " FROM " + importTable(step) + " WHERE "
		got, err := answer(r, "SELECT doc"+from+"xml_exists(doc, ?) ORDER BY id", fmt.Sprintf("/r[@file = '%d_%d']", source, step))
		finished := step <= r.Least[source]
		if errors.Is(err, xmldb.ErrNotFound) && !finished {
			continue
		} else if err != nil {
			return 0, err
		}
		count := strings.Count(got, "</r>")
		var want []string
		for n := 0; n < recordsPerFile && (finished || n < count); n++ {
			want = append(want, record(source, step, n))
		}
		if got != strings.Join(want, " ") {
			return 0, fmt.Errorf("file %d of source %d (finished: %v) has %d records, not its first %d: %.300s", step, source, finished, count, len(want), got)
		}
		group := r.random.IntN(recordsPerFile / 4)
		err = r.expectBothWays(int64(min(max(count-4*group, 0), 4)), "SELECT count(*)"+from+"xml_exists(doc, ?)", fmt.Sprintf("/r/own%d_%d_%d", source, step, group))
		if err != nil {
			return 0, err
		}
		n, found := r.random.IntN(recordsPerFile), int64(0)
		if n < count {
			found = 1
		}
		_, shared, _ := strings.Cut(record(source, step, n), "<shared")
		name, _, _ := strings.Cut(shared, " ")
		path := fmt.Sprintf("/r[shared%s/@a = %d]/own%d_%d_%d[ft:contains(., 'mark%[2]d')]", name, n, source, step, n/4)
		if err := r.expectBothWays(found, "SELECT count(*)"+from+"xml_exists(doc, ?)", path); err != nil {
			return 0, err
		}
		records += int64(count)
	}
	return records, nil
}
