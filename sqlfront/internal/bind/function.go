package bind

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// form is a function that is more than a computation on the values of its arguments.
type form struct {
	least, most int
	build       func(b *Binder, args []*logical.Expr, offset int) (*logical.Expr, error)
}

var forms = map[string]form{
	"coalesce": {1, -1, coalesce},
	"ifnull":   {2, 2, coalesce},
	"if": {3, 3, func(b *Binder, args []*logical.Expr, offset int) (*logical.Expr, error) {
		return b.choice(constant(relation.Bool(true)), []*logical.Expr{b.condition(args[0], offset)}, args[1:], offset), nil
	}},
	"nullif": {2, 2, func(b *Binder, args []*logical.Expr, offset int) (*logical.Expr, error) {
		return finish(call("nullif", offset, args[0].Type, func(a []relation.Value) (relation.Value, error) {
			if equal, err := scalar.Test(b.Statement, a[0], relation.Equal, a[1]); err != nil || equal.Bool() {
				return relation.Value{}, err
			}
			return a[0], nil
		}, args...)), nil
	}},
	"isnull": {1, 1, func(_ *Binder, args []*logical.Expr, _ int) (*logical.Expr, error) {
		return test(logical.IsNull, relation.Value.IsNull, args[0]), nil
	}},
	logical.AnyValue: {1, 1, func(_ *Binder, args []*logical.Expr, offset int) (*logical.Expr, error) {
		return unary(logical.AnyValue, offset, args[0].Type, func(v relation.Value) (relation.Value, error) { return v, nil }, args[0]), nil
	}},
	"now": {0, 1, now}, "current_timestamp": {0, 1, now}, "utc_timestamp": {0, 1, now}, "localtime": {0, 1, now}, "localtimestamp": {0, 1, now},
	"curdate": {0, 0, today}, "current_date": {0, 0, today}, "utc_date": {0, 0, today},
}

func coalesce(b *Binder, args []*logical.Expr, offset int) (*logical.Expr, error) {
	return lazy("coalesce", offset, b.unify(args), scalar.Coalesce, args), nil
}

// clock gives the same time throughout a statement.
func (env *Env) clock() time.Time {
	if env.Changeable = true; env.now.IsZero() {
		env.now = time.Now().UTC()
	}
	return env.now
}

func now(b *Binder, args []*logical.Expr, offset int) (*logical.Expr, error) {
	step := time.Second
	if len(args) == 1 {
		digits := args[0].Value
		if digits.Kind() != relation.KindInt || digits.Int() < 0 || digits.Int() > 6 {
			return nil, fault.At(fault.ErrInvalid, offset, "the number of digits after the seconds must be from 0 to 6")
		}
		for range digits.Int() {
			step /= 10
		}
	}
	return constant(relation.DateTime(b.clock().Truncate(step))), nil
}

func today(b *Binder, _ []*logical.Expr, _ int) (*logical.Expr, error) {
	return constant(relation.Date(b.clock())), nil
}

func checkArity(name string, least, most, given, offset int) error {
	if given >= least && (most < 0 || given <= most) {
		return nil
	}
	wanted := fmt.Sprintf("%d to %d arguments", least, most)
	switch {
	case most < 0:
		wanted = fmt.Sprintf("%d or more arguments", least)
	case least == 1 && most == 1:
		wanted = "1 argument"
	case least == most:
		wanted = fmt.Sprintf("%d arguments", least)
	}
	return fault.At(fault.ErrInvalid, offset, "%s takes %s, not %d", name, wanted, given)
}

func (b *Binder) function(n *ast.FuncCallExpr, sc *scope) (*logical.Expr, error) {
	name, offset, nodes := n.FnName.L, b.offset(n), n.Args
	if spec, ok := b.text.Cast(n); ok {
		return b.cast(nodes[0], spec, offset, sc)
	}
	switch {
	case name == ast.DateLiteral:
		name = "date"
	case name == ast.TimestampLiteral:
		name = "timestamp"
	case n.Schema.O != "":
		return nil, fault.Unsupported(offset, "a database name before a function's")
	case scalar.LookupAggregate(name) != nil:
		return b.aggregate(&ast.AggregateFuncExpr{F: name, Args: nodes}, offset, sc)
	}
	special, isSpecial := forms[name]
	plugged, isPlugged := b.Engine.Function(name)
	ofSession := sessionFunctions[name] != nil
	if !isSpecial && !isPlugged && !ofSession && scalar.Lookup(name) == nil {
		return nil, b.unknownFunction(name, offset)
	}
	args, err := b.exprs(sc, nodes...)
	switch {
	case err != nil:
		return nil, err
	case isPlugged:
		return b.plugged(plugged, args, offset, sc)
	case ofSession:
		if err := checkArity(name, 0, 0, len(args), offset); err != nil {
			return nil, err
		}
		return b.sessionFunction(n)
	case isSpecial:
		if err := checkArity(name, special.least, special.most, len(args), offset); err != nil {
			return nil, err
		}
		return special.build(b, args, offset)
	case name == "greatest" || name == "least" || name == "array_of":
		b.unify(args)
	case name == "unix_timestamp" && len(args) == 0:
		args = append(args, constant(relation.DateTime(b.clock())))
	case name == ast.CharFunc && len(args) > 0 && !args[len(args)-1].IsNull():
		return nil, b.text.Unsupported("CHAR with USING")
	}
	return b.builtin(name, args, offset)
}

