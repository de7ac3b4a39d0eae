package storage

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// fileBlobs keeps each blob as a file in one directory.
type fileBlobs struct{ dir string }

func (b fileBlobs) List() ([]string, error) { return fsys.List(b.dir) }

func (b fileBlobs) Create(name string) (BlobWriter, error) {
	create := func() (*os.File, error) {
		return fsys.Open(filepath.Join(b.dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	}
	f, err := create()
	// Archivers and version control drop empty directories.
	if errors.Is(err, fs.ErrNotExist) && !errors.Is(fsys.Mkdir(b.dir), fs.ErrNotExist) && fsys.SyncDir(filepath.Dir(b.dir)) == nil {
		f, err = create()
	}
	if err != nil {
		return nil, err
	}
	return &fileWriter{Writer: bufio.NewWriterSize(f, 128<<10), file: f, dir: b.dir}, nil
}

func (b fileBlobs) Remove(name string) error {
	if err := os.Remove(filepath.Join(b.dir, name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (b fileBlobs) Open(name string) (Blob, error) {
	f, err := fsys.OpenFile(filepath.Join(b.dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("blob %s: %w", name, ErrNotFound)
	} else if err != nil {
		return nil, err
	}
	return f, nil
}

type fileWriter struct {
	*bufio.Writer
	file *os.File
	dir  string
}

func (w *fileWriter) Abort() { w.file.Close() }

func (w *fileWriter) Finish() error {
	err := w.Flush()
	if err == nil {
		err = w.file.Sync()
	}
	if err := errors.Join(err, w.file.Close()); err != nil {
		return err
	}
	return fsys.SyncDir(w.dir)
}
