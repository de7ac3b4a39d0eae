package logical

import (
	"slices"

	"github.com/xmldb/xmldb/relation"
)

// Slots hands out the slots of a statement's row.
type Slots struct{ Count int }

// Take returns the first of n new slots.
func (s *Slots) Take(n int) int {
	s.Count += n
	return s.Count - n
}

// Source gives columns: it is a table, a call of a table function, a query, or a row that something else fills in.
type Source struct {
	Name string
	// The columns lie in the slots from First on.
	Columns []Expr
	First   int

	Table *relation.Table
	// Key is the row key of a table.
	Key *Expr

	Call     *relation.TableCall
	Function string
	// Spelling is the user's text, if that is a Syntax that stands for the call.
	Spelling string
	Offset   int
	Plugged  bool
	// Listing says that the call stands for a table of the catalog, which Function names.
	Listing bool
	// Bound is what the call was told of its arguments.
	Bound []relation.Argument

	Query *Query
	// Args are the arguments of a call, or the columns that a query takes from outside.
	Args []*Expr
}

// NewSource makes a source with slots for its columns.
func NewSource(slots *Slots, name string, columns int, column func(i int) (string, relation.Type)) *Source {
	s := &Source{Name: name, Columns: make([]Expr, columns), First: slots.Take(columns)}
	for i := range s.Columns {
		c := &s.Columns[i]
		c.Kind, c.Source, c.Slot = Column, s, s.First+i
		c.Name, c.Type = column(i)
	}
	return s
}

// Slots lists those of all columns.
func (s *Source) Slots() []int {
	slots := make([]int, len(s.Columns))
	for i := range slots {
		slots[i] = s.First + i
	}
	return slots
}

// Join is the inner join of some items.
type Join struct {
	Items      []Item
	Conditions []*Expr
}

// Item is a source or, if that is nil, the right side of a left join together with its ON.
type Item struct {
	Source   *Source
	Optional *Join
}

// AppendSources adds all the sources of the join, optional ones too.
func (j *Join) AppendSources(sources []*Source) []*Source {
	for _, item := range j.Items {
		sources = item.AppendSources(sources)
	}
	return sources
}

// AppendSources adds all the sources of the item.
func (item Item) AppendSources(sources []*Source) []*Source {
	if item.Source != nil {
		return append(sources, item.Source)
	}
	return item.Optional.AppendSources(sources)
}

// AppendExprs adds the conditions and the arguments that the join holds.
func (j *Join) AppendExprs(list []*Expr) []*Expr {
	for _, item := range j.Items {
		list = item.AppendExprs(list)
	}
	return append(list, j.Conditions...)
}

// AppendExprs adds the conditions and the arguments that the item holds.
func (item Item) AppendExprs(list []*Expr) []*Expr {
	if item.Source != nil {
		return append(list, item.Source.Args...)
	}
	return item.Optional.AppendExprs(list)
}

// Output is a column of a query's result.
type Output struct {
	Name string
	Expr *Expr
}

// Order is a key of ORDER BY.
type Order struct {
	Expr       *Expr
	Descending bool
}

// NoLimit is the Limit of a query that has none.
const NoLimit = -1

// Query is one SELECT. A set operation is a query whose only source has that Operation.
type Query struct {
	From Join
	// Operation, if not nil, takes the place of From.
	Operation *Operation

	// Grouped says that there is GROUP BY or an aggregate.
	Grouped                     bool
	GroupBy, Aggregates, Having []*Expr
	// Carried are the columns that are read after grouping.
	Carried []*Expr

	Outputs       []Output
	Distinct      bool
	OrderBy       []Order
	Offset, Limit int64

	// References counts the sources that are this query. With more than one, its rows are computed once and kept.
	References int
	// Name is that of a query in WITH.
	Name string
}

// Operator is a set operator.
type Operator uint8

// The set operators. Recursive is a union whose second operand reads the rows that were given before.
const (
	Union Operator = iota
	Intersect
	Except
	Recursive
)

// Operation is a set operation. The outputs of its operands have the types of Result, which they fill.
type Operation struct {
	Operator Operator
	All      bool
	Operands []*Query
	// Previous is the row that a recursive operand reads.
	Result, Previous *Source
}

// Sources returns those that the query itself reads rows from.
func (q *Query) Sources() []*Source {
	if q.Operation != nil {
		return []*Source{q.Operation.Result}
	}
	return q.From.AppendSources(nil)
}

// Free returns the columns that the query takes from outside.
func (q *Query) Free() []*Expr {
	own, exprs := q.Sources(), slices.Concat(q.From.AppendExprs(nil), q.GroupBy, q.Having)
	if op := q.Operation; op != nil {
		own = append(own, op.Previous)
		for _, operand := range op.Operands {
			exprs = append(exprs, operand.Free()...)
		}
	}
	for _, output := range q.Outputs {
		exprs = append(exprs, output.Expr)
	}
	for _, order := range q.OrderBy {
		exprs = append(exprs, order.Expr)
	}
	var free []*Expr
	for _, e := range exprs {
		e.Walk(func(part *Expr) bool {
			if part.Kind == Column && !slices.Contains(own, part.Source) && !slices.Contains(free, part) {
				free = append(free, part)
			}
			return true
		})
	}
	return free
}

// IsPlain reports whether the query only joins, filters and computes.
func (q *Query) IsPlain() bool {
	return q.Operation == nil && !q.Grouped && len(q.Having) == 0 && !q.Distinct && len(q.OrderBy) == 0 && q.Limit == NoLimit
}
