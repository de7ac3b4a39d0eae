// Package sqlhost tells SQL whom a statement is run for. The server puts a Client into the context of each call; without
// one, the statement is the embedding program's own. The library's API thus has no names that only the server needs.
package sqlhost

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"
	"time"

	"github.com/xmldb/xmldb/relation"
)

const (
	// Version is what version() gives. Drivers choose their statements by its number.
	Version = "8.0.36-xmldb"
	// InformationSchema is the name of the database that describes the other.
	InformationSchema = "information_schema"
	// Owner is the user of an embedded database.
	Owner = "xmldb"
)

// Client is the one whom a statement is run for.
type Client struct {
	// Database is what the client calls the database.
	Database string
	User     string
	ID       uint32
	// NoWrites, if not nil, is the error for every statement that writes.
	NoWrites error
	// MaxMemory, if not 0, is the most that SET may give memory_limit.
	MaxMemory int64
	// Variables replace the values of those that describe a server.
	Variables map[string]relation.Value
	// Aside marks a statement that a front runs for itself. SHOW WARNINGS and row_count() pass over it.
	Aside bool
	// Server is nil for an embedded database.
	Server Server
}

// Served reports whether the client is a server's.
func (c Client) Served() bool { return c.Server != nil }

// Server is a server as one of its clients sees it.
type Server interface {
	// Processes lists the connections that the client may see. It and Status may be called from any goroutine.
	Processes() []Process
	Status() (connections int, uptime time.Duration)
	// Kill stops the statement of a connection and, unless onlyQuery is set, the connection itself.
	Kill(id uint64, onlyQuery bool) error
	// Changed is called after SET and USE.
	Changed(State)
}

// State is what the protocol must know of a session.
type State struct {
	Autocommit bool
	// InCatalog says that USE has chosen InformationSchema.
	InCatalog bool
}

// Process is a connection.
type Process struct {
	ID            uint32
	User, Address string
	// Statement is empty while the connection is idle. Age is for how long it has run, or been idle.
	Statement string
	Age       time.Duration
}

type key struct{}

// With returns a context whose statements are run for a client.
func With(ctx context.Context, c *Client) context.Context { return context.WithValue(ctx, key{}, c) }

// Of returns the client of a statement on an engine.
func Of(ctx context.Context, engine *relation.Engine) Client {
	if c, ok := ctx.Value(key{}).(*Client); ok {
		return *c
	}
	return Client{Database: DatabaseName(engine.Path()), User: Owner}
}

// DatabaseName names a database after its directory: lib for data/lib.db.
func DatabaseName(path string) string {
	if path == relation.Memory {
		return "memory"
	}
	name := filepath.Base(path)
	if name == "." || name == ".." {
		if absolute, err := filepath.Abs(path); err == nil {
			name = filepath.Base(absolute)
		}
	}
	return cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name)
}

// CodeTimeout is MySQL's number for a statement that ran out of time.
const CodeTimeout = 3024

// Coded is an error for which MySQL has a more exact number than its class would give it.
type Coded struct {
	Code uint16
	Err  error
}

func (e *Coded) Error() string { return e.Err.Error() }
func (e *Coded) Unwrap() error { return e.Err }
