package bind

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// place is where in FROM a table is bound.
type place struct {
	scope *scope
	join  *logical.Join
	// optional says that an outer join may put NULLs in the place of the table's row.
	optional bool
}

// from binds WITH and FROM, and returns the scope that they make.
func (b *Binder) from(with *ast.WithClause, from *ast.TableRefsClause, q *logical.Query, outer *scope) (*scope, error) {
	if from != nil && b.Tx == nil {
		return nil, b.text.Unsupported("a query with FROM in this statement")
	}
	outer, err := b.with(with, outer)
	if err != nil {
		return nil, err
	}
	sc := &scope{parent: outer, clause: "FROM"}
	if from != nil {
		err = b.tableRef(from.TableRefs, place{scope: sc, join: &q.From})
	}
	return sc, err
}

func (b *Binder) tableRef(node ast.ResultSetNode, at place) error {
	switch n := node.(type) {
	case *ast.Join:
		if n.Right == nil {
			return b.tableRef(n.Left, at)
		}
		return b.join(n, at)
	case *ast.TableSource:
		return b.tableSource(n, at)
	}
	return b.text.Unsupported("this kind of table in FROM")
}

func (b *Binder) join(n *ast.Join, at place) error {
	if n.StraightJoin {
		return b.text.Unsupported("STRAIGHT_JOIN")
	}
	sc, left, right, on := at.scope, at, at, at.join
	if n.Tp == ast.LeftJoin || n.Tp == ast.RightJoin {
		on = &logical.Join{}
		if optional := (place{sc, on, true}); n.Tp == ast.LeftJoin {
			right = optional
		} else {
			left = optional
		}
	}
	start := len(sc.visible)
	if err := b.tableRef(n.Left, left); err != nil {
		return err
	}
	middle, items, conditions := len(sc.visible), len(at.join.Items), len(at.join.Conditions)
	if err := b.tableRef(n.Right, right); err != nil {
		return err
	}
	if n.Tp == ast.RightJoin && reads(&logical.Join{Items: at.join.Items[items:], Conditions: at.join.Conditions[conditions:]}, on) {
		return fault.At(fault.ErrInvalid, b.text.Find("RIGHT", 0), "the right side of a RIGHT JOIN cannot use the columns of its left side")
	}
	if on != at.join {
		at.join.Items = append(at.join.Items, logical.Item{Optional: on})
	}
	if n.On == nil {
		return b.using(n, sc, start, middle, on)
	}
	sc.nearest, sc.clause = start, "ON"
	e, err := b.predicate(n.On.Expr, sc)
	sc.nearest, sc.clause = 0, "FROM"
	if err == nil {
		on.Conditions = conjuncts(on.Conditions, e)
	}
	return err
}

// reads reports whether one join uses the columns of another.
func reads(join, other *logical.Join) bool {
	sources := other.AppendSources(nil)
	return slices.ContainsFunc(join.AppendExprs(nil), func(e *logical.Expr) bool { return slices.ContainsFunc(sources, e.Reads) })
}

// using joins on the columns of USING or NATURAL, each of which is then visible once, ahead of the others.
func (b *Binder) using(n *ast.Join, sc *scope, start, middle int, on *logical.Join) error {
	if !n.NaturalJoin && len(n.Using) == 0 {
		return nil
	}
	kept, other := slices.Clone(sc.visible[start:middle]), slices.Clone(sc.visible[middle:])
	if n.Tp == ast.RightJoin {
		kept, other = other, kept
	}
	var shared []string
	for _, name := range n.Using {
		shared = append(shared, name.Name.O)
	}
	for _, c := range kept {
		if e, _ := search(other, c.Name); e != nil && n.NaturalJoin {
			shared = append(shared, c.Name)
		}
	}
	sc.visible = sc.visible[:start]
	for _, name := range shared {
		offset := b.text.Find(name, b.text.Find("USING", 0))
		var pair [2]*logical.Expr
		for i, side := range []*[]logical.Output{&kept, &other} {
			var ambiguous bool
			if pair[i], ambiguous = search(*side, name); pair[i] == nil {
				return fault.Unknown(offset, "column", name, names(*side, ""))
			} else if ambiguous {
				return fault.At(fault.ErrInvalid, offset, "column %s is ambiguous on one side of the join; use ON", name)
			}
			*side = slices.DeleteFunc(*side, func(c logical.Output) bool { return strings.EqualFold(c.Name, name) })
		}
		sc.visible = append(sc.visible, logical.Output{Name: name, Expr: pair[0]})
		on.Conditions = conjuncts(on.Conditions, b.compare(pair[0], relation.Equal, pair[1], fault.Nowhere))
	}
	sc.visible = slices.Concat(sc.visible, kept, other)
	return nil
}

