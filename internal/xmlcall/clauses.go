package xmlcall

import (
	"encoding/json"
	"fmt"

	"github.com/xmldb/xmldb/relation"
)

// XMLEXISTS and XMLTABLE stand for calls with the arguments (XML, XPath, clauses, variables…, defaults…),
// where clauses is a literal that holds the rest of the syntax.
const (
	ExistsName = "xmlexists_call"
	TableName  = "xmltable_call"

	ClausesArgument = 2
)

// Clauses is all of an XMLEXISTS or XMLTABLE that is not an expression.
type Clauses struct {
	Namespaces map[string]string `json:",omitempty"`
	Variables  []string          `json:",omitempty"`
	Columns    []ColumnClause    `json:",omitempty"`
}

// ColumnClause defines a column of an XMLTABLE.
type ColumnClause struct {
	Name, Type, Path    string
	Ordinality, NotNull bool
	// Default is the place of the default among the arguments, or 0.
	Default uint
}

// Literal returns the text that ReadClauses reads.
func (c Clauses) Literal() (string, error) {
	encoded, err := json.Marshal(c)
	return string(encoded), err
}

// ReadClauses reads the clauses of a call with so many arguments.
func ReadClauses(literal relation.Value, arguments int) (Clauses, Layout, error) {
	var c Clauses
	if json.Unmarshal([]byte(literal.Text()), &c) != nil || ClausesArgument+len(c.Variables) >= arguments {
		return c, Layout{}, fmt.Errorf("%s and %s cannot be called by name; write XMLEXISTS or XMLTABLE", ExistsName, TableName)
	}
	return c, Layout{Path: 1, FirstVariable: ClausesArgument + 1, Variables: append([]string{}, c.Variables...), Bindings: c.Namespaces}, nil
}
