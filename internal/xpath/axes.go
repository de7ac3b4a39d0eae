package xpath

import (
	"math"
	"slices"
)

// Each walk in this file gives nodes to yield, and returns false if yield or a failure stopped it.

// selfAndFollowingSiblingAxis exists only in plans; see planner.steps.
const selfAndFollowingSiblingAxis = PrecedingSiblingAxis + 1

// walk yields the nodes on the step's axis from n that pass its node test. They come in the order
// of the axis, or against it if backward, which only a reversible axis allows.
func (ev *Evaluator) walk(st *step, n Node, backward bool, yield func(Node) bool) bool {
	m := ev.matcher(&st.test)
	if m.hopeless() {
		return true
	}
	t, i := ev.tree, n.Index()
	switch st.axis {
	case SelfAxis:
		return ev.self(m, n, yield)
	case ParentAxis:
		parent := ev.parent(n)
		return parent < 0 || ev.self(m, TreeNode(parent), yield)
	case AncestorAxis:
		return ev.ancestors(m, n, 0, yield)
	case AncestorOrSelfAxis:
		return ev.self(m, n, yield) && ev.ancestors(m, n, 0, yield)
	case FollowingAxis:
		return ev.span(m, ev.firstFollowing(n), t.End(0), backward, yield)
	case PrecedingAxis:
		return ev.preceding(m, 0, i, !backward, yield)
	case DescendantOrSelfAxis:
		return ev.self(m, n, yield) && (!n.InTree() || ev.span(m, i+1, t.End(i), false, yield))
	}
	if !n.InTree() {
		return true
	}
	switch st.axis {
	case ChildAxis:
		return ev.children(m, i, i+1, t.End(i), backward, yield)
	case DescendantAxis:
		return ev.span(m, i+1, t.End(i), backward, yield)
	case AttributeAxis:
		return ev.attributes(m, i, yield)
	case NamespaceAxis:
		return ev.namespaces(st, i, yield)
	}
	switch parent := t.Parent(i); {
	case parent < 0:
		return true
	case st.axis == FollowingSiblingAxis:
		return ev.children(m, parent, t.End(i), t.End(parent), backward, yield)
	case st.axis == PrecedingSiblingAxis:
		return ev.children(m, parent, parent+1, i, !backward, yield)
	default:
		return ev.children(m, parent, i, t.End(parent), backward, yield)
	}
}

// reversible reports whether walk can start from the far end of the axis.
func (a Axis) reversible() bool {
	switch a {
	case ChildAxis, DescendantAxis, FollowingAxis, FollowingSiblingAxis, PrecedingAxis, PrecedingSiblingAxis, selfAndFollowingSiblingAxis:
		return true
	}
	return false
}

// stepState is what a step remembers of the context nodes that it has seen.
type stepState struct {
	mark Node    // its meaning depends on the axis; see walkNew
	open []visit // the visited parents that enclose the latest context node, outermost first
	// positioned holds the nodes that positional predicates are applied to.
	positioned []Node
	namespaces []Node
}

// visit records the latest context node under a parent.
type visit struct{ parent, child int32 }

func (s *stepState) reset(axis Axis) {
	s.mark, s.open = 0, s.open[:0]
	if axis == FollowingAxis {
		s.mark = math.MaxInt64
	}
}

