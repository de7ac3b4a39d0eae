package relation_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// populate leaves parts, deletions, a tail, a note and a view.
func populate(d *db, rows int) model {
	m := model{}
	d.insert(m, 1, rows/2)
	d.insert(m, rows/2+1, rows)
	d.write(func(tx *Tx, t *Table) error {
		return errors.Join(m.delete(tx, t, 2, 2), m.insert(tx, t, rows+1, rows+2),
			tx.SetNote(t, "job", []byte("half")), tx.CreateView(View{Name: "v", Query: "SELECT 1"}))
	})
	return m
}

// examine opens a damaged database. It must give right answers or errors of damage, and Check must find whatever a
// read does. It returns all that was found.
func examine(t *testing.T, d *db, m model, where string) error {
	t.Helper()
	options := d.options
	options.ReadOnly = true
	e, found := Open(d.dir, options)
	if found == nil {
		defer e.Close()
		readErr := (&db{Engine: e}).compareWith(m)
		damage, err := e.Check(ctx)
		if err != nil || readErr != nil && len(damage) == 0 {
			t.Fatalf("%s: reading gives %v, but check gives %v, %v", where, readErr, damage, err)
		}
		for _, finding := range append(damage, readErr) {
			if finding != nil && !errors.Is(finding, ErrCorrupt) {
				t.Fatalf("%s: %v", where, finding)
			}
		}
		found = errors.Join(damage...)
	}
	if found != nil && !errors.Is(found, ErrCorrupt) {
		t.Fatalf("%s: %v", where, found)
	}
	return found
}

func entriesOf(s *storage.Storage) (entries []storage.Write) {
	snapshot := must(s.KV.Snapshot())
	defer snapshot.Release()
	c := snapshot.Cursor()
	for k, v, _ := c.Seek([]byte{0}); k != nil; k, v, _ = c.Next() {
		entries = append(entries, storage.Write{Key: k, Value: v})
	}
	return entries
}

func apply(t *testing.T, s *storage.Storage, writes ...storage.Write) {
	ok(t, s.KV.Apply(slices.Values(writes)))
}

func TestFlippedByteInEveryEntry(t *testing.T) {
	d := openDocs(t, tiny)
	m, s := populate(d, 8), d.options.Storage
	ok(t, d.Close())
	var findings []error
	for _, entry := range entriesOf(s) {
		for i := range entry.Value {
			flipped := bytes.Clone(entry.Value)
			flipped[i] ^= 1 << (i % 8)
			apply(t, s, storage.Write{Key: entry.Key, Value: flipped})
			found := examine(t, d, m, fmt.Sprintf("byte %d under %x", i, entry.Key))
			refused(t, found, ErrCorrupt)
			findings = append(findings, found)
		}
		apply(t, s, entry)
	}
	refused(t, errors.Join(findings...), nil, "row 3 of table docs fails", "an entry of index by_name of table docs", `note "job"`,
		"column doc of row 9 of table docs", "the state of index doc_words", "of column tags of table docs", `view "v"`, "counters of table docs")
}

func TestCheckFindsWhatChecksumsCannot(t *testing.T) {
	d := openDocs(t, tiny)
	s := d.options.Storage
	populate(d, 8)
	ok(t, d.Close())
	find := func(text string, skip int) storage.Write {
		return slices.DeleteFunc(entriesOf(s), func(e storage.Write) bool { return !strings.Contains(string(e.Key)+string(e.Value), text) })[skip]
	}
	entry, row := find("name0003", 0), find("name0003", 1)
	stray := kv.Seal([]byte{0x10, 0x7F, 'r', 0x80}, nil)
	for want, c := range map[string][2]storage.Write{
		"row 3 of table docs is missing from index by_name": {{Key: entry.Key}, entry},
		"has 8 rows, but its count says 9":                  {{Key: row.Key}, row},
		"belongs to no table":                               {stray, {Key: stray.Key}},
	} {
		apply(t, s, c[0])
		d.open()
		refused(t, errors.Join(must(d.Check(ctx))...), ErrCorrupt, want)
		ok(t, d.Close())
		apply(t, s, c[1])
	}
}

