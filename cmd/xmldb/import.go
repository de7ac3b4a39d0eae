package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/importer"
)

type importCommand struct {
	*cobra.Command
	opts                         xmldb.ImportOptions
	columns, options, namespaces []string
	onError, rejects, memory     string
}

func newImportCommand() *cobra.Command {
	c := &importCommand{Command: &cobra.Command{
		Use:   "import DB TABLE PATH...",
		Short: "Load XML files, folders, archives and dumps",
		Long: `Load files, folders, globs, archives (.gz .bz2 .xz .zst .zip .tar) or standard
input (-) into TABLE. A missing table is created with the columns id, name and
doc. Each document is a row, or with --record each such element.

Rows are committed in batches. The same command again goes on where it stopped,
and skips the files that are unchanged.

The exit status is 3 if input was rejected under --on-error skip.`,
		Example: `  xmldb import lib.db articles ./articles
  xmldb import wiki.db pages enwiki.xml.bz2 --record page --key title
  xmldb import site.db posts Posts.xml --record row --column 'score INT=@Score' --on-error skip`,
		Args: func(cmd *cobra.Command, args []string) error {
			return arguments("DB", "TABLE", "PATH")(cmd, args[:min(len(args), 3)])
		},
	}}
	c.RunE = func(_ *cobra.Command, args []string) error { return c.run(args[0], args[1], args[2:]) }
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&c.opts.Records, "record", nil, "make a row of each element with this `NAME`, or path such as /a/b or /a/* (repeats)")
	flags.StringVar(&c.opts.Key, "key", "", "name each row by this `XPATH`, and replace a stored row of that name")
	flags.StringArrayVar(&c.opts.Deletes, "delete", nil, "the text of each element at `PATH` is a key to delete (repeats)")
	flags.StringArrayVar(&c.columns, "column", nil, "also fill a column: `'NAME TYPE=XPATH'` (repeats)")
	flags.StringArrayVar(&c.namespaces, "ns", nil, "bind `PREFIX=URI` for --key and --column (repeats)")
	flags.StringArrayVar(&c.options, "option", nil, "an option of the new XML column, as `NAME=VALUE` (repeats)")
	flags.StringVar(&c.onError, "on-error", "fail", "at a bad file or record: `fail|skip`")
	flags.StringVar(&c.rejects, "rejects", "", "list what was skipped in `FILE`, as lines of JSON")
	flags.BoolVar(&c.opts.Replace, "replace", false, "replace the rows of a file that has changed since it was imported")
	flags.BoolVar(&c.opts.Append, "append", false, "add to the rows of a file that has changed since it was imported")
	flags.BoolVar(&c.opts.Versioned, "versioned", false, "make a new table keep the earlier versions of its rows")
	flags.BoolVar(&c.opts.Atomic, "atomic", false, "commit all or nothing")
	flags.StringArrayVar(&c.opts.Include, "include", nil, "take the files that match `GLOB` from folders and archives, in place of *.xml (repeats)")
	flags.StringVar(&c.opts.Encoding, "encoding", "", "read the input in the encoding `NAME`, whatever it declares")
	flags.StringVar(&c.opts.DTD, "dtd", "", "read the DTD in `FILE`, whatever the DOCTYPE names")
	flags.BoolVar(&c.opts.ExternalEntities, "external-entities", false, "read external entities from the document's own folder tree")
	flags.StringVar(&c.memory, "memory", "256MiB", "the `SIZE` of the memory for batches")
	flags.IntVar(&c.opts.Workers, "workers", 0, "parse and index on `N` cores (default: all)")
	c.RegisterFlagCompletionFunc("on-error", cobra.FixedCompletions([]string{"fail", "skip"}, cobra.ShellCompDirectiveNoFileComp))
	return c.Command
}

func (c *importCommand) run(path, table string, paths []string) error {
	if err := c.readFlags(); err != nil {
		return err
	}
	settings, err := namespaceOptions(c.namespaces)
	if err != nil {
		return err
	}
	// A mistyped path should not leave a new, empty database behind.
	for _, given := range paths {
		if _, err := os.Stat(given); errors.Is(err, fs.ErrNotExist) && given != "-" && !strings.ContainsAny(given, "*?[:") {
			return fmt.Errorf("%s: no such file or folder", given)
		}
	}
	if c.rejects != "" {
		file, err := createRejects(c.rejects)
		if err != nil {
			return err
		}
		defer file.Close()
		lines := json.NewEncoder(file)
		lines.SetEscapeHTML(false)
		c.opts.OnReject = func(r xmldb.ImportReject) error { return lines.Encode(r) }
	}
	return withDatabase(c.Command, path, func(db *xmldb.DB) error {
		start := time.Now()
		summary, err := importShowing(c.Command, db, table, paths, c.opts)
		if err != nil {
			return c.explain(err, summary)
		}
		tellf(c.Command, "%s", summarizeImport(summary, table, time.Since(start)))
		if summary.Rejected == 0 {
			return nil
		}
		if c.rejects != "" {
			tellf(c.Command, "the rejects are listed in %s", c.rejects)
		}
		return statusError{status: statusRejected}
	}, settings...)
}

