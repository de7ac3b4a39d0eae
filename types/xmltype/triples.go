package xmltype

import (
	"iter"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

// triplesFunction shows a document as the triples of type, key and data of Clifton and Garcia-Molina's model.
func triplesFunction() relation.TableFunction {
	bind := func(s *relation.Statement, _ []relation.Argument) (relation.TableCall, error) {
		return relation.TableCall{
			Columns: []relation.ResultColumn{
				{Name: "type", Type: relation.TextType}, {Name: "key", Type: relation.TextType}, {Name: "data", Type: relation.TextType},
			},
			Rows: func(args []relation.Value, _ []bool) iter.Seq2[[]relation.Value, error] { return triplesOf(s, args[0]) },
		}, nil
	}
	return relation.TableFunction{Name: "xml_triples", MinArgs: 1, MaxArgs: 1, Bind: bind}
}

func triplesOf(s *relation.Statement, xml relation.Value) iter.Seq2[[]relation.Value, error] {
	return func(yield func([]relation.Value, error) bool) {
		if xml.IsNull() {
			return
		}
		l := tripleLister{yield: yield}
		start, err := nodeOf(s.Context, xml)
		if err == nil {
			err = start.document.read(s, func(r *reader) error {
				l.reader, l.tree = r, &r.tree
				l.values(start.at)
				l.keywords(start.at, start.document.column)
				return nil
			})
		}
		if err != nil && !l.stopped {
			yield(nil, err)
		}
	}
}

type tripleLister struct {
	reader  *reader
	tree    *tree.Tree
	yield   func([]relation.Value, error) bool
	stopped bool
	// ids holds the values of the attributes named id, once they are needed.
	ids map[string]bool
}

func (l *tripleLister) emit(kind, key, data string) {
	if row := []relation.Value{relation.Text(kind), l.reader.copied(key), l.reader.copied(data)}; l.goesOn(0) && l.tree.Err() == nil {
		l.reader.result.Release() // the row is the caller's to count
		l.stopped = !l.yield(row, nil)
	}
}

// goesOn counts work, and reports whether more rows are wanted and may be made.
func (l *tripleLister) goesOn(work int) bool {
	return !l.stopped && l.reader.meter.Work(work) && l.reader.result.Work(0)
}

// appendPath appends the names from the root down to an element.
func (l *tripleLister) appendPath(path []byte, n int32) []byte {
	switch {
	case n <= 0:
		return path
	case l.tree.Kind(n) != xpath.Element:
		return l.appendPath(path, l.tree.Parent(n))
	}
	return l.appendStep(l.appendPath(path, l.tree.Parent(n)), n)
}

func (l *tripleLister) appendStep(path []byte, element int32) []byte {
	return append(append(path, '/'), l.tree.Names()[l.tree.NameOf(element)].String()...)
}

// values gives the strings and the pointers, in document order.
func (l *tripleLister) values(start xpath.Node) {
	t, top := l.tree, start.Index()
	if a, ok := start.Attribute(); ok {
		l.attribute(string(l.appendPath(nil, top)), a)
	} else if start.Kind(t) == xpath.Text {
		l.emit("string", string(l.appendPath(nil, top)), t.Text(top))
	}
	if !start.InTree() {
		return
	}
	type ancestor struct {
		end        int32
		pathLength int
	}
	path := l.appendPath(nil, t.Parent(top))
	open := []ancestor{{t.End(top), len(path)}}
	for n := top; n < t.End(top) && l.goesOn(4); n++ {
		if t.Kind(n) != xpath.Element {
			continue
		}
		for open[len(open)-1].end <= n {
			open = open[:len(open)-1]
		}
		path = l.appendStep(path[:open[len(open)-1].pathLength], n)
		open = append(open, ancestor{t.End(n), len(path)})
		for a, end := t.Attributes(n); a < end && l.goesOn(len(path)/8); a++ {
			l.attribute(string(path), a)
		}
		if hasOwnText(t, n) {
			l.emit("string", string(path), t.Text(n))
		}
	}
}

func (l *tripleLister) attribute(owner string, a int32) {
	t := l.tree
	if t.IsDeclaration(a) {
		return
	}
	name, value := t.Names()[t.AttributeName(a)], t.AttributeValue(a)
	path := owner + "/@" + name.String()
	if l.emit("string", path, value); name.Local == "href" {
		l.emit("pointer", path, value)
	} else if name.Local != "id" {
		for _, id := range l.references(a, value) {
			l.emit("pointer", path, id)
		}
	}
}

// references returns the IDs in an attribute that lists nothing but IDs of other elements, each perhaps after a #.
// Few documents come with the DTD that would say which attributes are IDREFs.
func (l *tripleLister) references(a int32, value string) (ids []string) {
	t := l.tree
	if l.ids == nil {
		l.ids = map[string]bool{}
		for n := range t.Len() {
			for a, end := t.Attributes(n); a < end; a++ {
				if t.Names()[t.AttributeName(a)].Local == "id" && !t.IsDeclaration(a) && l.reader.meter.Grow(valueBytes) && l.goesOn(8) {
					l.ids[t.AttributeValue(a)] = true
				}
			}
		}
	}
	before := l.reader.meter.Used()
	defer func() { l.reader.meter.Shrink(l.reader.meter.Used() - before) }()
	for token := range strings.FieldsSeq(value) {
		id, marked := strings.CutPrefix(token, "#")
		known := l.ids[id]
		if element := t.ElementByID(id); element >= 0 && !known {
			first, end := t.Attributes(element)
			known = a < first || a >= end
		}
		// A bare number is more often a count than a reference.
		if !known || !marked && !xmlscan.IsName(tree.BytesOf(id)) || !l.goesOn(8) || !metered.Grow(&l.reader.meter, &ids, 1) {
			return nil
		}
		ids = append(ids, id)
	}
	return ids
}

// keywords gives the words that a search of the node sees.
func (l *tripleLister) keywords(start xpath.Node, column *columnType) {
	var splitter search.Splitter
	splitter.SetContext(&l.reader.meter)
	position := 0
	add := func(text string) {
		for text != "" && l.goesOn(1<<12) {
			text = text[splitter.Split(text):]
			for i := range splitter.Len() {
				position++
				l.emit("keyword", string(search.FoldedWord(splitter.Key(i))), strconv.Itoa(position))
			}
		}
	}
	switch start.Kind(l.tree) {
	case xpath.Attribute:
		add(start.Text(l.tree))
	case xpath.Root, xpath.Element, xpath.Text:
		var words wordWalker
		words.reset(l.tree, column)
		words.walk(start.Index(), textVisitor(func(first, end int32) { add(l.tree.TextBetween(first, end)) }))
	}
}
