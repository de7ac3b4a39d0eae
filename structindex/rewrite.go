package structindex

import (
	"slices"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/textindex/search"
)

// Environment is what a rewrite needs besides the XPath.
type Environment struct {
	Variables xpath.Variables
	// Search parses the query of an ft:contains.
	Search func(query string) (*search.Query, error)
	// Inline reports whether an element's start and end leave a word whole. It is nil if no element's do.
	Inline func(xpath.Name) bool
}

// Rewrite returns the flat query that is true for a document just where boolean(e) is, or else unknown.
//
// It relies on documents being written so: an instance for each element and an aside for each attribute that
// is not a namespace declaration; the string-value, and its number, as the value of at least those with
// nothing but text in them; and a mark on at least the elements that have more than text in them.
func (p *Paths) Rewrite(e xpath.Syntax, env Environment) textindex.Query {
	return p.rewrite(env, func(r *rewriter) textindex.Query { return r.boolean(e, context{fields: documentSet}) })
}

// RewriteFirst is Rewrite for the condition that a node-set has a first node, and that its value passes a test.
func (p *Paths) RewriteFirst(nodes xpath.Syntax, test textindex.Query, env Environment) textindex.Query {
	return p.rewrite(env, func(r *rewriter) textindex.Query { return r.first(nodes, context{fields: documentSet}, test, false) })
}

// RewriteSearch is Rewrite for the condition that one node of a node-set matches a search.
func (p *Paths) RewriteSearch(nodes xpath.Syntax, q *search.Query, env Environment) textindex.Query {
	return p.rewrite(env, func(r *rewriter) textindex.Query {
		return r.exists(nodes, context{fields: documentSet}, func(at context) textindex.Query { return r.words(at, q) })
	})
}

func (p *Paths) rewrite(env Environment, condition func(*rewriter) textindex.Query) textindex.Query {
	r := &rewriter{paths: p, env: env, budget: stepBudget}
	q := condition(r)
	if !p.table.full {
		return q
	}
	// The paths of an overflowing document are not all known, but its words are.
	words := always
	if env.Inline == nil {
		r.budget, r.pathless = stepBudget, true
		words = requiredWords(condition(r))
	}
	overflows := documentHas(Overflow)
	return or(and(not(overflows), q), and(overflows, words, unknown))
}

// stepBudget bounds a rewrite, which repeats what follows a union for each of its branches. The rest is left unknown.
const stepBudget = 10_000

type rewriter struct {
	paths  *Paths
	env    Environment
	budget int
	// pathless makes every element stand for the whole document.
	pathless bool
}

// context is the nodes that an expression is evaluated at.
type context struct {
	fields textindex.FieldSet
	// text says that the nodes are text nodes, for each of which its parent, an instance of fields, stands in.
	text bool
}

// condition makes the query that the nodes which a path selects must meet.
type condition func(context) textindex.Query

func anyNode(context) textindex.Query { return always }

// exists is true where the node-set e has a node that meets a condition.
func (r *rewriter) exists(e xpath.Syntax, at context, where condition) textindex.Query {
	switch e := e.(type) {
	case *xpath.Union:
		branches := make([]textindex.Query, len(e.Operands))
		for i, operand := range e.Operands {
			branches[i] = r.exists(operand, at, where)
		}
		return or(branches...)
	case *xpath.Filter:
		return r.exists(e.Nodes, at, r.filtered(e.Predicates, where))
	case *xpath.Path:
		steps := func(from context) textindex.Query { return r.steps(e.Steps, from, where) }
		switch {
		case e.Start != nil:
			return r.exists(e.Start, at, steps)
		case e.Absolute:
			return inDocument(at, steps(context{fields: documentSet}))
		}
		return steps(at)
	}
	return unknown
}

// filtered adds predicates to a condition. One that depends on position is unknown, and the others still have to hold.
func (r *rewriter) filtered(predicates []xpath.Syntax, where condition) condition {
	return func(at context) textindex.Query {
		parts := make([]textindex.Query, 0, len(predicates)+1)
		for _, predicate := range predicates {
			// Only a number is a position by itself; position() and last() are unknown as any call is.
			if value, isConstant := r.constant(predicate); predicate.Type() == xpath.NumberType || isConstant && value.Type() == xpath.NumberType {
				parts = append(parts, unknown)
			} else {
				parts = append(parts, r.boolean(predicate, at))
			}
		}
		return and(append(parts, where(at))...)
	}
}

var directions = map[xpath.Axis]textindex.Direction{
	xpath.SelfAxis: textindex.Self, xpath.ChildAxis: textindex.Child, xpath.AttributeAxis: textindex.Child,
	xpath.DescendantAxis: textindex.Descendant, xpath.DescendantOrSelfAxis: textindex.DescendantOrSelf,
	xpath.ParentAxis: textindex.Parent, xpath.AncestorAxis: textindex.Ancestor, xpath.AncestorOrSelfAxis: textindex.AncestorOrSelf,
}

