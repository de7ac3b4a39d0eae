package xpath

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/nearest"
)

// SyntaxError is the error that [Compile] returns: bad syntax, an unknown function, a wrong number
// or type of arguments, an unbound prefix or too deep a nesting.
type SyntaxError struct {
	Expr   string
	Offset int // in bytes
	Reason string
}

// excerptRunes is how much of a long expression is shown on either side of a fault.
const excerptRunes = 60

// Error gives the reason, then the expression with a caret under the fault.
func (e *SyntaxError) Error() string {
	before, after := []rune(e.Expr[:e.Offset]), []rune(e.Expr[e.Offset:])
	position := len(before) + 1
	if len(before) > excerptRunes {
		before = append([]rune("..."), before[len(before)-excerptRunes:]...)
	}
	if len(after) > excerptRunes {
		after = append(after[:excerptRunes], []rune("...")...)
	}
	indent := 0
	for _, r := range before {
		indent += columns(r)
	}
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(before)+string(after))
	return fmt.Sprintf("bad XPath at character %d: %s\n  %s\n  %*s^", position, e.Reason, line, indent, "")
}

// columns is the width of r on a terminal.
func columns(r rune) int {
	switch kind := width.LookupRune(r).Kind(); {
	case unicode.Is(unicode.Mn, r):
		return 0
	case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
		return 2
	}
	return 1
}

// operatorHints answer what other languages, and later versions of XPath, put where an operator belongs.
var operatorHints = map[string]string{
	"eq": "use =", "ne": "use !=", "lt": "use <", "le": "use <=", "gt": "use >", "ge": "use >=",
	"==": "use =", "<>": "use !=", "&&": "use and", "%": "use mod",
	"AND": "operators are lower case: use and", "OR": "operators are lower case: use or",
	"||":        "use or for a condition, concat() for strings",
	"!":         "use / to go on from each node",
	"=>":        "use >= to compare; to call a function, pass the value as its first argument",
	"union":     "use |",
	"idiv":      "use floor(a div b)",
	"to":        "for a range, use [position() >= 1 and position() <= 3]",
	"is":        "to test for the same node, use count(a | b) = 1",
	"intersect": "use a[count(. | b) = count(b)]",
	"except":    "use a predicate, as in *[not(self::b)]",
	"contains":  "use contains(., 'text') for a substring, ft:contains(., 'words') for words",
	"instance":  "XPath 1.0 has no schema types",
	"cast":      "use number(), string() or boolean()",
	"castable":  "to test for a number, use number(a) = number(a)",
	",":         "XPath 1.0 has no sequences: join node-sets with |, and conditions with or",
}

// functionHints answer calls of functions that later versions of XPath, or XSLT, have.
var functionHints = map[string]string{
	"exists":          "use boolean(nodes), or the path alone in a predicate",
	"empty":           "use not(nodes)",
	"data":            "use string()",
	"root":            "use /",
	"head":            "use (nodes)[1]",
	"avg":             "use sum(nodes) div count(nodes)",
	"min":             "use SQL's MIN, or nodes[not(. > nodes)]",
	"max":             "use SQL's MAX, or nodes[not(. < nodes)]",
	"distinct-values": "use SQL's DISTINCT",
	"replace":         "use translate() for single characters",
	"tokenize":        "use substring-before() and substring-after()",
	"if":              "XPath 1.0 has no if: use a predicate, or SQL's CASE",
	"element":         "use *",
	"attribute":       "use @*",
	"current":         "pass the value in as a variable",
	"doc":             "an XPath sees one document: join tables in SQL",
	"document":        "an XPath sees one document: join tables in SQL",
}

// unknownFunction says what to use in place of a function that does not exist.
func unknownFunction(name token) string {
	reason := fmt.Sprintf("unknown function %s()", name.text)
	if hint, ok := functionHints[name.local]; ok {
		return reason + "; " + hint
	}
	wanted := strings.ToLower(name.local)
	best, bestDistance := "", min(3, len(wanted)/2+1)
	for _, known := range slices.Sorted(maps.Keys(signatures)) {
		if d := nearest.Distance([]rune(wanted), []rune(known), bestDistance); d < bestDistance {
			best, bestDistance = known, d
		}
	}
	if name.prefix == "ft" {
		best = "ft:contains"
	}
	if best == "" {
		return reason
	}
	return fmt.Sprintf("%s; did you mean %s()?", reason, best)
}

// shorten cuts text that is quoted in a message.
func shorten(text string) string {
	if start := metered.FirstRunes(context.Background(), text, excerptRunes); len(start) < len(text) {
		return start + "..."
	}
	return text
}
