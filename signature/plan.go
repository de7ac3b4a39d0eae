package signature

import (
	"fmt"
	"slices"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

func (x *index) Plan(s *relation.Statement, segments []relation.LiveSegment, p relation.Predicate) (relation.IndexPlan, error) {
	m, planning := budget.Meter{}, *x
	if s != nil {
		m = budget.NewMeter(budget.Exempt(s.Context), "planning a search")
	}
	defer m.Release()
	x, planning.meter = &planning, &m
	var q *query
	if x.isXML {
		q = x.queryOfXML(p)
	} else {
		q = x.queryOfText(p)
	}
	if q.room(maxParts) < 0 || !q.asksForText() || m.Err() != nil {
		return nil, m.Err()
	}
	return &plan{statement: s, segments: segments, query: q}, nil
}

func isText(v relation.Value) bool { return v.Kind() == relation.KindText }

// compared asks for a text that meets the predicate's comparison.
func (x *index) compared(p relation.Predicate) *query {
	switch {
	case !isText(p.Operand):
	case p.Comparison == relation.Equal:
		return x.substring(p.Operand.Text())
	case p.Comparison == relation.Like:
		return x.like(p.Operand.Text())
	}
	return nil
}

func (x *index) queryOfText(p relation.Predicate) *query {
	if p.Function == "" {
		return x.compared(p)
	}
	if p.Comparison != relation.IsTrue || len(p.Args) != 1 || !isText(p.Args[0]) {
		return nil
	}
	switch dialect, searches := xmlcall.Dialects[p.Function]; {
	case searches:
		return x.search(p.Args[0].Text(), dialect)
	case p.Function == "like":
		return x.like(p.Args[0].Text())
	case p.Function == "regexp":
		return x.regexp(p.Args[0].Text())
	}
	return nil
}

func (x *index) queryOfXML(p relation.Predicate) *query {
	call, ok := xmlcall.ReadPredicate(p)
	if !ok || call.Question != xmlcall.Value && p.Comparison != relation.IsTrue || call.Question == xmlcall.Search && !isText(call.Query()) {
		return nil
	}
	if !call.HasPath() {
		return x.search(call.Query().Text(), call.Dialect)
	}
	e := x.syntaxOf(call.Args[call.Path])
	switch t := x.translator(call, e); call.Question {
	case xmlcall.Search:
		return t.someNode(e, root, t.matching(call.Query().Text(), call.Dialect))
	case xmlcall.Value:
		return t.stringWith(e, root, x.compared(p))
	case xmlcall.Exists:
		return t.truth(e, root)
	}
	return nil
}

// syntaxOf returns nil for a bad XPath, which is the function's to refuse. It binds no prefix, as only local names are signed.
func (x *index) syntaxOf(path relation.Value) xpath.Syntax {
	e, err := xpath.CompileWithin(x.meter, path.Text(), xpath.Names{})
	if err != nil || !isText(path) {
		return nil
	}
	return e.Syntax()
}

func (x *index) translator(call xmlcall.Condition, e xpath.Syntax) translator {
	t := translator{x, map[string]string{}}
	for i := range call.Variables {
		name, v := call.VariableName(i), call.Args[call.FirstVariable+i]
		if delete(t.variables, name); isText(v) {
			t.variables[name] = xmlcall.TextVariable(name, v.Text(), func() xpath.Syntax { return e }).String()
		}
	}
	return t
}

// plan tests one query on the segments of one snapshot.
type plan struct {
	statement *relation.Statement
	segments  []relation.LiveSegment
	query     *query

	mu       sync.Mutex
	searched bool
	total    tally
}

// tally counts what the layers did.
type tally struct {
	// left counts the values before any layer, and after each. The document layer is tested on NULLs too.
	left [4]int
	// fragments counts those of the values that the document layer kept, and fragmentsLeft of those that all layers kept.
	fragments, fragmentsLeft int
}

func (*plan) Exact() bool { return false }

func (p *plan) Search(i int) (relation.Ordinals, error) {
	s := searcher{segment: p.segments[i].Segment.(*segment), deleted: p.segments[i].Deleted, query: p.query}
	if err := s.search(p.statement); err != nil {
		return relation.Ordinals{}, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.searched = true
	for i, n := range s.left {
		p.total.left[i] += n
	}
	p.total.fragments, p.total.fragmentsLeft = p.total.fragments+s.fragments, p.total.fragmentsLeft+s.fragmentsLeft
	slices.Sort(s.found)
	return relation.Ordinals{Maybe: s.found}, nil
}

func (p *plan) Explain() []string {
	lines := p.query.appendLines(nil, "")
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.searched {
		return lines
	}
	left := p.total.left
	for i, layer := range [...]string{"document", "subtree", "fragment"} {
		lines = append(lines, fmt.Sprintf("%s layer: pruned %d of %d rows", layer, left[i]-left[i+1], left[i]))
	}
	return append(lines, fmt.Sprintf("fragments to visit: %d, or %d with the document layer alone", p.total.fragmentsLeft, p.total.fragments))
}
