package xmltype

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

// A changed copy is composed with its edits and parsed again, so it is checked as any other XML is.

func updateFunctions() []relation.Function {
	markup := func(name string, edit func(xml string) tree.Edit, applies func(*tree.Tree, xpath.Node) bool, targets string) relation.Function {
		return updateFunction(name, 3, func(e evaluation, _ *pathCall, content relation.Value, edits edits) error {
			xml, err := e.markupOf(content)
			if err != nil {
				return err
			}
			return e.eachEdited(func(n xpath.Node) error {
				if edits[n] = edit(xml); !applies(&e.tree, n) {
					return fmt.Errorf("%s needs %s, but the XPath selects %s", name, targets, describe(&e.tree, n))
				}
				return nil
			})
		})
	}
	isElement := func(t *tree.Tree, n xpath.Node) bool { return n.Kind(t) == xpath.Element }
	hasParent := func(_ *tree.Tree, n xpath.Node) bool { return n.InTree() && n != 0 }
	const content = "elements, text, comments or processing instructions"
	return []relation.Function{
		updateFunction("xml_set", 3, setText),
		updateFunction("xml_delete", 2, deleteNodes),
		markup("xml_replace", func(xml string) tree.Edit { return tree.Edit{Drop: true, After: xml} }, hasParent, content),
		markup("xml_insert", func(xml string) tree.Edit { return tree.Edit{Last: xml} }, isElement, "elements"),
		markup("xml_insert_first", func(xml string) tree.Edit { return tree.Edit{First: xml} }, isElement, "elements"),
		markup("xml_insert_before", func(xml string) tree.Edit { return tree.Edit{Before: xml} }, hasParent, content),
		markup("xml_insert_after", func(xml string) tree.Edit { return tree.Edit{After: xml} }, hasParent, content),
	}
}

type edits map[xpath.Node]tree.Edit

func updateFunction(name string, ownArgs int, change func(evaluation, *pathCall, relation.Value, edits) error) relation.Function {
	bind := func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		c, err := bindPathCall(s, name, xmlcall.Layout{Path: 1, FirstVariable: ownArgs, NeedsNodes: true}, args)
		if err == nil {
			err = c.refuseUnusedVariables(ownArgs)
		}
		return func(args []relation.Value) (relation.Value, error) {
			// The usual NULL result would make an UPDATE wipe the document out.
			if !args[0].IsNull() && (c.hasNull(args) || args[ownArgs-1].IsNull()) {
				return relation.Value{}, fmt.Errorf("%s was given a NULL; use COALESCE to give a value, or WHERE to leave the row alone", name)
			}
			return c.run(args, func(e evaluation) (relation.Value, error) {
				edits := edits{}
				if err := change(e, c, args[ownArgs-1], edits); err != nil {
					return relation.Value{}, err
				}
				return e.checkEdited(name, e.edited(edits))
			})
		}, err
	}
	return relation.Function{Name: name, MinArgs: ownArgs, MaxArgs: -1, Result: typeName, Costly: true, Bind: bind}
}

// refuseUnusedVariables keeps an argument that is meant as an option, such as 'before', from being passed over.
func (c *pathCall) refuseUnusedVariables(ownArgs int) error {
	for i := range c.Variables {
		if name := c.VariableName(i); c.expr != nil && !slices.Contains(c.expr.Variables(), name) {
			return fmt.Errorf("argument %d of %s is the variable $%s, which the XPath does not use", ownArgs+i+1, c.function, name)
		}
	}
	return nil
}

func (e evaluation) edited(edits edits) *document {
	original := e.start.document
	if len(edits) == 0 && e.start.at == 0 && original.parsed == nil {
		return original
	}
	changed := source{text: e.compose(e.start.at, edits), mode: original.mode}
	if e.start.at != 0 {
		changed.mode = xmlscan.Fragment
	}
	return &document{source: changed, column: original.column}
}

