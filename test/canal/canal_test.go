// Package canal tries the library in a program that also links go-mysql's canal, which sets the SQL parser's global hooks.
package canal

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/go-mysql-org/go-mysql/canal"
	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb"
)

const (
	canal     = "github.com/go-mysql-org/go-mysql/canal"
	library   = "github.com/xmldb/xmldb"
	lateCanal = library + "/test/canal/late"
)

// parseAsCanal reads a statement of a binary log as canal does, which wants only the table's name.
func parseAsCanal(t *testing.T) {
	ddl := "CREATE TABLE prices (a DECIMAL(9,2) DEFAULT 1.50, b BIT(2) DEFAULT b'10', c BINARY(1) DEFAULT x'0A', d DOUBLE DEFAULT 0." +
		strings.Repeat("3", 100) + ") COMMENT 'x'"
	nodes, _, err := parser.New().Parse(ddl, "", "")
	if err != nil || nodes[0].(*ast.CreateTableStmt).Table.Name.O != "prices" {
		t.Errorf("canal's parser gave %v and the error %v", nodes, err)
	}
}

func TestBothWork(t *testing.T) {
	parseAsCanal(t)
	db, err := xmldb.Open(xmldb.Memory)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	// Under the race detector, this shows that no hook is written once a database is open.
	done := make(chan struct{})
	go func() {
		defer close(done)
		parseAsCanal(t)
	}()
	defer func() { <-done }()

	var values [7]string
	err = db.QueryRow(t.Context(), `CREATE TABLE t (n INT DEFAULT 7, doc XML); INSERT INTO t (doc) VALUES ('<a>b</a>');
		SELECT n, xml_value(doc, '/a'), 1.5, x'41', b'1000010', CAST('3' AS INT), ? FROM t ORDER BY 1 LIMIT 1`, "given").
		Scan(&values[0], &values[1], &values[2], &values[3], &values[4], &values[5], &values[6])
	if got, want := fmt.Sprint(values), "[7 b 1.5 A B 3 given]"; got != want || err != nil {
		t.Errorf("got %s and the error %v, want %s", got, err, want)
	}
}

// lateProgram builds these tests with one more package: canal's own files and an import of the library, which Go must
// therefore initialise first.
func lateProgram(t *testing.T) string {
	sources, err := exec.Command("go", "list", "-f", `{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}`, canal).Output()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	write := func(name string, content []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o666); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	files := map[string]string{
		"late_test.go":  write("test.go", fmt.Appendf(nil, "package canal\nimport _ %q\n", lateCanal)),
		"late/after.go": write("after.go", fmt.Appendf(nil, "package canal\nimport _ %q\n", library)),
	}
	for source := range strings.SplitSeq(strings.TrimSpace(string(sources)), "\n") {
		files["late/"+filepath.Base(source)] = source
	}
	overlay, _ := json.Marshal(map[string]map[string]string{"Replace": files})
	program := filepath.Join(dir, "late.exe")
	if out, err := exec.Command("go", "test", "-c", "-vet=off", "-overlay", write("overlay.json", overlay), "-o", program).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return program
}

func TestEitherOrder(t *testing.T) {
	for program, order := range map[string][2]string{os.Args[0]: {canal, library}, lateProgram(t): {library, lateCanal}} {
		run := exec.Command(program, "-test.v", "-test.run=TestBothWork")
		run.Env = append(os.Environ(), "GODEBUG=inittrace=1")
		out, err := run.CombinedOutput()
		_, after, _ := strings.Cut(string(out), "init "+order[0]+" @")
		if err != nil || !strings.Contains(after, "init "+order[1]+" @") || !strings.Contains(after, "--- PASS: TestBothWork") {
			t.Errorf("want a pass with %s initialised first, but got %v:\n%s", order[0], err, out)
		}
	}
}
