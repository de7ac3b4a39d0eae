package xmldb

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/xmldb/xmldb/sqlfront"
)

// A transaction ends when its connection goes back to the pool. The next user may be anyone, whose writes would
// otherwise join it and be lost with it, and until then it would keep the write lock.
//
// It would be simpler to refuse a call on the pool that leaves a transaction open, as a DB does. But database/sql shows
// a driver no difference between such a call and the first one on an sql.Conn, where BEGIN must work. So the call
// succeeds, and the COMMIT or ROLLBACK that comes later through the pool fails if it cannot have its effect.

// loan is what the present user has done since it took the connection from the pool.
type loan uint8

const (
	loanUnused loan = iota
	// loanOneCall and loanOneWrite follow one call that succeeded, which may have been made on the pool itself.
	loanOneCall
	loanOneWrite
	// loanKept says that the user holds an sql.Conn or an sql.Tx, or has been told of a failure.
	loanKept
)

var (
	errCommitTooLate = classed(ErrTxDone, errors.New("nothing to commit: an earlier call left writes in an open transaction, "+
		"which was rolled back when its connection returned to the pool; use Begin, or an sql.Conn"))
	errRollbackTooLate = classed(ErrTxDone, errors.New("cannot roll back: the transaction ended when its connection returned to the pool, "+
		"and each write after that commits by itself; use Begin, or an sql.Conn"))
	errNeverCommitted = classed(ErrInvalid, errors.New("the call was rolled back: with autocommit off in the data source, "+
		"nothing would commit its writes; end it with COMMIT, use Begin, or run BEGIN on an sql.Conn first"))
)

// call runs the statements of one call of database/sql.
func (c *sqlConn) call(statements []*sqlfront.Prepared, run func() error) error {
	first := c.loan == loanUnused
	if c.loan = loanKept; !first {
		return run()
	}
	var err error
	if c.autocommit {
		err = c.spanning.watch(statements, run)
	} else if err = run(); err == nil && slices.ContainsFunc(statements, changesData) {
		err = c.conn.use(refuseOpenWrites)
	}
	if err != nil {
		return err
	}
	if c.loan = loanOneCall; slices.ContainsFunc(statements, changesData) {
		c.loan = loanOneWrite
	}
	return nil
}

// changesData leaves out the statements that only take the write lock.
func changesData(s *sqlfront.Prepared) bool {
	return s.Writes() && !s.ReturnsRows() && !controlsTransaction(s)
}

func refuseOpenWrites(s *sqlfront.Session) error {
	if !s.HoldsWriteLock() {
		return nil
	}
	s.Rollback()
	return errNeverCommitted
}

// IsValid is called as the connection goes back to the pool. Its settings stay, but for autocommit.
func (c *sqlConn) IsValid() bool {
	ended := c.loan
	c.loan, c.tx = loanUnused, nil
	err := c.conn.use(func(s *sqlfront.Session) error {
		changed := s.Autocommit() != c.autocommit
		if (ended == loanOneCall || ended == loanOneWrite) && (s.InTransaction() || changed) {
			c.spanning.cut(ended == loanOneWrite && s.HoldsWriteLock())
		}
		if s.Close(); !changed {
			return nil
		}
		return s.Set("autocommit", strconv.FormatBool(c.autocommit))
	})
	return err == nil && c.conn.db.usable() == nil
}

// ResetSession is called as the connection leaves the pool, at times without IsValid before it.
func (c *sqlConn) ResetSession(context.Context) error {
	if !c.IsValid() {
		return driver.ErrBadConn
	}
	return nil
}

// spanningTx follows a transaction that a program tries to spread over several calls on a pool. It belongs to the pool,
// as each call may get another connection.
type spanningTx struct {
	mu sync.Mutex
	// tried is set for good once a call has left a transaction open, or autocommit off.
	tried bool
	// dropped says that writes were rolled back then, and committed that others have committed by themselves since.
	dropped, committed bool
}

func (t *spanningTx) cut(dropped bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.tried, t.dropped, t.committed = true, dropped, false
}

// watch runs a call that starts outside a transaction, unless it ends one in a way that can no longer be.
func (t *spanningTx) watch(statements []*sqlfront.Prepared, run func() error) error {
	control := slices.IndexFunc(statements, controlsTransaction)
	loose := statements
	if control >= 0 {
		loose = statements[:control]
	}
	writes := slices.ContainsFunc(loose, changesData)
	if control >= 0 && startsWith(statements[control], "COMMIT", "ROLLBACK") {
		if err := t.end(startsWith(statements[control], "COMMIT"), writes); err != nil {
			return err
		}
		return run()
	}
	err := run()
	if writes && (err == nil || len(statements) > 1) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.committed = true
	}
	return err
}

func controlsTransaction(s *sqlfront.Prepared) bool {
	return startsWith(s, "BEGIN", "START", "COMMIT", "ROLLBACK") ||
		startsWith(s, "SET") && strings.Contains(strings.ToLower(s.Text()), "autocommit")
}

// end tells whether a COMMIT or ROLLBACK, after any writes of its own call, leaves what the program expects.
func (t *spanningTx) end(commit, writes bool) (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case commit && t.dropped:
		err = errCommitTooLate
	case !commit && t.tried && (t.committed || writes):
		err = errRollbackTooLate
	}
	t.dropped, t.committed = false, false
	return err
}
