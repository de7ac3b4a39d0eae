package session

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
)

// Client says whose a session is.
type Client struct {
	// ID is from Host.Admit.
	ID      uint32
	Account Account
	Address string
	// Disconnect is called, from any goroutine, for KILL.
	Disconnect func()
}

// Session is one client's connection to the database. It is for one goroutine.
type Session struct {
	host   *Host
	client Client
	// identity goes with every statement, and tells SQL what the client may do.
	identity *sqlhost.Client
	conn     *xmldb.Conn
	state    sqlhost.State
	warnings []string
	// Memory counts what the session keeps from one statement to the next.
	Memory *budget.Account

	// mu guards activity, which other sessions list and stop.
	mu       sync.Mutex
	activity activity
}

type activity struct {
	since time.Time
	sql   string
	stop  context.CancelCauseFunc
}

// Open starts a session, which must be closed.
func (h *Host) Open(client Client) (*Session, error) {
	s := &Session{Memory: h.OpenMemory(context.Background()), host: h, client: client, activity: activity{since: time.Now()}}
	s.identity = &sqlhost.Client{
		Database: h.Name, User: client.Account.Name, ID: client.ID,
		NoWrites: h.noWrites(client.Account), MaxMemory: maxMemory, Variables: h.variables, Server: view{s},
	}
	if err := s.Reset(); err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.sessions[client.ID] = s
	return s, nil
}

// Reset rolls back, and restores every setting.
func (s *Session) Reset() error {
	conn, err := s.host.db.Conn()
	if err != nil {
		return err
	}
	if s.conn != nil {
		s.conn.Close()
	}
	s.conn, s.state, s.warnings = conn, sqlhost.State{Autocommit: true}, nil
	return nil
}

// Close rolls back the open transaction, if any.
func (s *Session) Close() {
	s.conn.Close()
	s.Memory.Close()
	s.host.mu.Lock()
	defer s.host.mu.Unlock()
	delete(s.host.sessions, s.client.ID)
}

// InTransaction reports whether a transaction is open.
func (s *Session) InTransaction() bool { return s.conn.InTransaction() }

// Autocommit reports whether a statement outside a transaction commits by itself.
func (s *Session) Autocommit() bool { return s.state.Autocommit }

// Warnings are those of the last statement.
func (s *Session) Warnings() []string { return s.warnings }

// Use chooses between the database and information_schema.
func (s *Session) Use(ctx context.Context, name string) error {
	err := s.ask(ctx, "USE "+sqltext.QuoteName(name), nil)
	if err != nil && Classify(err).Code == mysql.ER_PARSE_ERROR {
		return Errorf(mysql.ER_BAD_DB_ERROR, "unknown database %q; this one is named %s", name, s.host.Name)
	}
	return err
}

// Describe checks a statement's syntax, and returns the columns of a query if they can be known without its parameters.
func (s *Session) Describe(ctx context.Context, st *Statement) (columns []Column, err error) {
	if err := st.parse(s); err != nil || !st.IsQuery() || s.state.InCatalog {
		return nil, st.placed(err)
	}
	// Rows are computed as they are read, so this only plans. Its own transaction leaves the session's untouched.
	ctx, cancel := context.WithTimeout(s.within(ctx), s.host.Limits.StatementTime)
	defer cancel()
	tx, err := s.host.db.BeginRead(ctx)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	if rows, err := tx.Stmt(st.parsed).Query(ctx, make([]any, st.Parameters)...); err == nil {
		defer rows.Close()
		columns = columnsOf(rows)
	}
	return columns, nil
}

// Run runs a statement within the limit on its time, and lends its result to use.
func (s *Session) Run(ctx context.Context, st *Statement, args []any, use func(*Result) error) error {
	return st.placed(s.limited(ctx, st.Text, func(ctx context.Context) error {
		s.warnings = nil
		if len(args) != st.Parameters {
			return Errorf(mysql.ER_WRONG_ARGUMENTS, "the number of values given is %d, but that of ? marks is %d", len(args), st.Parameters)
		}
		if st.parsed == nil {
			defer s.Forget(st)
		}
		if err := st.parse(s); err != nil {
			return err
		}
		rows, err := st.parsed.Query(ctx, args...)
		if errors.Is(err, xmldb.ErrConflict) {
			// Clients take a deadlock to mean that the whole transaction is gone.
			s.conn.Exec(context.WithoutCancel(ctx), "ROLLBACK")
			return errConflict
		}
		if err != nil {
			return err
		}
		defer rows.Close()
		memory := s.host.OpenMemory(ctx)
		defer memory.Close()
		return use(newResult(s, rows, memory))
	}))
}

// within gives a statement's context the client's rights and the server's memory.
func (s *Session) within(ctx context.Context) context.Context {
	return s.host.memory.Within(sqlhost.With(ctx, s.identity))
}

// ask runs a statement of the server's own making, and visits its rows.
func (s *Session) ask(ctx context.Context, sql string, visit func([]relation.Value)) error {
	return Unplaced(s.Run(ctx, First(sql), nil, func(r *Result) error {
		for r.Next() {
			visit(r.Row())
		}
		return r.Finish()
	}))
}

var errConflict = Errorf(mysql.ER_LOCK_DEADLOCK, "another transaction has committed since this one first read, so this one was rolled back; "+
	"try it again, or begin with START TRANSACTION READ WRITE to wait for your turn")

// limited runs work that KILL and the limit on time can stop, and turns a panic into an error.
func (s *Session) limited(ctx context.Context, sql string, work func(context.Context) error) (err error) {
	limit := s.host.Limits.StatementTime
	ctx, stop := context.WithCancelCause(s.within(ctx))
	timer := time.AfterFunc(limit, func() {
		stop(Errorf(sqlhost.CodeTimeout, "the statement was stopped after %v (--statement-timeout)", limit))
	})
	s.setActivity(sql, stop)
	defer func() {
		if cause := recover(); cause != nil {
			err = Errorf(mysql.ER_INTERNAL_ERROR, "internal error: %v", cause)
		}
		if err != nil && ctx.Err() != nil && Classify(err).Code == mysql.ER_QUERY_INTERRUPTED {
			err = context.Cause(ctx)
		}
		s.setActivity("", nil)
		timer.Stop()
		stop(nil)
	}()
	return work(ctx)
}

func (s *Session) setActivity(sql string, stop context.CancelCauseFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.activity = activity{time.Now(), sql, stop}
}

func (s *Session) currentActivity() activity {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.activity
}

// Read runs work, which must only read, on the database itself and within the limits of a statement. what stands for
// it in SHOW PROCESSLIST.
func (s *Session) Read(ctx context.Context, what string, work func(context.Context, *xmldb.DB) error) error {
	return s.limited(ctx, what, func(ctx context.Context) error { return work(ctx, s.host.db) })
}
