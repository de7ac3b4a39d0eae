package xmltype

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
	"github.com/xmldb/xmldb/types/xmltype/internal/excerpt"
)

const snippetWords = 24

func excerptFunctions() []relation.Function {
	brackets, html := excerpt.Style{Open: "[", Close: "]"}, excerpt.Style{Open: "<mark>", Close: "</mark>", HTML: true}
	return []relation.Function{
		excerptFunction("highlight", brackets, 0), excerptFunction("highlight_html", html, 0),
		excerptFunction("snippet", brackets, snippetWords), excerptFunction("snippet_html", html, snippetWords),
	}
}

// excerptFunction makes a function of (x [, open, close] [, words]). With words 0 it gives the whole, and takes no number.
func excerptFunction(name string, style excerpt.Style, words int) relation.Function {
	bind := func(s *relation.Statement, own []relation.Argument) (relation.Evaluator, error) {
		if words == 0 && len(own) == 2 {
			return nil, fmt.Errorf("%s takes both marks or neither", name)
		}
		return func(args []relation.Value) (relation.Value, error) {
			if slices.ContainsFunc(args[:len(own)], relation.Value.IsNull) {
				return relation.Value{}, nil
			}
			x := excerpter{statement: s, style: style, words: words, searches: searchesOf(args[len(own):])}
			if err := x.applyOptions(name, args[1:len(own)]); err != nil {
				return relation.Value{}, err
			}
			text, err := x.write(args[0])
			return relation.Text(text), err
		}, nil
	}
	return relation.Function{Name: name, MinArgs: 1, MaxArgs: 3 + min(words, 1), Result: "TEXT", Costly: true, UsesSearches: true, Bind: bind}
}

// excerpter writes one value with the matches of a row's searches marked.
type excerpter struct {
	statement *relation.Statement
	style     excerpt.Style
	words     int
	searches  []*rowSearch
}

func (x *excerpter) applyOptions(function string, options []relation.Value) (err error) {
	if len(options) >= 2 {
		if x.style.Open, err = options[0].AsTextContext(x.statement.Context); err == nil {
			x.style.Close, err = options[1].AsTextContext(x.statement.Context)
		}
		options = options[2:]
	}
	if len(options) == 1 && err == nil {
		words, err := relation.ConvertContext(x.statement.Context, relation.IntType, options[0])
		if err != nil || words.Int() < 1 {
			return fmt.Errorf("%s takes a number of words above 0, not %s", function, options[0])
		}
		x.words = int(min(words.Int(), math.MaxInt32))
	}
	return err
}

// marked is a node, or a plain text, with the matches in it.
type marked struct {
	at    xpath.Node
	words []search.Span
	marks []search.Mark
}

func (m *marked) add(meter *budget.Meter, matcher *search.Matcher) {
	const partBytes, placeBytes = 128, 8
	if m.marks = matcher.AppendMarks(m.marks); m.words == nil && meter.Grow(partBytes+placeBytes*len(matcher.Places())) {
		m.words = slices.Clone(matcher.Places())
	}
}

// sought is a query, with the nodes in which it was looked for if those lie in the value that is written.
type sought struct {
	query *search.Query
	nodes []xpath.Node
}

var noWords, _ = search.Parse("", search.Natural, nil)

func (x *excerpter) write(v relation.Value) (text string, err error) {
	var start node
	if isXML(v) {
		start, _ = nodeOf(x.statement.Context, v)
	}
	searches, err := x.soughtIn(start)
	if err != nil {
		return "", err
	}
	if start.document != nil {
		err = start.document.read(x.statement, func(r *reader) error {
			r.words.reset(&r.tree, start.document.column)
			text = x.writeNode(r, start.at, searches)
			return nil
		})
		return text, err
	}
	if text, err = v.AsTextContext(x.statement.Context); err != nil {
		return "", err
	}
	r := takeReader(nil)
	defer r.giveBack()
	r.lend(x.statement.Context)
	defer r.endLoan()
	var whole marked
	for _, s := range searches {
		m := r.matcher(s.query, true)
		m.Add(text, 0)
		whole.add(&r.meter, m)
	}
	return x.writePlain(r, text, whole), r.stopped()
}

func (x *excerpter) soughtIn(start node) (searches []sought, err error) {
	for _, s := range x.searches {
		targets, err := s.targets()
		if err != nil {
			return nil, err
		}
		inside := false
		if start.document != nil && len(targets) > 0 {
			subject, _ := nodeOf(x.statement.Context, s.args[0])
			inside = subject.document == start.document && subject.at >= start.at
		}
		for _, t := range targets {
			found := sought{query: t.query}
			if inside {
				if err := s.withNodes(t, func(e evaluation, nodes []xpath.Node) { found.nodes = e.beneath(start.at, nodes) }); err != nil {
					return nil, err
				}
			}
			searches = append(searches, found)
		}
	}
	if len(searches) == 0 {
		searches = append(searches, sought{query: noWords})
	}
	return searches, nil
}

