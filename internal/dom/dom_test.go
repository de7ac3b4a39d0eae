package dom

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
	"github.com/xmldb/xmldb/internal/xmlscan"
)

func textOf(t *testing.T, node *xmlquery.Node, err error) string {
	t.Helper()
	var text string
	if err == nil {
		text, err = Text(node)
	}
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestTextComesBackAsItWas(t *testing.T) {
	for _, text := range []string{
		``, `just text`, ` <a/> `, `<a/><b/>tail`, `<!--alone-->`, "<a> <b>\n</b> &#xD;&amp;&lt;]]&gt; </a>",
		`<?xml version="1.1" encoding="UTF-8" standalone="yes"?><!--c--><!DOCTYPE a [<!ENTITY e "'>"><!-- it's -->]><?p a  b ?><a/><?q?>`,
		`<a b="&#x9;&#xA;&#xD;&quot;'&lt;&amp;" xml:space="default"> x </a>`,
		`<p:a xmlns:p="urn:a" xmlns:q="urn:a" xmlns="urn:a" q:x="1"><q:b p:y="2"/><c xmlns=""><p:d xmlns:p="urn:b"/></c></p:a>`,
		`<p:a xmlns:p="p" p:b=""/>`, "<\U00010000\u037F/>",
		strings.Repeat("<a>", xmlscan.MaxDepth) + "x" + strings.Repeat("</a>", xmlscan.MaxDepth),
	} {
		node, err := Parse(text)
		if got := textOf(t, node, err); got != text {
			t.Errorf("%.200s came back as %.200s", text, got)
		}
	}
}

// events lists all that a scanner finds in a document.
func events(t *testing.T, text string) string {
	var s xmlscan.Scanner
	var list strings.Builder
	s.Reset([]byte(text), xmlscan.Options{})
	for {
		switch event, err := s.Next(); {
		case err != nil:
			t.Fatal(err)
		case event == xmlscan.EndDocument:
			return list.String()
		case event == xmlscan.Text:
			list.Write(s.Text())
		case event == xmlscan.StartElement:
			fmt.Fprintf(&list, "\x00%#v", s.Name(s.NameID()))
			for _, a := range s.Attrs() {
				fmt.Fprintf(&list, "\x00%#v=%s\x00", s.Name(a.Name), a.Value)
			}
		case event == xmlscan.EndElement:
			list.WriteByte(1)
		case event == xmlscan.ProcInst:
			fmt.Fprintf(&list, "\x02%s %s\x00", s.Target(), s.Text())
		default:
			fmt.Fprintf(&list, "\x03%d%s\x00", event, s.Text())
		}
	}
}

func checkNothingIsLost(t *testing.T, name, text string) {
	t.Helper()
	node, err := Parse(text)
	again := textOf(t, node, err)
	if events(t, text) != events(t, again) {
		t.Errorf("%s came back changed", name)
	}
	var all struct {
		Inner string `xml:",innerxml"`
	}
	if err := Unmarshal(again, reflect.ValueOf(&all).Elem()); err != nil || !strings.Contains(again, all.Inner) {
		t.Errorf("%s did not unmarshal: %v", name, err)
	}
}

func TestRandomDocuments(t *testing.T) {
	g := xpathtest.NewGenerator(1)
	for range 500 {
		text := string(g.Document())
		checkNothingIsLost(t, text, text)
	}
}

func TestCorpora(t *testing.T) {
	corpora := os.Getenv("XMLDB_CORPORA")
	if corpora == "" {
		t.Skip("XMLDB_CORPORA is not set")
	}
	for _, corpus := range []string{"jats-elife", "shakespeare-bosak", "tei-gerdracor", "jp-law", "tei-aozora/*", "mediawiki"} {
		files, _ := filepath.Glob(filepath.Join(corpora, corpus, "*.xml"))
		if len(files) == 0 {
			t.Errorf("%s has no files", corpus)
		}
		for i := 0; i < len(files); i += 1 + len(files)/12 {
			text, err := os.ReadFile(files[i])
			if err == nil {
				text, _, err = xmlscan.Decode(text, xmlscan.DecodeOptions{})
			}
			if err != nil {
				t.Fatal(err)
			}
			checkNothingIsLost(t, files[i], string(text))
		}
	}
}

func TestNodesOfXmlquery(t *testing.T) {
	for _, c := range []struct{ text, xpath, want string }{
		{`<!--c--><!DOCTYPE a><a><![CDATA[<]]> </a>`, "", `<?xml version="1.0"?><!--c--><!DOCTYPE a><a>&lt; </a>`},
		{`<a xmlns="urn:a" xmlns:p="urn:p"><b p:x="1"/><c/></a>`, "/*/*[1]", `<b xmlns="urn:a" xmlns:p="urn:p" p:x="1"/>`},
		{`<a xmlns="urn:a"><b xmlns=""><c/></b></a>`, "/*/*/*", `<c/>`},
		// xmlquery loses these prefixes, but not the namespaces.
		{`<p:a xmlns:p="urn:a" xmlns:q="urn:a"/>`, "/*", `<p:a xmlns:p="urn:a" xmlns:q="urn:a"/>`},
		{`<a xmlns:p="urn:a" xmlns="urn:a" p:x="1"/>`, "/*", `<a xmlns:p="urn:a" xmlns="urn:a" p:x="1"/>`},
		{`<a x="&lt;"/>`, "//@x", `&lt;`},
	} {
		node, err := xmlquery.Parse(strings.NewReader(c.text))
		if c.xpath != "" {
			node = xmlquery.FindOne(node, c.xpath)
		}
		if got := textOf(t, node, err); got != c.want {
			t.Errorf("%s of %s is %s, want %s", c.xpath, c.text, got, c.want)
		}
	}
}

func TestBuiltNodes(t *testing.T) {
	root := &xmlquery.Node{Type: xmlquery.ElementNode, Data: "a", NamespaceURI: "urn:a"}
	root.Attr = []xmlquery.Attr{{Name: xml.Name{Local: "x"}, NamespaceURI: "urn:x"}}
	xmlquery.AddChild(root, &xmlquery.Node{Type: xmlquery.ElementNode, Data: "b", Prefix: "p", NamespaceURI: "urn:p"})
	if got, want := textOf(t, root, nil), `<a xmlns="urn:a" xmlns:ns1="urn:x" ns1:x=""><p:b xmlns:p="urn:p"/></a>`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	circle := &xmlquery.Node{Type: xmlquery.ElementNode, Data: "a"}
	circle.FirstChild, circle.Parent = circle, circle
	for _, bad := range []*xmlquery.Node{
		circle, {Type: 99}, {Type: xmlquery.ElementNode, Data: "a/><b"}, {Type: xmlquery.CommentNode, Data: "--><b/><!--"},
		{Type: xmlquery.ProcessingInstruction}, {Type: xmlquery.ProcessingInstruction, ProcInst: &xmlquery.ProcInstData{Target: "p", Inst: "?>"}},
	} {
		if text, err := Text(bad); err == nil {
			t.Errorf("a bad node was written as %s", text)
		}
	}
}
