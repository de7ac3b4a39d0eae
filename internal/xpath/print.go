package xpath

import (
	"math"
	"strings"
)

// The levels of the grammar, from the loosest binding to the tightest.
const (
	orLevel = iota
	andLevel
	equalityLevel
	relationalLevel
	additiveLevel
	multiplicativeLevel
	unaryLevel
	unionLevel
	pathLevel
	filterLevel
	primaryLevel
)

func (op Operator) level() int {
	switch {
	case op == Or:
		return orLevel
	case op == And:
		return andLevel
	case op <= NotEqual:
		return equalityLevel
	case op <= GreaterOrEqual:
		return relationalLevel
	case op <= Subtract:
		return additiveLevel
	}
	return multiplicativeLevel
}

func levelOf(s Syntax) int {
	switch s := s.(type) {
	case *Logical:
		return s.Op.level()
	case *Comparison:
		return s.Op.level()
	case *Arithmetic:
		return s.Ops[0].level()
	case *Negation:
		return unaryLevel
	case *Union:
		return unionLevel
	case *Path:
		return pathLevel
	case *Filter:
		return filterLevel
	}
	return primaryLevel
}

// operand prints s where the grammar needs the given level.
func operand(s Syntax, level int) string {
	text := s.String()
	// A bare / would take a following "*" or "and" for a name.
	if levelOf(s) < level || text == "/" {
		return "(" + text + ")"
	}
	return text
}

func chain(operands []Syntax, level int, separator func(i int) string) string {
	var b strings.Builder
	for i, s := range operands {
		if i > 0 {
			b.WriteString(" " + separator(i-1) + " ")
		}
		b.WriteString(operand(s, level+1))
	}
	return b.String()
}

func bracketed(predicates []Syntax) string {
	var b strings.Builder
	for _, p := range predicates {
		b.WriteString("[" + p.String() + "]")
	}
	return b.String()
}

func (s *Logical) String() string {
	return chain(s.Operands, levelOf(s), func(int) string { return s.Op.String() })
}

func (s *Comparison) String() string {
	return operand(s.Left, levelOf(s)) + " " + s.Op.String() + " " + operand(s.Right, levelOf(s)+1)
}

func (s *Arithmetic) String() string {
	return chain(s.Operands, levelOf(s), func(i int) string { return s.Ops[i].String() })
}

func (s *Negation) String() string { return "-" + operand(s.Operand, unaryLevel) }

func (s *Union) String() string {
	return chain(s.Operands, unionLevel, func(int) string { return "|" })
}

func (s *Filter) String() string { return operand(s.Nodes, primaryLevel) + bracketed(s.Predicates) }

func (s *Path) String() string {
	var b strings.Builder
	if s.Start != nil {
		b.WriteString(operand(s.Start, filterLevel))
	}
	if len(s.Steps) == 0 {
		return "/"
	}
	abbreviated := false
	for i, step := range s.Steps {
		slash := i > 0 || s.Absolute || s.Start != nil
		if slash {
			b.WriteByte('/')
		}
		abbreviated = slash && !abbreviated && i+1 < len(s.Steps) && step.isBare(DescendantOrSelfAxis)
		if !abbreviated {
			b.WriteString(step.String())
		}
	}
	return b.String()
}

// isBare reports whether the step is axis::node() with no predicate.
func (s Step) isBare(axis Axis) bool {
	return s.Axis == axis && s.Test == NodeTest && len(s.Predicates) == 0
}

// String prints the step as XPath.
func (s Step) String() string {
	test := testNames[s.Test] + "()"
	switch {
	case s.isBare(SelfAxis):
		return "."
	case s.isBare(ParentAxis):
		return ".."
	case s.Test == NamedTest:
		test = s.Name.String()
	case s.Test == ProcessingInstructionTest:
		test = testNames[s.Test] + "(" + s.Name.String() + ")"
	}
	switch s.Axis {
	case ChildAxis:
	case AttributeAxis:
		test = "@" + test
	default:
		test = s.Axis.String() + "::" + test
	}
	return test + bracketed(s.Predicates)
}

func (s *Call) String() string {
	args := make([]string, len(s.Args))
	for i, arg := range s.Args {
		args[i] = arg.String()
	}
	return s.Name + "(" + strings.Join(args, ", ") + ")"
}

func (s *Literal) String() string {
	if strings.Contains(s.Value, "'") {
		return `"` + s.Value + `"`
	}
	return "'" + s.Value + "'"
}

func (s *Number) String() string {
	if math.IsInf(s.Value, 1) {
		return "1" + strings.Repeat("0", 309) // the least power of ten that overflows
	}
	return FormatNumber(s.Value)
}

func (s *Variable) String() string { return "$" + s.Name }
