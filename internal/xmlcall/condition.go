package xmlcall

import (
	"slices"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
)

// Dialects names the functions that take text or XML and a search query. MATCH … AGAINST stands for the last two.
var Dialects = map[string]search.Dialect{"contains": search.Standard, "match_natural": search.Natural, "match_boolean": search.Boolean}

// SearchLayout returns the layout of one of the functions in Dialects.
func SearchLayout(function string) Layout {
	return Layout{Path: 2, FirstVariable: 3, NeedsNodes: true, Dialect: Dialects[function]}
}

// Question is what a function asks of a document.
type Question uint8

const (
	// Exists asks whether the XPath is true.
	Exists Question = iota
	// Value asks for the XPath's string, which for a node-set is that of its first node.
	Value
	// Count asks how many nodes the XPath selects.
	Count
	// Search asks whether one of the XPath's nodes, or without an XPath the whole value, matches a search query.
	Search
)

// Condition is a call that an index may be able to answer.
type Condition struct {
	Question Question
	Layout
	// Args are numbered as Layout numbers them. The first stands for the column.
	Args []relation.Value
}

// ReadPredicate reads what the engine offers to an index. ok is false if that is no call of a function that indexes serve.
func ReadPredicate(p relation.Predicate) (c Condition, ok bool) {
	return Read(p.Function, slices.Concat([]relation.Value{{}}, p.Args))
}

// Read is ReadPredicate for a call with all its arguments.
func Read(function string, args []relation.Value) (c Condition, ok bool) {
	c = Condition{Layout: Layout{Path: 1, FirstVariable: 2}, Args: args}
	switch _, searches := Dialects[function]; {
	case len(args) < 2:
		return Condition{}, false
	case searches:
		c.Question, c.Layout = Search, SearchLayout(function)
	case function == "xml_exists":
		c.Question = Exists
	case function == "xml_value":
		c.Question = Value
	case function == "xml_count":
		c.Question, c.NeedsNodes = Count, true
	case function == ExistsName && len(args) > ClausesArgument:
		_, layout, err := ReadClauses(args[ClausesArgument], len(args))
		if err != nil {
			return Condition{}, false
		}
		c.Question, c.Layout = Exists, layout
	default:
		return Condition{}, false
	}
	c.Layout = c.For(len(args))
	return c, true
}

// HasPath is false for a Search of the whole value.
func (c Condition) HasPath() bool { return c.Path < len(c.Args) }

// Query returns the search query of a Search.
func (c Condition) Query() relation.Value { return c.Args[1] }
