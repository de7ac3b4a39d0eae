package xpath

import (
	"math"
	"slices"

	"github.com/xmldb/xmldb/internal/metered"
)

// order is what is known of a stream of nodes. Each one promises less than the one before.
type order uint8

const (
	single    order = iota // at most one node
	flat                   // in document order, and none lies inside another
	sorted                 // in document order, without repeats
	distinct               // without repeats
	repeating              // nothing is known
)

// nodePlan produces a node-set as a stream, so that a consumer can stop early and need not store it.
//
// It is one struct, not an interface, because a callback passed through an interface is allocated.
type nodePlan struct {
	kind   nodePlanKind
	order  order
	buffer int // the slot that collect fills

	input    *nodePlan   // of a path (nil for the root or context node), filter, memo or id()
	operands []*nodePlan // of a union
	absolute bool
	// segments are the steps of a path. Nodes stream through a segment, and are sorted between two.
	segments [][]*step
	// between are the slots of the two buffers that take turns between segments.
	between    [2]int
	predicates predicates // of a filter
	ids        stringPlan // of id(), when it has no input
	memo       int
	keyed      *keyedPlan // of a path that has a key
}

type nodePlanKind uint8

const (
	pathPlan nodePlanKind = iota
	unionPlan
	filterPlan
	idPlan
	memoPlan
)

type step struct {
	axis       Axis
	test       testSlot
	slot       int // of its stepState
	predicates predicates
	// merges says that context nodes come sorted and may share results, which walkNew gives once.
	merges bool
	// order is that of all the nodes that the step gives.
	order order
	// onward says that no later step goes back in the document.
	onward bool
}

// predicates are those of a step or a filter, split at the first that needs positions.
type predicates struct {
	plain      []booleanPlan
	positional []booleanPlan
	// highest, if set, bounds the position that positional[0] can accept.
	highest numberPlan
	// onlyLast says that positional[0] accepts just the last node.
	onlyLast bool
}

func (ev *Evaluator) passes(plain []booleanPlan, n Node) bool {
	ev.fuel -= len(plain)
	for _, predicate := range plain {
		if !predicate(ev, focus{node: n}) {
			return false
		}
	}
	return true
}

// needed returns how many nodes must be found before the positional predicates can be applied.
func (p *predicates) needed(ev *Evaluator) int {
	if p.highest != nil {
		if highest := p.highest(ev, focus{}); highest < math.MaxInt32 {
			return int(max(highest, 1))
		}
	}
	return math.MaxInt
}

// keep applies the positional predicates to nodes, in place.
func (p *predicates) keep(ev *Evaluator, nodes []Node) []Node {
	for _, predicate := range p.positional {
		kept := nodes[:0]
		for i, n := range nodes {
			if ev.spend(1) && predicate(ev, focus{n, i + 1, len(nodes)}) {
				kept = append(kept, n)
			}
		}
		nodes = kept
	}
	return nodes
}

// each gives the nodes of p to yield, in p.order. It returns false if it was stopped.
func (ev *Evaluator) each(p *nodePlan, f focus, yield func(Node) bool) bool {
	switch p.kind {
	case pathPlan:
		return ev.eachOnPath(p, f, nil, yield)
	case unionPlan:
		ev.fuel -= len(p.operands)
		for _, operand := range p.operands {
			if !ev.each(operand, f, yield) {
				return false
			}
		}
		return true
	case idPlan:
		if p.input == nil {
			return ev.eachByID(p.ids(ev, f), yield)
		}
		return ev.each(p.input, f, func(n Node) bool { return ev.eachByID(ev.text(n), yield) })
	case filterPlan:
		if p.predicates.positional == nil {
			return ev.each(p.input, f, func(n Node) bool { return !ev.passes(p.predicates.plain, n) || yield(n) })
		}
	}
	for _, n := range ev.collect(p, f) {
		if !ev.spend(1) || !yield(n) {
			return false
		}
	}
	return true
}

func (ev *Evaluator) eachByID(ids string, yield func(Node) bool) bool {
	for id, rest := nextWord(ids); id != ""; id, rest = nextWord(rest) {
		if n := ev.tree.ElementByID(id); !ev.spend(1) || n >= 0 && !yield(TreeNode(n)) {
			return false
		}
	}
	return true
}

// eachOnPath is each for a path. If bound is not nil, nodes after *bound may be left out.
func (ev *Evaluator) eachOnPath(p *nodePlan, f focus, bound *Node, yield func(Node) bool) bool {
	if p.absolute {
		f.node = 0
		for _, segment := range p.segments {
			for _, st := range segment {
				if ev.matcher(&st.test).hopeless() {
					return true
				}
			}
		}
	}
	if p.keyed != nil {
		if nodes, ok := ev.lookUp(p.keyed, f); ok {
			return ev.err == nil && !slices.ContainsFunc(nodes, func(n Node) bool { return !yield(n) })
		}
	}
	var contexts []Node
	last := len(p.segments) - 1
	for i := range last {
		contexts = ev.collectSegment(p, i, f, contexts)
	}
	return ev.eachInSegment(p, last, f, contexts, bound, yield)
}

func (ev *Evaluator) collectSegment(p *nodePlan, i int, f focus, contexts []Node) []Node {
	buffer := &ev.buffers[p.between[i%2]]
	c := collector{ev: ev, nodes: (*buffer)[:0], order: repeating}
	if steps := p.segments[i]; len(steps) > 0 {
		c.order = steps[len(steps)-1].order
	}
	ev.eachInSegment(p, i, f, contexts, nil, c.add)
	*buffer = c.finish()
	return *buffer
}

