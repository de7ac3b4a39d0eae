package xpath

import (
	"errors"
	"math"
	"strings"
	"unicode/utf8"
)

// subject returns the first argument, or the context node if there is none.
func subject(c *Call) Syntax {
	if len(c.Args) == 0 {
		return &Path{Steps: []Step{{Axis: SelfAxis, Test: NodeTest}}}
	}
	return c.Args[0]
}

// ofTwoStrings plans a call of a function that takes two strings.
func ofTwoStrings[R any](pl *planner, c *Call, fn func(a, b string) R) func(*Evaluator, focus) R {
	a, b := pl.string(c.Args[0]), pl.string(c.Args[1])
	return func(ev *Evaluator, f focus) R { return fn(a(ev, f), b(ev, f)) }
}

// optionalString plans argument i, which is "" when left out.
func (pl *planner) optionalString(c *Call, i int) stringPlan {
	if i < len(c.Args) {
		return pl.string(c.Args[i])
	}
	return constant("")
}

func (pl *planner) booleanCall(c *Call) booleanPlan {
	switch c.Name {
	case "boolean":
		return pl.boolean(c.Args[0])
	case "not":
		return apply(func(b bool) bool { return !b }, pl.boolean(c.Args[0]))
	case "contains":
		return ofTwoStrings(pl, c, strings.Contains)
	case "starts-with":
		return ofTwoStrings(pl, c, strings.HasPrefix)
	case "ends-with":
		return ofTwoStrings(pl, c, strings.HasSuffix)
	case "lang":
		return pl.lang(c)
	case "matches":
		return pl.matches(c)
	case "ft:contains":
		return pl.search(c)
	}
	return constant(c.Name == "true")
}

func (pl *planner) numberCall(c *Call) numberPlan {
	switch c.Name {
	case "last":
		return func(_ *Evaluator, f focus) float64 { return float64(f.size) }
	case "position":
		return func(_ *Evaluator, f focus) float64 { return float64(f.position) }
	case "count":
		nodes := pl.nodes(c.Args[0])
		return func(ev *Evaluator, f focus) float64 { return float64(ev.count(nodes, f)) }
	case "sum":
		nodes := pl.nodes(c.Args[0])
		return func(ev *Evaluator, f focus) float64 {
			sum := 0.0
			// Rounding depends on the order of addition, so it is always document order.
			for _, n := range ev.collect(nodes, f) {
				if sum += ParseNumber(ev.text(n)); math.IsNaN(sum) || !ev.spend(1) {
					break
				}
			}
			return sum
		}
	case "string-length":
		return apply(func(s string) float64 { return float64(utf8.RuneCountInString(s)) }, pl.string(subject(c)))
	case "floor":
		return apply(math.Floor, pl.number(c.Args[0]))
	case "ceiling":
		return apply(math.Ceil, pl.number(c.Args[0]))
	case "round":
		return apply(round, pl.number(c.Args[0]))
	}
	return pl.number(subject(c))
}

func (pl *planner) stringCall(c *Call) stringPlan {
	switch c.Name {
	case "name":
		return ofFirst(pl.nodes(subject(c)), func(ev *Evaluator, n Node) string { return n.Name(ev.tree).String() })
	case "local-name":
		return ofFirst(pl.nodes(subject(c)), func(ev *Evaluator, n Node) string { return n.Name(ev.tree).Local })
	case "namespace-uri":
		return ofFirst(pl.nodes(subject(c)), func(ev *Evaluator, n Node) string { return n.Name(ev.tree).URI })
	case "concat":
		parts := planAll(pl.string, c.Args)
		return func(ev *Evaluator, f focus) string {
			texts := make([]string, 0, 8)
			for _, part := range parts {
				texts = append(texts, part(ev, f))
			}
			return strings.Join(texts, "")
		}
	case "substring-before":
		return ofTwoStrings(pl, c, substringBefore)
	case "substring-after":
		return ofTwoStrings(pl, c, substringAfter)
	case "substring":
		return pl.substring(c)
	case "normalize-space":
		return apply(normalizeSpace, pl.string(subject(c)))
	case "translate":
		return pl.translate(c)
	case "lower-case":
		return apply(lowerCase, pl.string(c.Args[0]))
	case "upper-case":
		return apply(upperCase, pl.string(c.Args[0]))
	case "string-join":
		return pl.stringJoin(c)
	}
	return pl.string(subject(c))
}

