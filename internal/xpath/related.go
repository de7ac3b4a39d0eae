package xpath

import (
	"math"
	"slices"
)

// relatedPlan is a path that leads up or sideways from the context node, and then down: ../y/@id, or
// preceding-sibling::x/@ref. Many context nodes share what it finds, or a leading part of that.
type relatedPlan struct {
	site *lookupSite
	// head goes up or sideways, and rest goes on from each node of head.
	head, rest *nodePlan
	// sideways is head's one step, or nil if it goes up. whole is that step over all of its scope.
	sideways *step
	whole    step
}

func (a Axis) goesUp() bool { return a == ParentAxis || a == AncestorAxis }

func (a Axis) goesSideways() bool {
	return a == FollowingAxis || a == FollowingSiblingAxis || a == PrecedingAxis || a == PrecedingSiblingAxis
}

func leavesSubtree(s Step) bool { return s.Axis.reverse() || s.Axis.goesSideways() }

// headOf returns the number of steps in the head of a related path, and 0 for any other expression.
func headOf(s Syntax) (steps int) {
	path, ok := s.(*Path)
	if !ok || path.Start != nil || path.Absolute || len(path.Steps) == 0 {
		return 0
	}
	if first := path.Steps[0]; first.Axis.goesSideways() && !slices.ContainsFunc(first.Predicates, Positional) {
		steps = 1
	} else if steps = slices.IndexFunc(path.Steps, func(s Step) bool { return !s.Axis.goesUp() }); steps < 0 {
		return 0 // there is nothing to look through
	}
	if steps == 0 || slices.ContainsFunc(path.Steps[steps:], leavesSubtree) || has(s, mayFail) {
		return 0
	}
	return steps
}

func (pl *planner) related(s Syntax) *relatedPlan {
	steps, split := s.(*Path).Steps, headOf(s)
	p := &relatedPlan{site: pl.lookupSite(s), head: pl.nodes(&Path{Steps: steps[:split]}), rest: pl.nodes(&Path{Steps: steps[split:]})}
	if axis := steps[0].Axis; axis.goesSideways() {
		p.sideways = p.head.segments[0][0]
		if p.whole = *p.sideways; axis == FollowingAxis || axis == PrecedingAxis {
			p.whole.axis = DescendantAxis
		} else {
			p.whole.axis = ChildAxis
		}
	}
	return p
}

// Places are such that a node of the scope lies on the sideways axis of another if its place is at most the other's limit.
func (p *relatedPlan) place(ev *Evaluator, n Node) int32 {
	if p.sideways.axis.reverse() {
		return ev.tree.End(n.Index())
	}
	return -n.Index()
}

// scope is negative if the axis is empty.
func (p *relatedPlan) scope(ev *Evaluator, n Node) (scope, limit int32) {
	if limit = -ev.firstFollowing(n); p.sideways.axis.reverse() {
		limit = n.Index()
	}
	switch {
	case p.whole.axis == DescendantAxis:
		return 0, limit
	case n.InTree():
		return ev.tree.Parent(n.Index()), limit
	}
	return -1, limit
}

// lookup returns nil while the scope is better looked through.
func (p *relatedPlan) lookup(ev *Evaluator, scope int32, kind lookupKind, op Operator) *lookup {
	l := ev.lookupOf(p.site, scope, kind)
	if l == nil || l.built {
		return l
	}
	usable := ev.build(l, kind, op, func(add func(Node, entry) bool) bool {
		from := func(n Node, place int32) bool {
			return ev.each(p.rest, focus{node: n}, func(found Node) bool { return add(found, entry{place: place, node: found}) })
		}
		if p.sideways == nil {
			return from(TreeNode(scope), 0)
		}
		return ev.walk(&p.whole, TreeNode(scope), false, func(n Node) bool {
			return !ev.passes(p.whole.predicates.plain, n) || from(n, p.place(ev, n))
		})
	})
	if !usable {
		return nil
	}
	return l
}

// compare reports whether "node op v" holds for a node of the path. v is no boolean.
func (p *relatedPlan) compare(ev *Evaluator, f focus, op Operator, v Value) bool {
	inRest := func(n Node) bool { return ev.compareNodes(op, p.rest, focus{node: n}, v) }
	kind, served := lookupFor(op, v)
	if served && p.sideways != nil {
		scope, limit := p.scope(ev, f.node)
		if l := p.lookup(ev, scope, kind, op); l != nil {
			return l.holds(ev, kind, op, v, limit)
		}
	}
	return !ev.each(p.head, f, func(n Node) bool {
		if served && p.sideways == nil {
			if l := p.lookup(ev, n.Index(), kind, op); l != nil {
				return !l.holds(ev, kind, op, v, 0)
			}
		}
		return !inRest(n)
	})
}

