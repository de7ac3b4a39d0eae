package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/remote"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/shell"
)

type queryCommand struct {
	*cobra.Command
	printer                     format.Printer
	server                      serverFlags
	file                        string
	params, namespaces, imports []string
	noIndex, timing, guardCSV   bool
}

func newQueryCommand() *cobra.Command {
	q := &queryCommand{Command: &cobra.Command{
		Use:   "query DB [SQL]",
		Short: "Run SQL statements",
		Long: `Run SQL statements, separated by semicolons, from the argument, from --file or
from standard input. The first error stops them.

Statements that only read never create DB, and never wait for a writer.
DB may be a server's address: mysql://[USER@]HOST[:PORT].`,
		Example: `  xmldb query lib.db "SELECT xml_value(doc, '//title') FROM articles LIMIT 5"
  xmldb query lib.db "SELECT name FROM articles WHERE contains(doc, ?)" --param crispr
  xmldb query :memory: --import t=books.xml "SELECT xml_count(doc, '//book') FROM t"
  xmldb query lib.db --file report.sql --format csv > report.csv`,
		Args: arguments("DB", "[SQL]"),
	}}
	q.RunE = func(_ *cobra.Command, args []string) error { return q.run(args[0], args[1:]) }
	flags := q.Flags()
	flags.SortFlags = false
	flags.StringVarP(&q.file, "file", "f", "", "read the SQL from `FILE`")
	flags.Var(&q.printer.Format, "format", "table, csv, tsv, json, jsonl or raw\n(default: table on a terminal, else tsv)")
	flags.StringArrayVar(&q.params, "param", nil, "the `VALUE` of the next ? (repeats)")
	addNamespaceFlag(q.Command, &q.namespaces)
	flags.StringArrayVar(&q.imports, "import", nil, "first import `TABLE=PATH` (repeats)")
	flags.BoolVar(&q.noIndex, "no-index", false, "use no index; the answers are the same")
	flags.BoolVar(&q.timing, "timing", false, "print the time that each statement took")
	flags.BoolVar(&q.printer.NoHeader, "no-header", false, "leave out the names of the columns")
	flags.BoolVar(&q.guardCSV, "escape-formulas", true, "in csv, put ' before formulas")
	q.server.add(flags)
	q.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(format.Names(), cobra.ShellCompDirectiveNoFileComp))
	return q.Command
}

func (q *queryCommand) run(path string, args []string) error {
	q.printer.Width, q.printer.KeepFormulas = terminalWidth(q.OutOrStdout()), !q.guardCSV
	q.printer.Format = cmp.Or(q.printer.Format, defaultFormat(q.printer.Width))
	switch {
	case len(args) > 0 && remote.IsAddress(args[0]):
		return usageErrorf("the server's address goes before the SQL, in place of DB")
	case remote.IsAddress(path):
		return q.runOnServer(path, args)
	case q.server != serverFlags{}:
		return errOnlyForServer
	}
	options, err := namespaceOptions(q.namespaces)
	if err != nil {
		return err
	}
	if q.noIndex {
		options = append(options, xmldb.Setting("no_index", "on"))
	}
	for _, pair := range q.imports {
		if table, source, _ := strings.Cut(pair, "="); table == "" || source == "" {
			return usageErrorf("--import takes TABLE=PATH, not %q", pair)
		} else if source == "-" && len(args) == 0 && (q.file == "" || q.file == "-") {
			return usageErrorf("standard input cannot hold both the XML and the SQL")
		}
	}
	if len(args) == 0 && q.file == "" && looksLikeSQL(path) {
		return usageErrorf("DB is missing before the SQL; give a directory, or %s", xmldb.Memory)
	}
	sql, err := q.script(args)
	if err != nil {
		return err
	}
	writes := path != xmldb.Memory && (len(q.imports) > 0 || xmldb.Writes(sql))
	switch {
	case path == xmldb.Memory, len(q.imports) > 0:
	case !writes:
		options = append(options, xmldb.ReadOnly())
	case !mayDefine(sql):
		options = append(options, xmldb.MustExist())
	}
	return withDatabase(q.Command, path, func(db *xmldb.DB) error {
		if err := q.importAll(db); err != nil {
			return err
		}
		conn, err := db.Conn()
		if err != nil {
			return err
		}
		defer conn.Close()
		return execute(q, conn, sql, writes)
	}, options...)
}

func (q *queryCommand) runOnServer(address string, args []string) error {
	if len(q.imports) > 0 {
		return usageErrorf("--import does not work on a server; INSERT the documents, or stop the server and import into its directory")
	}
	settings, err := sessionSettings(q.namespaces, q.noIndex)
	if err != nil {
		return err
	}
	config, err := q.server.config(address, settings)
	if err != nil {
		return err
	}
	sql, err := q.script(args)
	if err != nil {
		return err
	}
	conn, err := remote.Dial(q.Context(), config)
	if err != nil {
		return err
	}
	defer conn.Close()
	return execute(q, conn, sql, xmldb.Writes(sql))
}

func defaultFormat(terminalWidth int) format.Format {
	if terminalWidth > 0 {
		return format.Table
	}
	return format.TSV
}

