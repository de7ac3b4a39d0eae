// Package importer turns files, archives and dumps into the rows of a table.
//
// One goroutine, the feeder, walks the input and deals it out in runs: contiguous stretches of tens of megabytes.
// Each worker parses a run into a batch, which becomes one index segment. The caller's goroutine commits the
// batches in the order of the input, each together with a note of how far every file has got. So the notes
// always agree with the rows, and the same import again goes on from where they end.
package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/xmldb/xmldb/internal/importer/source"
	"github.com/xmldb/xmldb/internal/importer/split"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

// Options are the flags of the import command, whose names the messages use.
type Options struct {
	Records    []string
	Key        string
	Deletes    []string
	Columns    []Column
	XMLOptions []relation.Option
	// Names is for the XPaths of Key and Columns.
	Names xpath.Names

	SkipErrors      bool
	Replace, Append bool
	Atomic          bool
	Versioned       bool

	Encoding         string
	DTD              string
	ExternalEntities bool
	Include          []string
	Stdin            io.Reader

	// Memory and Workers take their defaults if zero.
	Memory  int64
	Workers int

	// Completer, if not nil, is called for each worker if the table has defaults or generated columns. It returns
	// the function that computes those which are not marked in given.
	Completer func(t *relation.Table, given []bool) (func(row []relation.Value) error, error)

	// Guard, if not nil, runs each stretch of work, and may turn a panic in a plug-in into an error.
	Guard func(work func() error) error

	// These may be nil. They are called on the goroutine of Run.
	Progress func(Progress)
	Warn     func(string)
	Reject   func(Reject) error
}

// Column fills an ordinary column from an XPath, whose context is the record's element.
type Column struct {
	// Definition has no TypeName if the table's is to be taken.
	Definition relation.Column
	XPath      string
}

// Progress counts bytes as they lie in the input, compressed or not.
type Progress struct {
	// Total is negative if unknown. Done includes Skipped, the bytes that an earlier run imported.
	Total, Done, Skipped int64
	Rows                 int64
}

// Reject is a file or record that was left out.
type Reject struct {
	// Name is what the row would be called without a key.
	Name string `json:"name"`
	// Line and Column are 0 if the fault has no place.
	Line   int `json:"line,omitempty"`
	Column int `json:"column,omitempty"`
	// Message gives the file, the place and the cause.
	Message string `json:"message"`
}

// Summary counts what has been committed.
type Summary struct {
	// Rows were added. Replaced gave way to them, and Deleted were removed by key.
	Rows, Replaced, Deleted int64
	// Rejected includes what earlier runs rejected in the same input.
	Rejected int64
	// Files were read to their end, Resumed of them from where an earlier run stopped. Unchanged ones were
	// imported before. PassedOver were in a folder or archive and not taken.
	Files, Resumed, Unchanged, PassedOver int
	// Bytes is the size of the XML in Rows.
	Bytes int64
}

// UsageError says that the options make no sense, whatever the input.
type UsageError struct{ error }

func (e *UsageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return &UsageError{fmt.Errorf(format, args...)} }

const (
	defaultMemory = 256 << 20
	minimumMemory = 1 << 20
	// workerMemory is the least that a worker should get when their number is not given.
	workerMemory = 32 << 20
	maxWorkers   = 1024
)

// job is one import. What the goroutines share does not change after planning, except the counters.
type job struct {
	Options
	engine   *relation.Engine
	rules    *split.Rules
	encoding *xmlscan.Encoding
	key      *xpath.Expr
	columns  []*xpath.Expr
	sources  *source.Set
	target   target
	plan     plan

	done, skipped, parsed atomic.Int64
}

// Check tells what is wrong with the options by themselves.
func (o Options) Check() error {
	_, err := newJob(nil, o)
	return err
}

