package xmltype

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/structindex"
	"github.com/xmldb/xmldb/textindex"
)

// Path is one distinct path of names in a column's documents.
type Path struct {
	// XPath selects the path's nodes. Name is its last step, with @ before an attribute.
	XPath, Name string
	Namespace   string
	// Depth is 0 for a root element.
	Depth            int
	Nodes, Documents int64
	// Sample is the start of a value from a document that has the path. It may be empty.
	Sample string
}

// Paths lists the paths of an XML column, each followed by its attributes and then by its children, by name.
// complete is false if some documents have paths past the structure index's limit, which are left out.
func Paths(ctx context.Context, tx *relation.Tx, table *relation.Table, column int) (paths []Path, complete bool, err error) {
	s := survey{ctx: ctx, samples: map[textindex.Field]string{}}
	row, wanted := make([]relation.Value, len(table.Columns)), make([]bool, len(table.Columns))
	wanted[column] = true
	keys, err := s.countByIndex(tx, table, column)
	if err != nil {
		return nil, false, err
	}
	for _, key := range keys {
		if _, err := tx.Get(table, key, wanted, row); err != nil {
			return nil, false, err
		}
		if err := s.visit(row[column], false); err != nil {
			return nil, false, err
		}
	}
	if s.structure == nil {
		if s.structure, err = structindex.Open(nil, structindex.MaxFields); err != nil {
			return nil, false, err
		}
		for v, err := range (&relation.StoredColumn{Tx: tx, Table: table, Column: column}).Values() {
			if err == nil {
				err = s.visit(v, true)
			}
			if err != nil {
				return nil, false, err
			}
		}
	}
	return s.list(), len(s.counts) <= int(structindex.Overflow) || s.counts[structindex.Overflow].Instances == 0, nil
}

type survey struct {
	ctx       context.Context
	structure *structindex.Index
	resolver  *structindex.Resolver
	counts    []textindex.FieldCount
	samples   map[textindex.Field]string
}

// countByIndex returns the keys of rows that together have every path. It does nothing for a column without an index.
func (s *survey) countByIndex(tx *relation.Tx, table *relation.Table, column int) ([]int64, error) {
	indexes, err := tx.ColumnIndexes(table, column)
	if err != nil || indexes == nil {
		return nil, err
	}
	x, _, segments := indexOf(indexes)
	if x == nil {
		return nil, nil
	}
	keys, fields := map[int64]bool{}, x.structure.Paths().Tree()
	s.structure, s.counts = x.structure, make([]textindex.FieldCount, len(fields.Parents))
	sampled := make([]bool, len(s.counts))
	for i, live := range segments {
		err := live.CountFields(s.ctx, fields, s.counts, func(f textindex.Field, ordinal uint32) {
			if key, ok := indexes.Key(i, ordinal); ok && !sampled[f] {
				keys[key], sampled[f] = true, true
			}
		})
		if err != nil {
			return nil, named(err)
		}
	}
	return slices.Sorted(maps.Keys(keys)), nil
}

// visit takes samples from a document and, if count is set, counts its paths.
func (s *survey) visit(v relation.Value, count bool) error {
	if err := s.ctx.Err(); err != nil || v.IsNull() {
		return err
	}
	if s.resolver == nil {
		s.resolver = s.structure.NewResolver()
	}
	return withDocument(v, func(r *reader) error {
		t, seen := &r.tree, map[textindex.Field]bool{}
		s.resolver.SetNames(t.Names())
		note := func(f textindex.Field, n xpath.Node) {
			if s.samples[f] == "" && (!n.InTree() || hasOwnText(t, n.Index())) {
				s.samples[f] = sampleOf(n.Text(t))
			}
			if count {
				s.counts = append(s.counts, make([]textindex.FieldCount, max(0, int(f)+1-len(s.counts)))...)
				if s.counts[f].Instances++; !seen[f] {
					s.counts[f].Documents, seen[f] = s.counts[f].Documents+1, true
				}
			}
		}
		fields := make([]textindex.Field, t.Len())
		for n := int32(1); n < t.Len(); n++ {
			if fields[n] = fields[t.Parent(n)]; t.Kind(n) != xpath.Element || fields[n] == structindex.Overflow {
				continue
			}
			fields[n] = s.resolver.Child(fields[n], t.NameOf(n), false)
			note(fields[n], xpath.TreeNode(n))
			for a, end := t.Attributes(n); a < end && fields[n] != structindex.Overflow; a++ {
				if !t.IsDeclaration(a) {
					note(s.resolver.Child(fields[n], t.AttributeName(a), true), xpath.AttributeNode(n, a))
				}
			}
		}
		return nil
	})
}

func sampleOf(text string) string {
	const longest = 200
	text = strings.TrimSpace(text)
	return strings.Clone(strings.Join(strings.Fields(strings.ToValidUTF8(text[:min(len(text), longest)], "")), " "))
}

func (s *survey) list() (list []Path) {
	paths := s.structure.Paths()
	fields, children := paths.Tree(), map[textindex.Field][]textindex.Field{}
	for i, count := range s.counts {
		if f := textindex.Field(i); count.Instances > 0 && paths.Name(f).Local != "" {
			children[fields.Parents[f]] = append(children[fields.Parents[f]], f)
		}
	}
	step := func(f textindex.Field) string {
		if fields.Aside[f] {
			return "@" + paths.Name(f).String()
		}
		return paths.Name(f).String()
	}
	var add func(parent textindex.Field, prefix string, depth int)
	add = func(parent textindex.Field, prefix string, depth int) {
		// Field IDs follow the order in which parallel workers met the paths, so only names give a stable order.
		slices.SortFunc(children[parent], func(a, b textindex.Field) int {
			return cmp.Or(strings.Compare(step(a), step(b)), strings.Compare(paths.Name(a).URI, paths.Name(b).URI))
		})
		for _, f := range children[parent] {
			path := Path{prefix + "/" + step(f), step(f), paths.Name(f).URI, depth, s.counts[f].Instances, s.counts[f].Documents, s.samples[f]}
			list = append(list, path)
			add(f, path.XPath, depth+1)
		}
	}
	add(textindex.Document, "", 0)
	return list
}
