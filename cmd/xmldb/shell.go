package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/remote"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/shell"
)

type shellCommand struct {
	*cobra.Command
	shell             shell.Shell
	server            serverFlags
	namespaces        []string
	noIndex, readOnly bool
	// rejected says that an import has skipped bad input.
	rejected bool
}

func newShellCommand() *cobra.Command {
	c := &shellCommand{Command: &cobra.Command{
		Use:   "shell DB",
		Short: "Type SQL at a prompt, with completion and history",
		Long: `Type SQL at a prompt. Tab completes keywords, tables, columns and the names in
an XPath; .help lists the commands. DB may be a server's mysql:// address.

Other processes can read and write DB while the shell is open. Input from a pipe
or a file runs without prompts, and the first error stops it.`,
		Example: `  xmldb shell lib.db
  xmldb shell mysql://reader@db.example.org --tls --password-file pw
  xmldb shell lib.db < report.sql`,
		Args: arguments("DB"),
	}}
	c.RunE = func(_ *cobra.Command, args []string) error { return c.run(args[0]) }
	flags := c.Flags()
	flags.SortFlags = false
	flags.Var(&c.shell.Printer.Format, "format", "the first .mode\n(default: table on a terminal, else tsv)")
	addNamespaceFlag(c.Command, &c.namespaces)
	flags.BoolVar(&c.noIndex, "no-index", false, "use no index; the answers are the same")
	flags.BoolVar(&c.shell.Timer, "timing", false, "start with .timer on")
	flags.BoolVar(&c.readOnly, "read-only", false, "refuse writes")
	c.server.add(flags)
	c.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(format.Names(), cobra.ShellCompDirectiveNoFileComp))
	return c.Command
}

func (c *shellCommand) run(path string) error {
	s := &c.shell
	s.Out, s.Summary, s.ReaderGone = c.OutOrStdout(), summarize, isClosedPipe
	s.Width = func() int { return terminalWidth(s.Out) }
	s.Tell = func(message string, args ...any) { tellf(c.Command, message, args...) }
	s.Printer.Format = cmp.Or(s.Printer.Format, defaultFormat(s.Width()))
	greeting, err := c.open(path)
	if err != nil {
		return err
	}
	if terminalWidth(os.Stdin) == 0 {
		if err = s.Script(c.Context(), c.InOrStdin()); err == nil && c.rejected {
			return statusError{status: statusRejected}
		}
		return err
	}
	newImportCommand().Flags().VisitAll(func(f *pflag.Flag) { s.ImportFlags = append(s.ImportFlags, "--"+f.Name) })
	s.Tell("%s\nSQL ends at a semicolon. .help says more.", greeting)
	return s.Interact(c.Context(), historyFile())
}

// open sets the shell's database, and returns a line about it.
func (c *shellCommand) open(path string) (greeting string, err error) {
	settings, err := sessionSettings(c.namespaces, c.noIndex)
	if err != nil {
		return "", err
	}
	if remote.IsAddress(path) {
		if c.readOnly {
			settings = append(settings, [2]string{"transaction_read_only", "on"})
		}
		config, err := c.server.config(path, settings)
		if err == nil {
			c.shell.Database, err = shell.Connect(c.Context(), config)
		}
		return fmt.Sprintf("Connected to %v.", config), err
	}
	switch {
	case c.server != serverFlags{}:
		return "", errOnlyForServer
	case path == "":
		return "", usageErrorf("DB is empty; give a directory, or %s", xmldb.Memory)
	case path == xmldb.Memory && c.readOnly:
		return "", usageErrorf("%s starts empty, so with --read-only there is nothing to read", xmldb.Memory)
	}
	local := &shell.Local{Path: path, ReadOnly: c.readOnly, Settings: settings}
	if local.LockTimeout, err = c.Flags().GetDuration("lock-timeout"); err != nil {
		return "", err
	}
	local.Import = func(ctx context.Context, open *xmldb.DB, args []string) error {
		return c.runImport(ctx, local, open, args)
	}
	c.shell.Database = local
	switch exists, err := local.Check(c.Context()); {
	case path == xmldb.Memory:
		return "This database is in memory, and is gone when you leave.", err
	case !exists:
		return "There is no " + path + " yet; CREATE or .import makes it.", err
	default:
		return "Using " + path + ".", err
	}
}

// lentKey holds, in a command's context, a database that is open already.
type lentKey struct{}

func lentDatabase(cmd *cobra.Command) *xmldb.DB {
	db, _ := cmd.Context().Value(lentKey{}).(*xmldb.DB)
	return db
}

// runImport is .import, which has all the flags and messages of the import command by being that command.
func (c *shellCommand) runImport(ctx context.Context, local *shell.Local, open *xmldb.DB, args []string) error {
	cmd := newImportCommand()
	cmd.Use, cmd.Long, cmd.Example = ".import TABLE PATH...", "", ""
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.Flags().Duration("lock-timeout", local.LockTimeout, "how long a write waits for another")
	cmd.SetOut(c.OutOrStdout())
	cmd.SetErr(c.ErrOrStderr())
	cmd.SetArgs(append([]string{local.Path}, args...))
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if open != nil && cmd.Flags().Changed("ns") {
			return fmt.Errorf("for %s, give --ns to xmldb shell instead", xmldb.Memory)
		}
		return nil
	}
	err := cmd.ExecuteContext(context.WithValue(ctx, lentKey{}, open))
	// The summary has told of rejects, and the shell's own usage is not at fault.
	if failure, ok := errors.AsType[statusError](err); ok {
		c.rejected = c.rejected || failure.status == statusRejected
		return failure.err
	}
	return err
}

// historyFile is empty if there is to be none.
func historyFile() string {
	if path, set := os.LookupEnv("XMLDB_HISTORY"); set {
		return path
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".xmldb_history")
}
