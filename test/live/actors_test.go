//go:build linux

package live

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb"
)

// A role is what a process does again and again. It panics at anything wrong.
type role struct {
	name     string
	readOnly bool
	// pause is the longest between two rounds.
	pause time.Duration
	round func(*actor)
}

// The first roles are the sources, in the order of their numbers.
var roles = []role{
	{"clerk", false, 40 * time.Millisecond, (*actor).writeEntries},
	{"clerk", false, 40 * time.Millisecond, (*actor).writeEntries},
	{"diarist", false, 20 * time.Millisecond, (*actor).writeDiary},
	{"diarist", false, 20 * time.Millisecond, (*actor).writeDiary},
	{"importer", false, 10 * time.Millisecond, (*actor).importFile},
	{"importer", false, 10 * time.Millisecond, (*actor).importFile},
	{"reader", true, 20 * time.Millisecond, (*actor).read},
	{"reader that may write", false, 20 * time.Millisecond, (*actor).read},
	{"long reader", true, 50 * time.Millisecond, (*actor).readLong},
	{"long reader that may write", false, 50 * time.Millisecond, (*actor).readLong},
	{"keeper", false, time.Second, (*actor).keepUp},
	{"archivist", true, time.Second, (*actor).backUp},
}

// A stage is the folder of one run.
type stage string

func (s stage) path(name string) string { return filepath.Join(string(s), name) }

type actor struct {
	stage
	*board
	db     *xmldb.DB
	source int
	random *rand.Rand
	// stored is the last step in the database, once the process knows it.
	stored      int64
	knowsStored bool
}

// act takes a stage, the number of a role and a seed, and runs until it is killed.
func act(args []string) {
	number := must(strconv.Atoi(args[1]))
	a := &actor{stage: stage(args[0]), source: number, random: rand.New(rand.NewPCG(must(strconv.ParseUint(args[2], 10, 64)), 0))}
	a.board = openBoard(a.path("board"))
	mode := xmldb.MustExist()
	if roles[number].readOnly {
		mode = xmldb.ReadOnly()
	}
	for {
		a.db = must(xmldb.Open(a.path("live.db"), mode))
		for range 1 + a.random.IntN(100) {
			roles[number].round(a)
			a.sleep(roles[number].pause)
		}
		must(0, a.db.Close())
	}
}

func (a *actor) sleep(most time.Duration) { time.Sleep(time.Duration(a.random.Int64N(int64(most)))) }

// succeeded allows one failure: that of a writer whose lock was taken.
func (a *actor) succeeded(err error) bool {
	if errors.Is(err, xmldb.ErrConflict) {
		a.counts[conflicts].Add(1)
		return false
	}
	return must(true, err)
}

// begin returns the step after the stored one. A commit that failed must have left nothing.
func (a *actor) begin(stored int64) int64 {
	must(0, a.around(func() {}).admit(a.source, stored))
	if a.knowsStored && stored != a.stored {
		panic(fmt.Sprintf("step %d is stored, but the last commit that succeeded was %d", stored, a.stored))
	}
	a.stored, a.knowsStored = stored, true
	a.begun[a.source].Store(max(stored+1, a.begun[a.source].Load()))
	return stored + 1
}

func (a *actor) acknowledge(step int64) {
	a.stored = step
	a.acknowledged[a.source].Store(step)
}

func (a *actor) writeEntries() {
	tx, err := a.db.Begin(ctx)
	if !a.succeeded(err) {
		return
	}
	defer tx.Rollback()
	var head, total int64
	must(0, tx.QueryRow(ctx, "SELECT step, steps FROM heads, total WHERE clerk = ?", a.source).Scan(&head, &total))
	step := a.begin(head)
	var rows []string
	for n := range entriesOf(step) {
		rows = append(rows, fmt.Sprintf("(%d, %d, %d, '%s')", a.source, step, n, entry(a.source, step)))
	}
	must(tx.Exec(ctx, "INSERT INTO entries VALUES "+strings.Join(rows, ", ")))
	must(tx.Exec(ctx, "DELETE FROM entries WHERE clerk = ? AND step = ?", a.source, step-window))
	if step%stepsPerTable == 0 {
		index := "CREATE INDEX by_step_%d ON entries (step)"
		if step/stepsPerTable%2 == 0 {
			index = "DROP INDEX by_step_%d ON entries"
		}
		must(tx.Exec(ctx, fmt.Sprintf("DROP TABLE %s; CREATE TABLE %s (doc XML); ", sideTable(a.source, head), sideTable(a.source, step))+fmt.Sprintf(index, a.source)))
		a.counts[definitions].Add(1)
	}
	must(tx.Exec(ctx, "INSERT INTO "+sideTable(a.source, step)+" VALUES (?)", entry(a.source, step)))
	must(tx.Exec(ctx, "UPDATE heads SET step = ? WHERE clerk = ?; UPDATE total SET steps = ?", step, a.source, total+1))
	if a.succeeded(tx.Commit()) {
		a.acknowledge(step)
	}
}