// walkNew is walk for context nodes that come in document order. It leaves out, without visiting
// them, the nodes that earlier context nodes gave, so the whole step takes linear time.
func (ev *Evaluator) walkNew(st *step, n Node, yield func(Node) bool) bool {
	m := ev.matcher(&st.test)
	if m.hopeless() {
		return true
	}
	t, i, state := ev.tree, n.Index(), &ev.steps[st.slot]
	mark := state.mark
	switch st.axis {
	case DescendantAxis, DescendantOrSelfAxis: // mark is the end of the last subtree walked
		if n.InTree() {
			if n < mark {
				return true
			}
			state.mark = TreeNode(t.End(i))
		}
	case AncestorAxis: // ancestors before mark were given
		state.mark = n
		return ev.ancestors(m, n, mark, yield)
	case AncestorOrSelfAxis:
		state.mark = n + 1
		return ev.self(m, n, yield) && ev.ancestors(m, n, mark, yield)
	case FollowingAxis: // everything from mark on was given
		first := ev.firstFollowing(n)
		state.mark = min(mark, TreeNode(first))
		return ev.span(m, first, min(mark.Index(), t.End(0)), false, yield)
	case PrecedingAxis: // mark is the previous context node, whose ancestors may have ended since
		state.mark = n
		for a := t.Parent(mark.Index()); a >= 0 && t.End(a) <= i; a = t.Parent(a) {
			if !ev.self(m, TreeNode(a), yield) {
				return false
			}
		}
		return ev.preceding(m, mark.Index(), i, false, yield)
	default: // the parent and the siblings
		parent := ev.parent(n)
		if parent < 0 || !n.InTree() && st.axis != ParentAxis {
			return true
		}
		if previous, seen := state.enter(t, parent, i); seen {
			return st.axis != PrecedingSiblingAxis || ev.children(m, parent, previous, i, false, yield)
		}
	}
	return ev.walk(st, n, false, yield)
}

// enter records a context node, and returns the previous one with the same parent.
func (s *stepState) enter(t Tree, parent, child int32) (previous int32, seen bool) {
	for len(s.open) > 0 {
		top := &s.open[len(s.open)-1]
		if top.parent == parent {
			previous, top.child = top.child, child
			return previous, true
		}
		if t.End(top.parent) > child {
			break
		}
		s.open = s.open[:len(s.open)-1]
	}
	s.open = append(s.open, visit{parent, child})
	return 0, false
}

func (ev *Evaluator) parent(n Node) int32 {
	if n.InTree() {
		return ev.tree.Parent(n.Index())
	}
	return n.Index()
}

// firstFollowing is where the following axis starts. An element's children follow its attributes.
func (ev *Evaluator) firstFollowing(n Node) int32 {
	if n.InTree() {
		return ev.tree.End(n.Index())
	}
	return n.Index() + 1
}

func (ev *Evaluator) self(m *matcher, n Node, yield func(Node) bool) bool {
	passes := m.anyKind || n.InTree() && m.matches(ev.tree, n.Index())
	return ev.spend(1) && (!passes || yield(n))
}

// ancestors walks up from n, but not to nodes before floor.
func (ev *Evaluator) ancestors(m *matcher, n, floor Node, yield func(Node) bool) bool {
	for a := ev.parent(n); TreeNode(a) >= floor; a = ev.tree.Parent(a) {
		if !ev.self(m, TreeNode(a), yield) {
			return false
		}
	}
	return true
}

// span walks the nodes from lo up to hi.
func (ev *Evaluator) span(m *matcher, lo, hi int32, descending bool, yield func(Node) bool) bool {
	if lo >= hi {
		return true
	}
	t, stride, start := ev.tree, 1, lo
	if descending {
		stride, start = -1, hi-1
	}
	if !m.hasList() {
		for n := start; lo <= n && n < hi; n += int32(stride) {
			if !ev.spend(1) || m.matches(t, n) && !yield(TreeNode(n)) {
				return false
			}
		}
		return true
	}
	list := ev.elements(m)
	for i := seek(list, start, descending); 0 <= i && i < len(list) && lo <= list[i] && list[i] < hi; i += stride {
		if !ev.spend(1) || !yield(TreeNode(list[i])) {
			return false
		}
	}
	return true
}

// seek returns the index of n in list, or else of the nearest node in the direction of travel.
func seek(list []int32, n int32, descending bool) int {
	i, found := slices.BinarySearch(list, n)
	if descending && !found {
		return i - 1
	}
	return i
}

