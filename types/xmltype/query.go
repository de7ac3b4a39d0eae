package xmltype

import (
	"strings"

	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

func queryFunctions() []relation.Function {
	exists := pathFunction("xml_exists", "BOOLEAN", false, xmlExists)
	exists.Search = searchOf(exists.Name)
	return []relation.Function{
		exists,
		pathFunction("xml_value", "TEXT", false, xmlValue),
		pathFunction("xml_values", "TEXT ARRAY", false, xmlValues),
		pathFunction("xml_count", "INT", true, xmlCount),
		pathFunction("xml_query", typeName, false, xmlQuery),
		xmlExistsFunction(),
	}
}

func xmlExists(e evaluation) (relation.Value, error) {
	found, err := e.evaluator.Boolean(e.expr, e.start.at, e.variables)
	return relation.Bool(found), err
}

func xmlValue(e evaluation) (relation.Value, error) {
	text, found, err := e.evaluator.String(e.expr, e.start.at, e.variables)
	if !found {
		return relation.Value{}, err
	}
	return e.copied(text), err
}

// valueBytes is the size of a value without its content.
const valueBytes = 48

func xmlValues(e evaluation) (relation.Value, error) {
	result, err := e.value()
	return e.strings(result), err
}

func (e evaluation) strings(result xpath.Value) relation.Value {
	if result.Type() != xpath.NodeSetType {
		return relation.Array([]relation.Value{e.copied(result.String())})
	}
	// All is counted first, so that what is too much is refused at once.
	bytes := len(result.Nodes()) * valueBytes
	for _, n := range result.Nodes() {
		bytes += len(n.Text(&e.tree))
	}
	if !e.result.Grow(bytes) {
		return relation.Value{}
	}
	texts := make([]relation.Value, len(result.Nodes()))
	for i, n := range result.Nodes() {
		text := n.Text(&e.tree)
		if !e.result.Work(8 + len(text)/8) {
			break
		}
		texts[i] = relation.Text(strings.Clone(text))
	}
	return relation.Array(texts)
}

func xmlCount(e evaluation) (relation.Value, error) {
	count, err := e.evaluator.Count(e.expr, e.start.at, e.variables)
	return relation.Int(int64(count)), err
}

func xmlQuery(e evaluation) (relation.Value, error) {
	result, err := e.value()
	if d := e.copyOf(result); d != nil {
		return relation.ObjectValue(d), err
	}
	return relation.Value{}, err
}

// copyOf returns the nodes of a result, one after another, as XML of their own; nil for none.
func (e evaluation) copyOf(result xpath.Value) *document {
	var xml []byte
	switch nodes := result.Nodes(); {
	case result.Type() != xpath.NodeSetType:
		xml = tree.AppendText(&e.result, nil, result.String())
	case len(nodes) == 0:
		return nil
	case len(nodes) == 1 && nodes[0] == 0 && e.start.document.parsed == nil:
		return e.start.document
	default:
		for _, n := range nodes {
			xml = e.appendContent(xml, n)
		}
	}
	return &document{source: source{text: metered.Owned(xml), mode: xmlscan.Fragment}, column: e.start.document.column}
}

// appendContent composes a node so that it can stand within other XML: a document loses its declaration and DOCTYPE.
func (r *reader) appendContent(dst []byte, n xpath.Node) []byte {
	t := &r.tree
	if n != 0 {
		return t.Append(&r.result, dst, n, nil)
	}
	for child := int32(1); child < t.Len(); child = t.End(child) {
		dst = t.Append(&r.result, dst, xpath.TreeNode(child), nil)
	}
	return dst
}
