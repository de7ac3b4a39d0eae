package textindex

import (
	"context"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/textindex/search"
)

// run is one search of one segment.
type run struct {
	ctx context.Context
	// meter counts what patterns expand to. An index never changes an answer, so that is no part of a statement's own limit.
	meter   budget.Meter
	tree    FieldTree
	segment *Segment
	// Most searches have few terms, and a map is made only for the others.
	firstTerms [4]occurrences
	termCount  int
	terms      map[*search.Term]*occurrences

	// candidates are the documents that may match, and within are their positions.
	candidates, within spans
	// metUnknown says that an instance was let through without being decided.
	metUnknown bool
	workspace
}

// workspace is the memory that one run leaves to the next. Allocating it anew would take longer than most searches.
type workspace struct {
	arena
	// Each of the rest is in use only within one function.
	fieldBits, documentBits, groupBits bitset
	numbers, directory                 []uint32
	offsets                            []uint64
	key                                []byte
}

var runs = sync.Pool{New: func() any { return new(run) }}

// search lends use a run, unless the segment is empty. Nothing in the run's arena may outlast the call.
func (s *Segment) search(ctx context.Context, tree FieldTree, use func(*run)) (err error) {
	if s.Len() == 0 {
		return nil
	}
	defer s.catch(&err)
	if s.footer.fieldLimit > uint64(len(tree.Parents)) {
		s.damaged("it has fields that its structure index lacks")
	}
	check(ctx.Err())
	r := runs.Get().(*run)
	r.ctx, r.tree, r.segment, r.used = ctx, tree, s, 0
	r.meter = budget.NewMeter(budget.Exempt(ctx), "a search")
	func() {
		defer r.meter.Release()
		use(r)
	}()
	*r = run{workspace: r.workspace}
	runs.Put(r)
	return nil
}

// work counts steps, and ends the search if it is cancelled.
func (r *run) work(steps int) {
	if !r.meter.Work(steps) {
		check(r.meter.Err())
	}
}

// grow counts memory, and ends the search if it is refused.
func (r *run) grow(bytes int) {
	if !r.meter.Grow(bytes) {
		check(r.meter.Err())
	}
}

func (r *run) allDocuments() spans { return r.segment.allDocuments }

func (r *run) setCandidates(documents spans) {
	r.candidates, r.within = documents, r.positionsOf(documents)
}

func (r *run) absent() spans {
	return r.among(r.segment.column(Document), r.instancesWithKey(absentKey), r.allDocuments())
}

func (r *run) lookUp(t *search.Term) *occurrences {
	r.work(16)
	for i := range r.firstTerms {
		o := &r.firstTerms[i]
		if i == r.termCount {
			r.termCount++
			r.readOccurrences(o, t)
		}
		if o.term == t {
			return o
		}
	}
	if r.terms[t] == nil {
		check(r.ctx.Err())
		if r.terms == nil {
			r.terms = map[*search.Term]*occurrences{}
		}
		r.terms[t] = new(occurrences)
		r.readOccurrences(r.terms[t], t)
	}
	return r.terms[t]
}
