package xpathtest

import (
	"fmt"
	"strings"
)

// Expr returns an expression of any type. Nearly half are as from [Generator.Indexable].
func (g *Generator) Expr() string {
	w := exprWriter{Generator: g, wild: 45}
	switch n := g.rand.IntN(100); {
	case n < 40:
		return g.Indexable()
	case n < 78:
		return w.nodeSet()
	case n < 85:
		return w.condition(2)
	case n < 92:
		return w.number(2)
	}
	return w.string(2)
}

// NodeSet returns an expression that selects nodes. Most are as from [Generator.Indexable], or
// leave that subset in only one place.
func (g *Generator) NodeSet() string {
	return exprWriter{Generator: g, wild: []int{0, 0, 10, 10, 45}[g.rand.IntN(5)]}.nodeSet()
}

// Indexable returns an expression that selects nodes with what an index serves: child, descendant
// and attribute steps, wildcards, text(), unions, nested predicates, and, or, not(), comparisons
// with literals, starts-with() and, if Search is set, ft:contains().
func (g *Generator) Indexable() string { return exprWriter{Generator: g}.nodeSet() }

// exprWriter writes expressions. The depth that its methods take is how far they may still nest.
type exprWriter struct {
	*Generator
	wild int // the percentage of choices made from all of XPath
	// nearAttribute says that the context node may be an attribute.
	nearAttribute bool
	inPredicate   bool
}

var (
	wildAxes = []string{
		"child", "descendant", "descendant-or-self", "self", "parent", "ancestor", "ancestor-or-self",
		"following", "following-sibling", "preceding", "preceding-sibling",
	}
	comparisons = []string{"=", "!=", "<", "<=", ">", ">="}
	positions   = []string{
		"1", "1", "2", "3", "last()", "last()", "last() - 1", "position() < 3", "position() > 1", "2 >= position()",
		"position() = last()", "position() != 2", "position() mod 2 = 1", "last() > 2", "count(*)",
	}
)

func (w exprWriter) isWild() bool { return w.percent(w.wild) }

func (w exprWriter) nodeSet() string {
	nodes := w.path(w.pick("//", "//", "//", "//", "//", "//", "/*/", "/*//", "/", ".//"), 2)
	if w.percent(12) {
		nodes += " | " + w.path("//", 1)
	}
	if !w.isWild() || w.percent(50) {
		return nodes
	}
	if w.percent(10) {
		return w.path("id("+w.pick("'i1'", "'i3 i1  i2'", "//@xml:id", "'cat'")+")"+w.pick("/", "//"), 1)
	}
	w.nearAttribute = strings.Contains(nodes, "@")
	nodes = "(" + nodes + ")"
	for w.percent(55) {
		nodes += w.predicate(1)
	}
	if w.percent(50) {
		return w.path(nodes+w.pick("/", "//"), 1)
	}
	return nodes
}

func (w exprWriter) path(start string, depth int) string {
	path := start
	for steps := []int{1, 1, 1, 1, 2, 2, 2, 3}[w.rand.IntN(8)]; ; steps-- {
		step := w.step(steps == 1)
		w.nearAttribute = w.nearAttribute || step[0] == '@'
		path += step
		for chance := 20 + 20*depth/steps; depth > 0 && step[0] != '.' && w.percent(chance); chance = 12 {
			path += w.predicate(depth - 1)
		}
		if steps == 1 {
			return path
		}
		path += w.pick("/", "/", "//")
	}
}

func (w exprWriter) elementTest() string {
	if w.percent(25) {
		return w.pick("*", "*", "*", "*", "*", "*", "*", "p:*")
	}
	return w.pick(elementNames...)
}

func (w exprWriter) attribute() string {
	if w.percent(20) {
		return "@*"
	}
	return "@" + w.pick(attributeNames...)
}

func (w exprWriter) step(last bool) string {
	if w.isWild() {
		axis, test := w.pick(wildAxes...), w.elementTest()
		if w.nearAttribute && axis == "following" {
			axis = "ancestor" // xmllint leaves an element's children out of what follows its attributes
		}
		if w.percent(35) {
			test = w.pick("node()", "node()", "node()", "text()", "text()", "comment()", "processing-instruction()", "processing-instruction('a')")
		}
		return w.pick(axis+"::"+test, axis+"::"+test, axis+"::"+test, axis+"::"+test, test, w.pick("..", "..", ".", w.attribute()))
	}
	switch n := w.rand.IntN(100); {
	case last && n < 16:
		return w.attribute()
	case last && n < 24:
		return "text()"
	case n >= 94:
		return w.pick("descendant::", "descendant-or-self::", "self::") + w.elementTest()
	}
	return w.elementTest()
}

func (w exprWriter) predicate(depth int) string {
	w.inPredicate = true
	if w.isWild() && w.percent(70) {
		return "[" + w.pick(positions...) + "]"
	}
	return "[" + w.condition(depth) + "]"
}

