package xmldb

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype"
)

// SearchOptions says where [DB.Search] looks and what it returns. The zero value gives the ten best documents.
type SearchOptions struct {
	// Column is the XML or TEXT column. It may be empty for the only XML column, or the one named doc.
	Column string
	// In is an XPath. With it, each hit is one of the nodes that it selects.
	In string
	// Limit is the most hits to return, after passing over the Offset best. Zero means 10.
	Limit, Offset int
	// Open and Close mark the matches in a snippet. If both are empty they are [ and ], or with HTML <mark> and </mark>.
	Open, Close string
	// HTML escapes the document's text in a snippet.
	HTML bool
	// Words is the length of a snippet. Zero means 24.
	Words int
}

// Hit is a document or a node that matches a search.
type Hit struct {
	// Key is the row's primary key if that is one INT column, and Name its column called name, if there is one.
	Key  int64  `json:"key"`
	Name string `json:"name"`
	// Path is an XPath that selects the node, and / for a whole document.
	Path    string  `json:"path"`
	Score   float64 `json:"score"`
	Snippet string  `json:"snippet"`
}

// SearchResult is what a search found.
type SearchResult struct {
	// Hits are in order of falling score.
	Hits []Hit
	// Suggestion is set if nothing matches, and the query with some words spelled a little differently would.
	Suggestion string
	Warnings   []string
}

// Search ranks the documents of a table, or nodes in them, by BM25. It is shorthand for a query with contains, score and
// snippet; docs/search.md has the rules.
func (db *DB) Search(ctx context.Context, table, query string, options SearchOptions) (result SearchResult, err error) {
	if options.Limit < 0 || options.Offset < 0 || options.Words < 0 {
		return result, classed(ErrInvalid, errors.New("a search takes no negative limit, offset or number of words"))
	}
	var s searcher
	err = db.withSearchColumn(ctx, table, options.Column, func(_ context.Context, column *relation.StoredColumn) error {
		s = searcher{db, column.Table, column.Column, options}
		return nil
	})
	if err == nil {
		result, err = s.run(ctx, query)
	}
	if err != nil || len(result.Hits) > 0 || options.Offset > 0 {
		return result, err
	}
	var respelled string
	err = db.withSearchColumn(ctx, table, options.Column, func(ctx context.Context, column *relation.StoredColumn) (err error) {
		respelled, err = xmltype.Respell(ctx, column, query)
		return err
	})
	if err != nil || respelled == query {
		return result, err
	}
	s.options.Limit = 1
	other, err := s.run(ctx, respelled)
	if len(other.Hits) > 0 {
		result.Suggestion = respelled
	}
	return result, err
}

func (db *DB) withSearchColumn(ctx context.Context, table, column string, use func(context.Context, *relation.StoredColumn) error) error {
	return db.withTable(ctx, table, func(ctx context.Context, tx *relation.Tx, t *relation.Table) (err error) {
		place := t.ColumnIndex(column)
		if place < 0 || t.Columns[place].Type != relation.TextType {
			if place, err = xmlColumnOf(t, column); err != nil {
				return err
			}
		}
		return use(ctx, &relation.StoredColumn{Tx: tx, Table: t, Column: place})
	})
}

type searcher struct {
	db      *DB
	table   *relation.Table
	column  int
	options SearchOptions
}

func (s searcher) run(ctx context.Context, query string) (result SearchResult, err error) {
	sql, args := s.statement(query)
	rows, err := s.db.Query(ctx, sql, args...)
	if err != nil {
		return result, withoutSQL(err)
	}
	defer rows.Close()
	for rows.Next() {
		var h Hit
		if err := rows.Scan(&h.Key, &h.Name, &h.Path, &h.Score, &h.Snippet); err != nil {
			return SearchResult{}, err
		}
		result.Hits = append(result.Hits, h)
	}
	result.Warnings = rows.Result().Warnings
	return result, withoutSQL(rows.Err())
}

func (s searcher) statement(query string) (sql string, args []any) {
	o := s.options
	column := func(place int) string { return "t." + sqltext.QuoteName(s.table.Columns[place].Name) }
	key, name, path, subject, from := "0", "''", "'/'", column(s.column), sqltext.QuoteName(s.table.Name)+" t"
	if s.table.KeyColumn >= 0 {
		key = column(s.table.KeyColumn)
	}
	if place := s.table.ColumnIndex("name"); place >= 0 {
		name = "coalesce(CAST(" + column(place) + " AS TEXT), '')"
	}
	snippet, options := "snippet", ""
	if o.HTML {
		snippet = "snippet_html"
	}
	if o.Open != "" || o.Close != "" {
		options, args = ", ?, ?", append(args, o.Open, o.Close)
	}
	if o.Words > 0 {
		options, args = options+", ?", append(args, o.Words)
	}
	if o.In != "" {
		from, subject, path, args = from+", xml_nodes("+subject+", ?) n", "n.node", "n.path", append(args, o.In)
	}
	sql = fmt.Sprintf("SELECT %s, %s, %s, score(), %s(%s%s) FROM %s WHERE contains(%[5]s, ?) ORDER BY score() DESC LIMIT ? OFFSET ?",
		key, name, path, snippet, subject, options, from)
	return sql, append(args, query, cmp.Or(o.Limit, 10), o.Offset)
}

// withoutSQL drops from an error the place in a statement that the user never wrote.
func withoutSQL(err error) error {
	if bad, ok := errors.AsType[*SearchError](err); ok {
		return classed(ErrInvalid, bad)
	}
	if bad, ok := errors.AsType[*XPathError](err); ok {
		return classed(ErrInvalid, bad)
	}
	return err
}
