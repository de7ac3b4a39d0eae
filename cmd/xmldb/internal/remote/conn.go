// Package remote runs SQL on xmldb serve, and gives back the values that the database itself would.
package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"iter"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/go-mysql-org/go-mysql/client"
	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
)

const (
	loginTimeout = 10 * time.Second
	// stopTimeout is how long a server has to stop a statement, before the connection is dropped.
	stopTimeout = 3 * time.Second
)

// Conn is a session on a server. It is for one goroutine.
type Conn struct {
	config Config
	// client is nil once the connection is lost.
	client *client.Conn
	socket net.Conn
}

// Dial connects, logs in and makes the settings.
func Dial(ctx context.Context, config Config) (*Conn, error) {
	c, err := login(ctx, config)
	if err != nil {
		return nil, err
	}
	for _, setting := range config.Settings {
		names := strings.SplitN(setting[0], ".", 2)
		for i, name := range names {
			names[i] = sqltext.QuoteName(name)
		}
		for _, err := range c.Script(ctx, "SET "+strings.Join(names, ".")+" = "+sqltext.QuoteString(setting[1])) {
			if err != nil {
				c.Close()
				return nil, sqltext.Unplace(err)
			}
		}
	}
	return c, nil
}

func login(ctx context.Context, config Config) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, loginTimeout)
	defer cancel()
	c := &Conn{config: config}
	err := c.handshake(ctx)
	if err == nil {
		return c, nil
	}
	const secureTransportRequired = 3159
	refusal, refused := errors.AsType[*mysql.MyError](err)
	untrusted, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	case ctx.Err() != nil:
		err = fmt.Errorf("no answer in the MySQL protocol within %v", loginTimeout)
	case refused && refusal.Code == secureTransportRequired:
		err = fmt.Errorf("%s; give --tls or --tls-ca", refusal.Message)
	case refused && refusal.Code == mysql.ER_ACCESS_DENIED_ERROR && config.Password == "":
		err = errors.New("access denied without a password; give --password-file, or set XMLDB_PASSWORD")
	case refused && refusal.Code == mysql.ER_ACCESS_DENIED_ERROR:
		err = errors.New("access denied: the user or the password is wrong")
	case refused:
		err = errors.New(refusal.Message)
	case isUntrusted:
		err = fmt.Errorf("%w; --tls-ca says which certificates to trust, and --tls-name which name to expect", untrusted.Err)
	}
	return nil, fmt.Errorf("cannot connect to %v: %w", config, err)
}

func (c *Conn) handshake(ctx context.Context) (err error) {
	address := net.JoinHostPort(c.config.Host, c.config.Port)
	if c.socket, err = new(net.Dialer).DialContext(ctx, "tcp", address); err != nil {
		return err
	}
	keep := context.AfterFunc(ctx, func() { c.socket.Close() })
	err = guard(func() (err error) {
		dialed := func(context.Context, string, string) (net.Conn, error) { return c.socket, nil }
		c.client, err = client.ConnectWithDialer(ctx, "tcp", address, c.config.User, c.config.Password, c.config.Database, dialed,
			func(conn *client.Conn) error {
				conn.SetTLSConfig(c.config.TLS)
				return nil
			})
		return err
	})
	if !keep() {
		err = ctx.Err()
	}
	if err != nil {
		c.socket.Close()
	}
	return err
}

// guard is for calls of go-mysql's client, which trusts the lengths in what it reads.
func guard(call func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("the reply is not in the MySQL protocol")
		}
	}()
	return call()
}

// Close ends the session, and so rolls back its transaction.
func (c *Conn) Close() error {
	if !c.Lost() {
		c.socket.SetDeadline(time.Now().Add(stopTimeout))
		c.client.Quit()
		c.drop()
	}
	return nil
}

func (c *Conn) drop() {
	c.socket.Close()
	c.client = nil
}

// Lost reports whether the connection has ended.
func (c *Conn) Lost() bool { return c.client == nil }

// InTransaction reports whether a transaction is open.
func (c *Conn) InTransaction() bool { return !c.Lost() && c.client.IsInTransaction() }

// Script is as [xmldb.Conn.Script].
func (c *Conn) Script(ctx context.Context, sql string, args ...any) iter.Seq2[*Rows, error] {
	return func(yield func(*Rows, error) bool) {
		statements, marks := slices.Collect(sqltext.Statements(sql)), 0
		for _, st := range statements {
			marks += st.Parameters
		}
		if len(args) > 0 && len(args) != marks {
			yield(nil, fmt.Errorf("the number of values given is %d, but that of ? marks is %d", len(args), marks))
			return
		}
		left := args
		for _, st := range statements {
			n := min(st.Parameters, len(left))
			rows := c.start(ctx, st, left[:n])
			left = left[n:]
			more := func() bool {
				defer rows.close()
				return rows.err != nil || yield(rows, nil)
			}()
			if more && rows.err != nil {
				yield(nil, rows.err)
			}
			if !more || rows.err != nil {
				return
			}
		}
	}
}

