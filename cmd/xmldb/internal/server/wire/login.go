package wire

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"

	"github.com/go-mysql-org/go-mysql/mysql"
	"github.com/go-mysql-org/go-mysql/server"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
)

const (
	// maxLoginPacket is what a client may send in one packet before it is known.
	maxLoginPacket = 64 << 10
	// sslRequestBytes is the size of the packet that asks for TLS.
	sslRequestBytes = 32
)

// gate stands between go-mysql and a client until that has logged in. It does what the library has no setting for:
// it refuses a large packet by its header, demands TLS, and amends the greeting.
type gate struct {
	net.Conn
	id      uint32
	tls     *tls.Config
	greeted bool
	// hidden counts the packets that the library has not seen, by which the sequence numbers on the two sides differ.
	hidden  byte
	pending []byte
	// refusal is sent in place of the library's account of a failed read.
	refusal error
}

func (g *gate) Read(p []byte) (int, error) {
	for len(g.pending) == 0 {
		if err := g.receive(); err != nil {
			return 0, err
		}
	}
	n := copy(p, g.pending)
	g.pending = g.pending[n:]
	return n, nil
}

func (g *gate) receive() error {
	packet := make([]byte, headerBytes)
	if _, err := io.ReadFull(g.Conn, packet); err != nil {
		return err
	}
	length := payloadLength(packet)
	if length > maxLoginPacket {
		return g.refuse(packet, session.Errorf(mysql.ER_HANDSHAKE_ERROR, "bad handshake: this port speaks the MySQL protocol"))
	}
	packet = append(packet, make([]byte, length)...)
	if _, err := io.ReadFull(g.Conn, packet[headerBytes:]); err != nil {
		return err
	}
	if g.tls == nil || g.hidden > 0 {
		packet[3] -= g.hidden
		g.pending = packet
		return nil
	}
	if length != sslRequestBytes || binary.LittleEndian.Uint32(packet[headerBytes:])&mysql.CLIENT_SSL == 0 {
		const secureTransportRequired = 3159
		return g.refuse(packet, session.Errorf(secureTransportRequired, "the server takes only TLS connections"))
	}
	g.Conn, g.hidden = tls.Server(g.Conn, g.tls), 1
	return nil
}

func (g *gate) refuse(header []byte, err error) error {
	g.refusal = err
	sendError(g.Conn, header[3]+1, err)
	return err
}

// Write is given one whole packet at a time.
func (g *gate) Write(given []byte) (int, error) {
	if g.refusal != nil {
		return 0, g.refusal
	}
	packet := bytes.Clone(given)
	if packet[3] += g.hidden; !g.greeted {
		g.greeted = true
		g.amend(packet[headerBytes:])
	}
	return g.Conn.Write(packet)
}

// amend edits a HandshakeV10. Drivers such as PyMySQL learn from its status that autocommit is on, and only then turn it off.
func (g *gate) amend(greeting []byte) {
	const idAt, lowAt, statusAt, highAt = 0, 13, 16, 18
	fixed := greeting[bytes.IndexByte(greeting, 0)+1:]
	offered := uint32(binary.LittleEndian.Uint16(fixed[lowAt:])) | uint32(binary.LittleEndian.Uint16(fixed[highAt:]))<<16
	offered = offered&^mysql.CLIENT_SESSION_TRACK | mysql.CLIENT_MULTI_STATEMENTS | mysql.CLIENT_FOUND_ROWS
	if g.tls != nil {
		offered |= mysql.CLIENT_SSL
	}
	binary.LittleEndian.PutUint32(fixed[idAt:], g.id)
	binary.LittleEndian.PutUint16(fixed[lowAt:], uint16(offered))
	binary.LittleEndian.PutUint16(fixed[statusAt:], mysql.SERVER_STATUS_AUTOCOMMIT)
	binary.LittleEndian.PutUint16(fixed[highAt:], uint16(offered>>16))
}

// login answers go-mysql's calls during the handshake.
type login struct {
	server.EmptyHandler
	conn     *conn
	client   session.Client
	database string
}

// UseDB comes ahead of the password, so the name is checked later.
func (l *login) UseDB(name string) error {
	l.database = name
	return nil
}

func (l *login) GetCredential(user string) (server.Credential, bool, error) {
	var password string
	l.client.Account, password = l.conn.host.Account(user)
	return server.Credential{Passwords: []string{password}, AuthPluginName: mysql.AUTH_NATIVE_PASSWORD}, true, nil
}

func (l *login) OnAuthSuccess(c *server.Conn) (err error) {
	c.SetStatus(mysql.SERVER_STATUS_AUTOCOMMIT)
	l.conn.multiStatements = c.HasCapability(mysql.CLIENT_MULTI_STATEMENTS)
	if l.conn.session, err = l.conn.host.Open(l.client); err == nil && l.database != "" {
		err = l.conn.session.Use(context.Background(), l.database)
	}
	if err != nil {
		e := session.Classify(err)
		return mysql.NewError(e.Code, e.Message)
	}
	return nil
}

func (l *login) OnAuthFailure(c *server.Conn, err error) {
	if denied, ok := errors.AsType[*mysql.MyError](err); ok && denied.Code == mysql.ER_ACCESS_DENIED_ERROR {
		l.conn.log.Warn("access denied", "user", c.GetUser(), "client", l.client.Address)
	}
}
