package xpath

import (
	"math"
	"slices"
)

func (op Operator) isEquality() bool { return op == Equal || op == NotEqual }

func compareNumbers(op Operator, x, y float64) bool {
	switch op {
	case Equal:
		return x == y
	case NotEqual:
		return x != y
	case Less:
		return x < y
	case LessOrEqual:
		return x <= y
	case Greater:
		return x > y
	}
	return x >= y
}

func compareScalars(op Operator, x, y Value) bool {
	switch {
	case !op.isEquality():
	case x.typ == BooleanType || y.typ == BooleanType:
		return (x.Boolean() == y.Boolean()) == (op == Equal)
	case x.typ == StringType && y.typ == StringType:
		return (x.text == y.text) == (op == Equal)
	}
	return compareNumbers(op, x.Number(), y.Number())
}

func (pl *planner) comparison(s *Comparison) booleanPlan {
	op, left, right := s.Op, s.Left, s.Right
	switch {
	case pl.worthMemo(left) && left.Type() == NodeSetType, pl.worthMemo(right) && right.Type() == NodeSetType:
	case headOf(right) > 0 && !isMany(left):
		return pl.compareRelated(op.Swapped(), right, left)
	case headOf(left) > 0 && !isMany(right):
		return pl.compareRelated(op, left, right)
	}
	// Nodes go on the left; of two node-sets, one that never changes goes on the right.
	if right.Type() == NodeSetType && (left.Type() != NodeSetType || pl.worthMemo(left)) {
		op, left, right = op.Swapped(), right, left
	}
	switch {
	case right.Type() == NodeSetType:
		return pl.compareNodeSets(op, left, right)
	case left.Type() == NodeSetType && pl.worthMemo(left):
		return pl.compareFixedNodes(op, left, right)
	case left.Type() == NodeSetType:
		nodes, value := pl.nodes(left), pl.value(right)
		return func(ev *Evaluator, f focus) bool { return ev.compareNodes(op, nodes, f, value(ev, f)) }
	case left.Type() == NumberType && right.Type() == NumberType:
		x, y := pl.number(left), pl.number(right)
		return func(ev *Evaluator, f focus) bool { return compareNumbers(op, x(ev, f), y(ev, f)) }
	}
	x, y := pl.value(left), pl.value(right)
	return func(ev *Evaluator, f focus) bool { return compareScalars(op, x(ev, f), y(ev, f)) }
}

// isMany is true for a node-set that may reach beyond the context node's subtree and its parent's attributes. Each of its
// nodes would probe on its own.
func isMany(s Syntax) bool {
	path, ok := s.(*Path)
	if !ok {
		return s.Type() == NodeSetType
	}
	steps := path.Steps
	if len(steps) == 2 && steps[0].Axis == ParentAxis && steps[1].Axis == AttributeAxis {
		steps = nil
	}
	return path.Start != nil || path.Absolute || slices.ContainsFunc(steps, leavesSubtree)
}

// compareNodes compares a node-set with a scalar.
func (ev *Evaluator) compareNodes(op Operator, nodes *nodePlan, f focus, v Value) bool {
	switch {
	case v.typ == BooleanType:
		return compareScalars(op, BooleanValue(ev.exists(nodes, f)), v)
	case v.typ == StringType && op.isEquality():
		return !ev.each(nodes, f, func(n Node) bool { return (ev.text(n) == v.text) != (op == Equal) })
	}
	y := v.Number()
	return !ev.each(nodes, f, func(n Node) bool { return !compareNumbers(op, ParseNumber(ev.text(n)), y) })
}