func (b *Binder) tableSource(n *ast.TableSource, at place) (err error) {
	t := namedTable{name: n.AsName.O}
	if function, call := parse.TableCall(n); call != nil {
		err = b.tableCall(&t, function, call, at)
	} else if name, ok := n.Source.(*ast.TableName); ok {
		if t.name == "" {
			t.name = name.Name.O
		}
		if name.AsOf != nil {
			err = b.asOf(&t, name, at)
		} else {
			err = b.namedSource(&t, name, at)
		}
	} else {
		outer := at.scope.parent
		if n.Lateral {
			outer = at.scope
		}
		var q *logical.Query
		if q, err = b.query(n.Source, outer); err == nil {
			b.derived(&t, q, at)
		}
	}
	if err != nil {
		return err
	}
	if t.name != "" && at.scope.table(t.name) != nil {
		return fault.At(fault.ErrInvalid, b.text.FindTable(t.name), "two tables in FROM are named %s; give one an alias", t.name)
	}
	if t.columns, err = renamed(t.columns, spelled(n.ColumnNames), t.name); err != nil {
		return fault.Place(err, fault.ErrInvalid, b.text.FindTable(t.name))
	}
	if t.source != nil {
		for i, c := range t.columns {
			t.source.Columns[i].Name = c.Name
		}
	}
	at.scope.tables, at.scope.visible = append(at.scope.tables, t), append(at.scope.visible, t.columns...)
	return nil
}

func spelled(list []ast.CIStr) (names []string) {
	for _, name := range list {
		names = append(names, name.O)
	}
	return names
}

// renamed gives columns other names, if there are any.
func renamed(columns []logical.Output, names []string, table string) ([]logical.Output, error) {
	if len(names) == 0 {
		return columns, nil
	}
	if len(names) != len(columns) {
		return nil, fault.New(fault.ErrInvalid, "%s has %d columns, but %d names are given for them", table, len(columns), len(names))
	}
	columns = slices.Clone(columns)
	for i, name := range names {
		columns[i].Name = name
	}
	return columns, nil
}

func (at place) add(t *namedTable, s *logical.Source) {
	t.source, t.columns = s, columnsOf(s)
	at.join.Items = append(at.join.Items, logical.Item{Source: s})
}

func (b *Binder) addTable(t *namedTable, table *relation.Table, at place) {
	b.ReadsRows = true
	s := b.TableSource(table, t.name)
	s.Table, s.Key = table, &logical.Expr{Kind: logical.Column, Name: "row key", Type: relation.IntType, Source: s, Slot: b.Slots.Take(1)}
	at.add(t, s)
}

func (b *Binder) namedSource(t *namedTable, node *ast.TableName, at place) error {
	name := node.Name.O
	inCatalog, err := b.IsCatalog(node.Schema.O)
	if err := cmp.Or(err, b.refuseAround(node)); err != nil {
		return err
	}
	if name == parse.Shown {
		call, err := b.Catalog.Shown(b)
		t.name = ""
		b.listing(t, "SHOW", call, at)
		return err
	}
	var common []string
	for sc := at.scope; sc != nil && node.Schema.O == ""; sc = sc.parent {
		if sc.with != nil {
			if strings.EqualFold(sc.with.node.Name.O, name) {
				return b.commonTable(t, sc, at)
			}
			common = append(common, sc.with.node.Name.O)
		}
	}
	if inCatalog {
		call, err := b.Catalog.Table(b, name)
		b.listing(t, sqlhost.InformationSchema+"."+strings.ToUpper(name), call, at)
		return err
	}
	table, err := b.Tx.Table(name)
	if err == nil {
		b.addTable(t, table, at)
		return nil
	}
	if !errors.Is(err, relation.ErrNotFound) {
		return err
	}
	view, ok := b.Tx.View(name)
	if !ok {
		return b.UnknownTable(name, append(common, tablesAndViews(b.Tx)...))
	}
	q, err := b.View(view)
	if err != nil {
		// A view that is reached through itself would repeat its name at every level.
		if !b.stored || !errors.Is(err, fault.ErrLimit) {
			err = Within(err, "view "+view.Name)
		}
		return fault.Place(err, fault.ErrInvalid, b.text.FindTable(name))
	}
	b.derived(t, q, at)
	return nil
}

// View binds the query of a view.
func (env *Env) View(view relation.View) (*logical.Query, error) {
	text, err := env.Grammar.Parse(view.Query)
	if err != nil {
		return nil, err
	}
	q, err := (&Binder{Env: env, text: text, stored: true}).query(text.Node, nil)
	if err == nil {
		q.Outputs, err = renamed(q.Outputs, view.Columns, view.Name)
	}
	return q, err
}

