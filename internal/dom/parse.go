// Package dom converts between XML text and the forms that Go programs keep it in: xmlquery's nodes, and structs by
// encoding/xml. It reads with xmlscan and writes by itself, because those libraries refuse some well-formed documents
// and change others.
package dom

import (
	"cmp"
	"encoding/xml"
	"strings"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Parse returns the document node of a document, or of a fragment: any number of nodes, text among them.
func Parse(text string) (*xmlquery.Node, error) {
	source := []byte(text)
	document, err := build(source, xmlscan.Document)
	if err != nil || startsOrEndsWithSpace(text) && document.FirstChild.Type != xmlquery.DeclarationNode {
		if fragment, notFragment := build(source, xmlscan.Fragment); notFragment == nil {
			return fragment, nil
		}
	}
	return document, err
}

// startsOrEndsWithSpace tells text whose white space would be lost if it were read as a document.
func startsOrEndsWithSpace(text string) bool {
	return text != "" && (xmlscan.IsSpace(text[0]) || xmlscan.IsSpace(text[len(text)-1]))
}

func build(source []byte, mode xmlscan.Mode) (*xmlquery.Node, error) {
	var s xmlscan.Scanner
	s.Reset(source, xmlscan.Options{Mode: mode})
	document := &xmlquery.Node{Type: xmlquery.DocumentNode}
	parent := document
	var text strings.Builder
	for first := true; ; first = false {
		event, err := s.Next()
		if err != nil {
			return nil, err
		}
		if first && s.Declaration().Present {
			xmlquery.AddChild(document, declarationNode(s.Declaration()))
		}
		if event == xmlscan.Text {
			text.Write(s.Text())
			continue
		}
		if text.Len() > 0 {
			xmlquery.AddChild(parent, &xmlquery.Node{Type: xmlquery.TextNode, Data: text.String()})
			text.Reset()
		}
		switch event {
		case xmlscan.EndDocument:
			return document, nil
		case xmlscan.StartElement:
			xmlquery.AddChild(parent, elementNode(&s))
			parent = parent.LastChild
		case xmlscan.EndElement:
			parent = parent.Parent
		case xmlscan.Comment:
			xmlquery.AddChild(parent, &xmlquery.Node{Type: xmlquery.CommentNode, Data: string(s.Text())})
		case xmlscan.ProcInst:
			instruction := &xmlquery.ProcInstData{Target: string(s.Target()), Inst: string(s.Text())}
			xmlquery.AddChild(parent, &xmlquery.Node{Type: xmlquery.ProcessingInstruction, Data: instruction.Target, ProcInst: instruction})
		case xmlscan.Doctype:
			inner := s.Text()[len("<!") : len(s.Text())-len(">")]
			xmlquery.AddChild(parent, &xmlquery.Node{Type: xmlquery.NotationNode, Data: string(inner)})
		}
	}
}

func declarationNode(d xmlscan.Declaration) *xmlquery.Node {
	node := &xmlquery.Node{Type: xmlquery.DeclarationNode, Data: "xml"}
	xmlquery.AddAttr(node, "version", cmp.Or(d.Version, "1.0"))
	xmlquery.AddAttr(node, "encoding", "UTF-8")
	if d.Standalone != "" {
		xmlquery.AddAttr(node, "standalone", d.Standalone)
	}
	return node
}

func elementNode(s *xmlscan.Scanner) *xmlquery.Node {
	name := s.Name(s.NameID())
	node := &xmlquery.Node{
		Type: xmlquery.ElementNode, Data: name.Local, Prefix: name.Prefix, NamespaceURI: name.URI,
		Attr: make([]xmlquery.Attr, len(s.Attrs())),
	}
	for i, a := range s.Attrs() {
		name := s.Name(a.Name)
		if name.URI == xmlscan.XMLNSNamespace {
			// This is how xmlquery.Parse gives declarations.
			name.URI = name.Prefix
		}
		node.Attr[i] = xmlquery.Attr{Name: xml.Name{Space: name.Prefix, Local: name.Local}, Value: string(a.Value), NamespaceURI: name.URI}
	}
	return node
}
