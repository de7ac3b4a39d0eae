// Package xmldb is an embedded database for XML. Documents are values in SQL tables, and every word, value and path
// of them is indexed as they are committed.
//
//	db, err := xmldb.Open("library.db")
//	…
//	defer db.Close()
//	_, err = db.Exec(ctx, "INSERT INTO books (doc) VALUES (?)", file)
//	…
//	rows, err := db.Query(ctx, "SELECT xml_value(doc, '//title') FROM books WHERE contains(doc, ?)", "whale")
//
// The API follows database/sql, with a context in every call that can take long. Importing the package also registers
// the database/sql driver "xmldb". Nothing here panics or prints: misuse, such as a nil or closed value, is an error.
//
// # Arguments
//
// The arguments of a call fill the ? marks of its statements, in order.
//
//	nil, a nil pointer or slice                  NULL
//	bool, integers, floats, string, time.Time    BOOLEAN, INT, DOUBLE, TEXT, DATETIME
//	[]byte, io.Reader                            BLOB
//	*xmlquery.Node                               TEXT: the node as XML
//	xml.Marshaler, a struct with XMLName         TEXT: what encoding/xml makes of it
//	any other slice                              an array
//	driver.Valuer, encoding.TextMarshaler        what it returns
//	a pointer                                    what it points to
//	relation.Value, relation.Object              itself
//
// Where XML is wanted, TEXT is parsed as it is, whatever encoding its declaration names, and a BLOB is first decoded as
// a file would be. [Rows.Scan] describes the way back.
//
// # database/sql
//
// A data source is a path and, after its last question mark, options: "library.db?read_only=true&lock_timeout=30s".
// must_exist is one too, and any other name is a [Setting]. Each pool opens a DB of its own, so two on
// ":memory:" share nothing. Arguments are as above; see [Into] for results. A transaction is rolled back when its
// connection returns to the pool, so one of several calls needs an sql.Tx or an sql.Conn.
package xmldb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/signature"
	"github.com/xmldb/xmldb/sqlfront"
	"github.com/xmldb/xmldb/types/xmltype"
)

// Memory is the path of a new, empty database that lives in memory until it is closed.
const Memory = relation.Memory

// Option changes how [Open] opens a database.
type Option func(*config)

type config struct {
	engine   relation.Options
	settings []setting
}

type setting struct{ name, value string }

func configure(options []Option) config {
	builtIn := []relation.Extension{xmltype.Extension(), signature.Extension(), {TableFunctions: []relation.TableFunction{pathsFunction}}}
	c := config{engine: relation.Options{Extensions: builtIn}}
	for _, option := range options {
		if option != nil {
			option(&c)
		}
	}
	return c
}

// ReadOnly refuses writes, and changes nothing on disk. It never creates a database, and sees what others commit.
func ReadOnly() Option { return func(c *config) { c.engine.ReadOnly = true } }

// MustExist makes a missing database [ErrNotFound].
func MustExist() Option { return func(c *config) { c.engine.MustExist = true } }

// LockTimeout sets how long a write waits for another transaction, of any process, before [ErrLocked]. Without it, a write
// waits as long as its context lasts. Zero or less does not wait. Open waits only for a program that still writes
// format 1: this long, or else 5 seconds.
func LockTimeout(d time.Duration) Option {
	return func(c *config) { c.engine.LockTimeout = max(d, time.Millisecond) }
}

// Extension plugs in column types, functions and index types. A table that uses one needs it at every Open.
func Extension(e relation.Extension) Option {
	return func(c *config) { c.engine.Extensions = append(c.engine.Extensions, e) }
}

// Setting gives all statements and connections a setting, as SET would: Setting("xmlns.tei", uri), Setting("no_index", "on").
func Setting(name, value string) Option {
	return func(c *config) { c.settings = append(c.settings, setting{name, value}) }
}

// DB is an open database. It is safe for concurrent use. Any number of them, in any processes, can have one path open;
// goroutines that share one also share its memory and its syncs.
//
// Each call on a DB has a session of its own, so SET and BEGIN reach only the statements after them in the same call.
// A call that ends with SET, or leaves a transaction open, is an error. Use a [Conn] or a [Tx] to span calls.
type DB struct {
	engine   *relation.Engine
	parser   *sqlfront.Parser
	settings []setting

	// life ends when Close is called, which then waits for running.
	life    context.Context
	end     context.CancelFunc
	mu      sync.RWMutex
	running sync.WaitGroup
}

