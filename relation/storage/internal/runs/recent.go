package runs

import (
	"bytes"
	"slices"
)

// Entry is a key with its value, which is empty if the key is deleted.
type Entry struct{ Key, Value []byte }

// Write is one change: a deletion of the span from Key to End if that is not nil, and otherwise an Entry.
type Write struct{ Key, Value, End []byte }

// Recent is a layer in memory. It never changes; the zero value is empty.
type Recent struct {
	entries []*Write
	dropped spans
}

// With returns the layer after some more writes, which it keeps.
func (r Recent) With(writes []Write) Recent {
	for len(writes) > 0 {
		var next []*Write
		for ; len(writes) > 0 && writes[0].End == nil; writes = writes[1:] {
			next = append(next, &writes[0])
		}
		var dropped spans
		for ; len(writes) > 0 && writes[0].End != nil; writes = writes[1:] {
			if w := writes[0]; bytes.Compare(w.Key, w.End) < 0 {
				dropped = append(dropped, Span{w.Key, w.End})
			}
		}
		r.entries = overlaid(r.entries, next)
		if dropped = spans(nil).union(dropped); len(dropped) > 0 {
			r.dropped = r.dropped.union(dropped)
			r.entries = slices.DeleteFunc(r.entries, func(w *Write) bool {
				_, gone := dropped.holding(w.Key)
				return gone
			})
		}
	}
	return r
}

func compareKeys(a, b *Write) int { return bytes.Compare(a.Key, b.Key) }

// overlaid returns a new list, in which the last write of each key stands.
func overlaid(old, next []*Write) []*Write {
	if !slices.IsSortedFunc(next, compareKeys) {
		slices.SortStableFunc(next, compareKeys)
	}
	both := make([]*Write, 0, len(old)+len(next))
	for i, w := range next {
		if i+1 < len(next) && bytes.Equal(w.Key, next[i+1].Key) {
			continue
		}
		before, replaces := slices.BinarySearchFunc(old, w, compareKeys)
		if both, old = append(append(both, old[:before]...), w), old[before:]; replaces {
			old = old[1:]
		}
	}
	return append(both, old...)
}

// Measure estimates the run that the layer would make.
func (r Recent) Measure() (info Info) {
	for _, w := range r.entries {
		if info.Size += int64(4 + len(w.Key) + len(w.Value)); len(w.Value) == 0 {
			info.Deletions++
		} else {
			info.Entries++
		}
	}
	return info
}

// recentCursor is a source on a Recent.
type recentCursor struct {
	entries []*Write
	place   int
}

func (c *recentCursor) seek(key []byte) (Entry, error) {
	c.place, _ = slices.BinarySearchFunc(c.entries, key, func(w *Write, key []byte) int { return bytes.Compare(w.Key, key) })
	return c.step(0)
}

func (c *recentCursor) seekBefore(key []byte) (Entry, error) {
	c.seek(key)
	return c.step(-1)
}

func (c *recentCursor) step(by int) (Entry, error) {
	if c.place += by; uint(c.place) >= uint(len(c.entries)) {
		return Entry{}, nil
	}
	return Entry{c.entries[c.place].Key, c.entries[c.place].Value}, nil
}
