package structindex

import (
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
)

// Paths is the tree of paths at one moment.
type Paths struct {
	table table
	// The fields whose last name is number i are byName[nameStarts[i]:nameStarts[i+1]].
	byName     []textindex.Field
	nameStarts []uint32
	// roots are the fields of root elements.
	roots []textindex.Field
}

func newPaths(t table) *Paths {
	p := &Paths{table: t, nameStarts: make([]uint32, len(t.names)+2), byName: make([]textindex.Field, len(t.nameOf)-int(firstPath))}
	for _, name := range t.nameOf[firstPath:] {
		p.nameStarts[name+2]++
	}
	for i := 1; i < len(p.nameStarts); i++ {
		p.nameStarts[i] += p.nameStarts[i-1]
	}
	for f := firstPath; int(f) < len(t.nameOf); f++ {
		next := &p.nameStarts[t.nameOf[f]+1]
		p.byName[*next] = f
		*next++
		if t.Parents[f] == textindex.Document {
			p.roots = append(p.roots, f)
		}
	}
	return p
}

// Tree returns the fields as the text index needs them.
func (p *Paths) Tree() textindex.FieldTree { return p.table.FieldTree }

// Name returns the last name of a path. It is zero for the fields that stand for no path.
func (p *Paths) Name(f textindex.Field) xpath.Name {
	if f < firstPath {
		return xpath.Name{}
	}
	return p.table.names[p.table.nameOf[f]]
}

// String spells a field's path, with names as the documents write them.
func (p *Paths) String(f textindex.Field) string {
	if f < firstPath {
		return [...]string{textindex.Document: "/", Overflow: "(overflow)", SplitWord: "(split word)"}[f]
	}
	var steps []string
	for ; f != textindex.Document; f = p.table.Parents[f] {
		if step := p.Name(f).String(); p.table.Aside[f] {
			steps = append(steps, "@"+step)
		} else {
			steps = append(steps, step)
		}
	}
	slices.Reverse(steps)
	return "/" + strings.Join(steps, "/")
}

// nodeTest picks fields by their kind and last name.
type nodeTest struct {
	// Only one of the kinds is set if name is.
	elements, attributes, document bool
	name                           *xpath.NameTest
}

func (p *Paths) passes(f textindex.Field, test nodeTest) bool {
	switch {
	case f < firstPath:
		return f == textindex.Document && test.document
	case p.table.Aside[f] && !test.attributes, !p.table.Aside[f] && !test.elements:
		return false
	}
	return test.name == nil || test.name.Matches(p.Name(f))
}

// passing lists, in ascending order, the fields from a lowest one on that pass a test and that keep accepts.
func (p *Paths) passing(test nodeTest, lowest textindex.Field, keep func(textindex.Field) bool) (fields []textindex.Field) {
	if test.name == nil {
		for f := lowest; int(f) < len(p.table.Parents); f++ {
			if p.passes(f, test) && keep(f) {
				fields = append(fields, f)
			}
		}
		return fields
	}
	for number, name := range p.table.names {
		if test.name.Matches(name) {
			for _, f := range p.byName[p.nameStarts[number]:p.nameStarts[number+1]] {
				if f >= lowest && p.table.Aside[f] == test.attributes && keep(f) {
					fields = append(fields, f)
				}
			}
		}
	}
	slices.Sort(fields)
	return fields
}

var documentSet = textindex.NewFieldSet([]textindex.Field{textindex.Document})

func isDocument(s textindex.FieldSet) bool { return slices.Equal(s.Fields(), documentSet.Fields()) }

// step returns the fields that pass a test and lie in a direction from one of a set, which is not empty.
func (p *Paths) step(from textindex.FieldSet, direction textindex.Direction, test nodeTest) textindex.FieldSet {
	tree, lowest := p.table.FieldTree, from.Fields()[0]
	fails := func(f textindex.Field) bool { return !p.passes(f, test) }
	var fields []textindex.Field
	switch direction {
	case textindex.Self:
		fields = slices.DeleteFunc(slices.Clone(from.Fields()), fails)
	case textindex.Child:
		if isDocument(from) {
			fields = slices.DeleteFunc(slices.Clone(p.roots), fails)
			break
		}
		fields = p.passing(test, lowest+1, func(f textindex.Field) bool { return from.Contains(tree.Parents[f]) })
	case textindex.Descendant, textindex.DescendantOrSelf:
		fields = p.passing(test, lowest, func(f textindex.Field) bool {
			if direction == textindex.DescendantOrSelf && from.Contains(f) {
				return true
			}
			if lowest == textindex.Document {
				return f != textindex.Document
			}
			_, beneath := tree.Above(f, from)
			return beneath
		})
	default:
		fields = slices.DeleteFunc(p.above(from, direction), fails)
	}
	return textindex.NewFieldSet(fields)
}

func (p *Paths) above(from textindex.FieldSet, direction textindex.Direction) (fields []textindex.Field) {
	seen := map[textindex.Field]bool{}
	for _, f := range from.Fields() {
		if direction == textindex.AncestorOrSelf {
			fields = append(fields, f)
		}
		for more := true; more && f != textindex.Document; more = direction != textindex.Parent {
			if f = p.table.Parents[f]; seen[f] {
				break
			}
			fields, seen[f] = append(fields, f), true
		}
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}
