// Package shell is the prompt of xmldb shell: it reads statements and dot commands, runs them, and prints their results.
package shell

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// Shell is one sitting. Fill in its fields, and call either Script or Interact, which close the Database.
type Shell struct {
	Database Database
	Printer  format.Printer
	Timer    bool
	// Out takes the results, and Width gives its present width, which is 0 unless it is a terminal.
	Out   io.Writer
	Width func() int
	// ReaderGone reports whether an error says that nobody reads Out any more. A script then goes on, for its writes.
	ReaderGone func(error) bool
	// Tell prints a line that is no result.
	Tell func(format string, args ...any)
	// Summary says in a few words what a statement did. Its time is 0 if that is not wanted.
	Summary func(rows Rows, printed format.Printed, took time.Duration) string
	// ImportFlags are those of .import, for completion.
	ImportFlags []string

	pending sqltext.Buffer
	// firstLine is the number of lines of a script ahead of those pending.
	firstLine   int
	interactive bool
	catalog     catalog
}

// errQuit is how a command ends the shell.
var errQuit = errors.New("quit")

// Script runs what it reads, without prompts, and stops at the first error.
func (s *Shell) Script(ctx context.Context, in io.Reader) (err error) {
	defer func() { err = errors.Join(err, s.Database.close()) }()
	// Editors and shells on Windows write a byte-order mark, and some UTF-16.
	lines := bufio.NewReaderSize(transform.NewReader(in, unicode.BOMOverride(transform.Nop)), 64<<10)
	for number := 1; err == nil; number++ {
		var line string
		if line, err = nextLine(ctx, lines); err == io.EOF {
			err = s.runPending(ctx)
			break
		} else if err != nil {
			return err
		}
		if !s.pending.Waiting() {
			s.firstLine = number - 1
		}
		if s.isCommand(line) {
			if err = s.command(ctx, line); err != nil && s.ReaderGone(err) {
				err = nil
			} else if err != nil && err != errQuit {
				err = fmt.Errorf("line %d: %w", number, err)
			}
		} else if s.pending.Add(line); !s.pending.Waiting() {
			err = s.runPending(ctx)
		}
	}
	switch {
	case err != nil && err != errQuit:
		return err
	case s.Database.inTransaction():
		return errors.New("the transaction was rolled back, because the input ends without COMMIT")
	}
	return nil
}

// nextLine stops waiting when ctx ends.
func nextLine(ctx context.Context, lines *bufio.Reader) (string, error) {
	if ahead, _ := lines.Peek(lines.Buffered()); slices.Contains(ahead, '\n') {
		return readLine(lines)
	}
	typed := later(func() (string, error) { return readLine(lines) })
	select {
	case l := <-typed:
		return l.text, l.err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func readLine(r *bufio.Reader) (string, error) {
	line, err := r.ReadString('\n')
	if err == io.EOF && line != "" {
		err = nil
	}
	return strings.TrimSuffix(line, "\n"), err
}

type typedLine struct {
	text string
	err  error
}

// later makes a read one that can be given up.
func later(read func() (string, error)) <-chan typedLine {
	typed := make(chan typedLine, 1)
	go func() {
		text, err := read()
		typed <- typedLine{text, err}
	}()
	return typed
}

// runPending runs the statements that have been gathered, up to the first that fails.
func (s *Shell) runPending(ctx context.Context) error {
	for st := range sqltext.Statements(s.pending.Take()) {
		s.catalog.forget(st.Text)
		if st.Line += s.firstLine; s.interactive {
			st.Line, st.Column = 1, 1
		}
		start := time.Now()
		err := s.Database.run(ctx, st.Text, func(rows Rows) error { return s.print(rows, start) })
		if err == nil || !s.interactive && s.ReaderGone(err) {
			continue
		}
		if placed := st.Locate(err); placed != err || s.interactive {
			return placed
		}
		return fmt.Errorf("line %d: %w", st.Line, err)
	}
	return nil
}

func (s *Shell) print(rows Rows, start time.Time) error {
	s.Printer.Width = s.Width()
	printed, err := s.Printer.Print(s.Out, rows)
	var took time.Duration
	if s.Timer {
		took = max(1, time.Since(start))
	}
	for _, warning := range rows.Result().Warnings {
		s.Tell("warning: %s", warning)
	}
	if err == nil && (s.Timer || s.interactive) {
		summary := s.Summary(rows, printed, took)
		if printed.Cut {
			summary += "; values that end in … are cut short, and whole after .mode raw"
		}
		s.Tell("%s", summary)
	}
	return err
}
