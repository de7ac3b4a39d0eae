// Package clients runs real MySQL clients against the xmldb command's server, on loopback.
package clients

import (
	"bufio"
	"database/sql"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	_ "github.com/go-sql-driver/mysql"
)

const password = "pässword 1"

// scratch lasts for all tests.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "xmldb-clients"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

var command = sync.OnceValues(func() (string, error) {
	// Listing the command's folders keeps go test from repeating a cached pass after they have changed.
	if err := filepath.WalkDir("../../cmd", func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
		return "", err
	}
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", scratch, "../../cmd/xmldb").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return exec.LookPath(filepath.Join(scratch, "xmldb"))
})

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// server is xmldb serve on a new database named lib, with one connection to it.
type server struct {
	host, port string
	conn       *sql.Conn
	pool       *sql.DB
}

func serve(t *testing.T, setUp ...string) server {
	t.Helper()
	s := start(t, nil)
	for _, statement := range setUp {
		_, err := s.conn.ExecContext(t.Context(), statement)
		check(t, err)
	}
	return s
}

// start runs the server with more flags, through a wrapper if there is one.
func start(t *testing.T, wrapper []string, flags ...string) server {
	t.Helper()
	program, err := command()
	check(t, err)
	args := slices.Concat(wrapper, []string{program, "serve", filepath.Join(t.TempDir(), "lib.db"), "--listen", "127.0.0.1:0", "--http", "off"}, flags)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(cmd.Environ(), "XMLDB_PASSWORD="+password)
	messages, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
	announced, _ := bufio.NewReader(messages).ReadString('\n')
	go io.Copy(io.Discard, messages)
	address, err := url.Parse(strings.TrimSpace(strings.TrimPrefix(announced, "MySQL")))
	if err != nil || address.Hostname() != "127.0.0.1" {
		t.Fatalf("the server said %q", announced)
	}
	pool, err := sql.Open("mysql", fmt.Sprintf("xmldb:%s@tcp(%s)/lib", password, address.Host))
	check(t, err)
	return server{address.Hostname(), address.Port(), connect(t, pool), pool}
}

func connect(t *testing.T, pool *sql.DB) *sql.Conn {
	t.Helper()
	t.Cleanup(func() { pool.Close() })
	conn, err := pool.Conn(t.Context())
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

// run starts a client, and compares what it prints.
func (s server) run(t *testing.T, want string, client *exec.Cmd) {
	t.Helper()
	client.Env = append(client.Environ(), "MYSQL_PWD="+password, "SAMPLE="+sample, "PYTHONUTF8=1", "LC_ALL=C.UTF-8")
	if output, err := client.CombinedOutput(); err != nil || strings.TrimSpace(string(output)) != want {
		t.Fatalf("%v\n%s\nwant\n%s", err, output, want)
	}
}

// python finds a Python that has a module, and returns what runs a script with it.
func python(t *testing.T, module, debianPackage string) func(s server, script string) *exec.Cmd {
	for _, program := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(program, "-c", "import "+module).Run() == nil {
			return func(s server, script string) *exec.Cmd { return exec.Command(program, script, s.host, s.port) }
		}
	}
	t.Skipf("no python3 has %s (Debian: %s)", module, debianPackage)
	return nil
}

// java returns what runs a source file with the JDBC driver.
func java(t *testing.T) func(s server, source string) *exec.Cmd {
	driver := os.Getenv("XMLDB_JDBC_JAR")
	if _, err := exec.LookPath("javac"); err != nil || driver == "" {
		t.Skip("this needs a JDK, and XMLDB_JDBC_JAR set to the jar of MariaDB Connector/J (Debian: libmariadb-java)")
	}
	return func(s server, source string) *exec.Cmd {
		return exec.Command("java", "-Dfile.encoding=UTF-8", "-cp", driver, source, s.host, s.port)
	}
}
