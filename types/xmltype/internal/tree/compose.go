package tree

import (
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xpath"
)

// Edit is a change to one node, made while composing. Its strings are markup, and are written as they are.
type Edit struct {
	// Before and After surround the node.
	Before, After string
	// First and Last surround an element's children.
	First, Last string
	// Attributes is written at the end of an element's start tag.
	Attributes string
	// Drop leaves the node out, and DropChildren an element's children.
	Drop, DropChildren bool
}

// Append composes a node as XML. An element declares the namespaces that it needs from its ancestors;
// an attribute or a namespace node gives its value, as text. edits may be nil.
// The result is incomplete if the meter, which may be nil too, says stop.
func (t *Tree) Append(m *budget.Meter, dst []byte, node xpath.Node, edits map[xpath.Node]Edit) []byte {
	if !node.InTree() {
		return AppendText(m, dst, node.Text(t))
	}
	c := composer{Tree: t, meter: m, out: dst, edits: edits}
	if node.Index() == 0 {
		c.document()
	} else {
		c.subtree(node.Index())
	}
	return c.out
}

type composer struct {
	*Tree
	meter *budget.Meter
	out   []byte
	edits map[xpath.Node]Edit
}

func (c *composer) write(parts ...string) {
	for _, part := range parts {
		if len(part) <= min(cap(c.out)-len(c.out), shortText) {
			c.out = append(c.out, part...)
		} else {
			c.out = metered.Append(c.meter, c.out, part)
			c.meter.Work(len(part) / 8)
		}
	}
}

func (c *composer) document() {
	// White space outside the root element is not content, so the parts of a document get a line each.
	// Between the nodes of a fragment it would be.
	separator, elements := "\n", 0
	for n := int32(1); n < c.Len(); n = c.ends[n] {
		if c.Kind(n) == xpath.Element {
			elements++
		} else if c.Kind(n) == xpath.Text {
			separator = ""
		}
	}
	if elements != 1 {
		separator = ""
	}
	if declaration := c.AttributeValue(declarationAttribute); declaration != "" {
		c.write(declaration, separator)
	}
	for n := int32(1); n < c.Len(); n = c.ends[n] {
		if n > 1 {
			c.write(separator)
		}
		if n == c.afterDoctype {
			c.write(c.AttributeValue(doctypeAttribute), separator)
		}
		c.subtree(n)
	}
}

func (c *composer) subtree(top int32) {
	outside := c.parents[top]
	open := outside
	for n := top; n < c.ends[top] && c.meter.Work(16); {
		var edit Edit
		if c.edits != nil {
			edit = c.edits[xpath.TreeNode(n)]
			c.write(edit.Before)
		}
		next, opened := c.ends[n], false
		switch kind := c.Kind(n); {
		case edit.Drop:
		case kind == xpath.Element:
			c.startTag(n, n == top && outside > 0)
			c.write(edit.Attributes)
			if !edit.DropChildren {
				next = n + 1
			}
			if opened = next < c.ends[n] || edit.First != "" || edit.Last != ""; opened {
				c.write(">", edit.First)
				open = n
			} else {
				c.write("/>")
			}
		case kind == xpath.Text:
			c.out = AppendText(c.meter, c.out, c.Text(n))
		case kind == xpath.Comment:
			c.write("<!--", c.Text(n), "-->")
		case c.Text(n) == "":
			c.write("<?", c.names[c.NameOf(n)].Local, "?>")
		default:
			c.write("<?", c.names[c.NameOf(n)].Local, " ", c.Text(n), "?>")
		}
		if !opened {
			c.write(edit.After)
		}
		for n = next; open != outside && c.ends[open] == n; open = c.parents[open] {
			c.endTag(open)
		}
	}
}

func (c *composer) name(number int32) {
	name := &c.names[number]
	if name.Prefix != "" {
		c.write(name.Prefix, ":")
	}
	c.write(name.Local)
}

