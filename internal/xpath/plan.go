package xpath

import (
	"math"
	"slices"
)

// The plan of a scalar expression is a closure of its own type, so that no value is boxed.
type (
	booleanPlan = func(*Evaluator, focus) bool
	numberPlan  = func(*Evaluator, focus) float64
	stringPlan  = func(*Evaluator, focus) string
	valuePlan   = func(*Evaluator, focus) Value
)

// plan is the runnable form of an expression.
type plan struct {
	value valuePlan
	nodes *nodePlan // nil unless the value is a node-set
	slots slots
}

// slots counts the entries that a plan needs in each part of a scratch.
type slots struct{ matchers, steps, buffers, memos, summaries, patterns, sites, lookups int }

func take(counter *int) int {
	*counter++
	return *counter - 1
}

// planner derives a plan from syntax. It plans each node of the syntax once, or twice for a keyedPlan.
type planner struct {
	variables []string
	slots     slots
	tests     map[nodeTest]int
	// repeated says that what is being planned may run many times in one evaluation.
	repeated bool
	// hoisted and keying say that it lies within what is being planned in that way.
	hoisted, keying bool
}

func newPlan(s Syntax, variables []string) plan {
	pl := &planner{variables: variables, tests: map[nodeTest]int{}}
	var p plan
	if s.Type() == NodeSetType {
		nodes := pl.nodes(s)
		p.nodes = nodes
		p.value = func(ev *Evaluator, f focus) Value { return Value{nodes: ev.collect(nodes, f)} }
	} else {
		p.value = pl.value(s)
	}
	p.slots = pl.slots
	return p
}

func planAll[P any](planOne func(Syntax) P, list []Syntax) []P {
	plans := make([]P, len(list))
	for i, s := range list {
		plans[i] = planOne(s)
	}
	return plans
}

// worthMemo reports whether s would otherwise be computed again and again with the same result.
func (pl *planner) worthMemo(s Syntax) bool {
	switch s.(type) {
	case *Literal, *Number, *Variable:
		return false
	}
	return pl.repeated && contextUse(s) == 0
}

// once plans s to be run once in an evaluation.
func once[P any](pl *planner, planOne func(Syntax) P, s Syntax) P {
	defer func(repeated bool) { pl.repeated = repeated }(pl.repeated)
	pl.repeated = false
	return planOne(s)
}

// memoized plans s so that it is computed at its first use in each evaluation.
func memoized[T any](pl *planner, s Syntax, planOne func(Syntax) func(*Evaluator, focus) T, wrap func(T) Value, unwrap func(Value) T) func(*Evaluator, focus) T {
	compute, slot := once(pl, planOne, s), take(&pl.slots.memos)
	return func(ev *Evaluator, f focus) T {
		m := &ev.memos[slot]
		if m.evaluation != ev.evaluation {
			*m = memo{ev.evaluation, wrap(compute(ev, f))}
		}
		ev.spend(len(m.value.text) / bytesPerStep)
		return unwrap(m.value)
	}
}

// apply plans a function of one argument.
func apply[A, R any](fn func(A) R, a func(*Evaluator, focus) A) func(*Evaluator, focus) R {
	return func(ev *Evaluator, f focus) R { return fn(a(ev, f)) }
}

func constant[T any](v T) func(*Evaluator, focus) T {
	return func(*Evaluator, focus) T { return v }
}

// shortLiteral is the length up to which reading a literal does not count as work.
const shortLiteral = 64

// value plans an expression that is not a node-set.
func (pl *planner) value(s Syntax) valuePlan {
	switch s := s.(type) {
	case *Literal:
		if len(s.Value) > shortLiteral {
			return apply(StringValue, pl.string(s))
		}
		return constant(StringValue(s.Value))
	case *Number:
		return constant(NumberValue(s.Value))
	case *Variable:
		slot, _ := slices.BinarySearch(pl.variables, s.Name)
		return func(ev *Evaluator, _ focus) Value { return ev.variable(slot) }
	}
	switch s.Type() {
	case BooleanType:
		return apply(BooleanValue, pl.boolean(s))
	case NumberType:
		return apply(NumberValue, pl.number(s))
	}
	return apply(StringValue, pl.string(s))
}

