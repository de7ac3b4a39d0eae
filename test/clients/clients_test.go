package clients

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// sample has what escaping and encodings get wrong.
const sample = `<a t="it's">Größe \ 法律 😀 &amp; "q"</a>`

// storeSample runs a client against a new server. Each must store the sample once, and print it.
func storeSample(t *testing.T, client func(server) *exec.Cmd) {
	t.Parallel()
	s := serve(t, "CREATE TABLE docs (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT, doc XML)")
	s.run(t, sample, client(s))
	if got, want := ask(t, s.conn, "SELECT name, doc FROM docs"), "name|doc\nkept|"+sample; got != want {
		t.Errorf("the table holds\n%s\nwant\n%s", got, want)
	}
}

func TestMariaDBCommand(t *testing.T) {
	if _, err := exec.LookPath("mariadb"); err != nil {
		t.Skip("the mariadb command is not installed (Debian: mariadb-client)")
	}
	storeSample(t, func(s server) *exec.Cmd {
		cmd := exec.Command("mariadb", "--no-defaults", "--protocol=tcp", "-h", s.host, "-P", s.port, "-u", "xmldb", "--default-character-set=utf8mb4", "--batch", "--raw", "-N", "lib")
		quoted := "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(sample) + "'"
		// The command has no ? marks, but an XPath has its variables.
		cmd.Stdin = strings.NewReader(`USE lib
			BEGIN; INSERT INTO docs (name, doc) VALUES ('dropped', '<a/>'); ROLLBACK;
			BEGIN; INSERT INTO docs (name, doc) VALUES ('kept', ` + quoted + `); COMMIT;
			SELECT doc FROM docs WHERE contains(doc, '法律') AND xml_exists(doc, '/a[@t = $1]', "it's");`)
		return cmd
	})
}

func TestPyMySQL(t *testing.T) {
	script := python(t, "pymysql", "python3-pymysql")
	storeSample(t, func(s server) *exec.Cmd { return script(s, "testdata/client.py") })
}

func TestMySQL2(t *testing.T) {
	modules := os.Getenv("XMLDB_NODE_MODULES")
	if _, err := exec.LookPath("node"); err != nil || modules == "" {
		t.Skip("this needs node, and XMLDB_NODE_MODULES set to a node_modules folder that has mysql2")
	}
	storeSample(t, func(s server) *exec.Cmd {
		return exec.Command("node", "testdata/client.js", s.host, s.port, filepath.Join(modules, "mysql2"))
	})
}

func TestJDBC(t *testing.T) {
	program := java(t)
	storeSample(t, func(s server) *exec.Cmd { return program(s, "testdata/Client.java") })
}
