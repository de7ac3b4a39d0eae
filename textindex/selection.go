package textindex

import "slices"

// selection is a set of instances: for each field that has some, in ascending order, their indexes.
type selection []group

type group struct {
	field   Field
	indexes spans
}

func (s selection) with(f Field, indexes spans) selection {
	if len(indexes) == 0 {
		return s
	}
	return append(s, group{f, indexes})
}

func (s selection) find(f Field) (int, bool) {
	return slices.BinarySearchFunc(s, f, func(g group, f Field) int { return int(g.field) - int(f) })
}

func (s selection) of(f Field) spans {
	if i, ok := s.find(f); ok {
		return s[i].indexes
	}
	return nil
}

// filter replaces the indexes of each group by some of them.
func (s selection) filter(keep func(group) spans) selection {
	var kept selection
	for i, g := range s {
		indexes := keep(g)
		if kept == nil && len(indexes) > 0 {
			kept = make(selection, 0, len(s)-i)
		}
		kept = kept.with(g.field, indexes)
	}
	return kept
}

func (a *arena) without(s, t selection) selection {
	return s.filter(func(g group) spans { return a.minus(g.indexes, t.of(g.field)) })
}

func (a *arena) common(s, t selection) selection {
	return s.filter(func(g group) spans { return a.intersect(g.indexes, t.of(g.field)) })
}