// Open opens the database in the directory path, and creates it if there is none. The path may be [Memory].
func Open(path string, options ...Option) (*DB, error) { return open(path, configure(options)) }

func open(path string, c config) (*DB, error) {
	db := &DB{settings: c.settings}
	err := guard(func() (err error) {
		db.engine, err = relation.Open(path, c.engine)
		return err
	})
	if err != nil {
		return nil, err
	}
	db.parser = sqlfront.NewParser(db.engine.Registered())
	db.life, db.end = context.WithCancel(context.Background())
	if _, err := db.Conn(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// Close stops the statements that are running, closes open Rows, rolls back open transactions and releases the
// database. Commits under way finish first. Closing again does nothing.
func (db *DB) Close() error {
	if db == nil || db.engine == nil {
		return errNotOpen
	}
	db.mu.Lock()
	closed := db.life.Err() != nil
	db.end()
	db.mu.Unlock()
	if closed {
		return nil
	}
	db.running.Wait()
	return guard(db.engine.Close)
}

func (db *DB) usable() error {
	switch {
	case db == nil || db.engine == nil:
		return errNotOpen
	case db.life.Err() != nil:
		return ErrClosed
	}
	return nil
}

// enter starts work that Close cancels and waits for. The caller must call leave, once.
func (db *DB) enter(ctx context.Context) (_ context.Context, leave func(), err error) {
	if err := db.usable(); err != nil {
		return nil, nil, err
	}
	if ctx == nil {
		return nil, nil, errors.New("the context is nil")
	}
	db.mu.RLock()
	defer db.mu.RUnlock()
	if err := cmp.Or(db.usable(), ctx.Err()); err != nil {
		return nil, nil, err
	}
	db.running.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(db.life, func() { cancel(ErrClosed) })
	return ctx, func() {
		stop()
		cancel(nil)
		db.running.Done()
	}, nil
}

// do runs work on the engine with a context that Close ends too, and turns a panic into an error.
func (db *DB) do(ctx context.Context, work func(context.Context) error) error {
	ctx, leave, err := db.enter(ctx)
	if err != nil {
		return err
	}
	defer leave()
	return public(ctx, guard(func() error { return work(ctx) }))
}

// guard turns a panic, as of a plug-in, or a fault in a mapped file that was cut short, into an error.
func guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", ErrInternal, cause)
		}
	}()
	return work()
}

// Exec runs one statement, or several separated by semicolons, and discards any rows. A syntax error in one keeps all
// from running; any other error stops at its statement. Outside a transaction, each statement commits by itself.
func (db *DB) Exec(ctx context.Context, sql string, args ...any) (Result, error) {
	return prepare(db, sql).Exec(ctx, args...)
}

// Query is Exec that returns the rows of the last statement. They are computed as they are read, until ctx ends.
func (db *DB) Query(ctx context.Context, sql string, args ...any) (*Rows, error) {
	return prepare(db, sql).Query(ctx, args...)
}

// QueryRow is Query for the first row alone. Errors wait for [Row.Scan].
func (db *DB) QueryRow(ctx context.Context, sql string, args ...any) *Row {
	return prepare(db, sql).QueryRow(ctx, args...)
}

// Prepare parses SQL once, to be run many times.
func (db *DB) Prepare(sql string) (*Stmt, error) { return prepare(db, sql).checked() }

// Begin starts a transaction that may write, once no other does. It is rolled back if ctx ends before it does.
func (db *DB) Begin(ctx context.Context) (*Tx, error) { return db.begin(ctx, false) }

// BeginRead starts a transaction whose statements all read the database as it is now. It never waits, or makes others wait.
func (db *DB) BeginRead(ctx context.Context) (*Tx, error) { return db.begin(ctx, true) }

func (db *DB) begin(ctx context.Context, readOnly bool) (*Tx, error) {
	conn, err := db.Conn()
	if err != nil {
		return nil, err
	}
	return conn.begin(ctx, readOnly)
}
