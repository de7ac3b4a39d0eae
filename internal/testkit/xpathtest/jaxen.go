package xpathtest

import (
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/xmldb/xmldb/internal/xpath"
)

// jaxenOmissions are the cases of the suite that are not XPath 1.0.
var jaxenOmissions = []struct {
	expression *regexp.Regexp
	cases      int
	reason     string
}{
	{regexp.MustCompile(`\bevaluate\(`), 6, "evaluate() is an extension function of jaxen"},
	{regexp.MustCompile(`\bdocument\(`), 4, "document() belongs to XSLT"},
	{regexp.MustCompile(`^upper-case\(.*,`), 3, "the locale argument of upper-case() is an extension of jaxen"},
}

const jaxenVariables = "https://github.com/jaxen-xpath/jaxen/test-harness/var"

// jaxenElement is a document, context, test or valueOf element of tests.xml.
type jaxenElement struct {
	XMLName    xml.Name
	URL        string         `xml:"url,attr"`
	Select     string         `xml:"select,attr"`
	Count      string         `xml:"count,attr"`
	Exception  bool           `xml:"exception,attr"`
	Attributes []xml.Attr     `xml:",any,attr"`
	Text       string         `xml:",chardata"`
	Children   []jaxenElement `xml:",any"`
}

type jaxenRun struct {
	t       *testing.T
	ev      xpath.Evaluator
	url     string
	checked int
	omitted []int
}

// RunJaxen runs the jaxen suite with strict names. It skips the test if XMLDB_CORPORA is not set.
func RunJaxen(t *testing.T, parse Parser) {
	corpora := os.Getenv("XMLDB_CORPORA")
	if corpora == "" {
		t.Skip("set XMLDB_CORPORA to the folder that holds the jaxen suite")
	}
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(corpora, "jaxen", filepath.FromSlash(name)))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var suite jaxenElement
	if err := xml.Unmarshal(read("xml/test/tests.xml"), &suite); err != nil {
		t.Fatal(err)
	}
	r := &jaxenRun{t: t, omitted: make([]int, len(jaxenOmissions))}
	for _, document := range suite.Children {
		tree, err := parse(read(document.URL))
		if err != nil {
			t.Fatalf("%s: %v", document.URL, err)
		}
		r.url = document.URL
		r.ev.SetTree(tree)
		for _, context := range document.Children {
			r.run(context, 0, map[string]string{}, xpath.Variables{})
		}
	}
	t.Logf("%d checks", r.checked)
	if r.checked == 0 {
		t.Error("the suite has no cases")
	}
	for i, omission := range jaxenOmissions {
		t.Logf("%d cases left out: %s", r.omitted[i], omission.reason)
		if r.omitted[i] != omission.cases {
			t.Errorf("%s left out %d cases, want %d", omission.expression, r.omitted[i], omission.cases)
		}
	}
}

// run checks a case, and then the cases within it at each node that it selects.
func (r *jaxenRun) run(c jaxenElement, context xpath.Node, prefixes map[string]string, variables xpath.Variables) {
	for i, omission := range jaxenOmissions {
		if omission.expression.MatchString(c.Select) {
			r.omitted[i]++
			return
		}
	}
	prefixes, variables = maps.Clone(prefixes), maps.Clone(variables)
	for _, a := range c.Attributes {
		switch a.Name.Space {
		case "xmlns":
			prefixes[a.Name.Local] = a.Value
		case jaxenVariables:
			variables[a.Name.Local] = xpath.StringValue(a.Value)
		}
	}
	nodes, err := r.check(c, context, prefixes, variables)
	if err != nil {
		r.t.Errorf("%s: %s: %v", r.url, c.Select, err)
	}
	for _, n := range nodes {
		for _, child := range c.Children {
			r.run(child, n, prefixes, variables)
		}
	}
}

func (r *jaxenRun) check(c jaxenElement, context xpath.Node, prefixes map[string]string, variables xpath.Variables) ([]xpath.Node, error) {
	if c.XMLName.Local != "context" {
		r.checked++
	}
	e, err := xpath.Compile(c.Select, xpath.Names{Prefixes: prefixes, Strict: true})
	switch {
	case c.Exception && err == nil:
		return nil, errors.New("want an error")
	case c.Exception:
		return nil, nil
	case err != nil:
		return nil, err
	case c.XMLName.Local == "valueOf":
		got, _, err := r.ev.String(e, context, variables)
		if err == nil && got != c.Text {
			err = fmt.Errorf("got %q, want %q", got, c.Text)
		}
		return nil, err
	}
	v, err := r.ev.Evaluate(e, context, variables)
	count := len(v.Nodes())
	if v.Type() != xpath.NodeSetType {
		count = 1 // jaxen gives a list of the one value
	}
	switch {
	case err != nil:
	case c.Count == "" && count == 0:
		err = errors.New("selects no node to run its cases at")
	case c.Count != "" && c.Count != strconv.Itoa(count):
		err = fmt.Errorf("got %d nodes, want %s", count, c.Count)
	}
	return slices.Clone(v.Nodes()), err
}
