package structindex

import (
	"slices"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
)

// Scope returns the fields whose instances are just the nodes that an XPath selects, with just their words.
// ok is false if there are no such fields, as for a path with predicates or one that leads up or sideways.
func (p *Paths) Scope(nodes xpath.Syntax, env Environment) (scope textindex.FieldSet, ok bool) {
	ok = !p.table.full
	xpath.Walk(nodes, func(s xpath.Syntax) bool {
		switch s := s.(type) {
		case *xpath.Union:
		case *xpath.Path:
			ok = ok && !slices.ContainsFunc(s.Steps, func(step xpath.Step) bool {
				direction, direct := directions[step.Axis]
				return !direct || direction >= textindex.Parent || len(step.Predicates) > 0 || step.Test == xpath.TextTest
			})
		default:
			ok = false
		}
		return ok
	})
	if !ok {
		return scope, false
	}
	var fields []textindex.Field
	r := rewriter{paths: p, env: env, budget: stepBudget}
	// With a condition that nothing meets, all that is left of the query is what could not be rewritten.
	rest := r.exists(nodes, context{fields: documentSet}, func(at context) textindex.Query {
		fields = append(fields, at.fields.Fields()...)
		return never
	})
	slices.Sort(fields)
	fields = slices.Compact(fields)
	return textindex.NewFieldSet(fields), isNever(rest) && !slices.ContainsFunc(fields, r.isInline)
}

// Locate returns the instances of a field in a document, in document order.
func (p *Paths) Locate(t xpath.Tree, f textindex.Field) (nodes []xpath.Node) {
	if f == textindex.Document {
		return []xpath.Node{0}
	}
	element := f
	if p.table.Aside[f] {
		element = p.table.Parents[f]
	}
	for name, named := range t.Names() {
		if named != p.Name(element) {
			continue
		}
		for _, n := range t.Elements(int32(name)) {
			if !p.isInstance(t, n, element) {
				continue
			}
			if element == f {
				nodes = append(nodes, xpath.TreeNode(n))
			}
			for a, end := t.Attributes(n); a < end && element != f; a++ {
				if t.Names()[t.AttributeName(a)] == p.Name(f) {
					nodes = append(nodes, xpath.AttributeNode(n, a))
				}
			}
		}
	}
	return nodes
}

func (p *Paths) isInstance(t xpath.Tree, n int32, f textindex.Field) bool {
	for n > 0 && f != textindex.Document && t.Names()[t.NameOf(n)] == p.Name(f) {
		n, f = t.Parent(n), p.table.Parents[f]
	}
	return n == 0 && f == textindex.Document
}

// fewFields is the number of fields that are quicker to locate one by one than in a pass over the whole document.
const fewFields = 16

// LocateAll is Locate for several fields, in time that is linear in the document however many they are.
func (p *Paths) LocateAll(t xpath.Tree, fields textindex.FieldSet) map[textindex.Field][]xpath.Node {
	nodes := map[textindex.Field][]xpath.Node{}
	if len(fields.Fields()) <= fewFields {
		for _, f := range fields.Fields() {
			nodes[f] = p.Locate(t, f)
		}
		return nodes
	}
	type step struct {
		parent    textindex.Field
		name      xpath.Name
		attribute bool
	}
	next := map[step]textindex.Field{}
	for _, f := range fields.Fields() {
		for ; f >= firstPath; f = p.table.Parents[f] {
			s := step{p.table.Parents[f], p.Name(f), p.table.Aside[f]}
			if next[s] == f {
				break
			}
			next[s] = f
		}
	}
	found := func(f textindex.Field, n xpath.Node) {
		if fields.Contains(f) {
			nodes[f] = append(nodes[f], n)
		}
	}
	found(textindex.Document, 0)
	names, fieldOf := t.Names(), make([]textindex.Field, t.End(0))
	for n := int32(1); n < t.End(0); n++ {
		leads := false
		if t.Kind(n) == xpath.Element {
			fieldOf[n], leads = next[step{fieldOf[t.Parent(n)], names[t.NameOf(n)], false}]
		}
		if !leads {
			n = t.End(n) - 1
			continue
		}
		found(fieldOf[n], xpath.TreeNode(n))
		for a, end := t.Attributes(n); a < end; a++ {
			if f, ok := next[step{fieldOf[n], names[t.AttributeName(a)], true}]; ok {
				found(f, xpath.AttributeNode(n, a))
			}
		}
	}
	return nodes
}
