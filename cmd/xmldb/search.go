package main

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/relation"
)

type searchCommand struct {
	options    xmldb.SearchOptions
	namespaces []string
	layout     string
	colour     string
}

func newSearchCommand() *cobra.Command {
	var s searchCommand
	cmd := &cobra.Command{
		Use:   "search DB TABLE QUERY",
		Short: "Search the documents, and show the best hits with snippets",
		Long: `Rank the documents that match QUERY, or with --in the nodes, and show the best
passage of each.

  stem cell         both words           neuro*  wom?n  *ase   wildcards
  "stem cell"       the words in a row   colour~1              edit distance
  a OR b, a NOT b   in upper case        /gr[ae]y/             regular expression
  NEAR(a b, 10)     within 10 words      ( … )                 grouping`,
		Example: `  xmldb search lib.db articles 'mitochondria calcium'
  xmldb search lib.db articles '"stem cell" NOT mouse' --in '//body//p' --limit 3
  xmldb search lib.db articles 'neuro*' --format json`,
		Args: arguments("DB", "TABLE", "QUERY"),
		RunE: s.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&s.options.In, "in", "", "search each node that this `XPATH` selects")
	flags.IntVar(&s.options.Limit, "limit", 10, "show the `N` best hits")
	flags.IntVar(&s.options.Offset, "offset", 0, "pass over the `N` best hits")
	flags.IntVar(&s.options.Words, "words", 24, "make snippets of `N` words")
	flags.StringVar(&s.layout, "format", "text", "the `FORMAT`: text, or one of those of query, such as json")
	flags.StringVar(&s.colour, "color", "auto", "`WHEN` to colour the matches: auto, always or never")
	flags.StringArrayVar(&s.namespaces, "ns", nil, "bind a namespace: `PREFIX=URI`, or =URI for the default (repeats)")
	flags.StringVar(&s.options.Column, "column", "", "the `NAME` of the XML or TEXT column, if it is not the only XML one")
	return cmd
}

func (s *searchCommand) run(cmd *cobra.Command, args []string) error {
	var printer format.Printer
	switch {
	case s.options.Limit < 1 || s.options.Words < 1 || s.options.Offset < 0:
		return usageErrorf("--limit and --words must be above 0, and --offset not below it")
	case s.colour != "auto" && s.colour != "always" && s.colour != "never":
		return usageErrorf("--color is auto, always or never, not %q", s.colour)
	case s.layout != "text":
		if err := printer.Format.Set(s.layout); err != nil {
			return usageErrorf("%v and text, not %q", err, s.layout)
		}
	}
	options, err := namespaceOptions(s.namespaces)
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	printer.Width = terminalWidth(out)
	coloured := s.layout == "text" && (s.colour == "always" || s.colour == "auto" && printer.Width > 0 && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb")
	if coloured {
		s.options.Open, s.options.Close = format.MarkOpen, format.MarkClose
		out = format.Unguarded(out) // printText makes all but its colours visible
	}
	return withDatabase(cmd, args[0], func(db *xmldb.DB) error {
		result, err := db.Search(cmd.Context(), args[1], args[2], s.options)
		if err != nil {
			return err
		}
		for _, warning := range result.Warnings {
			tellf(cmd, "warning: %s", warning)
		}
		if result.Suggestion != "" {
			tellf(cmd, "no hits; did you mean: %s", result.Suggestion)
		} else if len(result.Hits) == 0 {
			tellf(cmd, "no hits")
		}
		if s.layout == "text" {
			return s.printText(out, result.Hits, printer.Width, coloured)
		}
		listing := &format.Listing{Names: []string{"name", "path", "score", "snippet"}}
		for _, h := range result.Hits {
			listing.Add(format.Text(nameOf(h)), format.Text(h.Path), relation.Double(h.Score), format.Text(h.Snippet))
		}
		_, err = printer.Print(out, listing)
		return err
	}, append(options, xmldb.ReadOnly())...)
}

func nameOf(h xmldb.Hit) string {
	if h.Name == "" {
		return "row " + strconv.FormatInt(h.Key, 10)
	}
	return h.Name
}

func (s *searchCommand) printText(out io.Writer, hits []xmldb.Hit, width int, coloured bool) error {
	paint := func(code, text string) string {
		if coloured {
			return "\x1b[" + code + "m" + text + "\x1b[0m"
		}
		return text
	}
	var page strings.Builder
	digits := len(strconv.Itoa(s.options.Offset + len(hits)))
	indent := strings.Repeat(" ", digits+2)
	for i, h := range hits {
		if i > 0 {
			page.WriteByte('\n')
		}
		where := fmt.Sprintf("score %.2f", h.Score)
		if s.options.In != "" {
			where = format.Visible(h.Path) + "  " + where
		}
		fmt.Fprintf(&page, "%*d. %s  %s\n", digits, s.options.Offset+i+1, paint("1", format.Visible(nameOf(h))), paint("2", where))
		for _, line := range format.Marked(h.Snippet, width-len(indent)) {
			page.WriteString(indent + line + "\n")
		}
	}
	_, err := io.WriteString(out, page.String())
	return err
}
