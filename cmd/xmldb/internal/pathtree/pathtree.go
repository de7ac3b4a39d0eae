// Package pathtree chooses among the paths of a column, which may be tens of thousands, and draws them as a tree.
package pathtree

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
)

// Choice narrows a list of paths. A zero field does not.
type Choice struct {
	// Filter is text that a path must hold, in any letter case.
	Filter string
	// Depth is the most steps that a path may have.
	Depth int
	// Limit keeps only so many paths: those that the most documents have.
	Limit int
}

// Apply returns the places of the chosen paths, in order, and how many there would be without the Limit.
func (c Choice) Apply(paths []xmldb.Path) (chosen []int, matching int) {
	filter := strings.ToLower(c.Filter)
	for i, p := range paths {
		if (c.Depth == 0 || p.Depth < c.Depth) && strings.Contains(strings.ToLower(p.XPath), filter) {
			chosen = append(chosen, i)
		}
	}
	if matching = len(chosen); c.Limit > 0 && matching > c.Limit {
		slices.SortStableFunc(chosen, func(a, b int) int {
			return cmp.Or(cmp.Compare(paths[b].Documents, paths[a].Documents), cmp.Compare(paths[a].Depth, paths[b].Depth))
		})
		chosen = chosen[:c.Limit]
		slices.Sort(chosen)
	}
	return chosen, matching
}

// List returns the chosen paths as rows.
func List(paths []xmldb.Path, chosen []int) *format.Listing {
	list := &format.Listing{Names: []string{"path", "nodes", "documents", "namespace", "sample"}}
	for _, i := range chosen {
		p := paths[i]
		list.Add(format.Text(p.XPath), format.Int(p.Nodes), format.Int(p.Documents), format.Text(p.Namespace), format.Text(p.Sample))
	}
	return list
}

const (
	// widestLabel bounds the first column. A longer label pushes its own line to the right.
	widestLabel = 44
	sampleWidth = 60
)

// Draw writes the chosen paths, and those above them, as an indented tree. A label ends in +N if N paths beneath it are
// left out. Samples are cut to the terminal's width, unless that is 0.
func Draw(w io.Writer, paths []xmldb.Path, chosen []int, terminal int) error {
	shown, labels := label(paths, chosen)
	labelWidth, nodesWidth, documentsWidth := len("path"), len("nodes"), len("docs")
	for n, i := range shown {
		labelWidth = max(labelWidth, min(format.Width(labels[n]), widestLabel))
		nodesWidth = max(nodesWidth, len(humanize.Comma(paths[i].Nodes)))
		documentsWidth = max(documentsWidth, len(humanize.Comma(paths[i].Documents)))
	}
	out := bufio.NewWriter(w)
	line := func(label, nodes, documents, sample string) {
		padding := max(labelWidth-format.Width(label)+nodesWidth, len(nodes))
		text := fmt.Sprintf("%s  %*s  %*s  ", label, padding, nodes, documentsWidth, documents)
		room := sampleWidth
		if terminal > 0 {
			room = terminal - format.Width(text)
		}
		if room > 3 {
			text += format.Shorten(format.Visible(sample), room)
		}
		fmt.Fprintln(out, strings.TrimRight(text, " "))
	}
	line("path", "nodes", "docs", "sample")
	// inherited holds the namespace of the last element at each depth.
	inherited := []string{""}
	for n, i := range shown {
		p := paths[i]
		// Names that look alike may differ in their default namespace, so the place where that changes says so.
		if inherited = append(inherited[:p.Depth+1], inherited[p.Depth]); !strings.ContainsAny(p.Name, "@:") && p.Namespace != inherited[p.Depth] {
			inherited[p.Depth+1], p.Sample = p.Namespace, fmt.Sprintf("xmlns=%q %s", p.Namespace, p.Sample)
		}
		line(labels[n], humanize.Comma(p.Nodes), humanize.Comma(p.Documents), p.Sample)
	}
	return out.Flush()
}

// label returns the places of the paths to show, and the first column for each.
func label(paths []xmldb.Path, chosen []int) (shown []int, labels []string) {
	parents, lineage := make([]int, len(paths)), []int{-1}
	for i, p := range paths {
		parents[i], lineage = lineage[p.Depth], append(lineage[:p.Depth+1], i)
	}
	visible, hidden := make([]bool, len(paths)), make([]int, len(paths))
	for _, i := range chosen {
		for ; i >= 0 && !visible[i]; i = parents[i] {
			visible[i] = true
		}
	}
	for i, parent := range slices.Backward(parents) {
		if !visible[i] && parent >= 0 {
			hidden[parent] += 1 + hidden[i]
		}
	}
	for i, p := range paths {
		if !visible[i] {
			continue
		}
		text := strings.Repeat("  ", p.Depth) + format.Visible(p.Name)
		if hidden[i] > 0 {
			text += " +" + humanize.Comma(int64(hidden[i]))
		}
		shown, labels = append(shown, i), append(labels, text)
	}
	return shown, labels
}
