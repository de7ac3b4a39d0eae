package xmltype

import (
	"cmp"
	"iter"
	"slices"

	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

const nodesName = "xml_nodes"

func nodesFunction() relation.TableFunction {
	return relation.TableFunction{Name: nodesName, MinArgs: 2, MaxArgs: -1, Bind: bindNodes}
}

var nodesLayout = xmlcall.Layout{Path: 1, FirstVariable: 2, NeedsNodes: true}

func bindNodes(s *relation.Statement, args []relation.Argument) (relation.TableCall, error) {
	c, err := bindPathCall(s, nodesName, nodesLayout, args)
	if err != nil {
		return relation.TableCall{}, err
	}
	return relation.TableCall{
		Columns: []relation.ResultColumn{
			{Name: "node", Type: columnOf(args[0])}, {Name: "path", Type: relation.TextType}, {Name: "text", Type: relation.TextType},
		},
		Rows: func(args []relation.Value, used []bool) iter.Seq2[[]relation.Value, error] {
			return c.rows(args, evaluation.selected, func(e evaluation) rowMaker { return nodeRows(e, c.names, used) })
		},
		Requires: constantPredicate("xml_exists", args),
	}, nil
}

func nodeRows(e evaluation, names xpath.Names, used []bool) rowMaker {
	paths := pathSpeller{meter: &e.result, tree: &e.tree, names: names}
	return func(_ int, n xpath.Node) ([]relation.Value, error) {
		row := []relation.Value{relation.ObjectValue(node{document: e.start.document, at: n}), {}, {}}
		if used[1] {
			row[1] = relation.Text(paths.spell(n))
		}
		if used[2] {
			row[2] = e.copied(n.Text(&e.tree))
		}
		return row, nil
	}
}

// constantPredicate offers a function of the first argument to its index, if the others are constant.
func constantPredicate(function string, args []relation.Argument) *relation.Predicate {
	p := &relation.Predicate{Function: function}
	for _, arg := range args[1:] {
		if p.Args = append(p.Args, arg.Value); !arg.Constant {
			return nil
		}
	}
	return p
}

// rowMaker makes the row for the i-th node that an XPath selects.
type rowMaker func(i int, n xpath.Node) ([]relation.Value, error)

// selected returns the nodes that the XPath selects, in memory that further XPaths leave alone.
func (e evaluation) selected() ([]xpath.Node, error) {
	result, err := e.value()
	if !e.meter.Grow(8 * len(result.Nodes())) {
		return nil, e.meter.Err()
	}
	return slices.Clone(result.Nodes()), err
}

// rows yields a row for each of some nodes of the call's XML.
func (c *pathCall) rows(args []relation.Value, pick func(evaluation) ([]xpath.Node, error), start func(evaluation) rowMaker) iter.Seq2[[]relation.Value, error] {
	return func(yield func([]relation.Value, error) bool) {
		stopped := false
		_, err := c.run(args, func(e evaluation) (relation.Value, error) {
			nodes, err := pick(e)
			if err != nil {
				return relation.Value{}, err
			}
			makeRow := start(e)
			for i, n := range nodes {
				row, err := makeRow(i, n)
				if err = cmp.Or(e.stopped(), err); err != nil || e.tree.Err() != nil {
					return relation.Value{}, err
				}
				e.result.Release() // the row is the caller's to count
				if stopped = !yield(row, nil); stopped {
					break
				}
			}
			return relation.Value{}, nil
		})
		if err != nil && !stopped {
			yield(nil, err)
		}
	}
}
