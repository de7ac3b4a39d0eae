package fsys

import (
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/blevesearch/mmap-go"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
)

// File reads a file that does not change. It keeps no descriptor, as a database can have more files than a process
// has descriptors, so the file must keep its name until Close. It is safe to share between goroutines.
type File struct {
	path string
	size int64
	// mapping is nil for a file that is read through the cache.
	mapping mmap.MMap
}

// allowance is what the process may still map. A mapping cannot be given up while its bytes may be in use, so the
// files that come too late are read instead, which is slower and always works.
type allowance struct {
	sync.Mutex
	mappings int
	bytes    int64
}

// Linux allows 65,530 mappings unless told otherwise, and Go's heap needs most of a limited address space.
var unmapped = &allowance{mappings: 16 << 10, bytes: addressRoom() / 8}

func (a *allowance) take(size int64) bool {
	a.Lock()
	defer a.Unlock()
	if a.mappings == 0 || size > a.bytes {
		return false
	}
	a.mappings, a.bytes = a.mappings-1, a.bytes-size
	return true
}

func (a *allowance) giveBack(size int64) {
	a.Lock()
	defer a.Unlock()
	a.mappings, a.bytes = a.mappings+1, a.bytes+size
}

// OpenFile maps the file if it can.
func OpenFile(path string) (*File, error) {
	f, err := Open(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	file := &File{path: path, size: info.Size()}
	if file.size > 0 && unmapped.take(file.size) {
		if file.mapping, err = mmap.MapRegion(f, int(file.size), mmap.RDONLY, 0, 0); err != nil {
			file.mapping = nil
			unmapped.giveBack(file.size)
		}
	}
	return file, nil
}

// Path is what the file was opened by.
func (f *File) Path() string { return f.path }

// Size is the number of bytes.
func (f *File) Size() int64 { return f.size }

// Range returns bytes that must not be changed, and that last until Close.
func (f *File) Range(offset int64, length int) ([]byte, error) {
	if offset < 0 || length < 0 || offset > f.size || int64(length) > f.size-offset {
		return nil, damage.Errorf("%s: %d bytes at offset %d lie outside its %d bytes", f.path, length, offset, f.size)
	}
	if f.mapping == nil {
		return blocks.read(f, offset, length)
	}
	end := offset + int64(length)
	return f.mapping[offset:end:end], nil
}

func (f *File) readAt(offset int64, length int) ([]byte, error) {
	opened, err := Open(f.path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	data := make([]byte, length)
	if _, err := opened.ReadAt(data, offset); err == io.EOF {
		return nil, damage.Errorf("%s has been cut short", f.path)
	} else if err != nil {
		return nil, err
	}
	return data, nil
}

// Close must be called once, when none of the bytes are in use.
func (f *File) Close() error {
	if f.mapping == nil {
		return nil
	}
	defer unmapped.giveBack(f.size)
	if err := f.mapping.Unmap(); err != nil {
		return fmt.Errorf("unmapping %s: %w", f.path, err)
	}
	return nil
}
