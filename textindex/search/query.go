package search

import (
	"strconv"
	"strings"
)

// Op is the kind of a Node.
type Op uint8

// The kinds of node.
const (
	// Phrase holds where its Terms are words in a row. A single word is a phrase of one term.
	Phrase Op = iota
	// Near holds where its Children, which are phrases, have at most Distance other words among them.
	Near
	And
	// Or with no children matches nothing.
	Or
	// Without holds where its first child does and none of the others do.
	Without
)

// Node is a part of a query. It must not be changed.
type Node struct {
	Op       Op
	Terms    []*Term
	Children []*Node
	Distance uint32
}

// Query is a parsed search query.
type Query struct {
	Root     *Node
	language *Language
	// terms lists every term once.
	terms []*Term
}

// Terms returns the query's distinct terms, those that it excludes too.
func (q *Query) Terms() []*Term { return q.terms }

// String returns the query, folded and with its operators spelled out.
func (q *Query) String() string { return q.Root.String() }

// String returns the node, folded and with its operators spelled out.
func (n *Node) String() string {
	var b strings.Builder
	n.write(&b, false)
	return b.String()
}

func (n *Node) write(b *strings.Builder, nested bool) {
	open, between, closing := "", "", ""
	switch n.Op {
	case Phrase:
		n.writePhrase(b)
		return
	case Near:
		open, between, closing = "NEAR(", " ", ", "+strconv.Itoa(int(n.Distance))+")"
	default:
		between = map[Op]string{And: " AND ", Or: " OR ", Without: " NOT "}[n.Op]
		if len(n.Children) == 0 {
			open = `""`
		} else if nested {
			open, closing = "(", ")"
		}
	}
	b.WriteString(open)
	for i, child := range n.Children {
		if i > 0 {
			b.WriteString(between)
		}
		child.write(b, true)
	}
	b.WriteString(closing)
}

func (n *Node) writePhrase(b *strings.Builder) {
	if len(n.Terms) > 1 {
		b.WriteByte('"')
		defer b.WriteByte('"')
	}
	for i, t := range n.Terms {
		if i > 0 && !t.joined {
			b.WriteByte(' ')
		}
		b.WriteString(t.text)
	}
}

// Required returns a query that holds for every text that has a part for which q holds: q without its exclusions.
func (q *Query) Required() *Query {
	return &Query{Root: q.Root.required(), language: q.language, terms: q.terms}
}

func (n *Node) required() *Node {
	switch n.Op {
	case Without:
		return n.Children[0].required()
	case And, Or:
		r := &Node{Op: n.Op}
		for _, child := range n.Children {
			r.Children = append(r.Children, child.required())
		}
		return r
	}
	return n
}
