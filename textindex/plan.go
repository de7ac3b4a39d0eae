package textindex

import (
	"context"
	"slices"
)

// Plan is a flat query, ready to run on segments.
type Plan struct {
	tree   FieldTree
	query  Query
	needed neededKey
}

// NewPlan makes a plan that asks q of each document.
func NewPlan(tree FieldTree, q Query) *Plan {
	p := &Plan{tree: tree, query: q}
	p.needed.consider(q, documentSet)
	return p
}

var documentSet = NewFieldSet([]Field{Document})

// Search returns, in ascending order, the documents for which the query is true, and those for which it is unknown.
func (p *Plan) Search(ctx context.Context, s *Segment) (sure, maybe []uint32, err error) {
	if absent, err := p.needed.rulesOut(s); absent || err != nil {
		return nil, nil, err
	}
	err = s.search(ctx, p.tree, func(r *run) {
		root := r.bind(p.query, documentSet)
		candidates, exact := root.documents()
		if !exact && len(candidates) > 0 {
			r.setCandidates(candidates)
			candidates = root.filter(selection{{Document, candidates}}, true).of(Document)
		}
		if len(candidates) > 0 && !needsContent(p.query) {
			candidates = r.minus(candidates, r.absent())
		}
		certain := candidates
		if !exact && r.metUnknown && len(candidates) > 0 {
			certain = root.filter(selection{{Document, candidates}}, false).of(Document)
			maybe = r.minus(candidates, certain).members()
		}
		sure = certain.members()
	})
	return sure, maybe, err
}

// needsContent reports that q is false for a skipped document, which has no words and no instance but itself.
func needsContent(q Query) bool {
	switch q := q.(type) {
	case Words:
		return true
	case Has:
		return q.Direction == Child || q.Direction == Descendant
	case And:
		return slices.ContainsFunc(q, needsContent)
	}
	return false
}

// Exact reports whether Search is certain to give no maybe for a segment.
func (p *Plan) Exact(s *Segment) (exact bool, err error) {
	defer s.catch(&err)
	if s.Len() == 0 || !s.mayBeUnknown(p.query, documentSet) {
		return true, nil
	}
	err = s.search(context.Background(), p.tree, func(r *run) {
		exact = r.bind(p.query, documentSet).decided()
	})
	return exact, err
}

// mayBeUnknown errs towards true, and looks nothing up.
func (s *Segment) mayBeUnknown(q Query, context FieldSet) bool {
	inContext := func(part Query) bool { return s.mayBeUnknown(part, context) }
	switch q := q.(type) {
	case And:
		return slices.ContainsFunc(q, inContext)
	case Or:
		return slices.ContainsFunc(q, inContext)
	case Not:
		return inContext(q.Query)
	case Has:
		return s.mayBeUnknown(q.Where, q.Fields)
	case Words, Marked:
		return false
	case Range:
		return s.hasUnvalued(context)
	case Value:
		return len(q.Text) > maxShortValue || q.Prefix && len(q.Text) > longPrefix || s.hasUnvalued(context)
	}
	return true
}

// condition is a Query joined to a segment and to its context: the fields that it is asked of.
type condition interface {
	// documents returns the documents in which an instance of the context may meet the condition,
	// and whether one does in each of them. It reads the words' directories and no column.
	documents() (candidates spans, exact bool)
	// fields returns, in ascending order, the fields of the context with an instance that may meet the condition.
	fields() []Field
	// cost estimates how many instances meet the condition.
	cost() int
	// filter returns the instances in scope that meet the condition, with those for which it is unknown if generous.
	filter(scope selection, generous bool) selection
	// decided reports that the condition is unknown for no instance.
	decided() bool
}

// costly is the cost of a condition that narrows nothing down.
const costly = 1 << 30

// unnarrowed has the methods of a condition that can hold anywhere.
type unnarrowed struct {
	*run
	context FieldSet
}

func (u unnarrowed) documents() (spans, bool) { return u.allDocuments(), false }
func (u unnarrowed) fields() []Field          { return u.context.list }
func (unnarrowed) cost() int                  { return costly }

func (u unnarrowed) isDocument() bool { return slices.Equal(u.context.list, documentSet.list) }

func (r *run) bind(q Query, context FieldSet) condition {
	base := unnarrowed{r, context}
	bindAll := func(parts []Query) []condition {
		bound := make([]condition, len(parts))
		for i, part := range parts {
			bound[i] = r.bind(part, context)
		}
		return bound
	}
	switch q := q.(type) {
	case And:
		parts := bindAll(q)
		slices.SortStableFunc(parts, func(a, b condition) int { return a.cost() - b.cost() })
		return &allOf{base, parts}
	case Or:
		return &anyOf{base, bindAll(q)}
	case Not:
		return &negation{base, r.bind(q.Query, context)}
	case Has:
		return &relative{unnarrowed: base, direction: q.Direction, targets: q.Fields, where: r.bind(q.Where, q.Fields), estimate: -1}
	case Words:
		return &wordsMatch{unnarrowed: base, query: q.Query.Root}
	case Value:
		sure, open := r.instancesWith(q)
		var found condition = &listed{base, sure, false}
		if open.Len() > 0 {
			found = &anyOf{base, []condition{found, &listed{base, open, true}}}
		}
		return r.orUnvalued(base, found)
	case Range:
		return r.orUnvalued(base, newInRange(base, q))
	case Marked:
		return &listed{base, r.instancesWithKey(markKey), false}
	}
	return undecided{base}
}

func (r *run) orUnvalued(base unnarrowed, valued condition) condition {
	if !r.segment.hasUnvalued(base.context) {
		return valued
	}
	return &anyOf{base, []condition{valued, &listed{base, r.instancesWithKey(unvaluedKey), true}}}
}
