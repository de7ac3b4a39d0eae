package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/sqlhost"
)

type serveCommand struct {
	config                           server.Config
	passwordFile, readerPasswordFile string
	certificateFile, keyFile         string
	statementSize, memory            string
}

func newServeCommand() *cobra.Command {
	var s serveCommand
	cmd := &cobra.Command{
		Use:   "serve DB",
		Short: "Serve a database to MySQL clients and to a web console",
		Long: `Serve a database to any MySQL client or driver, and to a console in the browser.

The account xmldb reads and writes; the account reader only reads. Their
passwords come from files, or from XMLDB_PASSWORD and XMLDB_READER_PASSWORD.
Without a password the server listens only on loopback.`,
		Example: `  xmldb serve lib.db
  xmldb serve lib.db --listen :3306 --password-file pw --tls-cert cert.pem --tls-key key.pem`,
		Args: arguments("DB"),
		RunE: s.run,
	}
	flags, c, standard := cmd.Flags(), &s.config, session.DefaultLimits
	flags.SortFlags = false
	flags.StringVar(&c.MySQL, "listen", "127.0.0.1:3306", "the `address` for MySQL clients, or off")
	flags.StringVar(&c.HTTP, "http", "127.0.0.1:8306", "the `address` of the console, or off")
	flags.StringArrayVar(&c.HTTPHosts, "http-host", nil, "a host `name` by which browsers reach the console (repeats)")
	flags.StringVar(&c.Name, "name", "", "what clients call the database (default: DB's name without its extension)")
	flags.BoolVar(&c.ReadOnly, "read-only", false, "refuse all writes, and change nothing in DB")
	flags.StringVar(&s.passwordFile, "password-file", "", "a `file` with the password of the account xmldb")
	flags.StringVar(&s.readerPasswordFile, "reader-password-file", "", "a `file` with the password of the account reader")
	flags.StringVar(&s.certificateFile, "tls-cert", "", "a `file` with the certificate chain, in PEM; both ports then take only TLS")
	flags.StringVar(&s.keyFile, "tls-key", "", "a `file` with the certificate's key, in PEM")
	flags.IntVar(&c.Limits.Connections, "max-connections", standard.Connections, "the number of clients at once")
	flags.StringVar(&s.statementSize, "max-statement-size", humanize.IBytes(uint64(standard.StatementBytes)), "the `size` of a statement with its parameters")
	flags.StringVar(&s.memory, "memory", "", "the `size` of the memory that all statements share\n(default: a quarter of what the process can have)")
	flags.DurationVar(&c.Limits.StatementTime, "statement-timeout", standard.StatementTime, "how long a statement may take")
	flags.DurationVar(&c.Limits.IdleTransaction, "idle-transaction-timeout", standard.IdleTransaction, "how long a client may be silent in a transaction")
	flags.DurationVar(&c.Limits.Idle, "idle-timeout", standard.Idle, "how long a client may be silent otherwise")
	flags.DurationVar(&c.Drain, "drain-timeout", server.DefaultDrain, "how long work may go on after SIGTERM or Ctrl-C")
	return cmd
}

func (s *serveCommand) run(cmd *cobra.Command, args []string) error {
	spareAddressSpace()
	if err := s.configure(args[0]); err != nil {
		return err
	}
	s.config.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	var options []xmldb.Option
	if s.config.ReadOnly {
		options = append(options, xmldb.ReadOnly())
	}
	return withDatabase(cmd, args[0], func(db *xmldb.DB) error {
		listening, err := server.Listen(db, s.config)
		if err != nil {
			return fmt.Errorf("%w; choose another address with --listen or --http", err)
		}
		s.announce(cmd, listening)
		defer context.AfterFunc(cmd.Context(), func() { s.config.Log.Info("stopping", "drain", s.config.Drain) })()
		return listening.Serve(cmd.Context())
	}, options...)
}

