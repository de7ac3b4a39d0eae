package sqlfront

import (
	"cmp"
	"context"
	"math"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/catalog"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/plan"
	"github.com/xmldb/xmldb/sqlfront/internal/schema"
	"github.com/xmldb/xmldb/sqlfront/internal/write"
)

// execution is one run of one statement.
type execution struct {
	Result
	session  *Session
	prepared *Prepared
	// variables is a copy, as rows may be read after the session has changed its own.
	variables variables
	catalog   catalog.Catalog
	env       bind.Env
}

func (s *Session) newExecution(ctx context.Context, p *Prepared, parameters []relation.Value) *execution {
	x := &execution{session: s, Result: Result{part: p.part}, prepared: p, variables: variables{s.settings, s.engine, sqlhost.Of(ctx, s.engine)}}
	x.statement.Context, x.statement.Settings, x.statement.ParseType = ctx, s.settings.plugged, s.parseType
	if s.settings.maxMilliseconds > 0 {
		x.limitTime(s.settings.maxMilliseconds)
	}
	x.memory = budget.Open(x.statement.Context, s.settings.memoryLimit)
	x.statement.Context, x.run.Statement = x.memory, &x.statement
	if p.text.Show() != nil {
		x.catalog = catalog.Catalog{Previous: s.previous, Variables: x.variables.listing}
	}
	x.env = bind.Env{
		Engine: s.engine, Grammar: &s.grammar, Statement: &x.statement, Parameters: parameters, Catalog: &x.catalog, InCatalog: s.inCatalog,
		LastInsertID: s.lastInsertID, RowCount: s.rowCount, Variable: x.variables.value, Locked: p.writes, NoIndex: s.settings.noIndex,
	}
	return x
}

func (x *execution) binder() *bind.Binder { return x.env.Binder(x.prepared.text) }

func (x *execution) planner(explain, analyze bool) *plan.Planner {
	settings := &x.session.settings
	return plan.New(&x.run, &x.env.Slots, plan.Options{NoIndex: settings.noIndex, MaxRecursion: settings.maxRecursion, Explain: explain, Analyze: analyze})
}

func (x *execution) execute() error {
	s, client := x.session, x.variables.client
	if x.prepared.writes {
		if err := cmp.Or(client.NoWrites, s.mayWrite()); err != nil {
			return err
		}
	}
	for _, database := range x.prepared.text.Databases() {
		if _, err := x.binder().IsCatalog(database); err != nil {
			return err
		}
	}
	switch n := x.prepared.text.Node.(type) {
	case *ast.SetStmt:
		defer x.tellServer()
		return x.setAll(n)
	case *ast.UseStmt:
		defer x.tellServer()
		return x.use(n.DBName)
	case *ast.KillStmt:
		return x.kill(n)
	case *ast.BeginStmt, *ast.CommitStmt, *ast.RollbackStmt, *ast.SavepointStmt, *ast.ReleaseSavepointStmt:
		return s.control(x.statement.Context, x.prepared, client.Served())
	}
	if x.prepared.returnsRows {
		return x.read()
	}
	defer s.endAutocommitted()
	return s.writing(x.statement.Context, x.write)
}

func (x *execution) tellServer() {
	if client, s := x.variables.client, x.session; client.Served() {
		client.Server.Changed(sqlhost.State{Autocommit: s.settings.autocommit, InCatalog: s.inCatalog})
	}
}

func (x *execution) use(database string) error {
	inCatalog, err := x.binder().IsCatalog(database)
	if err == nil {
		x.session.inCatalog = inCatalog
	}
	return err
}

func (x *execution) kill(n *ast.KillStmt) error {
	text, client := x.prepared.text, x.variables.client
	if err := text.Refuse(
		parse.If(!client.Served(), "KILL without a server"), parse.If(n.Expr != nil, "KILL with a call for the ID"), parse.If(n.TiDBExtension, "TIDB"),
	); err != nil {
		return err
	}
	return client.Server.Kill(n.ConnectionID, n.Query)
}

// read starts a statement that gives rows.
func (x *execution) read() error {
	s, wasOpen := x.session, x.session.InTransaction()
	snapshot, err := s.snapshot(x.statement.Context, x.prepared.writes)
	if err != nil {
		return err
	}
	x.run.Tx, x.env.Tx, x.statement.Tx = snapshot, snapshot, snapshot
	if n, ok := x.prepared.text.Node.(*ast.ExplainStmt); ok {
		err = x.explain(n)
	} else {
		err = x.query(x.prepared.text.Node)
	}
	switch {
	case x.env.ReadsRows || x.prepared.writes:
		s.endAutocommitted()
	case !wasOpen && x.variables.client.Served():
		// Drivers probe with autocommit off, as in SELECT 1. The transaction that this opened would go stale, and count as idle.
		s.abandon()
	}
	return err
}

func (x *execution) query(node ast.Node) error {
	q, err := x.binder().Query(node)
	if err != nil {
		return err
	}
	if limit := x.variables.selectLimit; q.Limit == logical.NoLimit && limit < math.MaxInt64 && x.prepared.text.Show() == nil {
		q.Limit = limit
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
	x.bound, x.rows, x.outputs = q, planned.Operator.Open(x.slots), planned.Slots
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

func (x *execution) list(l *catalog.Listing) {
	x.columns, x.row = l.Columns, make([]relation.Value, len(l.Columns))
	x.slots, x.outputs = make(exec.Row, len(l.Columns)), make([]int, len(l.Columns))
	for i := range x.outputs {
		x.outputs[i] = i
	}
	x.rows = exec.List(l.Rows).Open(x.slots)
}
