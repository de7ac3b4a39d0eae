package main

import (
	"bufio"
	"database/sql"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	_ "github.com/go-sql-driver/mysql"
)

func TestServeDrainsOnSIGTERM(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGTERM")
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	path, passwordFile := filepath.Join(dir, "lib.db"), filepath.Join(dir, "password")
	must(os.WriteFile(passwordFile, []byte("from a file\r\n"), 0o600))
	serve := exec.CommandContext(t.Context(), "xmldb", "serve", path, "--listen", "127.0.0.1:0", "--http", "off", "--password-file", passwordFile, "--drain-timeout", "1m")
	serve.Env = append(os.Environ(), "XMLDB_PASSWORD=overruled", "XMLDB_READER_PASSWORD=from the environment")
	stderr, err := serve.StderrPipe()
	must(err)
	must(serve.Start())
	messages := bufio.NewReader(stderr)
	line, err := messages.ReadString('\n')
	must(err)
	address, err := url.Parse(strings.TrimSpace(strings.TrimPrefix(line, "MySQL")))
	must(err)

	connect := func(account string) *sql.DB {
		db, err := sql.Open("mysql", account+"@tcp("+address.Host+")/lib")
		must(err)
		t.Cleanup(func() { db.Close() })
		return db
	}
	must(connect("reader:from the environment").Ping())
	tx, err := connect("xmldb:from a file").Begin()
	must(err)
	must(serve.Process.Signal(syscall.SIGTERM))
	if line, _ = messages.ReadString('\n'); !strings.Contains(line, "stopping") {
		t.Fatalf("after the signal, the server said %q", line)
	}
	_, err = tx.Exec("CREATE TABLE t AS SELECT 'kept' AS v")
	must(err)
	must(tx.Commit())
	io.Copy(io.Discard, messages)
	must(serve.Wait())
	if output, err := exec.Command("xmldb", "query", path, "--format", "raw", "SELECT v FROM t").CombinedOutput(); string(output) != "kept\n" {
		t.Errorf("got %q, %v", output, err)
	}
}
