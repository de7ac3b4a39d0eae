package main

import (
	"encoding/pem"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
)

func TestCommandsOnAServer(t *testing.T) {
	t.Parallel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	// httptest has a certificate for 127.0.0.1 and example.com.
	lender, dir := httptest.NewTLSServer(nil), t.TempDir()
	lender.Close()
	must(os.WriteFile(filepath.Join(dir, "ca.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o666))
	must(os.WriteFile(filepath.Join(dir, "pw"), []byte("se/cret\n"), 0o600))
	db, err := xmldb.Open(xmldb.Memory)
	must(err)
	defer db.Close()
	_, err = db.Exec(t.Context(), `CREATE TABLE t (doc XML); INSERT INTO t VALUES ('<a xmlns="urn:a">é</a>')`)
	must(err)
	config := server.Config{MySQL: "127.0.0.1:0", TLS: lender.TLS}
	config.WriterPassword = "se/cret"
	listening, err := server.Listen(db, config)
	must(err)
	go listening.Serve(t.Context())

	const secure = " --password-file pw --tls-ca ca.pem"
	for _, c := range []struct {
		line, password, input string
		status                int
		want                  string
	}{
		{"query mysql://HOST --ns p=urn:a --no-index --param x --timing --format jsonl" + secure, "wrong",
			"SELECT xml_value(doc, '/p:a') AS v, @@no_index AS n, ? AS p FROM t", 0, `{"v":"é","n":true,"p":"x"}` + "\n1 row in "},
		{"query mysql://HOST --tls-skip-verify", "se/cret", "SELECT 40 + 2", 0, "42"},
		{"query mysql://xmldb:se/cret@HOST --tls-ca ca.pem --tls-name example.com", "", "SELECT 40 + 2", 0, "42"},
		{"query mysql://HOST" + secure, "", "BEGIN; DELETE FROM t", 1, "rolled back"},
		{"shell mysql://HOST" + secure, "", ".tables\n.schema t\n.paths t\n", 0, `1  xmlns="urn:a" é`},
		{"shell mysql://HOST --read-only" + secure, "", "DELETE FROM t;", 1, "read-only"},
		{"shell mysql://HOST" + secure, "", ".import t pw", 1, ".import does not work on a server"},

		{"query mysql://xmldb:se/crets@HOST --tls-ca ca.pem", "", "SELECT 1", 1, "the user or the password is wrong"},
		{"query mysql://HOST --tls-ca ca.pem", "", "SELECT 1", 1, "set XMLDB_PASSWORD"},
		{"query mysql://xmldb:se/cret@HOST", "", "SELECT 1", 1, "give --tls"},
		{"query mysql://xmldb:se/cret@HOST --tls", "", "SELECT 1", 1, "--tls-ca says"},
		{"query mysql://HOST --tls-name example.org" + secure, "", "SELECT 1", 1, "not example.org"},
		{"query mysql://HOST/other" + secure, "", "SELECT 1", 1, "unknown database other"},
		{"query mysql://HOST --tls-ca pw", "", "SELECT 1", 1, "no certificate"},
	} {
		cmd := exec.Command("xmldb", strings.Fields(strings.Replace(c.line, "HOST", listening.MySQLAddr(), 1))...)
		cmd.Dir, cmd.Env, cmd.Stdin = dir, append(os.Environ(), "XMLDB_PASSWORD="+c.password), strings.NewReader(c.input)
		out, _ := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != c.status || !strings.Contains(string(out), c.want) || strings.Contains(string(out), "cret") {
			t.Errorf("%s: %v, and no %q or a password in\n%s", c.line, cmd.ProcessState, c.want, out)
		}
	}
}
