package scalar

import (
	"cmp"
	"context"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
)

func patternFunctions() map[string]*Function {
	return map[string]*Function{
		"like":  likeFunction(func(_ *budget.Meter, text string) string { return text }),
		"ilike": likeFunction(func(m *budget.Meter, text string) string { return metered.Map(m, text, strings.ToLower) }),
		"regexp regexp_like": regexpFunction("tt|t", boolResult, func(m *budget.Meter, re *metered.Regexp, a []Value) (Value, error) {
			return relation.Bool(re.Match(m, a[0].Text())), nil
		}),
		"regexp_substr": regexpFunction("tt", textResult, func(m *budget.Meter, re *metered.Regexp, a []Value) (Value, error) {
			if at := re.Find(m, a[0].Text()); at != nil {
				return relation.Text(detached(m, a[0].Text()[at[0]:at[1]], a[0].Text())), nil
			}
			return null, nil
		}),
		"regexp_instr": regexpFunction("tt", intResult, func(m *budget.Meter, re *metered.Regexp, a []Value) (Value, error) {
			if at := re.Find(m, a[0].Text()); at != nil {
				return relation.Int(int64(metered.RuneCount(m, a[0].Text()[:at[0]]) + 1)), nil
			}
			return relation.Int(0), nil
		}),
		"regexp_replace": regexpFunction("ttt", textResult, regexpReplace),
	}
}

// lastPattern keeps the pattern compiled last, which for most calls is the only one.
type lastPattern[T any] struct {
	ctx     context.Context
	compile func(m *budget.Meter, pattern string) (T, error)
	last    atomic.Pointer[compiledPattern[T]]
}

type compiledPattern[T any] struct {
	pattern  string
	compiled T
	memory   budget.Meter
}

func (c *lastPattern[T]) get(pattern string) (T, error) {
	if last := c.last.Load(); last != nil && last.pattern == pattern {
		return last.compiled, nil
	}
	p := &compiledPattern[T]{pattern: pattern, memory: budget.NewMeter(c.ctx, "a pattern")}
	compiled, err := c.compile(&p.memory, pattern)
	if err = cmp.Or(p.memory.Err(), err); err != nil {
		p.memory.Release()
		return compiled, err
	}
	p.compiled = compiled
	if replaced := c.last.Swap(p); replaced != nil {
		replaced.memory.Release()
	}
	return compiled, nil
}

func regexpFunction(parameters string, result resultType, f func(*budget.Meter, *metered.Regexp, []Value) (Value, error)) *Function {
	bind := func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		cache := &lastPattern[*metered.Regexp]{ctx: s.Context, compile: metered.CompileRegexp}
		if args[1].Value.Kind() == relation.KindText {
			if _, err := cache.get(args[1].Value.Text()); err != nil {
				return nil, err
			}
		}
		return withMeter(s, func(m *budget.Meter, a []Value) (Value, error) {
			pattern := a[1].Text()
			// The optional argument is MySQL's match type.
			if required := strings.IndexByte(parameters, '|'); required >= 0 && len(a) > required {
				flags, err := regexpFlags(a[required].Text())
				if err != nil {
					return null, err
				}
				pattern = metered.Join(m, []string{flags, pattern}, "")
			}
			re, err := cache.get(pattern)
			if err != nil {
				return null, err
			}
			return f(m, re, a)
		}, true), nil
	}
	return &Function{parameters: parameters, result: result, bind: bind}
}

var matchTypes = map[rune]string{'c': "(?-i)", 'i': "(?i)", 'm': "(?m)", 'n': "(?s)"}

func regexpFlags(matchType string) (flags string, err error) {
	for _, letter := range matchType {
		flag, ok := matchTypes[letter]
		if !ok {
			return "", badValue("a match type has the letters c, i, m and n, not %q", letter)
		}
		// Only the last of each counts.
		flags = strings.Replace(flags, flag, "", 1) + flag
	}
	return flags, nil
}

// goTemplate puts braces around the number of each group, since Go would read $1st as a group named 1st.
func goTemplate(m *budget.Meter, text string) string {
	var out []byte
	for m.Work(4) {
		at := metered.Index(m, text, "$")
		if at < 0 || at+1 == len(text) {
			break
		}
		reference := text[at : at+2]
		if digit := reference[1]; digit >= '0' && digit <= '9' {
			reference = "${" + reference[1:] + "}"
		}
		out, text = metered.Append(m, metered.Append(m, out, text[:at]), reference), text[at+2:]
	}
	if out == nil {
		return text
	}
	return metered.Owned(metered.Append(m, out, text))
}

