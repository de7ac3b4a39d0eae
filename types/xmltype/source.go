package xmltype

import (
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

// provenance says which nodes of a stored column the subject of a search is taken from. It is scored among those.
type provenance struct {
	// column is nil if it is not known.
	column *relation.StoredColumn
	kind   *columnType
	// path leads from a value of the column to the nodes. It is nil if it is not known.
	path xpath.Syntax
	// copied says that the subject is the nodes' text, or a copy of them, and so has left its document.
	copied bool
}

// scores reports whether the nodes that an XPath selects in the subject, searched as a type does, compare with the column's.
func (p provenance) scores(nodes xpath.Syntax, searchedAs *columnType) bool {
	return !p.copied || nodes == contextNode && searchedAs.language == p.kind.language
}

func (c *searchCondition) sourceOf(subject relation.Argument) (provenance, error) {
	origin := subject.Origin
	if origin == nil {
		return provenance{column: subject.Column, kind: columnOf(subject), path: contextNode}, nil
	}
	paths, copied := pathsOf(origin)
	if len(paths) == 0 {
		return provenance{path: contextNode}, nil
	}
	from, err := c.sourceOf(origin.Args[0])
	if err != nil || from.copied {
		return provenance{path: contextNode}, err
	}
	for _, path := range paths {
		e, err := xpath.CompileWithin(budget.MeterOf(c.statement.Context), path, namesOf(c.statement, nil))
		if err != nil {
			return provenance{}, err
		}
		if from.path == contextNode {
			from.path = e.Syntax()
		} else {
			from.path = withoutPredicates(e.Syntax(), withoutPredicates(from.path, contextNode))
		}
	}
	from.copied = copied
	return from, nil
}

// pathsOf returns the XPaths that lead, one after another, from a call's first argument to its result, if they are constant.
func pathsOf(origin *relation.Origin) (paths []string, copied bool) {
	const nodeColumn, textColumn = 0, 2
	args := origin.Args
	if len(args) < 2 || !args[1].Constant || args[1].Value.Kind() != relation.KindText {
		return nil, false
	}
	paths = []string{args[1].Value.Text()}
	switch origin.Function {
	case nodesName:
		if origin.Column == nodeColumn || origin.Column == textColumn {
			return paths, origin.Column == textColumn
		}
	case "xml_value", "xml_query":
		return paths, true
	case xmlcall.TableName:
		clauses, layout, err := xmlcall.ReadClauses(args[xmlcall.ClausesArgument].Value, len(args))
		if err == nil && len(layout.Bindings) == 0 && !clauses.Columns[origin.Column].Ordinality {
			return append(paths, clauses.Columns[origin.Column].Path), true
		}
	}
	return nil, false
}

// isOfStoredNodes reports whether a call gives the nodes themselves, straight from a column.
func isOfStoredNodes(origin *relation.Origin) bool {
	return origin.Function == nodesName && origin.Column == 0 && origin.Args[0].Origin == nil
}
