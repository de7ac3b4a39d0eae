package search

import (
	"math/rand/v2"
	"regexp"
	"regexp/syntax"
	"strings"
	"testing"
)

func TestAutomatonAgreesWithRegexp(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	pick := func(n int, parts ...string) (text string) {
		for range r.IntN(n) {
			text += parts[r.IntN(len(parts))]
		}
		return text
	}
	for range 1000 {
		expression := pick(6, "a", "b*", "я", "日+", "𐐨?", ".", ".*", "[^aя]", `\pL{1,2}`, "(a|я𐐨|)", "(a*b?)*", "[a-я]", "|", `[^\s\S]`)
		parsed, _ := syntax.Parse(expression, syntax.Perl)
		a, err := newAutomaton(nil, parsed)
		if err != nil {
			t.Fatalf("%s: %v", expression, err)
		}
		whole := regexp.MustCompile("^(?:" + expression + ")$")
		for range 30 {
			word, state := pick(5, "a", "b", "я", "日", "𐐨", "1"), a.Start()
			for i := 0; i < len(word) && a.CanMatch(state); i++ {
				state = a.Accept(state, word[i])
			}
			if a.IsMatch(state) != whole.MatchString(word) {
				t.Fatalf("%s on %q gives %v", expression, word, a.IsMatch(state))
			}
		}
	}
}

func TestPatternWithTooManyStates(t *testing.T) {
	if _, err := Parse("*a"+strings.Repeat("?", 120), Standard, nil); err == nil || !strings.Contains(err.Error(), "more than 10000 states") {
		t.Errorf("got %v", err)
	}
}

func TestLongWordFoldsAsAWhole(t *testing.T) {
	word := strings.Repeat("E\u0301ßΩ\u0345я\u0306ﬁ", splitBatch/3)
	start, sum := foldLong(nil, word)
	whole, wholeSum := foldLong(nil, fold(word))
	if start[:maxKey] != whole[:maxKey] || string(sum.Sum(nil)) != string(wholeSum.Sum(nil)) {
		t.Error("the key depends on where the word is cut")
	}
}