func lookupFor(op Operator, v Value) (_ lookupKind, served bool) {
	switch {
	case !op.isEquality():
		return orderedNumbers, true
	case op == NotEqual:
		return unequalTexts, v.typ == StringType
	case v.typ == StringType:
		return equalTexts, true
	}
	return equalNumbers, true
}

// holds reports whether "node op v" is so for an entry whose place is at most limit.
func (l *lookup) holds(ev *Evaluator, kind lookupKind, op Operator, v Value, limit int32) bool {
	switch kind {
	case equalTexts:
		for _, e := range l.withKey(textKey(v.text)) {
			if e.place > limit || ev.text(e.node) == v.text {
				return e.place <= limit
			}
		}
		return false
	case equalNumbers:
		found := l.withKey(numberKey(v.number))
		return len(found) > 0 && found[0].place <= limit
	case unequalTexts:
		return slices.ContainsFunc(l.upTo(limit), func(e entry) bool { return ev.text(e.node) != v.text })
	}
	found := l.upTo(limit)
	return len(found) > 0 && compareNumbers(op, math.Float64frombits(found[len(found)-1].key), v.Number())
}

// compareRelated plans "related op other".
func (pl *planner) compareRelated(op Operator, related, other Syntax) booleanPlan {
	p := pl.related(related)
	if other.Type() == NodeSetType {
		nodes := pl.nodes(other)
		return func(ev *Evaluator, f focus) bool {
			return !ev.each(nodes, f, func(n Node) bool { return !p.compare(ev, f, op, StringValue(ev.text(n))) })
		}
	}
	value := pl.value(other)
	return func(ev *Evaluator, f focus) bool {
		v := value(ev, f)
		if v.typ != BooleanType {
			return p.compare(ev, f, op, v)
		}
		empty := ev.each(p.head, f, func(n Node) bool { return !ev.exists(p.rest, focus{node: n}) })
		return compareScalars(op, BooleanValue(!empty), v)
	}
}

// isOneStepSideways is true for preceding-sibling::x and its like, whose nodes a lookup can count.
func isOneStepSideways(s Syntax) bool {
	path, ok := s.(*Path)
	return ok && len(path.Steps) == 1 && headOf(s) == 1
}

// countSideways plans the number of nodes, or just whether there are any.
func (pl *planner) countSideways(s Syntax, onlyWhether bool) numberPlan {
	p := pl.related(s)
	return func(ev *Evaluator, f focus) float64 {
		scope, limit := p.scope(ev, f.node)
		switch l := p.lookup(ev, scope, places, Equal); {
		case l != nil:
			return float64(len(l.upTo(limit)))
		case onlyWhether:
			return BooleanValue(ev.exists(p.head, f)).Number()
		}
		return float64(ev.count(p.head, f))
	}
}

// levelsUp returns k if s uses its context only through paths that begin with k times "..", and otherwise 0.
func levelsUp(s Syntax) int {
	levels := math.MaxInt
	var visit func(Syntax) bool
	visit = func(s Syntax) bool {
		switch s := s.(type) {
		case *Path:
			if s.Start != nil {
				Walk(s.Start, visit)
			} else if !s.Absolute {
				levels = min(levels, slices.IndexFunc(append(slices.Clip(s.Steps), Step{}), func(s Step) bool { return !s.isBare(ParentAxis) }))
			}
			return false
		case *Filter:
			Walk(s.Nodes, visit)
			return false
		case *Call:
			if contextUse(&Call{Name: s.Name, Args: slices.Repeat([]Syntax{&Number{}}, len(s.Args))}) != 0 {
				levels = 0
			}
		}
		return levels > 0
	}
	if Walk(s, visit); levels == math.MaxInt {
		return 0
	}
	return levels
}

// worthHoisting reports whether s is the same for all the nodes beneath some ancestor, as count(../y) is.
func (pl *planner) worthHoisting(s Syntax) bool { return pl.repeated && !pl.hoisted && levelsUp(s) > 0 }

// hoisted plans s so that it is computed once for each large ancestor.
func hoisted[T any](pl *planner, s Syntax, planOne func(Syntax) func(*Evaluator, focus) T, wrap func(T) Value, unwrap func(Value) T) func(*Evaluator, focus) T {
	pl.hoisted = true
	compute, site, levels := planOne(s), pl.lookupSite(s), levelsUp(s)
	pl.hoisted = false
	return func(ev *Evaluator, f focus) T {
		scope := ev.parent(f.node)
		for level := 1; level < levels && scope >= 0; level++ {
			scope = ev.tree.Parent(scope)
		}
		l := ev.lookupOf(site, scope, scalarValue)
		if l == nil {
			return compute(ev, f)
		}
		if !l.built {
			l.value = wrap(compute(ev, f))
			l.built = ev.err == nil
		}
		return unwrap(l.value)
	}
}
