// Command xmldb imports XML into a database, queries it in SQL, and keeps it in shape. docs/cli.md is its reference.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/remote"
)

// The exit statuses other than 0.
const (
	statusFailed   = 1
	statusUsage    = 2
	statusRejected = 3
)

// statusError ends the command with a status other than statusFailed. With a nil err, nothing more is printed.
type statusError struct {
	status int
	err    error
}

func (e statusError) Error() string { return fmt.Sprint(e.err) }
func (e statusError) Unwrap() error { return e.err }

func usageErrorf(format string, args ...any) error {
	return statusError{statusUsage, fmt.Errorf(format, args...)}
}

func main() {
	collectLate()
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second Ctrl-C ends the process at once, which a database survives as it does a crash.
	context.AfterFunc(ctx, stop)
	// A write to a closed pipe then fails, and the database is closed in order.
	signal.Ignore(syscall.SIGPIPE)

	root, started := newRootCommand(), false
	for _, cmd := range root.Commands() {
		if work := cmd.RunE; work != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return work(cmd, args)
			}
		}
	}
	if terminalWidth(os.Stdout) > 0 {
		root.SetOut(&format.Terminal{Raw: os.Stdout})
	}
	root.SetArgs(withCommentsAsText(os.Args[1:]))
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = statusError{statusUsage, err}
	}
	return report(cmd, err)
}

// withCommentsAsText keeps SQL that opens with a comment from being taken for a flag.
func withCommentsAsText(args []string) []string {
	args = slices.Clone(args)
	for i := 1; i < len(args); i++ {
		if args[i-1] != "--param" && (strings.HasPrefix(args[i], "-- ") || strings.HasPrefix(args[i], "--\n")) {
			args[i] = " " + args[i]
		}
	}
	return args
}

// report prints an error, and returns the exit status for it.
func report(cmd *cobra.Command, err error) int {
	if err == nil || isClosedPipe(err) {
		return 0
	}
	failure, ok := errors.AsType[statusError](err)
	if !ok {
		failure = statusError{statusFailed, err}
	}
	switch {
	case failure.err == nil:
	case errors.Is(err, context.Canceled):
		tellf(cmd, "xmldb: %s", strings.Replace(err.Error(), context.Canceled.Error(), "interrupted", 1))
	default:
		tellf(cmd, "xmldb: %v", err)
	}
	if failure.status == statusUsage {
		if cmd.HasParent() {
			tellf(cmd, "Usage: %s", cmd.UseLine())
		}
		tellf(cmd, "Run '%s --help' for more.", cmd.CommandPath())
	}
	return failure.status
}

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	// Started from the Explorer of Windows, cobra would only print a notice; finding that out lists all processes.
	cobra.MousetrapHelpText = ""
	root := &cobra.Command{
		Use:   "xmldb",
		Short: "An embedded database for XML",
		Long: `xmldb stores XML in SQL tables, and indexes every word, value and path of it.

DB is a directory, which the first write creates, or :memory: for a throw-away
database.`,
		Example: `  xmldb import lib.db articles ./articles
  xmldb paths lib.db articles
  xmldb query lib.db "SELECT name FROM articles WHERE contains(doc, 'stem cell')"`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("xmldb {{.Version}}\n")
	root.PersistentFlags().Duration("lock-timeout", 5*time.Second, "how long a write waits for another")
	root.AddCommand(
		newImportCommand(),
		newQueryCommand(),
		newSearchCommand(),
		newPathsCommand(),
		newExportCommand(),
		newShellCommand(),
		newServeCommand(),
		newStatsCommand(),
		newCheckCommand(),
		newCompactCommand(),
		newBackupCommand(),
		newReindexCommand(),
		newUpgradeCommand(),
		newVersionCommand(),
	)
	return root
}

// withDatabase opens a database, lends it to work, and closes it.
func withDatabase(cmd *cobra.Command, path string, work func(*xmldb.DB) error, options ...xmldb.Option) error {
	if remote.IsAddress(path) {
		return usageErrorf("%s needs the database's directory; only query and shell take a mysql:// address", cmd.Name())
	}
	if db := lentDatabase(cmd); db != nil {
		return work(db)
	}
	timeout, err := cmd.Flags().GetDuration("lock-timeout")
	if err != nil {
		return err
	}
	if path == "" {
		return usageErrorf("DB is empty; give a directory, or %s", xmldb.Memory)
	}
	type opened struct {
		db  *xmldb.DB
		err error
	}
	// The wait for an earlier release that is writing takes no context, and Ctrl-C must end it.
	result := make(chan opened, 1)
	go func() {
		db, err := xmldb.Open(path, append(options, xmldb.LockTimeout(timeout))...)
		result <- opened{db, err}
	}()
	select {
	case <-cmd.Context().Done():
		return cmd.Context().Err()
	case r := <-result:
		if r.err != nil {
			return r.err
		}
		err = work(r.db)
		if closeErr := r.db.Close(); closeErr != nil {
			return errors.Join(err, closeErr)
		}
		return err
	}
}

// arguments demands the named arguments. Those in brackets may be left out.
func arguments(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > len(names) && remote.IsAddress(args[len(names)]):
			return errors.New("the server's address is one argument too many; it goes first, in place of DB")
		case len(args) > len(names):
			return fmt.Errorf("%q is one argument too many; put quotes around one that has spaces", args[len(names)])
		case len(args) < len(names) && names[len(args)][0] != '[':
			return fmt.Errorf("%s is missing", names[len(args)])
		}
		return nil
	}
}

// tellf prints a line to standard error. Messages quote documents, so what a terminal would act on is spelled out.
func tellf(cmd *cobra.Command, message string, args ...any) {
	fmt.Fprintln(cmd.ErrOrStderr(), format.Visible(strings.ReplaceAll(fmt.Sprintf(message, args...), "\t", "  ")))
}
