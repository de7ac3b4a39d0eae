package server_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/relation"
)

const insertOne, countDocs = "INSERT INTO docs (name) VALUES ('x')", "SELECT count(*) FROM docs"

func TestWrongPasswordIsRefused(t *testing.T) {
	f := start(t, withPasswords)
	for _, account := range []string{"xmldb", "xmldb:wrong", "xmldb:" + readerPassword, "reader:" + writerPassword, "root", "root:" + writerPassword} {
		if err := f.pool(account, "").Ping(); codeOf(err) != 1045 {
			t.Errorf("%s: got %v, want access denied", account, err)
		}
	}
	f.connect("xmldb:"+writerPassword, "").do(insertOne)

	onlyReader := start(t, func(c *server.Config) { c.ReaderPassword = readerPassword })
	if err := onlyReader.pool("xmldb", "").Ping(); codeOf(err) != 1045 {
		t.Errorf("the account without a password: got %v, want access denied", err)
	}
}

func TestReadOnlyRefusesEveryWrite(t *testing.T) {
	reader := start(t, withPasswords).connect("reader:"+readerPassword, "multiStatements=true")
	anyone := start(t, func(c *server.Config) { c.ReadOnly = true }).connect("xmldb", "multiStatements=true")
	for code, c := range map[uint16]client{1142: reader, 1290: anyone} {
		c.do("SET SESSION TRANSACTION READ WRITE", "SET transaction_read_only = 0")
		for _, write := range []string{
			insertOne, "/*!" + insertOne + "*/", "BEGIN; " + insertOne, "REPLACE lib.docs (id) VALUES (1)", "UPDATE docs SET name = @@version",
			"WITH x AS (SELECT 1) DELETE FROM docs", "TRUNCATE docs", "DROP TABLE docs", "CREATE VIEW v AS SELECT 1", "ALTER TABLE docs ADD n INT",
			"SELECT * FROM docs FOR UPDATE", "START TRANSACTION READ WRITE",
		} {
			c.refused(code, write)
		}
		c.refused(code, "INSERT INTO docs (name) VALUES (?)", "x")
		c.refused(1235, "EXPLAIN ANALYZE "+insertOne)
		c.expect("0", countDocs)
	}
}

func TestReaderSeesAndStopsOnlyReaders(t *testing.T) {
	f := start(t, withPasswords)
	writer, reader := f.connect("xmldb:"+writerPassword, ""), f.connect("reader:"+readerPassword, "")
	reader.expect("reader", "SELECT user FROM information_schema.processlist")
	reader.refused(1094, "KILL 1")
	writer.do("KILL 2")
	writer.eventually("xmldb", "SELECT user FROM information_schema.processlist")
}

func TestOversizedStatementIsRefused(t *testing.T) {
	f := start(t, withLimits(session.Limits{StatementBytes: 4096}))
	c := f.connect("xmldb", "")
	c.expect("4000", "SELECT length('"+strings.Repeat("x", 4000)+"')")
	for _, size := range []int{4096, 17 << 20} {
		large := strings.Repeat("x", size)
		// The driver closes its connection at this error.
		f.connect("xmldb", "").refused(1153, "INSERT INTO docs (name) VALUES ('"+large+"')")
		f.connect("xmldb", "").refused(1153, "INSERT INTO docs (name) VALUES (?)", large)
	}
	c.expect("0", countDocs)

	// Long data comes in pieces, which are below the limit or above it.
	for _, options := range []string{"maxAllowedPacket=1024", "maxAllowedPacket=8192"} {
		c := f.connect("xmldb", options)
		for range 3 {
			c.expect("3000", "SELECT length(?)", strings.Repeat("x", 3000))
		}
		c.refused(1153, "SELECT length(?)", strings.Repeat("x", 9000))
	}
	if status, _ := f.post("/api/query", `{"sql": "SELECT '`+strings.Repeat("x", 5000)+`'"}`); status != http.StatusRequestEntityTooLarge {
		t.Errorf("the console answered %d", status)
	}
}