func (c *composer) startTag(n int32, detached bool) {
	c.write("<")
	c.name(c.NameOf(n))
	if detached {
		for _, a := range c.inheritedDeclarations(n) {
			c.attribute(a)
		}
	}
	for a, end := c.Attributes(n); a < end; a++ {
		if c.edits == nil {
			c.attribute(a)
			continue
		}
		edit := c.edits[xpath.AttributeNode(n, a)]
		if !edit.Drop {
			c.attribute(a)
		}
		c.write(edit.After)
	}
}

func (c *composer) attribute(a int32) {
	c.meter.Work(4)
	c.write(" ")
	c.name(c.AttributeName(a))
	c.write(`="`)
	c.out = AppendAttributeValue(c.meter, c.out, c.AttributeValue(a))
	c.write(`"`)
}

func (c *composer) endTag(n int32) {
	edit := c.edits[xpath.TreeNode(n)]
	c.write(edit.Last, "</")
	c.name(c.NameOf(n))
	c.write(">", edit.After)
}

// inheritedDeclarations lists the ancestors' namespace declarations that the subtree of n relies on.
func (c *composer) inheritedDeclarations(n int32) []int32 {
	var needed, declared []int32
	for holder := n; holder > 0 && c.meter.Work(1); holder = c.parents[holder] {
		for a, end := c.Attributes(holder); a < end && c.meter.Work(1+len(declared)/8); a++ {
			if !c.IsDeclaration(a) || slices.Contains(declared, c.AttributeName(a)) {
				continue
			}
			declared = append(declared, c.AttributeName(a))
			if holder != n && c.AttributeValue(a) != "" && c.usesDeclaration(n, a) {
				needed = append(needed, a)
			}
		}
	}
	slices.Sort(needed)
	return needed
}

func (c *composer) usesDeclaration(top, declaration int32) bool {
	prefix, uri := "", c.AttributeValue(declaration)
	if name := c.names[c.AttributeName(declaration)]; name.Prefix != "" {
		prefix = name.Local
	}
	uses := func(name int32) bool { return c.names[name].Prefix == prefix && c.names[name].URI == uri }
	for n := top; n < c.ends[top] && c.meter.Work(2); n++ {
		if c.Kind(n) == xpath.Element && uses(c.NameOf(n)) {
			return true
		}
		for a, end := c.Attributes(n); a < end && prefix != "" && c.meter.Work(2); a++ {
			// A value such as that of xsi:type may be a prefixed name too.
			rest, found := strings.CutPrefix(c.AttributeValue(a), prefix)
			if uses(c.AttributeName(a)) || found && strings.HasPrefix(rest, ":") {
				return true
			}
		}
	}
	return false
}

var (
	textEscapes      = [256]string{'&': "&amp;", '<': "&lt;", '>': "&gt;", '\r': "&#xD;"}
	attributeEscapes = [256]string{'&': "&amp;", '<': "&lt;", '"': "&quot;", '\t': "&#x9;", '\n': "&#xA;", '\r': "&#xD;"}
)

// AppendText escapes s as the content of an element.
func AppendText(m *budget.Meter, dst []byte, s string) []byte {
	return appendEscaped(m, dst, s, &textEscapes)
}

// AppendAttributeValue escapes s to stand between double quotes.
func AppendAttributeValue(m *budget.Meter, dst []byte, s string) []byte {
	return appendEscaped(m, dst, s, &attributeEscapes)
}

// shortText is how much is written at a time.
const shortText = 64 << 10

func appendEscaped(m *budget.Meter, dst []byte, s string, escapes *[256]string) []byte {
	if !metered.Grow(m, &dst, len(s)) {
		return dst
	}
	for s != "" && m.Work(min(len(s), shortText)/4) {
		piece, start := s[:min(len(s), shortText)], 0
		for i := range len(piece) {
			if escape := escapes[piece[i]]; escape != "" {
				if !metered.Grow(m, &dst, len(s)-start+len(escape)) {
					return dst
				}
				dst = append(append(dst, piece[start:i]...), escape...)
				start = i + 1
			}
		}
		dst, s = append(dst, piece[start:]...), s[len(piece):]
	}
	return dst
}
