package logical

import "slices"

// Nullability says whether an expression can be NULL. Of two that feed one column, the greater holds.
type Nullability uint8

// The degrees of Nullability.
const (
	NeverNull Nullability = iota
	UnknownIfNull
	MayBeNull
)

// Nullability tells that of each output. It goes by definitions and outer joins, and not by conditions.
func (q *Query) Nullability() []Nullability {
	return (&nullFinder{optional: map[*Source]bool{}, queries: map[*Query][]Nullability{}, exprs: map[*Expr]Nullability{}}).query(q)
}

// nullFinder remembers its answers, since queries and expressions share their parts.
type nullFinder struct {
	// optional holds the sources for whose row an outer join may put NULLs.
	optional map[*Source]bool
	queries  map[*Query][]Nullability
	exprs    map[*Expr]Nullability
}

func (f *nullFinder) query(q *Query) []Nullability {
	if found, ok := f.queries[q]; ok {
		return found
	}
	for _, item := range q.From.Items {
		if item.Optional != nil {
			for _, s := range item.AppendSources(nil) {
				f.optional[s] = true
			}
		}
	}
	if op := q.Operation; op != nil {
		for i := range op.Result.Columns {
			f.exprs[&op.Result.Columns[i]] = f.combined(op, i)
		}
	}
	found := make([]Nullability, len(q.Outputs))
	for i, output := range q.Outputs {
		found[i] = f.expr(output.Expr)
	}
	f.queries[q] = found
	return found
}

func (f *nullFinder) combined(op *Operation, column int) Nullability {
	var operands []Nullability
	for _, operand := range op.Operands {
		operands = append(operands, f.query(operand)[column])
	}
	switch op.Operator {
	case Intersect:
		return slices.Min(operands)
	case Except:
		return operands[0]
	}
	return slices.Max(operands)
}

func (f *nullFinder) expr(e *Expr) Nullability {
	found, ok := f.exprs[e]
	if !ok {
		found = f.derive(e)
		f.exprs[e] = found
	}
	return found
}

func (f *nullFinder) derive(e *Expr) Nullability {
	switch {
	case e.IsNull():
		return MayBeNull
	case e.Kind == Column:
		return f.column(e.Source, e.Slot-e.Source.First)
	case e.Kind == Constant, e.Kind == Aggregate && e.Name == "count", e.Kind == Subquery && e.Name == Exists, e.IsOperator(IsNull):
		return NeverNull
	case e.IsOperator("coalesce"):
		least := MayBeNull
		for _, arg := range e.Args {
			least = min(least, f.expr(arg))
		}
		return least
	}
	return UnknownIfNull
}

func (f *nullFinder) column(s *Source, i int) Nullability {
	switch {
	case f.optional[s]:
		return MayBeNull
	case i >= len(s.Columns): // the row key
		return NeverNull
	case s.Query != nil:
		return f.query(s.Query)[i]
	case s.Table == nil:
		return UnknownIfNull
	case s.Table.Columns[i].NotNull:
		return NeverNull
	}
	return MayBeNull
}
