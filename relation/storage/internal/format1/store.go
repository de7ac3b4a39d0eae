// Package format1 reads the key-value store of format 1. Nothing writes that format any more, and nothing else knows it.
//
// The store is the file store.N with the highest N in the database's directory; store.new is one that was never finished.
// A program that writes format 1 keeps an exclusive lock on the directory's marker, and one that reads it a shared lock.
// Blobs, keys and values are the same as in format 2.
package format1

import (
	"bytes"
	"context"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// Files picks the files of format 1 from the names in a directory. live is empty if none of them is a store.
func Files(names []string) (all []string, live string) {
	highest := 0
	for _, name := range names {
		suffix, ours := strings.CutPrefix(name, "store.")
		n, err := strconv.Atoi(suffix)
		if ours && (err == nil || suffix == "new") {
			if all = append(all, name); n > highest {
				highest, live = n, name
			}
		}
	}
	return all, live
}

// Store is an open store file, which nobody may be writing.
type Store struct{ tree *tree }

// Open reads the record of the last commit.
func Open(dir, name string) (*Store, error) {
	file, err := fsys.OpenFile(filepath.Join(dir, name))
	if err != nil {
		return nil, err
	}
	t, err := readTree(file)
	if err != nil {
		file.Close()
		return nil, err
	}
	return &Store{t}, nil
}

// Cursor returns a cursor that stands nowhere yet.
func (s *Store) Cursor() *Cursor { return &Cursor{tree: s.tree, path: make([]step, 0, 4)} }

// Check names any damage to the pages.
func (s *Store) Check() error { return s.tree.check() }

// Size is that of the file.
func (s *Store) Size() int64 { return s.tree.file.Size() }

// Close ends the use of all bytes that were read.
func (s *Store) Close() error { return s.tree.file.Close() }

// Copy gives add every entry in order, if the pages are sound. progress is told how many of the bytes in use are done.
func (s *Store) Copy(ctx context.Context, add func(key, value []byte) error, progress func(done, total int64)) error {
	if err := s.Check(); err != nil {
		return err
	}
	total := int64(s.tree.pages)*pageSize - int64(len(s.tree.free)/8)*pageSize
	var done int64
	var leaf uint64
	var last []byte
	c := s.Cursor()
	key, value, err := c.Seek(nil)
	for ; key != nil; key, value, err = c.Next() {
		if page := &c.path[len(c.path)-1].page; page.id != leaf {
			if err := ctx.Err(); err != nil {
				return err
			}
			progress(done, total)
			leaf, done = page.id, done+int64(len(page.data))
		}
		if len(value) == 0 || bytes.Compare(key, last) <= 0 {
			return damage.Errorf("%s: page %d has a malformed entry", s.tree.file.Path(), leaf)
		}
		if err := add(key, value); err != nil {
			return err
		}
		last = key
	}
	if err == nil {
		progress(total, total)
	}
	return err
}
