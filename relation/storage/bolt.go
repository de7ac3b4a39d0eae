package storage

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"sync"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

var bucketName = []byte("xmldb")

// boltKV is the KV in a directory. Compaction writes the next generation of its file, so that readers can stay on
// the one before.
type boltKV struct {
	dir        string
	marker     *os.File
	readOnly   bool
	generation int

	mu      sync.Mutex
	current *boltSnapshot
	// replaced are the earlier generations, which snapshots may still hold open.
	replaced []*storeFile
}

func (kv *boltKV) open() error {
	file, err := openStoreFile(storePath(kv.dir, kv.generation), kv.readOnly)
	if err != nil {
		return err
	}
	if err := kv.advance(file); err != nil {
		file.close()
		return err
	}
	return nil
}

// advance makes the last commit of file the one that snapshots show.
func (kv *boltKV) advance(file *storeFile) error {
	next, err := file.snapshot()
	if err != nil {
		return err
	}
	kv.mu.Lock()
	previous := kv.current
	kv.current = next
	kv.mu.Unlock()
	if previous != nil {
		previous.Release()
	}
	return nil
}

func (kv *boltKV) acquire() (*boltSnapshot, error) {
	kv.mu.Lock()
	defer kv.mu.Unlock()
	if kv.current == nil {
		return nil, os.ErrClosed
	}
	kv.current.users.Add(1)
	return kv.current, nil
}

func (kv *boltKV) Snapshot() (Snapshot, error) {
	s, err := kv.acquire()
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (kv *boltKV) Size() (int64, error) {
	s, err := kv.acquire()
	if err != nil {
		return 0, err
	}
	defer s.Release()
	if mapsGrowFiles {
		return int64(len(s.tree.data)), nil
	}
	info, err := os.Stat(s.file.path)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (kv *boltKV) Check() error {
	s, err := kv.acquire()
	if err != nil {
		return err
	}
	defer s.Release()
	return s.tree.check()
}

func (kv *boltKV) Apply(writes iter.Seq[Write]) error {
	before, err := kv.acquire()
	if err != nil {
		return fmt.Errorf("%w; %w", err, ErrNotApplied)
	}
	defer before.Release()
	file := before.file
	// Growing costs a sync, so the file grows in steps, but ones that keep a small database small.
	file.db.AllocSize = min(len(before.tree.data)/16&^(pageSize-1), 16<<20)
	err = guard(file.path, func() error {
		return file.db.Update(func(tx *bolt.Tx) error { return write(tx.Bucket(bucketName), before.tree, writes) })
	})
	if err == nil {
		return kv.advance(file)
	}
	if errors.Is(err, bolterrors.ErrMaxSizeReached) {
		err = fmt.Errorf("%s has outgrown the address space that was set aside when it was opened; reopen the database", file.path)
	}
	if m, metaErr := latestMeta(file.path, file.mapping); metaErr == nil && m == before.meta {
		return fmt.Errorf("%w; %w", err, ErrNotApplied)
	}
	return err
}

func write(bucket *bolt.Bucket, before *tree, writes iter.Seq[Write]) error {
	scout := scout{cursor: newTreeCursor(before)}
	count := 0
	for w := range writes {
		count++
		err := scout.visit(w)
		switch {
		case err != nil:
		case w.End != nil:
			err = deleteRange(bucket, w.Key, w.End)
		case w.Value == nil:
			err = bucket.Delete(w.Key)
		default:
			err = bucket.Put(w.Key, w.Value)
		}
		if err != nil {
			return err
		}
	}
	// Long runs of keys fill their pages. Scattered keys need room left, or each would split a page.
	bucket.FillPercent = 0.75
	if count >= 32*scout.leaves {
		bucket.FillPercent = 1
	}
	return nil
}

// scout checks the pages of each write ahead of bbolt, which would rewrite a damaged page as a sound one with
// entries missing.
type scout struct {
	cursor *treeCursor
	// leaves counts the changes of leaf, and lastLeaf is the present one.
	leaves   int
	lastLeaf uint64
}

func (s *scout) visit(w Write) error {
	c := s.cursor
	if w.End != nil {
		k, _, err := c.Seek(w.Key)
		for k != nil && bytes.Compare(k, w.End) < 0 {
			k, _, err = c.Next()
		}
		return err
	}
	if err := c.locate(w.Key); err != nil {
		return err
	}
	leaf := &c.path[len(c.path)-1].page
	if leaf.id == s.lastLeaf {
		return nil
	}
	s.leaves, s.lastLeaf = s.leaves+1, leaf.id
	_, err := c.tree.checkLeaf(leaf, nil)
	return err
}

// deleteRange works from the end, where removing an entry from a page moves no others.
func deleteRange(bucket *bolt.Bucket, start, end []byte) error {
	var keys [][]byte
	c := bucket.Cursor()
	for k, _ := c.Seek(start); k != nil && bytes.Compare(k, end) < 0; k, _ = c.Next() {
		keys = append(keys, k)
	}
	for i := len(keys) - 1; i >= 0; i-- {
		if err := bucket.Delete(keys[i]); err != nil {
			return err
		}
	}
	return nil
}

func (kv *boltKV) Compact() error {
	old, err := kv.acquire()
	if err != nil {
		return fmt.Errorf("%w; %w", err, ErrNotApplied)
	}
	defer old.Release()
	if err := writeDraft(kv.dir, old.Cursor()); err != nil {
		return fmt.Errorf("%w; %w", err, ErrNotApplied)
	}
	kv.generation++
	if err := publishDraft(kv.dir, kv.generation); err != nil {
		return err
	}
	if err := kv.open(); err != nil {
		return err
	}
	old.file.retire()
	kv.replaced = append(kv.replaced, old.file)
	return nil
}

// writeDraft makes a store file with the entries of source, which may be nil, on full pages.
func writeDraft(dir string, source Cursor) (err error) {
	path := filepath.Join(dir, draftName)
	os.Remove(path)
	db, err := bolt.Open(path, 0o666, &bolt.Options{PageSize: pageSize, NoSync: true, NoStatistics: true})
	if err != nil {
		return err
	}
	db.AllocSize = 0
	defer func() {
		if err = errors.Join(err, db.Close()); err != nil {
			os.Remove(path)
		}
	}()
	var k, v []byte
	if source != nil {
		if k, v, err = source.Seek(nil); err != nil {
			return err
		}
	}
	// bbolt keeps a whole transaction in memory, so the copy is made in several.
	copySome := func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists(bucketName)
		if err != nil {
			return err
		}
		bucket.FillPercent = 1
		for size := 0; k != nil && size < 16<<20 && err == nil; k, v, err = source.Next() {
			size += len(k) + len(v) + 64
			if err := bucket.Put(k, v); err != nil {
				return err
			}
		}
		return err
	}
	for more := true; more; more = k != nil {
		if err := db.Update(copySome); err != nil {
			return err
		}
	}
	return db.Sync()
}

func (kv *boltKV) Close() error {
	kv.mu.Lock()
	last := kv.current
	kv.current = nil
	kv.mu.Unlock()
	if last == nil {
		return nil
	}
	last.Release()
	err := last.file.close()
	for _, file := range kv.replaced {
		err = errors.Join(err, file.close())
	}
	return errors.Join(err, kv.marker.Close())
}
