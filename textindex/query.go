package textindex

import "github.com/xmldb/xmldb/textindex/search"

// Query is a flat query: a condition on one instance of a field. A search asks it of each document.
//
// Conditions have three values. Where one is Unknown the index cannot decide, and a document whose answer
// turns on that is returned as a maybe.
type Query interface{ isQuery() }

// And holds where all its parts do. With none, it is true.
type And []Query

// Or holds where one of its parts does. With none, it is false.
type Or []Query

// Not holds where its part does not.
type Not struct{ Query Query }

// Unknown stands for a condition that the index cannot decide.
type Unknown struct{}

// Direction leads from an instance to others of the same document.
type Direction uint8

// The directions.
const (
	Self Direction = iota
	Child
	Descendant
	DescendantOrSelf
	Parent
	Ancestor
	AncestorOrSelf
)

// Has holds where an instance of one of Fields lies in a direction and meets Where.
// Each of Fields must lie in that direction from some field that Has is asked of.
type Has struct {
	Direction Direction
	Fields    FieldSet
	Where     Query
}

// Words holds where the instance's words match a search query.
type Words struct{ Query *search.Query }

// Value holds where the instance's value is Text, or with Prefix, begins with it.
// It is unknown for an instance without a value, and for a long value that the index holds only in part.
type Value struct {
	Text   string
	Prefix bool
}

// Range holds where the instance's number lies from Min to Max, both included.
// It is unknown for an instance without a value.
type Range struct{ Min, Max float64 }

// Marked holds for an instance that was written with a mark.
type Marked struct{}

func (And) isQuery()     {}
func (Or) isQuery()      {}
func (Not) isQuery()     {}
func (Unknown) isQuery() {}
func (Has) isQuery()     {}
func (Words) isQuery()   {}
func (Value) isQuery()   {}
func (Range) isQuery()   {}
func (Marked) isQuery()  {}
