package sqlfront

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// transaction is a session's open transaction.
type transaction struct {
	// tx is nil until the first statement, and reads a snapshot until the first write.
	tx         *relation.Tx
	readOnly   bool
	savepoints []savepoint
}

type savepoint struct {
	name string
	mark relation.Savepoint
}

func (t *transaction) writes() bool { return t.tx != nil && t.tx.Writable() }

// InTransaction reports whether a transaction is open.
func (s *Session) InTransaction() bool { return s.transaction != nil }

// HoldsWriteLock reports whether the open transaction, if any, has begun to write.
func (s *Session) HoldsWriteLock() bool { return s.transaction != nil && s.transaction.writes() }

// Begin opens a transaction. A read-only one takes its snapshot at once. Any other waits for the write lock, so that no write
// meets ErrConflict. The statement BEGIN does neither, and leaves the choice to the statements that follow.
func (s *Session) Begin(ctx context.Context, readOnly bool) error {
	if err := s.mayWrite(); err != nil && !readOnly {
		return err
	}
	if err := s.open(); err != nil {
		return err
	}
	s.transaction.readOnly = readOnly
	_, err := s.current(ctx, !readOnly)
	if err != nil {
		s.transaction = nil
	}
	return err
}

func (s *Session) open() error {
	if s.transaction != nil {
		return fault.New(ErrInvalid, "a transaction is open already; COMMIT or ROLLBACK it first, or use SAVEPOINT")
	}
	s.transaction = &transaction{}
	return nil
}

// Commit ends the open transaction, if any, and returns when its writes are durable.
func (s *Session) Commit() error {
	defer s.Rollback()
	if s.transaction == nil || !s.transaction.writes() {
		return nil
	}
	return s.transaction.tx.Commit()
}

// Rollback ends the open transaction, if any, and drops its writes.
func (s *Session) Rollback() {
	if s.transaction != nil {
		s.settings.nextReadOnly = nil
	}
	s.abandon()
}

// abandon ends a transaction as if it had never begun, so what SET TRANSACTION has said waits for the next.
func (s *Session) abandon() {
	if s.transaction != nil && s.transaction.tx != nil {
		s.transaction.tx.Rollback()
	}
	s.transaction = nil
}

// endAutocommitted follows a statement that has used tables. Outside a transaction, it was the one that SET TRANSACTION meant.
func (s *Session) endAutocommitted() {
	if s.transaction == nil {
		s.settings.nextReadOnly = nil
	}
}

var errReadOnly = fmt.Errorf("the transaction is %w", relation.ErrReadOnly)

// mayWrite refuses a write after SET TRANSACTION READ ONLY.
func (s *Session) mayWrite() error {
	if *cmp.Or(s.settings.nextReadOnly, &s.settings.readOnly) {
		return errReadOnly
	}
	return nil
}

// inTransaction opens one if autocommit is off.
func (s *Session) inTransaction() bool {
	if s.transaction == nil && !s.settings.autocommit {
		s.transaction = &transaction{}
	}
	return s.transaction != nil
}

// current returns the engine's transaction for the open one, and takes the write lock if that is wanted.
func (s *Session) current(ctx context.Context, write bool) (_ *relation.Tx, err error) {
	t := s.transaction
	switch {
	case write && t.readOnly:
		return nil, errReadOnly
	case !write && t.tx == nil:
		t.tx, err = s.engine.BeginRead()
	case write && !t.writes():
		err = t.lock(ctx, s.engine)
	}
	return t.tx, err
}

// lock goes on only if all that the transaction has read is still so, which keeps transactions serializable.
func (t *transaction) lock(ctx context.Context, engine *relation.Engine) error {
	tx, err := engine.BeginWrite(ctx)
	if err != nil {
		return err
	}
	if t.tx != nil {
		if t.tx.Version() != tx.Version() {
			tx.Rollback()
			return ErrConflict
		}
		t.tx.Rollback()
	}
	t.tx = tx
	for i := range t.savepoints {
		t.savepoints[i].mark = tx.Savepoint()
	}
	return nil
}

