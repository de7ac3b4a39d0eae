package signature

import (
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex/search"
)

// translator makes queries of XPaths. Whatever it does not understand asks for nothing.
type translator struct {
	*index
	// variables holds those that are text.
	variables map[string]string
}

// focus is what is known of a context node.
type focus struct {
	// wholeWords says that the node's words are among those signed, which is not so for an inline element:
	// its ends cut words that run on.
	wholeWords bool
}

var root = focus{wholeWords: true}

// demand says what a node must have.
type demand func(focus) *query

func constant(q *query) demand { return func(focus) *query { return q } }

func (t translator) matching(text string, dialect search.Dialect) demand {
	return func(f focus) *query {
		if !f.wholeWords {
			return nil
		}
		return t.search(text, dialect)
	}
}

// truth asks for what it takes for e, as a boolean, to be true.
func (t translator) truth(e xpath.Syntax, f focus) *query {
	switch e := e.(type) {
	case *xpath.Logical:
		parts := each(e.Operands, func(operand xpath.Syntax) *query { return t.truth(operand, f) })
		if e.Op == xpath.Or {
			return either(parts...)
		}
		return all(parts...)
	case *xpath.Comparison:
		if text, ok := t.text(e.Right); ok && e.Op == xpath.Equal {
			return t.stringWith(e.Left, f, t.substring(text))
		}
		if text, ok := t.text(e.Left); ok && e.Op == xpath.Equal {
			return t.stringWith(e.Right, f, t.substring(text))
		}
	case *xpath.Call:
		return t.call(e, f)
	}
	return t.someNode(e, f, constant(nil))
}

func (t translator) call(e *xpath.Call, f focus) *query {
	if e.Name == "boolean" {
		return t.truth(e.Args[0], f)
	}
	if len(e.Args) < 2 {
		return nil
	}
	text, ok := t.text(e.Args[1])
	if !ok {
		return nil
	}
	switch e.Name {
	case "contains", "starts-with", "ends-with":
		return t.stringWith(e.Args[0], f, t.substring(text))
	case "ft:contains":
		return t.someNode(e.Args[0], f, t.matching(text, search.Standard))
	case "matches":
		flags := ""
		if len(e.Args) > 2 {
			flags, ok = t.text(e.Args[2])
		}
		// But for these, XPath's expressions differ from Go's only in what their classes hold.
		if ok && strings.Trim(flags, "ism") == "" && !strings.Contains(text, `\Q`) {
			return t.stringWith(e.Args[0], f, t.regexp(text))
		}
	}
	return nil
}

func (t translator) text(e xpath.Syntax) (text string, ok bool) {
	switch e := e.(type) {
	case *xpath.Literal:
		return e.Value, true
	case *xpath.Variable:
		text, ok = t.variables[e.Name]
	}
	return text, ok
}

// stringWith asks for what it takes for e, as a string, to have some substrings.
func (t translator) stringWith(e xpath.Syntax, f focus, substrings *query) *query {
	if substrings == nil {
		// The empty string may do, which needs no node.
		return nil
	}
	if call, ok := e.(*xpath.Call); ok {
		switch call.Name {
		case "string", "normalize-space", "lower-case", "upper-case", "substring", "substring-before", "substring-after":
			if len(call.Args) == 0 {
				return substrings
			}
			return t.stringWith(call.Args[0], f, substrings)
		}
	}
	return t.someNode(e, f, constant(substrings))
}

// someNode asks for what it takes for e to select a node that meets a demand.
func (t translator) someNode(e xpath.Syntax, f focus, d demand) *query {
	switch e := e.(type) {
	case *xpath.Union:
		return either(each(e.Operands, func(operand xpath.Syntax) *query { return t.someNode(operand, f, d) })...)
	case *xpath.Filter:
		return t.someNode(e.Nodes, f, once(func(f focus) *query { return all(t.predicates(e.Predicates, f), d(f)) }))
	case *xpath.Path:
		switch {
		case e.Start != nil:
			return t.someNode(e.Start, f, once(func(f focus) *query { return t.steps(e.Steps, f, d) }))
		case e.Absolute:
			return inDocument(t.steps(e.Steps, root, d))
		}
		return t.steps(e.Steps, f, d)
	}
	return nil
}

// once keeps the operands of a union from each translating what follows it.
func once(d demand) demand {
	known := map[focus]*query{}
	return func(f focus) *query {
		if _, ok := known[f]; !ok {
			known[f] = d(f)
		}
		return known[f]
	}
}

func (t translator) predicates(list []xpath.Syntax, f focus) *query {
	return all(each(list, func(e xpath.Syntax) *query { return t.truth(e, f) })...)
}

func (t translator) steps(steps []xpath.Step, f focus, d demand) *query {
	if len(steps) == 0 {
		return d(f)
	}
	step := steps[0]
	// The values of namespace nodes are not signed.
	if step.Axis == xpath.NamespaceAxis || len(steps) > maxSteps {
		return nil
	}
	local, named := step.Name.Local()
	named = named && step.Test == xpath.NamedTest
	isAttribute := step.Axis == xpath.AttributeAxis
	f.wholeWords = len(t.inline) == 0 || isAttribute || step.Test == xpath.TextTest ||
		step.Axis == xpath.SelfAxis && f.wholeWords || named && !t.mayBeInline(local)

	q := all(t.predicates(step.Predicates, f), t.steps(steps[1:], f, d))
	if named {
		label, name := "within "+local, hashOf(elementKind, local)
		if isAttribute {
			label, name = "within @"+local, hashOf(attributeKind, local)
		}
		q = &query{op: within, label: label, features: []feature{name}, children: []*query{q}}
	}
	if !slices.Contains(downwards, step.Axis) {
		return inDocument(q)
	}
	return q
}

var downwards = []xpath.Axis{xpath.ChildAxis, xpath.DescendantAxis, xpath.DescendantOrSelfAxis, xpath.SelfAxis, xpath.AttributeAxis}

// maxSteps bounds the depth of a query, and maxParts its size, in which a shared part counts at each use.
const (
	maxSteps = 200
	maxParts = 4096
)

// room returns what is left of a number of parts after q, or a negative number if q has more.
func (q *query) room(parts int) int {
	if q == nil || parts < 0 {
		return parts
	}
	parts--
	for _, child := range q.children {
		parts = child.room(parts)
	}
	return parts
}
