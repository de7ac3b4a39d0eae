package relation

import (
	"bytes"
	"encoding/binary"
	"sync"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// indexInstance is the identity of an index, which the versions of a table share until it is dropped or rebuilt.
type indexInstance struct {
	id uint64
	// fresh says that the index was defined since the engine was opened, and so starts with no state.
	fresh bool

	opening sync.Mutex
	opened  Index
}

// pluggedIndex is a pluggable index in one version of a table.
type pluggedIndex struct {
	*indexInstance
	def       IndexDef
	indexType IndexType
	store     *columnStore
}

// open opens the index on first need. Its stored state cannot change before that, so any view that has it will do.
func (x pluggedIndex) open(v *view) (_ Index, err error) {
	x.opening.Lock()
	defer x.opening.Unlock()
	if x.opened != nil {
		return x.opened, nil
	}
	var state []byte
	t := x.store.table
	if !x.fresh {
		if state, err = x.loadState(v); err != nil {
			return nil, err
		}
	}
	index, err := x.indexType.Open(t.Columns[x.store.column], x.def.Options, state)
	if err != nil {
		return nil, err
	}
	x.opened = index
	return index, nil
}

func (s *columnStore) openIndexes(v *view) ([]Index, error) {
	indexes := make([]Index, len(s.indexes))
	for i, x := range s.indexes {
		var err error
		if indexes[i], err = x.open(v); err != nil {
			return nil, wrapf(err, "index %s of table %s", x.def.Name, s.table.Name)
		}
	}
	return indexes, nil
}

// An index's state is stored in pieces, two to a page, so that a state that grows at its end costs little to commit.
const statePieceBytes = 2000

func statePieceKey(index uint64, offset int) []byte {
	return appendSorted(numberedKey(indexStateTag, index), int64(offset/statePieceBytes))
}

// stateSize returns -1 if the view has no such index.
func stateSize(entries *kv.View, index uint64) (int, error) {
	head, err := entries.Get(numberedKey(indexStateTag, index))
	if head == nil {
		return -1, err
	}
	size, _ := binary.Uvarint(head)
	return int(size), nil
}

func (x pluggedIndex) loadState(v *view) ([]byte, error) {
	size, err := stateSize(v.kv, x.id)
	if size == 0 || err != nil {
		return nil, v.nameDamage(err)
	}
	state := make([]byte, 0, max(size, 0))
	pieces := v.kv.Scan(statePieceKey(x.id, 0), kv.PrefixEnd(numberedKey(indexStateTag, x.id)), false)
	err = v.eachRecord(pieces, func(_ []byte, r *recordReader) { state = append(state, r.take(len(r.data))...) })
	if err == nil && len(state) != size {
		err = damagef("its state is incomplete")
	}
	return state, err
}

// putIndexState stores the pieces that differ from the stored ones, or that cannot be read.
func putIndexState(entries *kv.View, index uint64, state []byte) {
	oldSize, _ := stateSize(entries, index)
	if oldSize != len(state) {
		entries.Put(numberedKey(indexStateTag, index), binary.AppendUvarint(nil, uint64(len(state))))
	}
	for offset := 0; offset < max(oldSize, len(state)); offset += statePieceBytes {
		key := statePieceKey(index, offset)
		if offset >= len(state) {
			entries.Delete(key)
			continue
		}
		piece := state[offset:min(offset+statePieceBytes, len(state))]
		if old, _ := entries.Get(key); !bytes.Equal(old, piece) {
			entries.Put(key, piece)
		}
	}
}

func (s *columnStore) saveIndexStates(v *view) error {
	indexes, err := s.openIndexes(v)
	for i, index := range indexes {
		putIndexState(v.kv, s.indexes[i].id, index.State())
	}
	return err
}