func (e evaluation) checkEdited(function string, d *document) (relation.Value, error) {
	if err := e.stopped(); err != nil {
		return relation.Value{}, err
	}
	v, err := d.checked(e.meter.Context)
	if _, malformed := errors.AsType[*xmlscan.Error](err); malformed {
		err = fmt.Errorf("%s would leave XML that is not well-formed: %w", function, err)
	}
	return v, err
}

// eachEdited is eachNode for a visit that keeps an edit.
func (e evaluation) eachEdited(visit func(xpath.Node) error) error {
	const editBytes = 256
	return e.eachNode(func(n xpath.Node) error {
		if !e.result.Grow(editBytes) {
			return e.result.Err()
		}
		return visit(n)
	})
}

func (e evaluation) eachNode(visit func(xpath.Node) error) error {
	result, err := e.value()
	for _, n := range result.Nodes() {
		if !e.meter.Work(32) {
			return e.meter.Err()
		}
		if err = visit(n); err != nil {
			break
		}
	}
	return err
}

func describe(t *tree.Tree, n xpath.Node) string {
	switch n.Kind(t) {
	case xpath.Root:
		return "the document itself"
	case xpath.Attribute:
		return "the attribute " + n.Name(t).String()
	case xpath.Namespace:
		return "a namespace node"
	case xpath.Text:
		return "text"
	case xpath.Comment:
		return "a comment"
	}
	return n.Name(t).String()
}

// markupOf returns XML to splice in. Text must be well-formed by itself, but may use the document's prefixes.
func (e evaluation) markupOf(content relation.Value) (xml string, err error) {
	start, err := nodeOf(e.meter.Context, content)
	if err != nil {
		return "", err
	}
	if !isXML(content) {
		text := start.document.text
		var s xmlscan.Scanner
		s.Reset(tree.BytesOf(text), xmlscan.Options{Mode: xmlscan.Fragment, Inherited: declaredPrefixes(&e.tree), Meter: &e.meter})
		for event := xmlscan.Text; event != xmlscan.EndDocument && err == nil; {
			if event, err = s.Next(); !e.meter.Work(16 + len(s.Text())/8 + len(s.Attrs())) {
				return "", e.meter.Err()
			}
		}
		if s.Declaration().Present {
			_, text, _ = strings.Cut(text, "?>")
		}
		if err == nil || !strings.Contains(text, "<!DOCTYPE") {
			return strings.TrimPrefix(text, "\ufeff"), err
		}
	}
	if start.document.parsed == e.reader {
		return metered.Owned(e.appendContent(nil, start.at)), nil
	}
	err = start.document.readWithin(e.meter.Context, func(r *reader) error {
		xml = metered.Owned(r.appendContent(nil, start.at))
		return nil
	})
	e.result.Grow(len(xml))
	return xml, err
}

// declaredPrefixes binds each prefix that a document declares anywhere. Whether it is in scope shows when the result is parsed.
func declaredPrefixes(t *tree.Tree) (declared []xmlscan.Inherited) {
	for _, name := range t.Names() {
		if name.Prefix == "xmlns" && name.Local != "xml" {
			declared = append(declared, xmlscan.Inherited{Name: name.String(), Value: "urn:prefix:" + name.Local})
		}
	}
	return declared
}

func deleteNodes(e evaluation, _ *pathCall, _ relation.Value, edits edits) error {
	return e.eachEdited(func(n xpath.Node) error {
		switch kind := n.Kind(&e.tree); {
		case kind == xpath.Root, kind == xpath.Namespace:
			return fmt.Errorf("xml_delete cannot delete %s", describe(&e.tree, n))
		case kind == xpath.Element && e.tree.Parent(n.Index()) == 0 && e.start.document.mode == xmlscan.Document:
			return errors.New("xml_delete cannot delete the root element; delete the row, or set the column to NULL")
		}
		edits[n] = tree.Edit{Drop: true}
		return nil
	})
}

