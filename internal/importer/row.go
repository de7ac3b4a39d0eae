package importer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype"
)

// rowMaker makes one worker's rows. Each is valid until the next document is parsed.
type rowMaker struct {
	*job
	parser    xmltype.Parser
	evaluator xpath.Evaluator
	complete  func(row []relation.Value) error
	row       []relation.Value
}

func (j *job) newRowMaker(ctx context.Context) (m *rowMaker, err error) {
	m = &rowMaker{job: j, row: make([]relation.Value, len(j.target.given))}
	m.evaluator.Context = ctx
	if j.target.needsCompleting() {
		if j.Completer == nil {
			return nil, fmt.Errorf("table %s has columns that SQL computes, and nothing was given to compute them", j.target.table.Name)
		}
		m.complete, err = j.Completer(j.target.table, j.target.given)
	}
	return m, err
}

func (m *rowMaker) parse(s *xmlscan.Scanner) (relation.Value, error) { return m.parser.Parse(s) }

// make returns the row for the document last parsed, and its key if there is to be one.
func (m *rowMaker) make(doc relation.Value, from origin) (row []relation.Value, key string, err error) {
	clear(m.row)
	if m.key != nil || len(m.columns) > 0 {
		if key, err = m.extract(); err != nil {
			return nil, "", err
		}
	}
	t := &m.target
	m.row[t.doc] = doc
	if m.key != nil {
		m.row[t.name] = relation.Text(key)
	} else if t.name >= 0 {
		m.row[t.name] = relation.Text(from.name())
	}
	if m.complete != nil {
		err = m.complete(m.row)
	}
	return m.row, key, err
}

// extract fills the columns that have an XPath, and returns the key.
func (m *rowMaker) extract() (key string, err error) {
	tree := m.parser.Tree()
	root := int32(1)
	for tree.Kind(root) != xpath.Element {
		root++
	}
	element := xpath.TreeNode(root)
	m.evaluator.SetTree(tree)
	if m.key != nil {
		if key, _, err = m.evaluator.String(m.key, element, nil); err != nil {
			return "", fmt.Errorf("--key: %w", err)
		}
		if key = strings.Clone(trimSpace(key)); key == "" {
			return "", fmt.Errorf("--key %s finds no value in this <%s>; a path with no leading / starts inside that element", m.Key, element.Name(tree))
		}
	}
	for i, place := range m.target.columns {
		column := &m.target.table.Columns[place]
		if m.row[place], err = m.value(tree, element, m.columns[i], column.Type); err != nil {
			return "", fmt.Errorf("--column %s: %w", column.Name, err)
		}
	}
	return key, nil
}

func (m *rowMaker) value(tree xpath.Tree, element xpath.Node, e *xpath.Expr, t relation.Type) (relation.Value, error) {
	result, err := m.evaluator.Evaluate(e, element, nil)
	if err != nil {
		return relation.Value{}, err
	}
	nodes, kind := result.Nodes(), t.Kind()
	switch {
	case kind == relation.KindArray && result.Type() == xpath.NodeSetType:
		elementType := relation.ElementType(t)
		elements := make([]relation.Value, len(nodes))
		for i, node := range nodes {
			elements[i] = fromText(node.Text(tree), elementType)
		}
		return relation.Array(elements), nil
	case kind == relation.KindArray:
		return relation.Value{}, errors.New("an array takes an XPath that selects nodes")
	case result.Type() == xpath.NodeSetType && len(nodes) == 0:
		return relation.Value{}, nil
	case result.Type() == xpath.NodeSetType && t.Name() == xmlTypeName:
		return m.parser.Node(nodes[0]), nil
	case result.Type() == xpath.NodeSetType:
		return fromText(nodes[0].Text(tree), t), nil
	case result.Type() == xpath.BooleanType && kind != relation.KindText:
		return relation.Bool(result.Boolean()), nil
	case result.Type() == xpath.NumberType && math.IsNaN(result.Number()):
		return relation.Value{}, nil
	}
	return fromText(result.String(), t), nil
}

// fromText leaves the conversion to the column's type. An empty element is no number or date, but no error either.
func fromText(text string, t relation.Type) relation.Value {
	if t.Kind() != relation.KindText && t.Kind() != relation.KindBlob && trimSpace(text) == "" {
		return relation.Value{}
	}
	return relation.Text(strings.Clone(text)) // text lies in the parser's buffers
}
