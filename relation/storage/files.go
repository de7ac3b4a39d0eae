package storage

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/blevesearch/mmap-go"
)

// fileBlobs keeps each blob as a file in one directory.
type fileBlobs struct{ dir string }

func (b fileBlobs) List() ([]string, error) { return listDir(b.dir) }

func (b fileBlobs) Create(name string) (BlobWriter, error) {
	create := func() (*os.File, error) {
		return os.OpenFile(filepath.Join(b.dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	}
	f, err := create()
	// Archivers and version control drop empty directories.
	if errors.Is(err, fs.ErrNotExist) && os.Mkdir(b.dir, 0o777) == nil && syncDir(filepath.Dir(b.dir)) == nil {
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
	f, err := os.Open(filepath.Join(b.dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("blob %s: %w", name, ErrNotFound)
	}
	if err != nil {
		return nil, err
	}
	// A mapping outlives its file's descriptor, and a database can have more blobs than a process has descriptors.
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return Bytes(nil), nil
	}
	mapping, err := mmap.Map(f, mmap.RDONLY, 0)
	if err != nil {
		return nil, fmt.Errorf("mapping %s: %w", f.Name(), err)
	}
	return mappedBlob{Bytes(mapping)}, nil
}

type mappedBlob struct{ Bytes }

func (b mappedBlob) Close() error {
	mapping := mmap.MMap(b.Bytes)
	return mapping.Unmap()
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
	return syncDir(w.dir)
}
