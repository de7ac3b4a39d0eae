package source

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Text is the content of a file or of a member of an archive, uncompressed.
type Text struct {
	io.Reader
	// Scan gives the name, as File, and the way to the DTDs.
	Scan xmlscan.Options
	// Remaining estimates the bytes not yet read. Negative means unknown.
	Remaining func() int64
	// Err, if not nil, says why there is nothing to read. It names the file.
	Err error
}

// Reading is one pass over an input.
type Reading struct {
	set   *Set
	in    *Input
	visit func(Text) error

	// Consumed counts the bytes of the input read so far, and PassedOver the members of archives not taken.
	Consumed   int64
	PassedOver int
	// failure is an error of the system or the context, as against one in the content.
	failure error
}

// NewReading prepares a pass. A stream allows only one, unless it has been spooled.
func (s *Set) NewReading(in *Input) *Reading { return &Reading{set: s, in: in} }

// Failure is the error, if any, that has made the input unreadable through no fault in its content.
func (r *Reading) Failure() error { return r.failure }

// Each calls visit for each text in the input. It returns the first error of visit, or else the Failure.
func (r *Reading) Each(visit func(Text) error) error {
	r.visit = visit
	in := r.in
	c := content{name: in.Name, location: in.Path, external: in.external, size: in.Size}
	if in.Path == "" {
		c.location = in.Name
	}
	var err error
	switch {
	case in.err != nil:
		return r.refuse(in.Name, cause(in.err))
	case in.stream != nil && in.spooled == nil:
		defer in.stream.close()
		if _, err = r.set.Head(in); err != nil {
			return err
		}
		err = r.unwrap(c, &meter{Reading: r, in: in.stream})
	default:
		c.reopen = in.open
		file, done, openErr := in.open()
		if openErr != nil {
			return r.refuse(in.Name, cause(openErr))
		}
		defer done()
		m := &meter{Reading: r, in: file, at: file}
		c.size, c.at = file.Size(), m
		err = r.unwrap(c, m)
	}
	if err == nil {
		err = r.failure
	}
	return err
}

// opener gives the bytes of a file anew, and a function to call when done with them.
type opener func() (*io.SectionReader, func(), error)

func sectionOpener(at io.ReaderAt, size int64) opener {
	return func() (*io.SectionReader, func(), error) { return io.NewSectionReader(at, 0, size), func() {}, nil }
}

func (in *Input) open() (*io.SectionReader, func(), error) {
	if in.spooled != nil {
		return sectionOpener(in.spooled, in.spooled.Size())()
	}
	f, err := os.Open(in.Path)
	if err != nil {
		return nil, nil, err
	}
	info, err := f.Stat()
	if err != nil {
		f.Close()
		return nil, nil, err
	}
	return io.NewSectionReader(f, 0, info.Size()), func() { f.Close() }, nil
}

func (r *Reading) refuse(name string, err error) error {
	if r.failure != nil {
		return r.failure
	}
	return r.visit(Text{Scan: xmlscan.Options{File: name}, Err: fmt.Errorf("%s: %w", name, err)})
}

// meter reads the input itself.
type meter struct {
	*Reading
	in io.Reader
	at io.ReaderAt
}

func (m *meter) Read(p []byte) (int, error) {
	if err := m.set.ctx.Err(); err != nil {
		return m.note(0, err)
	}
	return m.note(m.in.Read(p))
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	if err := m.set.ctx.Err(); err != nil {
		return m.note(0, err)
	}
	return m.note(m.at.ReadAt(p, offset))
}

func (m *meter) note(n int, err error) (int, error) {
	m.Consumed += int64(n)
	if err != nil && err != io.EOF && m.failure == nil {
		m.failure = fmt.Errorf("%s: %w", m.Reading.in.Name, cause(err))
	}
	return n, err
}

// content is bytes of a kind not yet known.
type content struct {
	name, location string
	external       *xmlscan.External
	size           int64       // negative if unknown
	at             io.ReaderAt // the same bytes, if they can be read in any order
	reopen         opener      // the same bytes or their compressed form, if they can be read again
	depth          int         // of archives around it
}

// counter counts what is read through it.
type counter struct {
	io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n += int64(n)
	return n, err
}

func (r *Reading) unwrap(c content, in io.Reader) error {
	raw := &counter{Reader: in}
	plain, err := uncompress(raw)
	if err != nil {
		return r.refuse(c.name, err)
	}
	defer plain.close()
	if plain.format == zipFormat || plain.format == tarFormat {
		return r.archive(c, plain)
	}
	read := &counter{Reader: plain}
	remaining := func() int64 {
		switch {
		case c.size < 0:
			return -1
		case !plain.compressed:
			return c.size - read.n
		}
		// The ratio so far may not hold, and too high a guess refuses a document that would fit.
		return int64(float64(c.size-raw.n) * float64(read.n) / float64(raw.n) / 2)
	}
	return r.visit(Text{Reader: read, Scan: xmlscan.Options{File: c.name, Location: c.location, External: c.external}, Remaining: remaining})
}

const maxArchiveDepth = 4

func (r *Reading) archive(c content, plain *uncompressed) error {
	if c.depth >= maxArchiveDepth {
		return r.refuse(c.name, fmt.Errorf("archives are nested deeper than the limit of %d", maxArchiveDepth))
	}
	var in io.Reader = plain
	if c.reopen == nil || plain.format == zipFormat && plain.compressed {
		// A zip file is read from its end, and a DTD may lie anywhere in either kind.
		spooled, err := r.set.spool(plain)
		if e, ok := errors.AsType[*spoolError](err); ok {
			return e
		}
		if err != nil {
			return r.refuse(c.name, err)
		}
		in, c.at, c.size, c.reopen = spooled, spooled, spooled.Size(), sectionOpener(spooled, spooled.Size())
	}
	external := r.set.external(&archiveTree{ctx: r.set.ctx, name: c.name, open: c.reopen})
	var stopped error
	err := eachMember(plain.format, in, c.at, c.size, func(m member) bool {
		name := c.name + "/" + validName(m.name)
		if !m.regular || !r.set.takes(m.name) {
			r.PassedOver++
			return true
		}
		body, err := m.open()
		if err != nil {
			stopped = r.refuse(name, err)
		} else {
			stopped = r.unwrap(content{name: name, location: c.name + "/" + m.name, external: external, size: m.size, depth: c.depth + 1}, body)
		}
		return stopped == nil && r.failure == nil
	})
	if err != nil {
		return r.refuse(c.name, err)
	}
	return stopped
}
