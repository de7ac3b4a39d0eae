package structindex

import "github.com/xmldb/xmldb/textindex"

// The constructors here fold constants, so that a path which no document has empties the whole query.

var (
	always  textindex.Query = textindex.And{}
	never   textindex.Query = textindex.Or{}
	unknown textindex.Query = textindex.Unknown{}
)

func truth(b bool) textindex.Query {
	if b {
		return always
	}
	return never
}

func isAlways(q textindex.Query) bool {
	parts, ok := q.(textindex.And)
	return ok && len(parts) == 0
}

func isNever(q textindex.Query) bool {
	parts, ok := q.(textindex.Or)
	return ok && len(parts) == 0
}

func and(parts ...textindex.Query) textindex.Query { return join[textindex.And](parts, isNever) }

func or(parts ...textindex.Query) textindex.Query { return join[textindex.Or](parts, isAlways) }

func join[T interface {
	textindex.And | textindex.Or
	textindex.Query
}](parts []textindex.Query, decides func(textindex.Query) bool) textindex.Query {
	joined, hasUnknown := T{}, false
	for _, part := range parts {
		if decides(part) {
			return part
		}
		inner, same := part.(T)
		if !same {
			inner = T{part}
		}
		for _, q := range inner {
			if _, isUnknown := q.(textindex.Unknown); isUnknown {
				hasUnknown = true
			} else {
				joined = append(joined, q)
			}
		}
	}
	if hasUnknown {
		joined = append(joined, unknown)
	}
	if len(joined) == 1 {
		return joined[0]
	}
	return joined
}

func not(q textindex.Query) textindex.Query {
	switch inner := q.(type) {
	case textindex.Not:
		return inner.Query
	case textindex.Unknown:
		return q
	}
	if isAlways(q) || isNever(q) {
		return truth(isNever(q))
	}
	return textindex.Not{Query: q}
}

// inDocument asks q of the document that a node is in.
func inDocument(at context, q textindex.Query) textindex.Query {
	if isDocument(at.fields) || isAlways(q) || isNever(q) {
		return q
	}
	return textindex.Has{Direction: textindex.AncestorOrSelf, Fields: documentSet, Where: q}
}

func documentHas(f textindex.Field) textindex.Query {
	return textindex.Has{Direction: textindex.Child, Fields: textindex.NewFieldSet([]textindex.Field{f}), Where: always}
}

// requiredWords keeps of q only the words that it needs. The result holds for every text that has a part for which q does.
func requiredWords(q textindex.Query) textindex.Query {
	each := func(parts []textindex.Query) []textindex.Query {
		required := make([]textindex.Query, len(parts))
		for i, part := range parts {
			required[i] = requiredWords(part)
		}
		return required
	}
	switch q := q.(type) {
	case textindex.And:
		return and(each(q)...)
	case textindex.Or:
		return or(each(q)...)
	case textindex.Words:
		return textindex.Words{Query: q.Query.Required()}
	}
	return always
}
