package format

import (
	"bufio"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
)

const (
	// A table lays its rows out a page at a time, so that a result of any size takes bounded memory.
	pageRows  = 1000
	pageBytes = 4 << 20
	// mostLines is what a value may take of a terminal, in a result of several rows.
	mostLines = 8
	// leastWidth keeps a column legible. A table of very many columns is wider than the terminal instead.
	leastWidth = 6
	gap        = " | "
)

type cell struct {
	text  string
	right bool
}

type table struct {
	out      *bufio.Writer
	terminal int
	header   []cell
	cut      *bool

	page     [][]cell
	pageSize int
	// needed are the widths of the widest values so far, and widths what the columns were given.
	needed, widths []int
}

func newTable(out *bufio.Writer, columns []string, p Printer, cut *bool) *table {
	t := &table{out: out, terminal: p.Width, cut: cut, needed: slices.Repeat([]int{1}, len(columns))}
	if !p.NoHeader {
		for i, name := range columns {
			t.header = append(t.header, t.measured(i, name, false))
		}
	}
	return t
}

func (t *table) measured(column int, text string, right bool) cell {
	text = Visible(strings.ReplaceAll(text, "\t", "    "))
	for line := range strings.SplitSeq(text, "\n") {
		if t.terminal > 0 {
			line = Shorten(line, t.terminal)
		}
		t.needed[column] = max(t.needed[column], Width(line))
	}
	return cell{text, right}
}

func (t *table) row(values []relation.Value) error {
	if len(t.page) > 1 && (len(t.page) >= pageRows || t.pageSize >= pageBytes) {
		t.writePage()
	}
	cells := make([]cell, len(values))
	for i, v := range values {
		text, err := textOf(v)
		if err != nil {
			return err
		}
		cells[i] = t.measured(i, text, isNumber(v))
		t.pageSize += len(text)
	}
	t.page = append(t.page, cells)
	return nil
}

func (t *table) end(bool) { t.writePage() }

// fit narrows the widest columns until the table is no wider than the terminal.
func (t *table) fit() []int {
	widths := slices.Clone(t.needed)
	excess := len(gap)*(len(widths)-1) - t.terminal
	for _, w := range widths {
		excess += w
	}
	for ; t.terminal > 0 && excess > 0 && slices.Max(widths) > leastWidth; excess-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	return widths
}

func (t *table) writePage() {
	first, limit := t.widths == nil, 0
	if t.terminal > 0 && (len(t.page) > 1 || !first) {
		limit = mostLines
	}
	if widths := t.fit(); !slices.Equal(widths, t.widths) {
		if t.widths = widths; t.header != nil {
			t.writeHeader(first)
		}
	}
	wrapped, tall := make([][][]string, len(t.page)), false
	for i, cells := range t.page {
		for j, c := range cells {
			lines, cut := wrap(c.text, t.widths[j], limit)
			wrapped[i], tall, *t.cut = append(wrapped[i], lines), tall || len(lines) > 1, *t.cut || cut
		}
	}
	for i, cells := range t.page {
		if tall && len(cells) > 1 && (i > 0 || !first) {
			t.writeRule()
		}
		t.writeRow(cells, wrapped[i])
	}
	t.page, t.pageSize = t.page[:0], 0
}

func (t *table) writeHeader(first bool) {
	if !first {
		t.out.WriteByte('\n')
	}
	lines := make([][]string, len(t.header))
	for i, c := range t.header {
		lines[i], _ = wrap(c.text, t.widths[i], 2)
	}
	t.writeRow(t.header, lines)
	t.writeRule()
}

func (t *table) writeRule() {
	for i, w := range t.widths {
		if i > 0 {
			t.out.WriteString("-+-")
		}
		t.out.WriteString(strings.Repeat("-", w))
	}
	t.out.WriteByte('\n')
}

func (t *table) writeRow(cells []cell, lines [][]string) {
	height := 0
	for _, l := range lines {
		height = max(height, len(l))
	}
	parts := make([]string, len(cells))
	for n := range height {
		for i, c := range cells {
			if parts[i] = ""; n < len(lines[i]) {
				parts[i] = lines[i][n]
			}
			if padding := strings.Repeat(" ", max(0, t.widths[i]-Width(parts[i]))); c.right {
				parts[i] = padding + parts[i]
			} else {
				parts[i] += padding
			}
		}
		t.out.WriteString(strings.TrimRight(strings.Join(parts, gap), " "))
		t.out.WriteByte('\n')
	}
}
