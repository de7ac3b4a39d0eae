package dom

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Text writes a node and all beneath it as XML. An element gets the namespace declarations of its ancestors, and
// any that its NamespaceURI or those of its attributes call for.
func Text(node *xmlquery.Node) (string, error) {
	w := writer{scope: []binding{{"xml", xmlscan.XMLNamespace}}}
	for above, depth := node.Parent, 0; above != nil && depth <= xmlscan.MaxDepth; above, depth = above.Parent, depth+1 {
		w.inherited = addBindings(w.inherited, above)
	}
	if err := w.node(node, 0); err != nil {
		return "", err
	}
	return w.out.String(), nil
}

type binding struct{ prefix, uri string }

type writer struct {
	out strings.Builder
	// scope holds the declarations in force, the innermost last.
	scope     []binding
	inherited []binding
	nodes     int
}

// mostNodes ends the walk of nodes whose links run in a circle.
const mostNodes = xmlscan.MaxDocumentSize / 4

var (
	textEscapes      = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;")
	attributeEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", `"`, "&quot;", "\t", "&#x9;", "\n", "&#xA;", "\r", "&#xD;")
)

func (w *writer) write(parts ...string) {
	for _, part := range parts {
		w.out.WriteString(part)
	}
}

func (w *writer) node(n *xmlquery.Node, depth int) error {
	if w.nodes++; depth > xmlscan.MaxDepth+1 || w.nodes > mostNodes || w.out.Len() > xmlscan.MaxDocumentSize {
		return fmt.Errorf("the nodes nest deeper than %d, hold more than 1 GiB, or are linked in a circle", xmlscan.MaxDepth)
	}
	switch n.Type {
	case xmlquery.DocumentNode:
		return w.document(n, depth)
	case xmlquery.ElementNode:
		return w.element(n, depth)
	case xmlquery.TextNode, xmlquery.CharDataNode:
		w.write(textEscapes.Replace(n.Data))
	case xmlquery.AttributeNode:
		w.write(textEscapes.Replace(n.InnerText()))
	case xmlquery.CommentNode:
		if strings.Contains(n.Data+"-", "--") {
			return errors.New("a comment cannot hold -- or end in -")
		}
		w.write("<!--", n.Data, "-->")
	case xmlquery.NotationNode:
		w.write("<!", n.Data, ">")
	case xmlquery.DeclarationNode, xmlquery.ProcessingInstruction:
		return w.instruction(n)
	default:
		return fmt.Errorf("a node has the unknown type %d", n.Type)
	}
	return nil
}

func (w *writer) document(n *xmlquery.Node, depth int) error {
	child := n.FirstChild
	if child != nil && child.Type == xmlquery.DeclarationNode {
		if err := w.instruction(child); err != nil {
			return err
		}
		child = child.NextSibling
	}
	// Where there is no declaration, xmlquery.Parse puts the comments and the DOCTYPE beside the document node.
	if depth == 0 {
		if err := w.siblings(n.NextSibling, depth+1); err != nil {
			return err
		}
	}
	return w.siblings(child, depth+1)
}

func (w *writer) siblings(first *xmlquery.Node, depth int) error {
	for n := first; n != nil; n = n.NextSibling {
		if err := w.node(n, depth); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) instruction(n *xmlquery.Node) error {
	instruction := xmlquery.ProcInstData{Target: n.Data}
	if n.ProcInst != nil {
		instruction = *n.ProcInst
	} else {
		pairs := make([]string, len(n.Attr))
		for i, a := range n.Attr {
			pairs[i] = a.Name.Local + `="` + attributeEscapes.Replace(a.Value) + `"`
		}
		instruction.Inst = strings.Join(pairs, " ")
	}
	if !xmlscan.IsName([]byte(instruction.Target)) || strings.Contains(instruction.Inst, "?>") {
		return fmt.Errorf("the processing instruction %q has a bad name, or holds ?>", instruction.Target)
	}
	if w.write("<?", instruction.Target); instruction.Inst != "" {
		w.write(" ", instruction.Inst)
	}
	w.write("?>")
	return nil
}

func (w *writer) element(n *xmlquery.Node, depth int) error {
	outer := len(w.scope)
	own := addBindings(nil, n)
	w.scope = append(w.scope, own...)
	for _, b := range w.inherited {
		if !declares(own, b.prefix) && b.uri != "" {
			w.scope = append(w.scope, b)
		}
	}
	w.inherited = nil

	names := []string{w.qualified(n.Prefix, n.Data, n.NamespaceURI, false, outer)}
	for _, a := range n.Attr {
		if _, isDeclaration := bindingOf(a); isDeclaration {
			a.NamespaceURI = ""
		}
		names = append(names, w.qualified(a.Name.Space, a.Name.Local, a.NamespaceURI, true, outer))
	}
	for _, name := range names {
		if !xmlscan.IsName([]byte(name)) {
			return fmt.Errorf("%q is not a name that XML allows", name)
		}
	}

	w.write("<", names[0])
	for _, b := range w.scope[outer+len(own):] {
		w.write(" ", strings.TrimSuffix("xmlns:"+b.prefix, ":"), `="`, attributeEscapes.Replace(b.uri), `"`)
	}
	for i, a := range n.Attr {
		w.write(" ", names[i+1], `="`, attributeEscapes.Replace(a.Value), `"`)
	}
	if n.FirstChild == nil {
		w.write("/>")
	} else {
		w.write(">")
		if err := w.siblings(n.FirstChild, depth+1); err != nil {
			return err
		}
		w.write("</", names[0], ">")
	}
	w.scope = w.scope[:outer]
	return nil
}

// qualified returns a name whose prefix stands for uri, and declares one if none does. The element's own
// declarations start at outer in the scope. A name without a uri is written as it is.
func (w *writer) qualified(prefix, local, uri string, attribute bool, outer int) string {
	serves := func(prefix string) bool { return w.lookup(prefix) == uri && (prefix != "" || !attribute) }
	// encoding/xml gives an undeclared prefix as the name's URI. That is for the parser to refuse.
	if uri != "" && uri != prefix && !serves(prefix) {
		if i := slices.IndexFunc(w.scope, func(b binding) bool { return serves(b.prefix) }); i >= 0 {
			prefix = w.scope[i].prefix
		} else {
			for n := 1; declares(w.scope[outer:], prefix) || attribute && (prefix == "" || w.lookup(prefix) != ""); n++ {
				prefix = "ns" + strconv.Itoa(n)
			}
			w.scope = append(w.scope, binding{prefix, uri})
		}
	}
	if prefix == "" {
		return local
	}
	return prefix + ":" + local
}

func (w *writer) lookup(prefix string) string {
	for _, b := range slices.Backward(w.scope) {
		if b.prefix == prefix {
			return b.uri
		}
	}
	return ""
}

func declares(bindings []binding, prefix string) bool {
	return slices.ContainsFunc(bindings, func(b binding) bool { return b.prefix == prefix })
}

// addBindings adds an element's declarations of the prefixes that the list does not have.
func addBindings(list []binding, element *xmlquery.Node) []binding {
	for _, a := range element.Attr {
		if b, ok := bindingOf(a); ok && !declares(list, b.prefix) {
			list = append(list, b)
		}
	}
	return list
}

func bindingOf(a xmlquery.Attr) (binding, bool) {
	if a.Name.Space == "xmlns" {
		return binding{a.Name.Local, a.Value}, true
	}
	return binding{"", a.Value}, cmp.Or(a.Name.Space, a.Name.Local) == "xmlns"
}
