package search

import (
	"slices"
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
	Root *Node
	// optional are parts that decide no match, and add to the score where they are found.
	optional []*Node
	language *Language
	// terms lists every term once.
	terms []*Term
}

// sought returns the phrases and NEAR groups that the query looks for, as opposed to those that it excludes.
func (q *Query) sought() (nodes []*Node) {
	var add func(*Node)
	add = func(n *Node) {
		switch n.Op {
		case Phrase, Near:
			nodes = append(nodes, n)
		case Without:
			add(n.Children[0])
		default:
			for _, child := range n.Children {
				add(child)
			}
		}
	}
	add(q.Root)
	for _, n := range q.optional {
		add(n)
	}
	return nodes
}

// Phrases returns the words and phrases that count towards a score. A language's function words do only if there are no others.
func (q *Query) Phrases() (phrases []*Node) {
	for _, n := range q.sought() {
		if n.Op == Near {
			phrases = append(phrases, n.Children...)
		} else {
			phrases = append(phrases, n)
		}
	}
	isFunctionWord := func(n *Node) bool { return len(n.Terms) == 1 && q.language.isFunctionWord(n.Terms[0].text) }
	if telling := slices.DeleteFunc(slices.Clone(phrases), isFunctionWord); len(telling) > 0 {
		return telling
	}
	return phrases
}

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