func (b *Binder) unknownFunction(name string, offset int) error {
	if _, ok := b.tableFunction(name); ok {
		return fault.At(fault.ErrInvalid, offset, "%s gives rows, so it belongs in FROM", name)
	}
	switch name {
	case ast.JSONExtract, ast.JSONUnquote:
		return fault.Unsupported(offset, "JSON extraction (-> and ->>)")
	case ast.TimeLiteral:
		return fault.Unsupported(offset, "the type TIME")
	}
	known := slices.Concat(scalar.Names(), slices.Collect(maps.Keys(forms)), slices.Collect(maps.Keys(sessionFunctions)))
	for _, f := range b.Engine.Registered().Functions {
		known = append(known, f.Name)
	}
	return fault.Unknown(offset, "function", name, known)
}

func (b *Binder) arguments(args []*logical.Expr) []relation.Argument { return b.describe(args, true) }

// describe tells what is known of some arguments. It looks into calls only once, as they may share their own arguments.
func (b *Binder) describe(args []*logical.Expr, intoCalls bool) []relation.Argument {
	known := make([]relation.Argument, len(args))
	for i, arg := range args {
		known[i] = relation.Argument{Constant: isConstant(arg), Value: arg.Value, Type: arg.Type}
		// The column of a query in FROM has the values of the column that it passes on, or some of them.
		for arg.Kind == logical.Column && arg.Source.Query != nil && arg.Source.Query.Operation == nil {
			arg = arg.Source.Query.Outputs[arg.Slot-arg.Source.First].Expr
		}
		switch s := arg.Source; {
		case arg.Kind == logical.Call && arg.Plugged && intoCalls:
			known[i].Origin = &relation.Origin{Function: arg.Name, Args: b.describe(arg.Args, false)}
		case arg.Kind != logical.Column:
		case s.Table != nil && arg != s.Key:
			known[i].Column = &relation.StoredColumn{Tx: b.Tx, Table: s.Table, Column: arg.Slot - s.First, NoIndex: b.NoIndex}
		case s.Call != nil:
			known[i].Origin = &relation.Origin{Function: s.Function, Args: s.Bound, Column: arg.Slot - s.First}
		}
	}
	return known
}

func (b *Binder) builtin(name string, args []*logical.Expr, offset int) (*logical.Expr, error) {
	f := scalar.Lookup(name)
	least, most := f.Arity()
	if err := checkArity(name, least, most, len(args), offset); err != nil {
		return nil, err
	}
	evaluate, t, err := f.Bind(b.Statement, b.arguments(args))
	if err != nil {
		return nil, fault.Place(err, fault.ErrInvalid, offset)
	}
	e := call(name, offset, t, evaluate, args...)
	e.Volatile, b.Changeable = f.Volatile, b.Changeable || f.Volatile
	return finish(e), nil
}

func (b *Binder) plugged(f relation.Function, args []*logical.Expr, offset int, sc *scope) (*logical.Expr, error) {
	e, err := b.pluggedCall(f, args, offset)
	switch {
	case err != nil:
		return nil, err
	case f.UsesSearches:
		conditions, err := sc.where.searches(b, f.Name, offset)
		if err != nil {
			return nil, err
		}
		return withSearches(e, &logical.Ranking{Conditions: conditions, IsScore: f.Ranks})
	case f.Search != nil && sc.where != nil:
		return b.searchCondition(f, e, sc.where), nil
	case f.Search != nil && sc.clause == "ON":
		return b.searchCondition(f, e, &whereClause{}), nil
	}
	return finish(e), nil
}

// pluggedCall leaves the call to be finished.
func (b *Binder) pluggedCall(f relation.Function, args []*logical.Expr, offset int) (*logical.Expr, error) {
	if err := checkArity(f.Name, f.MinArgs, f.MaxArgs, len(args), offset); err != nil {
		return nil, err
	}
	evaluate, err := f.Bind(b.Statement, b.arguments(args))
	if err != nil {
		return nil, fault.Place(err, fault.ErrInvalid, offset)
	}
	e := call(f.Name, offset, nil, evaluate, args...)
	e.Plugged, e.Costly, e.Spelling = true, f.Costly, b.text.Spelling(offset)
	if f.Result != "" {
		if e.Type, err = b.Engine.Type(f.Result, nil); err != nil {
			return nil, fault.At(fault.ErrInternal, offset, "the result of %s: %w", f.Name, err)
		}
	}
	return e, nil
}

