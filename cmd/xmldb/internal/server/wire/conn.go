// Package wire speaks the MySQL protocol to clients.
//
// go-mysql's server package carries out the handshake and checks passwords. The commands after that are read here, as its
// loop buffers a packet of any size, cannot send several results, and loses the parameters of a statement that is
// executed again or that gets long data.
package wire

import (
	"bufio"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"
	"github.com/go-mysql-org/go-mysql/server"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/sqlhost"
)

// Server serves MySQL clients. It is safe for concurrent use.
type Server struct {
	host      *session.Host
	tls       *tls.Config
	log       *slog.Logger
	handshake *server.Server
}

// NewServer returns a server that, given a configuration of TLS, takes no connection without it.
func NewServer(host *session.Host, secure *tls.Config, log *slog.Logger) *Server {
	return &Server{host, secure, log, server.NewServer(sqlhost.Version, textCollation, mysql.AUTH_NATIVE_PASSWORD, nil, nil)}
}

// conn is one client's connection.
type conn struct {
	*Server
	session         *session.Session
	out             packetWriter
	multiStatements bool
	prepared        preparedStatements
	// row is the buffer for the next row.
	row []byte
}

// Serve talks to one client until it leaves, and closes the connection. Once draining has ended, it does so as soon as the
// client is between transactions. When ctx ends, it does so at once.
func (s *Server) Serve(ctx, draining context.Context, socket net.Conn) {
	defer socket.Close()
	socket.SetDeadline(time.Now().Add(s.host.Limits.Login))
	id, leave, err := s.host.Admit()
	if err != nil {
		sendError(socket, 0, err)
		return
	}
	defer leave()
	ctx, disconnect := context.WithCancel(ctx)
	defer disconnect()
	context.AfterFunc(ctx, func() { socket.Close() })

	c := &conn{Server: s}
	defer func() {
		if cause := recover(); cause != nil {
			s.log.Error("closed a connection after an internal error", "client", socket.RemoteAddr(), "cause", cause)
		}
		if c.session != nil {
			c.session.Close()
		}
	}()
	g := &gate{Conn: socket, id: id, tls: s.tls}
	l := &login{conn: c, client: session.Client{ID: id, Address: socket.RemoteAddr().String(), Disconnect: disconnect}}
	keep := context.AfterFunc(draining, disconnect)
	if _, err := s.handshake.NewCustomizedConn(g, l, l); !keep() || err != nil {
		return
	}
	socket.SetDeadline(time.Time{})
	c.out.Writer = bufio.NewWriterSize(patientWriter{g.Conn, s.host.Limits.IdleTransaction}, 32<<10)

	// Reading goes on while a statement runs, so that the statement stops when its client is gone.
	commands := make(chan command)
	go func() {
		defer disconnect()
		for in := bufio.NewReaderSize(g.Conn, 16<<10); ; {
			next, err := readCommand(ctx, in, s.host)
			if err != nil {
				next.memory.Close()
				return
			}
			select {
			case commands <- next:
			case <-ctx.Done():
				next.memory.Close()
				return
			}
		}
	}()
	c.prepared.session = c.session
	c.converse(ctx, draining, commands)
}

func (c *conn) converse(ctx, draining context.Context, commands <-chan command) {
	idle := time.NewTimer(c.host.Limits.Idle)
	defer idle.Stop()
	for {
		patience, drained := c.host.Limits.Idle, draining.Done()
		if c.session.InTransaction() {
			patience, drained = c.host.Limits.IdleTransaction, nil
		} else if draining.Err() != nil {
			return
		}
		idle.Reset(patience)
		select {
		case <-ctx.Done():
			return
		case <-drained:
			return
		case <-idle.C:
			if drained == nil {
				c.log.Warn("rolled back an idle transaction", "after", patience)
			}
			c.session.Reset()
			sendError(c.out, 0, session.ErrIdle)
			c.out.Flush()
			return
		case next := <-commands:
			if len(next.payload) == 0 || next.payload[0] == mysql.COM_QUIT {
				next.memory.Close()
				return
			}
			c.out.sequence = next.sequence
			if err := c.obey(ctx, next); err != nil {
				c.out.error(err)
			}
			if c.out.Flush() != nil {
				return
			}
		}
	}
}

// obey answers a command, or returns the error to answer it with.
func (c *conn) obey(ctx context.Context, cmd command) (err error) {
	defer cmd.memory.Close()
	kind, body := cmd.payload[0], cmd.payload[1:]
	switch {
	case kind == mysql.COM_STMT_SEND_LONG_DATA:
		c.prepared.addLongData(body, cmd.refused, c.host)
		return nil
	case cmd.refused != nil:
		if kind == mysql.COM_STMT_EXECUTE {
			c.prepared.reset(&decoder{rest: body})
		}
		return cmd.refused
	}
	switch kind {
	case mysql.COM_QUERY:
		return c.query(ctx, string(body))
	case mysql.COM_STMT_PREPARE:
		return c.prepare(ctx, string(body))
	case mysql.COM_STMT_EXECUTE:
		return c.execute(ctx, &decoder{rest: body})
	case mysql.COM_STMT_CLOSE:
		c.prepared.close(&decoder{rest: body})
		return nil
	case mysql.COM_FIELD_LIST:
		return c.listFields(ctx, string(body))
	case mysql.COM_SET_OPTION:
		c.multiStatements = (&decoder{rest: body}).uint(2) == mysql.MYSQL_OPTION_MULTI_STATEMENTS_ON
		return c.endOfRows(0)
	case mysql.COM_STATISTICS:
		return c.out.packet(fmt.Appendf(nil, "Uptime: %d", int64(c.host.Uptime().Seconds())))
	case mysql.COM_PING:
	case mysql.COM_STMT_RESET:
		err = c.prepared.reset(&decoder{rest: body})
	case mysql.COM_INIT_DB:
		err = c.session.Use(ctx, string(body))
	case mysql.COM_RESET_CONNECTION:
		c.prepared.closeAll()
		err = c.session.Reset()
	default:
		err = session.Errorf(mysql.ER_UNKNOWN_COM_ERROR, "command %d of the MySQL protocol is not supported", kind)
	}
	if err != nil {
		return err
	}
	return c.ok(0, 0, 0)
}

func (c *conn) query(ctx context.Context, script string) error {
	err := session.ErrEmpty
	for st := range session.Statements(script) {
		if !st.Last && !c.multiStatements {
			return errSeveral
		}
		if err = c.run(ctx, st, nil, appendTextRow); err != nil {
			break
		}
	}
	return err
}

var errSeveral = session.Errorf(mysql.ER_PARSE_ERROR, "syntax error: several statements need the driver's option for multi-statements, and cannot be prepared")

// listFields serves the completion of names in the mysql and mariadb commands.
func (c *conn) listFields(ctx context.Context, body string) error {
	name, _, _ := strings.Cut(body, "\x00")
	table, err := c.session.Table(ctx, name)
	if err != nil {
		return err
	}
	for _, column := range table.Columns {
		const noDefault = 0xfb
		c.out.packet(append(field(column.Column).Dump(), noDefault))
	}
	return c.endOfRows(0)
}
