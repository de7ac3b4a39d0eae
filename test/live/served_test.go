//go:build linux

package live

import (
	"bufio"
	"database/sql"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	_ "github.com/go-sql-driver/mysql"
)

// serve starts xmldb serve on loopback, and returns a client and the server's process.
func serve(t *testing.T, path string) (client *sql.DB, pid int) {
	t.Helper()
	server := process(program(t), "serve", path, "--listen", "127.0.0.1:0", "--http", "off", "--lock-timeout", "1m")
	server.Env = append(server.Environ(), "XMLDB_PASSWORD=live")
	messages := must(server.StderrPipe())
	check(t, server.Start())
	t.Cleanup(func() {
		server.Process.Kill()
		server.Wait()
	})
	announced, _ := bufio.NewReader(messages).ReadString('\n')
	go io.Copy(io.Discard, messages)
	address, err := url.Parse(strings.TrimSpace(strings.TrimPrefix(announced, "MySQL")))
	if err != nil || address.Hostname() != "127.0.0.1" {
		t.Fatalf("the server said %q", announced)
	}
	client = must(sql.Open("mysql", fmt.Sprintf("xmldb:live@tcp(%s)/live", address.Host)))
	t.Cleanup(func() { client.Close() })
	return client, server.Process.Pid
}

// writeRecords writes a file of r elements.
func writeRecords(t *testing.T, count int, content func(n int) string) string {
	var text strings.Builder
	for n := range count {
		fmt.Fprintf(&text, "<r>%s</r>", content(n))
	}
	path := filepath.Join(t.TempDir(), "records.xml")
	check(t, os.WriteFile(path, []byte("<all>"+text.String()+"</all>"), 0o666))
	return path
}

func TestCommandsOnAServedDatabase(t *testing.T) {
	db, path := create(t, t.TempDir(), "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT, doc XML); INSERT INTO t (doc) VALUES ('<first/>')")
	check(t, db.Close())
	client, _ := serve(t, path)
	const imported = "SELECT count(*) FROM t WHERE xml_exists(doc, '/r/imported')"
	count := func(q interface{ QueryRow(string, ...any) *sql.Row }, query string) (n int64) {
		t.Helper()
		check(t, q.QueryRow(query).Scan(&n))
		return n
	}
	open := must(client.BeginTx(ctx, &sql.TxOptions{ReadOnly: true}))
	defer open.Rollback()
	wantEqual(t, "rows at first", count(open, "SELECT count(*) FROM t"), 1)

	var written atomic.Int64
	var stopping atomic.Bool
	var writing sync.WaitGroup
	write := func() {
		if _, err := client.Exec("INSERT INTO t (doc) VALUES ('<served>word</served>')"); err != nil {
			t.Error(err)
			stopping.Store(true)
		}
		written.Add(1)
	}
	stop := func() {
		stopping.Store(true)
		writing.Wait()
	}
	defer stop()
	write()
	writing.Go(func() {
		for !stopping.Load() {
			write()
		}
	})

	run(t, "import", path, "t", writeRecords(t, 1000, func(n int) string { return fmt.Sprintf("<imported>%d</imported>", n) }), "--record", "r")
	wantEqual(t, "imported rows that the server sees", count(client, imported), 1000)
	run(t, "query", path, "DELETE FROM t WHERE xml_exists(doc, '/r[imported >= 600]')")
	run(t, "compact", path)
	wantEqual(t, "check", run(t, "check", path), "ok")
	if stats := run(t, "stats", path, "--format", "json"); !strings.Contains(stats, `"deleted_rows": 0`) {
		t.Errorf("stats after compact: %s", stats)
	}
	before, backup := written.Load(), filepath.Join(t.TempDir(), "backup.db")
	run(t, "backup", path, backup)
	wantEqual(t, "check of the backup", run(t, "check", backup), "ok")
	for _, source := range []string{path, backup} {
		exported := run(t, "export", source, "t", "-")
		wantEqual(t, "imported rows in the export of "+source, strings.Count(exported, "<imported>"), 600)
		if served := int64(strings.Count(exported, "<served>")); served < before {
			t.Errorf("the export of %s has %d of the %d rows that the server had acknowledged", source, served, before)
		}
	}
	stop()
	wantEqual(t, "imported rows at the end", count(client, imported), 600)
	wantEqual(t, "the server's rows", run(t, "query", path, "SELECT count(*) FROM t WHERE contains(doc, 'word')", "--format", "raw"), fmt.Sprint(written.Load()))
	wantEqual(t, "rows in the open transaction", count(open, "SELECT count(*) FROM t WHERE xml_exists(doc, '/*')"), 1)
}
