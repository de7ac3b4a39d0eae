package relation_test

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	. "github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/relation/storage"
)

// openTwice returns two engines on one new directory, which has the table docs.
func openTwice(t *testing.T, limits Limits) (a, b *db) {
	dir := t.TempDir()
	a, b = openDB(t, dir, Options{Limits: limits}), openDB(t, dir, Options{Limits: limits})
	a.create(docsDef)
	return a, b
}

func (d *db) blobsOnDisk() int { return len(must(os.ReadDir(filepath.Join(d.dir, "blobs")))) }

// The toy's index numbers words in the order in which it meets them, so the engines' states keep disagreeing.
func TestEnginesAgreeWithAModel(t *testing.T) {
	t.Parallel()
	a, b := openTwice(t, tiny)
	engines := []*db{a, b, openDB(t, a.dir, Options{Limits: tiny})}
	readers := append(engines[:3:3], openDB(t, a.dir, Options{ReadOnly: true}))
	random, m, next := rand.New(rand.NewPCG(7, 7)), model{}, 1
	old, oldModel := must(a.BeginRead()), model{}
	type waiting struct {
		by    *db
		batch *Batch
		rows  model
	}
	var batches []waiting
	for step := range 150 {
		d, count := engines[random.IntN(len(engines))], 1+random.IntN(5)
		switch dice := random.IntN(20); {
		case dice < 6:
			d.insert(m, next, next+count-1)
		case dice < 10:
			tx, table := d.read()
			w := waiting{by: d, rows: model{}}
			w.batch = must(batchOf(d, table, w.rows, next, next+count-1))
			tx.Rollback()
			batches = append(batches, w)
		case dice < 15 && len(batches) > 0:
			w := batches[0]
			if batches = batches[1:]; dice%2 == 0 {
				ok(t, w.batch.Reconcile(ctx))
			}
			if err := w.by.try(func(tx *Tx, _ *Table) error { return errOf(tx.Append(w.batch, nil)) }); !errors.Is(err, ErrSchemaChanged) {
				ok(t, err)
				maps.Copy(m, w.rows)
			}
			w.batch.Close()
		case dice < 18:
			first := int64(random.IntN(next))
			d.write(func(tx *Tx, table *Table) error { return m.delete(tx, table, first, first+int64(count)) })
		case step%3 == 0:
			ok(t, d.Reindex(ctx, "docs"))
		default:
			ok(t, d.Compact(ctx))
		}
		next += count
		reader := readers[random.IntN(len(readers))]
		if reader.holds(m); step%30 == 29 {
			ok(t, oldModel.verify(old))
			old.Rollback()
			old, oldModel = must(reader.BeginRead()), maps.Clone(m)
		}
	}
	old.Rollback()
	for _, w := range batches {
		w.batch.Close()
	}
	for _, d := range readers {
		d.sound()
		ok(t, d.Close())
	}
	a.open()
	equal(t, a.blobsOnDisk(), len(must(a.BlobNames())))
}

func TestFollowingKeepsWhatIsUnchanged(t *testing.T) {
	a, b := openTwice(t, Limits{TailRows: 3})
	m := populate(a, 20)
	b.holds(m)
	before, table := b.read()
	opened := b.toy.opened.Load()
	a.create(TableDef{Name: "other", Columns: []Column{{Name: "n", TypeName: "INT"}}})
	a.write(func(tx *Tx, table *Table) error { return m.delete(tx, table, 5, 5) })
	b.holds(m)
	after, same := b.read()
	if same != table || b.toy.opened.Load() != opened {
		t.Errorf("the table is the same: %v; %d segments were opened again", same == table, b.toy.opened.Load()-opened)
	}
	equal(t, after.TableNames(), []string{"docs", "other"})
	equal(t, after.Version() == before.Version(), false)
	ok(t, a.Compact(ctx))
	compacted, _ := b.read()
	equal(t, compacted.Version(), after.Version())
}

