package xpath_test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
	"github.com/xmldb/xmldb/internal/xpath"
)

func parseTree(t testing.TB, document string) xpath.Tree {
	t.Helper()
	tree, err := xpathtest.Parse([]byte(document))
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

func compile(t testing.TB, text string) *xpath.Expr {
	t.Helper()
	e, err := xpath.Compile(text, xpath.Names{})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func evaluatorFor(tree xpath.Tree) *xpath.Evaluator {
	ev := &xpath.Evaluator{Contains: func(n xpath.Node, query string) (bool, error) { return n.Text(tree) == query, nil }}
	ev.SetTree(tree)
	return ev
}

var testVariables = xpath.Variables{
	"1": xpath.NumberValue(2), "2": xpath.StringValue("x"), "empty": xpath.StringValue(""), "yes": xpath.BooleanValue(true),
}

// caseLines calls run for each line of a file that is not blank or a comment.
func caseLines(t testing.TB, file string, run func(place, line string)) {
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	for i, line := range strings.Split(string(data), "\n") {
		if line = strings.TrimSuffix(line, "\r"); line != "" && line[0] != '#' {
			run(fmt.Sprintf("%s:%d", file, i+1), line)
		}
	}
}

func TestValues(t *testing.T) {
	var tree xpath.Tree
	var names xpath.Names
	caseLines(t, "testdata/values.txt", func(place, line string) {
		if document, ok := strings.CutPrefix(line, "doc "); ok {
			tree = parseTree(t, document)
			return
		}
		if rules, ok := strings.CutPrefix(line, "names "); ok {
			names = xpath.Names{Prefixes: map[string]string{}, Strict: strings.HasPrefix(rules, "strict")}
			for binding := range strings.FieldsSeq(strings.TrimPrefix(rules, "strict")) {
				prefix, uri, _ := strings.Cut(binding, "=")
				names.Prefixes[prefix] = uri
			}
			return
		}
		text, want, _ := strings.Cut(line, " ==> ")
		if got := describeResult(tree, text, names); got != want {
			t.Errorf("%s: %s gives %s, want %s", place, text, got, want)
		}
	})
}

func describeResult(tree xpath.Tree, text string, names xpath.Names) string {
	var v xpath.Value
	e, err := xpath.Compile(text, names)
	if err == nil {
		v, err = evaluatorFor(tree).Evaluate(e, 0, testVariables)
	}
	switch {
	case err != nil:
		first, _, _ := strings.Cut(err.Error(), "\n")
		return "error: " + first
	case v.Type() == xpath.StringType:
		return strconv.Quote(v.String())
	case v.Type() != xpath.NodeSetType:
		return v.String()
	}
	var labels []string
	for _, n := range v.Nodes() {
		labels = append(labels, describeNode(tree, n))
	}
	return "{" + strings.Join(labels, " ") + "}"
}

func describeNode(tree xpath.Tree, n xpath.Node) string {
	name := n.Name(tree).String()
	switch n.Kind(tree) {
	case xpath.Root:
		return "/"
	case xpath.Text:
		return strconv.Quote(n.Text(tree))
	case xpath.Comment:
		return "<!--" + n.Text(tree) + "-->"
	case xpath.ProcessingInstruction:
		return "<?" + name + ">"
	case xpath.Attribute:
		return "@" + name
	case xpath.Namespace:
		return "ns:" + name + "=" + n.Text(tree)
	}
	for a, end := tree.Attributes(n.Index()); a < end; a++ {
		if tree.Names()[tree.AttributeName(a)].Local == "n" {
			return name + tree.AttributeValue(a)
		}
	}
	return name
}
