package xmltype

import (
	"slices"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex/search"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

// wordVisitor is told of a subtree's elements, and of its text in pieces whose ends are ends of words.
type wordVisitor interface {
	open(element int32)
	close(element int32)
	text(first, end int32)
}

// wordWalker decides where markup ends a word and which text is searched. Indexing and searching a tree both
// go through it, so they see the same words.
type wordWalker struct {
	tree   *tree.Tree
	column *columnType
	// roles holds the role of each of the tree's names, and is empty if the column gives no element one.
	roles []role
	// splitWord says that the last walk may have met a word that runs from one text node into the next.
	splitWord bool
}

type role uint8

const (
	endsWord role = iota
	inline
	ignored
)

func (t *columnType) roleOf(name xpath.Name) role {
	switch written := name.String(); {
	case slices.Contains(t.ignore, written):
		return ignored
	case slices.Contains(t.inline, written):
		return inline
	}
	return endsWord
}

func (w *wordWalker) reset(t *tree.Tree, column *columnType) {
	w.tree, w.column, w.roles = t, column, w.roles[:0]
	if len(column.inline)+len(column.ignore) > 0 {
		for _, name := range t.Names() {
			w.roles = append(w.roles, column.roleOf(name))
		}
	}
}

func (w *wordWalker) role(element int32) role {
	if len(w.roles) == 0 {
		return endsWord
	}
	return w.roles[w.tree.NameOf(element)]
}

// isIgnored reports whether a node lies in an element that is left out of search.
func (w *wordWalker) isIgnored(n int32) bool {
	for n = w.tree.Parent(n); n > 0 && len(w.column.ignore) > 0; n = w.tree.Parent(n) {
		if w.role(n) == ignored {
			return true
		}
	}
	return false
}

func (w *wordWalker) walk(top int32, v wordVisitor) {
	t, end := w.tree, w.tree.End(top)
	outside := max(t.Parent(top), 0)
	// pending is the first text node not yet handed over, if there is one; nodes before skipped are ignored.
	open, pending, skipped := outside, int32(-1), int32(0)
	if w.splitWord = false; w.isIgnored(top) {
		skipped = end
	}
	for n := top; ; n++ {
		for ; open != outside && t.End(open) == n; open = t.Parent(open) {
			if pending >= 0 && w.role(open) != inline {
				v.text(pending, n)
				pending = -1
			}
			v.close(open)
		}
		if n == end {
			break
		}
		switch t.Kind(n) {
		case xpath.Element:
			role := w.role(n)
			if pending >= 0 && role != inline {
				v.text(pending, n)
				pending = -1
			}
			if role == ignored {
				skipped = max(skipped, t.End(n))
			}
			v.open(n)
			open = n
		case xpath.Text:
			if pending >= 0 {
				w.splitWord = w.splitWord || mayJoin(t.TextBetween(pending, n), t.Text(n))
			} else if n >= skipped {
				pending = n
			}
		}
	}
	if pending >= 0 {
		v.text(pending, end)
	}
}

func mayJoin(before, after string) bool {
	inWord := func(c byte) bool { return c >= utf8.RuneSelf || c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z' }
	return before != "" && after != "" && inWord(before[len(before)-1]) && inWord(after[0])
}

// textVisitor is a wordVisitor that needs no elements.
type textVisitor func(first, end int32)

func (textVisitor) open(int32)              {}
func (textVisitor) close(int32)             {}
func (v textVisitor) text(first, end int32) { v(first, end) }

// matcher returns the reader's Matcher for a query, with no text in it.
func (r *reader) matcher(q *search.Query, track bool) *search.Matcher {
	const kept = 16
	m := r.matchers[q]
	if m == nil {
		if r.matchers == nil || len(r.matchers) >= kept {
			r.matchers = map[*search.Query]*search.Matcher{}
		}
		m = search.NewMatcher(q)
		m.SetContext(&r.meter)
		r.matchers[q] = m
	}
	m.Reset(track)
	return m
}

// match gives a Matcher the words of a node, at their offsets in the document's text.
// r.words must have been reset for the tree.
func (r *reader) match(n xpath.Node, q *search.Query, track bool) *search.Matcher {
	m := r.matcher(q, track)
	if !r.meter.Work(4 * int(r.tree.End(n.Index())-n.Index())) {
		return m
	}
	switch n.Kind(&r.tree) {
	case xpath.Attribute:
		m.Add(n.Text(&r.tree), 0)
	case xpath.Root, xpath.Element, xpath.Text:
		r.words.walk(n.Index(), textVisitor(func(first, end int32) { m.Add(r.tree.TextBetween(first, end), r.tree.TextOffset(first)) }))
	}
	return m
}
