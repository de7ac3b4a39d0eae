package shell

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/pathtree"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/shell/complete"
	"github.com/xmldb/xmldb/internal/sqltext"
)

type dotCommand struct {
	name, arguments, help string
	// most is the greatest number of arguments, or -1.
	most int
	run  func(s *Shell, ctx context.Context, args []string) error
}

func dotCommands() []dotCommand {
	quit := func(*Shell, context.Context, []string) error { return errQuit }
	return []dotCommand{
		{".tables", "[PATTERN]", "list tables and views", 1, (*Shell).tables},
		{".schema", "[TABLE...]", "show CREATE statements", -1, (*Shell).schema},
		{".paths", "TABLE [TEXT]", "show the paths in the XML (--depth, --limit, --column)", -1, (*Shell).paths},
		{".import", "TABLE PATH...", "load XML; takes the flags of xmldb import", -1, (*Shell).load},
		{".mode", "[FORMAT]", "print as " + strings.Join(format.Names(), ", "), 1, (*Shell).mode},
		{".headers", "[on|off]", "print the names of the columns", 1, (*Shell).headers},
		{".timer", "[on|off]", "print each statement's time", 1, (*Shell).timer},
		{".help", "", "show this", 0, (*Shell).help},
		{".quit", "", "leave; so do .exit and Ctrl-D", 0, quit},
		{".exit", "", "", 0, quit},
	}
}

// errUsage is how a command has its usage shown.
var errUsage = errors.New("usage")

// spelledOut turns the words that other shells have taught into commands.
func spelledOut(line string) string {
	switch word := strings.ToLower(strings.Trim(line, "; \t\r")); word {
	case "help", "quit", "exit":
		return "." + word
	case `\q`:
		return ".quit"
	}
	return strings.TrimSpace(line)
}

func (s *Shell) isCommand(line string) bool {
	return !s.pending.Waiting() && strings.HasPrefix(spelledOut(line), ".")
}

func namesCommand(line string) bool {
	return slices.ContainsFunc(dotCommands(), func(c dotCommand) bool { return c.name == strings.TrimSpace(line) })
}

func (s *Shell) command(ctx context.Context, line string) error {
	words, last := splitWords(strings.TrimRight(spelledOut(line), "; "))
	if last.quote != 0 {
		return fmt.Errorf("the quote %c is never closed", last.quote)
	}
	for _, c := range dotCommands() {
		if !strings.EqualFold(c.name, words[0]) {
			continue
		}
		err := errUsage
		if c.most < 0 || len(words)-1 <= c.most {
			err = c.run(s, ctx, words[1:])
		}
		if err == errUsage {
			return fmt.Errorf("write %s", strings.TrimSpace(c.name+" "+c.arguments))
		}
		return err
	}
	return fmt.Errorf("unknown command %s; .help lists them", words[0])
}

// lastWord is where a line's last word starts, which is the line's end after a space, and the quote that it leaves open.
type lastWord struct {
	start int
	quote rune
}

// splitWords cuts at the spaces outside quotes. A backslash is no escape, as it parts folders on Windows.
func splitWords(line string) (words []string, last lastWord) {
	inWord := false
	for i, r := range line {
		if last.quote == 0 && (r == ' ' || r == '\t') {
			inWord, last.start = false, i+1
			continue
		}
		if !inWord {
			inWord, words = true, append(words, "")
		}
		switch {
		case last.quote != 0 && r == last.quote:
			last.quote = 0
		case last.quote == 0 && (r == '\'' || r == '"'):
			last.quote = r
		default:
			words[len(words)-1] += string(r)
		}
	}
	return words, last
}

func (s *Shell) help(context.Context, []string) error {
	const nameWidth = 23
	var b strings.Builder
	for _, c := range dotCommands() {
		usage := strings.TrimSpace(c.name + " " + c.arguments)
		switch width := s.Width(); {
		case c.help == "":
		case width > 0 && width < 80:
			fmt.Fprintf(&b, "%s\n    %s\n", usage, c.help)
		default:
			fmt.Fprintf(&b, "%-*s%s\n", nameWidth, usage, c.help)
		}
	}
	b.WriteString(`
SQL ends at a semicolon, on any line.
Tab completes names, also in an XPath.
Ctrl-R searches the history.
Ctrl-C stops a statement.
`)
	_, err := io.WriteString(s.Out, b.String())
	return err
}

// shownTables lists the name and the type of each table or view.
func (s *Shell) shownTables(ctx context.Context, pattern string) (rows [][]string, err error) {
	err = s.Database.inspect(ctx, "SHOW FULL TABLES LIKE "+sqltext.QuoteString(pattern), textsInto(&rows))
	return rows, err
}

func (s *Shell) tables(ctx context.Context, args []string) error {
	rows, err := s.shownTables(ctx, strings.ReplaceAll(append(args, "%")[0], "*", "%"))
	if err != nil {
		return err
	}
	var names []string
	for _, row := range rows {
		names = append(names, row[0])
	}
	if len(names) == 0 {
		s.Tell("no tables")
		return nil
	}
	_, err = fmt.Fprintln(s.Out, format.Visible(strings.Join(names, "\n")))
	return err
}

