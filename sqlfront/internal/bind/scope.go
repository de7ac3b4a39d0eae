package bind

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// scope holds the names that one level of a query can see.
type scope struct {
	parent *scope
	with   *commonTable

	tables []namedTable
	// visible are the columns that * gives and that need no table's name. Those from nearest on belong to the join being bound.
	visible []logical.Output
	nearest int

	// query, if not nil, collects aggregates. Otherwise clause names the place that allows none.
	query  *logical.Query
	clause string
	// aliases are the result's columns. They are seen after the tables' columns if useAliases is set, or before with preferAliases.
	aliases                   []logical.Output
	useAliases, preferAliases bool
	// inserted is the row that VALUES(column) reads.
	inserted *logical.Source
	// where is set in a SELECT.
	where *whereClause
}

type namedTable struct {
	name    string
	columns []logical.Output
	// source is nil for a query that was merged into the one around it.
	source *logical.Source
	// listing marks a table of the Catalog.
	listing bool
}

func columnsOf(s *logical.Source) []logical.Output {
	columns := make([]logical.Output, len(s.Columns))
	for i := range s.Columns {
		columns[i] = logical.Output{Name: s.Columns[i].Name, Expr: &s.Columns[i]}
	}
	return columns
}

func (sc *scope) add(name string, columns []logical.Output) {
	sc.tables = append(sc.tables, namedTable{name: name, columns: columns})
	sc.visible = append(sc.visible, columns...)
}

func (sc *scope) table(name string) *namedTable {
	for i := range sc.tables {
		if strings.EqualFold(sc.tables[i].name, name) {
			return &sc.tables[i]
		}
	}
	return nil
}

// search returns the column of a name, and whether another one has that name too.
func search(columns []logical.Output, name string) (found *logical.Expr, ambiguous bool) {
	for _, c := range columns {
		if strings.EqualFold(c.Name, name) {
			if found != nil && !found.Equal(c.Expr) {
				return found, true
			}
			found = c.Expr
		}
	}
	return found, false
}

func (sc *scope) unqualified(name string, own bool) (*logical.Expr, bool) {
	found, ambiguous := search(sc.visible[sc.nearest:], name)
	if found == nil {
		found, ambiguous = search(sc.visible[:sc.nearest], name)
	}
	if !sc.useAliases {
		return found, ambiguous
	}
	isKey := found != nil && !ambiguous && sc.query != nil && slices.ContainsFunc(sc.query.GroupBy, found.Equal)
	if found == nil || ambiguous || sc.preferAliases && own && !isKey {
		// A subquery sees only aliases that it can compute for itself.
		if alias, twice := search(sc.aliases, name); alias != nil && (own || !alias.Has(isAggregate)) {
			return alias, twice
		}
	}
	return found, ambiguous
}

func isAggregate(e *logical.Expr) bool { return e.Kind == logical.Aggregate }

func (b *Binder) column(name *ast.ColumnName, offset int, innermost *scope) (*logical.Expr, error) {
	if err := b.checkDatabase(name.Schema); err != nil {
		return nil, err
	}
	if name.Name.O == parse.Shown {
		return innermost.visible[0].Expr, nil
	}
	for sc := innermost; sc != nil; sc = sc.parent {
		var found *logical.Expr
		var ambiguous bool
		if name.Table.O == "" {
			found, ambiguous = sc.unqualified(name.Name.O, sc == innermost)
		} else if t := sc.table(name.Table.O); t != nil {
			if found, ambiguous = search(t.columns, name.Name.O); found == nil {
				return nil, fault.Unknown(offset, "column", name.Table.O+"."+name.Name.O, names(t.columns, name.Table.O+"."))
			}
		}
		if ambiguous {
			return nil, fault.At(fault.ErrInvalid, offset, "column %s is ambiguous; put its table's name before it", name.Name.O)
		}
		if found != nil {
			return found, nil
		}
	}
	return nil, innermost.unknown(name, offset)
}

func (sc *scope) unknown(name *ast.ColumnName, offset int) error {
	if name.Table.O != "" {
		return fault.Unknown(offset, "table", name.Table.O, sc.tableNames())
	}
	if alias, _ := search(sc.aliases, name.Name.O); alias != nil && !sc.useAliases {
		return fault.At(fault.ErrUnknownName, offset, "unknown column %s: %s cannot see the aliases of the result; repeat the expression, or use HAVING",
			name.Name.O, sc.clause)
	}
	var known []string
	for ; sc != nil; sc = sc.parent {
		known = slices.Concat(known, names(sc.visible, ""), names(sc.aliases, ""))
	}
	return fault.Unknown(offset, "column", name.Name.O, known)
}

func (sc *scope) tableNames() (known []string) {
	for ; sc != nil; sc = sc.parent {
		for _, t := range sc.tables {
			known = append(known, t.name)
		}
	}
	return known
}

func names(columns []logical.Output, prefix string) []string {
	list := make([]string, len(columns))
	for i, c := range columns {
		list[i] = prefix + c.Name
	}
	return list
}
