package bind

import (
	"math"
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Query binds a SELECT or a set operation.
func (b *Binder) Query(node ast.Node) (*logical.Query, error) { return b.query(node, nil) }

// enter counts a query against the limits, until leave.
func (b *Binder) enter() error {
	b.queries++
	b.queryDepth++
	switch {
	case b.Tx == nil && b.stored:
		return fault.New(fault.ErrInvalid, "a subquery cannot be used here")
	case b.queryDepth > maxQueryDepth:
		return fault.New(fault.ErrLimit, "queries and views may nest at most %d deep", maxQueryDepth)
	case b.queries > maxQueries:
		return fault.New(fault.ErrLimit, "a statement may hold at most %d queries, those of its views included", maxQueries)
	}
	return b.Statement.Context.Err()
}

func (b *Binder) leave() { b.queryDepth-- }

func (b *Binder) query(node ast.Node, outer *scope) (*logical.Query, error) {
	if sub, ok := node.(*ast.SubqueryExpr); ok {
		return b.query(sub.Query, outer)
	}
	defer b.leave()
	if err := b.enter(); err != nil {
		return nil, err
	}
	switch n := node.(type) {
	case *ast.SelectStmt:
		return b.selectQuery(n, outer)
	case *ast.SetOprStmt:
		return b.compound(compoundOf(n), outer, nil)
	case *ast.SetOprSelectList:
		return b.compound(n, outer, nil)
	}
	return nil, b.text.Unsupported("this kind of query")
}

// LocksRows reports whether a statement is SELECT … FOR UPDATE.
func LocksRows(node ast.Node) bool {
	n, ok := node.(*ast.SelectStmt)
	return ok && n.LockInfo != nil && n.LockInfo.LockType == ast.SelectLockForUpdate && len(n.LockInfo.Tables) == 0
}

func (b *Binder) refuseOptions(n *ast.SelectStmt) error {
	options := ast.SelectStmtOpts{SQLCache: true}
	if n.SelectStmtOpts != nil {
		options = *n.SelectStmtOpts
	}
	locks := n.LockInfo != nil && n.LockInfo.LockType != ast.SelectLockNone
	return b.text.Refuse(
		parse.If(n.Kind == ast.SelectStmtKindValues, "VALUES as a query"),
		parse.If(n.SelectIntoOpt != nil, "SELECT … INTO"),
		parse.If(locks && !(LocksRows(n) && b.Locked), "a locking clause other than FOR UPDATE at the end of a plain SELECT"),
		parse.If(len(n.WindowSpecs) > 0, "WINDOW"),
		parse.If(n.GroupBy != nil && n.GroupBy.Rollup, "ROLLUP"),
		parse.If(options.CalcFoundRows, "SQL_CALC_FOUND_ROWS"),
		parse.If(options.StraightJoin, "STRAIGHT_JOIN"),
		parse.If(options.SQLBigResult, "SQL_BIG_RESULT"),
		parse.If(options.SQLSmallResult, "SQL_SMALL_RESULT"),
		parse.If(options.SQLBufferResult, "SQL_BUFFER_RESULT"),
		parse.If(options.Priority != mysql.NoPriority, "HIGH_PRIORITY, LOW_PRIORITY or DELAYED"),
	)
}

func (b *Binder) selectQuery(n *ast.SelectStmt, outer *scope) (*logical.Query, error) {
	if err := b.refuseOptions(n); err != nil {
		return nil, err
	}
	q := &logical.Query{Distinct: n.Distinct}
	sc, err := b.from(n.With, n.From, q, outer)
	if err != nil {
		return nil, err
	}
	sc.query, sc.where = q, &whereClause{node: n.Where, query: q, scope: *sc}
	if n.Fields == nil { // TABLE t
		q.Outputs = slices.Clone(sc.visible)
	} else if err := b.fields(n.Fields.Fields, q, sc); err != nil {
		return nil, err
	}
	sc.aliases = q.Outputs
	if err := sc.where.bind(b, q.Outputs); err != nil {
		return nil, err
	}
	sc.query, sc.useAliases = nil, true
	if err := b.groupBy(n.GroupBy, q, sc); err != nil {
		return nil, err
	}
	sc.query = q
	if n.Having != nil {
		sc.preferAliases = true
		having, err := b.predicate(n.Having.Expr, sc)
		if err != nil {
			return nil, err
		}
		q.Having, sc.preferAliases = conjuncts(nil, having), false
	}
	if err := b.orderAndLimit(n.OrderBy, n.Limit, q, sc); err != nil {
		return nil, err
	}
	if !q.Grouped && !slices.ContainsFunc(q.Having, isVolatile) {
		// As part of WHERE, these can use indexes.
		q.From.Conditions, q.Having = append(q.From.Conditions, q.Having...), nil
	}
	return q, b.checkGrouping(q)
}

func isVolatile(e *logical.Expr) bool { return e.Volatile }

func (b *Binder) where(node ast.ExprNode, q *logical.Query, sc *scope) error {
	sc.query, sc.clause = nil, "WHERE"
	if node == nil {
		return nil
	}
	e, err := b.predicate(node, sc)
	if err == nil {
		q.From.Conditions = conjuncts(q.From.Conditions, e)
	}
	return err
}

func (b *Binder) fields(fields []*ast.SelectField, q *logical.Query, sc *scope) error {
	for _, field := range fields {
		switch star := field.WildCard; {
		case star == nil:
			e, err := b.expr(field.Expr, sc)
			if err != nil {
				return err
			}
			q.Outputs = append(q.Outputs, logical.Output{Name: b.fieldName(field), Expr: e})
		case star.Table.O != "":
			if err := b.checkDatabase(star.Schema); err != nil {
				return err
			}
			t := sc.table(star.Table.O)
			if t == nil {
				return fault.Unknown(b.text.Find(star.Table.O, 0), "table", star.Table.O, sc.tableNames())
			}
			q.Outputs = append(q.Outputs, t.columns...)
		case len(sc.tables) == 0:
			return fault.New(fault.ErrInvalid, "SELECT * needs a table in FROM")
		default:
			q.Outputs = append(q.Outputs, sc.visible...)
		}
		if len(q.Outputs) > maxColumns {
			return fault.New(fault.ErrLimit, "a result may have at most %d columns", maxColumns)
		}
	}
	return nil
}

func (b *Binder) fieldName(field *ast.SelectField) string {
	if field.AsName.O != "" {
		return field.AsName.O
	}
	if column, ok := field.Expr.(*ast.ColumnNameExpr); ok {
		return column.Name.Name.O
	}
	return b.text.FieldText(field)
}

// byItem binds a key of GROUP BY or ORDER BY, which may be the number of one of some columns.
func (b *Binder) byItem(item *ast.ByItem, columns []logical.Output, clause string, sc *scope) (*logical.Expr, error) {
	position, ok := item.Expr.(*ast.PositionExpr)
	if !ok {
		return b.expr(item.Expr, sc)
	}
	if position.N < 1 || position.N > len(columns) {
		return nil, fault.At(fault.ErrInvalid, b.text.Find(clause[:5], 0), "%s %d names no column: there are %d", clause, position.N, len(columns))
	}
	return columns[position.N-1].Expr, nil
}

func (b *Binder) groupBy(clause *ast.GroupByClause, q *logical.Query, sc *scope) error {
	if clause == nil {
		return nil
	}
	sc.clause, q.Grouped = "GROUP BY", true
	for _, item := range clause.Items {
		key, err := b.byItem(item, q.Outputs, sc.clause, sc)
		switch {
		case err != nil:
			return err
		case !item.NullOrder:
			return b.text.Unsupported("ASC or DESC in GROUP BY")
		case key.Has(isAggregate):
			return fault.At(fault.ErrInvalid, key.Offset, "an aggregate function cannot be used in GROUP BY")
		}
		q.GroupBy = append(q.GroupBy, key)
	}
	return nil
}

func (b *Binder) orderAndLimit(order *ast.OrderByClause, limit *ast.Limit, q *logical.Query, sc *scope) (err error) {
	sc.clause = "ORDER BY"
	if order != nil {
		for _, item := range order.Items {
			key, err := b.orderKey(item, sc)
			if err != nil {
				return err
			}
			if !isConstant(key) {
				q.OrderBy = append(q.OrderBy, logical.Order{Expr: key, Descending: item.Desc})
			}
		}
	}
	if q.Limit = logical.NoLimit; limit == nil {
		return nil
	}
	if q.Limit, err = b.rowCount(limit.Count); err == nil && limit.Offset != nil {
		q.Offset, err = b.rowCount(limit.Offset)
	}
	return err
}

func (b *Binder) orderKey(item *ast.ByItem, sc *scope) (*logical.Expr, error) {
	if column, ok := item.Expr.(*ast.ColumnNameExpr); ok && column.Name.Table.O == "" {
		alias, ambiguous := search(sc.aliases, column.Name.Name.O)
		if ambiguous {
			return nil, b.invalid(column, "the result has two columns named %s", column.Name.Name.O)
		}
		if alias != nil {
			return alias, nil
		}
	}
	return b.byItem(item, sc.aliases, "ORDER BY", sc)
}

func (b *Binder) rowCount(node ast.ExprNode) (int64, error) {
	if literal, ok := node.(*test_driver.ValueExpr); ok && literal.Kind() == test_driver.KindUint64 {
		return int64(min(literal.GetUint64(), math.MaxInt64)), nil
	}
	e, err := b.Value(node)
	if err != nil {
		return 0, err
	}
	if !e.IsNull() {
		if n, err := relation.IntType.Convert(e.Value); err == nil && n.Int() >= 0 {
			return n.Int(), nil
		}
	}
	return 0, fault.At(fault.ErrValue, b.text.Find("LIMIT", 0), "LIMIT and OFFSET take a whole number that is not negative, not %s", e.Value)
}

// checkGrouping refuses columns that have no single value in a group, or in a set of equal rows.
func (b *Binder) checkGrouping(q *logical.Query) error {
	if !q.Grouped && (!q.Distinct || len(q.OrderBy) == 0) {
		return nil
	}
	var outputs, keys []*logical.Expr
	for _, output := range q.Outputs {
		outputs = append(outputs, output.Expr)
	}
	for _, order := range q.OrderBy {
		keys = append(keys, order.Expr)
	}
	if q.Distinct {
		if _, loose := columnsBeyond(q, outputs, keys, false); loose != nil {
			return fault.At(fault.ErrInvalid, b.text.Find("ORDER", 0), "with DISTINCT, ORDER BY cannot use %s, which is not in the result", loose)
		}
	}
	if q.Grouped {
		var loose *logical.Expr
		if q.Carried, loose = columnsBeyond(q, q.GroupBy, slices.Concat(outputs, q.Having, keys), true); loose != nil {
			return fault.At(fault.ErrInvalid, b.text.Find(loose.Name, 0),
				"column %s has no single value in a group; put it in GROUP BY, in an aggregate function or in any_value()", loose)
		}
	}
	return nil
}

// columnsBeyond returns the query's columns that some expressions read other than through keys, and one that the keys do not determine.
func columnsBeyond(q *logical.Query, keys, exprs []*logical.Expr, grouping bool) (columns []*logical.Expr, loose *logical.Expr) {
	own := q.Sources()
	determined := determinedBy(q, keys)
	var walk func(e *logical.Expr, anyValue bool)
	walk = func(e *logical.Expr, anyValue bool) {
		switch {
		case e.Kind == logical.Column && slices.Contains(own, e.Source):
			if !slices.Contains(columns, e) {
				columns = append(columns, e)
			}
			if loose == nil && !anyValue && !determined[e] {
				loose = e
			}
		case slices.ContainsFunc(keys, e.Equal):
		case e.Kind == logical.Aggregate:
			if loose == nil && !grouping {
				loose = e
			}
		default:
			for _, arg := range e.Args {
				walk(arg, anyValue || e.IsOperator(logical.AnyValue))
			}
		}
	}
	for _, e := range exprs {
		walk(e, false)
	}
	return columns, loose
}

// determinedBy follows equalities and primary keys from some keys to all the columns that they fix.
func determinedBy(q *logical.Query, keys []*logical.Expr) map[*logical.Expr]bool {
	if len(keys) == 0 {
		return nil
	}
	determined := map[*logical.Expr]bool{}
	for _, key := range keys {
		determined[key] = true
	}
	for known := 0; known < len(determined); {
		known = len(determined)
		for _, e := range q.From.Conditions {
			if e.Kind == logical.Call && e.Comparison == relation.Equal && scalar.ClassOf(e.Args[0].Type) == scalar.ClassOf(e.Args[1].Type) {
				for i, side := range e.Args {
					if determined[side] || isConstant(side) {
						determined[e.Args[1-i]] = true
					}
				}
			}
		}
		for _, s := range q.Sources() {
			if s.Table == nil || len(s.Table.PrimaryKey) == 0 ||
				slices.ContainsFunc(s.Table.PrimaryKey, func(name string) bool { return !determined[&s.Columns[s.Table.ColumnIndex(name)]] }) {
				continue
			}
			for i := range s.Columns {
				determined[&s.Columns[i]] = true
			}
			determined[s.Key] = true
		}
	}
	return determined
}
