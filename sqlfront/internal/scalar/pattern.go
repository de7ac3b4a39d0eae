package scalar

import (
	"regexp"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/xmldb/xmldb/relation"
)

func patternFunctions() map[string]*Function {
	return map[string]*Function{
		"like":  likeFunction(func(text string) string { return text }),
		"ilike": likeFunction(strings.ToLower),
		"regexp regexp_like": regexpFunction("tt|t", boolResult, func(re *regexp.Regexp, a []Value) (Value, error) {
			return relation.Bool(re.MatchString(a[0].Text())), nil
		}),
		"regexp_substr": regexpFunction("tt", textResult, func(re *regexp.Regexp, a []Value) (Value, error) {
			if at := re.FindStringIndex(a[0].Text()); at != nil {
				return relation.Text(a[0].Text()[at[0]:at[1]]), nil
			}
			return null, nil
		}),
		"regexp_instr": regexpFunction("tt", intResult, func(re *regexp.Regexp, a []Value) (Value, error) {
			if at := re.FindStringIndex(a[0].Text()); at != nil {
				return relation.Int(int64(utf8.RuneCountInString(a[0].Text()[:at[0]]) + 1)), nil
			}
			return relation.Int(0), nil
		}),
		"regexp_replace": regexpFunction("ttt", textResult, regexpReplace),
	}
}

// lastPattern keeps the pattern compiled last, which for most calls is the only one.
type lastPattern[T any] struct {
	compile func(pattern string) (T, error)
	last    atomic.Pointer[compiledPattern[T]]
}

type compiledPattern[T any] struct {
	pattern  string
	compiled T
}

func (c *lastPattern[T]) get(pattern string) (T, error) {
	if last := c.last.Load(); last != nil && last.pattern == pattern {
		return last.compiled, nil
	}
	compiled, err := c.compile(pattern)
	if err == nil {
		c.last.Store(&compiledPattern[T]{pattern, compiled})
	}
	return compiled, err
}

func regexpFunction(parameters string, result resultType, f func(*regexp.Regexp, []Value) (Value, error)) *Function {
	bind := func(_ *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		cache := &lastPattern[*regexp.Regexp]{compile: regexp.Compile}
		if args[1].Value.Kind() == relation.KindText {
			if _, err := cache.get(args[1].Value.Text()); err != nil {
				return nil, err
			}
		}
		return func(a []Value) (Value, error) {
			pattern := a[1].Text()
			// The optional argument is MySQL's match type.
			if required := strings.IndexByte(parameters, '|'); required >= 0 && len(a) > required {
				flags, err := regexpFlags(a[required].Text())
				if err != nil {
					return null, err
				}
				pattern = flags + pattern
			}
			re, err := cache.get(pattern)
			if err != nil {
				return null, err
			}
			return f(re, a)
		}, nil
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
		flags += flag
	}
	return flags, nil
}

var groupReference = regexp.MustCompile(`\$\$|\$[0-9]`)

func regexpReplace(re *regexp.Regexp, a []Value) (Value, error) {
	// Go would read $1st as a group named 1st.
	template := groupReference.ReplaceAllStringFunc(a[2].Text(), func(reference string) string {
		if reference == "$$" {
			return reference
		}
		return "${" + reference[1:] + "}"
	})
	text := a[0].Text()
	var out []byte
	done := 0
	for _, match := range re.FindAllStringSubmatchIndex(text, -1) {
		if err := checkLength(float64(len(out)) + float64(strings.Count(template, "$"))*float64(match[1]-match[0])); err != nil {
			return null, err
		}
		out = re.ExpandString(append(out, text[done:match[0]]...), template, text, match)
		done = match[1]
	}
	return relation.Text(string(out) + text[done:]), nil
}

// likeFunction takes the text, the pattern and, as a constant, the escape character if it is not the backslash.
func likeFunction(fold func(string) string) *Function {
	bind := func(_ *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		escape := `\`
		if len(args) == 3 {
			escape = args[2].Value.Text()
		}
		cache := &lastPattern[likePattern]{compile: func(pattern string) (likePattern, error) {
			return compileLike(pattern, escape, fold), nil
		}}
		return func(a []Value) (Value, error) {
			pattern, err := cache.get(a[1].Text())
			return relation.Bool(pattern.matches(fold(a[0].Text()))), err
		}, nil
	}
	return &Function{parameters: "tt|t", result: boolResult, bind: bind}
}

// likePattern is the runs between the % signs. A run is the literal texts between its _ signs.
type likePattern [][]string

func compileLike(pattern, escape string, fold func(string) string) likePattern {
	var runs likePattern
	var run []string
	var literal []byte
	for i := 0; i <= len(pattern); i++ {
		switch {
		case i+1 < len(pattern) && pattern[i:i+1] == escape:
			i++
			literal = append(literal, pattern[i])
		case i == len(pattern) || pattern[i] == '%':
			runs, run, literal = append(runs, append(run, fold(string(literal)))), nil, nil
		case pattern[i] == '_':
			run, literal = append(run, fold(string(literal))), nil
		default:
			literal = append(literal, pattern[i])
		}
	}
	return runs
}

// LikePrefix returns the text that every match of a pattern starts with.
func LikePrefix(pattern string) string {
	return compileLike(pattern, `\`, func(text string) string { return text })[0][0]
}

// cutRun removes a match of a run from the start of text.
func cutRun(text string, run []string) (rest string, ok bool) {
	for i, literal := range run {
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

func (p likePattern) matches(text string) bool {
	text, ok := cutRun(text, p[0])
	if !ok || len(p) == 1 {
		return ok && text == ""
	}
	// A run matches a fixed number of characters, so its leftmost match is always the best.
	for _, run := range p[1 : len(p)-1] {
		for {
			at := strings.Index(text, run[0])
			if at < 0 {
				return false
			}
			if rest, ok := cutRun(text[at:], run); ok {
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
	_, ok = cutRun(lastRunes(text, int64(utf8.RuneCountInString(strings.Join(last, "_")))), last)
	return ok
}