func (b *Binder) cast(node ast.ExprNode, spec parse.TypeSpec, offset int, sc *scope) (*logical.Expr, error) {
	e, err := b.expr(node, sc)
	if err != nil {
		return nil, err
	}
	t, err := ResolveType(b.Engine, spec)
	if err != nil {
		return nil, err
	}
	name := "to " + spec.String()
	if len(spec.Sizes) > 0 || spec.Unsigned {
		name = fmt.Sprint(name, spec.Sizes, spec.Unsigned)
	}
	return unary(name, offset, t, scalar.Cast(b.Statement.Context, t, spec.Sizes, spec.Unsigned), e), nil
}

func (b *Binder) aggregate(n *ast.AggregateFuncExpr, offset int, sc *scope) (*logical.Expr, error) {
	name, q := strings.ToLower(n.F), sc.query
	details := &logical.AggregateCall{Function: scalar.LookupAggregate(name), Distinct: n.Distinct, Separator: ","}
	switch {
	case details.Function == nil:
		return nil, fault.Unsupported(offset, "the aggregate function "+name)
	case q == nil:
		return nil, fault.At(fault.ErrInvalid, offset, "the aggregate function %s cannot be used in %s", name, sc.clause)
	}
	inner := *sc
	inner.query, inner.clause, inner.preferAliases = nil, "another aggregate", false
	args, err := b.exprs(&inner, n.Args...)
	if err != nil {
		return nil, err
	}
	if name == "group_concat" && len(args) > 1 {
		details.Separator, args = args[len(args)-1].Value.Text(), args[:len(args)-1]
	}
	keys, err := b.aggregateOrder(n, args, details, &inner)
	if err != nil {
		return nil, err
	}
	if args, err = b.aggregateOperands(name, args, details, offset); err != nil {
		return nil, err
	}
	e := &logical.Expr{Kind: logical.Aggregate, Name: name, Offset: offset, Aggregate: details, Args: append(args, keys...), Operands: len(args)}
	if e.Type = relation.IntType; len(args) > 0 {
		e.Type = details.Function.Type(args[0].Type)
	}
	if err := checkAggregate(finish(e), q); err != nil {
		return nil, err
	}
	// Its cost lies before the grouping, not with those who read its result.
	e.Costly = false
	if at := slices.IndexFunc(q.Aggregates, e.Equal); at >= 0 {
		return q.Aggregates[at], nil
	}
	e.Slot, e.Volatile = b.Slots.Take(1), false
	q.Aggregates, q.Grouped = append(q.Aggregates, e), true
	return e, nil
}

func checkAggregate(e *logical.Expr, q *logical.Query) error {
	if slices.ContainsFunc(e.Args, func(arg *logical.Expr) bool { return arg.Has(isAggregate) }) {
		return fault.At(fault.ErrInvalid, e.Offset, "an aggregate function cannot be used in another aggregate")
	}
	own, read := q.Sources(), e.AppendSources(nil)
	// The row that a recursive query reads back is among no query's sources. Grouping it is refused elsewhere.
	isOwn := func(s *logical.Source) bool {
		return slices.Contains(own, s) || s.Table == nil && s.Call == nil && s.Query == nil
	}
	if len(read) > 0 && !slices.ContainsFunc(read, isOwn) {
		return fault.Unsupported(e.Offset, "an aggregate of only an enclosing query's columns")
	}
	return nil
}

func (b *Binder) aggregateOrder(n *ast.AggregateFuncExpr, args []*logical.Expr, details *logical.AggregateCall, sc *scope) (keys []*logical.Expr, err error) {
	if n.Order == nil {
		return nil, nil
	}
	columns := make([]logical.Output, len(args))
	for i, arg := range args {
		columns[i].Expr = arg
	}
	for _, item := range n.Order.Items {
		key, err := b.byItem(item, columns, "ORDER BY", sc)
		if err != nil {
			return nil, err
		}
		keys, details.Descending = append(keys, key), append(details.Descending, item.Desc)
	}
	return keys, nil
}

func (b *Binder) aggregateOperands(name string, args []*logical.Expr, details *logical.AggregateCall, offset int) ([]*logical.Expr, error) {
	switch {
	case name == "count" && details.Distinct:
		return args, nil
	case name == "group_concat" && len(args) > 1:
		e, err := b.builtin("concat", args, offset)
		return []*logical.Expr{e}, err
	case len(args) != 1:
		return nil, checkArity(name, 1, 1, len(args), offset)
	case name == "count" && isConstant(args[0]) && !args[0].IsNull():
		return nil, nil
	}
	// As an expression of its own, a conversion names the row that fails it.
	arg := args[0]
	if operand := details.Function.Operand; operand != nil && (arg.Type == nil || operand.Type(arg.Type) != arg.Type) {
		convert := operand.Convert
		if convert == nil {
			convert = b.conversion(operand.Type(arg.Type))
		}
		arg = unary("to "+operand.Name, offset, operand.Type(arg.Type), convert, arg)
	}
	return []*logical.Expr{arg}, nil
}
