package bind

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/opcode"
	"github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

func (b *Binder) expr(node ast.ExprNode, sc *scope) (e *logical.Expr, err error) {
	held := len(b.constants)
	if b.exprDepth++; b.exprDepth <= maxExprDepth {
		e, err = b.unchecked(node, sc)
	}
	b.exprDepth--
	switch {
	case err != nil:
		return nil, err
	case e == nil || e.Depth > maxExprDepth:
		return nil, fault.At(fault.ErrLimit, b.offset(node), "an expression may nest at most %d deep", maxExprDepth)
	case e.Size > maxExprSize:
		return nil, fault.At(fault.ErrLimit, b.offset(node), "an expression may have at most %d parts", maxExprSize)
	}
	return e, b.holdConstant(node, e, held)
}

// holdConstant counts an expression that was computed at once as the statement's memory, in place of its parts, which
// lie in b.constants from first on.
func (b *Binder) holdConstant(node ast.ExprNode, e *logical.Expr, first int) error {
	if _, given := node.(ast.ValueExpr); given || !isConstant(e) || e.Parameter {
		return b.Statement.Context.Err()
	}
	for i := range b.constants[first:] {
		b.constants[first+i].Release()
	}
	b.constants = slices.Delete(b.constants, first, len(b.constants))
	memory := scalar.Holder{Statement: b.Statement, What: "an expression"}
	if err := memory.Hold(e.Value); err != nil {
		return fault.Place(err, nil, b.offset(node))
	}
	if memory.Holds() {
		b.constants = append(b.constants, memory)
	}
	return b.Statement.Context.Err()
}

