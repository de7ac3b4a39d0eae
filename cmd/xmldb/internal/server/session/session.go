package session

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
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

// Session is one client's settings and transaction. It is for one goroutine.
type Session struct {
	host   *Host
	client Client
	state

	// mu guards activity, which other sessions list and stop.
	mu       sync.Mutex
	activity activity
}

// state is what Reset discards.
type state struct {
	conn *xmldb.Conn
	// variables is shared with the host until SET replaces it.
	variables map[string]value
	inCatalog bool
	// nextReadOnly is from SET TRANSACTION, and lasts for one transaction.
	nextReadOnly *bool
	rowCount     int64
	warnings     []string
}

type activity struct {
	since time.Time
	sql   string
	stop  context.CancelCauseFunc
}

// Open starts a session, which must be closed.
func (h *Host) Open(client Client) (*Session, error) {
	s := &Session{host: h, client: client, activity: activity{since: time.Now()}}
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
	s.state = state{conn: conn, variables: s.host.globals}
	return nil
}

// Close rolls back the open transaction, if any.
func (s *Session) Close() {
	s.conn.Close()
	s.host.mu.Lock()
	defer s.host.mu.Unlock()
	delete(s.host.sessions, s.client.ID)
}

// InTransaction reports whether a transaction is open.
func (s *Session) InTransaction() bool { return s.conn.InTransaction() }

// Autocommit reports whether a statement outside a transaction commits by itself.
func (s *Session) Autocommit() bool { return s.setting("autocommit") == 1 }

// Warnings are those of the last statement.
func (s *Session) Warnings() []string { return s.warnings }

// Database is the name that USE last chose.
func (s *Session) Database() string {
	if s.inCatalog {
		return informationSchema
	}
	return s.host.Name
}

func (s *Session) user() string { return s.client.Account.Name + "@%" }

// Use chooses between the database and information_schema.
func (s *Session) Use(name string) error {
	catalog, err := s.host.isCatalog(name)
	if err == nil {
		s.inCatalog = catalog
	}
	return err
}

func (h *Host) isCatalog(database string) (bool, error) {
	if own := strings.EqualFold(database, h.Name); own || strings.EqualFold(database, informationSchema) {
		return !own, nil
	}
	return false, Errorf(mysql.ER_BAD_DB_ERROR, "unknown database %s; this server has %s", database, h.Name)
}

// Describe checks a statement's syntax, and returns the columns of a query if they can be known without its parameters.
func (s *Session) Describe(ctx context.Context, st *Statement) (columns []Column, err error) {
	if err := st.checkSize(); err != nil || st.ts[0].Is("SET", "SHOW", "USE", "KILL") {
		return nil, err
	}
	t, err := s.translate(st.sql, st.ts)
	if err != nil {
		return nil, err
	}
	if err := s.parse(st, t); err != nil || !st.IsQuery() || t.catalog {
		return nil, err
	}
	// Rows are computed as they are read, so this only plans. Its own transaction leaves the session's untouched.
	ctx, cancel := context.WithTimeout(ctx, s.host.Limits.StatementTime)
	defer cancel()
	tx, err := s.host.db.BeginRead(ctx)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	if rows, err := tx.Stmt(st.parsed).Query(ctx, make([]any, st.Parameters())...); err == nil {
		defer rows.Close()
		columns = columnsOf(rows, t)
	}
	return columns, nil
}

func (s *Session) parse(st *Statement, t *translation) (err error) {
	if st.parsed == nil || st.parsedSQL != t.sql {
		st.parsed, err = s.conn.Prepare(t.sql)
		st.parsedSQL = t.sql
	}
	return t.failure(err)
}

func (t *translation) failure(err error) error {
	if err == nil {
		return nil
	}
	e := *Classify(err)
	e.Message, e.Cause = t.restore(e.Message), t.restore(e.Cause)
	return &e
}

