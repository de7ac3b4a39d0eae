package bind

import (
	"context"
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// Change is an UPDATE or a DELETE.
type Change struct {
	Table *relation.Table
	// Query gives the key of each row, perhaps more than once if it joins, and then the new value of each of Assignments.
	Query       *logical.Query
	Joins       bool
	Assignments []Assignment
}

// Assignment gives a column a value or, if that is nil, its default.
type Assignment struct {
	Column int
	Value  *logical.Expr
}

// RefuseModifiers refuses the words that may follow the verb of a statement that changes rows.
func RefuseModifiers(text *parse.Statement, priority mysql.PriorityEnum, ignore, quick bool) error {
	return text.Refuse(
		parse.If(priority != mysql.NoPriority, "HIGH_PRIORITY, LOW_PRIORITY or DELAYED"),
		parse.If(ignore, "IGNORE with this statement"),
		parse.If(quick, "QUICK"),
	)
}

// Delete binds DELETE.
func (b *Binder) Delete(n *ast.DeleteStmt) (*Change, error) {
	if err := RefuseModifiers(b.text, n.Priority, n.IgnoreErr, n.Quick); err != nil {
		return nil, err
	}
	q := &logical.Query{}
	sc, err := b.from(n.With, n.TableRefs, q, nil)
	if err != nil {
		return nil, err
	}
	target := &sc.tables[0]
	if n.Tables != nil {
		name, err := n.Tables.Tables[0].Name.O, b.checkDatabase(n.Tables.Tables[0].Schema)
		switch target = sc.table(name); {
		case err != nil:
			return nil, err
		case len(n.Tables.Tables) > 1:
			return nil, b.text.Unsupported("DELETE from several tables at once")
		case target == nil:
			return nil, fault.Unknown(b.text.Find(name, 0), "table", name, sc.tableNames())
		}
	}
	return b.change(target, q, sc, n.Where, n.Order, n.Limit)
}

func (b *Binder) change(target *namedTable, q *logical.Query, sc *scope, where ast.ExprNode, order *ast.OrderByClause, limit *ast.Limit) (*Change, error) {
	if target.listing {
		return nil, b.catalogIsReadOnly(target.name)
	}
	if target.source == nil || target.source.Table == nil {
		return nil, fault.At(fault.ErrInvalid, b.text.FindTable(target.name), "%s is a view or a query, and only a table can be changed", target.name)
	}
	if t := target.source.Table.HistoryOf(); t != nil {
		return nil, fault.At(fault.ErrInvalid, b.text.FindTable(target.name), "the past of table %s cannot be changed; DELETE HISTORY drops it", t.Name)
	}
	q.Outputs = []logical.Output{{Expr: target.source.Key}}
	if err := b.where(where, q, sc); err != nil {
		return nil, err
	}
	return &Change{Table: target.source.Table, Query: q, Joins: len(sc.tables) > 1}, b.orderAndLimit(order, limit, q, sc)
}

// Update binds UPDATE.
func (b *Binder) Update(n *ast.UpdateStmt) (*Change, error) {
	if err := RefuseModifiers(b.text, n.Priority, n.IgnoreErr, false); err != nil {
		return nil, err
	}
	q := &logical.Query{}
	sc, err := b.from(n.With, n.TableRefs, q, nil)
	if err != nil {
		return nil, err
	}
	first, err := b.assigned(n.List[0].Column, sc)
	if err != nil {
		return nil, err
	}
	target := &sc.tables[slices.IndexFunc(sc.tables, func(t namedTable) bool {
		return slices.ContainsFunc(t.columns, func(c logical.Output) bool { return c.Expr == first })
	})]
	c, err := b.change(target, q, sc, n.Where, n.Order, n.Limit)
	if err != nil {
		return nil, err
	}
	if c.Assignments, err = b.assignments(n.List, c.Table, target.source, sc); err != nil {
		return nil, err
	}
	for _, a := range c.Assignments {
		if a.Value == nil {
			a.Value = constant(relation.Value{})
		}
		q.Outputs = append(q.Outputs, logical.Output{Expr: a.Value})
	}
	return c, nil
}

// Upsert binds ON DUPLICATE KEY UPDATE, for the row that is stored and the one that was to be inserted.
func (b *Binder) Upsert(list []*ast.Assignment, t *relation.Table, stored, inserted *logical.Source) ([]Assignment, error) {
	sc := &scope{inserted: inserted}
	sc.add(t.Name, columnsOf(stored))
	return b.assignments(list, t, stored, sc)
}

func (b *Binder) assigned(name *ast.ColumnName, sc *scope) (*logical.Expr, error) {
	return b.column(name, b.text.Find(name.Name.O, b.text.Find("UPDATE", 0)), sc)
}

// IsDefault reports whether a value is the word DEFAULT.
func IsDefault(node ast.ExprNode) bool {
	n, ok := node.(*ast.DefaultExpr)
	return ok && n.Name == nil
}

// RefuseGenerated refuses a value for a generated column.
func RefuseGenerated(text *parse.Statement, c *relation.Column) error {
	if c.Generated == "" {
		return nil
	}
	return fault.At(fault.ErrInvalid, text.Find(c.Name, 0), "column %s is generated, so it cannot be given a value", c.Name)
}

// assignments works from left to right as MySQL does: each sees the values that the earlier ones gave.
func (b *Binder) assignments(list []*ast.Assignment, t *relation.Table, row *logical.Source, sc *scope) ([]Assignment, error) {
	bound := make([]Assignment, len(list))
	for i, n := range list {
		column, err := b.assigned(n.Column, sc)
		if err != nil {
			return nil, err
		}
		if column.Source != row {
			return nil, b.text.Unsupported("UPDATE of several tables at once")
		}
		bound[i].Column = column.Slot - row.First
	}
	sc.clause = "SET"
	current := columnsOf(row)
	for i, n := range list {
		if IsDefault(n.Expr) {
			continue
		}
		a := &bound[i]
		column := &t.Columns[a.Column]
		err := RefuseGenerated(b.text, column)
		if err == nil {
			a.Value, err = b.expr(n.Expr, sc)
		}
		if err != nil {
			return nil, err
		}
		// Converting here spreads the parsing of large values over the cores.
		a.Value = finish(&logical.Expr{
			Kind: logical.Call, Name: "to column " + column.Name, Offset: b.offset(n.Expr), Type: column.Type,
			Function: toColumn(b.Statement.Context, t, column), Args: []*logical.Expr{a.Value}, Operands: 1, Costly: column.Type.Kind() == relation.KindObject,
		})
		sc.replace(current[a.Column].Expr, a.Value)
		current[a.Column].Expr = a.Value
	}
	return bound, nil
}

func toColumn(ctx context.Context, t *relation.Table, c *relation.Column) relation.Evaluator {
	return func(a []relation.Value) (relation.Value, error) { return ToColumn(ctx, t, c, a[0]) }
}

// ToColumn converts a value, which may be NULL, for a column.
func ToColumn(ctx context.Context, t *relation.Table, c *relation.Column, v relation.Value) (relation.Value, error) {
	if v.IsNull() {
		return v, nil
	}
	v, err := relation.ConvertContext(budget.Exempt(ctx), c.Type, v)
	if err != nil {
		return v, &relation.ValueError{Table: t.Name, Column: c.Name, Err: err}
	}
	return v, nil
}

func (sc *scope) replace(old, value *logical.Expr) {
	lists := [][]logical.Output{sc.visible}
	for _, t := range sc.tables {
		lists = append(lists, t.columns)
	}
	for _, columns := range lists {
		for i := range columns {
			if columns[i].Expr == old {
				columns[i].Expr = value
			}
		}
	}
}