func TestBlobsStayWhileAnotherEngineNeedsThem(t *testing.T) {
	a, b := openTwice(t, tiny)
	m := populate(a, 20)
	// The reader has opened nothing yet, and the batch is not committed.
	reader, table := b.read()
	later := model{}
	batch := must(batchOf(b, table, later, 100, 104))
	defer batch.Close()
	a.write(func(tx *Tx, table *Table) error { return model{}.delete(tx, table, 1, 30) })
	ok(t, a.Compact(ctx))
	a.reopen()
	ok(t, m.verify(reader))
	b.write(func(tx *Tx, _ *Table) error { return errOf(tx.Append(batch, nil)) })
	a.holds(later)

	// With nothing more asked of either engine, the space comes back.
	reader.Rollback()
	named := len(must(a.BlobNames()))
	eventually(t, func() bool { return a.blobsOnDisk() == named })
}

func eventually(t *testing.T, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it never comes about")
		}
	}
}

func TestAWriterThatLostTheLockLosesOnlyItsTransaction(t *testing.T) {
	a, b := openTwice(t, tiny)
	m, stalled := model{}, must(a.BeginWrite(ctx))
	ok(t, model{}.insert(stalled, must(stalled.Table("docs")), 1, 8))
	// This is how a waiter takes the lock from a process that is stopped.
	ok(t, os.Remove(filepath.Join(a.dir, "turn")))
	b.insert(m, 5, 12)
	a.holds(m)
	refused(t, stalled.Commit(), nil, "lost the write lock", "again")
	a.insert(m, 1, 4)
	b.holds(m)
	a.sound()
	equal(t, a.blobsOnDisk(), len(must(a.BlobNames())))
}

func TestTimesOfVersionsRiseAcrossEngines(t *testing.T) {
	dir, def := t.TempDir(), docsDef
	a, b := openDB(t, dir, Options{}), openDB(t, dir, Options{})
	def.Versioned = true
	a.create(def)
	b.SetClock(func() time.Time { return time.Unix(0, 0) })
	a.insert(model{}, 1, 1)
	b.write(func(tx *Tx, table *Table) error { return model{}.delete(tx, table, 1, 1) })
	tx, table := a.read()
	row, c := make([]Value, 6), tx.Scan(table.History(), AllKeys(), false, nil)
	equal(t, c.Next(), true)
	ok(t, c.Read(row))
	equal(t, row[5].Time().Sub(row[4].Time()), time.Microsecond)
}

func TestBatchesGoToATwin(t *testing.T) {
	dir := t.TempDir()
	a, b := openDB(t, dir, Options{}), openDB(t, dir, Options{})
	m, mine := model{}, must(b.DefineTable(docsDef))
	batch := must(batchOf(b, mine, m, 1, 9))
	defer batch.Close()
	none, _ := b.read()
	refused(t, errOf(none.Twin(mine)), ErrNotFound)
	a.create(docsDef)
	a.write(func(tx *Tx, table *Table) error { return m.appendBatch(a, tx, table, 20, 29) })

	tx, stored := b.read()
	different := docsDef
	different.Indexes = nil
	refused(t, errOf(tx.Twin(must(b.DefineTable(different)))), ErrExists, "another definition")
	equal(t, fmt.Sprintf("%p", must(tx.Twin(mine))), fmt.Sprintf("%p", stored))
	b.write(func(tx *Tx, _ *Table) error {
		return errors.Join(errOf(tx.Append(batch, nil)), m.appendBatch(b, tx, mine, 10, 12))
	})
	a.holds(m)
	a.sound()
}

func TestADatabaseRestoredUnderAnOpenEngineIsLeftAlone(t *testing.T) {
	d := openDB(t, filepath.Join(t.TempDir(), "db"), Options{Limits: tiny})
	d.create(docsDef)
	m, saved := populate(d, 20), filepath.Join(t.TempDir(), "saved")
	ok(t, d.Backup(ctx, saved))
	d.write(func(tx *Tx, table *Table) error { return model{}.delete(tx, table, 1, 30) })
	d.WaitIdle()
	ok(t, errors.Join(os.RemoveAll(d.dir), os.Rename(saved, d.dir)))
	refused(t, errOf(d.BeginWrite(ctx)), nil, "replaced", "open it again")
	d.reopen()
	d.holds(m)
	d.sound()
}

