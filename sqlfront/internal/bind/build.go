package bind

import (
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

func constant(v relation.Value) *logical.Expr { return typedConstant(v, scalar.TypeOf(v)) }

func typedConstant(v relation.Value, t relation.Type) *logical.Expr {
	return &logical.Expr{Kind: logical.Constant, Value: v, Type: t}
}

func isConstant(e *logical.Expr) bool { return e.Kind == logical.Constant }

// finish takes what an expression inherits from its parts, and computes it at once if they are all constant.
// An error in that is left for the row that meets it, as there may be none.
func finish(e *logical.Expr) *logical.Expr {
	allConstant := !e.Volatile && e.Search == nil && (e.Kind == logical.Call || e.Kind == logical.Lazy)
	for _, arg := range e.Args {
		e.Costly, e.Volatile = e.Costly || arg.Costly, e.Volatile || arg.Volatile
		e.Size, e.Depth = min(e.Size+arg.Size+1, maxExprSize+1), max(e.Depth, arg.Depth+1)
		allConstant = allConstant && isConstant(arg)
	}
	if !allConstant {
		return e
	}
	if v, err := fold(e); err == nil {
		return typedConstant(v, e.Type)
	}
	return e
}

func fold(e *logical.Expr) (_ relation.Value, err error) {
	defer fault.Recover(&err, e.Name)
	if e.Kind == logical.Lazy {
		args := make([]scalar.Eval, len(e.Args))
		for i, arg := range e.Args {
			args[i] = scalar.Constant(arg.Value)
		}
		return e.Build(args)(nil)
	}
	values := make([]relation.Value, e.Operands)
	for i := range values {
		values[i] = e.Args[i].Value
	}
	return e.Function(values)
}

func call(name string, offset int, t relation.Type, f relation.Evaluator, args ...*logical.Expr) *logical.Expr {
	return &logical.Expr{Kind: logical.Call, Name: name, Offset: offset, Type: t, Function: f, Args: args, Operands: len(args)}
}

func lazy(name string, offset int, t relation.Type, build func([]scalar.Eval) scalar.Eval, args []*logical.Expr) *logical.Expr {
	return finish(&logical.Expr{Kind: logical.Lazy, Name: name, Offset: offset, Type: t, Build: build, Args: args})
}

func unary(name string, offset int, t relation.Type, f func(relation.Value) (relation.Value, error), arg *logical.Expr) *logical.Expr {
	return finish(call(name, offset, t, func(a []relation.Value) (relation.Value, error) {
		if a[0].IsNull() {
			return a[0], nil
		}
		return f(a[0])
	}, arg))
}

func not(e *logical.Expr) *logical.Expr {
	return unary(logical.Not, e.Offset, relation.BoolType, func(v relation.Value) (relation.Value, error) { return scalar.Not(v), nil }, e)
}

func negateIf(negate bool, e *logical.Expr) *logical.Expr {
	if negate {
		return not(e)
	}
	return e
}

func test(name string, holds func(relation.Value) bool, e *logical.Expr) *logical.Expr {
	return finish(call(name, e.Offset, relation.BoolType, func(a []relation.Value) (relation.Value, error) {
		return relation.Bool(holds(a[0])), nil
	}, e))
}

// connective makes AND or OR of conditions.
func connective(name string, conditions ...*logical.Expr) *logical.Expr {
	if len(conditions) == 1 {
		return conditions[0]
	}
	return lazy(name, conditions[0].Offset, relation.BoolType, func(args []scalar.Eval) scalar.Eval {
		return scalar.Connective(name == logical.Or, args)
	}, conditions)
}

// conjuncts adds the conditions that must all hold for e to.
func conjuncts(list []*logical.Expr, e *logical.Expr) []*logical.Expr {
	switch {
	case e.IsOperator(logical.And):
		for _, arg := range e.Args {
			list = conjuncts(list, arg)
		}
	case !isConstant(e) || !e.Value.Bool():
		list = append(list, e)
	}
	return list
}

// condition makes an expression give a boolean.
func (b *Binder) condition(e *logical.Expr, offset int) *logical.Expr {
	if e.Type == relation.BoolType {
		return e
	}
	if e.Ranking != nil && e.Ranking.Truth != nil {
		return e.Ranking.Truth
	}
	return b.compare(e, relation.NotEqual, constant(relation.Int(0)), offset)
}

func (b *Binder) compare(left *logical.Expr, c relation.Comparison, right *logical.Expr, offset int) *logical.Expr {
	s := b.Statement
	e := call(logical.Symbol(c), offset, relation.BoolType, func(a []relation.Value) (relation.Value, error) {
		return scalar.Test(s, a[0], c, a[1])
	}, b.coerced(left, right), b.coerced(right, left))
	e.Comparison = c
	return withImpliedMatch(finish(e))
}

// coerced reads constant text as the number or date that it is compared with, once and for all rows.
func (b *Binder) coerced(e, other *logical.Expr) *logical.Expr {
	class := scalar.ClassOf(other.Type)
	if e.Value.Kind() != relation.KindText || class != scalar.Numeric && class != scalar.Temporal {
		return e
	}
	v, _ := scalar.Coerce(b.Statement, e.Value, class) // only an object can fail
	return constant(v)
}

// commonType is nil if the type of any expression but NULL is not known.
func commonType(list []*logical.Expr) (t relation.Type) {
	for _, e := range list {
		if e.Type == nil && !e.IsNull() {
			return nil
		}
		t = scalar.Common(t, e.Type)
	}
	return t
}

// convert makes an expression give values of a type, unless that is nil.
func (b *Binder) convert(e *logical.Expr, t relation.Type) *logical.Expr {
	if t == nil || e.Type != nil && e.Type.Name() == t.Name() {
		return e
	}
	return unary("to "+t.Name(), e.Offset, t, b.conversion(t), e)
}

func (b *Binder) conversion(t relation.Type) func(relation.Value) (relation.Value, error) {
	ctx := b.Statement.Context
	return func(v relation.Value) (relation.Value, error) { return relation.ConvertContext(ctx, t, v) }
}

// withNumbers reads the parameters that spell a number as that number, since a command line can give only text.
func withNumbers(list []*logical.Expr) []*logical.Expr {
	list = slices.Clone(list)
	for i, e := range list {
		if e.Parameter && e.Value.Kind() == relation.KindText {
			if number := scalar.ParseNumber(e.Value.Text()); !number.IsNull() {
				list[i] = constant(number)
			}
		}
	}
	return list
}

// unify converts expressions, in place, to the type that holds them all.
func (b *Binder) unify(list []*logical.Expr) relation.Type {
	isNumeric := func(e *logical.Expr) bool { return scalar.ClassOf(e.Type) == scalar.Numeric }
	if numbers := withNumbers(list); slices.ContainsFunc(list, isNumeric) && scalar.ClassOf(commonType(numbers)) == scalar.Numeric {
		copy(list, numbers)
	}
	t := commonType(list)
	for i, e := range list {
		list[i] = b.convert(e, t)
	}
	return t
}

// choice makes a CASE: the result of the first value that equals the subject, or else the last result.
func (b *Binder) choice(subject *logical.Expr, values, results []*logical.Expr, offset int) *logical.Expr {
	t := b.unify(results)
	args := []*logical.Expr{subject}
	for i, value := range values {
		args = append(args, value, results[i])
	}
	s := b.Statement
	return lazy("case", offset, t, func(args []scalar.Eval) scalar.Eval { return scalar.Case(s, args) }, append(args, results[len(values)]))
}

func (b *Binder) between(subject, low, high *logical.Expr, offset int) *logical.Expr {
	s := b.Statement
	return finish(call(logical.Between, offset, relation.BoolType, func(a []relation.Value) (relation.Value, error) {
		above, err := scalar.Test(s, a[0], relation.GreaterOrEqual, a[1])
		if err != nil || !above.IsNull() && !above.Bool() {
			return above, err
		}
		below, err := scalar.Test(s, a[0], relation.LessOrEqual, a[2])
		if below.Bool() {
			return above, err
		}
		return below, err
	}, subject, b.coerced(low, subject), b.coerced(high, subject)))
}

func (b *Binder) inList(subject *logical.Expr, list []*logical.Expr, offset int) (*logical.Expr, error) {
	s := b.Statement
	values := make([]relation.Value, 0, len(list))
	for i := range list {
		if list[i] = b.coerced(list[i], subject); isConstant(list[i]) {
			values = append(values, list[i].Value)
		}
	}
	e := call(logical.In, offset, relation.BoolType, func(a []relation.Value) (relation.Value, error) {
		return scalar.Any(s, a[:1], relation.Equal, a[1:])
	}, slices.Insert(list, 0, subject)...)
	if len(values) == len(list) {
		set, err := scalar.NewSet(s, []scalar.Class{scalar.ClassOf(subject.Type)}, values)
		if err != nil {
			return nil, err
		}
		e.Function, e.Operands = set.Has, 1
	}
	return finish(e), nil
}

// nullSafeEqual makes <=>.
func (b *Binder) nullSafeEqual(left, right *logical.Expr, offset int) *logical.Expr {
	s := b.Statement
	return finish(call("<=>", offset, relation.BoolType, func(a []relation.Value) (relation.Value, error) {
		v, err := scalar.Test(s, a[0], relation.Equal, a[1])
		return relation.Bool(v.Bool() || a[0].IsNull() && a[1].IsNull()), err
	}, left, right))
}

// compareTuples compares place by place, from the left.
func (b *Binder) compareTuples(left []*logical.Expr, c relation.Comparison, right []*logical.Expr, offset int) *logical.Expr {
	if len(left) == 1 {
		return b.compare(left[0], c, right[0], offset)
	}
	equal := b.compare(left[0], relation.Equal, right[0], offset)
	rest := b.compareTuples(left[1:], c, right[1:], offset)
	strict := relation.Less
	switch c {
	case relation.Equal:
		return connective(logical.And, equal, rest)
	case relation.NotEqual:
		return connective(logical.Or, not(equal), rest)
	case relation.Greater, relation.GreaterOrEqual:
		strict = relation.Greater
	}
	return connective(logical.Or, b.compare(left[0], strict, right[0], offset), connective(logical.And, equal, rest))
}
