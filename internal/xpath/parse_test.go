package xpath_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
	"github.com/xmldb/xmldb/internal/xpath"
)

func TestSyntaxErrors(t *testing.T) {
	caseLines(t, "testdata/errors.txt", func(place, line string) {
		marked, reason, _ := strings.Cut(line, " ==> ")
		before, after, _ := strings.Cut(marked, "‸")
		_, err := xpath.Compile(before+after, xpath.Names{})
		want := xpath.SyntaxError{Expr: before + after, Offset: len(before), Reason: reason}
		if got, ok := errors.AsType[*xpath.SyntaxError](err); !ok || *got != want {
			t.Errorf("%s: got %v\nwant %v", place, err, &want)
		}
	})
}

func TestCaretStandsUnderTheFault(t *testing.T) {
	long := strings.Repeat("/abc", 50)
	for text, want := range map[string]string{
		"//章[\n1 +]":      "9: expected an expression, found \"]\"\n  //章[ 1 +]\n           ^",
		"a\xff":           "2: the expression is not valid UTF-8\n  a\ufffd\n   ^",
		long + "#" + long: "201: expected an operator or the end, found \"#\"\n  ..." + long[:60] + "#" + long[:59] + "...\n" + strings.Repeat(" ", 65) + "^",
	} {
		if _, err := xpath.Compile(text, xpath.Names{}); err == nil || err.Error() != "bad XPath at character "+want {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestNestingLimit(t *testing.T) {
	ev := evaluatorFor(parseTree(t, "<a/>"))
	for _, wrap := range [][2]string{{"(", ")"}, {"self::node()[", "]"}, {"not(", ")"}, {"-", ""}, {"", "=1"}, {"(", ")[1]/a"}, {"id(", ")"}} {
		nest := func(depth int) string { return strings.Repeat(wrap[0], depth) + "a" + strings.Repeat(wrap[1], depth) }
		if _, err := ev.Evaluate(compile(t, nest(xpath.MaxNesting-1)), 0, nil); err != nil {
			t.Error(err)
		}
		if _, err := xpath.Compile(nest(100_000), xpath.Names{}); err == nil || !strings.Contains(err.Error(), "nests more than 200 deep") {
			t.Errorf("%s: got %v", wrap, err)
		}
	}
}

func TestLongChainsNeedNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	tree := parseTree(t, "<a/>")
	for link, want := range map[string]string{
		" and a": "true", " or b": "true", " | a": "{a}", " + 1": "NaN", "/self::a": "{a}", "/../a": "{a}", "[1]": "{a}", "[.]": "{a}",
	} {
		text := "a" + strings.Repeat(link, 30_000)
		if got := describeResult(tree, text, xpath.Names{}); got != want {
			t.Errorf("a chain of %q gives %s, want %s", link, got, want)
		}
		if printed := compile(t, text).Syntax().String(); printed != text {
			t.Errorf("a chain of %q prints differently", link)
		}
	}
}

func TestPositional(t *testing.T) {
	for text, want := range map[string]bool{
		"1": true, "$1": true, "count(a)": true, "a or position() = 1": true, "id(last())/a": true, "(id(position()))[a]": true,
		"a": false, "a[1]": false, "a[last()] = 1": false, "(a)[position() = 1]": false, ". = $1": false, "'1'": false,
	} {
		if got := xpath.Positional(compile(t, text).Syntax()); got != want {
			t.Errorf("Positional(%s) = %t", text, got)
		}
	}
}

func TestVariables(t *testing.T) {
	if got := compile(t, "(a[$2])[$x]/b[-$1 = concat($2, '$3')]").Variables(); !slices.Equal(got, []string{"1", "2", "x"}) {
		t.Errorf("got %q", got)
	}
}

func TestParseNumberRoundsCorrectly(t *testing.T) {
	r := rand.New(rand.NewPCG(*seed, 0))
	for range 50_000 {
		digits := strconv.FormatUint(r.Uint64()>>r.IntN(64), 10)
		point := r.IntN(len(digits) + 1)
		text := "-" + digits[:point] + "." + digits[point:]
		want, _ := strconv.ParseFloat(text, 64)
		if got := xpath.ParseNumber(text); math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("ParseNumber(%s) = %v, want %v", text, got, want)
		}
		if f := math.Float64frombits(r.Uint64()); !math.IsNaN(f) && xpath.ParseNumber(xpath.FormatNumber(f)) != f {
			t.Fatalf("%v is formatted as %s", f, xpath.FormatNumber(f))
		}
	}
	if n := testing.AllocsPerRun(10, func() { xpath.ParseNumber("word"); xpath.ParseNumber("3.14159265358979323846") }); n != 0 {
		t.Errorf("ParseNumber allocates %v times", n)
	}
}

// FuzzCompile checks that any text gives a syntax error, or an expression that prints as itself and runs.
func FuzzCompile(f *testing.F) {
	for _, file := range []string{"testdata/values.txt", "testdata/errors.txt"} {
		caseLines(f, file, func(_, line string) {
			text, _, _ := strings.Cut(strings.Replace(line, "‸", "", 1), " ==> ")
			f.Add(text)
		})
	}
	g := xpathtest.NewGenerator(1)
	g.Search = true
	for range 300 {
		f.Add(g.Expr())
	}
	tree := parseTree(f, string(g.Document()))
	f.Fuzz(func(t *testing.T, text string) {
		e, err := xpath.Compile(text, xpath.Names{})
		if err != nil {
			if _, ok := errors.AsType[*xpath.SyntaxError](err); !ok || !strings.HasSuffix(err.Error(), "^") {
				t.Fatalf("not a syntax error: %v", err)
			}
			return
		}
		printed := e.Syntax().String()
		if again := compile(t, printed); !reflect.DeepEqual(again.Syntax(), e.Syntax()) {
			t.Fatalf("%s prints as %s, which is another expression", text, printed)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		ev := evaluatorFor(tree)
		ev.Context = ctx
		if v, err := ev.Evaluate(e, 0, testVariables); err == nil && e.Type() != xpath.ScalarType && v.Type() != e.Type() {
			t.Fatalf("%s gives a %s, but its static type is %s", text, v.Type(), e.Type())
		}
	})
}
