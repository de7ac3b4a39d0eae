package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/xmldb/xmldb/bench/internal/measure"
)

// A report gathers what the parts measure.
type report struct {
	progress io.Writer
	start    time.Time

	scores   map[goal]score
	tables   []*table
	failures []string
	agreed   int
}

type score struct {
	figure float64
	note   string
}

type table struct {
	title string
	rows  [][]string // the first is the header
	notes []string
}

// noFigure fills the cell of what was not measured.
const noFigure = "–"

func (r *report) logf(format string, args ...any) {
	fmt.Fprintf(r.progress, "%4.0f s  %s\n", time.Since(r.start).Seconds(), fmt.Sprintf(format, args...))
}

// fail notes something that makes the whole run fail.
func (r *report) fail(format string, args ...any) {
	r.failures = append(r.failures, fmt.Sprintf(format, args...))
	r.logf(format, args...)
}

// agree fails the run unless xmldb's answer to a question is that of another source.
func (r *report) agree(question string, ours int, source string, theirs int) {
	r.agreeOnText(question, strconv.Itoa(ours), source, strconv.Itoa(theirs))
}

func (r *report) agreeOnText(question, ours, source, theirs string) {
	if ours == theirs {
		r.agreed++
		return
	}
	r.fail("DISAGREEMENT: %s: %s by xmldb, %s by %s", question, ours, theirs, source)
}

// score records the figure of a goal. Of several, the worst counts.
func (r *report) score(g goal, figure float64, format string, args ...any) {
	if old, ok := r.scores[g]; !ok || g.unit.reaches(old.figure, figure) {
		r.scores[g] = score{figure, fmt.Sprintf(format, args...)}
	}
}

// scoreMean records the geometric mean of figures that should be low, and tells how many miss the goal by themselves.
func (r *report) scoreMean(g goal, figures []float64) {
	over := 0
	for _, figure := range figures {
		if figure > g.bound {
			over++
		}
	}
	r.score(g, measure.GeometricMean(figures), "%d of %d are over %v; the worst is %s", over, len(figures), g.bound, number(slices.Max(figures)))
}

// table starts a table of detail.
func (r *report) table(title string, columns ...string) *table {
	t := &table{title: title, rows: [][]string{columns}}
	r.tables = append(r.tables, t)
	return t
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) notef(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

func (t *table) print(w io.Writer) {
	fmt.Fprintf(w, "## %s\n\n", t.title)
	for i, row := range t.rows {
		for _, cell := range row {
			fmt.Fprintf(w, "| %s ", strings.ReplaceAll(cell, "|", `\|`))
		}
		fmt.Fprintln(w, "|")
		if i == 0 {
			fmt.Fprintln(w, strings.Repeat("|---", len(row))+"|")
		}
	}
	for _, note := range t.notes {
		fmt.Fprintf(w, "\n%s\n", note)
	}
	fmt.Fprintln(w)
}

func (r *report) print(w io.Writer, conditions []string) {
	for _, failure := range r.failures {
		fmt.Fprintf(w, "**%s**\n\n", failure)
	}
	summary := table{title: "Goals", rows: [][]string{{"on `jats-elife` unless it says otherwise", "figure", "must reach", "verdict", "from"}}}
	for _, g := range goals {
		s, ok := r.scores[g]
		switch {
		case !ok:
			summary.add(g.title, noFigure, g.demand(), "not measured", "")
		case g.unit.reaches(s.figure, g.bound):
			summary.add(g.title, number(s.figure)+g.unit.suffix, g.demand(), "met", s.note)
		default:
			summary.add(g.title, number(s.figure)+g.unit.suffix, g.demand(), "**missed**", s.note)
		}
	}
	summary.notes = conditions
	summary.notef("%s comparisons of answers agreed.", count(r.agreed))
	summary.print(w)
	for _, t := range r.tables {
		t.print(w)
	}
}

// number prints three significant digits, or all those before the point.
func number(x float64) string {
	switch {
	case x >= 99.95:
		return count(int(x + 0.5))
	case x >= 9.995:
		return strconv.FormatFloat(x, 'f', 1, 64)
	case x >= 0.9995:
		return strconv.FormatFloat(x, 'f', 2, 64)
	}
	return strconv.FormatFloat(x, 'f', 3, 64)
}

func count(n int) string { return humanize.Comma(int64(n)) }

func duration(d time.Duration) string {
	switch {
	case d >= time.Second:
		return number(d.Seconds()) + " s"
	case d >= time.Millisecond:
		return number(measure.Ratio(d, time.Millisecond)) + " ms"
	}
	return number(measure.Ratio(d, time.Microsecond)) + " µs"
}

func megabytes(bytes int64) string { return number(float64(bytes)/1e6) + " MB" }

func ratio[T ~int64](a, b T) string { return number(measure.Ratio(a, b)) }

func code(text string) string { return "`" + text + "`" }