func (s *serveCommand) configure(path string) (err error) {
	c := &s.config
	c.Version, c.Name = version(), cmp.Or(c.Name, sqlhost.DatabaseName(path))
	for _, address := range []*string{&c.MySQL, &c.HTTP} {
		if *address == "off" {
			*address = ""
		} else if _, _, err := net.SplitHostPort(*address); err != nil {
			return usageErrorf("%q is no address; write HOST:PORT, :PORT for every interface, or off", *address)
		}
	}
	size, err := humanize.ParseBytes(s.statementSize)
	switch {
	case err != nil || size < 1<<10 || size > 1<<30:
		return usageErrorf("--max-statement-size is from 1KiB to 1GiB, not %q", s.statementSize)
	case c.MySQL == "" && c.HTTP == "":
		return usageErrorf("--listen and --http are both off, which leaves nothing to serve")
	case c.Limits.Connections < 1 || c.Limits.Connections > 1<<20:
		return usageErrorf("--max-connections is from 1 to %d", 1<<20)
	case min(c.Limits.StatementTime, c.Limits.IdleTransaction, c.Limits.Idle, c.Drain) < time.Millisecond:
		return usageErrorf("a timeout is 1ms or more")
	case (s.certificateFile == "") != (s.keyFile == ""):
		return usageErrorf("--tls-cert and --tls-key go together")
	}
	c.Limits.StatementBytes = int(size)
	available := availableMemory()
	if c.Limits.Memory = defaultMemory(available); s.memory != "" {
		memory, err := humanize.ParseBytes(s.memory)
		if err != nil || memory < 1<<20 || memory >= unknownMemory {
			return usageErrorf("--memory is a size of 1MiB or more, such as 4GiB, not %q", s.memory)
		}
		c.Limits.Memory = int64(memory)
	}
	if c.Limits.Memory < available/2 {
		collectWithin(available)
	}
	if c.WriterPassword, err = servedPassword(s.passwordFile, "XMLDB_PASSWORD"); err != nil {
		return err
	}
	if c.ReaderPassword, err = servedPassword(s.readerPasswordFile, "XMLDB_READER_PASSWORD"); err != nil {
		return err
	}
	if s.keyFile != "" {
		certificate, err := tls.LoadX509KeyPair(s.certificateFile, s.keyFile)
		if err != nil {
			return fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		c.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	}
	if err = c.Check(); errors.Is(err, server.ErrExposed) {
		return usageErrorf("%w; give --password-file or --reader-password-file, or set XMLDB_PASSWORD", err)
	}
	return err
}

// servedPassword reads a file's first line, or else a variable of the environment.
func servedPassword(file, variable string) (string, error) {
	if file == "" {
		return os.Getenv(variable), nil
	}
	content, err := os.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("cannot read the password: %w", err)
	}
	line, _, _ := strings.Cut(string(content), "\n")
	if line = strings.TrimSuffix(line, "\r"); line == "" {
		return "", fmt.Errorf("%s holds no password on its first line", file)
	}
	return line, nil
}

func (s *serveCommand) announce(cmd *cobra.Command, listening *server.Server) {
	c, user, scheme := s.config, session.Writer, "http"
	if c.WriterPassword == "" && c.ReaderPassword != "" {
		user = session.Reader
	}
	if c.TLS != nil {
		scheme = "https"
	}
	if address := listening.MySQLAddr(); address != "" {
		tellf(cmd, "MySQL    %v", &url.URL{Scheme: "mysql", User: url.User(user), Host: address, Path: c.Name})
	}
	if address := listening.HTTPAddr(); address != "" {
		tellf(cmd, "Console  %s://%s/", scheme, address)
	}
	open := c
	open.WriterPassword, open.ReaderPassword = "", ""
	if !c.NeedsPassword() {
		tellf(cmd, "No password is set, so every user of this machine can connect.")
	} else if c.TLS == nil && errors.Is(open.Check(), server.ErrExposed) {
		tellf(cmd, "warning: without --tls-cert, statements, rows and the console's passwords cross the network in the clear")
	}
}
