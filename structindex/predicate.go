package structindex

import (
	"math"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
)

// boolean is true where boolean(e) is.
func (r *rewriter) boolean(e xpath.Syntax, at context) textindex.Query {
	if value, ok := r.constant(e); ok {
		return truth(value.Boolean())
	}
	if e.Type() == xpath.NodeSetType {
		return r.exists(e, at, anyNode)
	}
	switch e := e.(type) {
	case *xpath.Logical:
		parts := make([]textindex.Query, len(e.Operands))
		for i, operand := range e.Operands {
			parts[i] = r.boolean(operand, at)
		}
		if e.Op == xpath.And {
			return and(parts...)
		}
		return or(parts...)
	case *xpath.Comparison:
		return r.comparison(e, at)
	case *xpath.Call:
		return r.call(e, at)
	}
	return unknown
}

// constant evaluates what needs no document.
func (r *rewriter) constant(e xpath.Syntax) (xpath.Value, bool) {
	switch e := e.(type) {
	case *xpath.Literal:
		return xpath.StringValue(e.Value), true
	case *xpath.Number:
		return xpath.NumberValue(e.Value), true
	case *xpath.Variable:
		value, ok := r.env.Variables[e.Name]
		return value, ok
	case *xpath.Negation:
		value, ok := r.constant(e.Operand)
		return xpath.NumberValue(-value.Number()), ok
	case *xpath.Call:
		switch {
		case e.Name == "true" || e.Name == "false":
			return xpath.BooleanValue(e.Name == "true"), true
		case e.Name == "number" && len(e.Args) == 1:
			value, ok := r.constant(e.Args[0])
			return xpath.NumberValue(value.Number()), ok
		case e.Name == "concat" || e.Name == "string" && len(e.Args) == 1:
			text := ""
			for _, arg := range e.Args {
				value, ok := r.constant(arg)
				if !ok {
					return xpath.Value{}, false
				}
				text += value.String()
			}
			return xpath.StringValue(text), true
		}
	}
	return xpath.Value{}, false
}

func (r *rewriter) call(e *xpath.Call, at context) textindex.Query {
	switch e.Name {
	case "not":
		return not(r.boolean(e.Args[0], at))
	case "boolean":
		return r.boolean(e.Args[0], at)
	case "count":
		return r.exists(e.Args[0], at, anyNode)
	case "ft:contains":
		where := func(context) textindex.Query { return unknown }
		if text, ok := r.constant(e.Args[1]); ok {
			if q, err := r.env.Search(text.String()); err == nil {
				where = func(at context) textindex.Query { return r.words(at, q) }
			}
		}
		return r.exists(e.Args[0], at, where)
	case "starts-with", "ends-with", "contains":
		nodes := converted(e.Args[0], "string")
		part, ok := r.constant(e.Args[1])
		switch {
		case !ok || nodes == nil:
			return unknown
		case part.String() == "":
			return always
		case e.Name == "starts-with":
			return r.first(nodes, at, textindex.Value{Text: part.String(), Prefix: true}, false)
		}
		return and(r.exists(nodes, at, anyNode), unknown)
	}
	return unknown
}

var self = &xpath.Path{Steps: []xpath.Step{{Axis: xpath.SelfAxis, Test: xpath.NodeTest}}}

// converted returns the node-set that e is, or that it applies string() or the named conversion to; otherwise nil.
func converted(e xpath.Syntax, conversion string) xpath.Syntax {
	if e.Type() == xpath.NodeSetType {
		return e
	}
	call, ok := e.(*xpath.Call)
	switch {
	case !ok || call.Name != conversion && call.Name != "string":
		return nil
	case len(call.Args) == 0:
		return self
	}
	return converted(call.Args[0], "string")
}

func (r *rewriter) comparison(e *xpath.Comparison, at context) textindex.Query {
	subject, op := e.Left, e.Op
	operand, ok := r.constant(e.Right)
	if !ok {
		subject, op = e.Right, op.Swapped()
		if operand, ok = r.constant(e.Left); !ok {
			return and(r.neededBy(e.Left, e.Right, at), r.neededBy(e.Right, e.Left, at), unknown)
		}
	}
	call, _ := subject.(*xpath.Call)
	switch {
	case operand.Type() == xpath.BooleanType || subject.Type() == xpath.BooleanType:
		if op != xpath.Equal && op != xpath.NotEqual {
			return unknown
		}
		if (op == xpath.Equal) == operand.Boolean() {
			return r.boolean(subject, at)
		}
		return not(r.boolean(subject, at))
	case subject.Type() == xpath.NodeSetType:
		test, _ := valueTest(op, operand)
		return r.exists(subject, at, func(context) textindex.Query { return test })
	case call != nil && call.Name == "count":
		return r.count(call.Args[0], at, op, operand.Number())
	}
	nodes := converted(subject, "number")
	if nodes == nil {
		return unknown
	}
	if subject.Type() == xpath.NumberType {
		operand = xpath.NumberValue(operand.Number())
	}
	test, holdsForEmpty := valueTest(op, operand)
	return r.first(nodes, at, test, holdsForEmpty)
}

