package bind

import (
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// commonTable is one query of WITH. It is bound where it is used.
type commonTable struct {
	node      *ast.CommonTableExpression
	recursive bool
	// shared is its query once bound, if later uses can read the same rows.
	shared *logical.Query
	// open is set while a recursive one is bound.
	open *recursion
}

// recursion is the state of binding the terms of a recursive query.
type recursion struct {
	table *commonTable
	// anchor holds the terms so far, until one reads previous, the row that the query gave before.
	anchor   []term
	start    *logical.Query
	previous *logical.Source
	// depth is that of the terms, and uses counts the references in the present one.
	depth, uses int
}

// term is an operand with the operator before it.
type term struct {
	operator logical.Operator
	all      bool
	query    *logical.Query
}

func (b *Binder) with(clause *ast.WithClause, outer *scope) (*scope, error) {
	if clause == nil {
		return outer, nil
	}
	seen := map[string]bool{}
	for _, node := range clause.CTEs {
		if seen[node.Name.L] {
			return nil, fault.At(fault.ErrInvalid, b.text.Find(node.Name.O, 0), "WITH defines %s twice", node.Name.O)
		}
		seen[node.Name.L] = true
		outer = &scope{parent: outer, with: &commonTable{node: node, recursive: clause.IsRecursive}}
	}
	return outer, nil
}

// commonTable adds a use of the query that a scope defines.
func (b *Binder) commonTable(t *namedTable, defined *scope, at place) (err error) {
	c := defined.with
	if c.open != nil {
		return b.selfReference(t, c.open, at)
	}
	q := c.shared
	if q == nil {
		if q, err = b.commonQuery(defined); err != nil {
			return err
		}
		if q.Outputs, err = renamed(q.Outputs, spelled(c.node.ColNameList), c.node.Name.O); err != nil {
			return fault.Place(err, fault.ErrInvalid, b.text.Find(c.node.Name.O, 0))
		}
	}
	if b.derived(t, q, at); t.source != nil && len(t.source.Args) == 0 {
		c.shared, q.Name = q, c.node.Name.O
	}
	return nil
}

func (b *Binder) commonQuery(defined *scope) (*logical.Query, error) {
	c := defined.with
	if !c.recursive {
		return b.query(c.node.Query, defined.parent)
	}
	c.open = &recursion{table: c, depth: b.queryDepth + 1}
	defer func() { c.open = nil }()
	if union, ok := c.node.Query.Query.(*ast.SetOprStmt); ok {
		return b.compound(compoundOf(union), defined, c.open)
	}
	return b.query(c.node.Query, defined)
}

func (b *Binder) selfReference(t *namedTable, r *recursion, at place) (err error) {
	r.uses++
	switch {
	case len(r.anchor) == 0:
		return b.badRecursion(r, "must start with a SELECT that does not use it, followed by UNION")
	case r.uses > 1 || b.queryDepth != r.depth || at.optional:
		return b.badRecursion(r, "may use itself once in each SELECT: in its FROM, and not on the optional side of an outer join")
	case r.previous == nil:
		if r.start, err = b.combineTerms(r.anchor); err != nil {
			return err
		}
		outputs, err := renamed(r.start.Outputs, spelled(r.table.node.ColNameList), r.table.node.Name.O)
		if err != nil {
			return err
		}
		r.previous = b.outputSource(r.table.node.Name.O, outputs)
	}
	t.columns = columnsOf(r.previous)
	return nil
}

func (b *Binder) badRecursion(r *recursion, rule string) error {
	name := r.table.node.Name.O
	return fault.At(fault.ErrInvalid, b.text.Find(name, 0), "the recursive query %s %s", name, rule)
}

// compoundOf gives a whole set operation the form of one in parentheses.
func compoundOf(n *ast.SetOprStmt) *ast.SetOprSelectList {
	return &ast.SetOprSelectList{With: n.With, Selects: n.SelectList.Selects, OrderBy: n.OrderBy, Limit: n.Limit}
}

func termOf(node ast.Node, q *logical.Query) term {
	var operator *ast.SetOprType
	switch n := node.(type) {
	case *ast.SelectStmt:
		operator = n.AfterSetOperator
	case *ast.SetOprSelectList:
		operator = n.AfterSetOperator
	}
	t := term{query: q}
	if operator != nil {
		t.all = *operator == ast.UnionAll || *operator == ast.IntersectAll || *operator == ast.ExceptAll
		switch *operator {
		case ast.Intersect, ast.IntersectAll:
			t.operator = logical.Intersect
		case ast.Except, ast.ExceptAll:
			t.operator = logical.Except
		}
	}
	return t
}

// compound binds a set operation, or a query in parentheses. r is nil unless it may be recursive.
func (b *Binder) compound(n *ast.SetOprSelectList, outer *scope, r *recursion) (_ *logical.Query, err error) {
	// The parser notes the WITH of a lone SELECT twice.
	if only, ok := n.Selects[0].(*ast.SelectStmt); !ok || only.With != n.With {
		if outer, err = b.with(n.With, outer); err != nil {
			return nil, err
		}
	}
	if r == nil {
		r = &recursion{}
	}
	var steps []term
	for _, node := range n.Selects {
		r.uses = 0
		q, err := b.query(withoutParentheses(node), outer)
		switch t := termOf(node, q); {
		case err != nil:
			return nil, err
		case r.previous == nil:
			r.anchor = append(r.anchor, t)
		case r.uses == 0 || t.operator != logical.Union || len(steps) > 0 && t.all != steps[0].all:
			return nil, b.badRecursion(r, "must end with the SELECTs that use it, all after UNION or all after UNION ALL")
		case !q.IsPlain() && !(q.Distinct && !t.all && !q.Grouped && q.Limit == logical.NoLimit):
			return nil, b.badRecursion(r, "cannot have aggregates, GROUP BY, DISTINCT, ORDER BY or LIMIT in a SELECT that uses it")
		default:
			steps = append(steps, t)
		}
	}
	var q *logical.Query
	if steps != nil {
		q, err = b.recursive(r, steps)
	} else {
		q, err = b.combineTerms(r.anchor)
	}
	if err != nil || n.OrderBy == nil && n.Limit == nil {
		return q, err
	}
	if q.Operation == nil || len(q.OrderBy) > 0 || q.Limit != logical.NoLimit {
		if q, err = b.operation(logical.Union, true, []*logical.Query{q}); err != nil {
			return nil, err
		}
	}
	sc := &scope{parent: outer, aliases: q.Outputs}
	sc.add("", q.Outputs)
	return q, b.orderAndLimit(n.OrderBy, n.Limit, q, sc)
}

func withoutParentheses(node ast.Node) ast.Node {
	if n, ok := node.(*ast.SetOprSelectList); ok && len(n.Selects) == 1 && n.With == nil && n.OrderBy == nil && n.Limit == nil {
		return n.Selects[0]
	}
	return node
}

// combineTerms applies INTERSECT first, and then the other operators from the left.
func (b *Binder) combineTerms(terms []term) (*logical.Query, error) {
	terms, err := b.reduce(terms, func(t term) bool { return t.operator == logical.Intersect })
	if err == nil {
		terms, err = b.reduce(terms, func(term) bool { return true })
	}
	if err != nil {
		return nil, err
	}
	return terms[0].query, nil
}

// reduce applies the chosen operators. A run of equal unions becomes one operation.
func (b *Binder) reduce(terms []term, chosen func(term) bool) (_ []term, err error) {
	const mostOperations = 200
	reduced := []term{terms[0]}
	for i, operations := 1, 0; i < len(terms); {
		t, last := terms[i], &reduced[len(reduced)-1]
		if i++; !chosen(t) {
			reduced = append(reduced, t)
			continue
		}
		operands := []*logical.Query{last.query, t.query}
		for ; i < len(terms) && t.operator == logical.Union && terms[i].operator == t.operator && terms[i].all == t.all; i++ {
			operands = append(operands, terms[i].query)
		}
		if operations++; operations > mostOperations {
			return nil, fault.New(fault.ErrLimit, "a query may have at most %d set operators, a run of equal UNIONs counting as one", mostOperations)
		}
		if last.query, err = b.operation(t.operator, t.all, operands); err != nil {
			return nil, err
		}
	}
	return reduced, nil
}

func (b *Binder) recursive(r *recursion, steps []term) (*logical.Query, error) {
	operands := []*logical.Query{r.start}
	for _, step := range steps {
		operands = append(operands, step.query)
	}
	q, err := b.operation(logical.Recursive, steps[0].all, operands)
	if err == nil {
		q.Operation.Previous = r.previous
	}
	return q, err
}

// operation converts its operands to common types, which for a recursive query are those of the first.
func (b *Binder) operation(operator logical.Operator, all bool, operands []*logical.Query) (*logical.Query, error) {
	first := operands[0].Outputs
	for _, operand := range operands {
		if len(operand.Outputs) != len(first) {
			return nil, fault.New(fault.ErrInvalid, "the queries of a set operation give different numbers of columns: %d and %d",
				len(first), len(operand.Outputs))
		}
		operand.Outputs = slices.Clone(operand.Outputs)
	}
	result := b.outputSource("", first)
	for i := range first {
		if operator != logical.Recursive {
			var column []*logical.Expr
			for _, operand := range operands {
				column = append(column, operand.Outputs[i].Expr)
			}
			result.Columns[i].Type = commonType(column)
		}
		for _, operand := range operands {
			operand.Outputs[i].Expr = b.convert(operand.Outputs[i].Expr, result.Columns[i].Type)
		}
	}
	op := &logical.Operation{Operator: operator, All: all, Operands: operands, Result: result}
	return &logical.Query{Operation: op, Outputs: columnsOf(result), Limit: logical.NoLimit}, nil
}
