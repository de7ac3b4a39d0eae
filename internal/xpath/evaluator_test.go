package xpath_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/xmldb/xmldb/internal/xpath"
)

// meteredTree counts the reads of a tree, as a measure of work that does not depend on the clock.
type meteredTree struct {
	xpath.Tree
	reads, texts int
}

func (m *meteredTree) Kind(n int32) xpath.Kind { m.reads++; return m.Tree.Kind(n) }
func (m *meteredTree) Parent(n int32) int32    { m.reads++; return m.Tree.Parent(n) }
func (m *meteredTree) End(n int32) int32       { m.reads++; return m.Tree.End(n) }
func (m *meteredTree) Text(n int32) string     { m.reads++; m.texts++; return m.Tree.Text(n) }

// wideAndDeep has size a elements side by side, and size d elements one within another.
func wideAndDeep(size int) string {
	var b strings.Builder
	b.WriteString("<r><h/>")
	for i := range size {
		fmt.Fprintf(&b, `<a x="%d"><b>%d</b></a>`, i, i+size)
	}
	return b.String() + strings.Repeat("<d><e/>", size) + strings.Repeat("</d>", size) + "<z/></r>"
}

func TestWorkIsLinear(t *testing.T) {
	const size = 2000
	tree := &meteredTree{Tree: parseTree(t, wideAndDeep(size))}
	for text, want := range map[string]int{
		"//d//*": 2*size - 1, "//d//d//node()": 2*size - 3, "//d/e/ancestor::*": size + 1, "//e/ancestor-or-self::d": size,
		"//a/following::*": 4*size - 1, "//e/following::*": 2*size - 1, "//b/preceding::*": 2*size - 1, "//e/preceding::*": 3 * size,
		"//a/following-sibling::*": size + 1, "//a/preceding-sibling::*": size, "//b/../parent::*[count(*) > 1]": 1,
		"//a/following-sibling::*[1]": size, "//a/preceding-sibling::*[2]": size - 1, "//a/following-sibling::*[last()]": 1,
		"//a/following::*[position() < 3]": 2 * size, "//a/preceding::*[$1]": size - 1, "//a[following-sibling::z]": size,
		"//a/preceding-sibling::h[1]": 1, "//a[last()]": 1, "//*[1]": 2*size + 2, "//a[count(//*) > 1]": size,
		"//a[b = //b]": size, "//a[//b = b]": size, "//a[//b > b]": size - 1, "//a[//b = string(b)]": size, "/r[a/@x = a/b]": 0,
		"//a[b + 1 = //b]": size - 1,
	} {
		tree.reads = 0
		if got, err := evaluatorFor(tree).Count(compile(t, text), 0, testVariables); got != want || err != nil {
			t.Errorf("%s selects %d nodes, want %d: %v", text, got, want, err)
		}
		if tree.reads > 100*size {
			t.Errorf("%s reads the tree %d times", text, tree.reads)
		}
	}
}

func TestStopsEarly(t *testing.T) {
	tree := &meteredTree{Tree: parseTree(t, wideAndDeep(2000))}
	for _, text := range []string{"//b", "//a/b", "//a[b > 0]//text()", "(//a/b)[1]", "/r/a[2]", "/r/*[last()]", "//z | //b", "(//node())[3]"} {
		ev, e := evaluatorFor(tree), compile(t, text)
		tree.reads = 0
		exists, _ := ev.Boolean(e, 0, nil)
		_, found, _ := ev.String(e, 0, nil)
		if !exists || !found || tree.reads > 100 {
			t.Errorf("%s: exists %t, found %t, after %d reads", text, exists, found, tree.reads)
		}
	}
}

func TestStructureNeedsNoText(t *testing.T) {
	tree := &meteredTree{Tree: parseTree(t, wideAndDeep(10))}
	count, err := evaluatorFor(tree).Count(compile(t, "//a[b/text() and name(*) = 'b' and @x < 3][b = true()]"), 0, nil)
	if count != 3 || err != nil || tree.texts != 0 {
		t.Errorf("got %d nodes and %v, after reading %d texts", count, err, tree.texts)
	}
}

