//go:build linux

package live

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
)

var (
	moments = flag.Int("moments", 100, "the number of kills and stops in TestKillsAndStops")
	seed    = flag.Uint64("seed", 1, "the seed of the random tests")
)

// running is an actor's process.
type running struct {
	*exec.Cmd
	messages strings.Builder
	ended    chan struct{}
	// wakeAt is the moment at which a stopped one goes on, or 0.
	wakeAt int
}

type director struct {
	stage
	*board
	t      *testing.T
	random *rand.Rand
	cast   []*running

	kills, stops, longStops, removals, backups int
}

func (d *director) start(number int) {
	r := &running{Cmd: child("actor", string(d.stage), fmt.Sprint(number), fmt.Sprint(d.random.Uint64())), ended: make(chan struct{})}
	r.Stderr = &r.messages
	check(d.t, r.Start())
	go func() {
		r.Wait()
		close(r.ended)
	}()
	d.cast[number] = r
}

func (d *director) kill(number int) {
	r := d.cast[number]
	r.Process.Kill()
	<-r.ended
	if r.messages.Len() > 0 || r.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
		d.t.Errorf("the %s ended with %v: %.3000s", roles[number].name, r.ProcessState, &r.messages)
	}
}

func (d *director) killAll() {
	for number, r := range d.cast {
		if r != nil {
			d.kill(number)
			d.cast[number] = nil
		}
	}
}

func (d *director) wake(until int) {
	for _, r := range d.cast {
		if r.wakeAt != 0 && r.wakeAt <= until {
			r.wakeAt = 0
			r.Process.Signal(syscall.SIGCONT)
		}
	}
}

// watch ends the test if an actor has found a fault, and checks the backup if there is a new one.
func (d *director) watch() {
	for _, r := range d.cast {
		select {
		case <-r.ended:
			d.t.FailNow()
		default:
		}
	}
	if d.t.Failed() {
		d.t.FailNow()
	}
	d.checkBackup()
}

func (d *director) checkBackup() {
	text, err := os.ReadFile(d.path("finished/bounds"))
	if err != nil {
		return
	}
	var within bounds
	check(d.t, json.Unmarshal(text, &within))
	d.verify(d.path("finished/backup.db"), within)
	check(d.t, os.Rename(d.path("finished"), d.path("checked")))
	check(d.t, os.RemoveAll(d.path("checked")))
	d.backups++
}

func (d *director) verify(path string, within bounds) {
	db, err := xmldb.Open(path, xmldb.ReadOnly())
	check(d.t, err)
	defer db.Close()
	r := d.beginReading(db, rand.New(rand.NewPCG(*seed, uint64(d.backups))))
	r.bounds = within
	_, err = r.verify()
	if err := errors.Join(err, checkSound(db)); err != nil {
		d.t.Fatalf("%s: %v", filepath.Base(path), err)
	}
}

// holder returns the role whose process last took the write lock, or -1.
func (d *director) holder() int {
	text, _ := os.ReadFile(d.path("live.db/turn"))
	return slices.IndexFunc(d.cast, func(r *running) bool {
		return strings.Contains(string(text), fmt.Sprintf("process %d (", r.Process.Pid))
	})
}

// awaitProgress wants new commits from the clerks and diarists, and new reads, while at most one process is stopped.
func (d *director) awaitProgress(stopped int) {
	before, read := load(&d.acknowledged), d.counts[reads].Load()
	check(d.t, eventually(func() error {
		d.watch()
		for source, step := range load(&d.acknowledged) {
			if source != stopped && source < firstImporter && step < before[source]+2 {
				return fmt.Errorf("source %d makes no progress while %d is stopped", source, stopped)
			}
		}
		if d.counts[reads].Load() < read+2 {
			return fmt.Errorf("the readers make no progress while %d is stopped", stopped)
		}
		return nil
	}))
}

// stopHolder keeps a process stopped until the others have had to take its lock.
func (d *director) stopHolder() {
	d.wake(*moments * 2)
	check(d.t, eventually(func() error {
		d.watch()
		holder := d.holder()
		if holder < 0 {
			return errors.New("nobody takes the write lock")
		}
		d.cast[holder].Process.Signal(syscall.SIGSTOP)
		defer d.cast[holder].Process.Signal(syscall.SIGCONT)
		if time.Sleep(100 * time.Millisecond); d.holder() != holder {
			return errors.New("no process was caught with the write lock")
		}
		d.awaitProgress(holder)
		return nil
	}))
	d.longStops++
}

func (d *director) strike(moment int) {
	victim, atHolder, kills, wakeAt := d.random.IntN(len(roles)), d.random.IntN(3) == 0, d.random.IntN(2) == 0, moment+1+d.random.IntN(6)
	if holder := d.holder(); atHolder && holder >= 0 {
		victim = holder
	}
	switch {
	case moment%50 == 25:
		d.stopHolder()
	case kills:
		d.kill(victim)
		d.start(victim)
		d.kills++
	default:
		d.cast[victim].wakeAt = wakeAt
		d.cast[victim].Process.Signal(syscall.SIGSTOP)
		d.stops++
	}
}

// The seed fixes what is done to whom. Where in its work that finds a process is up to the scheduler.
func TestKillsAndStops(t *testing.T) {
	d := &director{stage: stage(t.TempDir()), t: t, random: rand.New(rand.NewPCG(*seed, 0)), cast: make([]*running, len(roles))}
	d.board = openBoard(d.path("board"))
	db, path := create(t, string(d.stage), schema)
	check(t, db.Close())
	defer d.killAll()
	for number := range roles {
		d.start(number)
	}
	for moment := 1; moment <= *moments; moment++ {
		for range 2 {
			time.Sleep(time.Duration(d.random.Int64N(int64(100 * time.Millisecond))))
			if d.random.IntN(3) == 0 && os.Remove(filepath.Join(path, "turn")) == nil {
				d.removals++
			}
		}
		d.wake(moment)
		d.watch()
		d.strike(moment)
	}
	d.wake(*moments * 2)
	d.awaitProgress(-1)
	last := load(&d.begun)
	check(t, eventually(func() error {
		d.watch()
		done := load(&d.acknowledged)
		if min(done[firstImporter], done[firstImporter+1]) < max(last[firstImporter], last[firstImporter+1], 1) {
			return errors.New("the imports do not finish")
		}
		if d.backups == 0 || d.counts[compactions].Load() == 0 || d.counts[longReads].Load() == 0 {
			return errors.New("a backup, a compaction or a long read has never finished")
		}
		return nil
	}))
	d.killAll()
	d.checkBackup()
	d.verify(path, d.around(func() {}))
	checkNoLeftovers(t, path)
	d.verify(path, d.around(func() {}))

	done, count := load(&d.acknowledged), func(what tally) int64 { return d.counts[what].Load() }
	t.Logf("%d kills, %d stops, %d stops until the lock was taken, %d removals of the lock's file", d.kills, d.stops, d.longStops, d.removals)
	t.Logf("%d transactions (%d tries with DDL), %d one-row commits, %d files imported (%d resumed), %d conflicts",
		done[0]+done[1], count(definitions), done[firstDiarist]+done[firstDiarist+1], done[firstImporter]+done[firstImporter+1], count(resumedImports), count(conflicts))
	t.Logf("%d reads, %d long reads, %d compactions, %d checks, %d backups", count(reads), count(longReads), count(compactions), count(checks), d.backups)
}
