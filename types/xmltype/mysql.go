package xmltype

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

func mysqlFunctions() []relation.Function {
	return []relation.Function{mysqlFunction("extractvalue", 2, extractValue), mysqlFunction("updatexml", 3, updateXML)}
}

// mysqlFunction makes a function that, as in MySQL, takes a fragment for its text and is NULL if any argument is.
func mysqlFunction(name string, ownArgs int, use func(evaluation, []relation.Value) (relation.Value, error)) relation.Function {
	bind := func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		c, err := bindPathCall(s, name, xmlcall.Layout{Path: 1, FirstVariable: ownArgs, NeedsNodes: ownArgs > 2}, args)
		return func(given []relation.Value) (relation.Value, error) {
			if slices.ContainsFunc(given, relation.Value.IsNull) {
				return relation.Value{}, nil
			}
			args := given
			if text := given[0].Text(); given[0].Kind() == relation.KindText && !strings.Contains(text, "<!DOCTYPE") {
				args = slices.Clone(given)
				args[0] = relation.ObjectValue(&document{source: source{text: text, mode: xmlscan.Fragment}, column: plainType})
			}
			return c.run(args, func(e evaluation) (relation.Value, error) { return use(e, args) })
		}, err
	}
	return relation.Function{Name: name, MinArgs: ownArgs, MaxArgs: -1, Result: "TEXT", Costly: true, Bind: bind}
}

// extractValue joins, with spaces, the text directly within the selected elements.
func extractValue(e evaluation, _ []relation.Value) (relation.Value, error) {
	result, err := e.value()
	switch result.Type() {
	case xpath.NodeSetType:
	case xpath.BooleanType:
		return relation.Text(xpath.FormatNumber(result.Number())), err
	default:
		return e.copied(result.String()), err
	}
	var texts []string
	add := func(n xpath.Node) {
		if e.result.Work(4) && metered.Grow(&e.result, &texts, 1) {
			texts = append(texts, n.Text(&e.tree))
		}
	}
	for _, n := range result.Nodes() {
		if kind := n.Kind(&e.tree); kind != xpath.Element && kind != xpath.Root {
			add(n)
			continue
		}
		for child := n.Index() + 1; child < e.tree.End(n.Index()); child = e.tree.End(child) {
			if e.tree.Kind(child) == xpath.Text {
				add(xpath.TreeNode(child))
			}
		}
	}
	return relation.Text(metered.Join(&e.result, texts, " ")), err
}

// updateXML replaces the selected node if there is just one.
func updateXML(e evaluation, args []relation.Value) (relation.Value, error) {
	result, err := e.value()
	if err != nil {
		return relation.Value{}, err
	}
	if len(result.Nodes()) != 1 {
		return e.textOf(e.edited(nil))
	}
	n := result.Nodes()[0]
	replacement, err := args[2].AsTextContext(e.meter.Context)
	switch n.Kind(&e.tree) {
	case xpath.Attribute:
		replacement = metered.Join(&e.result, []string{" ", replacement}, "")
	case xpath.Namespace:
		err = fmt.Errorf("UpdateXML cannot replace %s", describe(&e.tree, n))
	default:
		replacement, err = e.markupOf(args[2])
	}
	if err != nil || n == 0 {
		return relation.Text(replacement), err
	}
	changed := e.edited(edits{n: {Drop: true, After: replacement}})
	if _, err := e.checkEdited("UpdateXML", changed); err != nil {
		return relation.Value{}, err
	}
	return relation.Text(changed.text), nil
}

func (e evaluation) textOf(d *document) (relation.Value, error) {
	if d.pack == nil {
		return relation.Text(d.text), nil
	}
	return relation.Text(e.compose(0, nil)), nil
}
