package server_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// runClient runs another language's client against a new server. Each must store the sample once, and print it.
func runClient(t *testing.T, command func(host, port string) *exec.Cmd) {
	t.Parallel()
	f := start(t, withPasswords)
	host, port, _ := net.SplitHostPort(f.MySQLAddr())
	cmd := command(host, port)
	cmd.Env = append(cmd.Environ(), "MYSQL_PWD="+writerPassword, "SAMPLE="+sample, "PYTHONUTF8=1")
	if output, err := cmd.CombinedOutput(); err != nil || strings.TrimSpace(string(output)) != sample {
		t.Fatalf("%v\n%s", err, output)
	}
	f.connect("reader:"+readerPassword, "").expect("kept|"+sample, "SELECT name, doc FROM docs")
}

func TestMariaDBCommand(t *testing.T) {
	if _, err := exec.LookPath("mariadb"); err != nil {
		t.Skip("the mariadb command is not installed (Debian: mariadb-client)")
	}
	runClient(t, func(host, port string) *exec.Cmd {
		cmd := exec.Command("mariadb", "--no-defaults", "--protocol=tcp", "-h", host, "-P", port, "-u", "xmldb", "--default-character-set=utf8mb4", "--batch", "--raw", "-N", "lib")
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
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import pymysql").Run() == nil {
			runClient(t, func(host, port string) *exec.Cmd { return exec.Command(python, "testdata/client.py", host, port) })
			return
		}
	}
	t.Skip("no python3 has PyMySQL (Debian: python3-pymysql)")
}

func TestMySQL2(t *testing.T) {
	modules := os.Getenv("XMLDB_NODE_MODULES")
	if _, err := exec.LookPath("node"); err != nil || modules == "" {
		t.Skip("this needs node, and XMLDB_NODE_MODULES set to a node_modules folder that has mysql2")
	}
	runClient(t, func(host, port string) *exec.Cmd {
		return exec.Command("node", "testdata/client.js", host, port, filepath.Join(modules, "mysql2"))
	})
}

func TestJDBC(t *testing.T) {
	driver := os.Getenv("XMLDB_JDBC_JAR")
	if _, err := exec.LookPath("javac"); err != nil || driver == "" {
		t.Skip("this needs a JDK, and XMLDB_JDBC_JAR set to the jar of MariaDB Connector/J (Debian: libmariadb-java)")
	}
	runClient(t, func(host, port string) *exec.Cmd {
		cmd := exec.Command("java", "-Dfile.encoding=UTF-8", "-cp", driver, "testdata/Client.java", host, port)
		cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
		return cmd
	})
}