func TestCheckComparesSegmentsWithRows(t *testing.T) {
	d := openDocs(t, tiny)
	m := model{}
	d.toy.skew.Store(true)
	d.insert(m, 1, 8)
	d.toy.skew.Store(false)
	refused(t, errors.Join(must(d.Check(ctx))...), ErrCorrupt, "index doc_words", "index by_tag", "does not agree with its rows")
	ok(t, d.Reindex(ctx, "docs"))
	d.holds(m)
	d.sound()
}

func TestFlippedByteInEveryBlob(t *testing.T) {
	d, store := openFaulty(t, tiny)
	m := populate(d, 8)
	ok(t, d.Close())
	for _, name := range must(d.options.Storage.Blobs.List()) {
		for i := range must(d.options.Storage.Blobs.Open(name)).Size() {
			flip := func(data []byte) []byte {
				data[i] ^= 1 << (i % 8)
				return data
			}
			store.EditBlob(name, flip)
			refused(t, examine(t, d, m, fmt.Sprint(name, " byte ", i)), ErrCorrupt, name)
			store.EditBlob(name, flip)
		}
	}
}

// storeWithRunAndLog returns a closed database, and the two files of its store.
func storeWithRunAndLog(t *testing.T, rows int) (d *db, m model, files []string) {
	d = openDB(t, t.TempDir(), Options{Limits: Limits{TailRows: 3}})
	d.create(docsDef)
	m = populate(d, rows)
	ok(t, d.Compact(ctx))
	d.insert(m, rows+3, rows+3)
	d.write(func(tx *Tx, t *Table) error {
		return errors.Join(m.delete(tx, t, 3, 3), m.insert(tx, t, rows+4, rows+4))
	})
	ok(t, d.Close())
	files = must(filepath.Glob(filepath.Join(d.dir, "store", "*.*")))
	equal(t, len(files), 2)
	return d, m, files
}

// flipEach returns how many of the flips were damage. The others hit bytes that nothing relies on.
func flipEach(t *testing.T, d *db, m model, path string, offsets []int) (found int) {
	sound, random := must(os.ReadFile(path)), rand.New(rand.NewPCG(1, 2))
	f := must(os.OpenFile(path, os.O_WRONLY, 0))
	defer f.Close()
	for _, at := range offsets {
		must(f.WriteAt([]byte{sound[at] ^ 1<<random.IntN(8)}, int64(at)))
		if examine(t, d, m, fmt.Sprint(path, " byte ", at)) != nil {
			found++
		}
		must(f.WriteAt(sound[at:at+1], int64(at)))
	}
	return found
}

func TestFlippedBytesInTheStoreFiles(t *testing.T) {
	t.Parallel()
	d, m, files := storeWithRunAndLog(t, 200)
	total := 0
	for _, path := range files {
		// All of the log, and of the run's end, where the root lies; and enough of the rest to hit each block's head.
		size, offsets := int(must(os.Stat(path)).Size()), []int(nil)
		for at := range size {
			if strings.HasSuffix(path, ".commits") || at < 32 || at > size-200 || at%23 == 0 {
				offsets = append(offsets, at)
			}
		}
		found := flipEach(t, d, m, path, offsets)
		if total += found; found < len(offsets)*3/4 {
			t.Errorf("only %d of %d flips in %s were damage", found, len(offsets), path)
		}
	}
	if total < 500 {
		t.Errorf("only %d flips were damage", total)
	}
}

