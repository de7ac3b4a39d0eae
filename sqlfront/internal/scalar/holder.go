package scalar

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

const (
	valueBytes, objectBytes = 48, 256
	// A value below smallBytes is not counted while it only passes through a row.
	smallBytes = 256
	// A text or an array of sharedBytes or more counts once, in however many places it is held.
	sharedBytes = 16 << 10
)

// Size estimates the bytes that keeping a value takes.
func Size(v Value) int64 {
	size, _, shared := sizes(v)
	return size + shared
}

// identity tells apart the memory that values may share.
type identity struct {
	start  unsafe.Pointer
	length int
	owner  relation.Object
}

// Same reports whether two values are known to lie in the same memory.
func Same(a, b Value) bool {
	x, y := a.Array(), b.Array()
	return a.Kind() == b.Kind() && a.Kind() != relation.KindObject && len(a.Text()) == len(b.Text()) && len(x) == len(y) &&
		unsafe.StringData(a.Text()) == unsafe.StringData(b.Text()) && unsafe.SliceData(x) == unsafe.SliceData(y)
}

// sizes returns the bytes that a value takes alone, and those that it may share.
func sizes(v Value) (own int64, id identity, shared int64) {
	switch v.Kind() {
	case relation.KindObject:
		if large, ok := v.Object().(relation.LargeObject); ok {
			id.owner, shared = large.Footprint()
		}
		if shared < smallBytes {
			return valueBytes + objectBytes, identity{}, 0
		}
		return valueBytes + objectBytes, id, shared
	case relation.KindArray:
		var previous identity
		for _, element := range v.Array() {
			size, id, more := sizes(element)
			if shared += size; id != previous {
				shared, previous = shared+more, id
			}
		}
		id = identity{start: unsafe.Pointer(unsafe.SliceData(v.Array())), length: len(v.Array())}
	default:
		shared, id = int64(len(v.Text())), identity{start: unsafe.Pointer(unsafe.StringData(v.Text())), length: len(v.Text())}
	}
	if shared < sharedBytes {
		return valueBytes + shared, identity{}, 0
	}
	return valueBytes, id, shared
}

// MayBeLarge is a quick test that most values fail.
func MayBeLarge(v Value) bool { return len(v.Text()) >= smallBytes || v.Kind() >= relation.KindArray }

// Ledger knows how many holders each of a statement's shared values has.
type Ledger struct {
	mu      sync.Mutex
	holders map[identity]int
	// Used says that the statement has held a large value.
	Used atomic.Bool
}

// Holder is the memory of the values that one part of a statement keeps. It belongs to one goroutine at a time.
type Holder struct {
	Statement *relation.Statement
	// What names the part in an error.
	What string

	own    int64
	shared map[identity]share
	// Added sums the bytes that the holder has reserved, which leaves out what others held already.
	Added int64
}

type share struct {
	times int
	bytes int64
}

// Grow counts bytes that belong to no value, or gives them back if they are negative.
func (h *Holder) Grow(bytes int64) error {
	account := budget.From(h.Statement.Context)
	if bytes < 0 {
		account.Release(-bytes)
	} else if err := account.Reserve(bytes, h.What); err != nil {
		return err
	}
	h.own, h.Added = h.own+bytes, h.Added+bytes
	return nil
}

// Keep counts values that are stored, and some bytes beside them.
func (h *Holder) Keep(values []Value, beside int64) error {
	for _, v := range values {
		own, id, shared := sizes(v)
		if beside += own; shared > 0 {
			if err := h.share(id, shared); err != nil {
				return err
			}
		}
	}
	return h.Grow(beside)
}

// Hold counts a value that lies in a row, unless it is small.
func (h *Holder) Hold(v Value) error {
	if !MayBeLarge(v) {
		return nil
	}
	own, id, shared := sizes(v)
	if shared > 0 {
		return h.share(id, shared)
	}
	if v.Kind() == relation.KindObject {
		return nil
	}
	return h.Grow(own)
}

// Drop undoes Keep.
func (h *Holder) Drop(values []Value, beside int64) {
	for _, v := range values {
		own, id, shared := sizes(v)
		if beside += own; shared == 0 {
			continue
		}
		if s := h.shared[id]; s.times > 1 {
			h.shared[id] = share{s.times - 1, s.bytes}
		} else {
			h.unshare(id)
		}
	}
	_ = h.Grow(-beside) // giving back cannot fail
}

// Holds reports whether anything is counted.
func (h *Holder) Holds() bool { return h.own != 0 || len(h.shared) > 0 }

// Release gives everything back.
func (h *Holder) Release() {
	if h.Holds() {
		h.release()
	}
}

func (h *Holder) release() {
	for id := range h.shared {
		h.unshare(id)
	}
	_ = h.Grow(-h.own)
}

func (h *Holder) share(id identity, bytes int64) error {
	s, known := h.shared[id]
	if !known {
		l := relation.Shared[Ledger](h.Statement)
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.holders[id] == 0 {
			if err := budget.From(h.Statement.Context).Reserve(bytes, h.What); err != nil {
				return err
			}
			h.Added += bytes
		}
		if l.holders == nil {
			l.holders = map[identity]int{}
			l.Used.Store(true)
		}
		if h.shared == nil {
			h.shared = map[identity]share{}
		}
		l.holders[id]++
	}
	h.shared[id] = share{s.times + 1, bytes}
	return nil
}

func (h *Holder) unshare(id identity) {
	l := relation.Shared[Ledger](h.Statement)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.holders[id]--; l.holders[id] == 0 {
		delete(l.holders, id)
		budget.From(h.Statement.Context).Release(h.shared[id].bytes)
	}
	delete(h.shared, id)
}
