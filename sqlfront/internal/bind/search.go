package bind

import (
	"errors"
	"slices"
	"sync"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/opcode"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// whereClause is the WHERE of a SELECT. It is bound ahead of its turn if a column of the result uses its searches.
type whereClause struct {
	node  ast.ExprNode
	query *logical.Query
	// scope is the query's as FROM left it.
	scope scope

	// searchesKnown is set once the conditions that use no search are bound.
	started, searchesKnown bool
	// inherited counts the query's conditions that come from FROM: those of ON, and of merged queries.
	inherited int
	// seen lists the search conditions anywhere in the query, so that equal ones share their statistics.
	seen []*logical.Expr
}

var errSearchesUnknown = errors.New("the search conditions are not bound yet")

func (w *whereClause) bind(b *Binder, aliases []logical.Output) error {
	if w.started {
		return nil
	}
	w.started, w.scope.where, w.scope.aliases = true, w, aliases
	w.inherited = len(w.query.From.Conditions)
	var later []ast.ExprNode
	for _, node := range operandsOfAnd(w.node) {
		if err := b.where(node, w.query, &w.scope); errors.Is(err, errSearchesUnknown) {
			later = append(later, node)
		} else if err != nil {
			return err
		}
	}
	w.searchesKnown = true
	for _, node := range later {
		if err := b.where(node, w.query, &w.scope); err != nil {
			return err
		}
	}
	return nil
}

func operandsOfAnd(node ast.ExprNode) (operands []ast.ExprNode) {
	for {
		and, ok := node.(*ast.BinaryOperationExpr)
		if !ok || and.Op != opcode.LogicAnd {
			operands = append(operands, node)
			slices.Reverse(operands)
			return operands
		}
		operands, node = append(operands, and.R), and.L
	}
}

// searches returns the search conditions that are not negated, for a function that needs at least one.
// Those of FROM count only if WHERE has none.
func (w *whereClause) searches(b *Binder, function string, offset int) (conditions []*logical.Expr, err error) {
	if w == nil {
		return nil, fault.At(fault.ErrInvalid, offset, "%s() belongs in a SELECT that has a search condition", function)
	}
	if err := w.bind(b, nil); err != nil {
		return nil, err
	}
	if !w.searchesKnown {
		return nil, errSearchesUnknown
	}
	if conditions, err = searchesIn(w.query.From.Conditions[w.inherited:]); len(conditions) == 0 && err == nil {
		conditions, err = searchesIn(w.query.From.AppendExprs(nil))
	}
	if len(conditions) == 0 && err == nil {
		err = fault.At(fault.ErrInvalid, offset, "%s() needs a search condition in the WHERE of its own SELECT, such as contains(doc, 'word')", function)
	}
	return conditions, err
}

func searchesIn(exprs []*logical.Expr) (conditions []*logical.Expr, err error) {
	for _, condition := range exprs {
		condition.Walk(func(e *logical.Expr) bool {
			if e.Search != nil && err == nil && !slices.Contains(conditions, e) {
				var call *relation.SearchCall
				if call, err = e.Search.Call(); call != nil {
					conditions = append(conditions, e)
				}
			}
			return !e.IsOperator(logical.Not) && e.Kind != logical.Subquery
		})
	}
	return conditions, err
}

// searchCondition finishes a call of a function that searches.
func (b *Binder) searchCondition(f relation.Function, e *logical.Expr, w *whereClause) *logical.Expr {
	e.Search = &logical.Search{Call: sync.OnceValues(func() (*relation.SearchCall, error) {
		call, err := f.Search(b.Statement, b.arguments(e.Args))
		return call, fault.Place(err, fault.ErrInvalid, e.Offset)
	})}
	if at := slices.IndexFunc(w.seen, finish(e).Equal); at >= 0 {
		return w.seen[at]
	}
	// A long OR of conditions must not take quadratic time.
	const mostShared = 32
	if len(w.seen) < mostShared {
		w.seen = append(w.seen, e)
	}
	return e
}

// withSearches finishes a call that is given a description of each of some search conditions.
func withSearches(e *logical.Expr, ranking *logical.Ranking) (*logical.Expr, error) {
	for _, condition := range ranking.Conditions {
		search, err := condition.Search.Call()
		if err != nil {
			return nil, err
		}
		condition.Search.Scored = condition.Search.Scored || ranking.IsScore
		key := constant(relation.Value{})
		if subject := condition.Args[0]; subject.Kind == logical.Column && subject.Source.Key != nil {
			key = subject.Source.Key
		}
		describe := func(args []relation.Value) (relation.Value, error) {
			return search.Describe(args[0], slices.Clone(args[1:])), nil
		}
		e.Args = append(e.Args, finish(call("search by "+condition.Name, e.Offset, nil, describe, slices.Insert(slices.Clone(condition.Args), 0, key)...)))
	}
	e.Operands, e.Ranking = len(e.Args), ranking
	return finish(e), nil
}

// match binds MATCH … AGAINST as the score of a search in each column. As a condition, it is one of those searches.
func (b *Binder) match(n *ast.MatchAgainst, offset int, sc *scope) (*logical.Expr, error) {
	name := "match_natural"
	if n.Modifier.IsBooleanMode() {
		name = "match_boolean"
	}
	f, searches := b.Engine.Function(name)
	score, scores := b.Engine.Function("score")
	switch {
	case !searches || !scores || f.Search == nil:
		return nil, fault.Unsupported(offset, "MATCH … AGAINST")
	case n.Modifier.WithQueryExpansion():
		return nil, fault.Unsupported(offset, "WITH QUERY EXPANSION")
	case n.Modifier.IsBooleanMode() && len(n.ColumnNames) > 1:
		return nil, fault.Unsupported(offset, "MATCH of several columns IN BOOLEAN MODE")
	}
	query, err := b.expr(n.Against, sc)
	if err != nil {
		return nil, err
	}
	where, ranking := sc.where, &logical.Ranking{IsScore: true}
	if where == nil {
		where = &whereClause{}
	}
	for _, name := range n.ColumnNames {
		column, err := b.column(name, offset, sc)
		if err != nil {
			return nil, err
		}
		condition, err := b.pluggedCall(f, []*logical.Expr{column, query}, offset)
		if err != nil {
			return nil, err
		}
		ranking.Conditions = append(ranking.Conditions, b.searchCondition(f, condition, where))
	}
	ranking.Truth = connective(logical.Or, ranking.Conditions...)
	e, err := b.pluggedCall(score, nil, offset)
	if err != nil {
		return nil, err
	}
	return withSearches(e, ranking)
}

// withImpliedMatch adds to MATCH … AGAINST > n the search that it implies, which an index can answer.
func withImpliedMatch(e *logical.Expr) *logical.Expr {
	if e.Kind != logical.Call || e.Comparison != relation.Greater || e.Args[0].Ranking == nil || e.Args[0].Ranking.Truth == nil {
		return e
	}
	if least, err := relation.DoubleType.Convert(e.Args[1].Value); err != nil || !isConstant(e.Args[1]) || e.Args[1].IsNull() || least.Double() < 0 {
		return e
	}
	return connective(logical.And, e.Args[0].Ranking.Truth, e)
}
