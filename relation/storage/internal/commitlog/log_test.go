package commitlog

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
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

func create(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "1.log")
	ok(Create(path, 7, []byte("manifest")))
	return path
}

// opened returns a log that has been read once, and the keys that it held then.
func opened(t *testing.T, path string) (*Log, []string) {
	l := must(Open(path, true))
	t.Cleanup(func() { l.Close() })
	l.TakeUnsettled = true
	defer func() { l.TakeUnsettled = false }()
	return l, keysOf(l)
}

func keysOf(l *Log) (keys []string) {
	for _, w := range must(l.Read()) {
		keys = append(keys, string(w.Key))
	}
	return keys
}

func put(key string, value []byte) Frame {
	return Commit([]runs.Write{{Key: []byte(key), Value: value}})
}

func commit(l *Log, key string, value []byte) {
	keysOf(l)
	ok(l.Settle(must(l.Append(l.Position, put(key, value)))))
}

func want(t *testing.T, got []string, keys ...string) {
	t.Helper()
	if !slices.Equal(got, keys) {
		t.Fatalf("got %q, want %q", got, keys)
	}
}

func TestOnlyTheFirstOfTwoAppendsCounts(t *testing.T) {
	path := create(t)
	first, _ := opened(t, path)
	late, _ := opened(t, path)
	commit(first, "a", []byte("1"))
	// The same bytes as the winner's must not pass for one's own.
	for _, key := range []string{"a", "b"} {
		if offset := must(late.Append(late.Position, put(key, []byte("1")))); offset != 0 {
			t.Fatalf("the late append counts, at byte %d", offset)
		}
	}
	commit(first, "c", []byte("1"))
	want(t, keysOf(late), "a", "c")
	if late.Number != 9 {
		t.Errorf("the last commit has the number %d", late.Number)
	}
}

func TestReadersWaitForTheMarkExceptAtFirst(t *testing.T) {
	path := create(t)
	writer, _ := opened(t, path)
	reader, _ := opened(t, path)
	offset := must(writer.Append(writer.Position, put("a", []byte("1"))))
	want(t, keysOf(reader))
	// After a power cut, a commit that returned may lack its mark.
	later, keys := opened(t, path)
	want(t, keys, "a")
	if reader.Unsettled != offset || later.Unsettled != offset {
		t.Fatalf("the frame at %d is not known to be unsettled: %d, %d", offset, reader.Unsettled, later.Unsettled)
	}
	ok(later.Rescue(offset))
	want(t, keysOf(reader), "a")
	if want(t, keysOf(later)); reader.Unsettled+later.Unsettled != 0 {
		t.Error("the frame is still unsettled")
	}
}

func TestAFrameCutAtAnyByteIsPassedOver(t *testing.T) {
	path := create(t)
	writer, _ := opened(t, path)
	commit(writer, "a", []byte("1"))
	before := must(os.ReadFile(path))
	// The value is a whole settled frame, and then zeros like the one before a frame.
	value := append(bytes.Clone(before[headerSize+len("manifest"):]), make([]byte, 20)...)
	keysOf(writer)
	must(writer.Append(writer.Position, put("torn", value)))
	whole := must(os.ReadFile(path))
	for size := len(before) + 2; size < len(whole); size++ {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			ok(os.WriteFile(path, whole[:size], 0o666))
			reader, keys := opened(t, path)
			want(t, keys, "a")
			// A writer that has not seen the torn frame must not complete it.
			if offset := must(writer.Append(writer.Position, put("late", value))); offset != 0 {
				t.Fatal("the late append counts")
			}
			next, _ := opened(t, path)
			commit(next, "b", bytes.Repeat([]byte{0}, size%3*100+1))
			want(t, keysOf(reader), "b")
			_, keys = opened(t, path)
			want(t, keys, "a", "b")
		})
	}
}

func TestAFlippedByteNeverLosesACommitInSilence(t *testing.T) {
	path := create(t)
	writer, _ := opened(t, path)
	commit(writer, "a", []byte("1"))
	commit(writer, "b", []byte("2"))
	sound, refused := must(os.ReadFile(path)), 0
	for at := range sound {
		flipped := bytes.Clone(sound)
		flipped[at] ^= 1 << (at % 8)
		ok(os.WriteFile(path, flipped, 0o666))
		var writes []runs.Write
		l, err := Open(path, false)
		if err == nil {
			l.TakeUnsettled = true
			writes, err = l.Read()
			l.Close()
		}
		if errors.Is(err, damage.ErrCorrupt) {
			refused++
		} else if err != nil || len(writes) != 2 || string(writes[0].Key)+string(writes[1].Key) != "ab" {
			t.Errorf("with byte %d flipped: %q, %v", at, writes, err)
		}
	}
	if refused < len(sound)/2 {
		t.Errorf("only %d of %d flips were refused", refused, len(sound))
	}
}

func TestNothingCountsAfterTheLastFrame(t *testing.T) {
	path := create(t)
	writer, _ := opened(t, path)
	late, _ := opened(t, path)
	must(writer.Append(writer.Position, Last("next")))
	if offset := must(late.Append(late.Position, put("a", []byte("1")))); offset != 0 {
		t.Fatal("the commit counts")
	}
	if want(t, keysOf(late)); late.Successor != "next" || late.Number != 7 {
		t.Errorf("got %+v", late.Position)
	}
}
