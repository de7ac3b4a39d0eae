package xmltype

import (
	"errors"
	"fmt"
	"iter"

	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

func xmlTableFunction() relation.TableFunction {
	return relation.TableFunction{Name: xmlcall.TableName, MinArgs: xmlcall.ClausesArgument + 1, MaxArgs: -1, Bind: bindXMLTable}
}

type tableColumn struct {
	xmlcall.ColumnClause
	kind relation.Type
	expr *xpath.Expr
}

func bindXMLTable(s *relation.Statement, args []relation.Argument) (relation.TableCall, error) {
	clauses, layout, err := xmlcall.ReadClauses(args[xmlcall.ClausesArgument].Value, len(args))
	if err != nil {
		return relation.TableCall{}, err
	}
	layout.NeedsNodes = true
	c, err := bindPathCall(s, "XMLTABLE", layout, args)
	if err != nil {
		return relation.TableCall{}, err
	}
	call := relation.TableCall{Requires: constantPredicate(xmlcall.ExistsName, args[:layout.FirstVariable+len(layout.Variables)])}
	columns := make([]tableColumn, len(clauses.Columns))
	for i, clause := range clauses.Columns {
		if columns[i], err = c.bindColumn(clause, args[0]); err != nil {
			return relation.TableCall{}, fmt.Errorf("XMLTABLE column %s: %w", clause.Name, err)
		}
		call.Columns = append(call.Columns, relation.ResultColumn{Name: clause.Name, Type: columns[i].kind})
	}
	call.Rows = func(args []relation.Value, used []bool) iter.Seq2[[]relation.Value, error] {
		return c.rows(args, evaluation.selected, func(e evaluation) rowMaker {
			return func(ordinal int, n xpath.Node) (row []relation.Value, err error) {
				row = make([]relation.Value, len(columns))
				for i, column := range columns {
					if column.Ordinality {
						row[i] = relation.Int(int64(ordinal + 1))
					} else if used[i] || column.NotNull {
						if row[i], err = column.valueAt(e, n, args); err != nil {
							path := (&pathSpeller{meter: &e.result, tree: &e.tree, names: c.names}).spell(n)
							return nil, fmt.Errorf("XMLTABLE row %d (%s), column %s: %w", ordinal+1, path, column.Name, err)
						}
					}
				}
				return row, nil
			}
		})
	}
	return call, nil
}

func (c *pathCall) bindColumn(clause xmlcall.ColumnClause, xml relation.Argument) (column tableColumn, err error) {
	column = tableColumn{ColumnClause: clause, kind: relation.IntType}
	if clause.Ordinality {
		return column, nil
	}
	if column.kind, err = c.statement.ParseType(clause.Type); err != nil {
		return column, err
	}
	if column.expr, err = c.compile(clause.Path); err != nil {
		return column, err
	}
	return column, c.inspect(column.expr, xml)
}

func (c tableColumn) valueAt(e evaluation, row xpath.Node, args []relation.Value) (v relation.Value, err error) {
	result, err := e.evaluator.Evaluate(c.expr, row, e.variables)
	if err != nil {
		return v, err
	}
	nodes := result.Nodes()
	switch {
	case result.Type() == xpath.NodeSetType && len(nodes) == 0 && (c.Default != 0 || c.kind.Kind() != relation.KindArray):
		if c.Default != 0 && c.Default < uint(len(args)) {
			v = args[c.Default]
		}
	case c.kind.Name() == typeName:
		// One element is copied as its own context, so that both b and /a/b lead from <a> to its <b>.
		if len(nodes) == 1 && nodes[0].Kind(&e.tree) == xpath.Element {
			return relation.ObjectValue(node{document: e.copyOf(result), at: xpath.TreeNode(1)}), nil
		}
		return relation.ObjectValue(e.copyOf(result)), nil
	case c.kind.Kind() == relation.KindArray:
		v = e.strings(result)
	case len(nodes) > 1:
		return v, fmt.Errorf("the path %s selects %d nodes; write (%[1]s)[1] for the first, or give the column an ARRAY type", c.Path, len(nodes))
	case len(nodes) == 1:
		v = e.copied(nodes[0].Text(&e.tree))
	case result.Type() == xpath.BooleanType && c.kind.Kind() != relation.KindText:
		v = relation.Bool(result.Boolean())
	default:
		v = e.copied(result.String())
	}
	if !v.IsNull() {
		return relation.ConvertContext(e.meter.Context, c.kind, v)
	}
	if c.NotNull {
		err = errors.New("it is NOT NULL, and its path selects nothing")
	}
	return v, err
}
