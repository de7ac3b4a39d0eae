// Package xpathtest supports tests of anything that evaluates XPath: it makes random documents and
// expressions, and checks an [xpath.Tree] against the jaxen suite and against xmllint.
package xpathtest

import (
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
)

// Parser makes a tree from the bytes of an XML file. Earlier trees need not outlive a later call.
type Parser func([]byte) (xpath.Tree, error)

// tree is the plainest possible xpath.Tree.
type tree struct {
	nodes      []node
	attributes []attribute
	names      []xpath.Name
	nameIDs    map[xpath.Name]int32
	elements   map[int32][]int32
	ids        map[string]int32
	text       string // of all text nodes
}

type node struct {
	kind                         xpath.Kind
	parent, end, name            int32
	firstAttribute, endAttribute int32
	textStart, textEnd           int
	content                      string // of a comment or processing instruction
}

type attribute struct {
	name  int32
	value string
}

// Parse is a [Parser] that builds a tree in memory.
func Parse(raw []byte) (xpath.Tree, error) {
	source, encoding, err := xmlscan.Decode(raw, xmlscan.DecodeOptions{})
	if err != nil {
		return nil, err
	}
	var s xmlscan.Scanner
	s.Reset(source, xmlscan.Options{Encoding: encoding})
	t := &tree{nameIDs: map[xpath.Name]int32{}, elements: map[int32][]int32{}, ids: map[string]int32{}}
	var text []byte
	open := int32(-1)
	add := func(n node) int32 {
		n.parent, n.end, n.textStart = open, int32(len(t.nodes)+1), len(text)
		t.nodes = append(t.nodes, n)
		return n.end - 1
	}
	for open = add(node{kind: xpath.Root}); open >= 0; {
		event, err := s.Next()
		if err != nil {
			return nil, err
		}
		switch event {
		case xmlscan.StartElement:
			open = add(node{kind: xpath.Element, name: t.intern(xpath.Name(s.Name(s.NameID())))})
			t.finishStartTag(open, &s)
		case xmlscan.EndElement, xmlscan.EndDocument:
			n := &t.nodes[open]
			n.end, n.textEnd, open = int32(len(t.nodes)), len(text), n.parent
		case xmlscan.Text:
			if last := t.nodes[len(t.nodes)-1]; last.kind != xpath.Text || last.parent != open {
				add(node{kind: xpath.Text})
			}
			text = append(text, s.Text()...)
			t.nodes[len(t.nodes)-1].textEnd = len(text)
		case xmlscan.Comment:
			add(node{kind: xpath.Comment, content: string(s.Text())})
		case xmlscan.ProcInst:
			add(node{kind: xpath.ProcessingInstruction, name: t.intern(xpath.Name{Local: string(s.Target())}), content: string(s.Text())})
		}
	}
	t.text = string(text)
	return t, nil
}

func (t *tree) finishStartTag(element int32, s *xmlscan.Scanner) {
	n := &t.nodes[element]
	t.elements[n.name] = append(t.elements[n.name], element)
	n.firstAttribute = int32(len(t.attributes))
	for _, a := range s.Attrs() {
		value := string(a.Value)
		t.attributes = append(t.attributes, attribute{t.intern(xpath.Name(s.Name(a.Name))), value})
		if _, taken := t.ids[value]; a.IsID && !taken {
			t.ids[value] = element
		}
	}
	n.endAttribute = int32(len(t.attributes))
}

func (t *tree) intern(name xpath.Name) int32 {
	id, ok := t.nameIDs[name]
	if !ok {
		id = int32(len(t.names))
		t.nameIDs[name], t.names = id, append(t.names, name)
	}
	return id
}

func (t *tree) Kind(n int32) xpath.Kind       { return t.nodes[n].kind }
func (t *tree) Parent(n int32) int32          { return t.nodes[n].parent }
func (t *tree) End(n int32) int32             { return t.nodes[n].end }
func (t *tree) Names() []xpath.Name           { return t.names }
func (t *tree) NameOf(n int32) int32          { return t.nodes[n].name }
func (t *tree) Elements(name int32) []int32   { return t.elements[name] }
func (t *tree) AttributeName(a int32) int32   { return t.attributes[a].name }
func (t *tree) AttributeValue(a int32) string { return t.attributes[a].value }

func (t *tree) Attributes(n int32) (first, end int32) {
	return t.nodes[n].firstAttribute, t.nodes[n].endAttribute
}

func (t *tree) Text(i int32) string {
	n := &t.nodes[i]
	if n.kind == xpath.Comment || n.kind == xpath.ProcessingInstruction {
		return n.content
	}
	return t.text[n.textStart:n.textEnd]
}

func (t *tree) ElementByID(id string) int32 {
	if n, ok := t.ids[id]; ok {
		return n
	}
	return -1
}