// derived adds a query as a table. A plain one is merged into the join, where its tables' indexes serve the outer conditions.
func (b *Binder) derived(t *namedTable, q *logical.Query, at place) {
	if canMerge(q, at) {
		t.columns = q.Outputs
		at.join.Items, at.join.Conditions = append(at.join.Items, q.From.Items...), append(at.join.Conditions, q.From.Conditions...)
		return
	}
	s := b.outputSource(t.name, q.Outputs)
	s.Query, s.Args = q, q.Free()
	q.References++
	at.add(t, s)
}

func (b *Binder) outputSource(name string, outputs []logical.Output) *logical.Source {
	return logical.NewSource(&b.Slots, name, len(outputs), func(i int) (string, relation.Type) {
		return outputs[i].Name, outputs[i].Expr.Type
	})
}

func canMerge(q *logical.Query, at place) bool {
	const mostTables, largestExpr = 64, 200
	own := q.Sources()
	if !q.IsPlain() || q.References > 0 || len(own)+len(at.join.AppendSources(nil)) > mostTables || slices.ContainsFunc(q.From.AppendExprs(nil), isVolatile) {
		return false
	}
	return !slices.ContainsFunc(q.Outputs, func(output logical.Output) bool {
		e := output.Expr
		// Only a column is sure to be NULL when its row is missing, and an aggregate must be able to tell whose columns it reads.
		foreign := slices.ContainsFunc(e.AppendSources(nil), func(s *logical.Source) bool { return !slices.Contains(own, s) })
		return e.Volatile || e.Size > largestExpr || foreign || at.optional && e.Kind != logical.Column
	})
}

func (b *Binder) tableFunction(name string) (relation.TableFunction, bool) {
	if f, ok := b.Engine.TableFunction(name); ok {
		return f, true
	}
	return unnest, name == unnest.Name
}

func (b *Binder) tableCall(t *namedTable, name string, node *ast.FuncCallExpr, at place) error {
	offset := b.offset(node)
	f, ok := b.tableFunction(name)
	if !ok && name == historyFunction {
		return b.history(t, node, at)
	}
	if !ok {
		if _, isPlugged := b.Engine.Function(name); isPlugged || scalar.Lookup(name) != nil {
			return fault.At(fault.ErrInvalid, offset, "%s gives one value, not rows, so it cannot stand in FROM", name)
		}
		known := []string{unnest.Name, historyFunction}
		for _, f := range b.Engine.Registered().TableFunctions {
			known = append(known, f.Name)
		}
		return fault.Unknown(offset, "table function", name, known)
	}
	if err := checkArity(name, f.MinArgs, f.MaxArgs, len(node.Args), offset); err != nil {
		return err
	}
	args, err := b.exprs(at.scope, node.Args...)
	if err != nil {
		return err
	}
	bound := b.arguments(args)
	call, err := f.Bind(b.Statement, bound)
	if err != nil {
		return fault.Place(err, fault.ErrInvalid, offset)
	}
	b.ReadsRows = true
	s := b.callSource(t.name, call)
	s.Function, s.Args, s.Bound, s.Offset = name, args, bound, offset
	s.Spelling = b.text.Spelling(b.text.Offset(node))
	_, s.Plugged = b.Engine.TableFunction(name)
	at.add(t, s)
	return nil
}

func (b *Binder) callSource(name string, call relation.TableCall) *logical.Source {
	s := logical.NewSource(&b.Slots, name, len(call.Columns), func(i int) (string, relation.Type) {
		return call.Columns[i].Name, call.Columns[i].Type
	})
	s.Call = &call
	return s
}

var unnest = relation.TableFunction{
	Name: "unnest", MinArgs: 1, MaxArgs: 1,
	Bind: func(s *relation.Statement, args []relation.Argument) (relation.TableCall, error) {
		element := relation.ElementType(args[0].Type)
		if args[0].Type == relation.TextType {
			element = relation.TextType
		}
		return relation.TableCall{Columns: []relation.ResultColumn{{Name: "value", Type: element}}, Rows: elementRows(s)}, nil
	},
}

func elementRows(s *relation.Statement) func([]relation.Value, []bool) iter.Seq2[[]relation.Value, error] {
	return func(args []relation.Value, _ []bool) iter.Seq2[[]relation.Value, error] {
		return func(yield func([]relation.Value, error) bool) {
			if err := scalar.EachElement(s, args[0], func(element []relation.Value) bool { return yield(element, nil) }); err != nil {
				yield(nil, err)
			}
		}
	}
}
