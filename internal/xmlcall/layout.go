// Package xmlcall says what the arguments of a call of an XML function mean. The XML type binds its functions by it,
// and every index on XML reads the conditions that it is offered by it, so that they cannot disagree.
package xmlcall

import (
	"slices"
	"strconv"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex/search"
)

// Layout says where among a function's arguments its XPath and the variables are. The XML is always the first.
type Layout struct {
	Path, FirstVariable int
	// Variables names the variables, where they are not just $1, $2, … to the last argument. "" takes a number.
	Variables []string
	// Bindings holds the prefixes that the call itself binds.
	Bindings map[string]string
	// NeedsNodes refuses an XPath that gives no node-set.
	NeedsNodes bool
	// Dialect is that of a search query among the arguments.
	Dialect search.Dialect
}

// For returns the layout of a call with so many arguments, in which Variables has an entry for each variable.
func (l Layout) For(arguments int) Layout {
	if l.Variables == nil {
		l.Variables = make([]string, max(0, arguments-l.FirstVariable))
	}
	return l
}

// VariableName returns the name by which the XPath knows a variable.
func (l Layout) VariableName(i int) string {
	if l.Variables[i] != "" {
		return l.Variables[i]
	}
	return strconv.Itoa(i + 1)
}

// TextVariable returns the value of a variable that was given as text. If the variable is a whole predicate, as in a[$1],
// digits are a position: a string would be true of every node, and a parameter from the command line is always text.
// syntax gives the XPath, or nil. It is called only for digits.
func TextVariable(name, text string, syntax func() xpath.Syntax) xpath.Value {
	if position, err := strconv.ParseUint(text, 10, 32); err == nil {
		if e := syntax(); e != nil && isWholePredicate(name, e) {
			return xpath.NumberValue(float64(position))
		}
	}
	return xpath.StringValue(text)
}

func isWholePredicate(name string, e xpath.Syntax) (found bool) {
	isVariable := func(s xpath.Syntax) bool { v, ok := s.(*xpath.Variable); return ok && v.Name == name }
	xpath.Walk(e, func(s xpath.Syntax) bool {
		switch s := s.(type) {
		case *xpath.Filter:
			found = found || slices.ContainsFunc(s.Predicates, isVariable)
		case *xpath.Path:
			found = found || slices.ContainsFunc(s.Steps, func(step xpath.Step) bool { return slices.ContainsFunc(step.Predicates, isVariable) })
		}
		return !found
	})
	return found
}
