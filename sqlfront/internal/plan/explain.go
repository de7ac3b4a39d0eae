package plan

import (
	"fmt"

	"github.com/xmldb/xmldb/sqlfront/internal/exec"
)

// node is an operator and, only for EXPLAIN, its description.
type node struct {
	op        exec.Operator
	explained *explained
}

type explained struct {
	// describe gives a title and any lines of detail.
	describe func() []string
	children []*explained
	counted  *exec.Counted
}

func line(text string) func() []string { return func() []string { return []string{text} } }

func onAllCores(costly bool) string {
	if costly {
		return " (on all cores)"
	}
	return ""
}

func (p *Planner) node(op exec.Operator, describe func() []string, children ...node) node {
	if !p.options.Explain {
		return node{op: op}
	}
	e := &explained{describe: describe}
	for _, child := range children {
		e.children = append(e.children, child.explained)
	}
	if p.options.Analyze {
		e.counted = &exec.Counted{Child: op}
		op = e.counted
	}
	return node{op, e}
}

// aside notes a plan that is shown after the main one.
func (p *Planner) aside(title string, n node) {
	if p.options.Explain {
		p.asides = append(p.asides, &explained{describe: line(title), children: []*explained{n.explained}})
	}
}

// Explain describes the tree of operators, and then the subqueries.
func (plan *Plan) Explain() []string {
	lines := plan.root.appendLines(nil, "")
	for _, aside := range plan.planner.asides {
		lines = aside.appendLines(lines, "")
	}
	return lines
}

func (e *explained) appendLines(lines []string, indent string) []string {
	own := e.describe()
	if e.counted != nil {
		own[0] += fmt.Sprintf(" [rows: %d]", e.counted.Rows.Load())
	}
	lines = append(lines, indent+own[0])
	lines = append(lines, indented(indent+"  ", own[1:])...)
	for _, child := range e.children {
		lines = child.appendLines(lines, indent+"  ")
	}
	return lines
}

func indented(indent string, lines []string) []string {
	out := make([]string, len(lines))
	for i, text := range lines {
		out[i] = indent + text
	}
	return out
}
