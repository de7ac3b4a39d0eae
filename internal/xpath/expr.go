package xpath

import (
	"slices"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
)

// Expr is a compiled expression. It is immutable, and safe to share between goroutines.
type Expr struct {
	text      string
	syntax    Syntax
	variables []string
	tokens    int
	// The plan is made at the first evaluation, which never comes if an index has the whole answer.
	planning sync.Once
	planned  plan
}

func (e *Expr) plan() *plan {
	e.planning.Do(func() { e.planned = newPlan(e.syntax, e.variables) })
	return &e.planned
}

// Compile parses text and resolves its names. Its error is a *[SyntaxError].
func Compile(text string, names Names) (*Expr, error) { return CompileWithin(nil, text, names) }

// CompileWithin is Compile, and may also return the meter's error. The expression's memory stays counted on it.
func CompileWithin(m *budget.Meter, text string, names Names) (*Expr, error) {
	e, err := parse(m, text, names)
	if err != nil {
		return nil, err
	}
	Walk(e.syntax, func(s Syntax) bool {
		if v, ok := s.(*Variable); ok {
			e.variables = append(e.variables, v.Name)
		}
		return true
	})
	slices.Sort(e.variables)
	e.variables = slices.Compact(e.variables)
	return e, nil
}

// String returns the text that was compiled.
func (e *Expr) String() string { return e.text }

// Syntax returns the root of the syntax tree.
func (e *Expr) Syntax() Syntax { return e.syntax }

// Type returns the static type of the result.
func (e *Expr) Type() Type { return e.syntax.Type() }

// Variables returns the names of the variables that e uses, sorted, without the $.
func (e *Expr) Variables() []string { return slices.Clone(e.variables) }