// createRejects overwrites an earlier list of rejects, and nothing else: the flag is easily put before an input.
func createRejects(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		old, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer old.Close()
		var first xmldb.ImportReject
		if json.NewDecoder(old).Decode(&first) != nil || first.Message == "" {
			return nil, fmt.Errorf("--rejects %s: that file holds something other than a list of rejects, and is not overwritten", path)
		}
	}
	return os.Create(path)
}

func (c *importCommand) readFlags() error {
	switch c.opts.SkipErrors = c.onError == "skip"; {
	case c.onError != "skip" && c.onError != "fail":
		return usageErrorf("--on-error takes fail or skip, not %q", c.onError)
	case c.rejects != "" && !c.opts.SkipErrors:
		return usageErrorf("--rejects needs --on-error skip")
	case c.opts.Workers == 0 && c.Flags().Changed("workers"):
		return usageErrorf("--workers must be at least 1")
	case c.opts.Key == "" && c.Flags().Changed("key"):
		return usageErrorf("--key is empty; give an XPath, such as @id")
	}
	size, err := humanize.ParseBytes(c.memory)
	if err != nil || size == 0 || size > math.MaxInt64 {
		return usageErrorf("--memory takes a size such as 256MiB or 2GB, not %q", c.memory)
	}
	c.opts.Memory = int64(size)
	c.opts.XMLOptions = map[string]string{}
	for _, option := range c.options {
		name, value, found := strings.Cut(option, "=")
		if !found || name == "" {
			return usageErrorf("--option takes NAME=VALUE, not %q", option)
		}
		c.opts.XMLOptions[name] = value
	}
	for _, text := range c.columns {
		column, ok := parseColumn(text)
		if !ok {
			return usageErrorf("--column takes 'NAME TYPE=XPATH', such as 'year INT=.//year', not %q", text)
		}
		c.opts.Columns = append(c.opts.Columns, column)
	}
	if err = c.opts.Check(); errors.Is(err, xmldb.ErrInvalid) {
		return statusError{statusUsage, err}
	}
	return err
}

// parseColumn reads NAME TYPE=XPATH. The type may be left out, or have options such as XML(index='none').
func parseColumn(text string) (column xmldb.ImportColumn, ok bool) {
	depth := 0
	equals := strings.IndexFunc(text, func(r rune) bool {
		if r == '(' {
			depth++
		} else if r == ')' {
			depth--
		}
		return r == '=' && depth == 0
	})
	if equals < 0 {
		return column, false
	}
	definition := strings.TrimSpace(text[:equals])
	if quoted, isQuoted := strings.CutPrefix(definition, "`"); isQuoted {
		column.Name, column.Type, _ = strings.Cut(quoted, "`")
	} else {
		column.Name, column.Type, _ = strings.Cut(definition, " ")
	}
	column.Type, column.XPath = strings.TrimSpace(column.Type), text[equals+1:]
	return column, column.Name != "" && strings.TrimSpace(column.XPath) != ""
}

// explain adds to an error what has been stored, and how to go on.
func (c *importCommand) explain(err error, summary xmldb.ImportSummary) error {
	stored := "nothing was stored"
	if summary.Rows+summary.Deleted > 0 {
		stored = "stopped after " + count(summary.Rows, "row")
	}
	_, badInput := errors.AsType[*importer.InputError](err)
	switch {
	case errors.Is(err, context.Canceled):
		return fmt.Errorf("interrupted: %s; run the same command to finish the import", stored)
	case badInput:
		return fmt.Errorf("%w\n%s; mend the input and run the same command again, or go past what is bad with --on-error skip", err, stored)
	case summary.Rows+summary.Deleted > 0:
		return fmt.Errorf("%w\n%s", err, stored)
	}
	return err
}

// importAll carries out the --import flags of query. It prints no summary, since the result is what is wanted.
func (q *queryCommand) importAll(db *xmldb.DB) error {
	for _, pair := range q.imports {
		table, path, _ := strings.Cut(pair, "=")
		_, err := importShowing(q.Command, db, table, []string{path}, xmldb.ImportOptions{})
		if err != nil && strings.Contains(err.Error(), " --") {
			return fmt.Errorf("%w\n(--import takes no options; the command 'xmldb import' does)", err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func summarizeImport(s xmldb.ImportSummary, table string, took time.Duration) string {
	text := fmt.Sprintf("imported %s into %s", count(s.Rows, "row"), table)
	if s.Rows > 0 {
		rate := float64(s.Bytes) / max(took.Seconds(), 0.001)
		text += fmt.Sprintf(" from %s: %s in %.2f s (%s/s)", count(s.Files, "file"), humanize.Bytes(uint64(s.Bytes)), took.Seconds(), humanize.Bytes(uint64(rate)))
	}
	for _, part := range []struct {
		n          int64
		noun, what string
	}{
		{s.Replaced, "row", "replaced"},
		{s.Deleted, "row", "deleted"},
		{int64(s.Resumed), "file", "resumed"},
		{int64(s.Unchanged), "file", "unchanged"},
		{int64(s.PassedOver), "file", "passed over (see --include)"},
	} {
		if part.n > 0 {
			text += "; " + count(part.n, part.noun) + " " + part.what
		}
	}
	if s.Rejected > 0 {
		text += "; " + humanize.Comma(s.Rejected) + " rejected"
	}
	return text
}
