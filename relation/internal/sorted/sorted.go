// Package sorted is a copy-on-write ordered map of bytes that can be walked a step at a time.
//
// A map that nobody changes is safe to share between goroutines, and one of them at a time may Clone it.
package sorted

import (
	"bytes"

	"github.com/google/btree"
)

// Entry is one key with its value.
type Entry struct {
	Key, Value []byte
	// Stamp is the owner's to use.
	Stamp uint64
}

// Map holds entries in the order of their keys.
type Map = btree.BTreeG[Entry]

// New returns an empty map.
func New() *Map {
	return btree.NewG(16, func(a, b Entry) bool { return bytes.Compare(a.Key, b.Key) < 0 })
}

// Walker walks a map that does not change meanwhile. The map offers only callbacks, so entries are fetched in runs.
type Walker struct {
	entries    *Map
	descending bool
	run        []Entry
	next       int
	from       []byte
	skipFrom   bool
	exhausted  bool
}

// Start goes up from the first key at or after key, or down from the last key before it.
func (w *Walker) Start(entries *Map, key []byte, descending bool) {
	*w = Walker{entries: entries, descending: descending, run: w.run[:0], from: key, skipFrom: descending}
}

// Descending reports the direction given to Start.
func (w *Walker) Descending() bool { return w.descending }

// Next returns the next entry, whose key is nil at the end.
func (w *Walker) Next() Entry {
	if w.next == len(w.run) {
		if w.exhausted {
			return Entry{}
		}
		if w.fetch(); len(w.run) == 0 {
			return Entry{}
		}
	}
	w.next++
	return w.run[w.next-1]
}

func (w *Walker) fetch() {
	size := min(4*len(w.run)+1, 128)
	w.run, w.next = w.run[:0], 0
	collect := func(e Entry) bool {
		if len(w.run) > 0 || !w.skipFrom || !bytes.Equal(e.Key, w.from) {
			w.run = append(w.run, e)
		}
		return len(w.run) < size
	}
	if w.descending {
		w.entries.DescendLessOrEqual(Entry{Key: w.from}, collect)
	} else {
		w.entries.AscendGreaterOrEqual(Entry{Key: w.from}, collect)
	}
	if w.exhausted = len(w.run) < size; !w.exhausted {
		w.from, w.skipFrom = w.run[size-1].Key, true
	}
}