// exchange sends a statement and reads the whole reply, which it cuts short if ctx ends. It returns the outcome.
func (c *Conn) exchange(ctx context.Context, sql string, args []any, onColumns client.SelectPerResultCallback, onRow client.SelectPerRowCallback) (xmldb.Result, error) {
	if c.Lost() {
		return xmldb.Result{}, fmt.Errorf("the connection to %v is closed", c.config)
	}
	if err := ctx.Err(); err != nil {
		return xmldb.Result{}, err
	}
	answered, disarm := c.stopWhenDone(ctx)
	defer disarm()
	defer answered()
	var reply mysql.Result
	err := guard(func() error {
		if len(args) == 0 {
			return c.client.ExecuteSelectStreaming(sql, &reply, onRow, onColumns)
		}
		prepared, err := c.client.Prepare(sql)
		if err != nil {
			return err
		}
		defer prepared.Close()
		return prepared.ExecuteSelectStreaming(&reply, onRow, onColumns, args...)
	})
	if err != nil {
		return xmldb.Result{}, c.failure(ctx, err)
	}
	result := xmldb.Result{RowsAffected: int64(reply.AffectedRows), LastInsertID: int64(reply.InsertId)}
	if reply.Warnings > 0 {
		err = guard(func() error {
			return c.client.ExecuteSelectStreaming("SHOW WARNINGS", new(mysql.Result), func(row []mysql.FieldValue) error {
				result.Warnings = append(result.Warnings, string(row[len(row)-1].AsString()))
				return nil
			}, nil)
		})
		if err != nil {
			// The statement itself is done, and may have committed.
			result.Warnings = append(result.Warnings, "the warnings could not be read: "+c.failure(ctx, err).Error())
		}
	}
	return result, nil
}

// stopWhenDone has the server stop the statement under way if ctx ends before answered is called. After disarm, no such
// request is left to hit a later statement.
func (c *Conn) stopWhenDone(ctx context.Context) (answered, disarm func()) {
	waiting, answered := context.WithCancel(context.Background())
	ended, id := make(chan struct{}), c.client.GetConnectionID()
	unused := context.AfterFunc(ctx, func() {
		defer close(ended)
		patience, cancel := context.WithTimeout(waiting, stopTimeout)
		defer cancel()
		other, err := login(patience, c.config)
		if err == nil {
			defer other.Close()
			other.socket.SetDeadline(time.Now().Add(stopTimeout))
		}
		// The first request may overtake the statement.
		for ; patience.Err() == nil; time.Sleep(20 * time.Millisecond) {
			if err == nil {
				err = guard(func() error {
					_, err := other.client.Execute(fmt.Sprint("KILL QUERY ", id))
					return err
				})
			}
		}
		if waiting.Err() == nil {
			c.socket.Close()
		}
	})
	return answered, func() {
		if !unused() {
			<-ended
		}
	}
}

// failure tells a statement that was refused from a connection that is lost.
func (c *Conn) failure(ctx context.Context, err error) error {
	open := c.InTransaction()
	// An error's packet has no status, and some errors end the transaction or the connection.
	if refusal, ok := errors.AsType[*mysql.MyError](err); ok {
		if err = errors.New(refusal.Message); refusal.Code == mysql.ER_QUERY_INTERRUPTED && ctx.Err() != nil {
			err = ctx.Err()
		}
		if guard(c.client.Ping) != nil {
			c.drop()
		}
		return err
	}
	c.drop()
	fate := "the statement may or may not have run"
	if open {
		fate = "unless this was its COMMIT, the transaction was rolled back"
	}
	if ctx.Err() != nil {
		return fmt.Errorf("the server did not stop in time, so the connection to %v was dropped; %s", c.config, fate)
	}
	return fmt.Errorf("lost the connection to %v, which may have stopped or have found it idle too long; %s", c.config, fate)
}

// Paths is as [xmldb.DB.Paths].
func (c *Conn) Paths(ctx context.Context, table, column string) (paths []xmldb.Path, complete bool, err error) {
	sql := "SHOW PATHS FROM " + sqltext.QuoteName(table)
	if complete = true; column != "" {
		sql += " COLUMN " + sqltext.QuoteName(column)
	}
	_, err = c.exchange(ctx, sql, nil, nil, func(row []mysql.FieldValue) error {
		text := func(i int) string { return string(row[i].AsString()) }
		paths = append(paths, xmldb.Path{
			XPath: text(0), Name: text(1), Namespace: text(2), Depth: int(row[3].AsInt64()),
			Nodes: row[4].AsInt64(), Documents: row[5].AsInt64(), Sample: text(6),
		})
		complete = row[7].AsInt64() != 0
		return nil
	})
	return paths, complete, sqltext.Unplace(err)
}
