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
	"strings"
	"testing"
)

func must[T any](v T, err error) T {
	ok(err)
	return v
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

func openNew(t *testing.T, dir string) *Storage {
	s := must(OpenSharedDir(dir, DirOptions{Create: true}))
	t.Cleanup(func() { s.KV.Close() })
	return s
}

func eachStorage(t *testing.T, test func(*testing.T, *Storage)) {
	t.Run("memory", func(t *testing.T) { test(t, NewMemory()) })
	t.Run("directory", func(t *testing.T) { test(t, openNew(t, t.TempDir())) })
}

func randomKey(random *rand.Rand) []byte { return fmt.Appendf(nil, "%0100d", random.IntN(3000)) }

// randomWrites also makes them in model.
func randomWrites(random *rand.Rand, model map[string]string) (writes []Write) {
	for range random.IntN(600) {
		w := Write{Key: randomKey(random)}
		switch dice := random.IntN(1000); {
		case dice < 750:
			w.Value = bytes.Repeat([]byte{byte(dice)}, 1+random.IntN(20+dice/740*9000))
			model[string(w.Key)] = string(w.Value)
		case dice < 999:
			delete(model, string(w.Key))
		default:
			w.End = []byte(max(string(w.Key), string(randomKey(random))) + "0")
			maps.DeleteFunc(model, func(k, _ string) bool { return k >= string(w.Key) && k < string(w.End) })
		}
		writes = append(writes, w)
	}
	return writes
}

// wander moves a cursor at random, and compares each entry that it arrives at with the model.
func wander(random *rand.Rand, s Snapshot, model map[string]string) error {
	keys, c, at := slices.Sorted(maps.Keys(model)), s.Cursor(), -1
	for range 2000 {
		var k, v []byte
		var err error
		dice := random.IntN(20)
		switch onEntry := at >= 0 && at < len(keys); {
		case onEntry && dice < 9:
			k, v, err = c.Next()
			at++
		case onEntry && dice < 18:
			k, v, err = c.Prev()
			at--
		default:
			key := randomKey(random)
			if at, _ = slices.BinarySearch(keys, string(key)); dice%2 == 0 {
				k, v, err = c.Seek(key)
			} else {
				k, v, err = c.SeekBefore(key)
				at--
			}
		}
		want := ""
		if at >= 0 && at < len(keys) {
			want = keys[at]
		}
		if err != nil || string(k) != want || string(v) != model[want] {
			return errors.Join(err, fmt.Errorf("arrived at %q, want %q", k, want))
		}
	}
	return nil
}

func TestKVAgreesWithAMap(t *testing.T) {
	eachStorage(t, func(t *testing.T, s *Storage) {
		random, model := rand.New(rand.NewPCG(1, 1)), map[string]string{}
		for round := range 40 {
			old, oldModel := must(s.KV.Snapshot()), maps.Clone(model)
			for range 3 {
				ok(s.KV.Apply(slices.Values(randomWrites(random, model))))
			}
			if round%10 == 9 {
				ok(s.KV.Compact())
			}
			now := must(s.KV.Snapshot())
			if err := errors.Join(wander(random, old, oldModel), wander(random, now, model), s.KV.Check()); err != nil {
				t.Fatalf("round %d: %v", round, err)
			}
			old.Release()
			now.Release()
		}
	})
}

func TestBlobs(t *testing.T) {
	eachStorage(t, func(t *testing.T, s *Storage) {
		w := must(s.Blobs.Create("1.pack"))
		must(w.Write([]byte("hello")))
		ok(w.Finish())
		must(s.Blobs.Create("2.seg")).Abort()
		if _, err := s.Blobs.Create("1.pack"); err == nil {
			t.Error("a name was used twice")
		}
		b := must(s.Blobs.Open("1.pack"))
		if got := must(b.Range(1, 4)); string(got) != "ello" || b.Size() != 5 {
			t.Errorf("got %q of %d bytes", got, b.Size())
		}
		if _, err := b.Range(2, 4); !errors.Is(err, ErrCorrupt) {
			t.Errorf("past the end: %v", err)
		}
		ok(errors.Join(b.Close(), s.Blobs.Remove("1.pack"), s.Blobs.Remove("1.pack")))
		if _, err := s.Blobs.Open("1.pack"); !errors.Is(err, ErrNotFound) || !slices.Equal(must(s.Blobs.List()), []string{"2.seg"}) {
			t.Errorf("after removal: %v, %v", err, must(s.Blobs.List()))
		}
	})
}

func TestWhatADirectoryHolds(t *testing.T) {
	for name, c := range map[string]struct {
		files            map[string]string
		reading, writing error
	}{
		"nothing":           {nil, ErrNotFound, nil},
		"other files":       {map[string]string{"thesis.tex": "x"}, ErrNotDatabase, ErrNotDatabase},
		"an empty marker":   {map[string]string{markerName: ""}, ErrNotFound, nil},
		"half a marker":     {map[string]string{markerName: "xmldb f"}, ErrNotFound, nil},
		"half a store":      {map[string]string{markerName: "xmldb format 1\n", "store.new": "xx"}, ErrNotFound, nil},
		"a newer format":    {map[string]string{markerName: "xmldb format 3\n"}, ErrNewerFormat, ErrNewerFormat},
		"a damaged marker":  {map[string]string{markerName: "xmldb fxrmat 1\n", "store.1": "x"}, ErrCorrupt, ErrCorrupt},
		"an emptied store":  {map[string]string{markerName: "xmldb format 1\n", "store.1": ""}, ErrCorrupt, ErrCorrupt},
		"a store of rubble": {map[string]string{markerName: "xmldb format 1\n", "store.1": strings.Repeat("x", 1<<15)}, ErrCorrupt, ErrCorrupt},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			for name, text := range c.files {
				ok(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
			}
			for i, want := range []error{c.reading, c.writing} {
				s, err := OpenSharedDir(dir, DirOptions{ReadOnly: i == 0, Create: true})
				if !errors.Is(err, want) {
					t.Fatalf("got %v, want %v", err, want)
				}
				if err == nil {
					ok(errors.Join(s.KV.Check(), s.KV.Close()))
				} else if names := must(os.ReadDir(dir)); len(names) != len(c.files) {
					t.Fatalf("a refusal left %v", names)
				}
			}
		})
	}
}
