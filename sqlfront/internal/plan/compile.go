package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// computed is an expression whose value an earlier operator has put in a slot.
type computed struct {
	expr *logical.Expr
	slot int
}

// slotOf returns the slot that already holds the value of e, or -1.
func (p *Planner) slotOf(e *logical.Expr) int {
	if e.Kind == logical.Column || e.Kind == logical.Aggregate {
		return e.Slot
	}
	for _, c := range p.block.computed {
		if c.expr.Equal(e) {
			return c.slot
		}
	}
	return -1
}

// appendInputs adds the slots that evaluating e reads.
func (p *Planner) appendInputs(slots []int, e *logical.Expr) []int {
	if slot := p.slotOf(e); slot >= 0 {
		return appendNew(slots, slot)
	}
	for i, arg := range e.Args {
		if e.Kind == logical.Subquery && i >= e.Operands {
			slots = appendNew(slots, arg.Slot)
		} else {
			slots = p.appendInputs(slots, arg)
		}
	}
	return slots
}

func appendNew(slots []int, slot int) []int {
	if slices.Contains(slots, slot) {
		return slots
	}
	return append(slots, slot)
}

func read(slot int) scalar.Eval {
	return func(row exec.Row) (relation.Value, error) { return row[slot], nil }
}

// Compile makes the closure that evaluates e. Its errors name the rows that e reads.
func (p *Planner) Compile(e *logical.Expr) scalar.Eval {
	eval, sources := p.compile(e), p.block.sources
	if len(sources) == 0 || e.Kind == logical.Column || e.Kind == logical.Constant {
		return eval
	}
	return func(row exec.Row) (relation.Value, error) {
		v, err := eval(row)
		if err != nil {
			err = p.inRows(err, row, sources, e)
		}
		return v, err
	}
}

func (p *Planner) compileAll(list []*logical.Expr, compile func(*logical.Expr) scalar.Eval) []scalar.Eval {
	evals := make([]scalar.Eval, len(list))
	for i, e := range list {
		evals[i] = compile(e)
	}
	return evals
}

func (p *Planner) compile(e *logical.Expr) scalar.Eval {
	if e.Kind == logical.Constant {
		return scalar.Constant(e.Value)
	}
	if slot := p.slotOf(e); slot >= 0 {
		e.Uses++
		return read(slot)
	}
	switch e.Kind {
	case logical.Lazy:
		return e.Build(p.compileAll(e.Args, p.compile))
	case logical.Subquery:
		return p.subquery(e)
	}
	return p.call(e, func(_ exec.Row, args []relation.Value) (relation.Value, error) { return e.Function(args) })
}

// call puts the operands of e in slots of their own, so that a call allocates nothing.
func (p *Planner) call(e *logical.Expr, f func(exec.Row, []relation.Value) (relation.Value, error)) scalar.Eval {
	args, first := p.compileAll(e.Args[:e.Operands], p.compile), p.slots.Take(e.Operands)
	eval := func(row exec.Row) (v relation.Value, err error) {
		values := row[first : first+len(args) : first+len(args)]
		for i, arg := range args {
			if values[i], err = arg(row); err != nil {
				return v, err
			}
		}
		if v, err = f(row, values); err != nil {
			return relation.Value{}, p.place(err, e.Offset)
		}
		return v, nil
	}
	if built := p.built(e.Args[:e.Operands]); slices.Contains(built, true) {
		eval = p.holdingCall(e, f, args, built, first)
	}
	// No call takes long without looking for a cancellation, but a million of them would.
	if p.calls++; p.calls%256 == 0 {
		unchecked := eval
		eval = func(row exec.Row) (relation.Value, error) {
			if err := p.run.Check(); err != nil {
				return relation.Value{}, err
			}
			return unchecked(row)
		}
	}
	if !e.Plugged {
		return eval
	}
	return func(row exec.Row) (_ relation.Value, err error) {
		defer fault.Recover(&err, e.Name)
		return eval(row)
	}
}

// built marks the expressions that may build a large value, as opposed to reading one or giving a number.
func (p *Planner) built(list []*logical.Expr) []bool {
	marks := make([]bool, len(list))
	for i, e := range list {
		class := scalar.ClassOf(e.Type)
		marks[i] = e.Kind != logical.Constant && class != scalar.Numeric && class != scalar.Temporal && p.slotOf(e) < 0
	}
	return marks
}

// holdingCall is a call whose built operands count as the statement's memory until it returns.
func (p *Planner) holdingCall(e *logical.Expr, f func(exec.Row, []relation.Value) (relation.Value, error), args []scalar.Eval, built []bool, first int) scalar.Eval {
	return func(row exec.Row) (v relation.Value, err error) {
		values := row[first : first+len(args) : first+len(args)]
		memory := scalar.Holder{Statement: p.run.Statement, What: "an expression"}
		for i := 0; i < len(args) && err == nil; i++ {
			if values[i], err = args[i](row); err == nil && built[i] && scalar.MayBeLarge(values[i]) {
				err = p.place(memory.Hold(values[i]), e.Offset)
			}
		}
		if err == nil {
			if v, err = f(row, values); err != nil {
				v, err = relation.Value{}, p.place(err, e.Offset)
			}
		}
		if memory.Holds() {
			clear(values)
			memory.Release()
		}
		return v, err
	}
}

func (p *Planner) place(err error, offset int) error {
	if p.run.Check() != nil || errors.Is(err, relation.ErrCorrupt) {
		return err
	}
	return fault.Place(err, fault.ErrValue, offset)
}

// subqueryPlan is a subquery's operator and the slots of its columns.
type subqueryPlan struct {
	op         exec.Operator
	slots      []int
	correlated bool
	// set holds the rows of IN or ANY.
	set func(exec.Row) (*scalar.Set, error)
	// value is that of EXISTS or of a scalar subquery.
	value scalar.Eval
}