// compareFixedNodes plans the comparison of a context-free node-set with a scalar that varies.
func (pl *planner) compareFixedNodes(op Operator, left, right Syntax) booleanPlan {
	nodes, value := pl.nodes(left), pl.value(right)
	summarize, numbers := pl.summary(op.Swapped(), nodes), pl.numberSet(nodes)
	return func(ev *Evaluator, f focus) bool {
		switch v := value(ev, f); {
		case v.typ == StringType:
			return summarize(ev, f).accepts(v.text)
		case v.typ == NumberType && op == Equal:
			return numbers(ev, f)[v.number]
		case v.typ == NumberType && !op.isEquality():
			return compareNumbers(op, summarize(ev, f).extreme, v.number)
		default:
			return ev.compareNodes(op, nodes, f, v)
		}
	}
}

func (pl *planner) compareNodeSets(op Operator, left, right Syntax) booleanPlan {
	nodes, summarize := pl.nodes(left), pl.summary(op, pl.nodes(right))
	return func(ev *Evaluator, f focus) bool {
		s := summarize(ev, f)
		return !s.empty() && !ev.each(nodes, f, func(n Node) bool { return !s.accepts(ev.text(n)) })
	}
}

// summary plans the summary of a node-set on the right of op. That of a memo is made only once.
func (pl *planner) summary(op Operator, nodes *nodePlan) func(*Evaluator, focus) *summary {
	slot, site := take(&pl.slots.summaries), take(&pl.slots.sites)
	return func(ev *Evaluator, f focus) *summary {
		s := &ev.summaries[slot]
		if nodes.kind != memoPlan || s.evaluation != ev.evaluation {
			*s = summary{evaluation: ev.evaluation, op: op, few: s.few[:0], extreme: math.NaN()}
			ev.startBuilding(site)
			ev.each(nodes, f, func(n Node) bool {
				before := len(s.many)
				return s.add(ev.text(n)) && (len(s.many) == before || ev.addEntry(site))
			})
		}
		return s
	}
}

// numberSet plans the set of the numbers in a context-free node-set.
func (pl *planner) numberSet(nodes *nodePlan) func(*Evaluator, focus) map[float64]bool {
	slot, site := take(&pl.slots.summaries), take(&pl.slots.sites)
	return func(ev *Evaluator, f focus) map[float64]bool {
		s := &ev.summaries[slot]
		if s.evaluation != ev.evaluation {
			*s = summary{evaluation: ev.evaluation, numbers: map[float64]bool{}}
			ev.startBuilding(site)
			ev.each(nodes, f, func(n Node) bool {
				if x := ParseNumber(ev.text(n)); !math.IsNaN(x) && !s.numbers[x] {
					s.numbers[x] = true
					return ev.addEntry(site)
				}
				return true
			})
		}
		return s.numbers
	}
}

// fewStrings is how many strings are searched in a slice before a map takes the rest.
const fewStrings = 8

// summary holds as much of a node-set as is needed to compare a string with it in constant time.
type summary struct {
	evaluation uint64
	op         Operator
	few        []string // distinct
	many       map[string]struct{}
	numbers    map[float64]bool
	extreme    float64 // the greatest number for < and <=, the least for > and >=
}

// add takes in a node's string-value, and reports whether further ones could matter.
func (s *summary) add(text string) bool {
	switch {
	case !s.op.isEquality():
		if x := ParseNumber(text); math.IsNaN(s.extreme) || compareNumbers(s.op, s.extreme, x) {
			s.extreme = x
		}
	case s.many != nil:
		s.many[text] = struct{}{}
	case slices.Contains(s.few, text):
	case len(s.few) < fewStrings:
		s.few = append(s.few, text)
	default:
		s.many = map[string]struct{}{text: {}}
	}
	return s.op != NotEqual || len(s.few) < 2
}

func (s *summary) empty() bool { return len(s.few) == 0 && math.IsNaN(s.extreme) }

// accepts reports whether "text op node" holds for one of the nodes.
func (s *summary) accepts(text string) bool {
	switch s.op {
	case Equal:
		_, ok := s.many[text]
		return ok || slices.Contains(s.few, text)
	case NotEqual:
		return len(s.few) > 1 || len(s.few) == 1 && s.few[0] != text
	}
	return compareNumbers(s.op, ParseNumber(text), s.extreme)
}
