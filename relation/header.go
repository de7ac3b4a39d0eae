package relation

import (
	"fmt"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/internal/kv"
)

// formatVersion is the version of the keys and records in the key-value store.
const formatVersion = 2

// header is what a commit says about itself, so that another engine can tell what it has to read again.
// All but lastCount is zero in format 1.
type header struct {
	// lastCount is at least the count in every number that the commit holds.
	lastCount uint64
	// stamp is a number that no other commit has, and schemaStamp that of the last to change a definition.
	stamp, schemaStamp uint64
	// version counts the commits that changed rows or definitions, and retirements those that gave up blobs.
	version, retirements uint64
}

// putHeader comes last in every commit.
func (v *view) putHeader() {
	var w recordWriter
	w.uint(formatVersion)
	v.lastCount = v.engine.lastID.Load()
	w.uint(v.lastCount)
	w.int(v.engine.lastTime.Load())
	for _, n := range [...]uint64{v.stamp, v.schemaStamp, v.version, v.retirements} {
		w.uint(n)
	}
	v.kv.Put(headerKey, w)
	if has, _ := v.kv.Has(trailerKey); !has {
		v.kv.Put(trailerKey, nil)
	}
}

// loadHeader takes a store with no entries for an empty database.
func (v *view) loadHeader() error {
	payload, err := v.kv.Get(headerKey)
	if err != nil {
		return v.nameDamage(err)
	}
	if payload == nil {
		if s := v.kv.Scan(headerKey, kv.PrefixEnd(trailerKey), false); !s.Next() {
			return s.Err()
		}
		return damagef("%s has no header; it may be a backup that was cut short", v.engine.name)
	}
	r := recordReader{data: payload}
	format := r.uint()
	if format > formatVersion {
		return newerFormat("database "+v.engine.name, format, formatVersion)
	}
	lastID, lastTime := r.uint(), r.int()
	if v.lastCount = lastID; format > 1 {
		v.header = header{lastID, r.uint(), r.uint(), r.uint(), r.uint()}
	}
	if has, err := v.kv.Has(trailerKey); err != nil {
		return v.nameDamage(err)
	} else if !has || !r.complete() {
		return damagef("%s has a bad header, or has lost its last entries", v.engine.name)
	}
	raise(&v.engine.lastID, lastID)
	raise(&v.engine.lastTime, lastTime)
	return nil
}

type atomicNumber[N any] interface {
	*atomic.Uint64 | *atomic.Int64
	Load() N
	CompareAndSwap(old, next N) bool
}

func raise[N uint64 | int64, A atomicNumber[N]](counter A, least N) {
	for n := counter.Load(); n < least && !counter.CompareAndSwap(n, least); n = counter.Load() {
	}
}

func newerFormat(what string, version, known uint64) error {
	return fmt.Errorf("%s has a %w: version %d, where this release reads up to %d; upgrade xmldb", what, ErrNewerFormat, version, known)
}