func TestTruncatedAndMissingFiles(t *testing.T) {
	d, m, files := storeWithRunAndLog(t, 8)
	log := files[slices.IndexFunc(files, func(path string) bool { return strings.HasSuffix(path, ".commits") })]
	whole := must(os.ReadFile(log))
	for size := range whole {
		ok(t, os.WriteFile(log, whole[:size], 0o666))
		refused(t, examine(t, d, m, fmt.Sprint(size, " bytes of the log")), ErrCorrupt, filepath.Base(log))
	}
	ok(t, os.WriteFile(log, whole, 0o666))
	for _, path := range append(must(filepath.Glob(filepath.Join(d.dir, "blobs", "*"))), files...) {
		sound := must(os.ReadFile(path))
		for _, size := range []int{0, 10, len(sound) / 2} {
			ok(t, os.WriteFile(path, sound[:size], 0o666))
			refused(t, examine(t, d, m, path), ErrCorrupt, filepath.Base(path))
		}
		ok(t, os.Remove(path))
		refused(t, examine(t, d, m, path), ErrCorrupt, "missing")
		ok(t, os.WriteFile(path, sound, 0o666))
	}
	ok(t, examine(t, d, m, "restored"))
}

func TestReindexMendsDamagedIndexes(t *testing.T) {
	d, store := openFaulty(t, tiny)
	m, s := populate(d, 8), d.options.Storage
	ok(t, d.Close())
	for _, name := range must(s.Blobs.List()) {
		if strings.HasSuffix(name, ".seg") {
			store.EditBlob(name, func(data []byte) []byte { return data[:5] })
		}
	}
	for _, entry := range entriesOf(s) {
		if isState := entry.Key[0] == 0x30; isState || bytes.Contains(entry.Key, []byte("name0")) {
			entry.Value = append(bytes.Clone(entry.Value), 0)
			apply(t, s, entry)
		}
	}
	d.open()
	refused(t, d.compareWith(m), ErrCorrupt)
	ok(t, d.Reindex(ctx, "docs"))
	d.reopen()
	d.holds(m)
	d.sound()
}

func TestDamagedValueCanBeDeletedAndCompactedAway(t *testing.T) {
	d, store := openFaulty(t, tiny)
	m := populate(d, 8)
	for _, name := range must(d.BlobNames()) {
		store.EditBlob(name, func(data []byte) []byte { return bytes.Replace(data, []byte("doc3"), []byte("docX"), 1) })
	}
	d.reopen()
	refused(t, d.Backup(ctx, filepath.Join(t.TempDir(), "copy")), ErrCorrupt, ".pack")
	refused(t, d.Compact(ctx), ErrCorrupt, "row 3")
	d.write(func(tx *Tx, table *Table) error { return m.delete(tx, table, 3, 3) })
	ok(t, d.Compact(ctx))
	d.holds(m)
	d.sound()
}

func TestDamagedPartListKeepsAllBlobs(t *testing.T) {
	d := openDocs(t, tiny)
	s := d.options.Storage
	populate(d, 8)
	ok(t, d.Close())
	blobs := must(s.Blobs.List())
	entries := entriesOf(s)
	part := entries[slices.IndexFunc(entries, func(e storage.Write) bool { return len(e.Key) > 3 && e.Key[0] == 0x10 && e.Key[2] == 'p' })]
	apply(t, s, storage.Write{Key: part.Key, Value: []byte("garbage")})
	d.open()
	equal(t, must(s.Blobs.List()), blobs)
	d.write(func(tx *Tx, _ *Table) error { return tx.DropTable("docs") })
	d.reopen()
	d.sound()
}

func TestNewerFormatsAreRefusedByName(t *testing.T) {
	d, store := openFaulty(t, tiny)
	m := populate(d, 8)
	for _, name := range must(d.BlobNames()) {
		store.EditBlob(name, func(data []byte) []byte {
			data[4] = 2
			binary.LittleEndian.PutUint32(data[12:], crc32.Checksum(data[:12], crc32.MakeTable(crc32.Castagnoli)))
			return data
		})
	}
	d.reopen()
	refused(t, d.compareWith(m), ErrNewerFormat, ".pack", "version 2")
	ok(t, d.Close())
	apply(t, d.options.Storage, kv.Seal([]byte{1}, []byte{3, 0}))
	refused(t, errOf(Open(d.dir, d.options)), ErrNewerFormat, "version 3")
}
