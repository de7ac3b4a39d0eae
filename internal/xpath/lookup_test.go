package xpath_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/xpath"
)

// references has size elements x that each refer to one of size elements y, and a nested x after each.
func references(size int) string {
	var b strings.Builder
	b.WriteString("<r>")
	for i := range size {
		fmt.Fprintf(&b, `<x ref="%d" unit="m"/><w><x ref="%d"/></w>`, i/2, -i-1)
	}
	for i := range size {
		fmt.Fprintf(&b, `<y id="%d"><name>n%[1]d</name></y>`, i)
	}
	return b.String() + "</r>"
}

func TestJoinsWithinADocumentAreLinear(t *testing.T) {
	const size = 2000
	tree := &meteredTree{Tree: parseTree(t, references(size))}
	for text, want := range map[string]int{
		"//x[@ref = ../y/@id]": size, "//x[../y/@id = @ref + 1500]": size / 2, "//w/x[-@ref = ../../y/@id]": size - 1,
		"//x[-@ref = ancestor::r/y/@id]": size + 1, "//y[not(@id < ../y/@id)]": 1, "/r/x[@unit != ../x/@unit]": 0,
		"//x[not(@ref = preceding-sibling::x/@ref)]": size/2 + size, "//x[@ref = following-sibling::y[name]/@id]": size,
		"//x[not(@ref = preceding::x/@ref)]": size/2 + size, "//x[@ref = following::y/@id]": size,
		"//y[@id < preceding-sibling::y/@id]": 0, "//y[count(preceding-sibling::y) = @id]": size, "//y[not(following-sibling::x)]": size,
		"//x[count(../y) > @ref + 1999]": 2 + size - 1999, "//y[@id > sum(../y/@id) div count(../y)]": size / 2, "//y[../x[@ref = 'none']]": 0,
	} {
		tree.reads = 0
		if got, err := evaluatorFor(tree).Count(compile(t, text), 0, nil); got != want || err != nil {
			t.Errorf("%s selects %d nodes, want %d: %v", text, got, want, err)
		}
		if tree.reads > 400*size {
			t.Errorf("%s reads the tree %d times", text, tree.reads)
		}
	}
}

func TestRepeatedEvaluationsShareALookup(t *testing.T) {
	const size = 2000
	tree := &meteredTree{Tree: parseTree(t, references(size))}
	for _, text := range []string{"//y[@id = $1]/name", "/r/y[name and $1 = @id]/name", "string(/r/*/@id[. = $1]/../name)"} {
		ev, e := evaluatorFor(tree), compile(t, text)
		tree.reads = 0
		for i := range size {
			value := []xpath.Value{xpath.NumberValue(float64(i)), xpath.StringValue(fmt.Sprint(i))}[i%2]
			if got, _, err := ev.String(e, 0, xpath.Variables{"1": value}); got != fmt.Sprint("n", i) || err != nil {
				t.Fatalf("%s gives %q for %d: %v", text, got, i, err)
			}
		}
		if tree.reads > 400*size {
			t.Errorf("%s reads the tree %d times", text, tree.reads)
		}
	}
}

func TestARefusedLookupOnlyCostsTime(t *testing.T) {
	const size = 600
	for _, room := range []int{0, 20 << 10, 1 << 20} {
		ev, asked := evaluatorFor(parseTree(t, references(size))), 0
		ev.Admit = func(bytes int) bool { asked += bytes; return asked <= room }
		got, err := ev.Count(compile(t, "/r/x[@ref = ../y/@id]"), 0, nil)
		if got != size || err != nil || (ev.Lookups() > 0) != (room == 1<<20) {
			t.Errorf("with %d bytes: %d nodes, %d lookups, and the error %v", room, got, ev.Lookups(), err)
		}
	}
}

type joinMaker struct{ *rand.Rand }

func (m joinMaker) oneOf(choices ...string) string { return choices[m.IntN(len(choices))] }
func (m joinMaker) value() string                  { return m.oneOf("0", "-0", "1", "1.0", "2", "3", "", "x", "y") }

func (m joinMaker) element(depth int) string {
	name, content := m.oneOf("a", "b"), m.value()
	for range m.IntN(1 + 2*depth) {
		content += m.element(depth-1) + m.oneOf("", "", "1", "<!--2-->")
	}
	return fmt.Sprintf(`<%s p="%s"%s>%s</%[1]s>`, name, m.value(), m.oneOf("", ` q="`+m.value()+`"`), content)
}

// related returns a path, and the same in a form that the planner does not look into.
func (m joinMaker) related() (path, opaque string) {
	test := m.oneOf("a", "b", "*", "node()") + m.oneOf("", "", "[@q]", "[@p = $1]", "[1]")
	path = m.oneOf("..", "../..", "ancestor::"+test, "parent::"+test, "preceding-sibling::"+test, "following-sibling::"+test, "preceding::"+test, "following::"+test) +
		m.oneOf("", "", "/@p", "/@*", "/a", "/*/@q", "//b", "/b[last()]", "/text()", "/*[@p = $1]/@q")
	return path, "(self::node()/" + path + " | self::none)"
}

func (m joinMaker) query() (query, opaque string) {
	op, other := m.oneOf("=", "=", "!=", "<", "<=", ">", ">="), m.oneOf("@p", "@*", ".", "number(@p)", "string(@q)", "1", "$1", "$2", "true()", "//b/@q", "../@p")
	path, plain := m.related()
	if m.IntN(4) == 0 {
		format := m.oneOf("//a[%s = $1]", "/*/*[$1 = %s and @q]/..", "//*[b][%s = $1]//text()", "*/b[%s = $2][@p = $1]/@q", "//b[%s = $1][1]")
		key := m.oneOf("@p", "@*", ".", "a/@q", ".//b")
		return fmt.Sprintf(format, key), fmt.Sprintf(format, "("+key+" | self::none)")
	}
	format := m.oneOf("//*", "//node()", "//@*", "//b/ancestor::*") + "[" +
		m.oneOf("%s "+op+" "+other, other+" "+op+" %s", "count(%s) "+op+" "+other, "%s", "not(%s)", "sum(%s) > 1") + "]"
	return fmt.Sprintf(format, path), fmt.Sprintf(format, plain)
}

func TestLookupsNeverChangeAnAnswer(t *testing.T) {
	m, built := joinMaker{rand.New(rand.NewPCG(1, 1))}, 0
	for range 60 {
		document := m.element(3)
		tree := parseTree(t, document)
		for range 60 {
			query, opaque := m.query()
			var variables []xpath.Variables
			for range 3 {
				second := []xpath.Value{xpath.NumberValue(float64(m.IntN(3))), xpath.BooleanValue(true)}[m.IntN(5)/4]
				variables = append(variables, xpath.Variables{"1": xpath.StringValue(m.value()), "2": second})
			}
			answers := func(text string, lookups bool) (all string) {
				xpath.SetLookups(t, lookups)
				ev, e := evaluatorFor(tree), compile(t, text)
				for _, v := range variables {
					value, err := ev.Evaluate(e, 0, v)
					all += fmt.Sprintln(value.Nodes(), err)
				}
				built += ev.Lookups()
				return all
			}
			if want := answers(opaque, false); answers(query, true) != want || answers(query, false) != want {
				t.Fatalf("%s with %v on %s:\n%swithout lookups:\n%swant:\n%s", query, variables, document, answers(query, true), answers(query, false), want)
			}
		}
	}
	if built < 3000 {
		t.Errorf("only %d lookups were built", built)
	}
}
