package tree

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/offsetspace"
)

type memorySource []byte

func (memorySource) Name() string  { return "test.pack" }
func (m memorySource) Size() int64 { return int64(len(m)) }
func (m memorySource) Range(offset int64, length int) ([]byte, error) {
	return m[offset:][:length], nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parse(raw []byte) (*Tree, error) {
	text, encoding, err := xmlscan.Decode(raw, xmlscan.DecodeOptions{})
	if err != nil {
		return nil, err
	}
	var s xmlscan.Scanner
	s.Reset(text, xmlscan.Options{Encoding: encoding})
	t := new(Tree)
	return t, t.Parse(&s)
}

func open(m *offsetspace.Image) (*Tree, error) {
	var out bytes.Buffer
	w := offsetspace.NewWriter(&out)
	if err := errors.Join(w.Add(m), w.Finish()); err != nil {
		return nil, err
	}
	pack, err := offsetspace.OpenPack(memorySource(out.Bytes()), nil)
	if err != nil {
		return nil, err
	}
	t := new(Tree)
	return t, t.Open(pack, 0)
}

func storeAndOpen(t *Tree) (*Tree, error) {
	var m offsetspace.Image
	if err := t.Store(&m); err != nil {
		return nil, err
	}
	return open(&m)
}

func parseAndStore(raw []byte) (*Tree, error) {
	t, err := parse(raw)
	if err != nil {
		return nil, err
	}
	return storeAndOpen(t)
}

func storedTree(raw []byte) (xpath.Tree, error) { return parseAndStore(raw) }

func TestJaxenSuiteOnStoredTrees(t *testing.T) { xpathtest.RunJaxen(t, storedTree) }

func TestStoredTreesAgreeWithXmllint(t *testing.T) { xpathtest.RunXmllint(t, storedTree, 7, 60) }

func selectNodes(t testing.TB, tree *Tree, path string) []xpath.Node {
	t.Helper()
	e, err := xpath.Compile(path, xpath.Names{})
	must(t, err)
	var evaluator xpath.Evaluator
	evaluator.SetTree(tree)
	v, err := evaluator.Evaluate(e, 0, nil)
	must(t, errors.Join(err, tree.Err()))
	return v.Nodes()
}

func TestComposing(t *testing.T) {
	const prolog = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>\n<!--before-->\n" +
		"<!DOCTYPE a [<!ENTITY e 'é'><!ATTLIST a d CDATA 'default'>]>\n<?after it?>\n"
	const spaces = `<r xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q" xmlns:t="urn:t"><p:a k="t:x"><b/></p:a><c xmlns=""><d q:e="1"/></c></r>`
	for _, c := range []struct{ in, path, want string }{
		{`<a>x<b/></a>`, "/", `<a>x<b/></a>`},
		{prolog + "<a>&e;</a><!--end-->", "/", prolog + "<a d=\"default\">é</a>\n<!--end-->"},
		{"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>", "/", "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<a>é</a>"},
		{"<a b='\"&#9;&#10;&#13;&lt;>'> \r\n&#13;<![CDATA[<&]]>]]&gt;<?p?><!-- - --></a>", "/", "<a b=\"&quot;&#x9;&#xA;&#xD;&lt;>\"> \n&#xD;&lt;&amp;]]&gt;<?p?><!-- - --></a>"},
		{spaces, "/", spaces},
		{spaces, "//p:a", `<p:a xmlns="urn:d" xmlns:p="urn:p" xmlns:t="urn:t" k="t:x"><b/></p:a>`},
		{spaces, "//d", `<d xmlns:q="urn:q" q:e="1"/>`},
		{`<a b="&lt;">1&amp;2</a>`, "//@b", "&lt;"},
		{`<a b="&lt;">1&amp;2</a>`, "//text()", "1&amp;2"},
	} {
		tree, err := parse([]byte(c.in))
		must(t, err)
		// The third round stores a tree that was itself read from a pack, as a merge does.
		for round := range 3 {
			if got := string(tree.Append(nil, nil, selectNodes(t, tree, c.path)[0], nil)); got != c.want {
				t.Errorf("%s of %q, stored %d times:\n got %q\nwant %q", c.path, c.in, round, got, c.want)
			}
			tree, err = storeAndOpen(tree)
			must(t, err)
		}
	}
}

func TestDocumentedArrays(t *testing.T) {
	tree, err := parse([]byte(`<a>x<b/></a>`))
	must(t, err)
	tree.encodeStructure()
	if !bytes.Contains(tree.encoded, []byte{1, 0, 1, 2, 9, 1, 0, 1, 2, 2}) {
		t.Errorf("got % x", tree.encoded)
	}
}

func article(paragraphs int) []byte {
	r := rand.New(rand.NewPCG(1, 1))
	var b bytes.Buffer
	b.WriteString(`<article id="x"><title>On pages</title><body>`)
	for range paragraphs {
		b.WriteString("<p>")
		for range 300 {
			fmt.Fprintf(&b, "w%d ", r.IntN(5000))
		}
		b.WriteString("</p>")
	}
	return append(b.Bytes(), "</body></article>"...)
}

func TestPagesRead(t *testing.T) {
	const large = 600
	for _, c := range []struct {
		what       string
		paragraphs int
		path       string
		pages      int
	}{
		{"a small document, whole", 3, "//p[contains(., 'none')] | //@id[. = 'x']", 1},
		{"structure alone", large, "//body[count(p) > 1]/p[last()]/preceding-sibling::p | //@id", 1},
		{"an attribute", large, "/article[@id = 'x']", 2},
		{"the title", large, "//title[. = 'On pages']", 2},
		{"the last paragraph", large, "//p[last()][contains(., 'w')]", 2},
		{"all the text", large, "/*[contains(., 'w')]", 33},
	} {
		tree, err := parseAndStore(article(c.paragraphs))
		must(t, err)
		if found := selectNodes(t, tree, c.path); len(found) == 0 || tree.PagesRead() != c.pages {
			t.Errorf("%s: %d nodes from %d pages, want some from %d", c.what, len(found), tree.PagesRead(), c.pages)
		}
	}
}

func TestWideAndDeepDocuments(t *testing.T) {
	var wide strings.Builder
	for i := range 70000 {
		fmt.Fprintf(&wide, `<n%d a="%d">%d</n%[1]d>`, i%9000, i, i)
	}
	for _, in := range []string{
		"<r>" + wide.String() + strings.Repeat("x", 1<<17) + "</r>",
		strings.Repeat("<a>", xmlscan.MaxDepth) + "x" + strings.Repeat("</a>", xmlscan.MaxDepth),
	} {
		tree, err := parseAndStore([]byte(in))
		must(t, err)
		if string(tree.Append(nil, nil, 0, nil)) != in || tree.Err() != nil {
			t.Errorf("a document of %d bytes does not come back: %v", len(in), tree.Err())
		}
	}
}

// FuzzOpen gives the reader any bytes behind a sound checksum.
func FuzzOpen(f *testing.F) {
	g := xpathtest.NewGenerator(1)
	for range 5 {
		tree, err := parseAndStore([]byte(g.Document()))
		must(f, err)
		space, err := tree.space.Read(0, uint32(tree.space.Size()))
		must(f, err)
		f.Add(space)
	}
	e, err := xpath.Compile("count(//a/@* | //b/namespace::* | id('x') | //comment()/following::*[. = 'x'])", xpath.Names{})
	must(f, err)
	f.Fuzz(func(t *testing.T, space []byte) {
		var m offsetspace.Image
		must(t, m.Reset(pageSize, int64(len(space))))
		_, err := m.Allocate(space, offsetspace.Fast)
		must(t, err)
		tree, err := open(&m)
		if err == nil {
			var evaluator xpath.Evaluator
			evaluator.SetTree(tree)
			_, err = evaluator.Evaluate(e, 0, nil)
			for n := range min(tree.Len(), 20) {
				tree.Append(nil, nil, xpath.TreeNode(n), nil)
			}
			err = errors.Join(err, tree.Err())
		}
		if err != nil && !errors.Is(err, offsetspace.ErrCorrupt) {
			t.Errorf("unnamed error: %v", err)
		}
	})
}