// Run runs a statement within the limit on its time, and lends its result to use.
func (s *Session) Run(ctx context.Context, st *Statement, args []any, use func(*Result) error) error {
	err := s.limited(ctx, st.Text(), func(ctx context.Context) error {
		open, shown := s.InTransaction(), s.warnings
		s.warnings = nil
		result, err := s.start(ctx, st, args, shown)
		if errors.Is(err, errConflict) {
			// Clients take a deadlock to mean that the whole transaction is gone.
			s.conn.Exec(context.WithoutCancel(ctx), "ROLLBACK")
		}
		if s.rowCount = -1; !s.InTransaction() && (open || result != nil && result.touchedTables) {
			s.nextReadOnly = nil
		}
		if err != nil {
			return err
		}
		defer result.close()
		if len(result.Columns) == 0 {
			s.rowCount = result.RowsAffected()
		}
		result.session = s
		return use(result)
	})
	return shifted(err, st.lines, st.columns)
}

var errConflict = Errorf(mysql.ER_LOCK_DEADLOCK, "another transaction has committed since this one first read, so this one was rolled back; "+
	"try it again, or begin with START TRANSACTION READ WRITE to wait for your turn")

// limited runs work that KILL and the limit on time can stop, and turns a panic into an error.
func (s *Session) limited(ctx context.Context, sql string, work func(context.Context) error) (err error) {
	limit, setBy := s.host.Limits.StatementTime, "--statement-timeout"
	if own := s.setting("max_execution_time"); own > 0 && own < limit.Milliseconds() {
		limit, setBy = time.Duration(own)*time.Millisecond, "max_execution_time"
	}
	ctx, stop := context.WithCancelCause(ctx)
	timer := time.AfterFunc(limit, func() { stop(Errorf(codeTimeout, "the statement was stopped after %v (%s)", limit, setBy)) })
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

func (s *Session) start(ctx context.Context, st *Statement, args []any, warnings []string) (*Result, error) {
	if err := st.checkSize(); err != nil {
		return nil, err
	}
	if len(args) != st.Parameters() {
		return nil, Errorf(mysql.ER_WRONG_ARGUMENTS, "the number of values given is %d, but that of ? marks is %d", len(args), st.Parameters())
	}
	switch ts := st.ts; {
	case st.IsSet():
		sql, ts, err := withLiterals(st, args)
		if err != nil {
			return nil, err
		}
		return &Result{}, s.set(ctx, sql, ts[1:])
	case ts.take("USE") && len(ts) == 1:
		return &Result{}, s.Use(ts[0].Content())
	case ts.take("KILL"):
		return &Result{}, s.kill(ts)
	case !st.ts[0].Is("SHOW"):
	case ts.take("SHOW", "CREATE", "TABLE"):
		return s.showCreateTable(ctx, st, args)
	case ts.at(1).Is("WARNINGS"):
		s.warnings = warnings
		fallthrough
	case !ts.at(1).Is("CREATE"):
		return s.show(ctx, st.sql, ts[1:], args)
	}
	return s.pass(ctx, st, args)
}

// withLiterals writes the parameters of SET into it, as its assignments are carried out apart.
func withLiterals(st *Statement, args []any) (string, tokens, error) {
	var b strings.Builder
	copied := 0
	for _, t := range st.ts {
		if !(t.Kind == sqltext.Parameter) {
			continue
		}
		v, err := valueOf(args[0])
		if err != nil {
			return "", nil, err
		}
		b.WriteString(st.sql[copied:t.Start] + " " + v.literal() + " ")
		copied, args = t.End(), args[1:]
	}
	sql, ts, _ := nextStatement(b.String() + st.sql[copied:])
	return sql, ts, nil
}

// pass hands a statement to the database.
func (s *Session) pass(ctx context.Context, st *Statement, args []any) (*Result, error) {
	t, err := s.translate(st.sql, st.ts)
	if err != nil {
		return nil, err
	}
	if err := s.parse(st, t); err != nil {
		return nil, err
	}
	if err := s.permit(st, t); err != nil {
		return nil, err
	}
	begins := st.ts[0].Is("BEGIN", "START")
	if t.catalog && !begins && !st.ts[0].Is("COMMIT", "ROLLBACK", "SAVEPOINT", "RELEASE") {
		return s.queryCatalog(ctx, t, st.ts, args)
	}
	open := s.InTransaction()
	if begins && open {
		// As in MySQL. With autocommit off, drivers begin without knowing that a read has begun already.
		if _, err := s.conn.Exec(ctx, "COMMIT"); err != nil {
			return nil, err
		}
	}
	rows, err := st.parsed.Query(ctx, args...)
	if errors.Is(err, xmldb.ErrConflict) {
		return nil, errConflict
	}
	describes := st.ts[0].Is("SHOW", "DESCRIBE", "DESC")
	touches := !describes && (t.tables || !st.IsQuery())
	if !touches {
		s.dropProbe(ctx, open)
	}
	if err != nil {
		return nil, t.failure(err)
	}
	result := newResult(rows, t)
	if result.touchedTables = touches; st.IsQuery() && !hasOwnLimit(st.ts) {
		result.left = s.setting("sql_select_limit")
	}
	return result, nil
}

// dropProbe ends a transaction that only a probe such as SELECT 1 has opened, with autocommit off. Its snapshot would go
// stale, and count as idle.
func (s *Session) dropProbe(ctx context.Context, wasOpen bool) {
	if !wasOpen && s.InTransaction() {
		s.conn.Exec(context.WithoutCancel(ctx), "ROLLBACK")
	}
}

func hasOwnLimit(ts tokens) bool {
	depth := 0
	return slices.ContainsFunc(ts, func(t sqltext.Token) bool {
		if t.Is("(") {
			depth++
		} else if t.Is(")") {
			depth--
		}
		return depth == 0 && t.Is("LIMIT")
	})
}

// permit refuses a write that the server, the account or the transaction may not make.
func (s *Session) permit(st *Statement, t *translation) error {
	readOnly := s.setting("transaction_read_only") == 1
	if s.nextReadOnly != nil {
		readOnly = *s.nextReadOnly
	}
	if !readOnly && !s.client.Account.ReadOnly && !t.catalog {
		return nil
	}
	if st.writes == nil {
		st.writes = new(xmldb.Writes(t.sql))
	}
	switch {
	case !*st.writes:
		return nil
	case t.catalog:
		return Errorf(mysql.ER_DBACCESS_DENIED_ERROR, "a statement that names %s may only read", informationSchema)
	case s.host.ReadOnly:
		return Errorf(mysql.ER_OPTION_PREVENTS_STATEMENT, "the server is read-only (--read-only)")
	case s.client.Account.ReadOnly:
		return Errorf(mysql.ER_TABLEACCESS_DENIED_ERROR, "the account %s is read-only", s.client.Account.Name)
	}
	return Errorf(mysql.ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION, "the transaction is read-only")
}

func (s *Session) kill(ts tokens) error {
	onlyQuery := ts.take("QUERY")
	ts.take("CONNECTION")
	id, err := strconv.ParseUint(ts.next().Text, 10, 32)
	if err != nil || len(ts) > 0 {
		return Errorf(mysql.ER_PARSE_ERROR, "syntax error: write KILL [QUERY] ID, with an ID from SHOW PROCESSLIST")
	}
	for _, other := range s.host.visibleTo(s.client.Account) {
		if other.client.ID != uint32(id) {
			continue
		}
		if stop := other.currentActivity().stop; stop != nil {
			stop(Errorf(mysql.ER_QUERY_INTERRUPTED, "the statement was stopped by KILL"))
		}
		if !onlyQuery {
			other.client.Disconnect()
		}
		return nil
	}
	return Errorf(mysql.ER_NO_SUCH_THREAD, "no connection has the ID %d", id)
}

// Read runs work, which must only read, on the database itself and within the limits of a statement. what stands for
// it in SHOW PROCESSLIST.
func (s *Session) Read(ctx context.Context, what string, work func(context.Context, *xmldb.DB) error) error {
	return s.limited(ctx, what, func(ctx context.Context) error { return work(ctx, s.host.db) })
}
