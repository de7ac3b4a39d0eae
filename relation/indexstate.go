package relation

import (
	"bytes"
	"encoding/binary"
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// indexInstance is the identity of an index, which the versions of a table share until it is dropped or rebuilt.
type indexInstance struct {
	id uint64
	// fresh says that the index was defined since the engine was opened, and so has no state until it is stored.
	fresh bool

	opening sync.Mutex
	// latest is the Index that was opened last, for a later view to keep if it can.
	latest *openedIndex
}

// openedIndex is an Index, and what it is known to serve. What an Index adds to its state in memory can disagree with
// what another engine stores, and then the views from that commit on get a new one.
type openedIndex struct {
	Index
	// The fingerprints of the state that it was opened with, and of the last that it gave to a commit or was found to serve.
	opened uint64
	stored atomic.Uint64
}

func (x *openedIndex) isStored(state []byte) bool {
	sum := fingerprint(state)
	return sum == x.opened || sum == x.stored.Load()
}

// serves reports whether segments that were written under a state mean the same to this Index.
func (x *openedIndex) serves(state []byte) bool {
	if x.isStored(state) {
		return true
	}
	if shared, ok := x.Index.(SharedIndex); ok {
		return shared.Include(state)
	}
	return bytes.Equal(x.State(), state)
}

// save stores the state, and returns it.
func (x *openedIndex) save(v *view, id uint64) []byte {
	state := x.State()
	putIndexState(v.kv, id, state)
	x.stored.Store(fingerprint(state))
	return state
}

// indexSet has the Index of each indexInstance, for views between which no other engine has committed.
type indexSet struct{ opened sync.Map }

// pluggedIndex is a pluggable index in one version of a table.
type pluggedIndex struct {
	*indexInstance
	def       IndexDef
	indexType IndexType
	store     *columnStore
}

// open opens the index on first need. Its stored state cannot change within the view's set before that, so any view that
// has it will do.
func (x pluggedIndex) open(v *view) (*openedIndex, error) {
	if opened, ok := v.indexes.opened.Load(x.indexInstance); ok {
		return opened.(*openedIndex), nil
	}
	state, err := x.loadState(v)
	if err != nil {
		return nil, err
	}
	index, err := x.openWith(state)
	if err != nil {
		return nil, err
	}
	opened, _ := v.indexes.opened.LoadOrStore(x.indexInstance, index)
	return opened.(*openedIndex), nil
}

// openWith returns an Index that serves a stored state.
func (x pluggedIndex) openWith(state []byte) (*openedIndex, error) {
	x.opening.Lock()
	defer x.opening.Unlock()
	if x.latest != nil && x.latest.serves(state) {
		x.latest.stored.Store(fingerprint(state))
		return x.latest, nil
	}
	opened := &openedIndex{opened: fingerprint(state)}
	var err error
	if opened.Index, err = x.indexType.Open(x.store.table.Columns[x.store.column], x.def.Options, state); err != nil {
		return nil, err
	}
	x.latest = opened
	return opened, nil
}

func (s *columnStore) openIndexes(v *view) ([]*openedIndex, error) {
	indexes := make([]*openedIndex, len(s.indexes))
	for i, x := range s.indexes {
		var err error
		if indexes[i], err = x.open(v); err != nil {
			return nil, wrapf(err, "index %s of table %s", x.def.Name, s.table.Name)
		}
	}
	return indexes, nil
}

// An index's state is stored in pieces, so that a state that grows at its end costs little to commit.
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
	if size == 0 || size < 0 && x.fresh || err != nil {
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
		index.save(v, s.indexes[i].id)
	}
	return err
}
