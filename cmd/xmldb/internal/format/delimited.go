package format

import (
	"bufio"
	"strings"

	"github.com/xmldb/xmldb/relation"
)

// delimited writes a line for each row: CSV, TSV or raw.
type delimited struct {
	out       *bufio.Writer
	separator byte
	field     func(relation.Value) (string, error)
	fields    []string
}

func newDelimited(out *bufio.Writer, columns []string, p Printer) *delimited {
	d := &delimited{out: out, separator: '\t', field: tsvField, fields: make([]string, len(columns))}
	switch p.Format {
	case Raw:
		d.field = relation.Value.AsText
		return d
	case CSV:
		d.separator, d.field = ',', p.csvField
	}
	if !p.NoHeader {
		for i, name := range columns {
			d.fields[i], _ = d.field(relation.Text(name))
		}
		d.writeFields()
	}
	return d
}

func (d *delimited) row(values []relation.Value) (err error) {
	for i, v := range values {
		if d.fields[i], err = d.field(v); err != nil {
			return err
		}
	}
	d.writeFields()
	return nil
}

func (d *delimited) writeFields() {
	for i, field := range d.fields {
		if i > 0 {
			d.out.WriteByte(d.separator)
		}
		d.out.WriteString(field)
	}
	d.out.WriteByte('\n')
}

func (*delimited) end(bool) {}

var tsvEscapes = strings.NewReplacer(`\`, `\\`, "\t", `\t`, "\n", `\n`, "\r", `\r`, "\x00", `\0`)

func tsvField(v relation.Value) (string, error) {
	if v.IsNull() {
		return `\N`, nil
	}
	text, err := textOf(v)
	return tsvEscapes.Replace(text), err
}

// csvField quotes empty text, which tells it from NULL.
func (p Printer) csvField(v relation.Value) (string, error) {
	if v.IsNull() {
		return "", nil
	}
	text, err := textOf(v)
	if !p.KeepFormulas && isFormula(text) {
		text = "'" + text
	}
	// Where the list separator is a semicolon or a tab, a spreadsheet would start a new cell at one that is not quoted.
	if text == "" || strings.ContainsAny(text, ",\"\r\n;\t") || text[0] == ' ' || text[len(text)-1] == ' ' {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text, err
}

// isFormula reports whether a spreadsheet would run text. Some drop white space before they look.
func isFormula(text string) bool {
	text = strings.TrimLeft(text, " \t\r\n")
	if text == "" || !strings.Contains("=+-@", text[:1]) {
		return false
	}
	_, notNumber := relation.DoubleType.Convert(relation.Text(text))
	return notNumber != nil
}
