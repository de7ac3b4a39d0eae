package xmltype

import (
	"slices"
	"strconv"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

// pathSpeller spells the XPath that selects one node alone. For nodes in document order it counts each sibling once.
type pathSpeller struct {
	meter *budget.Meter
	tree  *tree.Tree
	names xpath.Names
	// levels holds, for each depth, how far the children of one parent have been counted.
	levels []siblingCount
}

type siblingCount struct {
	parent, last int32
	counts       map[siblingKind]int
}

// siblingKind is what one node test tells apart.
type siblingKind struct {
	kind  xpath.Kind
	name  xpath.Name
	byURI bool
}

func (p *pathSpeller) spell(n xpath.Node) string {
	var chain []int32
	for at := n.Index(); at > 0; at = p.tree.Parent(at) {
		chain = append(chain, at)
	}
	slices.Reverse(chain)
	var path []byte
	for depth, at := range chain {
		test, byURI := p.test(xpath.TreeNode(at))
		const longestRest = len("/[2147483647]")
		if !p.meter.Work(len(test)) || !metered.Grow(p.meter, &path, len(test)+longestRest) {
			return ""
		}
		path = append(append(append(path, '/'), test...), '[')
		path = append(strconv.AppendInt(path, int64(p.position(depth, at, byURI)), 10), ']')
	}
	switch name := n.Name(p.tree); n.Kind(p.tree) {
	case xpath.Root:
		return "/"
	case xpath.Attribute:
		test, _ := p.test(n)
		return string(path) + "/@" + test
	case xpath.Namespace:
		return string(path) + "/namespace::*[name()='" + name.Local + "']"
	}
	return string(path)
}

// test spells a node's test. It writes the name as the document does, unless the statement's rules would read
// that as another name; byURI says that the test goes by namespace and not by prefix.
func (p *pathSpeller) test(n xpath.Node) (test string, byURI bool) {
	kind, name := n.Kind(p.tree), n.Name(p.tree)
	uri, bound := p.names.Prefixes[name.Prefix]
	switch {
	case kind == xpath.Text:
		return "text()", false
	case kind == xpath.Comment:
		return "comment()", false
	case kind == xpath.ProcessingInstruction:
		return "processing-instruction('" + name.Local + "')", false
	case kind == xpath.Attribute && name.Prefix == "", name.Prefix == "xml", !bound && !p.names.Strict:
		return name.String(), false
	case uri == name.URI:
		return name.String(), true
	}
	return "Q{" + name.URI + "}" + name.Local, true
}

func (p *pathSpeller) kindOf(n int32, byURI bool) siblingKind {
	k := siblingKind{p.tree.Kind(n), xpath.TreeNode(n).Name(p.tree), byURI}
	if byURI {
		k.name.Prefix = ""
	} else {
		k.name.URI = ""
	}
	return k
}

func (p *pathSpeller) position(depth int, n int32, byURI bool) int {
	if depth == len(p.levels) {
		p.levels = append(p.levels, siblingCount{parent: -1, counts: map[siblingKind]int{}})
	}
	level, parent := &p.levels[depth], p.tree.Parent(n)
	next := parent + 1
	if level.parent == parent && level.last <= n {
		next = p.tree.End(level.last)
	} else {
		clear(level.counts)
	}
	for ; next <= n && p.meter.Work(8); next = p.tree.End(next) {
		level.counts[p.kindOf(next, false)]++
		if p.names.Strict || len(p.names.Prefixes) > 0 {
			level.counts[p.kindOf(next, true)]++
		}
	}
	level.parent, level.last = parent, n
	return level.counts[p.kindOf(n, byURI)]
}
