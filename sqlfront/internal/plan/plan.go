// Package plan turns a bound query into operators, and expressions into closures.
//
// It keeps no statistics. The order of a join depends on the query and the primary keys alone, and every way to read a table
// gives its rows in the same order, so that a query's rows come in the same order with and without indexes.
package plan

import (
	"fmt"
	"math"
	"slices"

	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Options say how to plan.
type Options struct {
	NoIndex bool
	// Explain keeps what EXPLAIN shows, and Analyze also counts rows.
	Explain, Analyze bool
	MaxRecursion     int64
}

// Planner plans the queries and expressions of one execution of one statement.
type Planner struct {
	run        *exec.Run
	slots      *logical.Slots
	options    Options
	block      block
	subqueries map[*logical.Expr]*subqueryPlan
	shared     map[*logical.Query]*exec.Hash
	asides     []*explained
	narrowings []narrowing
	// calls counts those compiled so far.
	calls int
	// finishers run when all is compiled, and so it is known which columns are read.
	finishers []func()
	// err is the first error. Planning goes on after it, to no purpose but to keep the code plain.
	err error
}

// block is the state of planning one query.
type block struct {
	computed []computed
	// sources are those whose present row an error can name.
	sources []*logical.Source
	// probed are the tables whose pluggable indexes are searched for each outer row.
	probed []*logical.Source
	// counts says that the query wants nothing of its only table but the number of rows.
	counts bool
	// deferred plans the queries in FROM, once it is known which of their columns are read.
	deferred []func()
}

// New returns a planner that takes slots from those that the binder left.
func New(run *exec.Run, slots *logical.Slots, options Options) *Planner {
	return &Planner{run: run, slots: slots, options: options}
}

func (p *Planner) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// Finish ends the planning, and returns a row for the statement to run on.
func (p *Planner) Finish() (exec.Row, error) {
	for _, finish := range p.finishers {
		finish()
	}
	p.finishers = nil
	return make(exec.Row, p.slots.Count), p.err
}

// Plan is a planned query.
type Plan struct {
	Operator exec.Operator
	// Slots hold the result's columns.
	Slots []int

	planner *Planner
	query   *logical.Query
	root    *explained
}

// Query plans a query. It can run after Finish.
func (p *Planner) Query(q *logical.Query) *Plan {
	n, slots := p.query(q, everyColumn)
	return &Plan{Operator: n.op, Slots: slots, planner: p, query: q, root: n.explained}
}

// InRows adds to an error the stored rows that the result's present row comes from.
func (plan *Plan) InRows(err error, row exec.Row) error {
	if plan.query.Grouped {
		return err
	}
	var outputs []*logical.Expr
	for _, output := range plan.query.Outputs {
		outputs = append(outputs, output.Expr)
	}
	return plan.planner.inRows(err, row, plan.query.Sources(), outputs...)
}

func everyColumn(int) bool { return true }

// query plans the columns that are needed, and returns their slots.
func (p *Planner) query(q *logical.Query, needed func(column int) bool) (node, []int) {
	outer := p.block
	p.block = block{sources: q.Sources(), counts: onlyCounts(q)}
	defer func() { p.block = outer }()

	var n node
	order := wantedOrder(q)
	if q.Operation != nil {
		n = p.later(func() node { return p.operation(q.Operation) })
	} else {
		n = p.join(p.narrow(q), order, false)
	}
	if q.Grouped {
		n = p.group(n, q)
	}
	outputs := make([]*logical.Expr, len(q.Outputs))
	for i, output := range q.Outputs {
		if needed(i) || q.Distinct {
			outputs[i] = output.Expr
		}
	}
	if len(q.Having) > 0 {
		if !q.Grouped {
			// A condition on the alias of rand() must see the value that is given out.
			n, _ = p.compute(n, outputs)
		}
		n = p.filter(n, p.checks(q.Having))
	}
	if q.Distinct {
		var slots []int
		n, slots = p.compute(n, outputs)
		n = p.node(&exec.Distinct{Run: p.run, Child: n.op, Slots: slots}, line("remove duplicates"), n)
	}
	if len(q.OrderBy) > 0 && (order == nil || !order.served) {
		n = p.sort(n, q, outputs, order != nil && order.descending && order.alone)
	}
	if q.Limit != logical.NoLimit {
		n = p.node(&exec.Limit{Child: n.op, Offset: q.Offset, Count: q.Limit}, func() []string {
			if q.Offset > 0 {
				return []string{fmt.Sprintf("limit %d offset %d", q.Limit, q.Offset)}
			}
			return []string{fmt.Sprintf("limit %d", q.Limit)}
		}, n)
	}
	n, slots := p.compute(n, outputs)

	// A later table may read the columns of an earlier one, so it goes first.
	for _, plan := range slices.Backward(p.block.deferred) {
		plan()
	}
	return n, slots
}

func onlyCounts(q *logical.Query) bool {
	return len(q.From.Items) == 1 && len(q.From.Conditions)+len(q.GroupBy)+len(q.Carried) == 0 && len(q.Aggregates) == 1 && len(q.Aggregates[0].Args) == 0
}

// later defers the planning of a query in FROM to the end of the present one.
func (p *Planner) later(plan func() node) node {
	op, n := &exec.Deferred{}, node{}
	if n.op = op; p.options.Explain {
		n.explained = &explained{}
	}
	p.block.deferred = append(p.block.deferred, func() {
		planned := plan()
		if op.Operator = planned.op; p.options.Explain {
			*n.explained = *planned.explained
		}
	})
	return n
}

// compute puts the values of expressions in slots, and returns those. It passes over nil.
func (p *Planner) compute(n node, exprs []*logical.Expr) (node, []int) {
	slots := make([]int, len(exprs))
	var fresh []*logical.Expr
	var into []int
	var evals []scalar.Eval
	costly := false
	for i, e := range exprs {
		if e == nil {
			continue
		}
		if slots[i] = p.slotOf(e); slots[i] >= 0 {
			e.Uses++
			continue
		}
		slots[i] = p.slots.Take(1)
		fresh, into, evals, costly = append(fresh, e), append(into, slots[i]), append(evals, p.Compile(e)), costly || e.Costly
		p.block.computed = append(p.block.computed, computed{e, slots[i]})
	}
	if len(fresh) == 0 {
		return n, slots
	}
	op := &exec.Each{Run: p.run, Child: n.op, Step: exec.Compute(into, evals), Fills: into, Costly: costly}
	return p.node(op, func() []string { return []string{"compute " + logical.List(fresh, ", ") + onAllCores(costly)} }, n), slots
}

// check is a compiled condition.
type check struct {
	expr *logical.Expr
	eval scalar.Eval
}

func (p *Planner) checks(conditions []*logical.Expr) []check {
	checks := make([]check, len(conditions))
	for i, e := range conditions {
		checks[i] = check{e, p.Compile(e)}
	}
	return checks
}

// filter applies the cheap conditions first.
func (p *Planner) filter(n node, checks []check) node {
	for _, costly := range []bool{false, true} {
		var exprs []*logical.Expr
		var evals []scalar.Eval
		for _, c := range checks {
			if c.expr.Costly == costly {
				exprs, evals = append(exprs, c.expr), append(evals, c.eval)
			}
		}
		if len(evals) > 0 {
			op, shown := &exec.Each{Run: p.run, Child: n.op, Step: exec.Filter(evals), Costly: costly}, exprs
			n = p.node(op, func() []string { return []string{"filter " + logical.List(shown, " AND ") + onAllCores(costly)} }, n)
		}
	}
	return n
}

func (p *Planner) group(n node, q *logical.Query) node {
	inputs := slices.Clone(q.GroupBy)
	for _, a := range q.Aggregates {
		inputs = append(inputs, a.Args...)
	}
	n, slots := p.compute(n, inputs)
	g := &exec.Group{Run: p.run, Child: n.op, Keys: slots[:len(q.GroupBy)]}
	p.block.computed, p.block.sources = nil, nil
	for i, key := range q.GroupBy {
		g.Carry = appendNew(g.Carry, slots[i])
		p.block.computed = append(p.block.computed, computed{key, slots[i]})
	}
	for _, column := range q.Carried {
		g.Carry = appendNew(g.Carry, column.Slot)
	}
	slots = slots[len(q.GroupBy):]
	for _, a := range q.Aggregates {
		call := exec.Aggregate{
			Function: a.Aggregate.Function, Args: slots[:a.Operands], Distinct: a.Aggregate.Distinct, Separator: a.Aggregate.Separator, Result: a.Slot,
		}
		for i, descending := range a.Aggregate.Descending {
			call.Order = append(call.Order, exec.SortKey{Slot: slots[a.Operands+i], Descending: descending})
		}
		g.Aggregates, slots = append(g.Aggregates, call), slots[len(a.Args):]
	}
	return p.node(g, func() []string {
		text := "aggregate"
		if len(q.Aggregates) > 0 {
			text += " " + logical.List(q.Aggregates, ", ")
		}
		if len(q.GroupBy) > 0 {
			text += " by " + logical.List(q.GroupBy, ", ")
		}
		return []string{text}
	}, n)
}

// sort leaves the outputs to be computed afterwards if a LIMIT will drop rows.
func (p *Planner) sort(n node, q *logical.Query, outputs []*logical.Expr, reverseTies bool) node {
	s := &exec.Sort{Run: p.run, Top: logical.NoLimit, ReverseTies: reverseTies}
	var early []*logical.Expr
	for _, order := range q.OrderBy {
		early = append(early, order.Expr)
	}
	if q.Limit == logical.NoLimit {
		early = append(early, outputs...)
	} else if q.Limit <= math.MaxInt64-q.Offset {
		s.Top = q.Limit + q.Offset
	}
	n, slots := p.compute(n, early)
	for i, order := range q.OrderBy {
		s.Keys = append(s.Keys, exec.SortKey{Slot: slots[i], Descending: order.Descending})
	}
	for _, e := range outputs {
		if e != nil {
			s.Keep = p.appendInputs(s.Keep, e)
		}
	}
	for _, source := range p.block.sources {
		if source.Key != nil {
			s.Keep = appendNew(s.Keep, source.Key.Slot)
		}
	}
	s.Child = n.op
	return p.node(s, func() []string {
		text := "sort by "
		for i, order := range q.OrderBy {
			if i > 0 {
				text += ", "
			}
			if text += order.Expr.String(); order.Descending {
				text += " DESC"
			}
		}
		if s.Top >= 0 {
			text += fmt.Sprintf(", keeping the top %d", s.Top)
		}
		return []string{text}
	}, n)
}

// into plans a query that fills the columns of a source, or only those that are read.
func (p *Planner) into(q *logical.Query, s *logical.Source, all bool) node {
	needed := func(i int) bool { return all || s.Columns[i].Uses > 0 }
	n, slots := p.query(q, needed)
	return p.copyInto(n, slots, s, needed)
}

func (p *Planner) copyInto(n node, slots []int, s *logical.Source, needed func(int) bool) node {
	var into, from []int
	for i, slot := range slots {
		if needed(i) {
			into, from = append(into, s.First+i), append(from, slot)
		}
	}
	n.op = &exec.Each{Run: p.run, Child: n.op, Step: exec.Copy(into, from)}
	return n
}

func (p *Planner) operation(op *logical.Operation) node {
	operands := make([]node, len(op.Operands))
	all := make([]exec.Operator, len(operands))
	for i, operand := range op.Operands {
		operands[i] = p.into(operand, op.Result, op.Operator != logical.Union || !op.All)
		all[i] = operands[i].op
	}
	slots := op.Result.Slots()
	distinct := func(child exec.Operator) exec.Operator {
		if op.All {
			return child
		}
		return &exec.Distinct{Run: p.run, Child: child, Slots: slots}
	}
	var planned exec.Operator
	switch op.Operator {
	case logical.Union:
		planned = distinct(exec.Concat{Run: p.run, Children: all})
	case logical.Recursive:
		planned = &exec.Recursive{
			Run: p.run, Name: op.Previous.Name, Anchor: all[0], Step: exec.Concat{Run: p.run, Children: all[1:]}, Slots: slots, Previous: op.Previous.Slots(),
			Distinct: !op.All, MaxDepth: p.options.MaxRecursion,
		}
	default:
		planned = &exec.Compare{Run: p.run, Left: distinct(all[0]), Right: all[1], Slots: slots, Intersect: op.Operator == logical.Intersect}
	}
	title := [...]string{logical.Union: "union", logical.Intersect: "intersect", logical.Except: "except", logical.Recursive: "recursive union"}[op.Operator]
	if op.All {
		title += " all"
	}
	return p.node(planned, line(title), operands...)
}