func (s *Shell) schema(ctx context.Context, tables []string) error {
	if len(tables) == 0 {
		rows, err := s.shownTables(ctx, "%")
		if err != nil {
			return err
		}
		// Views come after the tables that they read.
		slices.SortStableFunc(rows, func(a, b []string) int { return strings.Compare(a[1], b[1]) })
		for _, row := range rows {
			tables = append(tables, row[0])
		}
	}
	for _, table := range tables {
		var rows [][]string
		if err := s.Database.inspect(ctx, "SHOW CREATE TABLE "+sqltext.QuoteName(table), textsInto(&rows)); err != nil {
			return err
		}
		for _, row := range rows {
			definition := row[1]
			if s.Width() > 0 {
				definition = format.Visible(definition)
			}
			if _, err := fmt.Fprintln(s.Out, definition+";"); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Shell) paths(ctx context.Context, args []string) error {
	var choice pathtree.Choice
	flags := pflag.NewFlagSet(".paths", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&choice.Filter, "filter", "", "")
	flags.IntVar(&choice.Depth, "depth", 0, "")
	flags.IntVar(&choice.Limit, "limit", 150, "")
	column := flags.String("column", "", "")
	switch err := flags.Parse(args); {
	case err != nil && err != pflag.ErrHelp:
		return err
	case err != nil || flags.NArg() < 1 || flags.NArg() > 2:
		return errUsage
	case choice.Depth < 0 || choice.Limit < 0:
		return errors.New("--depth and --limit cannot be negative")
	case flags.NArg() == 2:
		choice.Filter = flags.Arg(1)
	}
	paths, whole, err := s.Database.paths(ctx, flags.Arg(0), *column)
	if err != nil {
		return err
	}
	chosen, matching := choice.Apply(paths)
	if matching == 0 {
		s.Tell("no paths")
		return nil
	}
	if err = pathtree.Draw(s.Out, paths, chosen, s.Width()); len(chosen) < matching {
		s.Tell("the %d most common of %d paths; narrow them with TEXT or --depth, or see all with --limit 0", len(chosen), matching)
	}
	if !whole {
		s.Tell("warning: some paths are past the limit of the structure index; queries find them, but they are not listed")
	}
	return err
}

func (s *Shell) load(ctx context.Context, args []string) error {
	switch {
	case len(args) < 2 && !slices.Contains(args, "--help"):
		return errUsage
	case slices.Contains(args, "-"):
		return errors.New(".import cannot read standard input, which holds the shell's own; name a file")
	}
	s.catalog = catalog{}
	for i, arg := range args {
		args[i] = complete.ExpandHome(arg)
	}
	return s.Database.load(ctx, args)
}

func (s *Shell) mode(_ context.Context, args []string) error {
	if len(args) == 0 {
		s.Tell("%s", s.Printer.Format)
		return nil
	}
	return s.Printer.Format.Set(args[0])
}

func (s *Shell) headers(_ context.Context, args []string) error {
	shown := !s.Printer.NoHeader
	err := s.toggle(&shown, args)
	s.Printer.NoHeader = !shown
	return err
}

func (s *Shell) timer(_ context.Context, args []string) error { return s.toggle(&s.Timer, args) }

func (s *Shell) toggle(on *bool, args []string) error {
	switch {
	case len(args) == 0 && *on:
		s.Tell("on")
	case len(args) == 0:
		s.Tell("off")
	case strings.EqualFold(args[0], "on"), strings.EqualFold(args[0], "off"):
		*on = strings.EqualFold(args[0], "on")
	default:
		return errUsage
	}
	return nil
}

// completeCommand completes the last word of a line that starts with a dot.
func (s *Shell) completeCommand(line string, known complete.Catalog) complete.Found {
	_, last := splitWords(line)
	before, _ := splitWords(line[:last.start])
	typed := line[last.start:]
	var words []string
	if len(before) == 0 {
		for _, c := range dotCommands() {
			words = append(words, c.name)
		}
		return complete.Words(typed, words)
	}
	switch name, first, flag := strings.ToLower(before[0]), len(before) == 1, strings.HasPrefix(typed, "-"); {
	case name == ".import" && flag:
		words = s.ImportFlags
	case name == ".paths" && flag:
		words = []string{"--column", "--depth", "--limit"}
	case name == ".import" && !first:
		return complete.Files(typed)
	case name == ".schema", first && (name == ".import" || name == ".paths" || name == ".tables"):
		for _, table := range known.Tables() {
			if strings.Contains(table, " ") {
				table = `"` + table + `"`
			}
			words = append(words, table)
		}
	case first && name == ".mode":
		words = format.Names()
	case first && (name == ".timer" || name == ".headers"):
		words = []string{"on", "off"}
	}
	return complete.Words(typed, words)
}
