package xmldb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/xmldb/xmldb/internal/govalue"
)

func init() { sql.Register("xmldb", sqlDriver{}) }

// Connector lets database/sql use a DB that is open already, with its extensions: sql.OpenDB(db.Connector()).
// Closing that pool leaves the DB open.
func (db *DB) Connector() driver.Connector { return &connector{db: db} }

// Into makes any destination of [Rows.Scan] one for database/sql, which by itself gives XML as a string and an array as
// JSON text: row.Scan(xmldb.Into(&node), xmldb.Into(&tags)).
func Into(dest any) sql.Scanner { return into{dest} }

type into struct{ dest any }

func (i into) Scan(src any) error {
	v, err := govalue.Argument(src)
	if err != nil {
		return err
	}
	return govalue.Assign(i.dest, v)
}

type sqlDriver struct{}

func (d sqlDriver) Open(dsn string) (driver.Conn, error) {
	c, err := parseDSN(dsn)
	if err != nil {
		return nil, err
	}
	conn, err := c.connect()
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	conn.owned = c
	return conn, nil
}

func (sqlDriver) OpenConnector(dsn string) (driver.Connector, error) {
	c, err := parseDSN(dsn)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// parseDSN reads a path, and options after its last question mark.
func parseDSN(dsn string) (*connector, error) {
	path, query := dsn, ""
	if i := strings.LastIndexByte(dsn, '?'); i >= 0 {
		path, query = dsn[:i], dsn[i+1:]
	}
	if path == "" {
		return nil, fmt.Errorf("the data source names no database; give a directory, or %s", Memory)
	}
	values, err := url.ParseQuery(query)
	if err != nil {
		return nil, fmt.Errorf("the options of the data source: %w", err)
	}
	var options []Option
	for name, given := range values {
		option, err := dsnOption(name, given[len(given)-1])
		if err != nil {
			return nil, fmt.Errorf("the option %s of the data source: %w", name, err)
		}
		options = append(options, option)
	}
	return &connector{path: path, config: configure(options)}, nil
}

func dsnOption(name, value string) (Option, error) {
	switch name {
	case "read_only", "must_exist":
		on, err := strconv.ParseBool(value)
		if !on {
			return nil, err
		}
		return map[string]Option{"read_only": ReadOnly(), "must_exist": MustExist()}[name], nil
	case "lock_timeout":
		d, err := time.ParseDuration(value)
		return LockTimeout(d), err
	}
	return Setting(name, value), nil
}

// connector gives all connections of a pool one DB, which it opens at first need if it has a path.
type connector struct {
	path   string
	config config

	spanning spanningTx

	mu     sync.Mutex
	db     *DB
	closed bool
}

func (*connector) Driver() driver.Driver { return sqlDriver{} }

func (c *connector) Connect(ctx context.Context) (driver.Conn, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// Opening may wait for a program that writes format 1. A connection that comes too late holds nothing but memory.
	var conn *sqlConn
	done := make(chan error, 1)
	go func() {
		var err error
		conn, err = c.connect()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		if err != nil {
			return nil, err
		}
		return conn, nil
	}
}

func (c *connector) connect() (_ *sqlConn, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, ErrClosed
	}
	if c.db == nil && c.path != "" {
		if c.db, err = open(c.path, c.config); err != nil {
			return nil, err
		}
	}
	return newSQLConn(c.db, &c.spanning)
}

// Close is called by sql.DB.Close.
func (c *connector) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed = c.path != ""; c.closed && c.db != nil {
		return c.db.Close()
	}
	return nil
}
