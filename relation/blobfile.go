package relation

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/storage"
)

const (
	blobMagic      = "XDBB"
	blobVersion    = 1
	blobHeaderSize = 16
	packSuffix     = ".pack"
	segmentSuffix  = ".seg"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// digest is the size and checksum of what was written to it.
type digest struct {
	size int64
	sum  uint32
}

func (d *digest) Write(p []byte) (int, error) {
	d.size += int64(len(p))
	d.sum = crc32.Update(d.sum, castagnoli, p)
	return len(p), nil
}

// blobFile is a pack or a segment. As a Blob, it is the bytes after the header.
type blobFile struct {
	engine *Engine
	id     uint64
	suffix string
	digest
	// committed says that a durable commit has named it, so other engines may be reading it. Engine.mu guards both.
	committed, retired bool

	opening sync.Mutex
	blob    storage.Blob
	isOpen  atomic.Bool
	reader  atomic.Pointer[blobReader]
}

// blobReader is what a plug-in made of a blob.
type blobReader struct {
	pack    Pack
	segment Segment
	// index is what opened the segment.
	index *openedIndex
}

func (f *blobFile) name() string { return strconv.FormatUint(f.id, 10) + f.suffix }

func parseBlobName(name string) (id uint64, ok bool) {
	number, suffix, _ := strings.Cut(name, ".")
	id, err := strconv.ParseUint(number, 10, 63)
	return id, err == nil && ("."+suffix == packSuffix || "."+suffix == segmentSuffix)
}

func (f *blobFile) header() []byte {
	header := binary.LittleEndian.AppendUint32([]byte(blobMagic), blobVersion)
	header = binary.LittleEndian.AppendUint32(header, uint32(f.id))
	return binary.LittleEndian.AppendUint32(header, crc32.Checksum(header, castagnoli))
}

func (f *blobFile) Name() string { return "blob " + f.name() }
func (f *blobFile) Size() int64  { return f.size }

func (f *blobFile) Range(offset int64, length int) ([]byte, error) {
	if offset < 0 || length < 0 || offset > f.size || int64(length) > f.size-offset {
		return nil, damagef("%s has no %d bytes at offset %d", f.Name(), length, offset)
	}
	return f.blob.Range(blobHeaderSize+offset, length)
}

// openLocked makes Range usable.
func (f *blobFile) openLocked() error {
	if f.blob != nil {
		return nil
	}
	e := f.engine
	return e.withStorage(func() error {
		blob, err := e.store.Blobs.Open(f.name())
		if errors.Is(err, storage.ErrNotFound) {
			return damagef("%s is missing", f.Name())
		}
		if err != nil {
			return err
		}
		if err := f.checkHeader(blob); err != nil {
			blob.Close()
			return err
		}
		f.blob = blob
		f.isOpen.Store(true)
		return nil
	})
}

func (f *blobFile) close() {
	if f.isOpen.Swap(false) {
		f.blob.Close()
	}
}

func (f *blobFile) checkHeader(blob storage.Blob) error {
	if blob.Size() >= blobHeaderSize {
		header, err := blob.Range(0, blobHeaderSize)
		if err != nil {
			return err
		}
		intact := crc32.Checksum(header[:12], castagnoli) == binary.LittleEndian.Uint32(header[12:])
		if version := binary.LittleEndian.Uint32(header[4:]); intact && version > blobVersion {
			return newerFormat(f.Name(), uint64(version), blobVersion)
		}
		if !bytes.Equal(header, f.header()) {
			return damagef("%s has a bad header", f.Name())
		}
	}
	if blob.Size() != blobHeaderSize+f.size {
		return damagef("%s has %d bytes, but had %d when it was written", f.Name(), blob.Size(), blobHeaderSize+f.size)
	}
	return nil
}

// read has the plug-in open the blob: a pack once, and a segment once for each index that follows the last.
func (f *blobFile) read(index *openedIndex, open func(*blobReader) error) (*blobReader, error) {
	if r := f.reader.Load(); r != nil && r.index == index {
		return r, nil
	}
	f.opening.Lock()
	defer f.opening.Unlock()
	r := f.reader.Load()
	if r == nil || r.index != index {
		if err := f.openLocked(); err != nil {
			return nil, err
		}
		r = &blobReader{index: index}
		if err := open(r); err != nil {
			return nil, f.blame(err)
		}
		f.reader.Store(r)
	}
	return r, nil
}

// blame makes a plug-in's failure to read the blob name it, and count as damage unless it is known to be something else.
func (f *blobFile) blame(err error) error {
	if err == nil {
		return nil
	}
	if !strings.Contains(err.Error(), f.Name()) {
		err = fmt.Errorf("%s: %w", f.Name(), err)
	}
	var pathError *fs.PathError
	if errors.Is(err, ErrCorrupt) || errors.Is(err, ErrNewerFormat) || errors.As(err, &pathError) {
		return err
	}
	return fmt.Errorf("%w: %w", ErrCorrupt, err)
}

// copyTo writes the bytes after the header to w, and checks them against the checksum.
func (f *blobFile) copyTo(ctx context.Context, w io.Writer) error {
	f.opening.Lock()
	err := f.openLocked()
	f.opening.Unlock()
	if err != nil {
		return err
	}
	var found digest
	for found.size < f.size {
		data, err := f.Range(found.size, int(min(f.size-found.size, 1<<20)))
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		found.Write(data)
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	if found != f.digest {
		return damagef("%s fails its checksum", f.Name())
	}
	return nil
}

// remove is for a blob that no transaction has ever had.
func (f *blobFile) remove() {
	e := f.engine
	e.mu.Lock()
	delete(e.leases.files, f.id)
	e.mu.Unlock()
	e.discard([]*blobFile{f})
}

func removeFiles(files []*blobFile) {
	for _, f := range files {
		f.remove()
	}
}

// blobWriter writes a new blob. It remembers a failure, in case the plug-in that writes to it does not.
type blobWriter struct {
	file   *blobFile
	target storage.BlobWriter
	err    error
}

func (e *Engine) createBlob(suffix string) (*blobWriter, error) {
	e.mu.Lock()
	w := &blobWriter{file: &blobFile{engine: e, id: e.newID(), suffix: suffix}}
	e.leases.files[w.file.id] = w.file
	e.mu.Unlock()
	err := e.withStorage(func() (err error) {
		w.target, err = e.store.Blobs.Create(w.file.name())
		return err
	})
	if err != nil {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.leases.files, w.file.id)
		return nil, err
	}
	if _, err := w.Write(w.file.header()); err != nil {
		w.abort()
		return nil, err
	}
	w.file.digest = digest{}
	return w, nil
}

func (w *blobWriter) Write(p []byte) (n int, err error) {
	if w.err != nil {
		return 0, w.err
	}
	if n, w.err = w.target.Write(p); w.err == nil && n < len(p) {
		w.err = io.ErrShortWrite
	}
	w.file.Write(p[:n])
	return n, w.err
}

// finish makes the blob durable if the plug-in's last step, whose error is given, succeeded. Else it removes it.
func (w *blobWriter) finish(err error) (*blobFile, error) {
	if err == nil {
		err = w.err
	}
	if err != nil {
		w.abort()
		return nil, err
	}
	if err := w.target.Finish(); err != nil {
		w.file.remove()
		return nil, err
	}
	return w.file, nil
}

func (w *blobWriter) abort() {
	w.target.Abort()
	w.file.remove()
}
