package textindex

import "github.com/xmldb/xmldb/textindex/search"

// listed holds for the instances in a list or, if it is open, is unknown for them.
type listed struct {
	unnarrowed
	instances search.Positions
	open      bool
}

func (l *listed) decided() bool { return !l.open || len(l.fields()) == 0 }

func (l *listed) cost() int { return l.instances.Len() }

func (l *listed) documents() (spans, bool) {
	if l.instances.Len() == 0 {
		return nil, true
	}
	return l.allDocuments(), false
}

func (l *listed) fields() []Field { return l.segment.appendFieldsOf(nil, l.instances, l.context) }

func (l *listed) filter(scope selection, generous bool) selection {
	found := scope.filter(func(g group) spans { return l.among(l.segment.column(g.field), l.instances, g.indexes) })
	if l.open && len(found) > 0 {
		return undecided{l.unnarrowed}.filter(found, generous)
	}
	return found
}

// inRange holds for the instances whose number lies in a range.
type inRange struct {
	unnarrowed
	bounds  Range
	holders []Field
	count   int
}

func newInRange(base unnarrowed, numbers Range) *inRange {
	r := &inRange{unnarrowed: base, bounds: numbers}
	for _, f := range base.context.list {
		if c := base.segment.column(f); c != nil {
			if first, end := c.numbered(numbers); first < end {
				r.holders, r.count = append(r.holders, f), r.count+end-first
			}
		}
	}
	return r
}

func (r *inRange) decided() bool   { return true }
func (r *inRange) cost() int       { return r.count }
func (r *inRange) fields() []Field { return r.holders }

func (r *inRange) filter(scope selection, _ bool) selection {
	return scope.filter(func(g group) spans { return r.intersect(r.numbered(r.segment.column(g.field), r.bounds), g.indexes) })
}
