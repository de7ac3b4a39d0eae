package xpathtest

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// Generator makes random documents and expressions from one small vocabulary, so that expressions
// often match. It keeps clear of the few places where xmllint departs from XPath 1.0.
type Generator struct {
	// Search lets expressions call ft:contains, with words, phrases and prefixes.
	Search bool

	rand *rand.Rand
}

// NewGenerator returns a generator whose output depends only on seed.
func NewGenerator(seed uint64) *Generator {
	return &Generator{rand: rand.New(rand.NewPCG(seed, 0))}
}

// Prefixes binds the prefixes that expressions use, as most elements of the documents bind them.
func Prefixes() map[string]string { return map[string]string{"p": "urn:p", "q": "urn:q"} }

// No word starts with "e": after a digit, xmllint would read it as an exponent.
var (
	elementNames   = []string{"a", "a", "a", "a", "b", "b", "b", "b", "c", "c", "c", "d", "p:a", "q:b"}
	attributeNames = []string{"x", "x", "x", "y", "y", "a", "p:x"}
	words          = []string{"cat", "cat", "dog", "dog", "red", "fox", "Cat", "catalog", "café"}
	numbers        = []string{"1", "1", "2", "2", "3", "10", "0", "2.5", "-1"}
	oddValues      = []string{"", " ", " 2 ", "2.0", "02", "cat ", "red-fox", "1 2", "dog,\tcat"}
	declarations   = []string{` xmlns="urn:p"`, ` xmlns="urn:d"`, ` xmlns=""`, ` xmlns:p="urn:q"`, ` xmlns:q="urn:p"`}
	languages      = []string{"en", "en-GB", "de"}
)

func (g *Generator) pick(choices ...string) string { return choices[g.rand.IntN(len(choices))] }
func (g *Generator) percent(p int) bool            { return g.rand.IntN(100) < p }

// value is the text of an attribute, a text node or a literal.
func (g *Generator) value() string {
	switch n := g.rand.IntN(100); {
	case n < 40:
		return g.pick(words...)
	case n < 72:
		return g.pick(numbers...)
	case n < 85:
		return g.pick(words...) + " " + g.pick(words...)
	case n < 91:
		return g.pick(words...) + " " + g.pick(words...) + " " + g.pick(words...)
	}
	return g.pick(oddValues...)
}

// Document returns a document of up to some dozens of elements, with repeated and recursive names,
// mixed content, comments, processing instructions, namespaces and IDs.
func (g *Generator) Document() []byte {
	w := documentWriter{Generator: g, budget: 4 + g.rand.IntN(45)}
	prolog := g.percent(25)
	if prolog {
		w.aside()
	}
	w.element(0)
	// xmllint never finds a document's first node on the preceding axis if that node has children.
	if prolog && g.percent(50) {
		w.aside()
	}
	return w.out
}

type documentWriter struct {
	*Generator
	out    []byte
	budget int // elements left
	ids    int
}

func (w *documentWriter) printf(format string, args ...any) {
	w.out = fmt.Appendf(w.out, format, args...)
}

func (w *documentWriter) aside() {
	if w.percent(50) {
		w.printf("<!--%s-->", w.pick(words...))
	} else {
		w.printf("<?%s %s?>", w.pick("a", "pi"), w.pick(words...))
	}
}

func (w *documentWriter) element(depth int) {
	w.budget--
	name := w.pick(elementNames...)
	w.printf("<%s", name)
	w.attributes(depth)
	w.printf(">")
	switch {
	case depth == 0:
		for w.budget > 0 {
			w.content(depth, w.percent(30))
		}
	case w.percent(10):
	case depth >= 6 || w.budget <= 0 || w.percent(45):
		w.text()
	default:
		mixed := w.percent(40)
		for range 1 + w.rand.IntN(4) {
			w.content(depth, mixed)
		}
	}
	w.printf("</%s>", name)
}

func (w *documentWriter) attributes(depth int) {
	if depth == 0 {
		w.printf(` xmlns:p="urn:p" xmlns:q="urn:q"`)
	} else if w.percent(6) {
		w.printf("%s", w.pick(declarations...))
	}
	written := " "
	for w.percent(45) {
		if name := w.pick(attributeNames...); !strings.Contains(written, " "+name+" ") {
			written += name + " "
			w.printf(` %s="%s"`, name, w.value())
		}
	}
	if w.percent(5) {
		w.printf(` xml:lang="%s"`, w.pick(languages...))
	}
	if w.percent(8) {
		w.ids++
		w.printf(` xml:id="i%d"`, w.ids)
	}
}

func (w *documentWriter) content(depth int, mixed bool) {
	if mixed && w.percent(60) {
		w.text()
	}
	if w.percent(8) {
		w.aside()
	} else {
		w.element(depth + 1)
	}
	if mixed && w.percent(40) {
		w.text()
	}
}

// text writes a value, now and then in pieces.
func (w *documentWriter) text() {
	value := []rune(w.value())
	cut := w.rand.IntN(len(value) + 1)
	head, tail := string(value[:cut]), value[cut:]
	switch n := w.rand.IntN(100); {
	case len(tail) == 0 || n >= 12:
		w.printf("%s", string(value))
	case n < 4:
		w.printf("%s<![CDATA[%s]]>", head, string(tail))
	case n < 8 || head == "-" || tail[0] == 'e': // xmllint takes a lone "-" for a number
		w.printf("%s&#%d;%s", head, tail[0], string(tail[1:]))
	default:
		w.printf("%s", head)
		w.aside()
		w.printf("%s", string(tail))
	}
}
