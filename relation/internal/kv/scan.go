package kv

import (
	"bytes"

	"github.com/xmldb/xmldb/relation/internal/sorted"
	"github.com/xmldb/xmldb/relation/storage"
)

// Scanner walks a range of a view, which must not be written to meanwhile.
type Scanner struct {
	view       *View
	start, end []byte
	descending bool

	cursor *storage.Cursor
	// trusted says that the cursor checks its keys, and keeps to the range.
	trusted bool
	walker  sorted.Walker
	// stored and written are the next entries of the snapshot and the overlay; a key is nil past the range.
	stored, written sorted.Entry
	// The stored entry is replaced only when the next is asked for, so that damage beyond it does not hide it.
	storedUsed bool
	present    sorted.Entry
	err        error
}

// Scan walks the keys from start up to, but not including, end.
func (v *View) Scan(start, end []byte, descending bool) *Scanner {
	s := &Scanner{view: v, start: start, end: end, descending: descending, cursor: v.borrowCursor()}
	cursor := *s.cursor
	from, seek, seekNeighbour := start, cursor.Seek, cursor.SeekBefore
	if descending {
		from, seek, seekNeighbour = end, seekNeighbour, seek
	}
	if finder, ok := cursor.(storage.FindingCursor); ok {
		finder.Bound(start, end)
		s.trusted = true
	} else {
		s.err = checkKey(seekNeighbour(from))
	}
	if s.err == nil {
		s.setStored(seek(from))
	}
	if v.overlay != nil {
		s.walker.Start(v.overlay, from, descending)
		s.written = s.inRange(s.walker.Next())
	}
	return s
}

// ScanPrefix walks the keys that begin with prefix, in ascending order.
func (v *View) ScanPrefix(prefix []byte) *Scanner { return v.Scan(prefix, PrefixEnd(prefix), false) }

func (s *Scanner) inRange(e sorted.Entry) sorted.Entry {
	if s.descending && bytes.Compare(e.Key, s.start) < 0 || !s.descending && bytes.Compare(e.Key, s.end) >= 0 {
		return sorted.Entry{}
	}
	return e
}

func (s *Scanner) setStored(key, value []byte, err error) {
	if s.stored, s.storedUsed, s.err = (sorted.Entry{Key: key, Value: value}), false, err; !s.trusted {
		s.stored, s.err = s.inRange(s.stored), checkKey(key, value, err)
	}
}

// Next moves to the next entry, and returns false at the end or after an error.
func (s *Scanner) Next() bool {
	for {
		if s.storedUsed && s.descending {
			s.setStored((*s.cursor).Prev())
		} else if s.storedUsed {
			s.setStored((*s.cursor).Next())
		}
		if s.err != nil || s.stored.Key == nil && s.written.Key == nil {
			if s.cursor != nil {
				s.view.spare.Store(s.cursor)
				s.cursor = nil
			}
			return false
		}
		order := s.compareSources()
		s.storedUsed = order <= 0
		if order < 0 {
			s.present = s.stored
			return true
		}
		s.present, s.written = s.written, s.inRange(s.walker.Next())
		if s.present.Value != nil {
			return true
		}
	}
}

// compareSources is negative if the stored entry comes first, and positive if the written one does.
func (s *Scanner) compareSources() int {
	switch {
	case s.written.Key == nil:
		return -1
	case s.stored.Key == nil:
		return 1
	case s.descending:
		return bytes.Compare(s.written.Key, s.stored.Key)
	}
	return bytes.Compare(s.stored.Key, s.written.Key)
}

// Key is the present entry's key.
func (s *Scanner) Key() []byte { return s.present.Key }

// Payload checks and returns the present entry's payload.
func (s *Scanner) Payload() ([]byte, error) { return Unseal(s.present.Key, s.present.Value) }

// Err returns the error that stopped Next, if any.
func (s *Scanner) Err() error { return s.err }