func TestStatementOfTooManyTokensIsRefused(t *testing.T) {
	c := start(t).connect("xmldb", "")
	c.refused(1041, "SELECT 1"+strings.Repeat(",1", 1<<20))
	c.expect("1", "SELECT 1")
}

func TestNoStatementReachesFiles(t *testing.T) {
	dir := filepath.ToSlash(t.TempDir())
	check(t, os.WriteFile(dir+"/secret", []byte("secret"), 0o600))
	check(t, os.WriteFile(dir+"/x.dtd", []byte(`<!ENTITY e "secret">`), 0o600))
	c := start(t).connect("xmldb", "")
	for _, query := range []string{
		"SELECT LOAD_FILE('%s/secret')", "SELECT 1 INTO OUTFILE '%s/out'", "LOAD DATA INFILE '%s/secret' INTO TABLE docs",
		"LOAD DATA LOCAL INFILE '%s/secret' INTO TABLE docs", "BACKUP DATABASE * TO '%s/out'",
		`INSERT INTO docs (doc) VALUES ('<!DOCTYPE a [<!ENTITY e SYSTEM "%s/secret">]><a>&e;</a>')`,
		`INSERT INTO docs (doc) VALUES ('<!DOCTYPE a SYSTEM "%s/x.dtd"><a>&e;</a>')`,
	} {
		if _, _, err := c.table(fmt.Sprintf(query, dir)); codeOf(err) == 0 {
			t.Errorf("%s: got %v, want a refusal", query, err)
		}
	}
	if files, _ := os.ReadDir(dir); len(files) != 2 {
		t.Errorf("the folder holds %v", files)
	}
}

func TestOnlyLoopbackWithoutPassword(t *testing.T) {
	for address, exposed := range map[string]bool{"127.0.0.1:0": false, "[::1]:0": false, ":0": true, "0.0.0.0:0": true, "[::]:0": true} {
		for _, c := range []server.Config{{MySQL: address}, {HTTP: address}} {
			if err := c.Check(); errors.Is(err, server.ErrExposed) != exposed {
				t.Errorf("%s: got %v", address, err)
			}
			c.WriterPassword = writerPassword
			check(t, c.Check())
		}
	}
}

func TestConnectionLimit(t *testing.T) {
	f := start(t, withLimits(session.Limits{Connections: 2}))
	c := f.connect("xmldb", "")
	f.connect("xmldb", "")
	if err := f.pool("xmldb", "").Ping(); codeOf(err) != 1040 {
		t.Errorf("got %v, want too many connections", err)
	}
	if status, _ := f.post("/api/query", `{"sql": "SELECT 1"}`); status != http.StatusServiceUnavailable {
		t.Errorf("the console answered %d", status)
	}
	c.do("KILL 2")
	c.eventually("Threads_connected|1", "SHOW STATUS LIKE 'threads%'")
	f.connect("xmldb", "").expect("1", "SELECT 1")
}

func TestStatementTimeLimit(t *testing.T) {
	start(t, withLimits(session.Limits{StatementTime: 50 * time.Millisecond})).connect("xmldb", "max_execution_time=999999").refused(3024, endless)
	c := start(t).connect("xmldb", "max_execution_time=20")
	c.refused(3024, endless)
	check(t, c.PingContext(t.Context()))
}

func TestIdleTransactionIsRolledBack(t *testing.T) {
	f := start(t, withLimits(session.Limits{IdleTransaction: 100 * time.Millisecond}))
	idle, other := f.connect("xmldb", "multiStatements=true"), f.connect("xmldb", "")
	idle.do("BEGIN; " + insertOne)
	other.do(insertOne)
	if _, err := idle.ExecContext(t.Context(), "COMMIT"); err == nil {
		t.Error("the idle transaction committed")
	}
	other.expect("1", countDocs)
}

func TestDroppedConnectionStopsAndRollsBack(t *testing.T) {
	f := start(t)
	dropped, other := f.connect("xmldb", ""), f.connect("xmldb", "")
	dropped.do("BEGIN", insertOne)
	// The driver closes its socket when the context ends.
	ctx, drop := context.WithCancel(t.Context())
	go dropped.ExecContext(ctx, endless)
	other.eventually("Query", "SELECT command FROM information_schema.processlist WHERE id = 1")
	drop()
	other.do(insertOne)
	other.expect("1", countDocs)
}

