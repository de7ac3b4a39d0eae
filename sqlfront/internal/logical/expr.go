// Package logical holds a statement after its names are resolved and before it is planned.
package logical

import (
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// Kind says what an expression is.
type Kind uint8

// The kinds of expression.
const (
	Constant Kind = iota
	Column
	// Call computes Function from the values of Args. Operators are calls too.
	Call
	// Lazy evaluates only the Args that it needs.
	Lazy
	Aggregate
	// Subquery has its Operands first among its Args, and then the columns that it takes from outside.
	Subquery
)

// The names of the expressions that the planner looks into. A comparison is a Call that has a Comparison.
const (
	And      = "AND"
	Or       = "OR"
	Not      = "NOT"
	IsNull   = "IS NULL"
	IsTrue   = "IS TRUE"
	In       = "IN"
	Between  = "BETWEEN"
	Like     = "like"
	Regexp   = "regexp"
	AnyValue = "any_value"
	// Exists, Scalar and Any name subqueries, and so does In.
	Exists = "EXISTS"
	Scalar = "subquery"
	Any    = "ANY"
)

// Expr is an expression. One may be part of several others.
type Expr struct {
	Kind       Kind
	Comparison relation.Comparison
	// Costly and Volatile hold for an expression if they do for any of its parts.
	Costly, Volatile bool
	// Plugged marks a call of a function that an extension registered.
	Plugged bool
	// Parameter marks a Constant that was given for a ?.
	Parameter bool
	// Spelling is the user's text, if that is a Syntax that stands for the call.
	Spelling string
	// Size counts the parts, and Depth the levels beneath this one.
	Size, Depth int32
	// Offset is the place in the user's text.
	Offset int
	Name   string
	// Type is nil where it is not known.
	Type relation.Type
	Args []*Expr

	Value relation.Value
	// Source is the table of a Column. Uses counts the compiled expressions that read the column.
	Source *Source
	Uses   int
	// Slot holds the value of a Column or an Aggregate.
	Slot int
	// Operands is the number of Args that Function is given, or that a subquery's rows are compared with.
	Operands  int
	Function  relation.Evaluator
	Build     func(args []scalar.Eval) scalar.Eval
	Aggregate *AggregateCall
	Query     *Query

	// Search is set for a search condition, and Ranking for a call that uses such conditions.
	Search  *Search
	Ranking *Ranking
}

// Search is what a search condition offers besides its truth.
type Search struct {
	// Call binds the search on its first use. It gives nil if the condition searches for nothing.
	Call func() (*relation.SearchCall, error)
	// Scored says that the statement asks for its score.
	Scored bool
}

// Ranking describes a call whose last Args describe some search conditions.
type Ranking struct {
	Conditions []*Expr
	// IsScore says that the call's value is their score.
	IsScore bool
	// Truth, if not nil, is the condition that the call stands for where one is wanted.
	Truth *Expr
}

// AggregateCall describes an Aggregate. The Args after its Operands are the keys of its ORDER BY.
type AggregateCall struct {
	Function   *scalar.Aggregate
	Distinct   bool
	Descending []bool
	Separator  string
}

// IsNull reports whether e is the constant NULL.
func (e *Expr) IsNull() bool { return e.Kind == Constant && e.Value.IsNull() }

// IsOperator reports whether e is the built-in operator of this name.
func (e *Expr) IsOperator(name string) bool {
	return (e.Kind == Call || e.Kind == Lazy) && !e.Plugged && e.Name == name
}

// Walk visits e and, wherever visit returns true, its parts.
func (e *Expr) Walk(visit func(*Expr) bool) {
	if visit(e) {
		for _, arg := range e.Args {
			arg.Walk(visit)
		}
	}
}

// Has reports whether e or any of its parts passes a test.
func (e *Expr) Has(test func(*Expr) bool) bool {
	return test(e) || slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.Has(test) })
}

// Reads reports whether e depends on a column of s.
func (e *Expr) Reads(s *Source) bool { return e.Has(func(part *Expr) bool { return part.Source == s }) }

// AppendSources adds the sources that e depends on to a set.
func (e *Expr) AppendSources(set []*Source) []*Source {
	if e.Kind == Column && !slices.Contains(set, e.Source) {
		return append(set, e.Source)
	}
	for _, arg := range e.Args {
		set = arg.AppendSources(set)
	}
	return set
}

