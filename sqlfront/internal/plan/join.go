package plan

import (
	"cmp"
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// joiner places the items of a join one by one, each with the conditions that can then be evaluated.
type joiner struct {
	items      []logical.Item
	conditions []*logical.Expr
	// waiting are the sources of the items.
	waiting []*logical.Source
}

// awaits reports whether e reads a source that is not placed yet, other than these.
func (j *joiner) awaits(e *logical.Expr, but []*logical.Source) bool {
	return e.Has(func(part *logical.Expr) bool {
		return part.Kind == logical.Column && slices.Contains(j.waiting, part.Source) && !slices.Contains(but, part.Source)
	})
}

// ready takes the conditions that wait for no source. Volatile ones wait for the whole join, to be evaluated for each of its rows.
func (j *joiner) ready() (ready []*logical.Expr) {
	j.conditions = slices.DeleteFunc(j.conditions, func(e *logical.Expr) bool {
		if e.Volatile || j.awaits(e, nil) {
			return false
		}
		ready = append(ready, e)
		return true
	})
	return ready
}

// How much an item is worth placing next.
const (
	worthFiltered  = 5
	worthSelective = 10
	worthOptional  = 12
	worthLateral   = 15
	worthConnected = 20
	worthKeyed     = 50
	worthOneRow    = 100
	// An index on a table serves a probe only if the probe's values are known first.
	costOfLostProbe = 60
	// A source that nothing joins multiplies the work of every join after it.
	costOfProduct = 200
)

func (j *joiner) worth(item logical.Item, first bool) int {
	s := item.Source
	switch {
	case s == nil && first:
		return -worthOneRow
	case s == nil:
		return worthOptional
	}
	worth, cost, self := 0, 0, []*logical.Source{s}
	if slices.ContainsFunc(s.Args, readsAny) {
		worth = worthLateral
	}
	for _, e := range j.conditions {
		if !e.Reads(s) {
			continue
		}
		if j.awaits(e, self) {
			if probes(e, s) {
				cost = costOfLostProbe
			}
			continue
		}
		t, isTest := comparisonOf(e, s)
		isEqual := isTest && t.comparison == relation.Equal
		switch local := readsOnly(e, s); {
		case isEqual && s.Table != nil && len(s.Table.PrimaryKey) == 1 && t.subject == &s.Columns[s.Table.ColumnIndex(s.Table.PrimaryKey[0])]:
			worth = worthOneRow
		case (isEqual || probes(e, s)) && local:
			worth = max(worth, worthSelective)
		case isEqual || probes(e, s):
			worth = max(worth, worthKeyed)
		case local:
			worth = max(worth, worthFiltered)
		default:
			worth = max(worth, worthConnected)
		}
	}
	if worth < worthOneRow && j.isLoose(s) && slices.ContainsFunc(j.conditions, j.isJoin) {
		cost = costOfProduct
	}
	return worth - cost
}

// isJoin reports whether a condition ties a source that is not placed yet to another.
func (j *joiner) isJoin(e *logical.Expr) bool {
	return slices.ContainsFunc(j.waiting, func(s *logical.Source) bool { return e.Reads(s) && !readsOnly(e, s) })
}

// isLoose reports that s is tied to no other source, by a condition or an argument.
func (j *joiner) isLoose(s *logical.Source) bool {
	reads := func(e *logical.Expr) bool { return e.Reads(s) }
	return !slices.ContainsFunc(s.Args, readsAny) && !slices.ContainsFunc((&logical.Join{Items: j.items}).AppendExprs(nil), reads) &&
		!slices.ContainsFunc(j.conditions, func(e *logical.Expr) bool { return reads(e) && !readsOnly(e, s) })
}

// probes reports whether e holds a plugged-in function of a column of the table s.
func probes(e *logical.Expr, s *logical.Source) bool {
	return s.Table != nil && e.Has(func(part *logical.Expr) bool { return part.Plugged && len(part.Args) > 0 && part.Args[0].Source == s })
}

func readsAny(e *logical.Expr) bool {
	return e.Has(func(part *logical.Expr) bool { return part.Kind == logical.Column })
}

func readsOnly(e *logical.Expr, s *logical.Source) bool { return readsWithin(e, []*logical.Source{s}) }

func readsWithin(e *logical.Expr, sources []*logical.Source) bool {
	return !e.Has(func(part *logical.Expr) bool {
		return part.Kind == logical.Column && !slices.Contains(sources, part.Source)
	})
}

// next takes the best item whose arguments are known, or the first of equals. An item reads only those before it, so the first is always ready.
func (j *joiner) next(first bool) logical.Item {
	best, bestWorth := 0, 0
	for i := 0; i < len(j.items) && len(j.items) > 1; i++ {
		item := j.items[i]
		own := item.AppendSources(nil)
		if slices.ContainsFunc(item.AppendExprs(nil), func(e *logical.Expr) bool { return j.awaits(e, own) }) {
			continue
		}
		if worth := j.worth(item, first); i == 0 || worth > bestWorth {
			best, bestWorth = i, worth
		}
	}
	item := j.items[best]
	j.items = slices.Delete(j.items, best, best+1)
	j.waiting = (&logical.Join{Items: j.items}).AppendSources(j.waiting[:0])
	return item
}

// join plans a join that is opened many times if repeated is set. order, which may be nil, is offered to its first table.
func (p *Planner) join(join *logical.Join, order *ordering, repeated bool) node {
	j := &joiner{items: slices.Clone(join.Items), conditions: slices.Clone(join.Conditions), waiting: join.AppendSources(nil)}
	var n node
	if constant := j.ready(); len(constant) > 0 || len(j.items) == 0 {
		n = p.filter(p.node(exec.Single{}, line("one row")), p.checks(constant))
	}
	for first := true; len(j.items) > 0; first = false {
		item := j.next(first)
		var right node
		var rest []*logical.Expr
		title := "join"
		var family *logical.Join
		var keys []hashKey
		if item.Source != nil && (!first || order == nil) {
			family, keys = j.family(item.Source)
		}
		switch {
		case family != nil:
			// The family may be read more than once, and the rows of a query must be the same each time.
			members := p.join(family, nil, item.Source.Query != nil)
			right, rest = p.lateralHash(members, family.AppendSources(nil), keys, nil), j.ready()
		case item.Source != nil:
			right, rest = p.source(item.Source, j.ready(), join, order, repeated || !first)
		default:
			right, rest, title = p.optional(item.Optional), j.ready(), "left join"
		}
		if order = nil; n.op != nil {
			costly := slices.ContainsFunc(item.AppendSources(nil), p.isCostly)
			right = p.node(&exec.Join{Run: p.run, Left: n.op, Right: right.op, Costly: costly}, line(title+onAllCores(costly)), n, right)
		}
		n = p.filter(right, p.checks(rest))
	}
	return p.filter(n, p.checks(j.conditions))
}

// isCostly reports whether a source is a lateral call or a probe that is worth making for several rows at once.
func (p *Planner) isCostly(s *logical.Source) bool {
	if slices.Contains(p.block.probed, s) {
		return true
	}
	return s.Call != nil && slices.ContainsFunc(s.Args, func(e *logical.Expr) bool { return e.Costly || s.Plugged && readsAny(e) })
}

func (p *Planner) optional(join *logical.Join) node {
	n := p.join(join, nil, true)
	op := &exec.OrNull{Child: n.op}
	p.finishers = append(p.finishers, func() { op.Slots = usedSlots(join.AppendSources(nil)...) })
	n.op = op
	return n
}

func usedSlots(sources ...*logical.Source) (slots []int) {
	for _, s := range sources {
		for i := range s.Columns {
			if s.Columns[i].Uses > 0 {
				slots = append(slots, s.First+i)
			}
		}
		if s.Key != nil {
			slots = append(slots, s.Key.Slot)
		}
	}
	return slots
}

// hashKey is a condition that equates a value of one source with one of the outer row.
type hashKey struct {
	condition, build, probe *logical.Expr
}

func hashKeys(sources []*logical.Source, conditions []*logical.Expr) (keys []hashKey) {
	for _, e := range conditions {
		for _, s := range sources {
			t, ok := comparisonOf(e, s)
			if ok && t.comparison == relation.Equal && readsWithin(t.subject, sources) && readsAny(t.operand) && !slices.ContainsFunc(sources, t.operand.Reads) &&
				scalar.Meet(scalar.ClassOf(t.subject.Type), scalar.ClassOf(t.operand.Type)) != scalar.Unknown {
				keys = append(keys, hashKey{e, t.subject, t.operand})
				break
			}
		}
	}
	return keys
}

func withoutKeys(conditions []*logical.Expr, keys []hashKey) []*logical.Expr {
	return slices.DeleteFunc(conditions, func(e *logical.Expr) bool {
		return slices.ContainsFunc(keys, func(k hashKey) bool { return k.condition == e })
	})
}

// source plans the reading of s with as many of the conditions as it can, and returns the others.
func (p *Planner) source(s *logical.Source, conditions []*logical.Expr, join *logical.Join, order *ordering, repeated bool) (node, []*logical.Expr) {
	varies := slices.ContainsFunc(s.Args, func(e *logical.Expr) bool { return e.Volatile || readsAny(e) })
	keys := hashKeys([]*logical.Source{s}, conditions)
	lateral := meetsAgain(s, keys)
	filtered := slices.ContainsFunc(conditions, func(e *logical.Expr) bool { return readsOnly(e, s) })
	var n node
	var checks []check
	switch {
	case s.Table != nil:
		a := &access{Planner: p, source: s, canHash: len(keys) > 0, counts: p.block.counts && !repeated}
		n, checks, conditions = a.plan(conditions, join, order)
		varies = a.probes
	case s.Call != nil:
		n = p.tableCall(s)
	default:
		n = p.derived(s)
	}
	var rest []*logical.Expr
	for _, e := range conditions {
		if varies && !lateral || readsOnly(e, s) {
			checks = append(checks, check{e, p.Compile(e)})
		} else {
			rest = append(rest, e)
		}
	}
	n = p.filter(n, checks)
	if lateral {
		return p.lateralHash(n, []*logical.Source{s}, keys, columnsOf(s.Args...)), withoutKeys(rest, keys)
	}
	// Rows are kept if that spares work: reading a whole table again costs little more than reading it from memory.
	if varies || len(keys) == 0 && (!repeated && len(rest) == 0 || s.Table != nil && !filtered) {
		return n, rest
	}
	return p.hash(n, s, keys), withoutKeys(rest, keys)
}

func (p *Planner) hash(n node, s *logical.Source, keys []hashKey) node {
	n, compiled, title := p.compileKeys(n, keys)
	op := exec.NewHash(p.run, n.op, compiled)
	p.finishers = append(p.finishers, func() { op.Slots = usedSlots(s) })
	return p.node(op, title, n)
}

// compileKeys has the rows of n compute their keys.
func (p *Planner) compileKeys(n node, keys []hashKey) (_ node, _ []exec.HashKey, title func() []string) {
	var builds, conditions []*logical.Expr
	for _, key := range keys {
		builds, conditions = append(builds, key.build), append(conditions, key.condition)
	}
	// The table keeps no computed key, so no later operator may look for one.
	known := len(p.block.computed)
	n, slots := p.compute(n, builds)
	p.block.computed = p.block.computed[:known]
	compiled := make([]exec.HashKey, len(keys))
	for i, key := range keys {
		class := scalar.Meet(scalar.ClassOf(key.build.Type), scalar.ClassOf(key.probe.Type))
		compiled[i] = exec.HashKey{Build: read(slots[i]), Probe: p.Compile(key.probe), Class: class}
	}
	return n, compiled, func() []string {
		if len(keys) == 0 {
			return []string{"keep in memory"}
		}
		return []string{"hash on " + logical.List(conditions, " AND ")}
	}
}

func (p *Planner) tableCall(s *logical.Source) node {
	sources := p.block.sources
	call, args := p.callOf(s)
	op := &exec.Call{
		Run: p.run, Name: s.Function, Call: call, Args: p.compileAll(args, p.Compile), Built: p.built(args),
		First: s.First, Used: make([]bool, len(s.Columns)),
		Explain: func(err error, row exec.Row) error { return p.inRows(p.place(err, s.Offset), row, sources, s.Args...) },
	}
	p.finishers = append(p.finishers, func() {
		for i := range s.Columns {
			op.Used[i] = s.Columns[i].Uses > 0
		}
	})
	return p.node(op, func() []string {
		if s.Listing {
			return []string{"list " + s.Function + " as " + s.Name}
		}
		return []string{"call " + cmp.Or(s.Spelling, s.Function+"("+logical.List(s.Args, ", ")+")") + " as " + s.Name}
	})
}

func (p *Planner) derived(s *logical.Source) node {
	return p.later(func() node {
		if s.Query.References == 1 {
			return p.into(s.Query, s, false)
		}
		kept := p.sharedRows(s)
		return p.copyInto(p.node(kept, line("read the rows kept for "+s.Query.Name)), kept.Slots, s, everyColumn)
	})
}

// sharedRows computes the rows of a query once for all the sources that read it.
func (p *Planner) sharedRows(s *logical.Source) *exec.Hash {
	if kept := p.shared[s.Query]; kept != nil {
		return kept
	}
	n, slots := p.query(s.Query, everyColumn)
	kept := exec.NewHash(p.run, n.op, nil)
	kept.Slots = slots
	if p.shared == nil {
		p.shared = map[*logical.Query]*exec.Hash{}
	}
	p.shared[s.Query] = kept
	p.aside("keep the rows of "+s.Query.Name, n)
	return kept
}
