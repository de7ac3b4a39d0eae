package relation_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	. "github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/relation/storage"
)

// history holds the model of each commit. A note in the table says which commit a transaction sees.
type history struct {
	mu     sync.Mutex
	models []model
	// acknowledged is the latest commit that has returned.
	acknowledged int
}

func (h *history) seenBy(tx *Tx) (int, model) {
	var n int
	fmt.Sscan(string(must(tx.Note(must(tx.Table("docs")), "commit"))), &n)
	h.mu.Lock()
	defer h.mu.Unlock()
	return n, h.models[n]
}

// actor makes random changes to a transaction and to its model.
type actor struct {
	*rand.Rand
	d     *db
	tx    *Tx
	model model
}

func (a *actor) table() *Table { return must(a.tx.Table("docs")) }
func (a *actor) key() int64    { return a.Int64N(160) - 20 }

func (a *actor) record() record {
	r := numbered(a.IntN(1000))
	for _, text := range []*string{&r.name, &r.doc, &r.tags} {
		if a.IntN(10) == 0 {
			*text = ""
		}
	}
	return r
}

// clashes reports whether a row would repeat the key or the name of one other than self.
func (m model) clashes(key int64, r record, self *int64) bool {
	for k, other := range m {
		if (self == nil || k != *self) && (k == key || r.name != "" && other.name == r.name) {
			return true
		}
	}
	return false
}

// outcome checks that a write was refused just if it had to be, and reports whether it went through.
func outcome(err error, clash bool) (bool, error) {
	if clash && errors.Is(err, ErrConstraint) {
		return false, nil
	}
	if clash && err == nil {
		return false, errors.New("a duplicate was accepted")
	}
	return err == nil, err
}

func (a *actor) insert() error {
	key, r := a.key(), a.record()
	done, err := outcome(errOf(a.tx.Insert(a.table(), r.row(Int(key)))), a.model.clashes(key, r, nil))
	if done {
		a.model[key] = r
	}
	return err
}

func (a *actor) update() error {
	key, offered := a.key(), a.record()
	r, exists := a.model[key]
	if !exists {
		return nil
	}
	newKey, changed := key, []bool{a.IntN(5) == 0, a.IntN(2) == 0, a.IntN(2) == 0, a.IntN(2) == 0}
	row := offered.row(Int(a.key()))
	if changed[0] {
		newKey = row[0].Int()
	}
	for i, pair := range [][2]*string{{&r.name, &offered.name}, {&r.doc, &offered.doc}, {&r.tags, &offered.tags}} {
		if changed[i+1] {
			*pair[0] = *pair[1]
		}
	}
	done, err := outcome(errOf(a.tx.Update(a.table(), key, row, changed)), a.model.clashes(newKey, r, &key))
	if done {
		delete(a.model, key)
		a.model[newKey] = r
	}
	return err
}

func (a *actor) appendBatch() error {
	b := must(a.d.NewBatch(a.table()))
	defer b.Close()
	var skip []bool
	for range a.IntN(12) {
		key, r := a.key(), a.record()
		if err := b.Add(r.row(Int(key))); err != nil {
			return err
		}
		if skip = append(skip, a.model.clashes(key, r, nil)); !skip[len(skip)-1] {
			a.model[key] = r
		}
	}
	return errOf(a.tx.Append(b, skip))
}

// detour makes changes and undoes them, while a frozen view keeps them.
func (a *actor) detour() error {
	savepoint, before := a.tx.Savepoint(), maps.Clone(a.model)
	if err := a.steps(3); err != nil {
		return err
	}
	frozen, during := must(a.tx.Freeze()), a.model
	defer frozen.Rollback()
	a.model = before
	return errors.Join(a.tx.RollbackTo(savepoint), a.insert(), during.verify(frozen))
}

