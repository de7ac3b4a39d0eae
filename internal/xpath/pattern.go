package xpath

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// literalPattern returns the pattern and flags of a call of matches(), if they are literals.
func literalPattern(call *Call) (pattern, flags string, ok bool) {
	var values [2]string
	for i, arg := range call.Args[1:] {
		literal, ok := arg.(*Literal)
		if !ok {
			return "", "", false
		}
		values[i] = literal.Value
	}
	return values[0], values[1], true
}

// compilePattern compiles the regular expression of matches().
func compilePattern(m *budget.Meter, pattern, flags string) (*metered.Regexp, error) {
	if len(pattern)+len(flags) > metered.MaxPattern {
		return nil, fmt.Errorf("%w: the regular expression of matches() may have at most %d MiB", budget.ErrLimit, metered.MaxPattern>>20)
	}
	modes := ""
	for _, flag := range flags {
		switch flag {
		case 'i', 's', 'm':
			if !strings.ContainsRune(modes, flag) {
				modes += "(?" + string(flag) + ")"
			}
		case 'x', 'q':
		default:
			return nil, fmt.Errorf("matches() has no flag %q; the flags are i, s, m, x and q", flag)
		}
	}
	source := regexp.QuoteMeta(pattern)
	var err error
	if !strings.Contains(flags, "q") {
		source, err = translatePattern(pattern, strings.Contains(flags, "x"))
	}
	var re *metered.Regexp
	if err == nil {
		re, err = metered.CompileRegexp(m, modes+source)
	}
	if stopped := m.Err(); stopped != nil {
		return nil, stopped
	}
	if fault, ok := errors.AsType[*syntax.Error](err); ok {
		err = errors.New(string(fault.Code)) // its own text quotes the translated pattern
	}
	if err != nil {
		return nil, fmt.Errorf("bad regular expression %q in matches(): %w", shorten(pattern), err)
	}
	return re, nil
}

// unicodeClasses are the escapes that cover all of Unicode in XPath but only ASCII in Go.
var unicodeClasses = map[byte]string{
	'd': `\p{Nd}`,
	'D': `\P{Nd}`,
	'w': `\p{L}\p{M}\p{N}\p{S}`,
	'W': `\p{P}\p{Z}\p{C}`,
}

// translatePattern rewrites a pattern of XPath 2.0 for package regexp.
func translatePattern(pattern string, dropSpace bool) (string, error) {
	var b strings.Builder
	inClass := false
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\' && i+1 < len(pattern):
			i++
			switch class, ok := unicodeClasses[pattern[i]]; {
			case '1' <= pattern[i] && pattern[i] <= '9':
				return "", errors.New("back-references are not supported")
			case !ok:
				b.WriteString(pattern[i-1 : i+1])
			case inClass:
				b.WriteString(class)
			default:
				b.WriteString("[" + class + "]")
			}
		case inClass && strings.HasPrefix(pattern[i:], "-["):
			return "", errors.New("subtraction of character classes is not supported")
		case inClass && c == '[':
			return "", errors.New(`write \[ for a bracket in a character class`)
		case dropSpace && !inClass && isSpace(c):
		default:
			inClass = c == '[' || inClass && c != ']'
			b.WriteByte(c)
		}
	}
	return b.String(), nil
}