// afterSlashes gives, for a step's direction, the direction of that step together with a // before it.
var afterSlashes = map[textindex.Direction]textindex.Direction{
	textindex.Child: textindex.Descendant, textindex.Descendant: textindex.Descendant,
	textindex.Self: textindex.DescendantOrSelf, textindex.DescendantOrSelf: textindex.DescendantOrSelf,
}

func (r *rewriter) steps(steps []xpath.Step, at context, where condition) textindex.Query {
	if len(steps) == 0 {
		return where(at)
	}
	if r.budget--; r.budget < 0 {
		return unknown
	}
	step := steps[0]
	direction, direct := directions[step.Axis]
	if step.Axis == xpath.DescendantOrSelfAxis && step.Test == xpath.NodeTest && len(step.Predicates) == 0 && len(steps) > 1 {
		if next, isDirect := directions[steps[1].Axis]; isDirect {
			if joined, ok := afterSlashes[next]; ok {
				steps, step, direction = steps[1:], steps[1], joined
			}
		}
	}
	rest := r.filtered(step.Predicates, func(next context) textindex.Query { return r.steps(steps[1:], next, where) })

	test := nodeTest{elements: step.Axis != xpath.AttributeAxis, attributes: step.Axis == xpath.AttributeAxis}
	switch {
	case direction == textindex.Self && direct && step.Test == xpath.NodeTest:
		return rest(at)
	case at.text || step.Axis == xpath.NamespaceAxis:
		return unknown
	case r.pathless:
		if step.Test == xpath.NamedTest && test.elements {
			return and(rest(at), unknown)
		}
		return unknown
	case step.Test == xpath.NamedTest:
		if !step.Name.MatchesAll() {
			test.name = &step.Name
		}
	case step.Test == xpath.NodeTest && test.attributes:
	case step.Test == xpath.NodeTest && direct && direction >= textindex.Parent:
		test = nodeTest{elements: true, attributes: true, document: true}
	case step.Test == xpath.TextTest && test.elements && direction == textindex.Child:
		return r.textNodes(at, textindex.Self, rest)
	case step.Test == xpath.TextTest && test.elements && direction == textindex.Descendant:
		return r.textNodes(at, textindex.DescendantOrSelf, rest)
	default:
		return unknown
	}

	// The index does not know the order of instances, only that a sibling has the same parent.
	switch step.Axis {
	case xpath.FollowingSiblingAxis, xpath.PrecedingSiblingAxis:
		return and(r.has(at, textindex.Parent, nodeTest{elements: true, document: true}, func(parent context) textindex.Query {
			return r.has(parent, textindex.Child, test, rest)
		}), unknown)
	case xpath.FollowingAxis, xpath.PrecedingAxis:
		return and(inDocument(at, r.has(context{fields: documentSet}, textindex.Descendant, test, rest)), unknown)
	}
	return r.has(at, direction, test, rest)
}

func (r *rewriter) has(at context, direction textindex.Direction, test nodeTest, where condition) textindex.Query {
	fields := r.paths.step(at.fields, direction, test)
	if len(fields.Fields()) == 0 {
		return never
	}
	q := where(context{fields: fields})
	_, isWords := q.(textindex.Words)
	switch {
	case isNever(q), direction == textindex.Self && len(fields.Fields()) == len(at.fields.Fields()):
		return q
	case isWords && direction == textindex.Child && isDocument(at.fields) && slices.Equal(fields.Fields(), r.paths.roots):
		// A document's words are its root element's.
		return q
	}
	return textindex.Has{Direction: direction, Fields: fields, Where: q}
}

// textNodes is true where an element in a direction has a text node that meets a condition.
func (r *rewriter) textNodes(at context, direction textindex.Direction, where condition) textindex.Query {
	return r.has(at, direction, nodeTest{elements: true}, func(parents context) textindex.Query {
		q := where(context{fields: parents.fields, text: true})
		if isNever(q) {
			return never
		}
		// An element that holds only text is its text node. Any other has at least the words of each.
		whole := and(not(textindex.Marked{}), not(textindex.Value{}), q)
		words := or(requiredWords(q), inDocument(parents, documentHas(SplitWord)))
		return or(whole, and(textindex.Marked{}, words, unknown))
	})
}

// words is true where a node's words match. Those of an inline element may belong to longer words of its parent.
func (r *rewriter) words(at context, q *search.Query) textindex.Query {
	if r.env.Inline == nil || !slices.ContainsFunc(at.fields.Fields(), r.isInline) {
		return textindex.Words{Query: q}
	}
	var plain, inline []textindex.Field
	for _, f := range at.fields.Fields() {
		if r.isInline(f) {
			inline = append(inline, f)
		} else {
			plain = append(plain, f)
		}
	}
	undecided := textindex.Has{Direction: textindex.Self, Fields: textindex.NewFieldSet(inline), Where: unknown}
	if len(plain) == 0 {
		return undecided
	}
	return or(textindex.Has{Direction: textindex.Self, Fields: textindex.NewFieldSet(plain), Where: textindex.Words{Query: q}}, undecided)
}

func (r *rewriter) isInline(f textindex.Field) bool {
	return r.env.Inline != nil && r.paths.passes(f, nodeTest{elements: true}) && r.env.Inline(r.paths.Name(f))
}
