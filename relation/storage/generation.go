package storage

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/relation/storage/internal/commitlog"
	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

const (
	logSuffix   = ".commits" // not .log, which people and their scripts delete to make room
	runSuffix   = ".run"
	draftSuffix = ".new"
)

func logName(generation uint64) string { return strconv.FormatUint(generation, 10) + logSuffix }

// generationsIn returns the numbers of the logs among some names, in ascending order.
func generationsIn(names []string) (numbers []uint64) {
	for _, name := range names {
		if digits, ok := strings.CutSuffix(name, logSuffix); ok {
			if n, err := strconv.ParseUint(digits, 10, 64); err == nil && name == logName(n) {
				numbers = append(numbers, n)
			}
		}
	}
	slices.Sort(numbers)
	return numbers
}

// generation is one log and the runs beneath it. dirStore.mu guards it, once the store has it.
type generation struct {
	dir    string
	number uint64
	log    *commitlog.Log
	stack  runs.Stack
	// writes counts those in the log.
	writes int
	// pins counts the snapshots. While there is one, the log has a shared lock.
	pins int
	// left says that the store has moved on, so that the last snapshot closes the generation.
	left bool
	// wasCurrent is false for one that was opened only to see what another reader holds.
	wasCurrent bool

	// named says that the log's name is known to be durable. dirStore.writing guards it.
	named bool
}

// errCollected is for a generation that is being removed, or has been.
var errCollected = errors.New("the store's files are being tidied")

// openGeneration returns it pinned and read to its end, but without its runs. first says that there may have been a power
// cut since the store last read a log.
func openGeneration(dir string, number uint64, writable, first bool) (g *generation, succeeded bool, err error) {
	log, err := commitlog.Open(filepath.Join(dir, logName(number)), writable)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, errCollected
	} else if err != nil {
		return nil, false, err
	}
	g, log.TakeUnsettled = &generation{dir: dir, number: number, log: log}, first
	if err = g.pin(); err == nil {
		succeeded, err = g.read()
	}
	if log.TakeUnsettled = false; err != nil {
		g.close()
		return nil, false, err
	}
	return g, succeeded, nil
}

func manifestOf(log *commitlog.Log) ([]runs.Info, error) {
	infos, sound := runs.DecodeInfos(log.Manifest)
	if !sound {
		return nil, damage.Errorf("%s: its list of runs is malformed", log.File.Name())
	}
	return infos, nil
}

// openRuns shares those that are open already.
func (g *generation) openRuns(open []*runs.Run) error {
	infos, err := manifestOf(g.log)
	for _, info := range infos {
		var run *runs.Run
		if i := slices.IndexFunc(open, func(r *runs.Run) bool { return r.Name == info.Name }); i >= 0 {
			run = open[i].Retain()
		} else if run, err = runs.Open(g.dir, info); err != nil {
			return err
		}
		g.stack.Runs = append(g.stack.Runs, run)
	}
	return err
}

func (g *generation) pin() error {
	if g.pins == 0 {
		if locked, err := fsys.TryLock(g.log.File, fsys.Shared); err != nil {
			return err
		} else if !locked {
			return errCollected
		}
	}
	g.pins++
	return nil
}

// unpin reports whether that closed the generation.
func (g *generation) unpin() (closed bool) {
	if g.pins--; g.pins > 0 {
		return false
	}
	if g.left {
		g.close()
	} else {
		fsys.Unlock(g.log.File)
	}
	return g.left
}

func (g *generation) leave() {
	if g.left = true; g.pins == 0 {
		g.close()
	}
}

func (g *generation) close() {
	for _, run := range g.stack.Runs {
		run.Release()
	}
	fsys.Unlock(g.log.File)
	g.log.Close()
}

// read also reports whether the next generation has its name. Until then no commit after this one's has returned.
func (g *generation) read() (succeeded bool, err error) {
	writes, err := g.log.Read()
	if len(writes) > 0 {
		g.stack.Recent, g.writes = g.stack.Recent.With(writes), g.writes+len(writes)
	}
	if err != nil || g.log.Successor == "" {
		return false, err
	}
	if _, err = os.Stat(g.successorDraft(g.log.Successor)); errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	return false, err
}

func (g *generation) successorDraft(name string) string {
	return filepath.Join(g.dir, filepath.Base(name))
}

// handOver gives the next generation its name. Anyone may, and any number of times: the draft's name is used only once,
// so a process that wakes late finds nothing to rename.
func (g *generation) handOver(successor string) error {
	if err := g.log.Sync(); err != nil {
		return err
	}
	if err := os.Rename(g.successorDraft(successor), filepath.Join(g.dir, logName(g.number+1))); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