func newJob(engine *relation.Engine, opts Options) (*job, error) {
	j := &job{Options: opts, engine: engine}
	switch {
	case j.Replace && j.Append:
		return nil, usagef("--replace and --append cannot be used together")
	case len(j.Deletes) > 0 && len(j.Records) == 0:
		return nil, usagef("--delete needs --record, to tell the records from the keys to delete")
	case j.Workers < 0 || j.Workers > maxWorkers:
		return nil, usagef("--workers must be from 1 to %d", maxWorkers)
	case j.Memory != 0 && j.Memory < minimumMemory:
		return nil, usagef("--memory must be at least 1MiB; give it a unit, as in --memory 256MiB")
	}
	if j.Guard == nil {
		j.Guard = func(work func() error) error { return work() }
	}
	if j.Memory == 0 {
		j.Memory = defaultMemory
	}
	if j.Workers == 0 {
		j.Workers = int(max(1, min(int64(runtime.GOMAXPROCS(0)), j.Memory/workerMemory)))
	}
	for _, glob := range j.Include {
		if err := source.CheckInclude(glob); err != nil {
			return nil, &UsageError{err}
		}
	}
	if len(j.Records) > 0 {
		var err error
		if j.rules, err = split.NewRules(j.Records, j.Deletes); err != nil {
			return nil, &UsageError{err}
		}
	}
	if j.Encoding != "" {
		encoding, known := xmlscan.LookupEncoding(j.Encoding)
		if !known {
			return nil, usagef("--encoding %q is not known; use a name such as utf-8, utf-16, windows-1252 or shift_jis", j.Encoding)
		}
		j.encoding = &encoding
	}
	return j, j.compile()
}

// Run imports paths into a table, which it creates if there is none. The summary holds even with an error.
func Run(ctx context.Context, engine *relation.Engine, table string, paths []string, opts Options) (Summary, error) {
	j, err := newJob(engine, opts)
	if err != nil {
		return Summary{}, err
	}
	if len(paths) == 0 {
		return Summary{}, usagef("name a file, a folder or - to import")
	}
	if engine.ReadOnly() {
		return Summary{}, fmt.Errorf("cannot import: the database is %w", relation.ErrReadOnly)
	}
	work, stop := context.WithCancel(ctx)
	defer stop()
	j.sources, err = source.NewSet(work, source.Options{Include: j.Include, DTD: j.DTD, ExternalEntities: j.ExternalEntities, Stdin: j.Stdin})
	if err != nil {
		return Summary{}, err
	}
	defer j.sources.Close()

	c := &committer{job: j}
	if err = j.prepare(work, table, paths); err == nil {
		err = j.execute(work, stop, c)
	}
	if err != nil && ctx.Err() != nil && !errors.Is(err, relation.ErrUncertain) {
		err = ctx.Err() // whatever else went wrong followed from this
	}
	return c.committed, err
}

func (j *job) execute(ctx context.Context, stop func(), c *committer) error {
	inOrder := make(chan *run, j.Workers)
	toWorkers := make(chan *run)
	var group sync.WaitGroup
	group.Go(func() { j.feed(ctx, inOrder, toWorkers) })
	for range j.Workers {
		group.Go(func() { j.work(ctx, toWorkers) })
	}

	err := j.Guard(func() error { return c.commitAll(ctx, inOrder) })
	stop()
	if c.tx != nil {
		c.tx.Rollback()
	}
	c.discard(inOrder)
	group.Wait()
	return err
}

func (j *job) reportProgress() {
	if j.Progress == nil {
		return
	}
	p := Progress{Total: j.plan.bytes, Done: j.done.Load(), Skipped: j.skipped.Load(), Rows: j.parsed.Load()}
	if p.Total >= 0 {
		p.Done = min(p.Done, p.Total)
	}
	p.Skipped = min(p.Skipped, p.Done)
	j.Progress(p)
}

func (j *job) warnf(format string, args ...any) {
	if j.Warn != nil {
		j.Warn(fmt.Sprintf(format, args...))
	}
}
