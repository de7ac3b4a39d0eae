package wire

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
)

func TestOversizedCommandIsNotStored(t *testing.T) {
	for _, c := range []struct{ size, limit int }{{101, 100}, {2 * mysql.MaxPayloadLen, 100}, {mysql.MaxPayloadLen + 1, mysql.MaxPayloadLen}} {
		var stream bytes.Buffer
		w := packetWriter{Writer: bufio.NewWriter(&stream)}
		w.packet(append([]byte("12345678"), make([]byte, c.size-8)...))
		reply := w.sequence
		w.packet([]byte("next"))
		w.Flush()
		in, host := bufio.NewReader(&stream), session.NewHost(nil, session.Config{Limits: session.Limits{StatementBytes: c.limit}})
		got, err := readCommand(t.Context(), in, host)
		if err != nil || got.refused == nil || string(got.payload) != "12345678" || cap(got.payload) > 64 || got.sequence != reply {
			t.Errorf("%v: kept %d bytes, with the sequence number %d: %v", c, cap(got.payload), got.sequence, err)
		}
		if got, err := readCommand(t.Context(), in, host); err != nil || got.refused != nil || string(got.payload) != "next" {
			t.Errorf("%v: the next command is %.20q, %v", c, got.payload, err)
		}
	}
}

// exchange is a connection that has logged in, and whose replies go to a buffer.
type exchange struct {
	*conn
	replies bytes.Buffer
}

func newExchange(t *testing.T) *exchange {
	db, err := xmldb.Open(xmldb.Memory)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	host := session.NewHost(db, session.Config{Limits: session.Limits{StatementBytes: 1000}})
	x := &exchange{conn: &conn{Server: NewServer(host, nil, slog.New(slog.DiscardHandler)), multiStatements: true}}
	x.out.Writer = bufio.NewWriter(&x.replies)
	if x.session, err = host.Open(session.Client{Disconnect: func() {}}); err != nil {
		t.Fatal(err)
	}
	x.prepared.session = x.session
	return x
}

// send returns the reply's bytes, or the number of its error.
func (x *exchange) send(kind byte, body string) string {
	x.replies.Reset()
	if err := x.obey(context.Background(), command{payload: append([]byte{kind}, body...)}); err != nil {
		return fmt.Sprint("error ", session.Classify(err).Code)
	}
	x.out.Flush()
	return x.replies.String()
}

const firstStatement = "\x01\x00\x00\x00"

// execution follows the ID with flags, a count, and a byte in which no parameter is NULL.
const execution = firstStatement + "\x00\x01\x00\x00\x00\x00"

func TestPreparedStatementsAsTheCLibrarySendsThem(t *testing.T) {
	x := newExchange(t)
	for i, step := range []struct {
		kind       byte
		body, want string
	}{
		{mysql.COM_STMT_PREPARE, "SELECT concat(?, '/', ?) AS joined", "joined"},
		{mysql.COM_STMT_EXECUTE, execution + "\x00", "error 1835"},
		{mysql.COM_STMT_EXECUTE, execution + "\x01\xfe\x00\x02\x00" + "\x01a\xfe\xff", "a/-2"},
		// The types are not sent again.
		{mysql.COM_STMT_EXECUTE, execution + "\x00" + "\x01b\x07\x00", "b/7"},
		{mysql.COM_STMT_EXECUTE, execution + "\x00" + "\x05b", "error 1835"},
		{mysql.COM_STMT_SEND_LONG_DATA, firstStatement + "\x00\x00lo", ""},
		{mysql.COM_STMT_SEND_LONG_DATA, firstStatement + "\x00\x00ng", ""},
		{mysql.COM_STMT_EXECUTE, execution + "\x00" + "\x08\x00", "long/8"},
		{mysql.COM_STMT_SEND_LONG_DATA, firstStatement + "\x00\x00" + strings.Repeat("x", 600), ""},
		{mysql.COM_STMT_SEND_LONG_DATA, firstStatement + "\x00\x00" + strings.Repeat("x", 600), ""},
		{mysql.COM_STMT_EXECUTE, execution + "\x00" + "\x08\x00", "error 1153"},
		{mysql.COM_STMT_SEND_LONG_DATA, firstStatement + "\x00\x00dropped", ""},
		{mysql.COM_STMT_RESET, firstStatement, ""},
		{mysql.COM_STMT_EXECUTE, execution + "\x01\x0a\x00\x01\x80" + "\x04\x50\x06\x04\x17\xff", "1616-04-23/255"},
		{mysql.COM_STMT_EXECUTE, execution + "\x00" + "\x04\x50\x06\x02\x1e\xff", "error 1210"},
		{mysql.COM_QUERY, "CREATE TABLE t (colour TEXT); BEGIN; INSERT INTO t VALUES ('x'); SET autocommit = 0", ""},
		{mysql.COM_FIELD_LIST, "t\x00", "colour"},
		{mysql.COM_RESET_CONNECTION, "", ""},
		{mysql.COM_QUERY, "SELECT concat('[', count(*), @@autocommit, ']') FROM t", "[01]"},
		{mysql.COM_STMT_EXECUTE, execution, "error 1243"},
		{mysql.COM_CHANGE_USER, "", "error 1047"},
	} {
		if got := x.send(step.kind, step.body); !strings.Contains(got, step.want) || step.want == "" && strings.HasPrefix(got, "error") {
			t.Errorf("step %d: got %q, want %q", i+1, got, step.want)
		}
	}
}

func TestNonsenseIsNeverAnInternalError(t *testing.T) {
	x, random := newExchange(t), rand.New(rand.NewPCG(1, 2))
	x.send(mysql.COM_QUERY, "CREATE TABLE t (doc XML)")
	x.send(mysql.COM_STMT_PREPARE, "SELECT ?, ?")
	openings := strings.Fields("SET SHOW USE KILL SELECT DESCRIBE /*! @ (")
	words := strings.Fields("SESSION TRANSACTION READ ONLY NAMES @ @@ @@session . , ( ) = := ? ; ' ` `` '' /*! */ 1 DEFAULT FROM IN LIKE WHERE FULL " +
		"TABLES COLUMNS PATHS COLUMN CREATE TABLE WARNINGS t xmldb information_schema autocommit memory_limit version() \xff")
	for range 5000 {
		sql := openings[random.IntN(len(openings))]
		for range random.IntN(6) {
			sql += []string{" ", " ", ""}[random.IntN(3)] + words[random.IntN(len(words))]
		}
		noise := make([]byte, random.IntN(20))
		for i := range noise {
			noise[i] = []byte{0, 1, 4, 7, 8, 10, 12, 246, 251, 252, 253, 254, 255}[random.IntN(13)]
		}
		for kind, body := range map[byte]string{mysql.COM_QUERY: sql, mysql.COM_STMT_EXECUTE: execution + "\x01" + string(noise)} {
			if got := x.send(kind, body); got == "error 1815" || got == "error 0" {
				t.Fatalf("%q: %s", body, got)
			}
		}
	}
}
