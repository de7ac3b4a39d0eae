package source

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
)

// spoolError is a failure to write a temporary file.
type spoolError struct{ error }

func (e *spoolError) Error() string {
	return "cannot keep a temporary copy of the input: " + e.error.Error()
}

type spoolWriter struct{ f *os.File }

func (w spoolWriter) Write(p []byte) (int, error) {
	n, err := w.f.Write(p)
	if err != nil {
		return n, &spoolError{err}
	}
	return n, nil
}

const spoolInMemory = 8 << 20

// spool copies in to where it can be read in any order, until the Set is closed.
func (s *Set) spool(in io.Reader) (*io.SectionReader, error) {
	head, err := io.ReadAll(io.LimitReader(in, spoolInMemory))
	if err != nil || len(head) < spoolInMemory {
		return io.NewSectionReader(bytes.NewReader(head), 0, int64(len(head))), err
	}
	f, err := os.CreateTemp("", "xmldb-import-")
	if err != nil {
		return nil, &spoolError{err}
	}
	os.Remove(f.Name()) // where the system allows this, not even a killed process leaves the file behind
	s.mu.Lock()
	s.temporary = append(s.temporary, f)
	s.mu.Unlock()
	size, err := io.Copy(spoolWriter{f}, io.MultiReader(bytes.NewReader(head), in))
	return io.NewSectionReader(f, 0, size), err
}

// Spool makes a stream readable more than once.
func (s *Set) Spool(in *Input) error {
	defer in.stream.close()
	_, err := s.Head(in)
	if err == nil {
		in.spooled, err = s.spool(in.stream)
	}
	return err
}

// IsStream reports whether the input is a pipe or the like, which has no size or time to know it by.
func (in *Input) IsStream() bool { return in.stream != nil }

const streamHead = 256 << 10

// Head returns the first bytes of a stream, which stay to be read.
func (s *Set) Head(in *Input) ([]byte, error) {
	st := in.stream
	if st.ctx == nil {
		st.ctx = s.ctx
		head, err := io.ReadAll(io.LimitReader(st, streamHead))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.Name, cause(err))
		}
		st.head, st.pending = head, append(head[:len(head):len(head)], st.pending...)
	}
	return st.head, nil
}

// stream reads from a pipe on another goroutine, so that a cancelled import does not wait for its writer.
type stream struct {
	ctx     context.Context
	in      io.Reader
	path    string // opened at the first read, if in is nil
	file    *os.File
	head    []byte
	buf     []byte
	pending []byte
	err     error
}

func (s *stream) Read(p []byte) (int, error) {
	for len(s.pending) == 0 {
		if s.err != nil {
			return 0, s.err
		}
		s.fill()
	}
	n := copy(p, s.pending)
	s.pending = s.pending[n:]
	return n, nil
}

func (s *stream) fill() {
	if s.buf == nil {
		s.buf = make([]byte, streamHead)
	}
	type result struct {
		file *os.File
		n    int
		err  error
	}
	done := make(chan result, 1)
	go func(in io.Reader, buf []byte) {
		var r result
		if in == nil {
			r.file, r.err = os.Open(s.path) // this too waits for a writer
		} else {
			r.n, r.err = in.Read(buf)
		}
		done <- r
	}(s.in, s.buf)
	select {
	case r := <-done:
		if s.pending, s.err = s.buf[:r.n], r.err; r.file != nil {
			s.file, s.in = r.file, r.file
		}
	case <-s.ctx.Done():
		s.err = s.ctx.Err()
	}
}

func (s *stream) close() {
	if s.file != nil {
		s.file.Close()
	}
}
