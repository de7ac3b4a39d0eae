package bind

import (
	"time"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// historyFunction stands in FROM as a function does, but is bound as a table, so that indexes serve it.
const historyFunction = "history"

func (b *Binder) versionedTable(node *ast.TableName) (*relation.Table, error) {
	t, err := b.Table(b.Tx, node)
	if err == nil && !t.Versioned {
		return nil, fault.At(fault.ErrInvalid, b.text.FindTable(t.Name),
			"table %s keeps no versions; ALTER TABLE … ADD SYSTEM VERSIONING starts keeping them", t.Name)
	}
	return t, err
}

func (b *Binder) history(t *namedTable, node *ast.FuncCallExpr, at place) error {
	if err := checkArity(historyFunction, 1, 1, len(node.Args), b.offset(node)); err != nil {
		return err
	}
	name, err := b.Value(node.Args[0])
	if err != nil || !isConstant(name) || name.Value.Kind() != relation.KindText {
		return b.invalid(node.Args[0], "history takes the name of a table in quotes, as in history('pages')")
	}
	table, err := b.versionedTable(&ast.TableName{Name: ast.NewCIStr(name.Value.Text())})
	if err != nil {
		return fault.Place(err, fault.ErrInvalid, b.offset(node.Args[0]))
	}
	b.addTable(t, table.History(), at)
	return nil
}

// asOf binds a table at a time as the versions in its history that were valid then, without their two times.
func (b *Binder) asOf(t *namedTable, node *ast.TableName, at place) error {
	plain := *node
	plain.AsOf = nil
	table, err := b.versionedTable(&plain)
	if err != nil {
		return err
	}
	when, err := b.moment(node.AsOf.TsExpr, at.scope)
	if err != nil {
		return err
	}
	b.addTable(t, table.History(), at)
	n := len(table.Columns)
	from, to := t.columns[n].Expr, t.columns[n+1].Expr
	t.columns = t.columns[:n]
	at.join.Conditions = append(at.join.Conditions,
		b.compare(from, relation.LessOrEqual, when, when.Offset),
		connective(logical.Or, test(logical.IsNull, relation.Value.IsNull, to), b.compare(to, relation.Greater, when, when.Offset)))
	return nil
}

// moment binds an expression as a DATETIME. Unlike a comparison, it refuses a value that is none.
func (b *Binder) moment(node ast.ExprNode, sc *scope) (*logical.Expr, error) {
	e, err := b.expr(node, sc)
	switch {
	case err != nil:
		return nil, err
	case e.Volatile:
		return nil, b.invalid(node, "the time cannot depend on chance")
	case e.Type == relation.DateTimeType:
		return e, nil
	case isConstant(e) && !e.IsNull():
		v, err := relation.DateTimeType.Convert(e.Value)
		return constant(v), fault.Place(err, fault.ErrValue, b.offset(node))
	}
	return unary("to datetime", b.offset(node), relation.DateTimeType, relation.DateTimeType.Convert, e), nil
}

// DeleteHistory binds DELETE HISTORY. With no time given, until is after all others.
func (b *Binder) DeleteHistory(n *ast.DeleteStmt) (t *relation.Table, until time.Time, err error) {
	if t, err = b.versionedTable(n.TableRefs.TableRefs.Left.(*ast.TableSource).Source.(*ast.TableName)); err != nil || n.Where == nil {
		return t, time.Unix(1<<60, 0), err
	}
	when, err := b.moment(n.Where, &scope{clause: "BEFORE SYSTEM_TIME"})
	if err != nil {
		return nil, until, err
	}
	if !isConstant(when) || when.IsNull() {
		return nil, until, b.invalid(n.Where, "BEFORE SYSTEM_TIME needs a constant time that is not NULL")
	}
	return t, when.Value.Time(), nil
}
