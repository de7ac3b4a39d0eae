package xmldb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/export"
	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/sqlfront"
)

// ExportOptions says what to export, and how. The zero value exports every document of a table that import made.
type ExportOptions struct {
	// Column is the XML column. It may be empty for the only one, or the one named doc.
	Column string
	// Where is an SQL condition that chooses the rows, and Args fills its ? marks.
	Where string
	Args  []any

	// NameColumn names the files of [DB.Export]. If it is empty, that is the column called name, if there is one.
	NameColumn string
	// Overwrite lets [DB.Export] replace the files that were there before it.
	Overwrite bool
	// Root names the root element of [DB.ExportTo]. It is rows if empty.
	Root string
}

// ExportSummary counts the Documents and Bytes that an export wrote, the documents that were Renamed because an earlier
// one had their path, and the Nulls, which are the rows that had no document.
type ExportSummary = export.Summary

// Export writes each document of a table or view to a file beneath dir, in UTF-8, from one snapshot.
//
// A row's name is its file's path, without whatever could lead out of dir: a leading slash, a drive, and each "..".
// A name without an extension gets .xml, a row without a name is row-N.xml, and a path that an earlier row took gets
// ~2, ~3 and so on. A file that was there before is [ErrExists], unless Overwrite is set.
func (db *DB) Export(ctx context.Context, table, dir string, options ExportOptions) (summary ExportSummary, err error) {
	err = db.exportRows(ctx, table, options, func(rows iter.Seq[export.Row], ended func() error) error {
		summary, err = export.ToFolder(rows, dir, options.Overwrite)
		return cmp.Or(err, ended())
	})
	return summary, err
}

// ExportTo writes one document that holds those of a table or view, in order, under a root element. They lose their
// declarations and DOCTYPEs, which cannot stand there.
func (db *DB) ExportTo(ctx context.Context, table string, w io.Writer, options ExportOptions) (summary ExportSummary, err error) {
	if w == nil {
		return summary, errors.New("the writer is nil")
	}
	err = db.exportRows(ctx, table, options, func(rows iter.Seq[export.Row], ended func() error) error {
		summary, err = export.ToStream(rows, ended, w, cmp.Or(options.Root, "rows"))
		return err
	})
	return summary, err
}

// exportRows lends out the rows to export, whose documents can be read until write returns.
func (db *DB) exportRows(ctx context.Context, table string, options ExportOptions, write func(iter.Seq[export.Row], func() error) error) error {
	return db.do(ctx, func(ctx context.Context) error {
		conn, err := db.Conn()
		if err != nil {
			return err
		}
		defer conn.Close()
		result, err := selectForExport(ctx, conn, table, options)
		if err != nil {
			return err
		}
		defer result.Close()
		return write(func(yield func(export.Row) bool) {
			for result.Next() && yield(exportRow(result)) {
			}
		}, result.Err)
	})
}

func exportRow(result *sqlfront.Result) (row export.Row) {
	name, document := result.Row()[0], result.Row()[1]
	if !name.IsNull() {
		row.Name = name.Text()
	}
	if !document.IsNull() {
		row.Text = func() (text string, err error) {
			err = guard(func() error {
				text, err = document.AsText()
				return err
			})
			return text, err
		}
	}
	return row
}

// selectForExport starts a query for the name and the document of each row.
func selectForExport(ctx context.Context, conn *Conn, table string, options ExportOptions) (*sqlfront.Result, error) {
	probe, err := conn.Query(ctx, "SELECT * FROM "+sqltext.QuoteName(table)+" LIMIT 0")
	if placed, ok := errors.AsType[*SQLError](err); ok {
		// The caller did not write this SQL.
		err = placed.Err
	}
	if err != nil {
		return nil, err
	}
	probe.Close()
	columns := probe.Columns()
	document, err := xmlColumn(table, options.Column, columns, probe.ColumnTypes())
	if err != nil {
		return nil, err
	}
	name, wanted := "NULL", cmp.Or(options.NameColumn, "name")
	if slices.ContainsFunc(columns, func(c string) bool { return strings.EqualFold(c, wanted) }) {
		name = "CAST(" + sqltext.QuoteName(wanted) + " AS CHAR)"
	} else if options.NameColumn != "" {
		return nil, classed(ErrNotFound, fmt.Errorf("%s has no column %s; it has %s", table, wanted, strings.Join(columns, ", ")))
	}
	sql := fmt.Sprintf("SELECT %s, %s FROM %s", name, sqltext.QuoteName(columns[document]), sqltext.QuoteName(table))
	if options.Where != "" {
		sql += " WHERE\n" + options.Where
	}
	statement, err := conn.db.parser.Prepare(sql)
	if err != nil {
		return nil, err
	}
	values, err := arguments(options.Args)
	if err != nil {
		return nil, err
	}
	return conn.session.Execute(ctx, statement, values...)
}
