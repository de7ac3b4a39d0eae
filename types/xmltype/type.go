// Package xmltype is the XML column type: its values, which are stored as analyzed trees, its SQL functions, and its index.
// It plugs into a relation engine through [Extension], and uses nothing there that another type could not.
//
// Values are safe to share between goroutines, except those that a [Parser] returns.
//
// # Files
//
//	the type              type, value, reader; internal/tree is the analyzed tree
//	binding a call        call, names, memo, syntax (SQL/XML's clauses); internal/xmlcall, at the top, lays out the arguments
//	functions on paths    query, nodes, xmltable, update, mysql, triples, spell (a node's path)
//	functions on words    contains, condition, score, snippet, source; internal/excerpt marks matches
//	the index             index and words write it; plan and narrow ask it; paths and indextables list it
package xmltype

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/offsetspace"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/structindex"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/textindex/search"
)

const (
	typeName  = "XML"
	indexName = "xml"
)

// Extension returns the XML type with its index, functions, syntax and settings.
func Extension() relation.Extension {
	return relation.Extension{
		Types:          []relation.TypeFactory{{Name: typeName, New: newColumnType}},
		Indexes:        []relation.IndexType{{Name: indexName, Open: openIndex}, {Name: "fulltext", Open: openFullText}},
		Functions:      slices.Concat(queryFunctions(), searchFunctions(), rankingFunctions(), updateFunctions(), mysqlFunctions()),
		TableFunctions: []relation.TableFunction{nodesFunction(), xmlTableFunction(), triplesFunction(), termsFunction(), postingsFunction()},
		Syntax:         []relation.Syntax{{Keyword: "XMLEXISTS", Parse: parseXMLExists}, {Keyword: "XMLTABLE", Parse: parseXMLTable}},
		Settings:       nameSettings(),
	}
}

// columnType is XML with its options.
type columnType struct {
	language       *search.Language
	inline, ignore []string
	unindexed      bool
	maxFields      int
	sharedPages    offsetspace.Cache
}

// plainType is the type of XML that comes from no column.
var plainType = &columnType{maxFields: structindex.MaxFields}

func newColumnType(options []relation.Option) (relation.Type, error) {
	t := &columnType{maxFields: structindex.MaxFields}
	for _, option := range options {
		var err error
		switch strings.ToLower(option.Name) {
		case "language":
			t.language, err = search.LanguageNamed(option.Value)
		case "inline":
			t.inline, err = elementNames(option.Value)
		case "ignore":
			t.ignore, err = elementNames(option.Value)
		case "index":
			if t.unindexed = strings.EqualFold(option.Value, "none"); !t.unindexed && !strings.EqualFold(option.Value, "full") {
				err = fmt.Errorf("it is 'full' or 'none', not %q", option.Value)
			}
		default:
			return nil, fmt.Errorf("XML has no option %s; its options are language, inline, ignore and index", option.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("XML option %s: %w", option.Name, err)
		}
	}
	return t, nil
}

func elementNames(list string) ([]string, error) {
	names := strings.Fields(strings.ReplaceAll(list, ",", " "))
	for _, name := range names {
		if strings.ContainsAny(name, `<>/*@[]()|="'`) {
			return nil, fmt.Errorf("%q is not an element's name; list names as the documents write them, as in 'sub sup mml:mi'", name)
		}
	}
	return names, nil
}

func (*columnType) Name() string        { return typeName }
func (*columnType) Kind() relation.Kind { return relation.KindObject }

func (t *columnType) DefaultIndex() string {
	if t.unindexed {
		return ""
	}
	return indexName
}

// Convert accepts only a whole document: one root element.
func (t *columnType) Convert(v relation.Value) (relation.Value, error) {
	return t.ConvertContext(context.Background(), v)
}

func (t *columnType) ConvertContext(ctx context.Context, v relation.Value) (relation.Value, error) {
	if d, ok := v.Object().(*document); ok && d.mode == xmlscan.Document {
		if d.column != t {
			v = relation.ObjectValue(&document{source: d.source, column: t})
		}
		return v, nil
	}
	d, err := t.documentOfText(ctx, v)
	if err != nil {
		return relation.Value{}, err
	}
	v, err = d.checked(ctx)
	if bad, ok := err.(*xmlscan.Error); ok && bad.File == "" {
		// The line and column must not pass for a place in the statement.
		err = fmt.Errorf("in the XML at %w", err)
	}
	return v, err
}

func (t *columnType) Encode(dst []byte, v relation.Value) ([]byte, error) {
	out := bytes.NewBuffer(dst)
	w := t.NewPackWriter(out)
	if err := w.Add(v); err != nil {
		return nil, err
	}
	err := w.Finish()
	return out.Bytes(), err
}

func (t *columnType) Decode(data []byte) (relation.Value, error) {
	spaces, err := offsetspace.OpenPack(recentValue(bytes.Clone(data)), nil)
	if err != nil {
		return relation.Value{}, named(err)
	}
	return relation.ObjectValue(&document{source: source{pack: spaces, packBytes: len(data)}, column: t}), nil
}

// recentValue is a pack of one document, which a row keeps until there are enough for a file.
type recentValue []byte

func (recentValue) Name() string  { return "of a recent row" }
func (v recentValue) Size() int64 { return int64(len(v)) }

func (v recentValue) Range(offset int64, length int) ([]byte, error) { return v[offset:][:length], nil }

func (t *columnType) NewPackWriter(w io.Writer) relation.PackWriter {
	return &packWriter{spaces: offsetspace.NewWriter(w)}
}

type packWriter struct {
	spaces *offsetspace.Writer
	image  offsetspace.Image
}

func (w *packWriter) Add(v relation.Value) error {
	if v.IsNull() {
		return w.spaces.Add(nil)
	}
	return withDocument(v, func(r *reader) error {
		if err := r.tree.Store(&w.image); err != nil {
			return err
		}
		return w.spaces.Add(&w.image)
	})
}

func (w *packWriter) Finish() error { return w.spaces.Finish() }

func (t *columnType) OpenPack(b relation.Blob) (relation.Pack, error) {
	spaces, err := offsetspace.OpenPack(b, &t.sharedPages)
	return pack{t, spaces}, named(err)
}

type pack struct {
	column *columnType
	spaces *offsetspace.Pack
}

func (p pack) Value(ordinal uint32) (relation.Value, error) {
	return relation.ObjectValue(&document{source: source{pack: p.spaces, ordinal: ordinal}, column: p.column}), nil
}

func (p pack) Check() error { return named(p.spaces.Check()) }

// named makes the errors of the storage packages match the engine's.
func named(err error) error {
	switch {
	case err == nil:
	case errors.Is(err, offsetspace.ErrCorrupt), errors.Is(err, textindex.ErrCorrupt), errors.Is(err, structindex.ErrCorrupt):
		return engineError{err, relation.ErrCorrupt}
	case errors.Is(err, offsetspace.ErrNewerFormat), errors.Is(err, textindex.ErrNewerFormat), errors.Is(err, structindex.ErrNewerFormat):
		return engineError{err, relation.ErrNewerFormat}
	case errors.Is(err, offsetspace.ErrFull), errors.Is(err, textindex.ErrTooLarge):
		return engineError{err, relation.ErrTooLarge}
	}
	return err
}

type engineError struct {
	error
	name error
}

func (e engineError) Unwrap() []error { return []error{e.error, e.name} }