func (a *actor) steps(most int) (err error) {
	for n := 1 + a.IntN(most); n > 0 && err == nil; n-- {
		switch dice := a.IntN(400); {
		case dice < 170:
			err = a.insert()
		case dice < 270:
			err = a.update()
		case dice < 310:
			first := a.key()
			err = a.model.delete(a.tx, a.table(), first, first+a.Int64N(6))
		case dice < 370:
			err = a.appendBatch()
		case dice < 385:
			err = a.detour()
		case dice < 396:
			err = a.model.verify(a.tx)
		case dice < 399:
			err = errors.Join(a.tx.DropIndex("docs", "by_tag"), a.tx.CreateIndex(ctx, "docs", docsDef.Indexes[1]),
				a.tx.CreateIndex(ctx, "docs", IndexDef{Name: "extra", Columns: []string{"doc"}, Using: "words"}), a.tx.DropIndex("docs", "extra"))
		default:
			clear(a.model)
			err = a.tx.Truncate(a.table(), false)
		}
	}
	return err
}

func (a *actor) transact(h *history) error {
	a.tx = must(a.d.BeginWrite(ctx))
	defer a.tx.Rollback()
	_, seen := h.seenBy(a.tx)
	a.model = maps.Clone(seen)
	if err := a.steps(8); err != nil || a.IntN(6) == 0 {
		return err
	}
	h.mu.Lock()
	number := len(h.models)
	h.models = append(h.models, a.model)
	h.mu.Unlock()
	if err := errors.Join(a.tx.SetNote(a.table(), "commit", fmt.Append(nil, number)), a.tx.Commit()); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.acknowledged = max(h.acknowledged, number)
	return nil
}

// observe checks a snapshot twice, so that writers get on in between.
func (h *history) observe(d *db) error {
	h.mu.Lock()
	least := h.acknowledged
	h.mu.Unlock()
	tx := must(d.BeginRead())
	defer tx.Rollback()
	number, m := h.seenBy(tx)
	if number < least {
		return fmt.Errorf("a reader sees commit %d after commit %d has returned", number, least)
	}
	return errors.Join(m.verify(tx), m.verify(tx))
}

func simulate(t *testing.T, d *db, seed uint64, transactions int) {
	d.create(docsDef)
	h := &history{models: []model{{}}}
	for round := range uint64(3) {
		var group sync.WaitGroup
		repeat := func(times int, work func() error) {
			group.Go(func() {
				for range times {
					if err := work(); err != nil {
						t.Error(err)
						return
					}
				}
			})
		}
		for writer := range uint64(3) {
			a := &actor{Rand: rand.New(rand.NewPCG(seed, round<<8|writer)), d: d}
			repeat(transactions, func() error { return a.transact(h) })
		}
		repeat(transactions/2, func() error { return h.observe(d) })
		repeat(1, func() error { return errors.Join(d.Compact(ctx), d.Reindex(ctx, "docs")) })
		repeat(3, func() error {
			damage, err := d.Check(ctx)
			return errors.Join(append(damage, err)...)
		})
		if group.Wait(); t.Failed() {
			return
		}
		d.sound()
		ok(t, must(d.Stats()).MergeFailure)
		d.reopen()
		d.holds(h.models[len(h.models)-1])
	}
	d.sound()
	if !slices.ContainsFunc(h.models, func(m model) bool { return len(m) > 40 }) {
		t.Error("the table never grew")
	}
}

func TestSimulation(t *testing.T) {
	t.Parallel()
	for seed := range uint64(6) {
		t.Run(fmt.Sprint("memory ", seed), func(t *testing.T) {
			limits := []Limits{tiny, {TailRows: 1, PartMemory: 2 << 10}, {TailRows: 40}}[seed%3]
			simulate(t, openDB(t, "test", Options{Storage: storage.NewMemory(), Limits: limits}), seed, 40)
		})
	}
	t.Run("directory", func(t *testing.T) { simulate(t, openDB(t, t.TempDir(), Options{Limits: tiny}), 7, 20) })
}
