package relation

import (
	"context"
	"errors"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xmldb/xmldb/relation/storage"
)

// exclusiveKV makes a store that one engine has to itself look like a shared one that nobody else uses.
type exclusiveKV struct {
	storage.KV
	// changing keeps Apply and Compact apart.
	changing sync.Mutex

	mu     sync.Mutex
	latest *countedSnapshot
}

type countedSnapshot struct {
	storage.Snapshot
	number uint64
	users  atomic.Int64
}

func (s *countedSnapshot) Number() uint64 { return s.number }

func (s *countedSnapshot) Release() {
	if s.users.Add(-1) == 0 {
		s.Snapshot.Release()
	}
}

func newExclusiveKV(kv storage.KV) (*exclusiveKV, error) {
	x := &exclusiveKV{KV: kv}
	_, err := x.change(0, func() error { return nil })
	return x, err
}

// change shows readers the store after a change that succeeds, under a number that is higher by step.
func (x *exclusiveKV) change(step uint64, change func() error) (number uint64, err error) {
	x.changing.Lock()
	defer x.changing.Unlock()
	if err := change(); err != nil {
		return 0, err
	}
	snapshot, err := x.Snapshot()
	if err != nil {
		return 0, err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.latest != nil {
		number = x.latest.number + step
		x.latest.Release()
	}
	x.latest = &countedSnapshot{Snapshot: snapshot, number: number}
	x.latest.users.Store(1)
	return number, nil
}

func (x *exclusiveKV) Latest() (storage.NumberedSnapshot, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.latest == nil {
		return nil, ErrClosed
	}
	x.latest.users.Add(1)
	return x.latest, nil
}

func (x *exclusiveKV) Commit(_ uint64, writes iter.Seq[storage.Write], _ bool) (uint64, error) {
	return x.change(1, func() error { return x.Apply(writes) })
}

func (x *exclusiveKV) Shrink(context.Context, time.Duration) error {
	_, err := x.change(0, x.Compact)
	return err
}

func (x *exclusiveKV) WithVacant(seats []uint32, work func(map[uint32]bool) error) error {
	vacant := map[uint32]bool{}
	for _, seat := range seats {
		vacant[seat] = seat != 0
	}
	return work(vacant)
}

func (x *exclusiveKV) Close() error {
	x.mu.Lock()
	if x.latest != nil {
		x.latest.Release()
		x.latest = nil
	}
	x.mu.Unlock()
	return x.KV.Close()
}

type undisputedTurn struct{}

func (undisputedTurn) Wanted() bool { return false }
func (undisputedTurn) Release()     {}

func (*exclusiveKV) Lock(context.Context, time.Duration) (storage.Turn, error) {
	return undisputedTurn{}, nil
}
func (*exclusiveKV) Holder() string                            { return "" }
func (*exclusiveKV) Held() ([]storage.NumberedSnapshot, error) { return nil, nil }
func (*exclusiveKV) Seat() (uint32, error)                     { return 0, nil }
func (*exclusiveKV) Alone() bool                               { return true }
func (*exclusiveKV) Outdated() bool                            { return false }

func (*exclusiveKV) Upgrade(context.Context, func(key, value []byte) error, func(done, total int64)) error {
	return errors.ErrUnsupported
}
