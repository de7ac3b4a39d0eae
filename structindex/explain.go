package structindex

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/textindex"
)

var directionNames = [...]string{
	textindex.Self: "self", textindex.Child: "child", textindex.Descendant: "descendant",
	textindex.DescendantOrSelf: "descendant or self", textindex.Parent: "parent",
	textindex.Ancestor: "ancestor", textindex.AncestorOrSelf: "ancestor or self",
}

// Explain prints a flat query as an indented tree, with its fields.
func (p *Paths) Explain(q textindex.Query) []string {
	return p.explain([]string{"flat query:"}, q, "  ")
}

func (p *Paths) explain(lines []string, q textindex.Query, indent string) []string {
	var line string
	var parts []textindex.Query
	switch q := q.(type) {
	case textindex.And:
		if line, parts = "AND", q; len(q) == 0 {
			line = "everything"
		}
	case textindex.Or:
		if line, parts = "OR", q; len(q) == 0 {
			line = "nothing (no document has such a path)"
		}
	case textindex.Not:
		line, parts = "NOT", []textindex.Query{q.Query}
	case textindex.Has:
		if line = directionNames[q.Direction] + " in " + p.listFields(q.Fields.Fields()); !isAlways(q.Where) {
			parts = []textindex.Query{q.Where}
		}
	case textindex.Words:
		line = "words " + q.Query.String()
	case textindex.Value:
		if line = "value = " + strconv.Quote(q.Text); q.Prefix {
			line = "value starts with " + strconv.Quote(q.Text)
		}
	case textindex.Range:
		line = "number" + bound(" >", q.Min, math.Inf(-1)) + bound(" <", q.Max, math.Inf(1))
		if q.Min == q.Max {
			line = fmt.Sprint("number = ", q.Min)
		}
	case textindex.Marked:
		line = "is not plain text"
	case textindex.Unknown:
		line = "the rest is checked on the tree"
	}
	lines = append(lines, indent+line)
	for _, part := range parts {
		lines = p.explain(lines, part, indent+"  ")
	}
	return lines
}

// bound spells one end of a range, as a strict comparison if that is shorter.
func bound(operator string, x, open float64) string {
	if x == open {
		return ""
	}
	closed, strict := fmt.Sprint(operator, "= ", x), fmt.Sprint(operator, " ", math.Nextafter(x, open))
	if len(strict) < len(closed) {
		return strict
	}
	return closed
}

func (p *Paths) listFields(fields []textindex.Field) string {
	const shown = 3
	if len(fields) == 1 {
		return fmt.Sprintf("field %d %s", fields[0], p.String(fields[0]))
	}
	type path struct {
		field textindex.Field
		text  string
	}
	paths := make([]path, min(len(fields), 1000))
	for i := range paths {
		paths[i] = path{fields[i], p.String(fields[i])}
	}
	slices.SortStableFunc(paths, func(a, b path) int { return len(a.text) - len(b.text) })
	var list []string
	for _, path := range paths[:min(len(paths), shown)] {
		list = append(list, fmt.Sprintf("%d %s", path.field, path.text))
	}
	if len(fields) > shown {
		list = append(list, "…")
	}
	return fmt.Sprintf("%d fields: %s", len(fields), strings.Join(list, ", "))
}
