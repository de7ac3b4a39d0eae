package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/export"
)

func newExportCommand() *cobra.Command {
	var options xmldb.ExportOptions
	var namespaces []string
	cmd := &cobra.Command{
		Use:   "export DB TABLE DEST",
		Short: "Write documents out as files",
		Long: `Write each document of a table to a file under the folder DEST, named by its
row's name, and never outside DEST. Rows with one name get files of their own.

With --root, or if DEST ends in .xml or is - for standard output, write one
file that holds all the documents under a root element.`,
		Example: `  xmldb export lib.db articles ./out
  xmldb export lib.db articles crispr.xml --root articles --where "contains(doc, 'crispr')"`,
		Args: arguments("DB", "TABLE", "DEST"),
		RunE: func(cmd *cobra.Command, args []string) error {
			open, err := namespaceOptions(namespaces)
			if err != nil {
				return err
			}
			if args[2] == "" {
				return usageErrorf("DEST is empty")
			}
			return withDatabase(cmd, args[0], func(db *xmldb.DB) error {
				summary, err := exportTo(cmd, db, args[1], args[2], options)
				if err == nil {
					summarizeExport(cmd, summary)
				}
				return err
			}, append(open, xmldb.ReadOnly())...)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&options.Root, "root", "", "write one file, under this root `NAME` (default rows)")
	flags.StringVar(&options.Where, "where", "", "export only the rows that meet this SQL `CONDITION`")
	flags.BoolVar(&options.Overwrite, "overwrite", false, "replace files that are there already")
	flags.StringVar(&options.Column, "column", "", "the `NAME` of the XML column, if there are several")
	flags.StringVar(&options.NameColumn, "name-column", "", "take file names from the column `NAME` (default name)")
	addNamespaceFlag(cmd, &namespaces)
	return cmd
}

func exportTo(cmd *cobra.Command, db *xmldb.DB, table, dest string, options xmldb.ExportOptions) (summary xmldb.ExportSummary, err error) {
	write := func(w io.Writer) (err error) {
		summary, err = db.ExportTo(cmd.Context(), table, w, options)
		return err
	}
	info, missing := os.Stat(dest)
	switch {
	case dest == "-":
		err = write(cmd.OutOrStdout())
	case options.Root == "" && (!strings.EqualFold(filepath.Ext(dest), ".xml") || missing == nil && info.IsDir()):
		return db.Export(cmd.Context(), table, dest, options)
	case missing == nil && !info.Mode().IsRegular():
		err = usageErrorf("%s is not a file; name one, or - for standard output", dest)
	default:
		err = writeFile(dest, options.Overwrite, write)
	}
	return summary, err
}

func writeFile(path string, overwrite bool, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	folder, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer folder.Close()
	return export.WriteFile(folder, filepath.Base(path), overwrite, write)
}

func summarizeExport(cmd *cobra.Command, s xmldb.ExportSummary) {
	if s.Renamed > 0 {
		tellf(cmd, "warning: the path of %s was taken by an earlier one, so ~2, ~3, … was added", count(s.Renamed, "document"))
	}
	if s.Nulls > 0 {
		tellf(cmd, "warning: left out %s whose document is NULL", count(s.Nulls, "row"))
	}
	tellf(cmd, "exported %s, %s", count(s.Documents, "document"), size(s.Bytes))
}

func size(bytes int64) string { return humanize.Bytes(uint64(bytes)) }