// beneath returns those of some nodes that lie within top, or nil if top is one of them.
func (e evaluation) beneath(top xpath.Node, nodes []xpath.Node) []xpath.Node {
	if !top.InTree() || slices.Contains(nodes, top) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(nodes), func(n xpath.Node) bool { return n < top || n.Index() >= e.tree.End(top.Index()) })
}

// writeNode marks a search that had a scope only in the nodes of the scope that match, and takes a snippet from the best of them.
func (x *excerpter) writeNode(r *reader, top xpath.Node, searches []sought) string {
	parts := map[xpath.Node]*marked{}
	add := func(n xpath.Node, m *search.Matcher) {
		if parts[n] == nil {
			parts[n] = &marked{at: n}
		}
		parts[n].add(&r.meter, m)
	}
	for _, s := range searches {
		if len(s.nodes) == 0 {
			add(top, r.match(top, s.query, true))
		}
		for _, n := range s.nodes {
			if !r.meter.Work(1) {
				return ""
			}
			if m := r.match(n, s.query, true); m.Matches() {
				add(n, m)
			}
		}
	}
	if len(parts) == 0 {
		add(top, r.match(top, noWords, true))
	}
	if !r.meter.Work(0) {
		return ""
	}
	if kind := top.Kind(&r.tree); kind != xpath.Root && kind != xpath.Element && kind != xpath.Text {
		return x.writePlain(r, top.Text(&r.tree), *parts[top])
	}
	var marks []search.Mark
	for n, part := range parts {
		if n.InTree() && metered.Grow(&r.meter, &marks, len(part.marks)) {
			marks = append(marks, part.marks...)
		}
	}
	if x.words == 0 {
		return excerpt.Write(&r.meter, []excerpt.Piece{{Text: top.Text(&r.tree), Offset: r.bytesOf(top.Index()).Start}}, marks, x.style)
	}
	var best *marked
	var passage excerpt.Passage
	for _, part := range parts {
		if p := excerpt.Best(&r.meter, part.words, part.marks, x.words); best == nil || p.Better(passage) || !passage.Better(p) && part.at < best.at {
			best, passage = part, p
		}
	}
	if !r.meter.Work(0) {
		return ""
	}
	if !best.at.InTree() {
		return x.writePlain(r, best.at.Text(&r.tree), *best)
	}
	pieces := r.piecesOf(best.at.Index(), passage.Bytes(best.words, r.bytesOf(best.at.Index())))
	return passage.Finish(&r.meter, excerpt.Write(&r.meter, pieces, marks, x.style), len(best.words))
}

func (x *excerpter) writePlain(r *reader, text string, m marked) string {
	if x.words == 0 {
		return excerpt.Write(&r.meter, []excerpt.Piece{{Text: text}}, m.marks, x.style)
	}
	passage := excerpt.Best(&r.meter, m.words, m.marks, x.words)
	if !r.meter.Work(0) {
		return ""
	}
	bytes := passage.Bytes(m.words, search.Span{End: uint32(len(text))})
	return passage.Finish(&r.meter, excerpt.Write(&r.meter, []excerpt.Piece{{Text: text[bytes.Start:bytes.End], Offset: bytes.Start}}, m.marks, x.style), len(m.words))
}

func (r *reader) bytesOf(n int32) search.Span {
	return search.Span{Start: uint32(r.tree.TextOffset(n)), End: uint32(r.tree.TextOffset(r.tree.End(n)))}
}

// piecesOf returns the searched text within some bytes of a node's. Elements that stand side by side with
// no text around them, as a title and a paragraph do, are set apart.
func (r *reader) piecesOf(top int32, bytes search.Span) (pieces []excerpt.Piece) {
	t, previous := &r.tree, int32(-1)
	n := top + int32(sort.Search(int(t.End(top)-top), func(i int) bool { return uint32(t.TextOffset(top+int32(i)+1)) > bytes.Start }))
	for ; n < t.End(top) && uint32(t.TextOffset(n)) < bytes.End && r.meter.Work(16) && metered.Grow(&r.meter, &pieces, 1); n++ {
		if t.Kind(n) != xpath.Text || r.words.isIgnored(n) {
			continue
		}
		own := r.bytesOf(n)
		from, to := max(own.Start, bytes.Start), min(own.End, bytes.End)
		piece := excerpt.Piece{Text: t.Text(n)[min(int(from-own.Start), len(t.Text(n))):min(int(to-own.Start), len(t.Text(n)))], Offset: from}
		if previous >= 0 {
			common := t.Parent(n)
			for common > previous {
				common = t.Parent(common)
			}
			r.meter.Work(int(t.End(common) - common))
			last, _ := utf8.DecodeLastRuneInString(pieces[len(pieces)-1].Text)
			piece.Apart = !search.IsUnspaced(last) && !hasOwnText(t, common) && r.endsWordBetween(previous, n, common)
		}
		pieces, previous = append(pieces, piece), n
	}
	return pieces
}

// endsWordBetween reports whether an element that is not inline holds just one of two text nodes.
func (r *reader) endsWordBetween(a, b, common int32) bool {
	for _, n := range [...]int32{a, b} {
		for n = r.tree.Parent(n); n != common; n = r.tree.Parent(n) {
			if r.words.role(n) != inline {
				return true
			}
		}
	}
	return false
}
