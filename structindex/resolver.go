package structindex

import (
	"slices"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
)

// Resolver looks up the paths of one document after another, and takes the Index's lock only for paths that are new to it.
type Resolver struct {
	index       *Index
	nameNumbers map[xpath.Name]uint32
	children    map[edge]textindex.Field

	names []xpath.Name
	// recent holds, for each of the document's names, its number in the index and the field that it led to last.
	recent []recentName
}

type recentName struct {
	numbered bool
	number   uint32
	edge     edge
	field    textindex.Field
}

// NewResolver returns a Resolver for one goroutine.
func (x *Index) NewResolver() *Resolver {
	return &Resolver{index: x, nameNumbers: map[xpath.Name]uint32{}, children: map[edge]textindex.Field{}}
}

// SetNames starts a document that has these names.
func (r *Resolver) SetNames(names []xpath.Name) {
	r.names, r.recent = names, slices.Grow(r.recent[:0], len(names))[:len(names)]
	for i, name := range names {
		number, numbered := r.nameNumbers[name]
		r.recent[i] = recentName{numbered: numbered, number: number}
	}
}

// Child returns the field of an element or attribute, by its parent's field and the place of its name among
// the document's. It is Overflow if the path is new and the index is full.
func (r *Resolver) Child(parent textindex.Field, name int32, attribute bool) textindex.Field {
	recent := &r.recent[name]
	if recent.numbered {
		e := edge{parent, label(recent.number, attribute)}
		if e == recent.edge && recent.field != textindex.Document {
			return recent.field
		}
		if f, known := r.children[e]; known {
			recent.edge, recent.field = e, f
			return f
		}
	}
	f, number := r.index.child(parent, r.names[name], attribute)
	if f != Overflow {
		if !recent.numbered {
			recent.numbered, recent.number, r.nameNumbers[cloned(r.names[name])] = true, number, number
		}
		r.children[edge{parent, label(number, attribute)}] = f
	}
	return f
}