// operand returns a short node-set for a condition or a function to look at.
func (w exprWriter) operand(depth int) string {
	switch n := w.rand.IntN(100); {
	case !w.inPredicate, w.isWild() && n < 30:
		return w.path("//", depth)
	case n < 22:
		return "."
	case n < 40:
		return w.step(true)
	case n < 52:
		return w.attribute()
	case n < 60:
		return "(" + w.step(true) + " | " + w.path("", depth) + ")"
	}
	return w.path(w.pick("", "", ".//"), depth)
}

func (w exprWriter) literal() string { return "'" + w.value() + "'" }

func (w exprWriter) condition(depth int) string {
	if w.isWild() {
		return w.wildCondition(depth)
	}
	if w.percent(15 + 10*depth) {
		left, right := w.condition(max(depth-1, 0)), w.condition(0)
		return w.pick(left+" and "+right, left+" and "+right, left+" or "+right, "("+left+" or "+right+")", "not("+left+")")
	}
	nodes := w.operand(depth)
	if w.Search && w.percent(40) {
		return fmt.Sprintf("ft:contains(%s, '%s')", nodes, w.query())
	}
	switch n := w.rand.IntN(100); {
	case n < 22:
		return nodes
	case n < 48:
		return nodes + " = " + w.literal()
	case n < 52:
		return w.literal() + " = " + nodes
	case n < 62:
		return nodes + " != " + w.literal()
	case n < 82:
		return nodes + " " + w.pick(comparisons...) + " " + w.pick(numbers...)
	case n < 86:
		return w.pick(numbers...) + " " + w.pick(comparisons...) + " " + nodes
	}
	return fmt.Sprintf("starts-with(%s, '%s')", nodes, w.pick("c", "cat", "cat ", "d", "red", "1", "2", "C", ""))
}

// query returns a search query.
func (w exprWriter) query() string {
	a, b := w.pick(words...), w.pick(words...)
	return w.pick(a, a, a, a+" "+b, `"`+a+" "+b+`"`, `"`+a+" "+b+`"`, a[:2]+"*", a[:3]+"* "+b, a+" OR "+b, a+" NOT "+b, w.pick("1", "2", "cafe", "red-fox"))
}

func (w exprWriter) wildCondition(depth int) string {
	op, inner := " "+w.pick(comparisons...)+" ", max(depth-1, 0)
	switch w.rand.IntN(9) {
	case 0, 1:
		return w.operand(inner) + op + w.operand(inner)
	case 2:
		return w.number(depth) + op + w.number(inner)
	case 3:
		return w.string(depth) + w.pick(" = ", " != ") + w.string(inner)
	case 4:
		return w.operand(inner) + op + w.pick("true()", "false()", w.literal(), w.number(inner), "string(.)")
	case 5:
		return "contains(" + w.string(depth) + ", " + w.pick("'a'", "'cat'", "' '", "'1'", w.string(0)) + ")"
	case 6:
		return "lang('" + w.pick("en", "EN", "en-gb", "de", "e") + "')"
	case 7:
		return "boolean(" + w.operand(inner) + ")" + op + w.pick("1", "''", "'0'", "true()")
	}
	return "boolean(" + w.pick(w.string(depth), w.number(depth)) + ")"
}

func (w exprWriter) number(depth int) string {
	if depth == 0 {
		return w.pick(w.pick(numbers...), w.pick("count", "count", "sum", "number", "string-length")+"("+w.operand(0)+")")
	}
	switch w.rand.IntN(5) {
	case 0, 1:
		return "(" + w.number(depth-1) + w.pick(" + ", " - ", " * ", " div ", " mod ") + w.number(depth-1) + ")"
	case 2:
		return w.pick("floor", "ceiling", "round", "-") + "(" + w.number(depth-1) + w.pick("", " div 2") + ")"
	case 3:
		return "string-length(" + w.string(depth-1) + ")"
	}
	return w.pick("count", "count", "sum", "number") + "(" + w.operand(depth-1) + ")"
}

// string never formats a fraction, to which xmllint gives only 15 digits.
func (w exprWriter) string(depth int) string {
	if depth == 0 {
		return w.pick(w.literal(), w.pick("string", "string", "name", "local-name", "namespace-uri")+"("+w.operand(0)+")")
	}
	text := w.string(depth - 1)
	switch w.rand.IntN(7) {
	case 0:
		return "concat(" + text + ", " + w.pick(w.string(0), "count("+w.operand(0)+")", "1 = 1") + ")"
	case 1:
		return "substring(" + text + ", " + w.number(0) + w.pick("", ", "+w.number(0)) + ")"
	case 2:
		return w.pick("substring-before(", "substring-after(") + text + w.pick(", 'a')", ", ' ')", ", 'dog')", ", '')")
	case 3:
		return "normalize-space(" + text + ")"
	case 4:
		return "translate(" + text + w.pick(", 'cat', 'CA')", ", 'oéo ', 'é0x')")
	}
	return w.pick("string", "string", "name") + "(" + w.operand(depth) + ")"
}
