// Package excerpt writes a text, or its best passage, with its matches marked.
package excerpt

import (
	"cmp"
	"html"
	"sort"
	"unicode"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/textindex/search"
)

// Style says how to mark.
type Style struct {
	Open, Close string
	// HTML escapes the text, and not the marks.
	HTML bool
}

// Piece is a part of the text to write.
type Piece struct {
	Text string
	// Offset is where the piece begins, counted as the marks are.
	Offset uint32
	// Apart says that the piece must not touch the one before.
	Apart bool
}

// Write joins pieces, which ascend, and marks them.
func Write(m *budget.Meter, pieces []Piece, marks []search.Mark, style Style) string {
	spans := merged(m, marks)
	var out []byte
	write := func(text string) {
		if !style.HTML {
			out = metered.Append(m, out, text)
			return
		}
		for piece := range metered.Pieces(m, text) {
			out = metered.Append(m, out, html.EscapeString(piece))
		}
	}
	open := false
	for _, p := range pieces {
		at, end := p.Offset, p.Offset+uint32(len(p.Text))
		if p.Apart && len(out) > 0 {
			out = metered.Append(m, out, " ")
		}
		for len(spans) > 0 && (open || spans[0].Start < end) && m.Work(8+(len(style.Open)+len(style.Close))/8) {
			if !open && spans[0].End <= at {
				spans = spans[1:]
				continue
			}
			edge, mark := spans[0].Start, style.Open
			if open {
				if edge, mark = spans[0].End, style.Close; edge > end {
					break
				}
				spans = spans[1:]
			}
			edge = max(edge, at)
			write(p.Text[at-p.Offset : edge-p.Offset])
			out = metered.Append(m, out, mark)
			at, open = edge, !open
		}
		write(p.Text[at-p.Offset:])
	}
	if open {
		out = metered.Append(m, out, style.Close)
	}
	return metered.Owned(out)
}

func sortMarks(m *budget.Meter, marks []search.Mark) {
	metered.SortFunc(m, marks, func(a, b search.Mark) int { return cmp.Compare(a.Bytes.Start, b.Bytes.Start) })
}

// merged joins the marks that overlap.
func merged(meter *budget.Meter, marks []search.Mark) (spans []search.Span) {
	sortMarks(meter, marks)
	for _, m := range marks {
		if n := len(spans); n > 0 && m.Bytes.Start < spans[n-1].End {
			spans[n-1].End = max(spans[n-1].End, m.Bytes.End)
		} else if metered.Grow(meter, &spans, 1) {
			spans = append(spans, m.Bytes)
		}
	}
	return spans
}

// Passage is a run of a text's words.
type Passage struct {
	// First and End count words.
	First, End int
	// Distinct is the number of different phrases that are marked in it, and Marks the number of marks.
	Distinct, Marks int
}

// Better reports whether p shows more of what was searched for than q.
func (p Passage) Better(q Passage) bool {
	return cmp.Or(cmp.Compare(p.Distinct, q.Distinct), cmp.Compare(p.Marks, q.Marks)) > 0
}

// Best returns the first passage of so many words that no other is better than, with its marks in the middle.
func Best(meter *budget.Meter, words []search.Span, marks []search.Mark, length int) Passage {
	sortMarks(meter, marks)
	wordAt := func(offset uint32) int {
		return sort.Search(len(words), func(i int) bool { return words[i].End > offset })
	}
	var best Passage
	inWindow, next, end := map[*search.Node]int{}, 0, 0
	for i, m := range marks {
		if !meter.Work(32) {
			return Passage{}
		}
		first := wordAt(m.Bytes.Start)
		for ; next < len(marks) && (next == i || wordAt(marks[next].Bytes.End-1) < first+length) && meter.Work(32); next++ {
			inWindow[marks[next].Phrase]++
			end = max(end, wordAt(marks[next].Bytes.End-1)+1)
		}
		if p := (Passage{first, end, len(inWindow), next - i}); p.Better(best) {
			best = p
		}
		if inWindow[m.Phrase]--; inWindow[m.Phrase] == 0 {
			delete(inWindow, m.Phrase)
		}
	}
	best.First = max(0, min(best.First-max(0, length-(best.End-best.First))/2, len(words)-length, best.First))
	best.End = min(len(words), max(best.End, best.First+length))
	return best
}

// Bytes returns where a passage lies. One that has the first or last word of the whole goes on to that end of it.
func (p Passage) Bytes(words []search.Span, whole search.Span) search.Span {
	if p.First > 0 {
		whole.Start = words[p.First].Start
	}
	if p.End < len(words) {
		whole.End = words[p.End-1].End
	}
	return whole
}

// Finish puts a written passage on one line, with an ellipsis at each end where words are left out.
func (p Passage) Finish(m *budget.Meter, text string, words int) string {
	var line []byte
	if p.First > 0 {
		line = append(line, "…"...)
	}
	start := len(line)
	spaced := false
	for piece := range metered.Pieces(m, text) {
		if !metered.Grow(m, &line, len(piece)+1) {
			break
		}
		for i := range len(piece) {
			switch c := piece[i]; {
			case c < unicode.MaxASCII && unicode.IsSpace(rune(c)):
				spaced = len(line) > start
			case spaced:
				line, spaced = append(line, ' ', c), false
			default:
				line = append(line, c)
			}
		}
	}
	if p.End < words {
		line = metered.Append(m, line, "…")
	}
	return metered.Owned(line)
}
