package runs

import (
	"bytes"
	"errors"
	"hash/crc32"
	"io/fs"
	"path/filepath"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// Run is an open run. It is safe to share between goroutines.
type Run struct {
	Info
	file  *fsys.File
	top   block
	users atomic.Int64
}

// Open reads the root. The caller is the run's one user.
func Open(dir string, info Info) (*Run, error) {
	path := filepath.Join(dir, filepath.Base(info.Name))
	file, err := fsys.OpenFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, damage.Errorf("%s is missing", path)
	} else if err != nil {
		return nil, err
	}
	r := &Run{Info: info, file: file}
	if file.Size() != info.Size {
		err = damage.Errorf("%s has %d bytes, but had %d when it was written", path, file.Size(), info.Size)
	} else {
		r.top, err = r.block(info.root)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return r.Retain(), nil
}

// Retain adds a user.
func (r *Run) Retain() *Run {
	r.users.Add(1)
	return r
}

// Release closes the run when it has no user left.
func (r *Run) Release() {
	if r.users.Add(-1) == 0 {
		r.file.Close()
	}
}

func (r *Run) block(link []byte) (block, error) {
	if len(link) != linkSize {
		return block{}, damage.Errorf("%s has a malformed link", r.file.Path())
	}
	offset, headSize, valuesSize := int64(le.Uint64(link)), int(le.Uint16(link[8:])), int(le.Uint32(link[10:]))
	data, err := r.file.Range(offset, headSize+valuesSize)
	if err != nil {
		return block{}, err
	}
	if headSize < 2 || len(data) < headSize || crc32.Checksum(data[:headSize], castagnoli) != le.Uint32(link[14:]) {
		return block{}, damage.Errorf("%s: the block at byte %d fails its checksum", r.file.Path(), offset)
	}
	b := block{data[:headSize], data[headSize:], int(le.Uint16(data))}
	// The head does not say where the values end. Where the last one begins, it does.
	if b.count > 1 && int(le.Uint16(b.head[4*b.count-4:])) > valuesSize || b.count > 0 && le.Uint16(b.head[4*b.count:]) != uint16(valuesSize) {
		return block{}, damage.Errorf("%s: the link to the block at byte %d has a wrong size", r.file.Path(), offset)
	}
	return b, nil
}

// Check reads every block.
func (r *Run) Check() error {
	if header, err := r.file.Range(0, len(fileHeader())); err != nil {
		return err
	} else if !bytes.Equal(header, fileHeader()) {
		return damage.Errorf("%s has a bad header", r.file.Path())
	}
	c := &runCursor{run: r}
	e, err := c.seek(nil)
	for e.Key != nil {
		e, err = c.step(1)
	}
	return err
}

// runCursor is a source on a run.
type runCursor struct {
	run *Run
	// path leads from the root to the present entry. It stays from seek to seek, as keys mostly come in order.
	path []position
}

type position struct {
	block
	place int
	// after is the last key before the block, or nil.
	after []byte
}

func (p *position) covers(key []byte) bool {
	return bytes.Compare(key, p.key(p.count-1)) <= 0 && (p.after == nil || bytes.Compare(key, p.after) > 0)
}

// locate goes to the leaf where key belongs, and to the place where it is or would be.
func (c *runCursor) locate(key []byte) error {
	if c.path == nil {
		c.path = append(make([]position, 0, c.run.height), position{block: c.run.top})
	}
	for len(c.path) > 1 && !c.path[len(c.path)-1].covers(key) {
		c.path = c.path[:len(c.path)-1]
	}
	for {
		p := &c.path[len(c.path)-1]
		if p.place = p.search(key); len(c.path) == c.run.height || p.place == p.count {
			return nil
		}
		if err := c.descend(); err != nil {
			return err
		}
	}
}

func (c *runCursor) descend() error {
	p := &c.path[len(c.path)-1]
	child, err := c.run.block(p.value(p.place))
	if err != nil {
		return err
	}
	after := p.after
	if p.place > 0 {
		after = p.key(p.place - 1)
	}
	c.path = append(c.path, position{block: child, after: after})
	return nil
}

func (c *runCursor) seek(key []byte) (Entry, error) {
	if err := c.locate(key); err != nil {
		return Entry{}, err
	}
	return c.step(0)
}

func (c *runCursor) seekBefore(key []byte) (Entry, error) {
	if err := c.locate(key); err != nil {
		return Entry{}, err
	}
	return c.step(-1)
}

func (c *runCursor) step(by int) (Entry, error) {
	level := len(c.path) - 1
	for level >= 0 && uint(c.path[level].place+by) >= uint(c.path[level].count) {
		level--
	}
	if level < 0 {
		return Entry{}, nil
	}
	c.path = c.path[:level+1]
	p := &c.path[level]
	p.place += by
	for len(c.path) < c.run.height {
		if err := c.descend(); err != nil {
			return Entry{}, err
		}
		if p = &c.path[len(c.path)-1]; by < 0 {
			p.place = p.count - 1
		}
	}
	return Entry{p.key(p.place), p.value(p.place)}, nil
}
