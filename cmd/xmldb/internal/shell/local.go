package shell

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// Local is a session on a directory. It has the database open only while a statement or a transaction needs it, and for
// writing only if they may write. What a session remembers is carried from each opening to the next.
type Local struct {
	Path        string
	ReadOnly    bool
	LockTimeout time.Duration
	// Settings are names, each with its value.
	Settings [][2]string
	// Import runs the import command on Path, with these arguments after it. For :memory: it is given the database.
	Import func(ctx context.Context, open *xmldb.DB, args []string) error

	db   *xmldb.DB
	conn *xmldb.Conn
	held access
	// standIn says that Path does not exist, and db is an empty database in memory. begun holds the statements of a
	// transaction there, to be run again if one of them creates the database.
	standIn bool
	begun   []string

	// settingsChanged stays set, as what SET TRANSACTION says is undone by a later statement.
	settingsChanged bool
	// inCatalog says that USE has chosen information_schema.
	inCatalog              bool
	lastInsertID, rowCount int64
	warnings               []string
}

// access is what a statement needs. Each includes those before it.
type access uint8

const (
	closed access = iota
	reading
	writing
	creating
)

// Check finds what would keep every statement from running, and reports whether the database exists. It does not wait
// for one that is locked.
func (l *Local) Check(ctx context.Context) (exists bool, err error) {
	patience := l.LockTimeout
	defer func() { l.LockTimeout = patience }()
	l.LockTimeout = 0
	if err = l.acquire(ctx, reading); errors.Is(err, xmldb.ErrLocked) {
		return true, nil
	}
	exists = !l.standIn
	return exists, errors.Join(err, l.idle())
}

func (l *Local) needs(sql string) access {
	ts := sqltext.Leading(sql, 4)
	switch {
	case l.ReadOnly:
		return reading
	case l.Path == xmldb.Memory, l.held == creating:
		return creating
	case ts.At(0).Is("CREATE") && xmldb.Writes(sql):
		return creating
	case l.inTransaction():
		return reading
	// A transaction cannot change its lock, so one that may come to write has that of a writer from the start.
	case ts.At(0).Is("BEGIN", "START") && !ts.At(3).Is("ONLY"), slices.Contains(l.Settings, [2]string{"autocommit", "0"}),
		ts.At(0).Is("SET") && strings.Contains(strings.ToLower(sql), "autocommit"):
		return writing
	case !ts.At(0).Is("SELECT") && xmldb.Writes(sql):
		return writing
	}
	return reading
}

func (l *Local) acquire(ctx context.Context, need access) error {
	if l.held >= need || l.inTransaction() && !l.standIn {
		return nil
	}
	again := l.begun
	db, standIn, err := l.reopen(ctx, need)
	if err != nil {
		return err
	}
	if l.db, l.held, l.standIn = db, need, standIn; l.Path == xmldb.Memory || need == writing && !standIn {
		l.held = creating
	}
	l.conn, err = db.Conn()
	for _, setting := range l.Settings {
		if err == nil {
			err = l.conn.Set(setting[0], setting[1])
		}
	}
	if l.inCatalog {
		again = append([]string{"USE " + sqlhost.InformationSchema}, again...)
	}
	if err == nil && len(again) > 0 {
		_, err = l.conn.Exec(ctx, strings.Join(again, "\n;"))
	}
	if err == nil {
		err = cmp.Or(l.conn.Set("last_insert_id", strconv.FormatInt(l.lastInsertID, 10)), l.conn.Set("row_count", strconv.FormatInt(l.rowCount, 10)))
	}
	if err != nil {
		return errors.Join(err, l.close())
	}
	return nil
}

// reopen waits for a lock in short turns, as Open itself cannot be interrupted.
func (l *Local) reopen(ctx context.Context, need access) (db *xmldb.DB, standIn bool, err error) {
	if err := l.close(); err != nil {
		return nil, false, err
	}
	options := []xmldb.Option{xmldb.LockTimeout(l.LockTimeout)}
	for _, setting := range l.namespaces() {
		options = append(options, xmldb.Setting(setting[0], setting[1]))
	}
	switch {
	case l.Path == xmldb.Memory:
	case need == reading:
		options = append(options, xmldb.ReadOnly())
	case need == writing:
		options = append(options, xmldb.MustExist())
	}
	for deadline := time.Now().Add(l.LockTimeout); ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		switch db, err = xmldb.Open(l.Path, options...); {
		case errors.Is(err, xmldb.ErrNotFound) && need != creating && !l.ReadOnly:
			db, err = xmldb.Open(xmldb.Memory)
			return db, true, err
		case !errors.Is(err, xmldb.ErrLocked):
			return db, false, err
		case time.Now().After(deadline):
			return nil, false, fmt.Errorf("%w: another process is using %s (waited %v; see --lock-timeout)", xmldb.ErrLocked, l.Path, l.LockTimeout)
		}
	}
	return nil, false, ctx.Err()
}

