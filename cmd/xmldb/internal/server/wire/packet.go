package wire

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/budget"
)

// A packet is three bytes of length, a sequence number and a payload. A payload of the greatest length goes on in the next.
const headerBytes = 4

func payloadLength(header []byte) int { return int(header[0]) | int(header[1])<<8 | int(header[2])<<16 }

// command is one message of a client.
type command struct {
	payload []byte
	// sequence is the number of the reply's first packet.
	sequence byte
	// refused is set if the payload was past a limit. Only its first bytes, which name the command, were kept.
	refused error
	// memory counts the payload and its copies, and must be closed.
	memory *budget.Account
}

// readCommand passes over what is past the limit without storing it, so that the client gets to read the refusal.
// Memory grows with the bytes that arrive, not with what a header promises.
func readCommand(ctx context.Context, r *bufio.Reader, host *session.Host) (c command, err error) {
	const kept, step, copies = 8, 1 << 20, 3
	c.memory = host.OpenMemory(ctx)
	for length := mysql.MaxPayloadLen; length == mysql.MaxPayloadLen; {
		header, err := r.Peek(headerBytes)
		if err != nil {
			return c, err
		}
		length, c.sequence = payloadLength(header), header[3]+1
		r.Discard(headerBytes)
		if c.refused == nil && len(c.payload)+length > host.Limits.StatementBytes {
			c.refused = host.TooLarge()
		}
		for left := length; left > 0; {
			n := min(left, step)
			if c.refused == nil {
				c.refused = c.memory.Reserve(copies*int64(n), "receiving the statement")
			}
			if c.refused != nil && len(c.payload) >= kept {
				c.payload = slices.Clone(c.payload[:kept])
				c.memory.Close()
				if _, err := r.Discard(left); err != nil {
					return c, err
				}
				break
			}
			if c.refused != nil {
				n = min(n, kept)
			}
			at := len(c.payload)
			left -= n
			c.payload = slices.Grow(c.payload, n)[:at+n]
			if _, err := io.ReadFull(r, c.payload[at:]); err != nil {
				return c, err
			}
		}
	}
	return c, nil
}

// patientWriter gives up on a client that takes nothing for too long.
type patientWriter struct {
	conn     net.Conn
	patience time.Duration
}

func (w patientWriter) Write(p []byte) (written int, err error) {
	for piece := range slices.Chunk(p, 256<<10) {
		w.conn.SetWriteDeadline(time.Now().Add(w.patience))
		n, err := w.conn.Write(piece)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// packetWriter frames replies. Its first error sticks, and Flush returns it.
type packetWriter struct {
	*bufio.Writer
	sequence byte
}

func (w *packetWriter) packet(payload []byte) error {
	for {
		n := min(len(payload), mysql.MaxPayloadLen)
		w.Write(append(w.AvailableBuffer(), byte(n), byte(n>>8), byte(n>>16), w.sequence))
		w.sequence++
		if _, err := w.Write(payload[:n]); err != nil || n < mysql.MaxPayloadLen {
			return err
		}
		payload = payload[n:]
	}
}

func (w *packetWriter) error(err error) {
	// Some clients give up on a longer message.
	const maxMessage = 2000
	e := session.Classify(err)
	message := strings.ToValidUTF8(e.Message[:min(len(e.Message), maxMessage)], "?")
	w.packet(append(binary.LittleEndian.AppendUint16([]byte{mysql.ERR_HEADER}, e.Code), "#"+e.State()+message...))
}

// sendError writes an error outside the exchange of commands.
func sendError(to io.Writer, sequence byte, err error) {
	w := packetWriter{bufio.NewWriter(to), sequence}
	w.error(err)
	w.Flush()
}

// decoder reads the fields of a payload. Past its end it gives zeros, and sets short.
type decoder struct {
	rest  []byte
	short bool
}

func (d *decoder) bytes(n uint64) []byte {
	if n > uint64(len(d.rest)) {
		d.rest, d.short = nil, true
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) uint(size uint64) uint64 { return mysql.FixedLengthInt(d.bytes(size)) }

// counted reads bytes that follow their length.
func (d *decoder) counted() []byte {
	n := d.uint(1)
	if n >= 0xfc {
		n = d.uint([]uint64{2, 3, 8, 8}[n-0xfc])
	}
	return d.bytes(n)
}