// looksLikeSQL catches a forgotten DB, after which the command would wait for standard input.
func looksLikeSQL(path string) bool {
	word, _, spaced := strings.Cut(strings.ToUpper(strings.TrimSpace(path)), " ")
	_, missing := os.Stat(path)
	return spaced && missing != nil && slices.Contains([]string{"SELECT", "WITH", "SHOW", "EXPLAIN", "CREATE", "INSERT", "UPDATE", "DELETE"}, word)
}

// mayDefine is false for writes that could only fail in a new database, such as those sent to a mistyped path.
func mayDefine(sql string) bool {
	sql = strings.ToUpper(sql)
	return strings.Contains(sql, "CREATE") || strings.Contains(sql, "DROP")
}

func addNamespaceFlag(cmd *cobra.Command, bindings *[]string) {
	cmd.Flags().StringArrayVar(bindings, "ns", nil, "bind `PREFIX=URI`, or =URI, for XPath (repeats)")
}

// namespaceOptions reads the values of --ns.
func namespaceOptions(bindings []string) (options []xmldb.Option, err error) {
	for _, binding := range bindings {
		prefix, uri, found := strings.Cut(binding, "=")
		if !found || strings.ContainsAny(prefix, ":/ ") {
			return nil, usageErrorf("--ns takes PREFIX=URI, or =URI for the default namespace, not %q", binding)
		}
		options = append(options, xmldb.Setting(strings.TrimSuffix("xmlns."+prefix, "."), uri))
	}
	return options, nil
}

func (q *queryCommand) script(args []string) (string, error) {
	in := q.InOrStdin()
	switch {
	case len(args) > 0 && q.file != "":
		return "", usageErrorf("give the SQL as an argument or with --file, not both")
	case len(args) > 0 && args[0] != "-":
		return args[0], nil
	case q.file != "" && q.file != "-":
		f, err := os.Open(q.file)
		if err != nil {
			return "", err
		}
		defer f.Close()
		in = f
	case terminalWidth(os.Stdin) > 0:
		tellf(q.Command, "Type SQL, then Ctrl-D on a line of its own to run it.")
	}
	// Editors and shells on Windows write a byte-order mark, and some UTF-16.
	return readAll(q.Context(), transform.NewReader(in, unicode.BOMOverride(transform.Nop)))
}

// readAll gives up a read that blocks when ctx ends.
func readAll(ctx context.Context, r io.Reader) (string, error) {
	var text strings.Builder
	done := make(chan error, 1)
	go func() {
		_, err := io.Copy(&text, r)
		done <- err
	}()
	select {
	case err := <-done:
		return text.String(), err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// connection is a session on a directory or on a server.
type connection[R shell.Rows] interface {
	Script(ctx context.Context, sql string, args ...any) iter.Seq2[R, error]
	InTransaction() bool
}

func execute[R shell.Rows](q *queryCommand, conn connection[R], sql string, writes bool) error {
	args := make([]any, len(q.params))
	for i, param := range q.params {
		args[i] = param
	}
	start, results := time.Now(), 0
	for rows, err := range conn.Script(q.Context(), sql, args...) {
		if err != nil {
			return err
		}
		if len(rows.Columns()) > 0 {
			if results++; results > 1 && q.printer.Format == format.Table {
				fmt.Fprintln(q.OutOrStdout())
			}
		}
		printed, err := q.printer.Print(q.OutOrStdout(), rows)
		for _, warning := range rows.Result().Warnings {
			tellf(q.Command, "warning: %s", warning)
		}
		// The reader has seen enough, but the user still counts on the writes that follow.
		if err != nil && !(writes && isClosedPipe(err)) {
			return err
		}
		q.tellSummary(rows, printed, time.Since(start))
		start = time.Now()
	}
	if conn.InTransaction() && writes {
		return errors.New("the transaction was rolled back, because the statements end without COMMIT")
	}
	return nil
}

// tellSummary tells a person at a terminal, or one who asked for --timing, what a statement did.
func (q *queryCommand) tellSummary(rows shell.Rows, printed format.Printed, took time.Duration) {
	if took = max(took, 1); !q.timing {
		took = 0
	}
	summary := summarize(rows, printed, took)
	if printed.Cut {
		summary += "; values that end in … are cut short, and whole in --format raw"
	}
	if q.timing || q.printer.Width > 0 && q.printer.Format == format.Table && summary != "done" {
		tellf(q.Command, "%s", summary)
	}
}

// summarize says what a statement did and, unless took is 0, how long that took.
func summarize(rows shell.Rows, printed format.Printed, took time.Duration) string {
	summary := "done"
	if len(rows.Columns()) > 0 {
		summary = count(printed.Rows, "row")
	} else if n := rows.Result().RowsAffected; n > 0 {
		summary = count(n, "row") + " affected"
	}
	if took > 0 {
		summary += fmt.Sprintf(" in %.3f ms", took.Seconds()*1000)
	}
	return summary
}

// count spells a number of things: 1 row, 1,200 rows.
func count[N int | int64](n N, noun string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(int(min(n, 2)), noun, "")
}
