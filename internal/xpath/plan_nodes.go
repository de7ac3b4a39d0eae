package xpath

import (
	"math"
	"slices"
)

// maxSegment bounds the steps that one node streams through, and so the depth of the stack.
const maxSegment = 16

// nodes plans an expression whose type is node-set.
func (pl *planner) nodes(s Syntax) *nodePlan {
	if pl.worthMemo(s) {
		return &nodePlan{kind: memoPlan, order: sorted, input: once(pl, pl.nodes, s), memo: take(&pl.slots.memos)}
	}
	p := &nodePlan{order: repeating, buffer: take(&pl.slots.buffers)}
	switch s := s.(type) {
	case *Path:
		pl.path(p, s)
		p.keyed = pl.keyed(s)
	case *Union:
		p.kind, p.operands = unionPlan, planAll(pl.nodes, s.Operands)
	case *Filter:
		p.kind, p.input, p.predicates = filterPlan, pl.nodes(s.Nodes), pl.predicates(s.Predicates)
		p.order = p.input.order
		if p.predicates.positional != nil {
			// Positions count the nodes that pass the plain predicates, so those filter the input.
			if plain := p.predicates.plain; plain != nil {
				p.input = &nodePlan{kind: filterPlan, order: p.order, buffer: take(&pl.slots.buffers), input: p.input, predicates: predicates{plain: plain}}
			}
			p.order, p.predicates.plain = min(p.order, sorted), nil
		}
	case *Call: // id() is the only function that gives nodes
		p.kind = idPlan
		if arg := s.Args[0]; arg.Type() == NodeSetType {
			p.input = pl.nodes(arg)
		} else {
			p.ids = pl.string(arg)
		}
	}
	return p
}

func (pl *planner) path(p *nodePlan, s *Path) {
	p.kind, p.absolute, p.order = pathPlan, s.Absolute, single
	if s.Start != nil {
		p.input = pl.nodes(s.Start)
		p.order = p.input.order
	}
	// mixed says that attributes may come together with the elements that hold them.
	mixed := s.Start != nil
	steps := pl.steps(s.Steps)
	var segment []*step
	for _, st := range steps {
		st.order, st.merges = st.orderFrom(p.order)
		if p.order == repeating || p.order == distinct && st.merges || len(segment) == maxSegment {
			p.segments, segment = append(p.segments, segment), nil
			st.order, st.merges = st.orderFrom(min(p.order, sorted))
		}
		if mixed && st.merges && st.axis == DescendantOrSelfAxis && st.test.anyKind {
			st.order = distinct // such an attribute comes after its element's descendants
		}
		mixed = mixed || st.axis == AncestorOrSelfAxis
		p.order, segment = st.order, append(segment, st)
	}
	if p.segments = append(p.segments, segment); len(p.segments) > 1 {
		p.between = [2]int{take(&pl.slots.buffers), take(&pl.slots.buffers)}
	}
	for _, st := range slices.Backward(steps) {
		if st.onward = true; st.axis.reverse() {
			break
		}
	}
}

// orderFrom returns the order of the step's results, given that of its context nodes, and whether
// it has to merge the results of different context nodes.
func (st *step) orderFrom(in order) (out order, merges bool) {
	descends := st.axis == DescendantAxis || st.axis == DescendantOrSelfAxis
	switch axis := st.axis; {
	case axis == SelfAxis:
		return in, false
	case axis == ChildAxis && in <= flat, axis.Principal() != Element && in <= sorted:
		return flat, false
	case axis == ChildAxis, axis.Principal() != Element, axis == selfAndFollowingSiblingAxis:
		return distinct, false
	case descends && in <= flat, axis == FollowingAxis && in == single:
		return sorted, false
	case axis == ParentAxis && in == single:
		return single, false
	case axis == FollowingSiblingAxis && in == single:
		return flat, false
	case in == single:
		return distinct, false
	case st.predicates.positional != nil:
		return repeating, false
	case descends:
		return sorted, true
	}
	return distinct, true
}

