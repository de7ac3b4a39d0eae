package textindex

import "github.com/xmldb/xmldb/textindex/search"

// neededKey is a word or a value without which a query holds nowhere. Most segments of a large table lack
// a rare one, and that one lookup is then all that they cost.
type neededKey struct {
	key string
	// valueOf is the fields that a value is asked of, and empty for a word.
	valueOf FieldSet
}

// rulesOut reports whether a segment cannot match.
func (n *neededKey) rulesOut(s *Segment) (absent bool, err error) {
	if n.key == "" || s.Len() == 0 {
		return false, nil
	}
	defer s.catch(&err)
	if len(n.valueOf.list) == 0 {
		return !s.words.has(n.key), nil
	}
	return !s.values.has(n.key) && !s.hasUnvalued(n.valueOf), nil
}

// consider keeps the longest key that q needs, as long words tend to be rare.
func (n *neededKey) consider(q Query, context FieldSet) {
	switch q := q.(type) {
	case And:
		for _, part := range q {
			n.consider(part, context)
		}
	case Has:
		n.consider(q.Where, q.Fields)
	case Words:
		n.considerWords(q.Query.Root)
	case Value:
		if !q.Prefix && len(q.Text) >= len(n.key) && len(context.list) > 0 {
			*n = neededKey{string(appendValueKey(nil, q.Text)), context}
		}
	}
}

func (n *neededKey) considerWords(node *search.Node) {
	for _, t := range node.Terms {
		if len(t.Keys) == 1 && len(t.Prefixes) == 0 && t.Automaton == nil && len(t.Keys[0]) > len(n.key) {
			*n = neededKey{key: t.Keys[0]}
		}
	}
	if node.Op != search.Or {
		for _, child := range required(node) {
			n.considerWords(child)
		}
	}
}