func (l *Local) namespaces() [][2]string {
	return slices.DeleteFunc(slices.Clone(l.Settings), func(s [2]string) bool { return !strings.HasPrefix(s[0], "xmlns") })
}

func (l *Local) run(ctx context.Context, sql string, use func(Rows) error) error {
	ts := sqltext.Leading(sql, 3)
	if len(ts) == 2 && ts[0].Is("SHOW") && ts[1].Is("WARNINGS") {
		shown := &listing{format.Listing{Names: []string{"Level", "Message"}}}
		for _, warning := range l.warnings {
			shown.Add(format.Text("Warning"), format.Text(warning))
		}
		return use(shown)
	}
	if err := l.acquire(ctx, l.needs(sql)); err != nil {
		return err
	}
	if l.standIn {
		ctx = sqlhost.With(ctx, &sqlhost.Client{Database: sqlhost.DatabaseName(l.Path), User: sqlhost.Owner})
	}
	l.warnings, l.rowCount, l.settingsChanged = nil, -1, l.settingsChanged || ts.At(0).Is("SET")
	err := lend(l.conn.Script(ctx, sql), func(rows Rows) error {
		err := use(rows)
		if l.warnings = rows.Result().Warnings; rows.Result().LastInsertID != 0 {
			l.lastInsertID = rows.Result().LastInsertID
		}
		if len(rows.Columns()) == 0 {
			l.rowCount = rows.Result().RowsAffected
		}
		return err
	})
	if err == nil && ts.At(0).Is("USE") {
		l.inCatalog = strings.EqualFold(ts.At(1).Content(), sqlhost.InformationSchema)
	}
	switch {
	case !l.standIn || !l.inTransaction():
		l.begun = nil
	case err == nil && ts.At(0).Is("BEGIN", "START", "SAVEPOINT", "RELEASE", "ROLLBACK"):
		l.begun = append(l.begun, sql)
	}
	return l.explain(err)
}

// explain keeps a mistyped path from looking like an empty database.
func (l *Local) explain(err error) error {
	if l.standIn && errors.Is(err, xmldb.ErrNotFound) {
		return fmt.Errorf("%w\nthere is no database %s; CREATE or .import makes it", err, l.Path)
	}
	return err
}

// listing is a result that the shell has made.
type listing struct{ format.Listing }

func (*listing) Result() xmldb.Result { return xmldb.Result{} }

func (l *Local) inspect(ctx context.Context, sql string, use func(Rows) error) error {
	if err := l.acquire(ctx, reading); err != nil {
		return err
	}
	if !l.inTransaction() {
		// With autocommit off, the statement opens one.
		defer l.conn.Exec(context.WithoutCancel(ctx), "ROLLBACK")
	}
	return l.explain(sqltext.Unplace(lend(l.conn.Script(ctx, sql), use)))
}

func (l *Local) paths(ctx context.Context, table, column string) ([]xmldb.Path, bool, error) {
	if err := l.acquire(ctx, reading); err != nil {
		return nil, false, err
	}
	paths, complete, err := l.db.Paths(ctx, table, column)
	return paths, complete, l.explain(err)
}

func (l *Local) load(ctx context.Context, args []string) error {
	switch {
	case l.ReadOnly:
		return errors.New(".import writes, and the shell was started with --read-only")
	case l.inTransaction():
		return errors.New(".import commits by itself, so first end the transaction with COMMIT or ROLLBACK")
	case l.Path == xmldb.Memory:
		if err := l.acquire(ctx, creating); err != nil {
			return err
		}
		return l.Import(ctx, l.db, args)
	}
	if err := l.close(); err != nil {
		return err
	}
	var bindings []string
	for _, setting := range l.namespaces() {
		_, prefix, _ := strings.Cut(setting[0], ".")
		bindings = append(bindings, "--ns="+prefix+"="+setting[1])
	}
	return l.Import(ctx, nil, append(bindings, args...))
}

func (l *Local) inTransaction() bool { return l.conn != nil && l.conn.InTransaction() }

func (l *Local) idle() error {
	if l.Path == xmldb.Memory || l.inTransaction() {
		return nil
	}
	return l.close()
}

func (l *Local) close() (err error) {
	if l.db == nil {
		return nil
	}
	if l.settingsChanged {
		var rows [][]string
		if err = lend(l.conn.Script(context.Background(), "SHOW VARIABLES"), textsInto(&rows)); err == nil {
			l.Settings = nil
			for _, row := range rows {
				l.Settings = append(l.Settings, [2]string(row))
			}
		}
	}
	err = errors.Join(err, l.conn.Close(), l.db.Close())
	l.db, l.conn, l.held, l.standIn, l.begun = nil, nil, closed, false, nil
	return err
}
