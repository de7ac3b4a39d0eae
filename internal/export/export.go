// Package export writes documents out, on all cores: each to a file of a folder, or all to one stream.
package export

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"runtime"
	"strings"
	"sync"

	"github.com/xmldb/xmldb/internal/dom"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/relation"
)

// Row is one row to export.
type Row struct {
	Name string
	// Text reads the document, on any goroutine. It is nil for NULL.
	Text func() (string, error)
}

// Summary counts what was written.
type Summary struct {
	// Documents were written, in so many Bytes.
	Documents, Bytes int64
	// Renamed are the documents that got a path with ~2, ~3, … because an earlier row had theirs.
	Renamed int64
	// Nulls are the rows that had no document.
	Nulls int64
}

// ToFolder writes a file for each row beneath dir, which it creates. It replaces a file that was there only if told to.
func ToFolder(rows iter.Seq[Row], dir string, overwrite bool) (s Summary, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return s, err
	}
	// A Root does not follow a link out of the folder.
	root, err := os.OpenRoot(dir)
	if err != nil {
		return s, err
	}
	defer root.Close()
	names := newNamer()
	err = inOrder(rows, &s, func(row Row, number int64) task {
		file, clashed := names.assign(row.Name, number)
		return func() (commit func() error, err error) {
			text, err := row.Text()
			if err == nil {
				err = WriteFile(root, file, overwrite, func(w io.Writer) error { return writeLine(w, text) })
			}
			size := int64(len(text)) + 1
			return func() error {
				if s.Bytes += size; clashed {
					s.Renamed++
				}
				return nil
			}, err
		}
	})
	return s, err
}

func writeLine(w io.Writer, text string) error {
	_, err := io.WriteString(w, text)
	if err == nil {
		_, err = io.WriteString(w, "\n")
	}
	return err
}

// WriteFile makes a file, and the folders above it, within root. If write fails, what was there before stays.
func WriteFile(root *os.Root, name string, overwrite bool, write func(io.Writer) error) error {
	first := name
	if overwrite {
		first = path.Join(path.Dir(name), ".xmldb-"+rand.Text())
	}
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	f, err := root.OpenFile(first, flags, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		if err = root.MkdirAll(path.Dir(name), 0o777); err == nil {
			f, err = root.OpenFile(first, flags, 0o666)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s %w; export to another place, or with --overwrite", path.Join(root.Name(), name), relation.ErrExists)
	}
	if err != nil {
		return err
	}
	if err = cmp.Or(write(f), f.Close()); err == nil && overwrite {
		err = root.Rename(first, name)
	}
	if err != nil {
		root.Remove(first)
	}
	return err
}

// ToStream writes one document that holds those of all rows, in their order, under a root element. ended tells why the
// rows ended; after an error the root is left open, so that the output cannot pass for whole.
func ToStream(rows iter.Seq[Row], ended func() error, w io.Writer, root string) (s Summary, err error) {
	if !xmlscan.IsName([]byte(root)) || strings.Contains(root, ":") {
		return s, fmt.Errorf("%q cannot name the root element; give a name without a prefix, such as rows", root)
	}
	out := bufio.NewWriterSize(w, 64<<10)
	line := func(text string) error {
		s.Bytes += int64(len(text)) + 1
		return writeLine(out, text)
	}
	line(`<?xml version="1.0" encoding="UTF-8"?>`)
	line("<" + root + ">")
	err = inOrder(rows, &s, func(row Row, _ int64) task {
		return func() (commit func() error, err error) {
			text, err := row.Text()
			if err == nil {
				text, err = dom.Content(text)
			}
			return func() error { return line(text) }, err
		}
	})
	if err = cmp.Or(err, ended()); err != nil {
		return s, err
	}
	line("</" + root + ">")
	return s, out.Flush()
}

// task is the work on one row that any goroutine may do. commit is the rest, which is done in the order of the rows.
type task func() (commit func() error, err error)

// inOrder plans a task for each row that has a document, and runs them on all cores until one fails.
func inOrder(rows iter.Seq[Row], s *Summary, plan func(row Row, number int64) task) (err error) {
	type job struct {
		task
		name   string
		commit func() error
		err    error
		done   chan struct{}
	}
	workers := runtime.GOMAXPROCS(0)
	jobs := make(chan *job, 2*workers)
	var running sync.WaitGroup
	defer running.Wait()
	defer close(jobs)
	for range workers {
		running.Go(func() {
			for j := range jobs {
				j.commit, j.err = j.task()
				close(j.done)
			}
		})
	}
	var pending []*job
	finishOldest := func() error {
		j := pending[0]
		pending[0], pending = nil, pending[1:]
		if <-j.done; j.err != nil {
			return fmt.Errorf("exporting %s: %w", j.name, j.err)
		}
		s.Documents++
		return j.commit()
	}
	var number int64
	for row := range rows {
		if number++; row.Text == nil {
			s.Nulls++
			continue
		}
		j := &job{task: plan(row, number), name: cmp.Or(row.Name, fmt.Sprint("row ", number)), done: make(chan struct{})}
		jobs <- j
		if pending = append(pending, j); len(pending) == cap(jobs) {
			if err := finishOldest(); err != nil {
				return err
			}
		}
	}
	for len(pending) > 0 && err == nil {
		err = finishOldest()
	}
	return err
}
