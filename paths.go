package xmldb

import (
	"errors"
	"iter"
	"sync"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype"
)

// pathsFunction is xml_paths('table' [, 'column']): [DB.Paths] as rows, on the statement's snapshot. SHOW PATHS calls it.
var pathsFunction = relation.TableFunction{Name: "xml_paths", MinArgs: 1, MaxArgs: 2, Bind: bindPaths}

var pathColumns = []relation.ResultColumn{
	{Name: "XPath", Type: relation.TextType}, {Name: "Name", Type: relation.TextType}, {Name: "Namespace", Type: relation.TextType},
	{Name: "Depth", Type: relation.IntType}, {Name: "Nodes", Type: relation.IntType}, {Name: "Documents", Type: relation.IntType},
	{Name: "Sample", Type: relation.TextType}, {Name: "Complete", Type: relation.IntType},
}

func bindPaths(s *relation.Statement, args []relation.Argument) (call relation.TableCall, err error) {
	var names [2]string
	for i, arg := range args {
		if names[i] = arg.Value.Text(); !arg.Constant || arg.Value.Kind() != relation.KindText {
			return call, errors.New("xml_paths takes the names of a table and of its column as constant strings, such as 't', 'doc'")
		}
	}
	tx := s.Tx
	t, err := tx.Table(names[0])
	if err != nil {
		return call, withTables(err, tx)
	}
	column, err := xmlColumnOf(t, names[1])
	if err != nil {
		return call, err
	}
	var complete int64
	list := sync.OnceValues(func() ([]Path, error) {
		paths, whole, err := xmltype.Paths(s.Context, tx, t, column)
		if whole {
			complete = 1
		}
		return paths, err
	})
	rows := func([]relation.Value, []bool) iter.Seq2[[]relation.Value, error] {
		return func(yield func([]relation.Value, error) bool) {
			paths, err := list()
			if err != nil {
				yield(nil, err)
				return
			}
			for _, p := range paths {
				if !yield([]relation.Value{
					relation.Text(p.XPath), relation.Text(p.Name), relation.Text(p.Namespace), relation.Int(int64(p.Depth)),
					relation.Int(p.Nodes), relation.Int(p.Documents), relation.Text(p.Sample), relation.Int(complete),
				}, nil) {
					return
				}
			}
		}
	}
	return relation.TableCall{Columns: pathColumns, Rows: rows}, nil
}
