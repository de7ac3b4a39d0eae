package bind

import (
	"strconv"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// sessionFunctions give facts about the session, which may be others in the next statement.
var sessionFunctions = map[string]func(*Binder) relation.Value{
	"last_insert_id": func(b *Binder) relation.Value { return relation.Int(b.LastInsertID) },
	"row_count":      func(b *Binder) relation.Value { return relation.Int(b.RowCount) },
	"connection_id":  func(b *Binder) relation.Value { return relation.Int(int64(b.Client().ID)) },
	"version":        func(*Binder) relation.Value { return relation.Text(sqlhost.Version) },
	"database":       database, "schema": database,
	"user": user, "current_user": user, "session_user": user, "system_user": user,
}

func user(b *Binder) relation.Value { return relation.Text(b.Client().User + "@%") }

func database(b *Binder) relation.Value {
	if b.InCatalog {
		return relation.Text(sqlhost.InformationSchema)
	}
	return relation.Text(b.Client().Database)
}

func (b *Binder) sessionFunction(n *ast.FuncCallExpr) (*logical.Expr, error) {
	if literal, kept := b.Statement.Settings[keptName(n)]; kept {
		return b.Stored(literal, nil)
	}
	b.Changeable = true
	return constant(sessionFunctions[n.FnName.L](b)), nil
}

func (b *Binder) variable(n *ast.VariableExpr) (*logical.Expr, error) {
	switch literal, kept := b.Statement.Settings[keptName(n)]; {
	case !n.IsSystem:
		return nil, fault.Unsupported(b.offset(n), "a user variable (@name)")
	case n.IsInstance:
		return nil, fault.Unsupported(b.offset(n), "a variable of the INSTANCE")
	case kept:
		return b.Stored(literal, nil)
	case b.Variable == nil:
		return nil, fault.Unsupported(b.offset(n), "a variable in a column that SQL did not define")
	}
	v, err := b.Variable(n.Name, n.IsGlobal)
	return constant(v), fault.Place(err, fault.ErrInvalid, b.offset(n))
}

// keptName is the name under which a column keeps the value of a variable or a call, among its settings.
func keptName(node ast.Node) string {
	if call, ok := node.(*ast.FuncCallExpr); ok {
		return "@@" + call.FnName.L + "()"
	}
	n := node.(*ast.VariableExpr)
	if n.IsGlobal {
		return "@@global." + n.Name
	}
	return "@@" + n.Name
}

// Keep adds to a column's settings, as literals, the facts about the session that its expression reads. They stand for
// those facts from then on, so that a generated value does not depend on who writes the row.
func (b *Binder) Keep(settings map[string]string, node ast.ExprNode, generated bool) error {
	k := &keeper{Binder: b, settings: settings, generated: generated}
	node.Accept(k)
	return k.err
}

type keeper struct {
	*Binder
	settings  map[string]string
	generated bool
	err       error
}

func (k *keeper) keeps(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.VariableExpr:
		return true
	case *ast.FuncCallExpr:
		name := n.FnName.L
		if _, plugged := k.Engine.Function(name); plugged || sessionFunctions[name] == nil || name == "last_insert_id" {
			return false
		}
		// A default is computed for the client who inserts, but outside that client's session and its counters.
		return k.generated || name == "row_count"
	}
	return false
}

func (k *keeper) Enter(node ast.Node) (_ ast.Node, skipChildren bool) {
	if !k.keeps(node) {
		return node, false
	}
	var e *logical.Expr
	if e, k.err = k.Value(node.(ast.ExprNode)); k.err == nil {
		k.settings[keptName(node)] = asLiteral(e.Value)
	}
	return node, true
}

func (k *keeper) Leave(node ast.Node) (_ ast.Node, goOn bool) { return node, k.err == nil }

func asLiteral(v relation.Value) string {
	switch v.Kind() {
	case relation.KindNull:
		return "NULL"
	case relation.KindBool:
		return strconv.FormatBool(v.Bool())
	case relation.KindText:
		return sqltext.QuoteString(v.Text())
	}
	return v.String()
}
