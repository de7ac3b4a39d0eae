package sqlfront

import (
	"context"
	"fmt"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/plan"
	"github.com/xmldb/xmldb/sqlfront/internal/schema"
	"github.com/xmldb/xmldb/sqlfront/internal/write"
)

// Session executes statements, and holds the settings and the open transaction that they share. It costs little to make.
// It is not safe for concurrent use, but its results are independent of it: each reads its own snapshot, and stays valid
// while the session goes on, commits or closes.
type Session struct {
	// Parser knows the engine's extensions.
	Parser

	engine       *relation.Engine
	parseType    func(string) (relation.Type, error)
	settings     settings
	transaction  *transaction
	lastInsertID int64
	// previous is the statement whose warnings SHOW WARNINGS gives.
	previous *relation.Statement
}

// NewSession starts a session with the default settings. Close it if it may be in a transaction.
func NewSession(engine *relation.Engine) *Session {
	plugged := engine.Registered()
	return &Session{
		Parser: Parser{parse.Grammar{Syntax: plugged.Syntax, Functions: plugged.Functions}},
		engine: engine, parseType: bind.TypeParser(engine), settings: defaultSettings,
	}
}

// Close rolls back the open transaction, if any.
func (s *Session) Close() { s.Rollback() }

// Execute runs a statement. One that gives no rows is complete when Execute returns, and outside a transaction it is durable.
// One that gives rows runs as they are read, until ctx ends; its result must be closed.
// A statement that fails changes nothing, and leaves an open transaction usable.
func (s *Session) Execute(ctx context.Context, p *Prepared, parameters ...relation.Value) (*Result, error) {
	if len(parameters) != p.Parameters() {
		return nil, fault.New(ErrInvalid, "the statement has %d parameters (?), but %d values are given", p.Parameters(), len(parameters))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	x := &execution{session: s, Result: Result{part: p.part}, prepared: p}
	x.statement.Context, x.statement.Settings, x.statement.ParseType = ctx, s.settings.plugged, s.parseType
	x.run.Statement, x.run.MemoryLimit = &x.statement, s.settings.memoryLimit
	x.env = bind.Env{
		Engine: s.engine, Grammar: &s.grammar, Statement: &x.statement, Parameters: parameters,
		LastInsertID: s.lastInsertID, Variable: s.variable, Locked: p.writes, NoIndex: s.settings.noIndex,
	}
	err := fault.Guard("the statement", x.execute)
	if show, ok := p.text.Node.(*ast.ShowStmt); !ok || show.Tp != ast.ShowWarnings {
		s.previous = &x.statement
	}
	if err != nil || x.rows == nil {
		x.Close()
	}
	if err != nil {
		return nil, p.part.located(err)
	}
	return &x.Result, nil
}

// execution is one run of one statement.
type execution struct {
	Result
	session  *Session
	prepared *Prepared
	env      bind.Env
}

func (x *execution) binder() *bind.Binder { return x.env.Binder(x.prepared.text) }

func (x *execution) planner(explain, analyze bool) *plan.Planner {
	settings := &x.session.settings
	return plan.New(&x.run, &x.env.Slots, plan.Options{NoIndex: settings.noIndex, MaxRecursion: settings.maxRecursion, Explain: explain, Analyze: analyze})
}

func (x *execution) execute() error {
	s, node := x.session, x.prepared.text.Node
	switch n := node.(type) {
	case *ast.SetStmt:
		return s.setAll(x.binder(), n)
	case *ast.BeginStmt, *ast.CommitStmt, *ast.RollbackStmt, *ast.SavepointStmt, *ast.ReleaseSavepointStmt:
		return s.control(x.statement.Context, x.prepared)
	}
	if !x.prepared.returnsRows {
		return s.writing(x.statement.Context, x.write)
	}
	snapshot, err := s.snapshot(x.statement.Context, x.prepared.writes)
	if err != nil {
		return err
	}
	x.run.Tx, x.env.Tx, x.statement.Tx = snapshot, snapshot, snapshot
	switch n := node.(type) {
	case *ast.ShowStmt:
		return x.show(n)
	case *ast.ExplainStmt:
		return x.explain(n)
	}
	return x.query(node)
}

func (x *execution) query(node ast.Node) error {
	q, err := x.binder().Query(node)
	if err != nil {
		return err
	}
	planner := x.planner(false, false)
	planned := planner.Query(q)
	if x.slots, err = planner.Finish(); err != nil {
		return err
	}
	x.columns, x.row = make([]relation.ResultColumn, len(q.Outputs)), make([]relation.Value, len(q.Outputs))
	for i, output := range q.Outputs {
		x.columns[i] = relation.ResultColumn{Name: output.Name, Type: output.Expr.Type}
	}
	x.rows, x.outputs = planned.Operator.Open(x.slots), planned.Slots
	return nil
}

func (x *execution) write(tx *relation.Tx) (err error) {
	if x.run.Tx, err = tx.Freeze(); err != nil {
		return err
	}
	defer x.Close()
	x.env.Tx, x.statement.Tx = x.run.Tx, x.run.Tx
	w := &write.Writer{Tx: tx, Run: &x.run, Binder: x.binder(), Planner: x.planner(false, false)}
	if err := tx.DeferForeignKeys(); err != nil {
		return err
	}
	var change *bind.Change
	switch n := x.prepared.text.Node.(type) {
	case *ast.InsertStmt:
		err = w.Insert(n)
	case *ast.UpdateStmt:
		if change, err = w.Binder.Update(n); err == nil {
			err = w.Update(change)
		}
	case *ast.DeleteStmt:
		if x.prepared.text.DeletesHistory() {
			err = w.DeleteHistory(n)
		} else if change, err = w.Binder.Delete(n); err == nil {
			err = w.Delete(change)
		}
	default:
		err = schema.Define(w, n)
	}
	if err == nil {
		err = tx.SettleForeignKeys()
	}
	if x.rowsAffected, x.insertID = w.RowsAffected, w.InsertID; err == nil && w.InsertID != 0 {
		x.session.lastInsertID = w.InsertID
	}
	return err
}

func (x *execution) show(n *ast.ShowStmt) error {
	listing, err := schema.Show(x.binder(), n, func(kind ast.ShowStmtType) (l *schema.Listing) {
		switch kind {
		case ast.ShowWarnings:
			if l = schema.NewListing("Level", "Message"); x.session.previous != nil {
				for _, message := range x.session.previous.Warnings() {
					l.Add("Warning", message)
				}
			}
		case ast.ShowVariables:
			l = x.session.settings.listing()
		}
		return l
	})
	if err == nil {
		x.list(listing)
	}
	return err
}

func (x *execution) list(l *schema.Listing) {
	x.columns, x.row = l.Columns, make([]relation.Value, len(l.Columns))
	x.slots, x.outputs = make(exec.Row, len(l.Columns)), make([]int, len(l.Columns))
	for i := range x.outputs {
		x.outputs[i] = i
	}
	x.rows = exec.List(l.Rows).Open(x.slots)
}

// ParseColumnType reads a type as CREATE TABLE does, synonyms such as VARCHAR(20) included, and returns the
// TypeName and TypeOptions of a relation.Column.
func ParseColumnType(text string) (name string, options []relation.Option, err error) {
	spec, err := parse.ParseType(text)
	if err != nil {
		return "", nil, fmt.Errorf("in the type %s: %w", text, err)
	}
	if spec.Array {
		spec.Name += " ARRAY"
	}
	return spec.Name, spec.Options, nil
}

// RowFiller returns a function that completes a row of a table as INSERT does, for rows that reach the engine in another way.
// It sets the columns that are not marked in given to their defaults, and computes the generated ones; it may convert the
// values that those read, in place. It is safe to call from several goroutines. A row that it cannot complete is a
// *relation.ValueError. Defaults that tell the time tell that of the call of RowFiller.
func RowFiller(ctx context.Context, engine *relation.Engine, t *relation.Table, given []bool) (func(row []relation.Value) error, error) {
	if len(given) != len(t.Columns) {
		return nil, fault.New(ErrInvalid, "%d marks are given for the %d columns of table %s", len(given), len(t.Columns), t.Name)
	}
	var filler *write.Filler
	err := fault.Guard("compiling the columns of "+t.Name, func() (err error) {
		filler, err = write.NewFiller(ctx, engine, t)
		return err
	})
	if err != nil {
		return nil, err
	}
	return func(row []relation.Value) error {
		return fault.Guard("computing a column", func() error { return filler.Fill(row, given) })
	}, nil
}
