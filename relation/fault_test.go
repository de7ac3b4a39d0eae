package relation_test

import (
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/faultstore"
	. "github.com/xmldb/xmldb/relation"
)

func openFaulty(t testing.TB, limits Limits) (*db, *faultstore.Store) {
	store := faultstore.New()
	d := openDB(t, "test", Options{Storage: store.Storage(), Limits: limits})
	d.create(docsDef)
	return d, store
}

// batchOf returns a finished batch of numbered rows.
func batchOf(d *db, table *Table, m model, first, last int) (*Batch, error) {
	b, err := d.NewBatch(table)
	if err != nil {
		return nil, err
	}
	for n := first; n <= last && err == nil; n++ {
		m[int64(n)] = numbered(n)
		err = b.Add(numbered(n).row(Int(int64(n))))
	}
	if err = errors.Join(err, b.Finish()); err != nil {
		b.Close()
	}
	return b, err
}

func (m model) appendBatch(d *db, tx *Tx, table *Table, first, last int) error {
	b, err := batchOf(d, table, m, first, last)
	if err != nil {
		return err
	}
	defer b.Close()
	return errOf(tx.Append(b, nil))
}

// Each piece of work starts from seven parts and a tail, and is one commit as far as rows go.
var faultWork = map[string]func(d *db, m model) error{
	"commit": func(d *db, m model) error {
		return d.try(func(tx *Tx, t *Table) error { return errors.Join(m.insert(tx, t, 100, 100), m.delete(tx, t, 1, 1)) })
	},
	"flush and merge": func(d *db, m model) error {
		return d.try(func(tx *Tx, t *Table) error { return m.insert(tx, t, 100, 102) })
	},
	"two batches": func(d *db, m model) error {
		return d.try(func(tx *Tx, t *Table) error {
			return errors.Join(m.appendBatch(d, tx, t, 100, 101), m.appendBatch(d, tx, t, 102, 103))
		})
	},
	"rewrite after deletes": func(d *db, m model) error {
		return d.try(func(tx *Tx, t *Table) error { return m.delete(tx, t, 1, 7) })
	},
	"reindex": func(d *db, _ model) error { return d.Reindex(ctx, "docs") },
	"compact": func(d *db, _ model) error { return d.Compact(ctx) },
}

func TestFaultAtEveryStep(t *testing.T) {
	t.Parallel()
	for name, work := range faultWork {
		for _, fault := range faultstore.Faults {
			t.Run(fmt.Sprint(name, "/", fault), func(t *testing.T) {
				step := 1
				for strike(t, work, fault, step) {
					step++
				}
				if step == 1 {
					t.Error("the work has no steps")
				}
			})
		}
	}
}

// strike reports whether the work got as far as the step.
func strike(t *testing.T, work func(*db, model) error, fault faultstore.Fault, step int) bool {
	d, store := openFaulty(t, tiny)
	before := model{}
	for first := 1; first < 28; first += 4 {
		d.insert(before, first, first+3)
	}
	d.insert(before, 29, 29)
	after := maps.Clone(before)
	store.Plan(fault, step)
	err := work(d, after)
	d.WaitIdle()
	if err != nil && !errors.Is(err, faultstore.ErrInjected) {
		t.Fatalf("step %d: %v", step, err)
	}
	expected := after
	if err != nil {
		expected = before
	}
	d.holds(expected)

	var struck bool
	if fault >= faultstore.PowerLossBefore {
		ok(t, d.Close())
		struck = store.Restart()
	} else {
		struck = store.Heal()
		uncertain := errors.Is(errors.Join(err, must(d.Stats()).MergeFailure), ErrUncertain)
		if next := d.try(func(tx *Tx, table *Table) error { return tx.SetNote(table, "n", []byte{1}) }); uncertain {
			refused(t, next, ErrUncertain, "reopen")
		} else {
			ok(t, next)
		}
		ok(t, d.Close())
	}
	d.open()
	if errors.Is(err, ErrUncertain) && d.compareWith(after) == nil {
		expected = after
	}
	d.holds(expected)
	d.sound()
	d.insert(expected, 200, 204)
	d.holds(expected)
	d.sound()
	return struck
}

func TestFailedFlushLeavesTheTransactionUsable(t *testing.T) {
	d, store := openFaulty(t, Limits{TailRows: 1})
	m := model{}
	d.write(func(tx *Tx, table *Table) error {
		store.Plan(faultstore.FullDisk, 3)
		refused(t, m.insert(tx, table, 1, 1000), faultstore.ErrInjected)
		store.Heal()
		ok(t, m.verify(tx))
		return m.insert(tx, table, len(m)+1, 200)
	})
	d.holds(m)
	d.sound()
}

// holdApply keeps the next write to the key-value store waiting. entered is closed once it does.
func holdApply(store *faultstore.Store) (entered chan struct{}, release func()) {
	entered, released := make(chan struct{}), make(chan struct{})
	store.BeforeApply(func() {
		store.BeforeApply(nil)
		close(entered)
		<-released
	})
	return entered, func() { close(released) }
}

// commitLater inserts a row, and returns once the write lock is free again.
func commitLater(d *db, m model, n int) chan error {
	tx := must(d.BeginWrite(ctx))
	ok(d.t, m.insert(tx, must(tx.Table("docs")), n, n))
	ok(d.t, m.verify(tx))
	result := make(chan error, 1)
	go func() { result <- tx.Commit() }()
	must(d.BeginWrite(ctx)).Rollback()
	return result
}

func TestCommitsShareASync(t *testing.T) {
	d, store := openFaulty(t, Limits{})
	m, before := model{}, store.Applies()
	entered, release := holdApply(store)
	results := []chan error{commitLater(d, m, 1)}
	<-entered
	for n := 2; n <= 20; n++ {
		results = append(results, commitLater(d, m, n))
	}
	d.holds(model{})
	for _, result := range results {
		equal(t, len(result), 0)
	}
	release()
	for _, result := range results {
		ok(t, <-result)
	}
	equal(t, store.Applies()-before, 2)
	d.holds(m)
}

func TestFailedCommitFailsItsDependants(t *testing.T) {
	d, store := openFaulty(t, Limits{TailRows: 1})
	entered, release := holdApply(store)
	lost := model{}
	first := commitLater(d, lost, 1)
	<-entered
	second := commitLater(d, lost, 2)
	for _, writes := range []bool{true, false} {
		open := must(d.BeginWrite(ctx))
		if writes {
			ok(t, lost.insert(open, must(open.Table("docs")), 3, 3))
		}
		store.Plan(faultstore.Refusal, 1)
		release()
		refused(t, <-first, faultstore.ErrInjected, "commit failed")
		if writes {
			refused(t, <-second, faultstore.ErrInjected, "built on")
		}
		ok(t, lost.verify(open))
		refused(t, open.Commit(), faultstore.ErrInjected, "built on")
		d.holds(model{})
		d.sound()

		entered, release = holdApply(store)
		lost = model{}
		first = commitLater(d, lost, 1)
		<-entered
	}
	release()
	ok(t, <-first)
	d.holds(lost)
}
