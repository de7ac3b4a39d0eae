package storage

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/xmldb/xmldb/relation/storage/internal/commitlog"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

func openShared(t *testing.T, dir string) *dirStore { return openNew(t, dir).KV.(*dirStore) }

func put(key, value string) func(func(Write) bool) {
	return slices.Values([]Write{{Key: []byte(key), Value: []byte(value)}})
}

func valueIn(s Snapshot, key string) string {
	return string(must(s.Cursor().(FindingCursor).Find([]byte(key))))
}

func latestValue(s *dirStore, key string) string {
	latest := must(s.Latest())
	defer latest.Release()
	return valueIn(latest, key)
}

// wantFiles counts the files of the store once it is tidy.
func wantFiles(t *testing.T, s *dirStore, pattern string, count int) {
	t.Helper()
	s.finished.Wait()
	ok(s.collect())
	if files := must(filepath.Glob(filepath.Join(s.dir, storeName, pattern))); len(files) != count {
		t.Fatalf("got %v, want %d files", files, count)
	}
}

// Without the lock the commits race, as they do when a stopped holder wakes.
func TestRacingCommitsLoseNoUpdate(t *testing.T) {
	dir := t.TempDir()
	const writers, each = 4, 40
	var group sync.WaitGroup
	for w := range writers {
		group.Go(func() {
			s := openShared(t, dir)
			for done := 0; done < each; {
				latest := must(s.Latest())
				_, err := s.Commit(latest.Number(), put("count", valueIn(latest, "count")+"x"), (w+done)%9 == 0)
				if latest.Release(); err == nil {
					done++
				} else if !errors.Is(err, ErrStale) || !errors.Is(err, ErrNotApplied) {
					t.Error(err)
					return
				}
			}
			ok(s.Close())
		})
	}
	group.Wait()
	s := openShared(t, dir)
	if got := len(latestValue(s, "count")); got != writers*each {
		t.Errorf("the count is %d", got)
	}
	wantFiles(t, s, "*.commits", 1)
	wantFiles(t, s, "*.new", 0)
}

func TestStoresAgreeWithAMapThroughMerges(t *testing.T) {
	defer func(size int64) { largeRunBytes = size }(largeRunBytes)
	largeRunBytes = 100 << 10
	dir, random, model := t.TempDir(), rand.New(rand.NewPCG(3, 3)), map[string]string{}
	stores := []*dirStore{openShared(t, dir), openShared(t, dir), openShared(t, dir)}
	pick := func() *dirStore { return stores[random.IntN(len(stores))] }
	old, oldModel := must(pick().Latest()), maps.Clone(model)
	for round := range 120 {
		ok(pick().Apply(slices.Values(randomWrites(random, model))))
		if round%50 == 49 {
			ok(pick().Compact())
		}
		now := must(pick().Latest())
		if err := errors.Join(wander(random, now, model), probe(random, now, model), wander(random, old, oldModel)); err != nil {
			t.Fatalf("round %d: %v", round, err)
		}
		if round%25 == 0 {
			old, now, oldModel = now, old, maps.Clone(model)
		}
		now.Release()
	}
	old.Release()
	for _, s := range stores {
		ok(errors.Join(s.Check(), s.Close()))
	}
	if files := must(filepath.Glob(filepath.Join(dir, storeName, "*"))); len(files) > 12 {
		t.Errorf("the runs were not merged: %v", files)
	}
}

// probe compares Find, and walks between bounds, with the model.
func probe(random *rand.Rand, s Snapshot, model map[string]string) error {
	keys, c := slices.Sorted(maps.Keys(model)), s.Cursor().(FindingCursor)
	for range 20 {
		start, end := randomKey(random), randomKey(random)
		if got := must(c.Find(start)); string(got) != model[string(start)] {
			return fmt.Errorf("found %.20q under %s", got, start)
		}
		if bytes.Compare(start, end) > 0 {
			start, end = end, start
		}
		from, _ := slices.BinarySearch(keys, string(start))
		to, _ := slices.BinarySearch(keys, string(end))
		var up, down []string
		c.Bound(start, end)
		for k, _, _ := c.Seek(start); k != nil; k, _, _ = c.Next() {
			up = append(up, string(k))
		}
		for k, _, _ := c.SeekBefore(end); k != nil; k, _, _ = c.Prev() {
			down = append(down, string(k))
		}
		if slices.Reverse(down); !slices.Equal(up, keys[from:to]) || !slices.Equal(down, up) {
			return fmt.Errorf("between bounds: %d keys going up and %d going down, want %d", len(up), len(down), to-from)
		}
	}
	return nil
}

