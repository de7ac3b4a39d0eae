package plan

import (
	"iter"
	"math"
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
)

// narrowing is a search condition that its function answers: with the best rows of a table, or with the rows
// of a lateral call on that table.
type narrowing struct {
	*relation.Narrowing
	table, call *logical.Source
}

// narrow offers each search condition to its function, and returns the join without those that are taken.
func (p *Planner) narrow(q *logical.Query) *logical.Join {
	join := &q.From
	for _, e := range q.From.Conditions {
		if e.Search == nil || p.options.NoIndex {
			continue
		}
		n := p.searched(e, join)
		want := wanted(q, e, n)
		if n.table == nil || n.call == nil && want.Best == 0 {
			continue
		}
		search, err := e.Search.Call()
		if search != nil && search.Narrow != nil {
			n.Narrowing, err = search.Narrow(want)
		}
		if err != nil {
			p.fail(p.place(err, e.Offset))
		}
		if n.Narrowing != nil && (n.call == nil) == (n.Rows == nil) {
			p.narrowings = append(p.narrowings, n)
			rest := slices.DeleteFunc(slices.Clone(join.Conditions), func(other *logical.Expr) bool { return other == e })
			join = &logical.Join{Items: join.Items, Conditions: rest}
		}
	}
	return join
}

// searched finds the table that a condition's first argument comes from, and the call through which, if both are in the inner join.
func (p *Planner) searched(e *logical.Expr, join *logical.Join) (n narrowing) {
	inJoin := func(s *logical.Source) bool { return s != nil && slices.Contains(join.Items, logical.Item{Source: s}) }
	s := e.Args[0].Source
	if inJoin(s) && s.Call != nil && len(s.Args) > 0 && p.narrowingOf(s) == nil {
		n.call, s = s, s.Args[0].Source
	}
	if inJoin(s) && s.Table != nil {
		n.table = s
	}
	return n
}

// wanted asks for the best rows alone if nothing but the search decides which rows come first.
func wanted(q *logical.Query, e *logical.Expr, n narrowing) relation.Wanted {
	want, sources := relation.Wanted{Scores: e.Search.Scored}, 1
	if n.call != nil {
		sources++
	}
	if len(q.From.Conditions) > 1 || len(q.From.Items) > sources || q.Grouped || q.Distinct || len(q.Having) > 0 ||
		len(q.OrderBy) == 0 || !q.OrderBy[0].Descending || q.Limit <= 0 || q.Limit > math.MaxInt32-q.Offset {
		return want
	}
	if by := q.OrderBy[0].Expr.Ranking; by != nil && by.IsScore && slices.Equal(by.Conditions, []*logical.Expr{e}) {
		want.Best, want.FirstTies = int(q.Limit+q.Offset), len(q.OrderBy) == 1
	}
	return want
}

func (p *Planner) narrowingOf(call *logical.Source) *narrowing {
	if at := slices.IndexFunc(p.narrowings, func(n narrowing) bool { return n.call == call }); at >= 0 {
		return &p.narrowings[at]
	}
	return nil
}

// narrowed returns the answers of the narrowings of the table.
func (a *access) narrowed() (answers []*answer) {
	for _, n := range a.narrowings {
		if n.table == a.source {
			answers = append(answers, &answer{
				match: exec.Listed(n.Keys), exact: true, narrows: true, searches: true,
				describe: func() []string {
					return append([]string{"index " + n.Index + ": " + exactness(true)}, indented("  ", n.Explain())...)
				},
			})
		}
	}
	return answers
}

// callOf returns a source's call and its arguments. A narrowed call takes the key of its table's row as one more.
func (p *Planner) callOf(s *logical.Source) (relation.TableCall, []*logical.Expr) {
	call, n := *s.Call, p.narrowingOf(s)
	if n == nil {
		return call, s.Args
	}
	call.Rows = func(args []relation.Value, used []bool) iter.Seq2[[]relation.Value, error] {
		return n.Rows(args[len(s.Args)].Int(), args[:len(s.Args)], used)
	}
	return call, append(slices.Clone(s.Args), n.table.Key)
}