func regexpReplace(m *budget.Meter, re *metered.Regexp, a []Value) (Value, error) {
	text, template := a[0].Text(), goTemplate(m, a[2].Text())
	references := metered.Count(m, template, "$")
	var out []byte
	done := 0
	err := re.EachMatch(m, text, func(match []int) error {
		most := len(template) + references*(match[1]-match[0])
		if err := checkLength(float64(len(out) + most)); err != nil {
			return err
		}
		if out = metered.Append(m, out, text[done:match[0]]); !metered.Grow(m, &out, most) || !m.Work(most) {
			return m.Err()
		}
		out, done = re.Expand(out, template, text, match), match[1]
		return nil
	})
	if err != nil || out == nil && done == 0 {
		return a[0], err
	}
	return relation.Text(detached(m, metered.Owned(metered.Append(m, out, text[done:])), text)), nil
}

// likeFunction takes the text, the pattern and, as a constant, the escape character if it is not the backslash.
func likeFunction(fold func(*budget.Meter, string) string) *Function {
	bind := func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		escape := `\`
		if len(args) == 3 {
			escape = args[2].Value.Text()
		}
		cache := &lastPattern[likePattern]{ctx: s.Context, compile: func(m *budget.Meter, pattern string) (likePattern, error) {
			return compileLike(m, pattern, escape, fold), nil
		}}
		return withMeter(s, func(m *budget.Meter, a []Value) (Value, error) {
			pattern, err := cache.get(a[1].Text())
			return relation.Bool(err == nil && pattern.matches(m, fold(m, a[0].Text()))), err
		}, false), nil
	}
	return &Function{parameters: "tt|t", result: boolResult, bind: bind}
}

// likePattern is the runs between the % signs. A run is the literal texts between its _ signs.
type likePattern [][]string

func compileLike(m *budget.Meter, pattern, escape string, fold func(*budget.Meter, string) string) likePattern {
	var runs [][]string
	var run []string
	var literal []byte
	for i := 0; i <= len(pattern) && m.Work(2) && metered.Grow(m, &runs, 1) && metered.Grow(m, &run, 1) && metered.Grow(m, &literal, 1); i++ {
		switch {
		case i+1 < len(pattern) && pattern[i:i+1] == escape:
			i++
			literal = append(literal, pattern[i])
		case i == len(pattern) || pattern[i] == '%':
			runs, run, literal = append(runs, append(run, fold(m, metered.Owned(literal)))), nil, nil
		case pattern[i] == '_':
			run, literal = append(run, fold(m, metered.Owned(literal))), nil
		default:
			literal = append(literal, pattern[i])
		}
	}
	return runs
}

// LikePrefix returns text that every match of a pattern starts with. It is empty if that is too long for a key.
func LikePrefix(pattern string) string {
	const longest = 1 << 16
	prefix := compileLike(nil, pattern[:min(len(pattern), longest)], `\`, func(_ *budget.Meter, text string) string { return text })[0][0]
	if len(prefix) >= longest/2 {
		return ""
	}
	return prefix
}

// cutRun removes a match of a run from the start of text.
func cutRun(m *budget.Meter, text string, run []string) (rest string, ok bool) {
	for i, literal := range run {
		if !m.Work(1 + len(literal)/16) {
			return "", false
		}
		if i > 0 {
			_, size := utf8.DecodeRuneInString(text)
			if size == 0 {
				return "", false
			}
			text = text[size:]
		}
		if text, ok = strings.CutPrefix(text, literal); !ok {
			return "", false
		}
	}
	return text, true
}

func (p likePattern) matches(m *budget.Meter, text string) bool {
	text, ok := cutRun(m, text, p[0])
	if !ok || len(p) == 1 {
		return ok && text == ""
	}
	// A run matches a fixed number of characters, so its leftmost match is always the best.
	for _, run := range p[1 : len(p)-1] {
		for {
			at := metered.Index(m, text, run[0])
			if at < 0 || !m.Work(at/8) {
				return false
			}
			if rest, ok := cutRun(m, text[at:], run); ok {
				text = rest
				break
			}
			_, size := utf8.DecodeRuneInString(text[at:])
			if size == 0 {
				return false
			}
			text = text[at+size:]
		}
	}
	last := p[len(p)-1]
	if len(last) == 1 {
		return strings.HasSuffix(text, last[0])
	}
	length := len(last) - 1
	for _, literal := range last {
		length += metered.RuneCount(m, literal)
	}
	_, ok = cutRun(m, lastRunes(m, text, int64(length)), last)
	return ok
}
