package xpath

import "math"

// Value is the value of a variable or of an expression. The zero Value is the empty node-set.
type Value struct {
	typ    Type
	number float64 // also a boolean, as 0 or 1
	text   string
	nodes  []Node
}

// Variables gives values to variables, by their names without the $: "1", "2", "title".
type Variables map[string]Value

// StringValue returns s as a Value.
func StringValue(s string) Value { return Value{typ: StringType, text: s} }

// NumberValue returns f as a Value.
func NumberValue(f float64) Value { return Value{typ: NumberType, number: f} }

// BooleanValue returns b as a Value.
func BooleanValue(b bool) Value { return Value{typ: BooleanType, number: booleanToNumber(b)} }

// Type returns the type of v, which is never [ScalarType].
func (v Value) Type() Type { return v.typ }

// Nodes returns the nodes of a node-set in document order, and nil for any other value.
func (v Value) Nodes() []Node { return v.nodes }

// Boolean is XPath's boolean() of v.
func (v Value) Boolean() bool {
	switch v.typ {
	case NodeSetType:
		return len(v.nodes) > 0
	case StringType:
		return v.text != ""
	}
	return numberToBoolean(v.number)
}

// Number is XPath's number() of a string, number or boolean.
func (v Value) Number() float64 {
	if v.typ == NumberType || v.typ == BooleanType {
		return v.number
	}
	return ParseNumber(v.text)
}

// String is XPath's string() of a string, number or boolean. For a node-set, see [Node.Text].
func (v Value) String() string {
	switch {
	case v.typ == NumberType:
		return FormatNumber(v.number)
	case v.typ == BooleanType && v.number != 0:
		return "true"
	case v.typ == BooleanType:
		return "false"
	}
	return v.text
}

func numberToBoolean(f float64) bool { return f != 0 && !math.IsNaN(f) }

func booleanToNumber(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
