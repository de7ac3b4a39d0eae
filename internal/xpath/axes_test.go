package xpath_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
	"github.com/xmldb/xmldb/internal/xpath"
)

// model answers paths straight from the definitions of the axes. It covers what xmllint gets wrong
// or cannot show: attributes and namespace nodes as context nodes.
type model struct {
	tree xpath.Tree
	all  []xpath.Node
}

func (m model) parent(n xpath.Node) xpath.Node {
	if n.InTree() {
		return xpath.TreeNode(m.tree.Parent(n.Index()))
	}
	return xpath.TreeNode(n.Index())
}

func (m model) above(a, n xpath.Node) bool {
	return n > 0 && (m.parent(n) == a || m.above(a, m.parent(n)))
}

func (m model) onAxis(axis xpath.Axis, from, n xpath.Node) bool {
	siblings := from.InTree() && n.InTree() && m.parent(from) == m.parent(n)
	switch axis {
	case xpath.SelfAxis:
		return n == from
	case xpath.ChildAxis:
		return n.InTree() && m.parent(n) == from
	case xpath.AttributeAxis, xpath.NamespaceAxis:
		return n.Kind(m.tree) == axis.Principal() && m.parent(n) == from
	case xpath.ParentAxis:
		return m.parent(from) == n
	case xpath.DescendantAxis:
		return n.InTree() && m.above(from, n)
	case xpath.DescendantOrSelfAxis:
		return n == from || n.InTree() && m.above(from, n)
	case xpath.AncestorAxis:
		return m.above(n, from)
	case xpath.AncestorOrSelfAxis:
		return n == from || m.above(n, from)
	case xpath.FollowingAxis:
		return n.InTree() && n > from && !m.above(from, n)
	case xpath.PrecedingAxis:
		return n.InTree() && n < from && !m.above(n, from)
	case xpath.FollowingSiblingAxis:
		return siblings && n > from
	}
	return siblings && n < from
}

// step applies axis::test[position], where a position of 0 is none and -1 is last().
func (m model) step(contexts []xpath.Node, axis xpath.Axis, test string, position int) []xpath.Node {
	var result []xpath.Node
	for _, from := range contexts {
		nodes := slices.DeleteFunc(slices.Clone(m.all), func(n xpath.Node) bool {
			passes := test == "node()" || n.Kind(m.tree) == axis.Principal() && (test == "*" || n.Name(m.tree).Local == test[2:])
			return !passes || !m.onAxis(axis, from, n)
		})
		if name := axis.String(); strings.HasPrefix(name, "ancestor") || strings.HasPrefix(name, "preceding") {
			slices.Reverse(nodes)
		}
		for i, n := range nodes {
			if position == 0 || position == i+1 || position < 0 && i == len(nodes)-1 {
				result = append(result, n)
			}
		}
	}
	slices.Sort(result)
	return slices.Compact(result)
}

func TestAxesAgainstTheirDefinitions(t *testing.T) {
	g, r := xpathtest.NewGenerator(*seed), rand.New(rand.NewPCG(*seed, 1))
	for i := range *documents / 3 {
		document := string(g.Document())
		if i%5 == 0 { // long runs of other siblings make a walk leap
			end := strings.LastIndex(document, "</")
			document = strings.Replace(document[:end], "</a>", "</a>"+strings.Repeat("<z/>", 30), 3) + document[end:]
		}
		m := model{tree: parseTree(t, document)}
		ev := evaluatorFor(m.tree)
		selectNodes := func(text string) []xpath.Node {
			v, err := ev.Evaluate(compile(t, text), 0, nil)
			if err != nil {
				t.Fatal(err)
			}
			return slices.Clone(v.Nodes())
		}
		m.all = selectNodes("//. | //@* | //namespace::*")
		for range 60 {
			text := fmt.Sprintf("(//. | //@* | //namespace::*)[position() mod %d = 1]", 2+r.IntN(60))
			if r.IntN(2) == 0 {
				text = []string{"/*", "//a", "//b/@*", "//a/b"}[r.IntN(4)]
			}
			want := selectNodes(text)
			for range 1 + r.IntN(3) {
				axis := xpath.Axis(r.IntN(13))
				test := []string{"node()", "node()", "*", "*:a", "*:b"}[r.IntN(5)]
				position := []int{0, 0, 0, 0, 1, 2, -1}[r.IntN(7)]
				text += fmt.Sprintf("/%s::%s%s", axis, test, []string{"[last()]", "", "[1]", "[2]"}[position+1])
				want = m.step(want, axis, test, position)
			}
			got, first := selectNodes(text), selectNodes("("+text+")[1]")
			count, err := ev.Count(compile(t, text), 0, nil)
			if err != nil || !slices.Equal(got, want) || count != len(want) || !slices.Equal(first, want[:min(1, len(want))]) {
				t.Fatalf("%s\ngot  %x\nwant %x\nfirst %x, count %d, error %v\n%s", text, got, want, first, count, err, document)
			}
		}
	}
}