func (b *Binder) exprs(sc *scope, nodes ...ast.ExprNode) (list []*logical.Expr, err error) {
	list = make([]*logical.Expr, len(nodes))
	for i, node := range nodes {
		if list[i], err = b.expr(node, sc); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (b *Binder) predicate(node ast.ExprNode, sc *scope) (*logical.Expr, error) {
	e, err := b.expr(node, sc)
	if err != nil {
		return nil, err
	}
	return b.condition(e, b.offset(node)), nil
}

func (b *Binder) unchecked(node ast.ExprNode, sc *scope) (*logical.Expr, error) {
	offset := b.offset(node)
	switch n := node.(type) {
	case *test_driver.ParamMarkerExpr:
		return b.parameter(n)
	case *test_driver.ValueExpr:
		return b.literal(n)
	case *ast.ColumnNameExpr:
		return b.column(n.Name, offset, sc)
	case *ast.ParenthesesExpr:
		return b.expr(n.Expr, sc)
	case *ast.BinaryOperationExpr:
		return b.binary(n, sc)
	case *ast.UnaryOperationExpr:
		return b.prefixed(n, sc)
	case *ast.FuncCallExpr:
		return b.function(n, sc)
	case *ast.AggregateFuncExpr:
		return b.aggregate(n, offset, sc)
	case *ast.CaseExpr:
		return b.caseExpr(n, sc)
	case *ast.PatternInExpr:
		e, err := b.in(n, sc)
		return negateIf(n.Not && err == nil, e), err
	case *ast.SubqueryExpr:
		return b.subquery(logical.Scalar, n, nil, sc)
	case *ast.ExistsSubqueryExpr:
		e, err := b.subquery(logical.Exists, n.Sel, nil, sc)
		return negateIf(n.Not && err == nil, e), err
	case *ast.CompareSubqueryExpr:
		return b.quantified(n, sc)
	case *ast.IsNullExpr, *ast.IsTruthExpr, *ast.BetweenExpr, *ast.PatternLikeOrIlikeExpr, *ast.PatternRegexpExpr:
		return b.postfixed(node, sc)
	case *ast.ValuesExpr:
		if sc.inserted == nil {
			return nil, b.invalid(node, "VALUES(column) belongs in ON DUPLICATE KEY UPDATE")
		}
		inserted := &scope{}
		inserted.add(sc.inserted.Name, columnsOf(sc.inserted))
		return b.column(n.Column.Name, offset, inserted)
	case *ast.VariableExpr:
		return b.variable(n)
	case *ast.TimeUnitExpr:
		if !scalar.IsUnit(n.Unit.String()) {
			return nil, b.text.Unsupported("the unit " + n.Unit.String())
		}
		return constant(relation.Text(n.Unit.String())), nil
	case *ast.TrimDirectionExpr:
		sides := map[ast.TrimDirectionType]int64{ast.TrimLeading: scalar.TrimLeading, ast.TrimTrailing: scalar.TrimTrailing}
		return constant(relation.Int(sides[n.Direction])), nil
	case *ast.FuncCastExpr:
		if n.FunctionType == ast.CastBinaryOperator {
			return b.cast(n.Expr, parse.TypeSpec{Name: "BLOB"}, offset, sc)
		}
	case *ast.RowExpr:
		return nil, b.invalid(node, "a list of values in parentheses can only be compared with another")
	case *ast.DefaultExpr:
		return nil, fault.Unsupported(offset, "DEFAULT within an expression")
	case *ast.MatchAgainst:
		return b.match(n, offset, sc)
	case *ast.SetCollationExpr:
		return nil, b.text.Unsupported("COLLATE")
	}
	return nil, fault.Unsupported(offset, "an expression of the kind "+strings.TrimPrefix(fmt.Sprintf("%T", node), "*ast."))
}

func (b *Binder) parameter(n *test_driver.ParamMarkerExpr) (*logical.Expr, error) {
	if b.stored {
		return nil, fault.New(fault.ErrInvalid, "a stored definition cannot hold a parameter")
	}
	v := b.Parameters[b.text.Parameter(n)]
	if v.Kind() == relation.KindDouble {
		if _, err := relation.DoubleType.Convert(v); err != nil {
			return nil, fault.Place(err, fault.ErrValue, b.offset(n))
		}
	}
	e := constant(v)
	e.Parameter = true
	if object := v.Object(); object != nil {
		e.Type, _ = b.Engine.Type(object.TypeName(), nil) // an object of no known type still has its text
	}
	return e, nil
}

func (b *Binder) literal(n *test_driver.ValueExpr) (*logical.Expr, error) {
	switch v := n.GetValue().(type) {
	case nil:
		return constant(relation.Value{}), nil
	case int64:
		if mysql.HasIsBooleanFlag(n.Type.GetFlag()) {
			return constant(relation.Bool(v != 0)), nil
		}
		return constant(relation.Int(v)), nil
	case uint64:
		if v > math.MaxInt64 {
			return nil, parse.IntegerTooLarge(b.offset(n), fmt.Sprint(v))
		}
		return constant(relation.Int(int64(v))), nil
	case float64:
		return constant(relation.Double(v)), nil
	case test_driver.BinaryLiteral:
		return constant(relation.Bytes(v)), nil
	case string:
		switch charset := n.Type.GetCharset(); charset {
		case "binary":
			return constant(relation.Bytes([]byte(v))), nil
		case "", "utf8", "utf8mb4", "ascii":
			if !utf8.ValidString(v) { // as some drivers send bytes
				return constant(relation.Bytes([]byte(v))), nil
			}
			return constant(relation.Text(v)), nil
		default:
			return nil, fault.Unsupported(b.offset(n), "the character set "+charset)
		}
	}
	return nil, fault.Unsupported(b.offset(n), "this kind of literal")
}

var comparisons = map[opcode.Op]relation.Comparison{
	opcode.EQ: relation.Equal, opcode.NE: relation.NotEqual, opcode.LT: relation.Less, opcode.LE: relation.LessOrEqual,
	opcode.GT: relation.Greater, opcode.GE: relation.GreaterOrEqual,
}

var operators = map[opcode.Op]string{
	opcode.Plus: "+", opcode.Minus: "-", opcode.Mul: "*", opcode.Div: "/", opcode.Mod: "%", opcode.IntDiv: "div",
	opcode.And: "&", opcode.Or: "|", opcode.Xor: "^", opcode.LeftShift: "<<", opcode.RightShift: ">>",
}

func (b *Binder) binary(n *ast.BinaryOperationExpr, sc *scope) (*logical.Expr, error) {
	offset := b.offset(n)
	if c, ok := comparisons[n.Op]; ok {
		left, err := b.tuple(n.L, sc)
		if err != nil {
			return nil, err
		}
		return b.compareWith(left, c, n.R, offset, sc)
	}
	if n.Op == opcode.LogicAnd || n.Op == opcode.LogicOr {
		return b.chain(n, sc)
	}
	args, err := b.exprs(sc, n.L, n.R)
	switch {
	case err != nil:
		return nil, err
	case n.Op == opcode.NullEQ:
		return b.nullSafeEqual(args[0], args[1], offset), nil
	case n.Op == opcode.LogicXor:
		return b.compare(b.condition(args[0], offset), relation.NotEqual, b.condition(args[1], offset), offset), nil
	}
	return b.builtin(operators[n.Op], withNumbers(args), offset)
}

// chain binds a OR b OR c … as one level, however long it is.
func (b *Binder) chain(n *ast.BinaryOperationExpr, sc *scope) (_ *logical.Expr, err error) {
	nodes := []ast.ExprNode{n.R, n.L}
	for {
		left, ok := nodes[len(nodes)-1].(*ast.BinaryOperationExpr)
		if !ok || left.Op != n.Op {
			break
		}
		nodes = append(nodes[:len(nodes)-1], left.R, left.L)
	}
	slices.Reverse(nodes)
	conditions := make([]*logical.Expr, len(nodes))
	for i, node := range nodes {
		if conditions[i], err = b.predicate(node, sc); err != nil {
			return nil, err
		}
	}
	if n.Op == opcode.LogicOr {
		return connective(logical.Or, conditions...), nil
	}
	return connective(logical.And, conditions...), nil
}

// tuple binds (a, b, …), or any other expression as a tuple of one.
func (b *Binder) tuple(node ast.ExprNode, sc *scope) ([]*logical.Expr, error) {
	const longest = 64
	row, ok := node.(*ast.RowExpr)
	switch {
	case !ok:
		return b.exprs(sc, node)
	case len(row.Values) > longest:
		return nil, fault.At(fault.ErrLimit, b.offset(node), "a comparison may have at most %d values on each side", longest)
	}
	return b.exprs(sc, row.Values...)
}

func (b *Binder) compareWith(left []*logical.Expr, c relation.Comparison, node ast.ExprNode, offset int, sc *scope) (*logical.Expr, error) {
	right, err := b.tuple(node, sc)
	if err != nil {
		return nil, err
	}
	if len(left) != len(right) {
		return nil, b.invalid(node, "cannot compare %d values with %d", len(left), len(right))
	}
	return b.compareTuples(left, c, right, offset), nil
}

func (b *Binder) prefixed(n *ast.UnaryOperationExpr, sc *scope) (*logical.Expr, error) {
	if literal, ok := n.V.(*test_driver.ValueExpr); ok && n.Op == opcode.Minus && literal.GetValue() == uint64(1<<63) {
		return constant(relation.Int(math.MinInt64)), nil
	}
	args, err := b.exprs(sc, n.V)
	switch {
	case err != nil:
		return nil, err
	case n.Op == opcode.Plus:
		return args[0], nil
	case n.Op == opcode.Minus:
		return b.builtin("unary-", args, b.offset(n))
	case n.Op == opcode.BitNeg:
		return b.builtin("~", args, b.offset(n))
	}
	return not(b.condition(args[0], b.offset(n))), nil
}

// postfixed binds the tests that follow their subject and take a NOT.
func (b *Binder) postfixed(node ast.ExprNode, sc *scope) (*logical.Expr, error) {
	offset := b.offset(node)
	var negated bool
	var nodes []ast.ExprNode
	var build func(args []*logical.Expr) (*logical.Expr, error)
	switch n := node.(type) {
	case *ast.IsNullExpr:
		negated, nodes = n.Not, []ast.ExprNode{n.Expr}
		build = func(args []*logical.Expr) (*logical.Expr, error) {
			return test(logical.IsNull, relation.Value.IsNull, args[0]), nil
		}
	case *ast.IsTruthExpr:
		negated, nodes = n.Not, []ast.ExprNode{n.Expr}
		build = func(args []*logical.Expr) (*logical.Expr, error) {
			return test(logical.IsTrue, relation.Value.Bool, negateIf(n.True == 0, b.condition(args[0], offset))), nil
		}
	case *ast.BetweenExpr:
		negated, nodes = n.Not, []ast.ExprNode{n.Expr, n.Left, n.Right}
		build = func(args []*logical.Expr) (*logical.Expr, error) {
			return b.between(args[0], args[1], args[2], offset), nil
		}
	case *ast.PatternRegexpExpr:
		negated, nodes = n.Not, []ast.ExprNode{n.Expr, n.Pattern}
		build = func(args []*logical.Expr) (*logical.Expr, error) { return b.builtin(logical.Regexp, args, offset) }
	case *ast.PatternLikeOrIlikeExpr:
		negated, nodes = n.Not, []ast.ExprNode{n.Expr, n.Pattern}
		build = func(args []*logical.Expr) (*logical.Expr, error) { return b.like(n, args, offset) }
	}
	args, err := b.exprs(sc, nodes...)
	if err != nil {
		return nil, err
	}
	e, err := build(args)
	return negateIf(negated && err == nil, e), err
}

func (b *Binder) like(n *ast.PatternLikeOrIlikeExpr, args []*logical.Expr, offset int) (*logical.Expr, error) {
	if n.Escape != '\\' {
		args = append(args, constant(relation.Text(strings.Trim(string(rune(n.Escape)), "\x00"))))
	}
	if !n.IsLike {
		return b.builtin("ilike", args, offset)
	}
	return b.builtin(logical.Like, args, offset)
}

func (b *Binder) caseExpr(n *ast.CaseExpr, sc *scope) (_ *logical.Expr, err error) {
	subject, otherwise, when := constant(relation.Bool(true)), constant(relation.Value{}), b.predicate
	if n.Value != nil {
		when = b.expr
		if subject, err = b.expr(n.Value, sc); err != nil {
			return nil, err
		}
	}
	values, results := make([]*logical.Expr, len(n.WhenClauses)), make([]*logical.Expr, len(n.WhenClauses))
	for i, clause := range n.WhenClauses {
		if values[i], err = when(clause.Expr, sc); err != nil {
			return nil, err
		}
		if results[i], err = b.expr(clause.Result, sc); err != nil {
			return nil, err
		}
	}
	if n.ElseClause != nil {
		if otherwise, err = b.expr(n.ElseClause, sc); err != nil {
			return nil, err
		}
	}
	return b.choice(subject, values, append(results, otherwise), b.offset(n)), nil
}

func (b *Binder) in(n *ast.PatternInExpr, sc *scope) (*logical.Expr, error) {
	subject, err := b.tuple(n.Expr, sc)
	switch {
	case err != nil:
		return nil, err
	case n.Sel != nil:
		return b.subquery(logical.In, n.Sel, subject, sc)
	case len(subject) == 1:
		list, err := b.exprs(sc, n.List...)
		if err != nil {
			return nil, err
		}
		return b.inList(subject[0], list, b.offset(n))
	}
	cases := make([]*logical.Expr, len(n.List))
	for i, item := range n.List {
		if cases[i], err = b.compareWith(subject, relation.Equal, item, b.offset(n), sc); err != nil {
			return nil, err
		}
	}
	return connective(logical.Or, cases...), nil
}

// quantified binds ANY, and ALL as NOT ANY of the opposite.
func (b *Binder) quantified(n *ast.CompareSubqueryExpr, sc *scope) (*logical.Expr, error) {
	c, ok := comparisons[n.Op]
	if !ok {
		return nil, fault.Unsupported(b.offset(n), "<=> with ANY or ALL")
	}
	if n.All {
		c = scalar.Opposite(c)
	}
	subject, err := b.exprs(sc, n.L)
	if err != nil {
		return nil, err
	}
	e, err := b.subquery(logical.In, n.R, subject, sc)
	if err != nil {
		return nil, err
	}
	if c != relation.Equal {
		e.Name, e.Comparison = logical.Any, c
	}
	return negateIf(n.All, e), nil
}

func (b *Binder) subquery(name string, node ast.ExprNode, operands []*logical.Expr, sc *scope) (*logical.Expr, error) {
	q, err := b.query(node, sc)
	if err != nil {
		return nil, err
	}
	if want := max(1, len(operands)); name != logical.Exists && len(q.Outputs) != want {
		return nil, b.invalid(node, "this subquery gives %d columns where %d can be used", len(q.Outputs), want)
	}
	free := q.Free()
	e := &logical.Expr{
		Kind: logical.Subquery, Name: name, Offset: b.offset(node), Type: relation.BoolType, Query: q,
		Args: append(operands, free...), Operands: len(operands), Costly: len(free) > 0,
	}
	if name == logical.Scalar {
		e.Type = q.Outputs[0].Expr.Type
	}
	return finish(e), nil
}
