// Package session is what both fronts of the server share: accounts, limits, MySQL's numbers for errors, and sessions.
// A session hands each statement to the database as it came.
package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
)

// The names of the two accounts.
const (
	Writer = sqlhost.Owner
	Reader = "reader"
)

// Limits bound what clients can take from a server. A zero field stands for that of DefaultLimits.
type Limits struct {
	// Connections counts those of MySQL clients and the console's requests under way.
	Connections int
	// StatementBytes bounds a statement together with its parameters.
	StatementBytes int
	// Memory is what all statements share, with their texts and their rows on the way out.
	Memory int64
	// StatementTime includes waiting for the write lock and sending the rows.
	StatementTime time.Duration
	// IdleTransaction is how long a client may be silent in a transaction, or leave rows unread.
	IdleTransaction time.Duration
	// Idle is how long a client may be silent otherwise, and Login how long it may take to authenticate.
	Idle, Login time.Duration
}

// DefaultLimits are the limits that no flag has changed.
var DefaultLimits = Limits{
	Connections: 256, StatementBytes: 64 << 20, Memory: 2 << 30, StatementTime: 5 * time.Minute,
	IdleTransaction: time.Minute, Idle: 8 * time.Hour, Login: 10 * time.Second,
}

// maxMemory is the database's own default for memory_limit, which a client may only lower.
const maxMemory = 1 << 30

// Config says who may do what.
type Config struct {
	// Name is what clients call the database, and Version is that of the program.
	Name, Version string
	// With neither password, both accounts are open. With one, the account that has none is shut.
	WriterPassword, ReaderPassword string
	ReadOnly                       bool
	Limits                         Limits
}

// Account is a user's rights.
type Account struct {
	Name     string
	ReadOnly bool
}

// Host holds the sessions on one database. It is safe for concurrent use.
type Host struct {
	Config
	db      *xmldb.DB
	started time.Time
	// variables are those of SQL that describe the server.
	variables map[string]relation.Value
	places    chan struct{}
	memory    *budget.Pool

	mu       sync.Mutex
	sessions map[uint32]*Session
	lastID   uint32
}

// NewHost serves db, which stays the caller's to close.
func NewHost(db *xmldb.DB, c Config) *Host {
	l, d := c.Limits, DefaultLimits
	c.Limits = Limits{
		cmp.Or(l.Connections, d.Connections), cmp.Or(l.StatementBytes, d.StatementBytes), cmp.Or(l.Memory, d.Memory), cmp.Or(l.StatementTime, d.StatementTime),
		cmp.Or(l.IdleTransaction, d.IdleTransaction), cmp.Or(l.Idle, d.Idle), cmp.Or(l.Login, d.Login),
	}
	c.Name = cmp.Or(c.Name, "xmldb")
	h := &Host{Config: c, memory: budget.NewPool(c.Limits.Memory), db: db, started: time.Now(), places: make(chan struct{}, c.Limits.Connections), sessions: map[uint32]*Session{}}
	idle, unread := relation.Int(int64(c.Limits.Idle.Seconds())), relation.Int(int64(c.Limits.IdleTransaction.Seconds()))
	h.variables = map[string]relation.Value{
		"version_comment": relation.Text(strings.TrimSpace("xmldb " + c.Version)), "read_only": relation.Bool(c.ReadOnly),
		"max_allowed_packet": relation.Int(int64(c.Limits.StatementBytes)), "max_connections": relation.Int(int64(c.Limits.Connections)),
		"wait_timeout": idle, "interactive_timeout": idle, "net_read_timeout": unread, "net_write_timeout": unread,
	}
	return h
}

// Uptime is for how long the host has served.
func (h *Host) Uptime() time.Duration { return time.Since(h.started) }

// NeedsPassword reports whether any account has a password.
func (c Config) NeedsPassword() bool { return c.WriterPassword != "" || c.ReaderPassword != "" }

// Account returns a user's account and its password. One that is unknown or shut gets a password that nobody knows,
// so that it is refused in the same way as a wrong password is.
func (h *Host) Account(user string) (_ Account, password string) {
	account, unknown := Account{user, h.ReadOnly || user == Reader}, rand.Text()
	switch {
	case !h.NeedsPassword():
		return account, ""
	case user == Writer:
		return account, cmp.Or(h.WriterPassword, unknown)
	case user == Reader:
		return account, cmp.Or(h.ReaderPassword, unknown)
	}
	return account, unknown
}

// noWrites is the error for an account's writes, or nil if it may write.
func (h *Host) noWrites(a Account) error {
	switch {
	case h.ReadOnly:
		return Errorf(mysql.ER_OPTION_PREVENTS_STATEMENT, "the server is read-only (--read-only)")
	case a.ReadOnly:
		return Errorf(mysql.ER_TABLEACCESS_DENIED_ERROR, "the account %s is read-only", a.Name)
	}
	return nil
}

// Authenticate checks a password, in a time that tells nothing of the right one.
func (h *Host) Authenticate(user, password string) (Account, bool) {
	account, right := h.Account(user)
	a, b := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(right))
	return account, subtle.ConstantTimeCompare(a[:], b[:]) == 1
}

// Admit takes one of the places that Limits.Connections allows. The caller must call leave, once.
func (h *Host) Admit() (id uint32, leave func(), err error) {
	select {
	case h.places <- struct{}{}:
	default:
		return 0, nil, Errorf(mysql.ER_CON_COUNT_ERROR, "too many connections: the server allows %d (--max-connections)", h.Limits.Connections)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lastID++
	return h.lastID, func() { <-h.places }, nil
}

// Healthy returns an error if the database cannot be read. It needs no place, so a full server is still healthy.
func (h *Host) Healthy(ctx context.Context) error {
	tx, err := h.db.BeginRead(ctx)
	if err != nil {
		return err
	}
	return tx.Rollback()
}

// OpenMemory starts to count memory that a client makes the server hold. The account must be closed.
func (h *Host) OpenMemory(ctx context.Context) *budget.Account {
	return budget.Open(h.memory.Within(ctx), budget.NoLimit)
}

// TooLarge is the error for a statement past Limits.StatementBytes.
func (h *Host) TooLarge() error {
	return Errorf(mysql.ER_NET_PACKET_TOO_LARGE, "the statement with its parameters is larger than the %d bytes that the server allows (--max-statement-size)", h.Limits.StatementBytes)
}

// visibleTo lists the sessions that an account may see and stop.
func (h *Host) visibleTo(a Account) []*Session {
	h.mu.Lock()
	defer h.mu.Unlock()
	all := slices.SortedFunc(maps.Values(h.sessions), func(a, b *Session) int { return cmp.Compare(a.client.ID, b.client.ID) })
	return slices.DeleteFunc(all, func(s *Session) bool { return a.Name == Reader && s.client.Account.Name != Reader })
}
