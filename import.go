package xmldb

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/importer"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

// ErrChanged is returned by [DB.Import] for a file that was imported before and has changed since, unless one of
// Replace, Append and Key says what to do with it.
var ErrChanged = errors.New("the input has changed since it was imported")

// ImportOptions are the flags of the import command, and messages call them by those names. docs/import.md has the
// rules. The zero value makes a row of each document, and stops at the first bad one.
type ImportOptions struct {
	// Records selects the elements that are rows, each by a name or a path such as /a/b or /a/*.
	Records []string
	// Key is an XPath whose value names the row. A stored row of that name is replaced.
	Key string
	// Deletes selects, as Records does, the elements whose text is a key to delete.
	Deletes []string
	// Columns fills ordinary columns too.
	Columns []ImportColumn
	// XMLOptions are the options of a new table's XML column, such as "language": "english".
	XMLOptions map[string]string
	// Versioned makes a new table keep the earlier versions of its rows.
	Versioned bool

	// SkipErrors leaves out a bad file or record, passes it to OnReject, and goes on.
	SkipErrors bool
	// Replace replaces the rows of a file that has changed since it was imported, and Append adds to them.
	Replace, Append bool
	// Atomic commits all or nothing. Other writers then wait for the whole import.
	Atomic bool

	// Include has the globs for the files to take from folders and archives, in place of *.xml.
	Include []string
	// Encoding overrides the declared encoding.
	Encoding string
	// DTD is a file to read in place of each document's external DTD.
	DTD string
	// ExternalEntities allows external general entities, from the document's own folder tree or archive.
	ExternalEntities bool
	// Stdin is what the path "-" reads. If the import is cancelled, one Read of it may still be under way.
	Stdin io.Reader

	// Memory bounds the batches under way, in bytes. Zero means 256 MiB.
	Memory int64
	// Workers is the number of goroutines that parse and index. Zero means one for each core that Memory allows.
	Workers int

	// The callbacks may be nil. They run on the goroutine of Import, and must not write to the database.
	// OnProgress is called about ten times a second. An error from OnReject ends the import.
	OnProgress func(ImportProgress)
	OnWarning  func(message string)
	OnReject   func(ImportReject) error
}

// ImportColumn fills a column from an XPath, which starts at the record's element.
type ImportColumn struct {
	Name string
	// Type is as SQL spells it. If it is empty, the column keeps the type that it has, or is TEXT if it is new.
	Type  string
	XPath string
}

// ImportProgress measures the input in bytes as they lie there, compressed or not.
type ImportProgress struct {
	// Total is negative if it is not known. Done includes Skipped, which an earlier import had stored.
	Total, Done, Skipped int64
	// Rows have been made so far, and not all of them committed.
	Rows int64
}

// ImportReject is a file or record that was left out.
type ImportReject struct {
	// Name is what its row would be called without a key.
	Name string `json:"name"`
	// Line and Column count from 1, and are 0 if the fault has no place.
	Line   int `json:"line,omitempty"`
	Column int `json:"column,omitempty"`
	// Message gives the file, the place and the cause.
	Message string `json:"message"`
}

// ImportSummary counts what an import has committed.
type ImportSummary struct {
	// Rows were added. Replaced gave way to them, and Deleted were removed by key.
	Rows, Replaced, Deleted int64
	// Rejected includes what earlier imports of the same input rejected.
	Rejected int64
	// Files were read to their end, Resumed of them from where an earlier import stopped. Unchanged ones were
	// imported before. PassedOver were in a folder or archive and not taken.
	Files, Resumed, Unchanged, PassedOver int
	// Bytes is the size of the XML in Rows.
	Bytes int64
}

// Import loads files, folders, globs, archives and dumps into a table. A missing one is created as
// (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT, doc XML). XPaths see the namespaces that [Setting] bound.
//
// Rows are committed in batches, in the order of the input, and the summary counts them even when there is an error.
// After any failure, the same call again goes on where this one stopped, and skips what is unchanged.
// Malformed input is an [*XMLError].
func (db *DB) Import(ctx context.Context, table string, paths []string, opts ImportOptions) (ImportSummary, error) {
	var summary importer.Summary
	err := db.do(ctx, func(ctx context.Context) error {
		if db.engine.ReadOnly() {
			return classed(ErrReadOnly, errors.New("cannot import: the database is open for reading only"))
		}
		options, err := opts.internal(db.settings)
		if err != nil {
			return err
		}
		options.Completer = func(t *relation.Table, given []bool) (func([]relation.Value) error, error) {
			return sqlfront.RowFiller(ctx, db.engine, t, given)
		}
		summary, err = importer.Run(ctx, db.engine, table, paths, options)
		return importError(err)
	})
	return ImportSummary(summary), err
}

// Check finds what is wrong with the options whatever the input: a bad XPath, or else [ErrInvalid].
func (o ImportOptions) Check() error {
	options, err := o.internal(nil)
	if err != nil {
		return err
	}
	return importError(options.Check())
}

func importError(err error) error {
	if _, ok := errors.AsType[*importer.UsageError](err); ok {
		return classed(ErrInvalid, err)
	}
	if _, ok := errors.AsType[*importer.ChangedError](err); ok {
		return classed(ErrChanged, err)
	}
	return err
}

func (o ImportOptions) internal(settings []setting) (importer.Options, error) {
	options := importer.Options{
		Records: o.Records, Key: o.Key, Deletes: o.Deletes, Versioned: o.Versioned,
		SkipErrors: o.SkipErrors, Replace: o.Replace, Append: o.Append, Atomic: o.Atomic,
		Include: o.Include, Encoding: o.Encoding, DTD: o.DTD, ExternalEntities: o.ExternalEntities, Stdin: o.Stdin,
		Memory: o.Memory, Workers: o.Workers, Guard: guard, Warn: o.OnWarning,
	}
	if o.OnProgress != nil {
		options.Progress = func(p importer.Progress) { o.OnProgress(ImportProgress(p)) }
	}
	if o.OnReject != nil {
		options.Reject = func(r importer.Reject) error { return o.OnReject(ImportReject(r)) }
	}
	for _, name := range slices.Sorted(maps.Keys(o.XMLOptions)) {
		options.XMLOptions = append(options.XMLOptions, relation.Option{Name: strings.ToLower(name), Value: o.XMLOptions[name]})
	}
	for _, c := range o.Columns {
		definition := relation.Column{Name: c.Name}
		if c.Type != "" {
			var err error
			if definition.TypeName, definition.TypeOptions, err = sqlfront.ParseColumnType(c.Type); err != nil {
				return options, classed(ErrInvalid, fmt.Errorf("--column %s: %w", c.Name, err))
			}
		}
		options.Columns = append(options.Columns, importer.Column{Definition: definition, XPath: c.XPath})
	}
	options.Names.Prefixes = map[string]string{}
	for _, s := range settings {
		switch name, prefix, _ := strings.Cut(s.name, "."); strings.ToLower(name) {
		case "xmlns":
			if options.Names.Prefixes[prefix] = s.value; s.value == "" {
				delete(options.Names.Prefixes, prefix)
			}
		case "xpath_names":
			options.Names.Strict = strings.EqualFold(s.value, "strict")
		}
	}
	return options, nil
}