// neededBy is what it takes for one side of a comparison to compare at all: a node-set has to have a node.
func (r *rewriter) neededBy(side, other xpath.Syntax, at context) textindex.Query {
	if side.Type() != xpath.NodeSetType || other.Type() == xpath.BooleanType || other.Type() == xpath.ScalarType {
		return always
	}
	return r.exists(side, at, anyNode)
}

// valueTest is true for a node whose string-value compares so with a string or a number.
// It also tells whether the empty string does.
func valueTest(op xpath.Operator, operand xpath.Value) (test textindex.Query, holdsForEmpty bool) {
	if op == xpath.NotEqual {
		test, holdsForEmpty = valueTest(xpath.Equal, operand)
		return not(test), !holdsForEmpty
	}
	if op == xpath.Equal && operand.Type() == xpath.StringType {
		return textindex.Value{Text: operand.String()}, operand.String() == ""
	}
	if numbers, ok := RangeOf(op, operand.Number()); ok {
		return numbers, false
	}
	return never, false
}

// RangeOf returns the numbers that compare so with x, if there are any. op is not NotEqual.
func RangeOf(op xpath.Operator, x float64) (textindex.Range, bool) {
	numbers := textindex.Range{Min: math.Inf(-1), Max: math.Inf(1)}
	switch op {
	case xpath.Less:
		numbers.Max = math.Nextafter(x, numbers.Min)
		return numbers, x > numbers.Min
	case xpath.Greater:
		numbers.Min = math.Nextafter(x, numbers.Max)
		return numbers, x < numbers.Max
	case xpath.LessOrEqual:
		numbers.Max = x
	case xpath.GreaterOrEqual:
		numbers.Min = x
	default:
		numbers = textindex.Range{Min: x, Max: x}
	}
	return numbers, !math.IsNaN(x)
}

// count decides a comparison of count(nodes) as far as it turns on whether there are any.
func (r *rewriter) count(nodes xpath.Syntax, at context, op xpath.Operator, x float64) textindex.Query {
	if op == xpath.NotEqual {
		return not(r.count(nodes, at, xpath.Equal, x))
	}
	counts, ok := RangeOf(op, x)
	if !ok {
		return never
	}
	withSome := unknown
	if counts.Max < 1 {
		withSome = never
	} else if counts.Min <= 1 && math.IsInf(counts.Max, 1) {
		withSome = always
	}
	some := r.exists(nodes, at, anyNode)
	if counts.Min <= 0 && 0 <= counts.Max {
		return or(not(some), withSome)
	}
	return and(some, withSome)
}

// first is true where the first of some nodes passes a test or, if holdsForNone, where there are none.
// The index cannot tell which node is first, but need not where all of them pass, or none.
func (r *rewriter) first(nodes xpath.Syntax, at context, test textindex.Query, holdsForNone bool) textindex.Query {
	if holdsForNone {
		return not(r.first(nodes, at, not(test), false))
	}
	passes := r.exists(nodes, at, func(context) textindex.Query { return test })
	if isNever(passes) || !r.pathless && isSingle(nodes, at) {
		return passes
	}
	fails := r.exists(nodes, at, func(context) textindex.Query { return not(test) })
	return and(passes, or(not(fails), unknown))
}

// isSingle reports that a node-set cannot have two nodes.
func isSingle(nodes xpath.Syntax, at context) bool {
	path, ok := nodes.(*xpath.Path)
	if !ok || path.Start != nil {
		return false
	}
	atDocument := path.Absolute || isDocument(at.fields)
	for _, step := range path.Steps {
		switch {
		case step.Axis == xpath.SelfAxis:
			continue
		case step.Axis == xpath.ParentAxis:
		case step.Test != xpath.NamedTest:
			return false
		case step.Axis == xpath.ChildAxis && atDocument:
		case step.Axis != xpath.AttributeAxis || isWildcard(step.Name):
			return false
		}
		atDocument = false
	}
	return true
}

// isWildcard reports whether two attributes of one element may pass the test.
func isWildcard(test xpath.NameTest) bool {
	_, hasLocal := test.Local()
	return !hasLocal || test.String()[0] == '*'
}
