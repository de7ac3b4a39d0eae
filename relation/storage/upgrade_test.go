package storage

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

const sampleStore = "store.2"

func copyOfSample(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "db")
	ok(os.CopyFS(dir, os.DirFS("../../testdata/format1.db")))
	return dir
}

func entriesIn(s Snapshot) (map[string]string, error) {
	entries, c := map[string]string{}, s.Cursor()
	k, v, err := c.Seek(nil)
	for ; k != nil; k, v, err = c.Next() {
		entries[string(k)] = string(v)
	}
	return entries, err
}

func latestEntries(s *dirStore) (map[string]string, error) {
	latest, err := s.Latest()
	if err != nil {
		return nil, err
	}
	defer latest.Release()
	return entriesIn(latest)
}

func TestUpgradeBesideAReader(t *testing.T) {
	dir := copyOfSample(t)
	reader, writer := openShared(t, dir), openShared(t, dir)
	old := must(reader.Latest())
	want := must(entriesIn(old))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := writer.Upgrade(cancelled, nil, nil); !errors.Is(err, context.Canceled) || !writer.Outdated() {
		t.Fatalf("a cancelled upgrade gives %v", err)
	}
	if marker := must(os.ReadFile(filepath.Join(dir, markerName))); string(marker) != "xmldb format 1\n" {
		t.Fatalf("the marker says %q", marker)
	}
	var done, total int64
	ok(writer.Upgrade(t.Context(), nil, func(d, t int64) { done, total = d, t }))
	if len(want) < 20 || !maps.Equal(must(latestEntries(reader)), want) || reader.Outdated() || done != total || total == 0 {
		t.Fatalf("the upgraded store differs, after %d of %d bytes", done, total)
	}
	held := must(writer.Held())
	if len(held) != 1 || !maps.Equal(must(entriesIn(held[0])), want) || !maps.Equal(must(entriesIn(old)), want) {
		t.Fatalf("%d snapshots are held", len(held))
	}
	held[0].Release()
	old.Release()
	ok(writer.Close())
	if _, err := os.Stat(filepath.Join(dir, sampleStore)); err == nil {
		t.Error("the old store is left over")
	}
}

// Format 1 has no checksums for its pages. An upgrade must not turn one that is damaged into a sound store with entries missing.
func TestUpgradingADamagedStore(t *testing.T) {
	source := openShared(t, copyOfSample(t))
	want := must(latestEntries(source))
	sound := must(os.ReadFile(source.path(sampleStore)))
	verify := func(key, value []byte) error {
		if want[string(key)] != string(value) {
			return ErrCorrupt // as the engine's checksums would
		}
		return nil
	}
	random, refusals, dir := rand.New(rand.NewPCG(2, 2)), 0, t.TempDir()
	for page := 0; page < len(sound); page += 4096 {
		for at := page; at < page+48; at += 1 + random.IntN(2) {
			damaged := bytes.Clone(sound)
			damaged[at] ^= 1 << random.IntN(8)
			ok(errors.Join(os.RemoveAll(filepath.Join(dir, storeName)), os.WriteFile(filepath.Join(dir, sampleStore), damaged, 0o666),
				os.WriteFile(filepath.Join(dir, markerName), []byte("xmldb format 1\n"), 0o666)))
			s, err := OpenSharedDir(dir, DirOptions{})
			if err == nil {
				store := s.KV.(*dirStore)
				if err = store.Upgrade(t.Context(), verify, nil); err == nil && !maps.Equal(must(latestEntries(store)), want) {
					t.Errorf("with byte %d flipped, the upgrade loses entries", at)
				}
				ok(store.Close())
			}
			if err != nil {
				if refusals++; !errors.Is(err, ErrCorrupt) {
					t.Errorf("byte %d: %v", at, err)
				}
			}
		}
	}
	if refusals < 50 {
		t.Errorf("only %d refusals", refusals)
	}
}