// wrapped hides all but the released interface, as a program's own metrics or encryption would.
type wrapped struct{ storage.KV }

func TestAWrappedDirectoryIsKeptAlone(t *testing.T) {
	a, b := openTwice(t, tiny)
	m := populate(a, 20)
	ok(t, a.Close())
	b.options.ReadOnly = true
	b.reopen()
	refused(t, errOf(storage.OpenDir(a.dir, storage.DirOptions{})), ErrLocked, "alone")
	ok(t, b.Close())
	s := must(storage.OpenDir(a.dir, storage.DirOptions{}))
	d := openDB(t, "wrapped", Options{Storage: &storage.Storage{KV: wrapped{s.KV}, Blobs: s.Blobs}, Limits: tiny})
	d.insert(m, 30, 40)
	for _, readOnly := range []bool{false, true} {
		refused(t, errOf(Open(a.dir, Options{ReadOnly: readOnly, LockTimeout: time.Millisecond})), ErrLocked, "alone")
	}
	ok(t, errors.Join(d.Compact(ctx), d.Close()))
	a.open()
	a.holds(m)
	a.sound()
}

func TestAnOldReaderKeepsNothingThatCameAfterIt(t *testing.T) {
	a, b := openTwice(t, tiny)
	m := populate(a, 8)
	old, _ := b.read()
	for round := range 20 {
		passing, first := maps.Clone(m), 100+10*round
		a.insert(passing, first, first+4)
		b.holds(passing)
		a.write(func(tx *Tx, table *Table) error { return passing.delete(tx, table, int64(first), int64(first+4)) })
	}
	named := len(must(a.BlobNames()))
	eventually(t, func() bool { return b.KnownBlobs() <= 2*named })
	ok(t, m.verify(old))
}

func TestBlobsGoAfterTheirWriterAndTheirReaderHaveLeft(t *testing.T) {
	server, writer := openTwice(t, tiny)
	populate(writer, 20)
	reader, _ := openDB(t, server.dir, Options{ReadOnly: true}).read()
	writer.write(func(tx *Tx, table *Table) error { return tx.Truncate(table, true) })
	ok(t, server.Compact(ctx))
	ok(t, writer.Close())
	equal(t, server.blobsOnDisk() > 0, true)
	reader.Rollback()
	eventually(t, func() bool { return server.blobsOnDisk() == 0 })
}

// slowToReturn runs after once, when a commit is stored and its engine does not know yet.
type slowToReturn struct {
	storage.SharedKV
	after func()
}

func (s *slowToReturn) Commit(base uint64, writes iter.Seq[storage.Write], retires bool) (uint64, error) {
	number, err := s.SharedKV.Commit(base, writes, retires)
	if after := s.after; after != nil {
		s.after = nil
		after()
	}
	return number, err
}

func TestATableStaysItsCreatorsWhenTheCommitIsOvertakenAtOnce(t *testing.T) {
	other := openDB(t, t.TempDir(), Options{})
	s := must(storage.OpenSharedDir(other.dir, storage.DirOptions{}))
	slow := &slowToReturn{SharedKV: s.KV.(storage.SharedKV)}
	d := openDB(t, other.dir, Options{Storage: &storage.Storage{KV: slow, Blobs: s.Blobs}})
	m, table := model{}, must(d.DefineTable(docsDef))
	slow.after = func() {
		err := errors.Join(os.Remove(filepath.Join(d.dir, "turn")),
			other.try(func(tx *Tx, table *Table) error { return m.insert(tx, table, 1, 2) }), d.compareWith(m))
		if err != nil {
			t.Error(err)
		}
	}
	d.write(func(tx *Tx, _ *Table) error { return tx.CreateTable(table) })
	d.write(func(tx *Tx, _ *Table) error { return m.appendBatch(d, tx, table, 3, 4) })
	other.holds(m)
}