// steps plans the steps of a path. It drops each ".", and joins "//" to the step after it so that
// a name is found through its node list.
func (pl *planner) steps(written []Step) []*step {
	var steps []*step
	add := func(axis Axis, test nodeTest, p predicates) {
		steps = append(steps, &step{axis: axis, test: pl.test(test), slot: take(&pl.slots.steps), predicates: p})
	}
	anywhere := false // a "//" is waiting
	for _, s := range written {
		if s.isBare(SelfAxis) || s.isBare(DescendantOrSelfAxis) {
			anywhere = anywhere || s.Axis == DescendantOrSelfAxis
			continue
		}
		axis, test, p := s.Axis, testOf(s), pl.predicates(s.Predicates)
		switch plain := p.positional == nil; {
		case !anywhere:
		case plain && (axis == ChildAxis || axis == DescendantAxis):
			axis = DescendantAxis
		case plain && (axis == SelfAxis || axis == DescendantOrSelfAxis):
			axis = DescendantOrSelfAxis
		case axis == ChildAxis:
			// //a[2] counts within each parent: find each eldest a, then count along its siblings.
			add(DescendantAxis, test, predicates{plain: []booleanPlan{isEldest(pl.test(test))}})
			axis = selfAndFollowingSiblingAxis
		case axis.Principal() != Element:
			add(DescendantOrSelfAxis, nodeTest{kind: Element}, predicates{})
		default:
			add(DescendantOrSelfAxis, nodeTest{anyKind: true}, predicates{})
		}
		add(axis, test, p)
		anywhere = false
	}
	if anywhere {
		add(DescendantOrSelfAxis, nodeTest{anyKind: true}, predicates{})
	}
	return steps
}

// isEldest plans the condition that no earlier sibling passes the test.
func isEldest(test testSlot) booleanPlan {
	return func(ev *Evaluator, f focus) bool {
		n := f.node.Index()
		parent := ev.tree.Parent(n)
		return ev.children(ev.matcher(&test), parent, parent+1, n, true, func(Node) bool { return false })
	}
}

func (pl *planner) test(test nodeTest) testSlot {
	slot, ok := pl.tests[test]
	if !ok {
		slot = take(&pl.slots.matchers)
		pl.tests[test] = slot
	}
	return testSlot{test, slot}
}

func (pl *planner) predicates(written []Syntax) predicates {
	defer func(repeated, hoisted bool) { pl.repeated, pl.hoisted = repeated, hoisted }(pl.repeated, pl.hoisted)
	pl.repeated, pl.hoisted = true, false
	var p predicates
	for _, s := range written {
		switch {
		case p.positional == nil && !Positional(s):
			p.plain = append(p.plain, pl.boolean(s))
		case p.positional == nil:
			p.positional = []booleanPlan{pl.firstPositional(&p, s)}
		default:
			p.positional = append(p.positional, pl.predicate(s))
		}
	}
	return p
}

// predicate plans a predicate, in which a number stands for a position.
func (pl *planner) predicate(s Syntax) booleanPlan {
	if t := s.Type(); t != NumberType && t != ScalarType {
		return pl.boolean(s)
	}
	return atPosition(pl.value(s))
}

func atPosition(value valuePlan) booleanPlan {
	return func(ev *Evaluator, f focus) bool {
		v := value(ev, f)
		if v.typ == NumberType {
			return v.number == float64(f.position)
		}
		return v.Boolean()
	}
}

// firstPositional plans the first positional predicate, and notes in p how much of an axis it needs.
func (pl *planner) firstPositional(p *predicates, s Syntax) booleanPlan {
	op, limit := Equal, s
	if c, ok := s.(*Comparison); ok && isCall(c.Left, "position") {
		op, limit = c.Op, c.Right
	} else if ok && isCall(c.Right, "position") {
		op, limit = c.Op.Swapped(), c.Left
	}
	p.onlyLast = op == Equal && isCall(limit, "last")
	if op != Equal && op != Less && op != LessOrEqual || limit.Type() == NodeSetType || contextUse(limit) != 0 {
		return pl.predicate(s)
	}
	value := pl.value(limit)
	p.highest = func(ev *Evaluator, f focus) float64 {
		if v := value(ev, f); v.typ == NumberType {
			return v.number
		}
		return math.Inf(1)
	}
	if limit == s {
		return atPosition(value)
	}
	return func(ev *Evaluator, f focus) bool {
		return compareScalars(op, NumberValue(float64(f.position)), value(ev, f))
	}
}

func isCall(s Syntax, name string) bool {
	call, ok := s.(*Call)
	return ok && call.Name == name
}