var typicalQueries = []string{
	"//a/b", "//a[b = '7' or @x > 1990]", "//a[contains(., '99')][1]", "//r[count(a) > 120]", "//a[following-sibling::*[1][self::d]]",
	"//d//e | //a/@x", "//b/..", "//a[ft:contains(b, $2)]", "//a[position() = last()]", "(//b)[5]/ancestor::*", "//a[b = @x]",
}

func TestEvaluationDoesNotAllocate(t *testing.T) {
	tree := parseTree(t, wideAndDeep(50))
	ev := evaluatorFor(tree)
	for _, text := range typicalQueries {
		e := compile(t, text)
		allocations := testing.AllocsPerRun(5, func() {
			ev.SetTree(tree)
			ev.Evaluate(e, 0, testVariables)
			ev.Boolean(e, 0, testVariables)
			ev.String(e, 0, testVariables)
			ev.Count(e, 0, testVariables)
		})
		if allocations != 0 {
			t.Errorf("%s allocates %v times", text, allocations)
		}
	}
}

func TestSharedExprOnChangingDocuments(t *testing.T) {
	e := compile(t, "//b[. = //c or . = $1]")
	trees := []xpath.Tree{parseTree(t, "<a><b>1</b><b>2</b><c>1</c></a>"), parseTree(t, "<c><b>3</b><b>1</b></c>")}
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			var ev xpath.Evaluator
			for i := range 100 {
				ev.SetTree(trees[i%2])
				got, err := ev.Count(e, 0, xpath.Variables{"1": xpath.NumberValue(float64(i % 4))})
				if want := []int{1, 1, 2, 1}[i%4]; got != want || err != nil {
					t.Errorf("round %d: got %d, %v; want %d", i, got, err, want)
				}
			}
		})
	}
	wg.Wait()
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ev := evaluatorFor(parseTree(t, wideAndDeep(2000)))
	ev.Context = ctx
	ev.Contains = func(xpath.Node, string) (bool, error) { cancel(); return true, nil }
	endless := compile(t, "/r[ft:contains(., '')]//*[following::*[preceding::*[following::*[. = 'none']]]]")
	if found, err := ev.Boolean(endless, 0, nil); found || !errors.Is(err, context.Canceled) {
		t.Errorf("got %t, %v", found, err)
	}
	ev.Context = nil
	if count, err := ev.Count(compile(t, "//a"), 0, nil); count != 2000 || err != nil {
		t.Errorf("the next evaluation gives %d, %v", count, err)
	}
}

func TestContainsHook(t *testing.T) {
	ev := evaluatorFor(parseTree(t, wideAndDeep(10)))
	e, calls, broken := compile(t, "ft:contains(//a, 'q') or ft:contains(//b, 'q')"), 0, errors.New("bad query")
	ev.Contains = func(xpath.Node, string) (bool, error) { calls++; return calls == 3, nil }
	if found, err := ev.Boolean(e, 0, nil); !found || err != nil || calls != 3 {
		t.Errorf("got %t, %v after %d calls", found, err, calls)
	}
	ev.Contains = func(xpath.Node, string) (bool, error) { calls++; return false, broken }
	if found, err := ev.Boolean(e, 0, nil); found || err != broken || calls != 4 {
		t.Errorf("got %t, %v after %d calls", found, err, calls)
	}
	ev.Contains = nil
	if _, err := ev.Boolean(e, 0, nil); err == nil {
		t.Error("no error without a hook")
	}
}

func TestEmptyIsNotMissing(t *testing.T) {
	ev := evaluatorFor(parseTree(t, "<a/>"))
	for text, want := range map[string]bool{"a": true, "b": false, "string(b)": true} {
		if s, found, err := ev.String(compile(t, text), 0, nil); s != "" || found != want || err != nil {
			t.Errorf("%s gives %q, %t, %v", text, s, found, err)
		}
	}
	if _, err := ev.Count(compile(t, "1"), 0, nil); err == nil {
		t.Error("a number was counted")
	}
}

func BenchmarkCount(b *testing.B) {
	tree := parseTree(b, wideAndDeep(1000))
	ev := evaluatorFor(tree)
	for _, text := range typicalQueries {
		e := compile(b, text)
		b.Run(strings.ReplaceAll(text, "/", "∕"), func(b *testing.B) {
			for b.Loop() {
				ev.SetTree(tree)
				if _, err := ev.Count(e, 0, testVariables); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
