// Package server puts a database on the network: the MySQL protocol on one port, and the web console on another.
// docs/server.md is its manual.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/console"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/wire"
)

// DefaultDrain is how long work under way may go on once the server is told to stop.
const DefaultDrain = 10 * time.Second

// Config says where and how to serve.
type Config struct {
	session.Config
	// MySQL and HTTP are the addresses to listen on. An empty one is left out.
	MySQL, HTTP string
	// HTTPHosts are the names, beyond localhost and IP addresses, by which browsers may reach the console.
	HTTPHosts []string
	// TLS, if set, is demanded on both ports.
	TLS *tls.Config
	// Drain is DefaultDrain if zero.
	Drain time.Duration
	// Log may be nil.
	Log *slog.Logger
}

// ErrExposed is returned for an address that other machines can reach, if no account has a password.
var ErrExposed = errors.New("it is not a loopback address, and no password is set")

// Check finds what is wrong with the addresses, without listening on them.
func (c Config) Check() error {
	for _, address := range []string{c.MySQL, c.HTTP} {
		if _, err := c.resolve(address); err != nil {
			return err
		}
	}
	return nil
}

// resolve returns nil for an empty address.
func (c Config) resolve(address string) (*net.TCPAddr, error) {
	if address == "" {
		return nil, nil
	}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err == nil && !resolved.IP.IsLoopback() && !c.NeedsPassword() {
		err = ErrExposed
	}
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	return resolved, nil
}

// listen returns nil for an empty address.
func (c Config) listen(address string) (net.Listener, error) {
	resolved, err := c.resolve(address)
	if resolved == nil {
		return nil, err
	}
	l, err := net.ListenTCP("tcp", resolved)
	if err != nil {
		return nil, err
	}
	return l, nil
}

// Server has its ports open.
type Server struct {
	config      Config
	host        *session.Host
	mysql, http net.Listener
}

// Listen opens the ports, which Serve closes. db stays the caller's to close.
func Listen(db *xmldb.DB, c Config) (s *Server, err error) {
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	s = &Server{config: c, host: session.NewHost(db, c.Config)}
	if s.mysql, err = c.listen(c.MySQL); err != nil {
		return nil, err
	}
	if s.http, err = c.listen(c.HTTP); err != nil {
		if s.mysql != nil {
			s.mysql.Close()
		}
		return nil, err
	}
	return s, nil
}

// MySQLAddr returns the address that MySQL clients connect to, if any.
func (s *Server) MySQLAddr() string { return addressOf(s.mysql) }

// HTTPAddr returns the address of the console, if any.
func (s *Server) HTTPAddr() string { return addressOf(s.http) }

func addressOf(l net.Listener) string {
	if l == nil {
		return ""
	}
	return l.Addr().String()
}

// Serve serves until ctx ends. It then takes no new connections, lets statements and transactions under way finish within
// Config.Drain, rolls back the rest, and returns when every session is closed.
func (s *Server) Serve(ctx context.Context) error {
	draining, drain := context.WithCancel(ctx)
	defer drain()
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	var running sync.WaitGroup
	var failure error
	if s.mysql != nil {
		running.Go(func() { s.serveMySQL(life, draining) })
	}
	if s.http != nil {
		running.Go(func() {
			defer drain()
			failure = s.serveHTTP(life, draining)
		})
	}
	<-draining.Done()
	defer time.AfterFunc(cmp.Or(s.config.Drain, DefaultDrain), end).Stop()
	running.Wait()
	return failure
}

func (s *Server) serveMySQL(life, draining context.Context) {
	context.AfterFunc(draining, func() { s.mysql.Close() })
	front := wire.NewServer(s.host, s.config.TLS, s.config.Log)
	var clients sync.WaitGroup
	defer clients.Wait()
	for {
		socket, err := s.mysql.Accept()
		switch {
		case err == nil:
			clients.Go(func() { front.Serve(life, draining, socket) })
		case draining.Err() != nil:
			return
		default:
			// Most often the process is out of file descriptors, which passes.
			s.config.Log.Error("cannot accept a connection", "cause", err)
			time.Sleep(200 * time.Millisecond)
		}
	}
}

func (s *Server) serveHTTP(life, draining context.Context) error {
	web := &http.Server{
		Handler:           console.New(s.host, s.config.HTTPHosts, s.config.Log),
		BaseContext:       func(net.Listener) context.Context { return life },
		ReadHeaderTimeout: s.host.Limits.Login,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.config.Log.Handler(), slog.LevelDebug),
	}
	// A browser keeps several connections for one user, and they cost little while they are idle.
	listener := netutil.LimitListener(s.http, 4*s.host.Limits.Connections+16)
	if s.config.TLS != nil {
		listener = tls.NewListener(listener, s.config.TLS)
	}
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	defer web.Close()
	select {
	case err := <-failed:
		return err
	case <-draining.Done():
		web.Shutdown(life)
		return nil
	}
}
