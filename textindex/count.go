package textindex

import "context"

// FieldCount is how often a field occurs.
type FieldCount struct {
	Instances, Documents int64
}

// CountFields adds to counts, which is indexed by field, the segment's instances outside the deleted documents.
// It calls first for each field that has some, with the first document that holds one.
func (s LiveSegment) CountFields(ctx context.Context, tree FieldTree, counts []FieldCount, first func(f Field, document uint32)) error {
	return s.search(ctx, tree, func(r *run) {
		r.setCandidates(r.minus(r.allDocuments(), r.union(r.spansOf(s.Deleted), r.absent())))
		for _, f := range s.fields.AppendRange(nil, 0, s.fields.Len()) {
			instances := r.inDocuments(r.candidates, []Field{Field(f)}, true)
			if documents := r.documentsOf(instances, true); len(documents) > 0 {
				counts[f].Instances += int64(instances[0].indexes.count())
				counts[f].Documents += int64(documents.count())
				first(Field(f), documents[0].Start)
			}
		}
	})
}
