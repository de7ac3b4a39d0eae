package turn

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const brief = 150 * time.Millisecond

func contenders(t *testing.T, patience time.Duration) (a, b *Lock) {
	path := filepath.Join(t.TempDir(), "turn")
	a, b = New(path, patience), New(path, patience)
	t.Cleanup(func() {
		a.Close()
		b.Close()
		if _, err := os.Stat(path); err == nil {
			t.Error("the file is left over")
		}
	})
	acquire(t, a, false)
	return a, b
}

func attempt(t *testing.T, l *Lock, timeout time.Duration) (seized bool, err error) {
	err = l.Acquire(t.Context(), timeout, func() error {
		seized = true
		return nil
	})
	return seized, err
}

func acquire(t *testing.T, l *Lock, wantSeized bool) {
	t.Helper()
	if seized, err := attempt(t, l, time.Minute); err != nil || seized != wantSeized {
		t.Errorf("seized is %v, with the error %v", seized, err)
	}
}

func TestAWaiterLearnsWhoHoldsTheLock(t *testing.T) {
	a, b := contenders(t, time.Hour)
	if _, err := attempt(t, b, time.Millisecond); err != ErrHeld || !strings.HasPrefix(b.Holder(), fmt.Sprintf("process %d (", os.Getpid())) {
		t.Errorf("got %v, and the holder %q", err, b.Holder())
	}
	a.Release()
	acquire(t, b, false)
}

func TestAHolderThatRunsRenewsItsRecord(t *testing.T) {
	a, _ := contenders(t, brief)
	seen := func() int64 {
		a.mu.Lock()
		defer a.mu.Unlock()
		return a.read().Holder.Seen
	}
	for range 3 {
		for last, deadline := seen(), time.Now().Add(time.Minute); seen() == last; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("the record stays as it is")
			}
		}
	}
}

func TestASilentHolderLosesTheLockToShortWaits(t *testing.T) {
	a, b := contenders(t, brief)
	a.mu.Lock() // as if its process were stopped
	seized, err := false, ErrHeld
	for start := time.Now(); err == ErrHeld && time.Since(start) < time.Minute; {
		seized, err = attempt(t, b, time.Millisecond)
	}
	if a.mu.Unlock(); !seized || err != nil {
		t.Fatalf("seized is %v, with the error %v", seized, err)
	}
	// The one that wakes must find the new file.
	a.Release()
	a.patience = time.Hour
	if _, err := attempt(t, a, time.Millisecond); err != ErrHeld {
		t.Errorf("got %v", err)
	}
}

func TestABusyWriterYields(t *testing.T) {
	a, b := contenders(t, time.Hour)
	// The note of a waiter that has only just looked.
	b.try(1)
	b.write(0, record{b.id, 1, time.Now().Add(noteLife / 2).UnixNano()}.append(nil))
	start, wanted := time.Now(), a.Wanted()
	a.Release()
	if _, acquired, _ := a.try(2); (acquired || !wanted) && time.Since(start) < noteLife {
		t.Errorf("the lock is wanted: %v; and was taken again: %v", wanted, acquired)
	}
	a.Release()
	// A waiter that is gone holds no one up for long.
	acquire(t, a, false)
}
