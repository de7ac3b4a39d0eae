// Package xpath compiles and evaluates XPath 1.0 over any document that implements [Tree].
//
// [Compile] parses an expression into a plain syntax tree, which callers may inspect, and derives
// a plan from it. An [Evaluator] runs the plan on the tree's own node numbers and builds no DOM.
//
// An [Expr] is immutable and may be shared between goroutines. An Evaluator may not.
package xpath

// The two namespaces that XML itself binds.
const (
	XMLNamespace   = "http://www.w3.org/XML/1998/namespace"
	XMLNSNamespace = "http://www.w3.org/2000/xmlns/"
)

// Kind is one of the seven kinds of node.
type Kind uint8

// The kinds of node. [Tree.Kind] returns only the first five.
const (
	Root Kind = iota
	Element
	Text
	Comment
	ProcessingInstruction
	Attribute
	Namespace
)

// Name is a name as the document writes it, with the namespace that it is in.
type Name struct{ Prefix, Local, URI string }

// String returns the name as written.
func (n Name) String() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// Tree is a document. Its nodes are numbered in document order from 0, the root. Attributes are
// numbered apart, also in document order. Text nodes are never adjacent or empty.
//
// Namespace declarations are stored among the attributes, with the URI [XMLNSNamespace]: xmlns is
// {Local: "xmlns"} and xmlns:p is {Prefix: "xmlns", Local: "p"}.
//
// The strings that a Tree returns must stay valid until the evaluation that asked for them ends, and
// its slices until the next call of [Evaluator.SetTree].
type Tree interface {
	Kind(n int32) Kind
	// Parent returns -1 for the root.
	Parent(n int32) int32
	// End is one past n's last descendant: the first child is n+1, and the next sibling is End(n).
	End(n int32) int32
	// Names lists the distinct names of elements, attributes and processing instructions.
	Names() []Name
	// NameOf indexes Names, for an element or a processing instruction.
	NameOf(n int32) int32
	// Elements lists the elements that have a name, ascending.
	Elements(name int32) []int32
	// Text returns the string-value. It may have to decompress pages.
	Text(n int32) string
	// Attributes returns the range of an element's attributes.
	Attributes(n int32) (first, end int32)
	AttributeName(a int32) int32
	AttributeValue(a int32) string
	// ElementByID returns -1 if no element has the ID.
	ElementByID(id string) int32
}

// Node names a node of a [Tree], an attribute or a namespace node. Integer order is document
// order, and the zero Node is the root.
//
// The high half is the tree node, or the element that owns the attribute or namespace node. The
// low half is 0 for a tree node, 1 for the xml namespace, 2+a for the namespace that attribute a
// declares, and attributeBit+a for attribute a.
type Node int64

const attributeBit = 1 << 31

// TreeNode returns the Node for node n of a tree.
func TreeNode(n int32) Node { return Node(n) << 32 }

// AttributeNode returns the Node for attribute a, which belongs to element.
func AttributeNode(element, a int32) Node { return TreeNode(element) | attributeBit | Node(a) }

// NamespaceNode returns the namespace node of element that the attribute declaration puts in
// scope. A declaration of -1 stands for the implicit one of the xml prefix.
func NamespaceNode(element, declaration int32) Node { return TreeNode(element) | Node(declaration+2) }

// Index returns the number of a tree node, or of the element that owns any other node.
func (n Node) Index() int32 { return int32(n >> 32) }

// InTree reports whether n is neither an attribute nor a namespace node.
func (n Node) InTree() bool { return uint32(n) == 0 }

// Attribute returns the attribute's number, if n is an attribute.
func (n Node) Attribute() (a int32, ok bool) {
	return int32(n & (attributeBit - 1)), n&attributeBit != 0
}

// Declaration returns the attribute that declares n (-1 for xml), if n is a namespace node.
func (n Node) Declaration() (a int32, ok bool) {
	return int32(n&(attributeBit-1)) - 2, !n.InTree() && n&attributeBit == 0
}

// Kind returns the kind of n.
func (n Node) Kind(t Tree) Kind {
	switch {
	case n.InTree():
		return t.Kind(n.Index())
	case n&attributeBit != 0:
		return Attribute
	}
	return Namespace
}

// Name returns the name of n, which is zero for the root, text and comments. The local name of a
// namespace node is the prefix that it binds.
func (n Node) Name(t Tree) Name {
	switch n.Kind(t) {
	case Element, ProcessingInstruction:
		return t.Names()[t.NameOf(n.Index())]
	case Attribute:
		a, _ := n.Attribute()
		return t.Names()[t.AttributeName(a)]
	case Namespace:
		a, _ := n.Declaration()
		if a < 0 {
			return Name{Local: "xml"}
		}
		return Name{Local: declaredPrefix(t.Names()[t.AttributeName(a)])}
	}
	return Name{}
}

// Text returns the string-value of n.
func (n Node) Text(t Tree) string {
	if n.InTree() {
		return t.Text(n.Index())
	}
	if a, ok := n.Attribute(); ok {
		return t.AttributeValue(a)
	}
	if a, _ := n.Declaration(); a >= 0 {
		return t.AttributeValue(a)
	}
	return XMLNamespace
}

// declaredPrefix returns the prefix that a namespace declaration binds, or "" for the default.
func declaredPrefix(declaration Name) string {
	if declaration.Prefix == "" {
		return ""
	}
	return declaration.Local
}