// Equal reports whether two expressions always have the same value.
func (e *Expr) Equal(other *Expr) bool {
	switch {
	case e == other:
		return true
	case e.Kind != other.Kind || e.Name != other.Name || e.Size != other.Size || e.Volatile || e.Kind == Column || e.Kind == Subquery:
		return false
	case e.Kind == Constant:
		order, err := relation.Compare(e.Value, other.Value)
		return e.Value.Kind() == other.Value.Kind() && order == 0 && err == nil
	case e.Kind == Aggregate:
		a, b := e.Aggregate, other.Aggregate
		if a.Distinct != b.Distinct || a.Separator != b.Separator || !slices.Equal(a.Descending, b.Descending) {
			return false
		}
	}
	return slices.EqualFunc(e.Args, other.Args, (*Expr).Equal)
}

// String shows the expression in EXPLAIN and in messages.
func (e *Expr) String() string {
	switch {
	case e.Kind == Constant && e.Value.Kind() == relation.KindText && len(e.Value.Text()) < 400:
		return strings.NewReplacer("\n", `\n`, "\r", `\r`, "\t", `\t`).Replace(sqltext.QuoteString(e.Value.Text()))
	case e.Kind == Constant:
		return e.Value.String()
	case e.Kind == Column && e.Source.Name != "":
		return parse.Identifier(e.Source.Name) + "." + parse.Identifier(e.Name)
	case e.Kind == Column:
		return parse.Identifier(e.Name)
	case e.Kind == Subquery && e.Name == Scalar:
		return "(subquery)"
	case e.Kind == Subquery:
		return strings.TrimSpace(List(e.Args[:e.Operands], ", ") + " " + symbols[e.Comparison] + e.Name + " (subquery)")
	case e.Kind == Aggregate && e.Aggregate.Distinct:
		return e.Name + "(DISTINCT " + List(e.Args[:e.Operands], ", ") + ")"
	case e.Kind == Aggregate && len(e.Args) == 0:
		return e.Name + "(*)"
	case e.Spelling != "":
		return e.Spelling
	case e.Ranking != nil:
		return e.Name + "(" + List(e.Args[:len(e.Args)-len(e.Ranking.Conditions)], ", ") + ")"
	case e.Kind == Aggregate || e.Plugged:
	case e.Name == IsNull || e.Name == IsTrue:
		return e.Args[0].operand() + " " + e.Name
	case e.Name == Not:
		return "NOT " + e.Args[0].operand()
	case e.Name == In:
		return e.Args[0].operand() + " IN (" + List(e.Args[1:], ", ") + ")"
	case e.Name == Between:
		return e.Args[0].operand() + " BETWEEN " + e.Args[1].operand() + " AND " + e.Args[2].operand()
	case e.isInfix():
		return joined(e.Args, " "+strings.ToUpper(e.Name)+" ", (*Expr).operand)
	}
	return e.Name + "(" + List(e.Args, ", ") + ")"
}

var symbols = map[relation.Comparison]string{
	relation.Equal: "= ", relation.NotEqual: "<> ", relation.Less: "< ", relation.LessOrEqual: "<= ",
	relation.Greater: "> ", relation.GreaterOrEqual: ">= ", relation.Like: "like ",
}

// Symbol spells a comparison.
func Symbol(c relation.Comparison) string { return strings.TrimSpace(symbols[c]) }

func (e *Expr) isInfix() bool {
	return len(e.Args) > 1 && e.Kind != Subquery && !e.Plugged &&
		(strings.Trim(e.Name, "+-*/%<=>&|^") == "" || e.Name == And || e.Name == Or || len(e.Args) == 2 && (e.Name == Like || e.Name == Regexp))
}

func (e *Expr) operand() string {
	if e.isInfix() {
		return "(" + e.String() + ")"
	}
	return e.String()
}

// List shows expressions, and cuts a long list short.
func List(list []*Expr, separator string) string {
	if separator == " AND " {
		return joined(list, separator, func(e *Expr) string {
			if e.IsOperator(Or) && len(list) > 1 {
				return e.operand()
			}
			return e.String()
		})
	}
	return joined(list, separator, (*Expr).String)
}

func joined(list []*Expr, separator string, show func(*Expr) string) string {
	const mostShown = 12
	var texts []string
	for _, e := range list[:min(len(list), mostShown)] {
		texts = append(texts, show(e))
	}
	if len(list) > mostShown {
		texts = append(texts, "…")
	}
	return strings.Join(texts, separator)
}
