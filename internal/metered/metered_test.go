package metered

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
)

func randomText(r *rand.Rand, characters int) string {
	var b strings.Builder
	for range characters {
		b.WriteString([]string{"a", "a", "b", " ", "\n", "é", "日", "😀"}[r.IntN(8)])
	}
	return b.String()
}

func TestLongStringsAgreeWithTheStandardLibrary(t *testing.T) {
	r, ctx := rand.New(rand.NewPCG(1, 2)), t.Context()
	text := randomText(r, 3*pieceBytes)
	for _, from := range []int{0, pieceBytes - 5, pieceBytes, len(text) - 3000} {
		for _, length := range []int{1, 3, 40, 3000} {
			for _, needle := range []string{text[from:][:length], text[from:][:length] + "z"} {
				if got, want := Index(ctx, text, needle), strings.Index(text, needle); got != want {
					t.Errorf("Index of %d bytes from %d is %d, want %d", length, from, got, want)
				}
				if got, want := Count(ctx, text, needle), strings.Count(text, needle); got != want {
					t.Errorf("Count of %d bytes from %d is %d, want %d", length, from, got, want)
				}
			}
		}
	}
	m := budget.NewMeter(ctx, "")
	if RuneCount(ctx, text) != utf8.RuneCountInString(text) || FirstRunes(ctx, text, 2*pieceBytes) != string([]rune(text)[:2*pieceBytes]) {
		t.Error("characters are miscounted")
	}
	if Map(&m, text, strings.ToUpper) != strings.ToUpper(text) || Clone(&m, text) != text || Join(&m, []string{text, "", text}, "-") != text+"--"+text {
		t.Error("a string is built wrongly")
	}
}

func TestRegexpAgreesWithTheStandardLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, pattern := range []string{``, `a*`, `^a`, `^ab`, `(?m)^(a|é)*`, `\b`, `\Ba(b)?`, `b$`, `(?m)$`, `ab(日)|(😀)`, `(?i)\bA\Q)`, `éé+?`, `zz`} {
		m := budget.NewMeter(t.Context(), "")
		re, err := CompileRegexp(&m, pattern)
		if err != nil {
			t.Fatal(err)
		}
		// An overstated size makes short texts take the way of long ones.
		for _, re.size = range []int{1, quickSteps / 50, quickSteps} {
			for range 30 {
				text, plain := randomText(r, r.IntN(60)), regexp.MustCompile(pattern)
				var got [][]int
				err := re.EachMatch(nil, text, func(match []int) error { got = append(got, match); return nil })
				if want := plain.FindAllStringSubmatchIndex(text, -1); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
					t.Fatalf("%s in %q: got %v, %v; want %v", pattern, text, got, err, want)
				}
				if re.Match(&m, text) != plain.MatchString(text) || !slices.Equal(re.Find(&m, text), plain.FindStringSubmatchIndex(text)) {
					t.Fatalf("%s in %q: the first match differs", pattern, text)
				}
			}
		}
	}
}

func TestStoppedWorkIsLeftUndone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	m, text := budget.NewMeter(ctx, ""), strings.Repeat("a", 32*pieceBytes)+"b"
	re, err := CompileRegexp(&m, `[ac]b`)
	if cancel(); err != nil {
		t.Fatal(err)
	}
	if Index(ctx, text, "b") >= 0 || Index(ctx, text, text[len(text)-2000:]) >= 0 || re.Match(ctx, text) || RuneCount(ctx, text) > pieceBytes {
		t.Error("a long text was read to its end")
	}
	compared := 0
	if SortFunc(&m, rand.Perm(1<<20), func(a, b int) int { compared++; return a - b }); compared > 1<<15 {
		t.Errorf("a sort went on for %d comparisons", compared)
	}
	if _, err := CompileRegexp(&m, strings.Repeat(`a{1000}`, 100)); !errors.Is(err, context.Canceled) {
		t.Errorf("compiling gives %v", err)
	}
}
