package relation

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// keyRun is consecutive ordinals that stand for consecutive row keys.
type keyRun struct {
	key             int64
	ordinal, length uint32
}

func (r keyRun) lastKey() int64 { return r.key + int64(r.length-1) }

// keyRuns maps the ordinals of a part to row keys and back. No key occurs twice, and an ordinal may have none.
type keyRuns struct {
	// byOrdinal and byKey are one slice where keys ascend with ordinals.
	byOrdinal, byKey []keyRun
}

// add takes ascending ordinals, and is followed by seal.
func (k *keyRuns) add(ordinal uint32, key int64) {
	if n := len(k.byOrdinal); n > 0 {
		last := &k.byOrdinal[n-1]
		if ordinal == last.ordinal+last.length && key != math.MinInt64 && key-1 == last.lastKey() {
			last.length++
			return
		}
	}
	k.byOrdinal = append(k.byOrdinal, keyRun{key, ordinal, 1})
}

func (k *keyRuns) seal() {
	compare := func(a, b keyRun) int { return cmp.Compare(a.key, b.key) }
	if k.byKey = k.byOrdinal; !slices.IsSortedFunc(k.byKey, compare) {
		k.byKey = slices.SortedFunc(slices.Values(k.byOrdinal), compare)
	}
}

func (k *keyRuns) minKey() int64 { return k.byKey[0].key }

func (k *keyRuns) ordinal(key int64) (uint32, bool) {
	i := sort.Search(len(k.byKey), func(i int) bool { return k.byKey[i].key > key }) - 1
	if i < 0 || key > k.byKey[i].lastKey() {
		return 0, false
	}
	return k.byKey[i].ordinal + uint32(key-k.byKey[i].key), true
}

// runAt returns the run that holds an ordinal, or an empty one.
func (k *keyRuns) runAt(ordinal uint32) keyRun {
	i := sort.Search(len(k.byOrdinal), func(i int) bool { return k.byOrdinal[i].ordinal > ordinal }) - 1
	if i < 0 || ordinal-k.byOrdinal[i].ordinal >= k.byOrdinal[i].length {
		return keyRun{}
	}
	return k.byOrdinal[i]
}

func (k *keyRuns) key(ordinal uint32) (int64, bool) {
	run := k.runAt(ordinal)
	return run.key + int64(ordinal-run.ordinal), run.length > 0
}

// appendKeys appends the keys of the ordinals that are not deleted. Both lists ascend. It reports whether each had one.
func (k *keyRuns) appendKeys(keys []int64, ordinals, deleted []uint32) ([]int64, bool) {
	var run keyRun
	for _, ordinal := range ordinals {
		if len(deleted) > 0 && deleted[0] <= ordinal {
			i, gone := slices.BinarySearch(deleted, ordinal)
			if deleted = deleted[i:]; gone {
				continue
			}
		}
		if ordinal-run.ordinal >= run.length {
			if run = k.runAt(ordinal); run.length == 0 {
				return nil, false
			}
		}
		keys = append(keys, run.key+int64(ordinal-run.ordinal))
	}
	return keys, true
}

func (w *recordWriter) keyRuns(k keyRuns) {
	w.count(len(k.byOrdinal))
	var last keyRun
	for _, run := range k.byOrdinal {
		w.uint(uint64(run.ordinal - last.ordinal - last.length))
		w.int(run.key - last.key)
		w.uint(uint64(run.length))
		last = run
	}
}

func (r *recordReader) keyRuns() keyRuns {
	k := keyRuns{byOrdinal: make([]keyRun, r.count())}
	var last keyRun
	for i := range k.byOrdinal {
		last = keyRun{ordinal: last.ordinal + last.length + uint32(r.uint()), key: last.key + r.int(), length: uint32(r.uint())}
		k.byOrdinal[i] = last
	}
	r.bad = r.bad || last.length == 0
	k.seal()
	return k
}
