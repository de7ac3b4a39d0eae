package textindex

import (
	"errors"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/blevesearch/vellum"

	"github.com/xmldb/xmldb/textindex/search"
)

// dictionary reads one of a segment's two FSTs, which it verifies at the first use.
type dictionary struct {
	segment    *Segment
	start, end uint64
	loaded     atomic.Pointer[vellum.FST]
	// readers spare a lookup its allocation.
	readers sync.Pool
}

func (d *dictionary) fst() *vellum.FST {
	if d.loaded.Load() == nil {
		fst, err := vellum.Load(d.segment.read(d.start, d.end-d.start))
		d.unsound(err)
		d.loaded.Store(fst)
	}
	return d.loaded.Load()
}

func (d *dictionary) unsound(err error) {
	if err != nil && !errors.Is(err, vellum.ErrIteratorDone) {
		d.segment.damaged("a dictionary is unsound: " + err.Error())
	}
}

func (d *dictionary) appendExact(offsets []uint64, key string) []uint64 {
	reader, ok := d.readers.Get().(*vellum.Reader)
	if !ok {
		var err error
		reader, err = d.fst().Reader()
		d.unsound(err)
	}
	offset, found, err := reader.Get(unsafe.Slice(unsafe.StringData(key), len(key)))
	d.readers.Put(reader)
	if d.unsound(err); found {
		offsets = append(offsets, offset)
	}
	return offsets
}

func (d *dictionary) has(key string) bool {
	var offset [1]uint64
	return len(d.appendExact(offset[:0], key)) > 0
}

func (d *dictionary) appendPrefixed(r *run, offsets []uint64, prefix string) []uint64 {
	// A prefix begins with a byte below 0xff, so it has a successor.
	end := []byte(prefix)
	for end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	end[len(end)-1]++
	d.walk(r, nil, []byte(prefix), end, func(_ []byte, offset uint64) { offsets = append(offsets, offset) })
	return offsets
}

func (d *dictionary) appendAccepted(r *run, offsets []uint64, automaton vellum.Automaton) []uint64 {
	d.walk(r, automaton, []byte(search.PatternStart), nil, func(_ []byte, offset uint64) { offsets = append(offsets, offset) })
	return offsets
}

// working counts the steps of an automaton, which may pass over a whole dictionary between two words that it accepts.
type working struct {
	vellum.Automaton
	run *run
}

func (a working) Accept(state int, b byte) int {
	a.run.work(4)
	return a.Automaton.Accept(state, b)
}

func (d *dictionary) walk(r *run, automaton vellum.Automaton, start, end []byte, visit func(key []byte, offset uint64)) {
	if automaton != nil {
		automaton = working{automaton, r}
	}
	it, err := d.fst().Search(automaton, start, end)
	for ; err == nil; err = it.Next() {
		key, offset := it.Current()
		// The iterator checks its end only from the second key on.
		if end != nil && string(key) >= string(end) {
			return
		}
		r.work(16)
		visit(key, offset)
	}
	d.unsound(err)
}
