// Package kv lays a transaction's writes over a snapshot of a key-value store, and checksums every entry.
//
// A stored value is
//
//	+-------------+-----------+---------+
//	| key check:2 | CRC-32C:4 | payload |
//	+-------------+-----------+---------+
//
// The CRC covers the key and then the payload. The key check is the low half of the CRC of the key alone: it lets a
// reader trust a key without reading the payload, and so trust that a key is absent, by checking its two neighbours.
// A storage.FindingCursor needs none of that.
//
// A View that nobody writes to is safe to share between goroutines.
package kv

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/sorted"
	"github.com/xmldb/xmldb/relation/storage"
)

const sealSize = 6

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// DamageError is returned for an entry that fails its checksum.
type DamageError struct {
	// Key may itself be what is damaged.
	Key []byte
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("%v: the entry under key %.24x fails its checksum", storage.ErrCorrupt, e.Key)
}

func (e *DamageError) Unwrap() error { return storage.ErrCorrupt }

// Seal returns a write of payload under key, sharing no memory with either.
func Seal(key, payload []byte) storage.Write {
	both := append(make([]byte, 0, len(key)+sealSize+len(payload)), key...)
	sum := crc32.Checksum(both, castagnoli)
	both = append(both[:len(key)+sealSize], payload...)
	value := both[len(key):]
	binary.LittleEndian.PutUint16(value, uint16(sum))
	binary.LittleEndian.PutUint32(value[2:], crc32.Update(sum, castagnoli, value[sealSize:]))
	return storage.Write{Key: both[:len(key):len(key)], Value: value}
}

// CheckKey finds damage to the key of a stored entry, or to its key check.
func CheckKey(key, value []byte) error { return checkKey(key, value, nil) }

// checkKey passes a nil key, and an error, through.
func checkKey(key, value []byte, err error) error {
	if err != nil || key == nil {
		return err
	}
	if len(value) < sealSize || binary.LittleEndian.Uint16(value) != uint16(crc32.Checksum(key, castagnoli)) {
		return &DamageError{bytes.Clone(key)}
	}
	return nil
}

// Unseal checks a stored entry and returns its payload.
func Unseal(key, value []byte) ([]byte, error) {
	sum := crc32.Checksum(key, castagnoli)
	if len(value) < sealSize || binary.LittleEndian.Uint16(value) != uint16(sum) ||
		binary.LittleEndian.Uint32(value[2:]) != crc32.Update(sum, castagnoli, value[sealSize:]) {
		return nil, &DamageError{bytes.Clone(key)}
	}
	return value[sealSize:], nil
}

// PrefixEnd returns the first key after all that begin with prefix, which must hold a byte below 0xFF.
func PrefixEnd(prefix []byte) []byte {
	last := len(prefix) - 1
	for prefix[last] == 0xFF {
		last--
	}
	end := bytes.Clone(prefix[:last+1])
	end[last]++
	return end
}

// View is a snapshot with writes laid over it. Each write carries the number of its commit, so that the writes of
// several commits that wait for the disk can share one overlay.
type View struct {
	base storage.Snapshot
	// overlay has a nil value for a deleted key. It is nil in a view that is only read.
	overlay *sorted.Map
	commit  uint64
	dropped [][]byte
	changed bool
	// spare saves making a cursor for each Get.
	spare atomic.Pointer[storage.Cursor]
}

// Read returns a view of base alone.
func Read(base storage.Snapshot) *View { return &View{base: base} }

// Continue returns a view for writing commit number commit on base, which holds all commits up to number stored.
// v is the view of the commit before.
func (v *View) Continue(base storage.Snapshot, stored, commit uint64) *View {
	next := &View{base: base, commit: commit, overlay: sorted.New()}
	if v.commit <= stored {
		return next
	}
	eachWaiting := func(visit func(sorted.Entry)) {
		v.overlay.Ascend(func(e sorted.Entry) bool {
			if e.Stamp > stored {
				visit(e)
			}
			return true
		})
	}
	waiting := 0
	eachWaiting(func(sorted.Entry) { waiting++ })
	// Writes that base holds too do no harm, so they are weeded out only once they are the majority.
	if 2*waiting >= v.overlay.Len() {
		next.overlay = v.overlay.Clone()
	} else {
		eachWaiting(func(e sorted.Entry) { next.overlay.ReplaceOrInsert(e) })
	}
	return next
}

// Clone returns a copy of a view for writing, in constant time.
func (v *View) Clone() *View {
	return &View{base: v.base, overlay: v.overlay.Clone(), commit: v.commit, dropped: slices.Clip(v.dropped), changed: v.changed}
}

// Changed reports whether this commit has any writes.
func (v *View) Changed() bool { return v.changed }

// Put stores copies of key and payload.
func (v *View) Put(key, payload []byte) {
	w := Seal(key, payload)
	v.overlay.ReplaceOrInsert(sorted.Entry{Key: w.Key, Value: w.Value, Stamp: v.commit})
	v.changed = true
}

// Delete removes a key.
func (v *View) Delete(key []byte) {
	v.overlay.ReplaceOrInsert(sorted.Entry{Key: bytes.Clone(key), Stamp: v.commit})
	v.changed = true
}

// Retract removes a key that is put only once. If this commit put it, no trace is left.
func (v *View) Retract(key []byte) {
	if e, ok := v.overlay.Delete(sorted.Entry{Key: key}); !ok || e.Stamp != v.commit {
		v.Delete(key)
	}
}

// Drop has all keys with a prefix removed as the commit is stored. Nobody may use the prefix again.
func (v *View) Drop(prefix []byte) {
	v.dropped = append(v.dropped, prefix)
	v.changed = true
}

// Writes returns all that a series of commits wrote, each of which continued the one before.
func Writes(commits []*View) func(yield func(storage.Write) bool) {
	return func(yield func(storage.Write) bool) {
		more := true
		commits[len(commits)-1].overlay.Ascend(func(e sorted.Entry) bool {
			more = e.Stamp < commits[0].commit || yield(storage.Write{Key: e.Key, Value: e.Value})
			return more
		})
		for _, v := range commits {
			for _, prefix := range v.dropped {
				more = more && yield(storage.Write{Key: prefix, End: PrefixEnd(prefix)})
			}
		}
	}
}

// Get returns the payload under key, or nil if there is none. An empty payload is not nil.
func (v *View) Get(key []byte) ([]byte, error) {
	value, err := v.find(key)
	if value == nil {
		return nil, err
	}
	return Unseal(key, value)
}

// Has reports whether key is there, without checking its payload.
func (v *View) Has(key []byte) (bool, error) {
	value, err := v.find(key)
	if value == nil {
		return false, err
	}
	return true, checkKey(key, value, nil)
}

func (v *View) find(key []byte) ([]byte, error) {
	if v.overlay != nil {
		if e, ok := v.overlay.Get(sorted.Entry{Key: key}); ok {
			return e.Value, nil
		}
	}
	cursor := v.borrowCursor()
	defer v.spare.Store(cursor)
	if finder, ok := (*cursor).(storage.FindingCursor); ok {
		return finder.Find(key)
	}
	k, value, err := (*cursor).Seek(key)
	if err == nil && bytes.Equal(k, key) {
		return value, nil
	}
	if err := checkKey(k, value, err); err != nil {
		return nil, err
	}
	return nil, checkKey((*cursor).SeekBefore(key))
}

func (v *View) borrowCursor() *storage.Cursor {
	if cursor := v.spare.Swap(nil); cursor != nil {
		return cursor
	}
	cursor := v.base.Cursor()
	return &cursor
}
