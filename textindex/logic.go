package textindex

import "slices"

type undecided struct{ unnarrowed }

func (undecided) decided() bool { return false }

func (u undecided) filter(scope selection, generous bool) selection {
	if u.metUnknown = true; generous {
		return scope
	}
	return nil
}

type negation struct {
	unnarrowed
	part condition
}

func (n *negation) decided() bool { return n.part.decided() }

func (n *negation) documents() (spans, bool) {
	if n.isDocument() {
		if excluded, exact := n.part.documents(); exact {
			return n.minus(n.allDocuments(), excluded), true
		}
	}
	return n.allDocuments(), false
}

func (n *negation) filter(scope selection, generous bool) selection {
	return n.without(scope, n.part.filter(scope, !generous))
}

// allOf has its parts by ascending cost, so that each is asked only of what the cheaper ones let through.
type allOf struct {
	unnarrowed
	parts []condition
}

func allDecided(parts []condition) bool {
	return !slices.ContainsFunc(parts, func(c condition) bool { return !c.decided() })
}

func (a *allOf) decided() bool {
	return allDecided(a.parts) || slices.ContainsFunc(a.parts, func(c condition) bool { return len(c.fields()) == 0 })
}

func (a *allOf) cost() int {
	if len(a.parts) == 0 {
		return costly
	}
	return a.parts[0].cost()
}

// worthAsking reports whether a part's directory is likely to save more than it costs, given the cheapest part.
func worthAsking(cost, cheapest int) bool {
	const ratio = 8
	return cost/ratio <= cheapest
}

func (a *allOf) documents() (spans, bool) {
	// Parts that hold in one document need not hold for one instance, unless that is the document.
	candidates, exact := a.allDocuments(), a.isDocument()
	for _, part := range a.parts {
		if len(candidates) == 0 {
			return nil, true
		}
		if exact || worthAsking(part.cost(), a.cost()) {
			documents, partIsExact := part.documents()
			candidates, exact = a.intersect(candidates, documents), exact && partIsExact
		}
	}
	return candidates, exact
}

func (a *allOf) fields() []Field {
	if len(a.parts) == 0 {
		return a.context.list
	}
	fields := a.parts[0].fields()
	for _, part := range a.parts[1:] {
		if len(fields) > 1 && worthAsking(part.cost(), a.cost()) {
			fields = commonFields(fields, part.fields())
		}
	}
	return fields
}

func (a *allOf) filter(scope selection, generous bool) selection {
	for _, part := range a.parts {
		if len(scope) > 0 {
			scope = part.filter(scope, generous)
		}
	}
	return scope
}

type anyOf struct {
	unnarrowed
	parts []condition
}

func (a *anyOf) decided() bool { return allDecided(a.parts) }

func (a *anyOf) cost() (sum int) {
	for _, part := range a.parts {
		sum = min(sum+part.cost(), costly)
	}
	return sum
}

func (a *anyOf) documents() (candidates spans, exact bool) {
	exact = true
	for _, part := range a.parts {
		documents, partIsExact := part.documents()
		candidates, exact = a.union(candidates, documents), exact && partIsExact
	}
	return candidates, exact
}

func (a *anyOf) fields() (fields []Field) {
	for _, part := range a.parts {
		fields = append(fields, part.fields()...)
	}
	return sortedFields(fields)
}

func (a *anyOf) filter(scope selection, generous bool) (found selection) {
	for _, part := range a.parts {
		rest := scope
		if len(found) > 0 {
			rest = a.without(scope, found)
		}
		if len(rest) == 0 {
			break
		}
		if more := part.filter(rest, generous); len(found) == 0 {
			found = more
		} else if len(more) > 0 {
			found = scope.filter(func(g group) spans { return a.union(found.of(g.field), more.of(g.field)) })
		}
	}
	return found
}

func sortedFields(fields []Field) []Field {
	slices.Sort(fields)
	return slices.Compact(fields)
}

func commonFields(a, b []Field) []Field {
	if len(b) < len(a) {
		a, b = b, a
	}
	common := make([]Field, 0, len(a))
	for _, f := range a {
		if _, ok := slices.BinarySearch(b, f); ok {
			common = append(common, f)
		}
	}
	return common
}
