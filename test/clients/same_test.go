package clients

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"

	_ "github.com/xmldb/xmldb"
)

func embed(t *testing.T) *sql.Conn {
	pool, err := sql.Open("xmldb", filepath.Join(t.TempDir(), "lib.db"))
	check(t, err)
	return connect(t, pool)
}

const failed = "error: "

// ask spells a statement's columns and rows, one to a line, or its error.
func ask(t *testing.T, conn *sql.Conn, statement string) string {
	rows, err := conn.QueryContext(t.Context(), statement)
	if served, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return failed + served.Message
	} else if err != nil {
		return failed + err.Error()
	}
	defer rows.Close()
	names, err := rows.Columns()
	check(t, err)
	spelled := strings.Join(names, "|")
	cells, dest := make([]sql.NullString, len(names)), make([]any, len(names))
	for i := range cells {
		dest[i] = &cells[i]
	}
	for rows.Next() {
		check(t, rows.Scan(dest...))
		texts := make([]string, len(cells))
		for i, cell := range cells {
			if texts[i] = cell.String; !cell.Valid {
				texts[i] = "NULL"
			}
		}
		spelled += "\n" + strings.Join(texts, "|")
	}
	check(t, rows.Err())
	return spelled
}

func TestStatementsGiveTheSameEmbeddedAndServed(t *testing.T) {
	t.Parallel()
	script, err := os.ReadFile("testdata/same.sql")
	check(t, err)
	embedded, served := embed(t), serve(t).conn
	for line := range strings.Lines(string(script)) {
		statement, refused := strings.CutPrefix(strings.TrimSpace(line), "/* refused */ ")
		if statement = strings.TrimSuffix(statement, ";"); statement == "" || strings.HasPrefix(statement, "--") {
			continue
		}
		here, there := ask(t, embedded, statement), ask(t, served, statement)
		if here != there || refused != strings.HasPrefix(here, failed) {
			t.Errorf("%s\nembedded:\n%s\nserved:\n%s", statement, here, there)
		}
		if lines := strings.Split(here, "\n"); refused && len(lines) > 1 && !strings.Contains(statement, strings.Trim(lines[1], " …")) {
			t.Errorf("%s\nthe error quotes other SQL: %s", statement, here)
		}
	}
}

func TestReleasedStatementsKeepTheirOwnColumns(t *testing.T) {
	t.Parallel()
	embedded, served := embed(t), serve(t).conn
	for _, c := range []struct{ statement, embedded, served string }{
		{"CREATE TABLE p (id INT PRIMARY KEY)", "", ""},
		{"SHOW FULL TABLES", "Table|Table_type\np|BASE TABLE", "Tables_in_lib|Table_type\np|BASE TABLE"},
		{"SHOW INDEX FROM p", "Table|Non_unique|Key_name|Seq_in_index|Column_name|Index_type\np|false|PRIMARY|1|id|btree",
			"Table|Non_unique|Key_name|Seq_in_index|Column_name|Collation|Cardinality|Sub_part|Packed|Null|Index_type|Comment|Index_comment\n" +
				"p|0|PRIMARY|1|id|A|NULL|NULL|NULL||btree||"},
		{"SHOW WARNINGS", "Level|Message", "Level|Code|Message"},
		{"SHOW VARIABLES LIKE 'autocommit'", "Variable_name|Value\nautocommit|1", "Variable_name|Value\nautocommit|ON"},
		{"SELECT @@autocommit AS a", "a\ntrue", "a\n1"},
		{"CREATE TABLE c (a INT, b TEXT ARRAY, INDEX k (a, b), CONSTRAINT k FOREIGN KEY (a) REFERENCES p (id) ON DELETE CASCADE) WITH SYSTEM VERSIONING", "", ""},
		{"SHOW CREATE TABLE c",
			"Table|Create Table\nc|CREATE TABLE c (\n  a INT,\n  b TEXT ARRAY,\n  INDEX k (a, b),\n" +
				"  CONSTRAINT k FOREIGN KEY (a) REFERENCES p (id) ON DELETE CASCADE\n) WITH SYSTEM VERSIONING",
			"Table|Create Table\nc|CREATE TABLE `c` (\n  `a` int,\n  `b` text ARRAY,\n  KEY `k` (`a`,`b`),\n" +
				"  CONSTRAINT `k` FOREIGN KEY (`a`) REFERENCES `p` (`id`) ON DELETE CASCADE\n) WITH SYSTEM VERSIONING"},
	} {
		if here, there := ask(t, embedded, c.statement), ask(t, served, c.statement); here != c.embedded || there != c.served {
			t.Errorf("%s\nembedded:\n%s\nwant\n%s\nserved:\n%s\nwant\n%s", c.statement, here, c.embedded, there, c.served)
		}
	}
}