func (a *actor) writeDiary() {
	if !a.knowsStored {
		// Only a writer is sure to see the commit in which the last diarist was killed.
		tx, err := a.db.Begin(ctx)
		if !a.succeeded(err) {
			return
		}
		a.stored = must(a.around(func() {}).admitDiary(a.source, tx.QueryRow(ctx, diarySQL, a.source)))
		tx.Rollback()
	}
	step := a.begin(a.stored)
	if _, err := a.db.Exec(ctx, "INSERT INTO diary (source, step, doc) VALUES (?, ?, ?)", a.source, step, entry(a.source, step)); a.succeeded(err) {
		a.acknowledge(step)
	}
}

// importFile keeps in step with the other importer, so that both find a table missing.
func (a *actor) importFile() {
	done := load(&a.acknowledged)
	step := done[a.source] + 1
	if min(done[firstImporter], done[firstImporter+1]) < step-1 {
		return
	}
	file := a.path(fmt.Sprintf("%d_%d.xml", a.source, step))
	if a.begun[a.source].Load() < step {
		var text strings.Builder
		for n := range recordsPerFile {
			text.WriteString(record(a.source, step, n))
		}
		must(0, os.WriteFile(file, []byte("<all>"+text.String()+"</all>"), 0o666))
		a.begun[a.source].Store(step)
	}
	// With so little memory, a file takes several commits.
	summary, err := a.db.Import(ctx, importTable(step), []string{file}, xmldb.ImportOptions{Records: []string{"r"}, Memory: 1 << 20, Workers: 4})
	if a.succeeded(err) {
		a.counts[resumedImports].Add(int64(summary.Resumed))
		a.acknowledged[a.source].Store(step)
		os.Remove(file)
	}
}

func (a *actor) read() {
	if a.random.IntN(10) == 0 {
		r := a.beginReading(a.db, a.random)
		defer r.Close()
		must(r.verify())
	} else {
		var first, second, total, diary int64
		within := a.around(func() {
			must(0, a.db.QueryRow(ctx, `SELECT a.step, b.step, steps, (SELECT coalesce(max(step), 0) FROM diary WHERE source = ?)
				FROM heads a, heads b, total WHERE a.clerk = 0 AND b.clerk = 1`, firstDiarist).Scan(&first, &second, &total, &diary))
		})
		must(0, errors.Join(within.admit(0, first), within.admit(1, second), within.admit(firstDiarist, diary)))
		if first+second != total {
			panic(fmt.Sprintf("the clerks are at %d and %d, and their total at %d", first, second, total))
		}
	}
	a.counts[reads].Add(1)
}

// readLong first opens its files when others may long have replaced them.
func (a *actor) readLong() {
	r := a.beginReading(a.db, a.random)
	defer r.Close()
	a.sleep(1500 * time.Millisecond)
	first := must(r.verify())
	a.read()
	a.sleep(500 * time.Millisecond)
	if second := must(r.verify()); first != second {
		panic(fmt.Sprintf("one transaction saw %v and then %v", first, second))
	}
	a.counts[longReads].Add(1)
}

func (a *actor) keepUp() {
	done := load(&a.acknowledged)
	last := (min(done[firstImporter], done[firstImporter+1]) - 2) / 2 * 2
	for step := max(a.dropping.Load(), 2); step <= last; step += 2 {
		if step > a.dropping.Load() {
			// Each file is verified at least once.
			r := a.beginReading(a.db, a.random)
			for source := firstImporter; source < sources; source++ {
				r.Least[source], r.Most[source] = step, step
				must(r.verifyImporter(source))
				r.Least[source], r.Most[source] = step-1, step-1
				must(r.verifyImporter(source))
			}
			r.Close()
			a.dropping.Store(step)
		}
		if _, err := a.db.Exec(ctx, "DROP TABLE IF EXISTS "+importTable(step)); !a.succeeded(err) {
			return
		}
	}
	if a.random.IntN(4) == 0 {
		must(0, checkSound(a.db))
		a.counts[checks].Add(1)
	} else if a.succeeded(a.db.Compact(ctx)) {
		a.counts[compactions].Add(1)
	}
}

// backUp leaves a finished backup for the test itself, which no kill keeps from checking it.
func (a *actor) backUp() {
	if _, err := os.Stat(a.path("finished")); err == nil {
		return
	}
	draft := a.path("unfinished")
	must(0, os.RemoveAll(draft))
	within := a.around(func() { must(0, a.db.Backup(ctx, filepath.Join(draft, "backup.db"))) })
	must(0, os.WriteFile(filepath.Join(draft, "bounds"), must(json.Marshal(within)), 0o666))
	must(0, os.Rename(draft, a.path("finished")))
}