func TestAReaderKeepsOneGeneration(t *testing.T) {
	dir := t.TempDir()
	writer := openShared(t, dir)
	must(writer.Commit(0, put("k", "first"), true))
	reading := must(OpenSharedDir(dir, DirOptions{ReadOnly: true})).KV.(*dirStore)
	defer reading.Close()
	old := must(reading.Latest())
	must(writer.Commit(1, put("k", "last of its generation"), false))
	for n := range uint64(10) {
		must(writer.Commit(2+n, put("k", "later"), true))
	}
	wantFiles(t, writer, "*.*", 4)
	held := must(writer.Held())
	if len(held) != 1 || valueIn(held[0], "k") != "last of its generation" || valueIn(old, "k") != "first" || latestValue(reading, "k") != "later" {
		t.Fatalf("%d snapshots are held, and the reader sees %q", len(held), valueIn(old, "k"))
	}
	held[0].Release()
	old.Release()
	wantFiles(t, writer, "*.*", 2)
}

func TestAnotherFinishesTheHandoverOfAKilledWriter(t *testing.T) {
	dir := t.TempDir()
	killed, other := openShared(t, dir), openShared(t, dir)
	ok(killed.Apply(put("k", "old")))
	latest := must(killed.latest())
	run, _, err := flush(latest.generation.dir, nil, nil, latest.stack.Recent.With([]runs.Write{{Key: []byte("k"), Value: []byte("new")}}))
	ok(err)
	draft := run.Name[:len(run.Name)-len(runSuffix)] + draftSuffix
	ok(commitlog.Create(latest.generation.successorDraft(draft), 2, runs.EncodeInfos([]runs.Info{run.Info})))
	wantFiles(t, other, "*.*", 3)
	must(appendFrame(latest, commitlog.Last(draft)))
	latest.Release()
	if got := latestValue(other, "k"); got != "old" {
		t.Errorf("a reader sees %q before the handover", got)
	}
	run.claim.Release()
	wantFiles(t, other, "*.*", 2)
	if got := latestValue(other, "k"); got != "new" {
		t.Errorf("a reader sees %q after it", got)
	}
}

func TestAStalledHolderIsFencedOff(t *testing.T) {
	dir := t.TempDir()
	stalled := openShared(t, dir)
	must(stalled.Lock(t.Context(), 0))
	// The holder renews its record far too seldom for this one.
	defer func(usual time.Duration) { patience = usual }(patience)
	patience = 20 * time.Millisecond
	other := openShared(t, dir)
	defer must(other.Lock(t.Context(), time.Minute)).Release()
	if _, err := stalled.Commit(0, put("k", "stalled"), false); !errors.Is(err, ErrStale) {
		t.Errorf("got %v", err)
	}
	must(other.Commit(1, put("k", "other"), false))
}

func TestSeats(t *testing.T) {
	dir := t.TempDir()
	first, second := openShared(t, dir), openShared(t, dir)
	if a, b := must(first.Seat()), must(second.Seat()); a != 0 || b != 1 || first.Alone() {
		t.Fatalf("the seats are %d and %d", a, b)
	}
	ok(os.WriteFile(first.seatPath(5), nil, 0o666)) // as a killed process leaves it
	ok(os.Mkdir(first.storeDraft(5), 0o777))
	ok(first.WithVacant([]uint32{0, 1, 2}, func(vacant map[uint32]bool) error {
		if !maps.Equal(vacant, map[uint32]bool{2: true, 5: true}) {
			t.Errorf("vacant are %v", vacant)
		}
		third := openShared(t, dir)
		if seat := must(third.Seat()); seat != 3 {
			t.Errorf("a newcomer has seat %d", seat)
		}
		return third.Close()
	}))
	if ok(second.Close()); !first.Alone() {
		t.Error("the first is not alone")
	}
	ok(first.Close())
	if names := must(filepath.Glob(filepath.Join(dir, "*"))); len(names) != 3 {
		t.Errorf("the directory holds %v", names)
	}
}

func TestAWriterWhoseSeatWasRemovedStops(t *testing.T) {
	dir := t.TempDir()
	first := openShared(t, dir)
	ok(os.Remove(first.seatPath(must(first.Seat()))))
	second := openShared(t, dir)
	must(second.Seat())
	if err := first.Apply(put("k", "first")); !errors.Is(err, ErrNotApplied) {
		t.Errorf("got %v", err)
	}
	ok(errors.Join(first.Close(), second.Apply(put("k", "second"))))
}

func TestDeletionsThatHideNothingAreDropped(t *testing.T) {
	s := openShared(t, t.TempDir())
	var lasting []Write
	for n := range 5000 {
		lasting = append(lasting, Write{Key: fmt.Appendf(nil, "lasting %05d", n), Value: []byte("value")})
	}
	ok(s.Apply(slices.Values(lasting)))
	passing := []Write{{Key: []byte("a"), Value: []byte("v")}, {Key: []byte("a")}, {Key: lasting[0].Key}}
	must(s.Commit(1, slices.Values(passing), true))
	latest := must(s.latest())
	defer latest.Release()
	if infos := latest.infos(); len(infos) != 2 || infos[1].Deletions != 1 || infos[1].Entries != 0 {
		t.Errorf("got %+v", infos)
	}
}