func setText(e evaluation, c *pathCall, content relation.Value, edits edits) error {
	text, err := content.AsTextContext(e.meter.Context)
	if err != nil {
		return err
	}
	join := func(parts ...string) string { return metered.Join(&e.result, parts, "") }
	value := sync.OnceValue(func() string { return metered.Owned(tree.AppendAttributeValue(&e.result, nil, text)) })
	attribute := func(name string) string { return join(" ", name, `="`, value(), `"`) }
	escaped, owners := metered.Owned(tree.AppendText(&e.result, nil, text)), map[int32]bool{}
	err = e.eachEdited(func(n xpath.Node) error {
		switch kind := n.Kind(&e.tree); {
		case kind == xpath.Element:
			edits[n] = tree.Edit{DropChildren: true, First: escaped}
		case kind == xpath.Attribute:
			edits[n], owners[n.Index()] = tree.Edit{Drop: true, After: attribute(n.Name(&e.tree).String())}, true
		case kind == xpath.Text:
			edits[n] = tree.Edit{Drop: true, After: escaped}
		case kind == xpath.Comment && !strings.Contains(text, "--"):
			edits[n] = tree.Edit{Drop: true, After: join("<!--", text, "-->")}
		case kind == xpath.ProcessingInstruction && !strings.Contains(text, "?>"):
			edits[n] = tree.Edit{Drop: true, After: join("<?", n.Name(&e.tree).Local, " ", text, "?>")}
		default:
			return fmt.Errorf("xml_set cannot give this text to %s", describe(&e.tree, n))
		}
		return nil
	})
	elements, test := splitAttributeStep(e.expr)
	if err != nil || elements == "" {
		return err
	}
	if e.expr, err = c.compile(elements); err != nil {
		return err
	}
	return e.eachEdited(func(n xpath.Node) error {
		if n.Kind(&e.tree) != xpath.Element || owners[n.Index()] {
			return nil
		}
		name, ok := attributeName(&e.meter, &e.tree, n.Index(), test)
		if !ok {
			return fmt.Errorf("xml_set cannot add %s to %s, where no prefix is declared for it", test, n.Name(&e.tree))
		}
		edits[n] = tree.Edit{Attributes: attribute(name)}
		return nil
	})
}

// splitAttributeStep takes a/b/@c apart into a/b and c. elements is empty for a path that does not end in a plain attribute.
func splitAttributeStep(e *xpath.Expr) (elements string, attribute xpath.NameTest) {
	path, ok := e.Syntax().(*xpath.Path)
	if !ok || len(path.Steps) == 0 {
		return "", attribute
	}
	owners := *path
	last := path.Steps[len(path.Steps)-1]
	owners.Steps = path.Steps[:len(path.Steps)-1]
	if last.Axis != xpath.AttributeAxis || last.Test != xpath.NamedTest || len(last.Predicates) > 0 || strings.Contains(last.Name.String(), "*") {
		return "", attribute
	}
	// //@c means the attributes that there are, not one for every element.
	if n := len(owners.Steps); n > 0 && owners.Steps[n-1].Axis == xpath.DescendantOrSelfAxis && owners.Steps[n-1].Test == xpath.NodeTest {
		return "", attribute
	}
	owners.Steps = append(owners.Steps[:len(owners.Steps):len(owners.Steps)], xpath.Step{Axis: xpath.SelfAxis, Test: xpath.NodeTest})
	return owners.String(), last.Name
}

// attributeName spells a new attribute of an element so that it passes a test.
func attributeName(m *budget.Meter, t *tree.Tree, element int32, test xpath.NameTest) (string, bool) {
	local, _ := test.Local()
	candidates, seen := []xpath.Name{{Local: local}, {Prefix: "xml", Local: local, URI: xpath.XMLNamespace}}, map[string]bool{}
	for ; element > 0; element = t.Parent(element) {
		m.Work(1)
		for a, end := t.Attributes(element); a < end && m.Work(8); a++ {
			if name := t.Names()[t.AttributeName(a)]; name.Prefix == "xmlns" && !seen[name.Local] {
				candidates, seen[name.Local] = append(candidates, xpath.Name{Prefix: name.Local, Local: local, URI: t.AttributeValue(a)}), true
			}
		}
	}
	for _, name := range candidates {
		if test.Matches(name) && name.String() != "xmlns" {
			return name.String(), true
		}
	}
	return "", false
}
