package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/pathtree"
)

type pathsCommand struct {
	choice         pathtree.Choice
	column, layout string
	printer        format.Printer
}

// treeLimit keeps a tree to what a person will read.
const treeLimit = 150

func newPathsCommand() *cobra.Command {
	var p pathsCommand
	cmd := &cobra.Command{
		Use:   "paths DB TABLE",
		Short: "Show what is in the XML: its paths, with counts and samples",
		Long: `Show the paths of the elements and attributes in a table's documents as a tree,
with the number of nodes and of documents that have each, and a sample value.

Of many paths, the tree shows those that the most documents have. +N after a
name says that N paths beneath it are left out.`,
		Example: `  xmldb paths lib.db articles
  xmldb paths lib.db articles --depth 3
  xmldb paths lib.db articles --filter contrib/name
  xmldb paths lib.db articles --format json`,
		Args:    arguments("DB", "TABLE"),
		PreRunE: p.checkFlags,
		RunE:    onDatabase(xmldb.ReadOnly(), p.run),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&p.choice.Depth, "depth", 0, "show only the first `N` levels")
	flags.StringVar(&p.choice.Filter, "filter", "", "show only the paths that hold this `TEXT`")
	flags.IntVar(&p.choice.Limit, "limit", 0, fmt.Sprintf("show the `N` most common paths; 0 for all\n(default %d in a tree, else all)", treeLimit))
	flags.StringVar(&p.layout, "format", "tree", "tree, or a `FORMAT` of query")
	flags.StringVar(&p.column, "column", "", "the `NAME` of the XML column, if there are several")
	return cmd
}

func (p *pathsCommand) checkFlags(cmd *cobra.Command, _ []string) error {
	if p.choice.Depth < 0 || p.choice.Limit < 0 {
		return errors.New("--depth and --limit cannot be negative")
	}
	if p.layout == "tree" {
		if !cmd.Flags().Changed("limit") {
			p.choice.Limit = treeLimit
		}
	} else if err := p.printer.Format.Set(p.layout); err != nil {
		return fmt.Errorf("%w and tree, not %q", err, p.layout)
	}
	return nil
}

func (p *pathsCommand) run(cmd *cobra.Command, db *xmldb.DB, args []string) error {
	paths, complete, err := db.Paths(cmd.Context(), args[0], p.column)
	if err != nil {
		return err
	}
	chosen, matching := p.choice.Apply(paths)
	out := cmd.OutOrStdout()
	if p.printer.Width = terminalWidth(out); p.layout != "tree" {
		_, err = p.printer.Print(out, pathtree.List(paths, chosen))
	} else if matching > 0 {
		err = pathtree.Draw(out, paths, chosen, p.printer.Width)
	}
	switch {
	case err != nil:
		return err
	case len(paths) == 0:
		tellf(cmd, "%s has no documents", args[0])
	case matching == 0:
		tellf(cmd, "of %s, none matches", count(len(paths), "path"))
	case len(chosen) < matching:
		tellf(cmd, "the %d most common of %s; narrow them with --filter or --depth, or see all with --limit 0", len(chosen), count(matching, "path"))
	}
	if !complete {
		tellf(cmd, "warning: the documents have more paths than the structure index holds; queries find the rest, but they are not listed")
	}
	return nil
}