// preceding walks the nodes from lo up to n that are not ancestors of n.
func (ev *Evaluator) preceding(m *matcher, lo, n int32, descending bool, yield func(Node) bool) bool {
	return ev.span(m, lo, n, descending, func(p Node) bool {
		return ev.tree.End(p.Index()) > n || yield(p)
	})
}

// leapAfter is how many siblings in a row may fail a name test before the name's node list is
// asked for the next one. Without it, looking for a rare sibling from each of many is quadratic.
const leapAfter = 24

// children walks the children of parent from lo up to hi, which are both bounds of children.
func (ev *Evaluator) children(m *matcher, parent, lo, hi int32, descending bool, yield func(Node) bool) bool {
	t, misses := ev.tree, 0
	for lo < hi {
		n := lo
		if descending {
			n = hi - 1
		}
		leap := misses >= leapAfter && m.hasList()
		if leap {
			list := ev.elements(m)
			i := seek(list, n, descending)
			if i < 0 || i == len(list) || list[i] < lo || list[i] >= hi {
				return true
			}
			n, misses = list[i], 0
		}
		if leap || descending {
			for up := t.Parent(n); up > parent; up = t.Parent(n) {
				n, ev.fuel = up, ev.fuel-1
			}
		}
		if !ev.spend(1) {
			return false
		}
		if misses++; m.matches(t, n) {
			if misses = 0; !yield(TreeNode(n)) {
				return false
			}
		}
		if descending {
			hi = n
		} else {
			lo = t.End(n)
		}
	}
	return true
}

func (ev *Evaluator) attributes(m *matcher, element int32, yield func(Node) bool) bool {
	t := ev.tree
	if !m.anyKind && m.kind != Attribute || t.Kind(element) != Element {
		return true
	}
	first, end := t.Attributes(element)
	for a := first; a < end; a++ {
		id := t.AttributeName(a)
		passes := m.named && m.hasName(id) || !m.named && ev.treeNames()[id].URI != XMLNSNamespace
		if !ev.spend(1) || passes && !yield(AttributeNode(element, a)) {
			return false
		}
	}
	return true
}

func (ev *Evaluator) namespaces(st *step, element int32, yield func(Node) bool) bool {
	t, test := ev.tree, &st.test
	if !test.anyKind && test.kind != Namespace || t.Kind(element) != Element {
		return true
	}
	state := &ev.steps[st.slot]
	state.namespaces = ev.appendNamespaces(state.namespaces[:0], element)
	for _, n := range state.namespaces {
		if !ev.spend(1) || test.name.Matches(n.Name(t)) && !yield(n) {
			return false
		}
	}
	return true
}

// appendNamespaces fills an empty buffer with the namespace nodes of element, in order.
func (ev *Evaluator) appendNamespaces(nodes []Node, element int32) []Node {
	t, names := ev.tree, ev.treeNames()
	for e := element; e > 0; e = t.Parent(e) {
		first, end := t.Attributes(e)
		if !ev.spend(int(1 + end - first)) {
			return nodes[:0]
		}
		for a := first; a < end; a++ {
			if name := names[t.AttributeName(a)]; name.URI == XMLNSNamespace && name.Local != "xml" {
				ev.appendNode(&nodes, NamespaceNode(element, a))
			}
		}
	}
	nameOf := func(n Node) int32 {
		a, _ := n.Declaration()
		return t.AttributeName(a)
	}
	// Nearer declarations came first, so a stable sort leaves the one in force ahead of those it hides.
	slices.SortStableFunc(nodes, func(a, b Node) int { return int(nameOf(a) - nameOf(b)) })
	nodes = slices.CompactFunc(nodes, func(a, b Node) bool { return nameOf(a) == nameOf(b) })
	nodes = slices.DeleteFunc(nodes, func(n Node) bool { return n.Text(t) == "" })
	nodes = append(nodes, NamespaceNode(element, -1))
	slices.Sort(nodes)
	return nodes
}
