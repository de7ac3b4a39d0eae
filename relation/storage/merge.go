package storage

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

// Runs are merged in two ways, so that they stay few and no commit waits long. The small ones at the end of the list
// go into the run that a new generation writes anyway. The others, up to the last that is large, are merged in the
// background, and take the write lock only to go in.
var (
	// largeRunBytes is a variable so that tests can be small.
	largeRunBytes int64 = 8 << 20
	// Deletions slow a scan however few bytes they take.
	largeRunDeletions int64 = 32 << 10
)

// countLarge returns the number of leading runs that commits leave alone.
func countLarge(infos []runs.Info) int {
	for i := len(infos); i > 0; i-- {
		if info := infos[i-1]; info.Reserved || info.Size >= largeRunBytes || info.Deletions >= largeRunDeletions {
			return i
		}
	}
	return 0
}

// firstToMerge returns the place of the earliest run that is outweighed by those after it and by newer, or else the
// number of runs. A run is outweighed by ratio times its bytes, or by deletions of a quarter of its entries.
func firstToMerge(infos []runs.Info, newer runs.Info, ratio float64) int {
	first := len(infos)
	for i := len(infos) - 1; i >= 0; i-- {
		info := infos[i]
		if float64(newer.Size) >= ratio*float64(info.Size) || newer.Deletions > info.Entries/4 {
			first = i
		}
		newer.Size, newer.Deletions = newer.Size+info.Size, newer.Deletions+info.Deletions
	}
	return first
}

// flush writes recent as a run, and says how many of the last runs went into it too. open is what infos stands for;
// the two lists differ at most in their large runs.
func flush(dir string, open []*runs.Run, infos []runs.Info, recent runs.Recent) (run newRun, absorbed int, err error) {
	small := infos[countLarge(infos):]
	write := func() (newRun, error) {
		from := len(open) - absorbed
		return writeRun(dir, func(out io.Writer) (runs.Info, error) {
			return runs.Merge(context.Background(), out, runs.Stack{Recent: recent, Runs: open[from:]}, runs.Stack{Runs: open[:from]})
		})
	}
	absorbed = len(small) - firstToMerge(small, recent.Measure(), 0.5)
	if run, err = write(); errors.Is(err, ErrCorrupt) && absorbed > 0 {
		// A damaged run is left for Check to name. It must not stop every commit, such as the one that drops what is damaged.
		absorbed = 0
		run, err = write()
	}
	return run, absorbed, err
}

// mergeLarge does the merge that is due, if any. With all, that is one of all the large runs.
func (s *dirStore) mergeLarge(ctx context.Context, all bool, lock func() error) error {
	before, err := s.latest()
	if err != nil {
		return err
	}
	infos := before.infos()
	infos, first := infos[:countLarge(infos)], 0
	if !all {
		first = firstToMerge(infos, runs.Info{}, 2)
	}
	if first == len(infos) {
		before.Release()
		return nil
	}
	merged, err := writeRun(before.generation.dir, func(out io.Writer) (runs.Info, error) {
		return runs.Merge(ctx, out, runs.Stack{Runs: before.stack.Runs[first:len(infos)]}, runs.Stack{Runs: before.stack.Runs[:first]})
	})
	if before.Release(); err != nil {
		return err
	}
	// If it does not go in, the next collector finds it unlocked.
	defer merged.claim.Release()
	return s.replaceRuns(lock, func(now []runs.Info) ([]runs.Info, bool) {
		inputs, sameName := infos[first:], func(a, b runs.Info) bool { return a.Name == b.Name }
		at := slices.IndexFunc(now, func(info runs.Info) bool { return sameName(info, inputs[0]) })
		if at < 0 || len(now)-at < len(inputs) || !slices.EqualFunc(now[at:at+len(inputs)], inputs, sameName) {
			return nil, false // another process has merged them
		}
		// Reserving it keeps the flush from taking in a run that is not open yet.
		merged.Reserved = true
		return slices.Replace(now, at, at+len(inputs), merged.Info), true
	})
}

// replaceRuns starts a generation that holds the same as the latest, in the runs that edit makes of its own.
func (s *dirStore) replaceRuns(lock func() error, edit func([]runs.Info) ([]runs.Info, bool)) error {
	if err := lock(); err != nil {
		return err
	}
	defer s.mergeTurn.Release()
	s.writing.Lock()
	defer s.writing.Unlock()
	for {
		latest, err := s.settled()
		if err != nil {
			return err
		}
		done := true
		if infos, wanted := edit(latest.infos()); wanted {
			done, err = s.succeed(latest, latest.at.Number, infos, latest.stack.Recent)
		}
		if latest.Release(); done || err != nil {
			return err
		}
	}
}

func (s *dirStore) Compact() error { return s.Shrink(context.Background(), 0) }

func (s *dirStore) Shrink(ctx context.Context, timeout time.Duration) error {
	if err := errors.Join(s.checkWritable(), s.Upgrade(ctx, nil, nil)); err != nil {
		return notApplied(err)
	}
	select {
	case s.merging <- struct{}{}:
		defer func() { <-s.merging }()
	case <-ctx.Done():
		return notApplied(ctx.Err())
	}
	lock := func() error { return s.acquire(ctx, s.mergeTurn, timeout) }
	// The first round makes a run of the log. The second reserves that run, and so all before it, from the commits.
	var err error
	for round := 0; round < 2 && err == nil; round++ {
		err = s.replaceRuns(lock, func(now []runs.Info) ([]runs.Info, bool) {
			if round == 1 && len(now) > 0 {
				now[len(now)-1].Reserved = true
			}
			return now, true
		})
	}
	if err == nil {
		err = s.mergeLarge(ctx, true, lock)
	}
	if err == nil {
		err = s.collect()
	}
	// Whichever generation is the latest, it holds the same.
	if err != nil && !errors.Is(err, ErrNotApplied) {
		return notApplied(err)
	}
	return err
}
