package textindex

import (
	"context"
	"slices"

	"github.com/xmldb/xmldb/textindex/search"
)

// Plan is a flat query, ready to run on segments.
type Plan struct {
	tree  FieldTree
	query Query
}

// NewPlan makes a plan that asks q of each document.
func NewPlan(tree FieldTree, q Query) *Plan { return &Plan{tree, q} }

var documentSet = NewFieldSet([]Field{Document})

// Search returns, in ascending order, the documents for which the query is true, and those for which it is unknown.
func (p *Plan) Search(ctx context.Context, s *Segment) (sure, maybe []uint32, err error) {
	if s.Len() == 0 {
		return nil, nil, nil
	}
	defer s.catch(&err)
	r := p.start(ctx, s)
	root := r.bind(p.query, documentSet)
	candidates, exact := root.documents()
	if !exact && len(candidates) > 0 {
		r.setCandidates(candidates)
		candidates = root.filter(selection{{Document, candidates}}, true).of(Document)
	}
	if len(candidates) > 0 && !needsContent(p.query) {
		candidates = candidates.minus(r.absent())
	}
	if exact || !r.metUnknown || len(candidates) == 0 {
		return candidates.members(), nil, nil
	}
	certain := root.filter(selection{{Document, candidates}}, false).of(Document)
	return certain.members(), candidates.minus(certain).members(), nil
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
	if s.Len() == 0 || !mayBeUnknown(p.query) {
		return true, nil
	}
	defer s.catch(&err)
	return p.start(context.Background(), s).bind(p.query, documentSet).decided(), nil
}

func mayBeUnknown(q Query) bool {
	switch q := q.(type) {
	case And:
		return slices.ContainsFunc(q, mayBeUnknown)
	case Or:
		return slices.ContainsFunc(q, mayBeUnknown)
	case Not:
		return mayBeUnknown(q.Query)
	case Has:
		return mayBeUnknown(q.Where)
	case Words, Marked:
		return false
	}
	return true
}

// run is one search of one segment.
type run struct {
	ctx     context.Context
	tree    FieldTree
	segment *Segment
	// Most searches have few terms, and a map is made only for the others.
	firstTerms [4]*occurrences
	terms      map[*search.Term]*occurrences

	// candidates are the documents that may match, and within are their positions.
	candidates, within spans
	// metUnknown says that an instance was let through without being decided.
	metUnknown bool
	unvalued   search.Positions
}

func (p *Plan) start(ctx context.Context, s *Segment) *run {
	if s.footer.fieldLimit > uint64(len(p.tree.Parents)) {
		s.damaged("it has fields that its structure index lacks")
	}
	check(ctx.Err())
	return &run{ctx: ctx, tree: p.tree, segment: s}
}

func (r *run) allDocuments() spans { return spans{{Start: 0, End: r.segment.Len()}} }

func (r *run) setCandidates(documents spans) {
	r.candidates, r.within = documents, r.segment.positionsOf(documents)
}

func (r *run) absent() spans {
	return r.segment.column(Document).among(r.segment.instancesWithKey(absentKey), r.allDocuments())
}

func (r *run) lookUp(t *search.Term) *occurrences {
	for i, o := range r.firstTerms {
		if o == nil {
			r.firstTerms[i] = r.segment.lookUp(t)
		}
		if r.firstTerms[i].term == t {
			return r.firstTerms[i]
		}
	}
	if r.terms[t] == nil {
		check(r.ctx.Err())
		if r.terms == nil {
			r.terms = map[*search.Term]*occurrences{}
		}
		r.terms[t] = r.segment.lookUp(t)
	}
	return r.terms[t]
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
		sure, open := r.segment.instancesWith(q)
		return r.orUnvalued(base, &listed{base, sure, false}, &listed{base, open, true})
	case Range:
		return r.orUnvalued(base, newInRange(base, q))
	case Marked:
		return &listed{base, r.segment.instancesWithKey(markKey), false}
	}
	return undecided{base}
}

func (r *run) orUnvalued(base unnarrowed, parts ...condition) condition {
	if r.unvalued == nil {
		r.unvalued = r.segment.instancesWithKey(unvaluedKey)
	}
	if unvalued := (&listed{base, r.unvalued, true}); !unvalued.decided() {
		parts = append(parts, unvalued)
	}
	return &anyOf{base, parts}
}