// snapshot returns a read-only transaction for one statement, which the caller ends.
func (s *Session) snapshot(ctx context.Context, lock bool) (*relation.Tx, error) {
	if !s.inTransaction() {
		return s.engine.BeginRead()
	}
	tx, err := s.current(ctx, lock)
	if err != nil {
		return nil, err
	}
	return tx.Freeze()
}

// writing runs one statement that writes, whole or not at all.
func (s *Session) writing(ctx context.Context, write func(*relation.Tx) error) error {
	if !s.inTransaction() {
		tx, err := s.engine.BeginWrite(ctx)
		if err != nil {
			return err
		}
		defer tx.Rollback()
		if err := write(tx); err != nil {
			return err
		}
		return tx.Commit()
	}
	tx, err := s.current(ctx, true)
	if err != nil {
		return err
	}
	mark := tx.Savepoint()
	if err = fault.Guard("the statement", func() error { return write(tx) }); err != nil {
		if failed := tx.RollbackTo(mark); failed != nil {
			s.Rollback()
			return fmt.Errorf("%w; the whole transaction was rolled back, as undoing the statement failed: %w", err, failed)
		}
	}
	return err
}

// control carries out the statements on transactions.
func (s *Session) control(ctx context.Context, p *Prepared, served bool) error {
	text := p.text
	const completion = "AND CHAIN or RELEASE"
	switch n := text.Node.(type) {
	case *ast.BeginStmt:
		if err := text.Refuse(
			parse.If(n.Mode != "", n.Mode), parse.If(n.CausalConsistencyOnly, "CAUSAL CONSISTENCY"), parse.If(n.AsOf != nil, "AS OF TIMESTAMP"),
		); err != nil {
			return err
		}
		if next := s.settings.nextReadOnly; served {
			// As in MySQL. With autocommit off, drivers begin without knowing that a read has begun already.
			if err := s.Commit(); err != nil {
				return err
			}
			s.settings.nextReadOnly = next
		}
		if n.ReadOnly || p.writes {
			return s.Begin(ctx, n.ReadOnly)
		}
		err := s.open()
		if err == nil && text.Find("SNAPSHOT", 0) != fault.Nowhere {
			_, err = s.current(ctx, false)
		}
		return err
	case *ast.CommitStmt:
		if n.CompletionType != ast.CompletionTypeDefault {
			return text.Unsupported(completion)
		}
		return s.Commit()
	case *ast.RollbackStmt:
		if n.CompletionType != ast.CompletionTypeDefault {
			return text.Unsupported(completion)
		}
		if n.SavepointName != "" {
			return s.endSavepoint(text, n.SavepointName, true)
		}
		s.Rollback()
		return nil
	case *ast.SavepointStmt:
		return s.addSavepoint(n.Name)
	}
	return s.endSavepoint(text, text.Node.(*ast.ReleaseSavepointStmt).Name, false)
}

func (s *Session) addSavepoint(name string) error {
	if !s.inTransaction() {
		return fault.New(ErrInvalid, "SAVEPOINT needs a transaction; BEGIN one first")
	}
	t, added := s.transaction, savepoint{name: name}
	if t.writes() {
		added.mark = t.tx.Savepoint()
	}
	t.savepoints = append(slices.DeleteFunc(t.savepoints, func(old savepoint) bool { return strings.EqualFold(old.name, name) }), added)
	return nil
}

// endSavepoint drops the savepoints after the named one, and then either returns to that or drops it too.
func (s *Session) endSavepoint(text *parse.Statement, name string, undo bool) error {
	var names []string
	for i := 0; s.transaction != nil && i < len(s.transaction.savepoints); i++ {
		t := s.transaction
		switch found := t.savepoints[i]; {
		case !strings.EqualFold(found.name, name):
			names = append(names, found.name)
			continue
		case !undo:
			t.savepoints = t.savepoints[:i]
		case t.writes():
			t.savepoints = t.savepoints[:i+1]
			return t.tx.RollbackTo(found.mark)
		default:
			t.savepoints = t.savepoints[:i+1]
		}
		return nil
	}
	return fault.Unknown(text.Find(name, 0), "savepoint", name, names)
}