// eachInSegment streams through segment i: from the path's start if it is the first, else from contexts.
func (ev *Evaluator) eachInSegment(p *nodePlan, i int, f focus, contexts []Node, bound *Node, yield func(Node) bool) bool {
	steps := p.segments[i]
	for _, st := range steps {
		if st.merges {
			ev.steps[st.slot].reset(st.axis)
		}
	}
	switch {
	case i > 0:
		for _, n := range contexts {
			if !ev.spend(1) || !ev.stream(steps, n, bound, yield) {
				return false
			}
		}
		return true
	case p.input != nil:
		return ev.each(p.input, f, func(n Node) bool { return ev.stream(steps, n, bound, yield) })
	}
	return ev.stream(steps, f.node, bound, yield)
}

// stream takes one node through steps, depth first.
func (ev *Evaluator) stream(steps []*step, n Node, bound *Node, yield func(Node) bool) bool {
	if len(steps) == 0 {
		return yield(n)
	}
	st, rest := steps[0], steps[1:]
	if st.predicates.positional != nil {
		for _, next := range ev.positioned(st, n) {
			if !ev.stream(rest, next, bound, yield) {
				return false
			}
		}
		return true
	}
	onward := func(next Node) bool {
		if bound != nil && st.onward && next > *bound {
			return st.order > sorted
		}
		return !ev.passes(st.predicates.plain, next) || ev.stream(rest, next, bound, yield)
	}
	if st.merges {
		return ev.walkNew(st, n, onward)
	}
	return ev.walk(st, n, false, onward)
}

// positioned returns what a step with positional predicates selects from n, in the axis's order.
func (ev *Evaluator) positioned(st *step, n Node) []Node {
	p, state := &st.predicates, &ev.steps[st.slot]
	nodes, needed := state.positioned[:0], p.needed(ev)
	backward := p.onlyLast && st.axis.reversible()
	ev.walk(st, n, backward, func(next Node) bool {
		if !ev.passes(p.plain, next) {
			return true
		}
		if p.onlyLast {
			nodes = nodes[:0]
		}
		return ev.appendNode(&nodes, next) && !backward && len(nodes) < needed
	})
	state.positioned = nodes
	return p.keep(ev, nodes)
}

// collector turns a stream into a sorted slice.
type collector struct {
	ev      *Evaluator
	nodes   []Node
	order   order
	settled int // the length after repeats were last removed
}

func (c *collector) add(n Node) bool {
	if !c.ev.appendNode(&c.nodes, n) {
		return false
	}
	// Repeats may outnumber the document's nodes many times over.
	if c.order == repeating && len(c.nodes) > 4*c.settled+1<<16 {
		c.settled = len(c.finish())
	}
	return true
}

func (c *collector) finish() []Node {
	if c.order > sorted {
		if metered.Sort(c.ev.meter, c.nodes); !c.ev.spend(len(c.nodes)) {
			return nil
		}
		c.nodes = slices.Compact(c.nodes)
	}
	return c.nodes
}

// collect returns the nodes of p in document order. They are valid until p runs again.
func (ev *Evaluator) collect(p *nodePlan, f focus) []Node {
	if p.kind == memoPlan {
		m := &ev.memos[p.memo]
		if m.evaluation != ev.evaluation {
			*m = memo{ev.evaluation, Value{nodes: ev.collect(p.input, f)}}
		}
		return m.value.nodes
	}
	buffer := &ev.buffers[p.buffer]
	if p.kind == filterPlan && p.predicates.positional != nil {
		*buffer = ev.appendCandidates((*buffer)[:0], p, f)
		return p.predicates.keep(ev, *buffer)
	}
	c := collector{ev: ev, nodes: (*buffer)[:0], order: p.order}
	ev.each(p, f, c.add)
	*buffer = c.finish()
	return *buffer
}

// appendCandidates fills an empty buffer with as much of a filter's input as its positions need.
func (ev *Evaluator) appendCandidates(nodes []Node, p *nodePlan, f focus) []Node {
	needed := p.predicates.needed(ev)
	if needed == 1 {
		if n, ok := ev.first(p.input, f); ok {
			return append(nodes, n)
		}
		return nodes
	}
	c := collector{ev: ev, nodes: nodes, order: p.input.order}
	ev.each(p.input, f, func(n Node) bool {
		if p.predicates.onlyLast && len(c.nodes) > 0 {
			c.nodes[0] = max(c.nodes[0], n)
			return true
		}
		return c.add(n) && (c.order > sorted || len(c.nodes) < needed)
	})
	return c.finish()
}

func (ev *Evaluator) exists(p *nodePlan, f focus) bool {
	return !ev.each(p, f, func(Node) bool { return false })
}

func (ev *Evaluator) count(p *nodePlan, f focus) int {
	if p.order == repeating {
		return len(ev.collect(p, f))
	}
	count := 0
	ev.each(p, f, func(Node) bool { count++; return true })
	return count
}

// first returns the first node of p in document order.
func (ev *Evaluator) first(p *nodePlan, f focus) (Node, bool) {
	const none = Node(math.MaxInt64)
	best := none
	consider := func(n Node) bool {
		best = min(best, n)
		return p.order > sorted
	}
	switch p.kind {
	case pathPlan:
		ev.eachOnPath(p, f, &best, consider)
	case unionPlan:
		for _, operand := range p.operands {
			if n, ok := ev.first(operand, f); ok {
				best = min(best, n)
			}
		}
	default:
		ev.each(p, f, consider)
	}
	return best, best != none
}