func (pl *planner) substring(c *Call) stringPlan {
	text, start := pl.string(c.Args[0]), pl.number(c.Args[1])
	if len(c.Args) == 2 {
		return func(ev *Evaluator, f focus) string { return substring(text(ev, f), round(start(ev, f)), math.Inf(1)) }
	}
	length := pl.number(c.Args[2])
	return func(ev *Evaluator, f focus) string {
		first := round(start(ev, f))
		return substring(text(ev, f), first, first+round(length(ev, f)))
	}
}

func (pl *planner) translate(c *Call) stringPlan {
	text := pl.string(c.Args[0])
	from, fixedFrom := c.Args[1].(*Literal)
	to, fixedTo := c.Args[2].(*Literal)
	if fixedFrom && fixedTo {
		return apply(newTranslation(from.Value, to.Value).apply, text)
	}
	table := planAll(pl.string, c.Args[1:])
	return func(ev *Evaluator, f focus) string {
		return newTranslation(table[0](ev, f), table[1](ev, f)).apply(text(ev, f))
	}
}

func (pl *planner) stringJoin(c *Call) stringPlan {
	if c.Args[0].Type() != NodeSetType {
		return pl.string(c.Args[0])
	}
	nodes, separator := pl.nodes(c.Args[0]), pl.optionalString(c, 1)
	return func(ev *Evaluator, f focus) string {
		var b strings.Builder
		between := separator(ev, f)
		for i, n := range ev.collect(nodes, f) {
			if !ev.spend(1) {
				break
			}
			if i > 0 {
				b.WriteString(between)
			}
			b.WriteString(ev.text(n))
		}
		return b.String()
	}
}

func (pl *planner) lang(c *Call) booleanPlan {
	wanted := pl.string(c.Args[0])
	test := pl.test(nodeTest{kind: Attribute, name: NameTest{local: "lang", qualifier: byURI, space: XMLNamespace}})
	return func(ev *Evaluator, f focus) bool {
		m := ev.matcher(&test)
		var language string
		read := func(attribute Node) bool {
			language = ev.text(attribute)
			return false
		}
		for n := f.node.Index(); n > 0 && !m.hopeless(); n = ev.tree.Parent(n) {
			if !ev.attributes(m, n, read) {
				return isLanguage(language, wanted(ev, f))
			}
		}
		return false
	}
}

func (pl *planner) matches(c *Call) booleanPlan {
	text := pl.string(c.Args[0])
	if pattern, flags, ok := literalPattern(c); ok {
		if re, err := compilePattern(pattern, flags); err == nil {
			return apply(re.MatchString, text)
		}
	}
	patternOf, flagsOf, slot := pl.string(c.Args[1]), pl.optionalString(c, 2), take(&pl.slots.patterns)
	return func(ev *Evaluator, f focus) bool {
		cached, pattern, flags := &ev.patterns[slot], patternOf(ev, f), flagsOf(ev, f)
		if cached.re == nil || cached.pattern != pattern || cached.flags != flags {
			// The cache outlives the evaluation, and the tree's strings do not.
			pattern, flags = strings.Clone(pattern), strings.Clone(flags)
			re, err := compilePattern(pattern, flags)
			if err != nil {
				ev.fail(err)
				return false
			}
			*cached = cachedPattern{pattern, flags, re}
		}
		return cached.re.MatchString(text(ev, f))
	}
}

var errNoSearch = errors.New("ft:contains() is not available here")

// searchWork is what one call of the Contains hook counts as, in nodes visited.
const searchWork = 256

func (pl *planner) search(c *Call) booleanPlan {
	nodes, queryOf := pl.nodes(c.Args[0]), pl.string(c.Args[1])
	return func(ev *Evaluator, f focus) bool {
		if ev.Contains == nil {
			ev.fail(errNoSearch)
			return false
		}
		query := queryOf(ev, f)
		return !ev.each(nodes, f, func(n Node) bool {
			if !ev.spend(searchWork) {
				return false
			}
			found, err := ev.Contains(n, query)
			if err != nil {
				ev.fail(err)
			}
			return !found && err == nil
		})
	}
}
