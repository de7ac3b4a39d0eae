package xmltype

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/structindex"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

// index is the structure index of an XML column. Its segments are those of the text index.
type index struct {
	column    *columnType
	structure *structindex.Index
	// plainText marks the FULLTEXT index of a TEXT column, whose values are documents with no elements.
	plainText bool
}

func openIndex(column relation.Column, options []relation.Option, state []byte) (relation.Index, error) {
	t, ok := column.Type.(*columnType)
	if !ok {
		return nil, fmt.Errorf("an index USING xml needs an XML column, not one of type %s", column.Type.Name())
	}
	if len(options) > 0 {
		return nil, fmt.Errorf("an index USING xml has no option %s; give it to the column, as in XML(%[1]s='…')", options[0].Name)
	}
	structure, err := structindex.Open(state, t.maxFields)
	return &index{column: t, structure: structure}, named(err)
}

func openFullText(column relation.Column, options []relation.Option, state []byte) (relation.Index, error) {
	switch {
	case column.Type.Name() == typeName:
		return nil, errors.New("an XML column needs no FULLTEXT index: it has its own, unless it was made with index='none'")
	case column.Type != relation.TextType:
		return nil, fmt.Errorf("a FULLTEXT index needs a TEXT column, not one of type %s", column.Type.Name())
	case len(options) > 0:
		return nil, fmt.Errorf("a FULLTEXT index has no option %s, since an index never changes an answer", options[0].Name)
	}
	structure, err := structindex.Open(state, 0)
	return &index{column: plainType, structure: structure, plainText: true}, named(err)
}

func (x *index) State() []byte { return x.structure.State() }

func (x *index) Include(state []byte) bool {
	other, err := structindex.Open(state, x.column.maxFields)
	if err != nil {
		return false
	}
	fields := x.structure.Include(other)
	for f, here := range fields {
		if int(here) != f {
			return false
		}
	}
	return fields != nil
}

func (x *index) Adopt(writer relation.SegmentWriter) bool {
	w := writer.(*segmentWriter)
	fields := x.structure.Include(w.structure)
	if fields != nil {
		w.out.Renumber(fields)
		w.index, w.resolver = x, x.structure.NewResolver()
	}
	return fields != nil
}

// segment adapts the errors of a text index's segment to the engine.
type segment struct{ *textindex.Segment }

func (s segment) Check() error { return named(s.Segment.Check()) }

func (x *index) OpenSegment(b relation.Blob) (relation.Segment, error) {
	s, err := textindex.Open(b)
	return segment{s}, named(err)
}

func (x *index) NewSegmentWriter() relation.SegmentWriter {
	return &segmentWriter{index: x, out: textindex.NewWriter(x.column.language), resolver: x.structure.NewResolver()}
}

// segmentWriter feeds analyzed trees to the text index, in the way that structindex.Paths.Rewrite relies on.
type segmentWriter struct {
	*index
	out      *textindex.Writer
	resolver *structindex.Resolver
	walker   wordWalker

	tree *tree.Tree
	// fields holds the field of each open element, after that of the document.
	fields     []textindex.Field
	overflowed bool
}

func (w *segmentWriter) Memory() int64              { return w.out.Memory() }
func (w *segmentWriter) Finish(out io.Writer) error { return named(w.out.Finish(out)) }

func (w *segmentWriter) Add(v relation.Value) error {
	if v.IsNull() {
		w.out.SkipDocument()
		return nil
	}
	if w.plainText {
		w.out.BeginDocument()
		w.out.Text(v.Text())
		w.out.EndDocument()
		return nil
	}
	return withDocument(v, func(r *reader) error {
		w.tree, w.fields, w.overflowed = &r.tree, append(w.fields[:0], textindex.Document), false
		w.resolver.SetNames(w.tree.Names())
		w.walker.reset(w.tree, w.column)
		w.out.BeginDocument()
		w.walker.walk(0, w)
		if w.overflowed {
			w.out.Aside(structindex.Overflow, textindex.Content{})
		}
		if w.walker.splitWord {
			w.out.Aside(structindex.SplitWord, textindex.Content{})
		}
		w.out.EndDocument()
		return nil
	})
}

func (w *segmentWriter) text(first, end int32) { w.out.Text(w.tree.TextBetween(first, end)) }

func (w *segmentWriter) open(element int32) {
	field := w.fields[len(w.fields)-1]
	if field != structindex.Overflow {
		field = w.resolver.Child(field, w.tree.NameOf(element), false)
	}
	if w.fields = append(w.fields, field); field == structindex.Overflow {
		w.overflowed = true
		return
	}
	w.out.Open(field)
	for a, end := w.tree.Attributes(element); a < end; a++ {
		if w.tree.IsDeclaration(a) {
			continue
		}
		if attribute := w.resolver.Child(field, w.tree.AttributeName(a), true); attribute == structindex.Overflow {
			w.overflowed = true
		} else {
			w.out.Aside(attribute, contentOf(w.tree.AttributeValue(a)))
		}
	}
}

func (w *segmentWriter) close(element int32) {
	field := w.fields[len(w.fields)-1]
	if w.fields = w.fields[:len(w.fields)-1]; field == structindex.Overflow {
		return
	}
	t, end := w.tree, w.tree.End(element)
	onlyText := end == element+1 || end == element+2 && t.Kind(element+1) == xpath.Text
	var content textindex.Content
	if onlyText || !isContainer(t, element) {
		content = contentOf(t.TextBetween(element, end))
	}
	content.Marked = content.Marked || !onlyText
	w.out.Close(content)
}

// isContainer reports that an element holds several elements and no text of its own. Its string-value runs theirs
// together, and is compared too seldom to be worth a key.
func isContainer(t *tree.Tree, element int32) bool {
	elements := 0
	for child := element + 1; child < t.End(element) && elements < 2; child = t.End(child) {
		if t.Kind(child) == xpath.Element {
			elements++
		}
	}
	return elements > 1 && !hasOwnText(t, element)
}

// hasOwnText reports whether one of an element's children is text that is more than white space.
func hasOwnText(t *tree.Tree, element int32) bool {
	for child := element + 1; child < t.End(element); child = t.End(child) {
		if t.Kind(child) == xpath.Text {
			for _, c := range []byte(t.Text(child)) {
				if c > ' ' {
					return true
				}
			}
		}
	}
	return false
}

// contentOf marks a value that SQL and XPath read as different numbers, such as 1e3, so that the index leaves it to SQL.
func contentOf(value string) textindex.Content {
	c := textindex.Content{Value: value, HasValue: true, Number: xpath.ParseNumber(value)}
	if !math.IsNaN(c.Number) {
		c.Marked = math.IsInf(c.Number, 0)
	} else if trimmed := strings.TrimSpace(value); hasOnlyNumberCharacters(trimmed) {
		_, err := strconv.ParseFloat(trimmed, 64)
		c.Marked = err == nil
	}
	return c
}

func hasOnlyNumberCharacters(s string) bool {
	for i := range len(s) {
		if c := s[i]; (c < '0' || c > '9') && c != '+' && c != '-' && c != '.' && (i == 0 || c|0x20 != 'e') {
			return false
		}
	}
	return s != ""
}
