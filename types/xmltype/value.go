package xmltype

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/offsetspace"
	"github.com/xmldb/xmldb/relation"
)

// document is an XML value. It only says where its tree is to be had; a reader holds the tree while it is in use.
type document struct {
	source
	column *columnType
	// counted says that a statement has counted the document as opened.
	counted atomic.Bool
}

// source is one of: a stored space, a Parser's tree, or text to parse.
type source struct {
	pack    *offsetspace.Pack
	ordinal uint32
	// packBytes is the size of a pack that lies in memory.
	packBytes int

	parsed *reader

	text     string
	encoding xmlscan.Encoding
	// mode is Fragment for what may have any number of nodes at the top.
	mode xmlscan.Mode
}

func (*document) TypeName() string { return typeName }

func (d *document) Footprint() (relation.Object, int64) { return d, int64(len(d.text) + d.packBytes) }

func (d *document) Text() (string, error) { return d.TextContext(context.Background()) }

func (d *document) TextContext(ctx context.Context) (string, error) {
	if d.mode == xmlscan.Fragment {
		return d.text, nil
	}
	return node{document: d}.TextContext(ctx)
}

// checked returns the document as a value, if it is well-formed.
func (d *document) checked(ctx context.Context) (relation.Value, error) {
	if err := d.readWithin(ctx, func(*reader) error { return nil }); err != nil {
		return relation.Value{}, err
	}
	return relation.ObjectValue(d), nil
}

// node is an XML value that is a node in its document, so an XPath can lead from it to the rest.
type node struct {
	document *document
	at       xpath.Node
	// score is set if the index has scored the node for the search condition scoredBy.
	score    float64
	scoredBy *searchCondition
}

func (node) TypeName() string { return typeName }

func (n node) Footprint() (relation.Object, int64) { return n.document.Footprint() }

func (n node) Text() (string, error) { return n.TextContext(context.Background()) }

func (n node) TextContext(ctx context.Context) (text string, err error) {
	err = n.document.readWithin(ctx, func(r *reader) error {
		text = r.compose(n.at, nil)
		return nil
	})
	return text, err
}

// nodeOf returns an argument as the node at which an XPath starts.
func nodeOf(ctx context.Context, v relation.Value) (node, error) {
	switch o := v.Object().(type) {
	case *document:
		return node{document: o}, nil
	case node:
		return o, nil
	}
	d, err := plainType.documentOfText(ctx, v)
	return node{document: d}, err
}

// documentOfText takes text as already decoded, and bytes as a file's. It does not parse them.
func (t *columnType) documentOfText(ctx context.Context, v relation.Value) (*document, error) {
	d := &document{column: t}
	var err error
	switch v.Kind() {
	case relation.KindBlob:
		// A byte may decode to three.
		m := budget.NewMeter(ctx, "decoding XML")
		defer m.Release()
		if !m.Grow(4 * len(v.Text())) {
			return nil, m.Err()
		}
		var decoded []byte
		decoded, d.encoding, err = xmlscan.Decode([]byte(v.Text()), xmlscan.DecodeOptions{})
		d.text = metered.Owned(decoded)
	case relation.KindText, relation.KindObject:
		d.text, err = v.AsTextContext(ctx)
	default:
		err = fmt.Errorf("%s is not XML", v)
	}
	return d, err
}

// withDocument reads a value that Convert returned.
func withDocument(v relation.Value, use func(*reader) error) error {
	d, ok := v.Object().(*document)
	if !ok {
		return fmt.Errorf("%s is not an XML document", v)
	}
	return d.readWithin(context.Background(), use)
}

// Parser makes XML values straight from a scanner, for bulk loading. The zero Parser is ready to use.
// It and its values belong to one goroutine.
type Parser struct {
	reader reader
	value  *document
}

// Parse reads one document, up to the scanner's EndDocument. The value is valid until the next Parse.
func (p *Parser) Parse(s *xmlscan.Scanner) (relation.Value, error) {
	if err := p.reader.tree.Parse(s); err != nil {
		return relation.Value{}, err
	}
	p.reader.evaluator.SetTree(&p.reader.tree)
	p.value = &document{source: source{parsed: &p.reader}, column: plainType}
	return relation.ObjectValue(p.value), nil
}

// Tree returns the document that Parse read last.
func (p *Parser) Tree() xpath.Tree { return &p.reader.tree }

// Node returns a node of that document as an XML value, which is valid as long as the document.
func (p *Parser) Node(n xpath.Node) relation.Value {
	return relation.ObjectValue(node{document: p.value, at: n})
}
