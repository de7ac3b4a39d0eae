package relation

import "iter"

// Function is a scalar SQL function. Its result must depend on its arguments and the statement's settings alone.
type Function struct {
	// Name is in lower case.
	Name string
	// MinArgs and MaxArgs bound the number of arguments; a negative MaxArgs sets no bound.
	MinArgs, MaxArgs int
	// Result names the type of the result, as Type.Name does.
	Result string
	// Costly marks a function that is worth spreading over all cores and evaluating after cheaper conditions.
	Costly bool
	// Bind prepares one call for one execution of a statement, before any row is read.
	// It is the place to compile constant arguments and to refuse bad ones.
	Bind func(s *Statement, args []Argument) (Evaluator, error)

	// Search, if not nil, makes the function a search condition. It is called after Bind, if the statement has a
	// use for it, and returns nil for a call that searches for nothing.
	Search func(s *Statement, args []Argument) (*SearchCall, error)
	// UsesSearches gives the Evaluator, after the arguments that Bind saw, one for each search condition of the query.
	UsesSearches bool
	// Ranks marks the function that uses searches whose result is the score that Wanted speaks of.
	Ranks bool
}

// Evaluator computes one bound call. It is given NULL arguments too, may run on several goroutines at once,
// and must not keep args.
type Evaluator func(args []Value) (Value, error)

// Argument is what is known of an argument before any row is read.
type Argument struct {
	// Constant says that the argument is Value for every row: a literal, a parameter or an expression of those.
	Constant bool
	Value    Value
	// Type is nil where it is not known.
	Type Type
	// Column is set if the argument is a table's column, and Origin if a plugged-in function gives it.
	Column *StoredColumn
	Origin *Origin
}

// IndexView is an index as one snapshot sees it.
type IndexView struct {
	Name     string
	Index    Index
	Segments []LiveSegment
}

// TableFunction is a function that stands in FROM and gives rows.
type TableFunction struct {
	// Name is in lower case.
	Name string
	// MinArgs and MaxArgs bound the number of arguments; a negative MaxArgs sets no bound.
	MinArgs, MaxArgs int
	// Bind prepares one call for one execution of a statement, before any row is read.
	Bind func(s *Statement, args []Argument) (TableCall, error)
}

// TableCall is a bound call of a TableFunction.
type TableCall struct {
	Columns []ResultColumn
	// Rows gives the rows for one set of arguments. The caller may keep each row. used says which columns the
	// statement reads; the others may be left NULL. Rows may run on several goroutines at once.
	Rows func(args []Value, used []bool) iter.Seq2[[]Value, error]
	// Requires, if not nil, holds for the first argument whenever the call gives a row,
	// so that an index on that column can pass over the rest.
	Requires *Predicate
}

// ResultColumn describes a column of a result.
type ResultColumn struct {
	Name string
	// Type is nil where it is not known.
	Type Type
}

// Syntax is a keyword followed by parentheses that hold more than a list of arguments, such as XMLTABLE(…).
// It is shorthand for a call of a Function or a TableFunction.
type Syntax struct {
	// Keyword is in upper case.
	Keyword string
	// Parse reads all that lies between the parentheses.
	Parse func(r SyntaxReader) (SyntaxCall, error)
}

// SyntaxCall is the call that a piece of syntax stands for.
type SyntaxCall struct {
	Function string
	Args     []SyntaxArgument
}

// SyntaxArgument is an expression that a SyntaxReader read or made. Only that reader knows what it holds.
type SyntaxArgument int

// SyntaxReader reads the tokens between the parentheses of a Syntax. Its errors point at the user's text.
type SyntaxReader interface {
	// Accept consumes these keywords or punctuation marks if all of them come next, in any letter case.
	Accept(words ...string) bool
	// Expect is Accept that fails if they do not.
	Expect(words ...string) error
	// Name reads an identifier, plain or quoted.
	Name() (string, error)
	// Quoted reads a string literal.
	Quoted() (string, error)
	// Type reads a column type, and returns text that Statement.ParseType takes.
	Type() (string, error)
	// Expression reads up to a comma, the closing parenthesis or one of the stop words.
	Expression(stop ...string) (SyntaxArgument, error)
	// Literal makes a constant text argument.
	Literal(text string) SyntaxArgument
	// Errorf makes an error that points at the next token.
	Errorf(format string, args ...any) error
}

// Setting makes a name known to SET.
type Setting struct {
	// Name is in lower case. It also covers names of the form Name.suffix if Suffixed is set; a suffix keeps its letter case.
	Name     string
	Suffixed bool
	// Check refuses a bad value.
	Check func(name, value string) error
}
