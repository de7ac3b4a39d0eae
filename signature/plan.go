package signature

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
)

var dialects = map[string]search.Dialect{"contains": search.Standard, "match_natural": search.Natural, "match_boolean": search.Boolean}

func (x *index) Plan(s *relation.Statement, segments []relation.LiveSegment, p relation.Predicate) (relation.IndexPlan, error) {
	var q *query
	if x.isXML {
		q = x.queryOfXML(p)
	} else {
		q = x.queryOfText(p)
	}
	if q.room(maxParts) < 0 || !q.asksForText() {
		return nil, nil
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
	switch dialect, searches := dialects[p.Function]; {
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
	if len(p.Args) == 0 || !isText(p.Args[0]) || p.Comparison != relation.IsTrue && p.Function != "xml_value" {
		return nil
	}
	switch dialect, searches := dialects[p.Function]; {
	case searches && len(p.Args) == 1:
		return x.search(p.Args[0].Text(), dialect)
	case searches:
		t := x.translator(p.Args[2:], nil)
		return t.someNode(syntaxOf(p.Args[1]), root, t.matching(p.Args[0].Text(), dialect))
	case p.Function == "xml_value":
		return x.translator(p.Args[1:], nil).stringWith(syntaxOf(p.Args[0]), root, x.compared(p))
	case p.Function == "xml_exists":
		return x.translator(p.Args[1:], nil).truth(syntaxOf(p.Args[0]), root)
	case p.Function == "xmlexists_call" && len(p.Args) > 1:
		// XMLEXISTS gives its clauses as JSON, and then the values that it passes.
		var clauses struct{ Variables []string }
		if json.Unmarshal([]byte(p.Args[1].Text()), &clauses) == nil && len(clauses.Variables) == len(p.Args)-2 {
			return x.translator(p.Args[2:], clauses.Variables).truth(syntaxOf(p.Args[0]), root)
		}
	}
	return nil
}

// syntaxOf returns nil for a bad XPath, which is the function's to refuse. It binds no prefix, as only local names are signed.
func syntaxOf(path relation.Value) xpath.Syntax {
	e, err := xpath.Compile(path.Text(), xpath.Names{})
	if err != nil || !isText(path) {
		return nil
	}
	return e.Syntax()
}

func (x *index) translator(values []relation.Value, names []string) translator {
	t := translator{x, map[string]string{}}
	for i, v := range values {
		name := strconv.Itoa(i + 1)
		if i < len(names) && names[i] != "" {
			name = names[i]
		}
		if delete(t.variables, name); isText(v) {
			t.variables[name] = v.Text()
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
