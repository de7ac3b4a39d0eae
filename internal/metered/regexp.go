package metered

import (
	"context"
	"io"
	"regexp"
	"regexp/syntax"
	"sync/atomic"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
)

// Regexp is a regular expression whose matching can be stopped. It is safe to share between goroutines.
type Regexp struct {
	plain        *regexp.Regexp
	size, groups int
	looksBehind  bool
	// shifted matches any character and then, as group 1, the expression. It lets a search begin within a text.
	shifted atomic.Pointer[regexp.Regexp]
}

// quickSteps is the matching that takes some tens of milliseconds at worst. A step is one instruction on one byte.
const quickSteps = 1 << 20

// steps is the most that matching takes for each byte.
func (re *Regexp) steps() int { return re.size * (1 + re.groups/16) }

// Steps bounds the work of a match.
func (re *Regexp) Steps(text string) int { return (len(text) + 1) * re.steps() }

// reader hands out characters until its context ends. Package regexp can be stopped in no other way.
type reader struct {
	meter budget.Meter
	text  string
	steps int
}

func (re *Regexp) reader(ctx context.Context, text string) *reader {
	return &reader{budget.NewMeter(ctx, ""), text, re.steps()}
}

func (r *reader) ReadRune() (rune, int, error) {
	if r.text == "" || !r.meter.Work(r.steps) {
		return 0, 0, io.EOF
	}
	c, size := utf8.DecodeRuneInString(r.text)
	r.text = r.text[size:]
	return c, size, nil
}

// skip returns how much of a long text no match can start in, or -1 if there is no match.
func (re *Regexp) skip(ctx context.Context, text string) int {
	prefix, _ := re.plain.LiteralPrefix()
	at := Index(ctx, text, prefix)
	if re.looksBehind {
		return min(at, 0)
	}
	return at
}

// Match reports whether text has a match.
func (re *Regexp) Match(ctx context.Context, text string) bool {
	if len(text)*re.steps() <= quickSteps {
		return re.plain.MatchString(text)
	}
	at := re.skip(ctx, text)
	return at >= 0 && re.plain.MatchReader(re.reader(ctx, text[at:]))
}

// Find returns the ends of the first match and of its groups, or nil.
func (re *Regexp) Find(ctx context.Context, text string) []int {
	return re.find(ctx, re.plain, text, 0)
}

func (re *Regexp) find(ctx context.Context, with *regexp.Regexp, text string, from int) (match []int) {
	if (len(text)-from)*re.steps() <= quickSteps {
		match = with.FindStringSubmatchIndex(text[from:])
	} else if at := re.skip(ctx, text[from:]); at >= 0 {
		from += at
		match = with.FindReaderSubmatchIndex(re.reader(ctx, text[from:]))
	}
	for i, at := range match {
		if at >= 0 {
			match[i] += from
		}
	}
	return match
}

// findFrom is Find for the matches that start at from or later.
func (re *Regexp) findFrom(m *budget.Meter, text string, from int) ([]int, error) {
	if from == 0 || !re.looksBehind {
		return re.find(m, re.plain, text, from), nil
	}
	if re.shifted.Load() == nil {
		// Spelled anew, it has no \Q that would take the closing parenthesis for text.
		parsed, err := ParseRegexp(m, re.plain.String(), syntax.Perl)
		if err != nil {
			return nil, err
		}
		shifted, err := re.compile(m, "(?s:.)("+parsed.String()+")")
		if err != nil {
			return nil, err
		}
		re.shifted.Store(shifted)
	}
	_, before := utf8.DecodeLastRuneInString(text[:from])
	match := re.find(m, re.shifted.Load(), text, from-before)
	return match[min(2, len(match)):], nil
}

// EachMatch visits the matches that FindAllStringSubmatchIndex would give, until visit returns an error.
func (re *Regexp) EachMatch(m *budget.Meter, text string, visit func(match []int) error) error {
	// The search for each match may read all that is left.
	if len(text) <= quickSteps/re.steps()/max(len(text), 1) {
		for _, match := range re.plain.FindAllStringSubmatchIndex(text, -1) {
			if err := visit(match); err != nil {
				return err
			}
		}
		return nil
	}
	for from, lastEnd := 0, -1; from <= len(text); {
		match, err := re.findFrom(m, text, from)
		if err != nil {
			return err
		}
		if err := m.Err(); err != nil || match == nil {
			return err
		}
		// An empty match right after another does not count.
		if match[1] != lastEnd {
			if err := visit(match); err != nil {
				return err
			}
		}
		if lastEnd = match[1]; lastEnd > from {
			from = lastEnd
		} else {
			_, size := utf8.DecodeRuneInString(text[from:])
			from += max(size, 1)
		}
	}
	return nil
}

// Expand is regexp's ExpandString.
func (re *Regexp) Expand(dst []byte, template, text string, match []int) []byte {
	return re.plain.ExpandString(dst, template, text, match)
}
