package xpath

import "slices"

// keyedPlan is another way to run a path like //y[@id = $1]/name, for when it is evaluated again and again on one
// document with other values.
type keyedPlan struct {
	site *lookupSite
	// candidates is the path up to the step that compares, without that step's predicates. key leads from a candidate to what
	// is compared, and rest applies the predicates and the later steps to it.
	candidates, key, rest *nodePlan
	variable              int
	buffer                int
}

// keyOf finds, among the conditions that a predicate joins by "and", one that equates a simple path with a variable.
func keyOf(predicate Syntax) (*Path, *Variable) {
	switch s := predicate.(type) {
	case *Logical:
		for i := 0; s.Op == And && i < len(s.Operands); i++ {
			if path, variable := keyOf(s.Operands[i]); path != nil {
				return path, variable
			}
		}
	case *Comparison:
		for _, sides := range [][2]Syntax{{s.Left, s.Right}, {s.Right, s.Left}} {
			path, isPath := sides[0].(*Path)
			variable, ok := sides[1].(*Variable)
			if s.Op == Equal && ok && isPath && path.Start == nil && !path.Absolute &&
				!slices.ContainsFunc(path.Steps, func(s Step) bool { return leavesSubtree(s) || len(s.Predicates) > 0 }) {
				return path, variable
			}
		}
	}
	return nil, nil
}

// keyed returns nil for a path that has no key. It plans parts of the path a second time, so it is only for the outermost.
func (pl *planner) keyed(s *Path) *keyedPlan {
	if pl.repeated || pl.keying || s.Start != nil {
		return nil
	}
	at := slices.IndexFunc(s.Steps, func(step Step) bool { return has(&Path{Steps: []Step{step}}, isVariable) })
	if at < 0 || slices.ContainsFunc(s.Steps[at].Predicates, Positional) || has(s, mayFail) ||
		slices.ContainsFunc(s.Steps[at+1:], func(s Step) bool { return s.Axis.goesSideways() }) {
		return nil
	}
	step := s.Steps[at]
	key, variable := keyOf(&Logical{And, step.Predicates})
	if key == nil {
		return nil
	}
	pl.keying = true
	defer func() { pl.keying = false }()
	candidates := &Path{Absolute: s.Absolute, Steps: append(slices.Clone(s.Steps[:at]), Step{Axis: step.Axis, Test: step.Test, Name: step.Name})}
	rest := &Path{Steps: append([]Step{{Axis: SelfAxis, Test: NodeTest, Predicates: step.Predicates}}, s.Steps[at+1:]...)}
	p := &keyedPlan{site: pl.lookupSite(candidates), candidates: pl.nodes(candidates), key: pl.nodes(key), rest: pl.nodes(rest), buffer: take(&pl.slots.buffers)}
	p.variable, _ = slices.BinarySearch(pl.variables, variable.Name)
	return p
}

// manyCandidates is the number past which a lookup saves little, and their rests may overlap.
const manyCandidates = 256

// lookUp returns the path's nodes in document order, or false while the document is better looked through.
func (ev *Evaluator) lookUp(p *keyedPlan, f focus) ([]Node, bool) {
	v := ev.variables[p.variable]
	kind, key := equalNumbers, numberKey(v.number)
	if !f.node.InTree() || v.typ != StringType && v.typ != NumberType {
		return nil, false
	} else if v.typ == StringType {
		kind = equalTexts
	}
	l := ev.lookupOf(p.site, f.node.Index(), kind)
	if l == nil || !l.built && !ev.build(l, kind, Equal, func(add func(Node, entry) bool) bool {
		return ev.each(p.candidates, f, func(n Node) bool {
			return ev.each(p.key, focus{node: n}, func(valued Node) bool { return add(valued, entry{node: n}) })
		})
	}) {
		return nil, false
	}
	if kind == equalTexts {
		key = textKey(ev.reading(v.text))
	}
	found := l.withKey(key)
	if len(found) > manyCandidates {
		return nil, false
	}
	c := collector{ev: ev, nodes: ev.buffers[p.buffer][:0], order: repeating}
	for _, e := range found {
		ev.each(p.rest, focus{node: e.node}, c.add)
	}
	ev.buffers[p.buffer] = c.finish()
	return ev.buffers[p.buffer], true
}