func TestPanicEndsOnlyItsStatement(t *testing.T) {
	boom := relation.Function{Name: "boom", Bind: func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) { panic("boom") }}
	c := startOn(t, open(t, xmldb.Memory, xmldb.Extension(relation.Extension{Functions: []relation.Function{boom}}))).connect("xmldb", "")
	c.do("BEGIN", insertOne)
	c.refused(1815, "SELECT boom()")
	c.do("COMMIT")
	c.expect("1", countDocs)
}

func TestShutdownLetsTransactionsFinish(t *testing.T) {
	f := start(t, func(c *server.Config) { c.Drain = time.Minute })
	working, idle := f.connect("xmldb", ""), f.connect("xmldb", "")
	working.do("BEGIN", insertOne)
	go f.stop()
	for idle.PingContext(t.Context()) == nil {
		time.Sleep(time.Millisecond)
	}
	working.do(insertOne, "COMMIT")
	f.stop()
	f.expectStored(2)
}

func TestShutdownRollsBackWhatOutlastsIt(t *testing.T) {
	f := start(t)
	c := f.connect("xmldb", "")
	c.do("BEGIN", insertOne)
	go c.ExecContext(t.Context(), endless)
	f.stop()
	_, err := f.db.Exec(t.Context(), insertOne)
	check(t, err)
	f.expectStored(1)
}

func (f *fixture) expectStored(want int) {
	f.t.Helper()
	var n int
	if err := f.db.QueryRow(f.t.Context(), countDocs).Scan(&n); n != want {
		f.t.Errorf("%d rows are stored (%v), want %d", n, err, want)
	}
}

func TestStrangersAreSentAway(t *testing.T) {
	f := start(t, withLimits(session.Limits{Login: 300 * time.Millisecond}))
	for name, c := range map[string]struct {
		sent string
		code uint16
	}{
		"silence":         {},
		"a large packet":  {"\xff\xff\xff\x01", 1043},
		"a browser":       {"GET ", 1043},
		"a cut handshake": {"\x01\x00\x00\x01\x00", 1105},
	} {
		socket, err := net.Dial("tcp", f.MySQLAddr())
		check(t, err)
		defer socket.Close()
		socket.SetDeadline(time.Now().Add(20 * time.Second))
		io.WriteString(socket, c.sent)
		all, err := io.ReadAll(socket)
		check(t, err)
		var code uint16
		if reply := all[4+all[0]:]; len(reply) > 0 {
			code = binary.LittleEndian.Uint16(reply[5:])
		}
		if code != c.code {
			t.Errorf("%s: got error %d, want %d", name, code, c.code)
		}
	}
}

func TestTLS(t *testing.T) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	certificate, err := x509.ParseCertificate(der)
	check(t, err)
	trusting := &tls.Config{RootCAs: x509.NewCertPool()}
	trusting.RootCAs.AddCert(certificate)
	check(t, mysql.RegisterTLSConfig("own", trusting))

	f := start(t, withPasswords, func(c *server.Config) {
		c.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}}
	})
	f.connect("xmldb:"+writerPassword, "tls=own").expect(sample, "SELECT ?", sample)
	for code, pool := range map[uint16]*sql.DB{1045: f.pool("xmldb:wrong", "tls=own"), 3159: f.pool("xmldb:"+writerPassword, "")} {
		if err := pool.Ping(); codeOf(err) != code {
			t.Errorf("got %v, want error %d", err, code)
		}
	}
	browser := http.Client{Transport: &http.Transport{TLSClientConfig: trusting}}
	for scheme, status := range map[string]int{"https": http.StatusOK, "http": http.StatusBadRequest} {
		response, err := browser.Get(scheme + "://" + f.HTTPAddr() + "/health")
		check(t, err)
		if response.Body.Close(); response.StatusCode != status {
			t.Errorf("%s: got %s", scheme, response.Status)
		}
	}
}
