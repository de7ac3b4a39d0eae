// Package format prints the results of queries: as a table for people, or as CSV, TSV, JSON or bare values for programs.
package format

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
)

// Format is the name of a way to print rows. It serves as the value of a flag.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	TSV   Format = "tsv"
	JSON  Format = "json"
	JSONL Format = "jsonl"
	Raw   Format = "raw"
)

// Names lists the formats.
func Names() []string { return []string{"table", "csv", "tsv", "json", "jsonl", "raw"} }

// Set refuses a name that is no format's.
func (f *Format) Set(name string) error {
	name = strings.ToLower(name)
	if !slices.Contains(Names(), name) {
		return fmt.Errorf("the formats are %s", strings.Join(Names(), ", "))
	}
	*f = Format(name)
	return nil
}

func (f *Format) String() string { return string(*f) }

// Type names the flag's value in help.
func (*Format) Type() string { return "FORMAT" }

// Rows is a result to print. Scan is given a *relation.Value for each column.
type Rows interface {
	Columns() []string
	Next() bool
	Scan(dest ...any) error
	Err() error
}

// Value is what a cell holds.
type Value = relation.Value

// Text and Int make the values of a Listing.
var (
	Text = relation.Text
	Int  = relation.Int
)

// Listing is Rows that are at hand.
type Listing struct {
	Names []string
	Rows  [][]Value
	read  int
}

// Add appends a row.
func (l *Listing) Add(row ...Value) { l.Rows = append(l.Rows, row) }

// Columns returns Names.
func (l *Listing) Columns() []string { return l.Names }

// Next moves to the next row.
func (l *Listing) Next() bool {
	l.read++
	return l.read <= len(l.Rows)
}

// Scan copies the present row.
func (l *Listing) Scan(dest ...any) error {
	for i, v := range l.Rows[l.read-1] {
		*dest[i].(*relation.Value) = v
	}
	return nil
}

// Err returns nil.
func (*Listing) Err() error { return nil }

// Printer prints results.
type Printer struct {
	Format Format
	// Width is the terminal's, in cells. A table wraps its values to fit it; with 0 it is as wide as they are.
	Width int
	// NoHeader leaves the names of the columns out of a table, CSV and TSV.
	NoHeader bool
	// KeepFormulas leaves text in CSV as it is, even where a spreadsheet would run it.
	KeepFormulas bool
}

// Printed says what Print did.
type Printed struct {
	Rows int64
	// Cut says that a table left out the end of a long value.
	Cut bool
}

// layout writes one result. Errors of writing stay in the bufio.Writer.
type layout interface {
	row(values []relation.Value) error
	// end is told whether all rows came, so that a result that failed does not look whole.
	end(complete bool)
}

// Print writes all rows of one result. It writes nothing for one without columns, or one that fails before its first row.
func (p Printer) Print(w io.Writer, rows Rows) (printed Printed, err error) {
	columns, more := rows.Columns(), rows.Next()
	if len(columns) == 0 || !more && rows.Err() != nil {
		return printed, rows.Err()
	}
	values, dest := make([]relation.Value, len(columns)), make([]any, len(columns))
	for i := range values {
		dest[i] = &values[i]
	}
	out := bufio.NewWriterSize(w, 32<<10)
	l := p.layout(out, columns, &printed)
	for ; more; more = rows.Next() {
		if err = rows.Scan(dest...); err == nil {
			err = l.row(values)
		}
		if err == nil {
			_, err = out.Write(nil)
		}
		if err != nil {
			break
		}
		printed.Rows++
	}
	err = cmp.Or(err, rows.Err())
	l.end(err == nil)
	return printed, cmp.Or(err, out.Flush())
}

func (p Printer) layout(out *bufio.Writer, columns []string, printed *Printed) layout {
	switch p.Format {
	case Table:
		return newTable(out, columns, p, &printed.Cut)
	case JSON, JSONL:
		return newObjects(out, columns, p.Format == JSON)
	}
	return newDelimited(out, columns, p)
}

// textOf is a value as every format but raw spells it: the bytes of a BLOB may be no text, so they are in hexadecimal.
func textOf(v relation.Value) (string, error) {
	if v.Kind() == relation.KindBlob {
		return "0x" + hex.EncodeToString([]byte(v.Text())), nil
	}
	return v.AsText()
}

func isNumber(v relation.Value) bool {
	return v.Kind() == relation.KindInt || v.Kind() == relation.KindDouble || v.Kind() == relation.KindBool
}