// boolean plans boolean(s).
func (pl *planner) boolean(s Syntax) booleanPlan {
	switch {
	case pl.worthMemo(s):
		return memoized(pl, s, pl.boolean, BooleanValue, Value.Boolean)
	case pl.worthHoisting(s):
		return hoisted(pl, s, pl.boolean, BooleanValue, Value.Boolean)
	case isOneStepSideways(s):
		return apply(func(count float64) bool { return count > 0 }, pl.countSideways(s, true))
	case s.Type() == NodeSetType:
		nodes := pl.nodes(s)
		return func(ev *Evaluator, f focus) bool { return ev.exists(nodes, f) }
	case s.Type() != BooleanType:
		return apply(Value.Boolean, pl.value(s))
	}
	switch s := s.(type) {
	case *Logical:
		operands, decisive := planAll(pl.boolean, s.Operands), s.Op == Or
		return func(ev *Evaluator, f focus) bool {
			ev.fuel -= len(operands)
			for _, operand := range operands {
				if operand(ev, f) == decisive {
					return decisive
				}
			}
			return !decisive
		}
	case *Comparison:
		return pl.comparison(s)
	}
	return pl.booleanCall(s.(*Call))
}

// number plans number(s).
func (pl *planner) number(s Syntax) numberPlan {
	switch {
	case pl.worthMemo(s):
		return memoized(pl, s, pl.number, NumberValue, Value.Number)
	case pl.worthHoisting(s):
		return hoisted(pl, s, pl.number, NumberValue, Value.Number)
	case s.Type() == NodeSetType:
		return apply(ParseNumber, pl.string(s))
	case s.Type() != NumberType:
		return apply(Value.Number, pl.value(s))
	}
	switch s := s.(type) {
	case *Number:
		return constant(s.Value)
	case *Negation:
		return apply(func(x float64) float64 { return -x }, pl.number(s.Operand))
	case *Arithmetic:
		operands := planAll(pl.number, s.Operands)
		return func(ev *Evaluator, f focus) float64 {
			ev.fuel -= len(operands)
			x := operands[0](ev, f)
			for i, op := range s.Ops {
				x = calculate(op, x, operands[i+1](ev, f))
			}
			return x
		}
	}
	return pl.numberCall(s.(*Call))
}

func calculate(op Operator, x, y float64) float64 {
	switch op {
	case Add:
		return x + y
	case Subtract:
		return x - y
	case Multiply:
		return x * y
	case Divide:
		return x / y
	}
	return math.Mod(x, y)
}

// string plans string(s).
func (pl *planner) string(s Syntax) stringPlan {
	switch {
	case pl.worthMemo(s):
		return memoized(pl, s, pl.string, StringValue, Value.String)
	case s.Type() == NodeSetType:
		return ofFirst(pl.nodes(s), (*Evaluator).text)
	case s.Type() != StringType:
		return apply(Value.String, pl.value(s))
	}
	if literal, ok := s.(*Literal); ok && len(literal.Value) > shortLiteral {
		return func(ev *Evaluator, _ focus) string { return ev.reading(literal.Value) }
	} else if ok {
		return constant(literal.Value)
	}
	return pl.stringCall(s.(*Call))
}

// ofFirst plans a property of the first of some nodes, which is "" if there are none.
func ofFirst(nodes *nodePlan, property func(*Evaluator, Node) string) stringPlan {
	if nodes.kind == pathPlan && nodes.input == nil && !nodes.absolute && len(nodes.segments[0]) == 0 {
		return func(ev *Evaluator, f focus) string { return property(ev, f.node) }
	}
	return func(ev *Evaluator, f focus) string {
		if n, ok := ev.first(nodes, f); ok {
			return property(ev, n)
		}
		return ""
	}
}
