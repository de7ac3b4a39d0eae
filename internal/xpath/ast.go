package xpath

import "github.com/xmldb/xmldb/internal/metered"

// Type is the type of a value.
type Type uint8

// The four types of XPath, and the static type of a variable.
const (
	NodeSetType Type = iota
	BooleanType
	NumberType
	StringType
	// ScalarType is a string, a number or a boolean; which one is known only at evaluation.
	ScalarType
)

func (t Type) String() string {
	return [...]string{"node-set", "boolean", "number", "string", "string, number or boolean"}[t]
}

// Syntax is a node of the syntax tree: a *[Logical], *[Comparison], *[Arithmetic], *[Negation],
// *[Union], *[Path], *[Filter], *[Call], *[Literal], *[Number] or *[Variable].
//
// The tree is the expression as written, with abbreviations expanded and parentheses dropped. It
// must not be changed.
type Syntax interface {
	// String prints the node as XPath.
	String() string
	// Type is the static type of the node's value.
	Type() Type
}

// Operator is a binary operator.
type Operator uint8

// The binary operators, but for |.
const (
	Or Operator = iota
	And
	Equal
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	Add
	Subtract
	Multiply
	Divide
	Modulo
)

var operatorNames = [...]string{"or", "and", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "div", "mod"}

func (op Operator) String() string { return operatorNames[op] }

// Swapped returns the comparison that gives the same answer when its operands change places.
func (op Operator) Swapped() Operator {
	switch op {
	case Less:
		return Greater
	case LessOrEqual:
		return GreaterOrEqual
	case Greater:
		return Less
	case GreaterOrEqual:
		return LessOrEqual
	}
	return op
}

// Logical joins two or more operands with [And] or [Or].
type Logical struct {
	Op       Operator
	Operands []Syntax
}

// Comparison applies one of the operators from [Equal] to [GreaterOrEqual].
type Comparison struct {
	Op          Operator
	Left, Right Syntax
}

// Arithmetic is a chain of operators of one precedence, applied from the left. Ops[i] stands
// between Operands[i] and Operands[i+1].
type Arithmetic struct {
	Ops      []Operator
	Operands []Syntax
}

// Negation is the unary minus.
type Negation struct{ Operand Syntax }

// Union joins two or more node-sets.
type Union struct{ Operands []Syntax }

// Path applies steps to Start if there is one, else to the root if Absolute, else to the context
// node. Only the path / has no steps.
type Path struct {
	Start    Syntax
	Absolute bool
	Steps    []Step
}

// Filter applies predicates to a node-set in document order, as in (//a)[1].
type Filter struct {
	Nodes      Syntax
	Predicates []Syntax
}

// Call is a call of a function, such as "starts-with" or "ft:contains".
type Call struct {
	Name string
	Args []Syntax
	// pattern is the regular expression of a call of matches(), if that is a literal.
	pattern *metered.Regexp
}

// Literal is a quoted string.
type Literal struct{ Value string }

// Number is a numeric literal. It is never negative: -1 is a [Negation].
type Number struct{ Value float64 }

// Variable is a reference to a variable. The Name of $1 is "1".
type Variable struct{ Name string }

func (*Logical) Type() Type    { return BooleanType }
func (*Comparison) Type() Type { return BooleanType }
func (*Arithmetic) Type() Type { return NumberType }
func (*Negation) Type() Type   { return NumberType }
func (*Union) Type() Type      { return NodeSetType }
func (*Path) Type() Type       { return NodeSetType }
func (*Filter) Type() Type     { return NodeSetType }
func (c *Call) Type() Type     { return signatures[c.Name].result }
func (*Literal) Type() Type    { return StringType }
func (*Number) Type() Type     { return NumberType }
func (*Variable) Type() Type   { return ScalarType }

// Step is one step of a [Path].
type Step struct {
	Axis Axis
	Test Test
	// Name is the name of a NamedTest, or the target of a ProcessingInstructionTest (* if it has none).
	Name       NameTest
	Predicates []Syntax
}

// Axis is the direction of a step.
type Axis uint8

// The thirteen axes.
const (
	ChildAxis Axis = iota
	DescendantAxis
	DescendantOrSelfAxis
	SelfAxis
	AttributeAxis
	NamespaceAxis
	FollowingAxis
	FollowingSiblingAxis
	ParentAxis
	AncestorAxis
	AncestorOrSelfAxis
	PrecedingAxis
	PrecedingSiblingAxis
)

var axisNames = [...]string{
	"child", "descendant", "descendant-or-self", "self", "attribute", "namespace", "following",
	"following-sibling", "parent", "ancestor", "ancestor-or-self", "preceding", "preceding-sibling",
}

func (a Axis) String() string { return axisNames[a] }

// Principal returns the kind of node that a name selects on the axis.
func (a Axis) Principal() Kind {
	switch a {
	case AttributeAxis:
		return Attribute
	case NamespaceAxis:
		return Namespace
	}
	return Element
}

// reverse reports whether positions on the axis count against document order.
func (a Axis) reverse() bool { return ParentAxis <= a && a <= PrecedingSiblingAxis }

// Test is the kind of a step's node test.
type Test uint8

// The node tests: a name or wildcard, node(), text(), comment() and processing-instruction().
const (
	NamedTest Test = iota
	NodeTest
	TextTest
	CommentTest
	ProcessingInstructionTest
)

var testNames = [...]string{"", "node", "text", "comment", "processing-instruction"}

// Walk calls visit for s and, unless it returns false, for everything beneath s, in source order.
func Walk(s Syntax, visit func(Syntax) bool) {
	if !visit(s) {
		return
	}
	walkAll := func(list ...Syntax) {
		for _, child := range list {
			Walk(child, visit)
		}
	}
	switch s := s.(type) {
	case *Logical:
		walkAll(s.Operands...)
	case *Comparison:
		walkAll(s.Left, s.Right)
	case *Arithmetic:
		walkAll(s.Operands...)
	case *Negation:
		walkAll(s.Operand)
	case *Union:
		walkAll(s.Operands...)
	case *Path:
		if s.Start != nil {
			walkAll(s.Start)
		}
		for _, step := range s.Steps {
			walkAll(step.Predicates...)
		}
	case *Filter:
		walkAll(s.Nodes)
		walkAll(s.Predicates...)
	case *Call:
		walkAll(s.Args...)
	}
}

// Positional reports whether a predicate may depend on the context position or size: it is a
// number or a variable, or it calls position() or last() outside any predicate of its own.
func Positional(predicate Syntax) bool {
	t := predicate.Type()
	return t == NumberType || t == ScalarType || contextUse(predicate)&(usesPosition|usesSize) != 0
}

// use is a set of the parts of the context.
type use uint8

const (
	usesNode use = 1 << iota
	usesPosition
	usesSize
)

// contextUse returns the parts of its own context that the value of s depends on.
func contextUse(s Syntax) use {
	var used use
	Walk(s, func(s Syntax) bool {
		switch s := s.(type) {
		case *Path:
			if s.Start != nil {
				used |= contextUse(s.Start)
			} else if !s.Absolute {
				used |= usesNode
			}
			return false
		case *Filter:
			used |= contextUse(s.Nodes)
			return false
		case *Call:
			switch {
			case s.Name == "position":
				used |= usesPosition
			case s.Name == "last":
				used |= usesSize
			case s.Name == "lang", signatures[s.Name].defaultsToContext(len(s.Args)):
				used |= usesNode
			}
		}
		return true
	})
	return used
}
