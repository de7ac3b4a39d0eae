package sqlfront

import (
	"fmt"
	"time"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/catalog"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

func (x *execution) explain(n *ast.ExplainStmt) error {
	if show, ok := n.Stmt.(*ast.ShowStmt); ok { // DESCRIBE
		listing, err := x.catalog.Describe(x.binder(), show)
		if err == nil {
			x.list(listing)
		}
		return err
	}
	text := x.prepared.text
	if err := text.Refuse(
		parse.If(n.Explore, "EXPLORE"), parse.If(n.Stmt == nil, "EXPLAIN of a digest"), parse.If(n.Format != "row", "FORMAT of EXPLAIN"),
	); err != nil {
		return err
	}
	start := time.Now()
	q, err := x.explainedQuery(n)
	if err != nil {
		return err
	}
	planner := x.planner(true, n.Analyze)
	planned := planner.Query(q)
	slots, err := planner.Finish()
	rows := 0
	if err == nil && n.Analyze {
		err = exec.Drain(planned.Operator, slots, func() error { rows++; return nil })
	}
	if err != nil {
		return err
	}
	took := time.Since(start)
	listing := catalog.NewListing("plan")
	add := func(line string) { listing.Add(relation.Text(line)) }
	for _, line := range planned.Explain() {
		add(line)
	}
	if n.Analyze {
		add(fmt.Sprint("candidates: ", x.run.Candidates.Load()))
		if drops := x.run.FalseDrops.Load(); drops > 0 {
			add(fmt.Sprint("false drops: ", drops))
		}
		add(fmt.Sprint("documents opened: ", x.statement.DocumentsOpened.Load()))
		add(fmt.Sprint("pages read: ", x.statement.PagesRead.Load()))
		add(fmt.Sprint("rows: ", rows))
		add(fmt.Sprintf("time: %.3f ms", took.Seconds()*1000))
	}
	x.list(listing)
	return nil
}

// explainedQuery returns a query, or the one that finds the rows for a statement that changes them.
func (x *execution) explainedQuery(explain *ast.ExplainStmt) (*logical.Query, error) {
	b := x.binder()
	var change *bind.Change
	err := b.Text().Unsupported("EXPLAIN of this statement")
	switch n := explain.Stmt.(type) {
	case *ast.SelectStmt, *ast.SetOprStmt:
		return b.Query(n)
	case *ast.UpdateStmt:
		change, err = b.Update(n)
	case *ast.DeleteStmt:
		change, err = b.Delete(n)
	}
	if err != nil {
		return nil, err
	}
	return change.Query, b.Text().Refuse(parse.If(explain.Analyze, "ANALYZE of a statement that changes rows"))
}
