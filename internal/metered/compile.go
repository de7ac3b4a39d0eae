package metered

import (
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
)

const (
	// MaxPattern bounds the bytes of a regular expression, and maxInstructions what it compiles to. The standard library
	// cannot be interrupted, so they bound the work that a cancelled statement leaves behind.
	MaxPattern      = 1 << 20
	maxInstructions = 1 << 20

	// What takes a few milliseconds at most.
	quickPattern, quickInstructions = 64, 1 << 13

	// Estimates of memory: for a byte of a pattern, a Unicode class such as \pL, and an instruction.
	patternBytes, classBytes, instructionBytes = 128, 16 << 10, 256
)

// aside runs work that cannot be interrupted and takes so many bytes. Unless it is quick, it runs on a goroutine that is
// left to finish alone if the meter's context ends, and keeps its share of the pool until then.
func aside[T any](m *budget.Meter, bytes int, quick bool, work func() (T, error)) (result T, err error) {
	if !m.Grow(bytes) {
		return result, m.Err()
	}
	defer m.Shrink(bytes)
	if quick || m == nil || m.Context == nil {
		return work()
	}
	type outcome struct {
		result T
		err    error
	}
	done := make(chan outcome, 1)
	go func() {
		result, err := work()
		done <- outcome{result, err}
	}()
	select {
	case o := <-done:
		return o.result, o.err
	case <-m.Done():
		m.Shrink(bytes)
		defer m.Grow(bytes)
		left := budget.Open(m.Context, budget.NoLimit)
		_ = left.Reserve(int64(bytes), "") // it is taken, whether or not it is granted
		go func() {
			<-done
			left.Close()
		}()
		return result, m.Err()
	}
}

func parsingBytes(pattern string) int {
	return len(pattern)*patternBytes + (strings.Count(pattern, `\p`)+strings.Count(pattern, `\P`))*classBytes
}

// ParseRegexp is syntax.Parse.
func ParseRegexp(m *budget.Meter, pattern string, flags syntax.Flags) (*syntax.Regexp, error) {
	if len(pattern) > MaxPattern {
		return nil, fmt.Errorf("%w: a regular expression may have at most %d MiB", budget.ErrLimit, MaxPattern>>20)
	}
	return aside(m, parsingBytes(pattern), len(pattern) <= quickPattern, func() (*syntax.Regexp, error) { return syntax.Parse(pattern, flags) })
}

// Instructions estimates the size of the program for an expression.
func Instructions(e *syntax.Regexp) int {
	size := 1
	for _, sub := range e.Sub {
		size += Instructions(sub)
	}
	switch e.Op {
	case syntax.OpLiteral:
		return len(e.Rune)
	case syntax.OpAlternate, syntax.OpCapture:
		return size + len(e.Sub)
	case syntax.OpRepeat:
		return size * max(e.Min, e.Max, 1)
	}
	return size
}

// looksBehind reports whether a match depends on what precedes it.
func looksBehind(e *syntax.Regexp) bool {
	switch e.Op {
	case syntax.OpBeginLine, syntax.OpBeginText, syntax.OpWordBoundary, syntax.OpNoWordBoundary:
		return true
	}
	for _, sub := range e.Sub {
		if looksBehind(sub) {
			return true
		}
	}
	return false
}

// CompileRegexp is regexp.Compile. What the result takes, while it matches too, stays counted on the meter.
func CompileRegexp(m *budget.Meter, pattern string) (*Regexp, error) {
	parsed, err := ParseRegexp(m, pattern, syntax.Perl)
	if err != nil {
		return nil, err
	}
	re := &Regexp{size: Instructions(parsed), groups: parsed.MaxCap() + 1, looksBehind: looksBehind(parsed)}
	if re.size > maxInstructions {
		return nil, fmt.Errorf("%w: the regular expression is too large once its repetitions are written out", budget.ErrLimit)
	}
	re.plain, err = re.compile(m, pattern)
	return re, err
}

func (re *Regexp) compile(m *budget.Meter, pattern string) (*regexp.Regexp, error) {
	quick := len(pattern) <= quickPattern && re.size <= quickInstructions
	compiled, err := aside(m, parsingBytes(pattern)+re.size*instructionBytes, quick, func() (*regexp.Regexp, error) { return regexp.Compile(pattern) })
	// While it matches, each instruction may have two threads, each with the ends of all groups.
	if err == nil && !m.Grow(parsingBytes(pattern)/4+re.size*(instructionBytes/2+32*re.groups)) {
		return nil, m.Err()
	}
	return compiled, err
}
