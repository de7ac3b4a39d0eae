package xpath

import (
	"errors"
	"math"
	"strings"

	"github.com/xmldb/xmldb/internal/metered"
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

// finding plans a call of a function that looks for its second argument in its first. use is given the place, or -1.
func finding[R any](pl *planner, c *Call, use func(text string, at, length int) R) func(*Evaluator, focus) R {
	textOf, needleOf := pl.string(c.Args[0]), pl.string(c.Args[1])
	return func(ev *Evaluator, f focus) R {
		text, needle := textOf(ev, f), needleOf(ev, f)
		return use(text, ev.checked(metered.Index(ev.Context, text, needle), len(text)), len(needle))
	}
}

// checked passes on the result of work on so many bytes, which may have been cut short.
func (ev *Evaluator) checked(result, bytes int) int {
	ev.spend(bytes / bytesPerStep)
	return result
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
		return finding(pl, c, func(_ string, at, _ int) bool { return at >= 0 })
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
		if isOneStepSideways(c.Args[0]) {
			return pl.countSideways(c.Args[0], false)
		}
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
		text := pl.string(subject(c))
		return func(ev *Evaluator, f focus) float64 {
			s := text(ev, f)
			return float64(ev.checked(metered.RuneCount(ev.Context, s), len(s)))
		}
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
		parts, slot := planAll(pl.string, c.Args), take(&pl.slots.sites)
		return func(ev *Evaluator, f focus) string {
			texts := make([]string, 0, 8)
			for _, part := range parts {
				texts = append(texts, part(ev, f))
			}
			ev.fuel -= len(parts)
			mark := ev.startBuilding(slot)
			s := metered.Join(ev.meter, texts, "")
			ev.endBuilding(slot, mark)
			return s
		}
	case "substring-before":
		return finding(pl, c, substringBefore)
	case "substring-after":
		return finding(pl, c, substringAfter)
	case "substring":
		return pl.substring(c)
	case "normalize-space":
		return pl.building(pl.string(subject(c)), (*Evaluator).normalizeSpace)
	case "translate":
		return pl.translate(c)
	case "lower-case":
		return pl.building(pl.string(c.Args[0]), (*Evaluator).lowerCase)
	case "upper-case":
		return pl.building(pl.string(c.Args[0]), func(ev *Evaluator, s string) string { return metered.Map(ev.meter, s, upperCase) })
	case "string-join":
		return pl.stringJoin(c)
	}
	return pl.string(subject(c))
}

func (pl *planner) substring(c *Call) stringPlan {
	text, start := pl.string(c.Args[0]), pl.number(c.Args[1])
	if len(c.Args) == 2 {
		return func(ev *Evaluator, f focus) string {
			return ev.substring(text(ev, f), round(start(ev, f)), math.Inf(1))
		}
	}
	length := pl.number(c.Args[2])
	return func(ev *Evaluator, f focus) string {
		first := round(start(ev, f))
		return ev.substring(text(ev, f), first, first+round(length(ev, f)))
	}
}

func (pl *planner) translate(c *Call) stringPlan {
	text := pl.string(c.Args[0])
	from, fixedFrom := c.Args[1].(*Literal)
	to, fixedTo := c.Args[2].(*Literal)
	if fixedFrom && fixedTo && len(from.Value) <= 1<<12 {
		t := newTranslation(nil, from.Value, to.Value)
		return pl.building(text, func(ev *Evaluator, s string) string { return metered.Map(ev.meter, s, t.apply) })
	}
	table, slot := planAll(pl.string, c.Args[1:]), take(&pl.slots.sites)
	return func(ev *Evaluator, f focus) string {
		from, to, s := table[0](ev, f), table[1](ev, f), text(ev, f)
		mark := ev.startBuilding(slot)
		s = metered.Map(ev.meter, s, newTranslation(ev.meter, from, to).apply)
		ev.endBuilding(slot, mark)
		return s
	}
}

func (pl *planner) stringJoin(c *Call) stringPlan {
	if c.Args[0].Type() != NodeSetType {
		return pl.string(c.Args[0])
	}
	nodes, separator := pl.nodes(c.Args[0]), pl.optionalString(c, 1)
	slot := take(&pl.slots.sites)
	return func(ev *Evaluator, f focus) string {
		between, joined := separator(ev, f), ev.collect(nodes, f)
		size := len(between) * max(len(joined)-1, 0)
		for i := 0; i < len(joined) && ev.spend(1); i++ {
			size += len(joined[i].Text(ev.tree))
		}
		var out []byte
		mark := ev.startBuilding(slot)
		metered.Grow(ev.meter, &out, size)
		ev.endBuilding(slot, mark)
		for i := 0; i < len(joined) && ev.spend(1+len(between)/bytesPerStep); i++ {
			if i > 0 {
				out = metered.Append(ev.meter, out, between)
			}
			out = metered.Append(ev.meter, out, ev.text(joined[i]))
		}
		return metered.Owned(out)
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
		for n := f.node.Index(); n > 0 && !m.hopeless() && ev.spend(1); n = ev.tree.Parent(n) {
			if !ev.attributes(m, n, read) {
				return isLanguage(language, wanted(ev, f))
			}
		}
		return false
	}
}

func (pl *planner) matches(c *Call) booleanPlan {
	text := pl.string(c.Args[0])
	if c.pattern != nil {
		return func(ev *Evaluator, f focus) bool { return ev.match(c.pattern, text(ev, f)) }
	}
	site := take(&pl.slots.sites)
	patternOf, flagsOf, slot := pl.string(c.Args[1]), pl.optionalString(c, 2), take(&pl.slots.patterns)
	return func(ev *Evaluator, f focus) bool {
		cached, pattern, flags := &ev.patterns[slot], patternOf(ev, f), flagsOf(ev, f)
		if cached.re == nil || cached.pattern != pattern || cached.flags != flags {
			// The cache outlives the evaluation, and the tree's strings do not.
			pattern, flags = strings.Clone(pattern), strings.Clone(flags)
			mark := ev.startBuilding(site)
			re, err := compilePattern(ev.meter, pattern, flags)
			if ev.endBuilding(site, mark); err != nil {
				ev.fail(err)
				return false
			}
			*cached = cachedPattern{pattern, flags, re}
		}
		return ev.match(cached.re, text(ev, f))
	}
}

func (ev *Evaluator) match(re *metered.Regexp, text string) bool {
	found := ev.err == nil && re.Match(ev.Context, text)
	return ev.spend(re.Steps(text)) && found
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
			if !ev.spend(searchWork + len(query)/bytesPerStep) {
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