func (p *Planner) subquery(e *logical.Expr) scalar.Eval {
	sub := p.subqueryPlan(e)
	ledger := relation.Shared[scalar.Ledger](p.run.Statement)
	return p.call(e, func(row exec.Row, operands []relation.Value) (relation.Value, error) {
		if sub.correlated && ledger.Used.Load() {
			row = slices.Clone(row) // what the subquery leaves in its slots is no longer counted
		}
		if sub.value != nil {
			return sub.value(row)
		}
		set, err := sub.set(row)
		switch {
		case err != nil:
			return relation.Value{}, err
		case e.Name == logical.Any:
			return scalar.Any(p.run.Statement, operands, e.Comparison, set.Values)
		}
		return set.Has(operands)
	})
}

// subqueryPlan plans a subquery once, however often it is used. One that is not correlated also runs only once.
func (p *Planner) subqueryPlan(e *logical.Expr) *subqueryPlan {
	if sub := p.subqueries[e]; sub != nil {
		return sub
	}
	n, slots := p.query(e.Query, func(int) bool { return e.Name != logical.Exists })
	sub := &subqueryPlan{op: n.op, slots: slots, correlated: len(e.Args) > e.Operands}
	switch e.Name {
	case logical.Exists:
		sub.value = onceUnless(sub.correlated, sub.exists)
	case logical.Scalar:
		sub.value = onceUnless(sub.correlated, func(row exec.Row) (relation.Value, error) {
			v, err := sub.single(row)
			if err == nil && !sub.correlated {
				err = (&scalar.Holder{Statement: p.run.Statement, What: "a subquery"}).Hold(v)
			}
			return v, err
		})
	default:
		classes := make([]scalar.Class, e.Operands)
		for i := range classes {
			classes[i] = scalar.ClassOf(e.Args[i].Type)
		}
		sub.set = onceUnless(sub.correlated, func(row exec.Row) (*scalar.Set, error) {
			values, err := p.run.Collect(sub.op, row, slots, !sub.correlated)
			if err != nil {
				return nil, err
			}
			return scalar.NewSet(p.run.Statement, classes, values)
		})
	}
	if p.subqueries == nil {
		p.subqueries = map[*logical.Expr]*subqueryPlan{}
	}
	p.subqueries[e] = sub
	if sub.correlated {
		p.aside("subquery, run for each row", n)
	} else {
		p.aside("subquery, run once", n)
	}
	return sub
}

func onceUnless[T any](varies bool, f func(exec.Row) (T, error)) func(exec.Row) (T, error) {
	if varies {
		return f
	}
	return exec.Once(func(row exec.Row) (T, error) { return f(slices.Clone(row)) })
}

func (sub *subqueryPlan) exists(row exec.Row) (relation.Value, error) {
	it := sub.op.Open(row)
	defer it.Close()
	found, err := it.Next()
	return relation.Bool(found), err
}

func (sub *subqueryPlan) single(row exec.Row) (v relation.Value, err error) {
	found := false
	err = exec.Drain(sub.op, row, func() error {
		if found {
			return fault.New(fault.ErrValue, "a subquery that stands for one value gave more than one row")
		}
		v, found = row[sub.slots[0]], true
		return nil
	})
	return v, err
}

// rowError is an error that names its rows.
type rowError struct {
	error
	rows string
}

func (e *rowError) Error() string { return fmt.Sprintf("%v (in %s)", e.error, e.rows) }
func (e *rowError) Unwrap() error { return e.error }

// inRows names the present row of each of some sources that an expression reads, be it through a lateral call.
func (p *Planner) inRows(err error, row exec.Row, sources []*logical.Source, exprs ...*logical.Expr) error {
	if _, named := errors.AsType[*rowError](err); named || p.run.Check() != nil {
		return err
	}
	var read []*logical.Source
	for _, e := range exprs {
		read = e.AppendSources(read)
	}
	var rows []string
	for i := 0; i < len(read); i++ {
		s := read[i]
		if !slices.Contains(sources, s) {
			continue
		}
		for _, arg := range s.Args {
			read = arg.AppendSources(read)
		}
		if s.Table != nil && !row[s.Key.Slot].IsNull() {
			rows = append(rows, describeRow(p.run.Tx, s.Table, row[s.Key.Slot].Int()))
		}
	}
	if len(rows) == 0 {
		return err
	}
	return &rowError{err, strings.Join(rows, " and ")}
}

// InRow adds to an error the stored row that it arose in.
func InRow(err error, tx *relation.Tx, t *relation.Table, key int64) error {
	return &rowError{err, describeRow(tx, t, key)}
}

func describeRow(tx *relation.Tx, t *relation.Table, key int64) string {
	wanted, values := make([]bool, len(t.Columns)), make([]relation.Value, len(t.Columns))
	for _, name := range append(slices.Clone(cmp.Or(t.HistoryOf(), t).PrimaryKey), "name") {
		if i := t.ColumnIndex(name); i >= 0 {
			wanted[i] = true
		}
	}
	var parts []string
	if found, err := tx.Get(t, key, wanted, values); found && err == nil {
		for i, v := range values {
			if wanted[i] && v.Kind() == relation.KindText && len(v.Text()) < 1000 {
				// A name is often a path, whose end matters most.
				parts = append(parts, t.Columns[i].Name+" = '"+v.Text()+"'")
			} else if wanted[i] {
				parts = append(parts, t.Columns[i].Name+" = "+v.String())
			}
		}
	}
	if len(parts) == 0 {
		return fmt.Sprintf("row number %d of %s", key, t.Name)
	}
	return fmt.Sprintf("the row of %s with %s", t.Name, strings.Join(parts, ", "))
}
