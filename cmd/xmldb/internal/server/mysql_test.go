package server_test

import (
	"bytes"
	"database/sql"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

func TestValuesSurviveEachWayOfSendingThem(t *testing.T) {
	for _, options := range []string{"parseTime=true", "parseTime=true&interpolateParams=true", "parseTime=true&maxAllowedPacket=1024"} {
		t.Run(options, func(t *testing.T) {
			c := start(t).connect("xmldb", options)
			c.do("CREATE TABLE v (i INT, f DOUBLE, b BOOLEAN, s TEXT, raw BLOB, d DATE, at DATETIME, x XML, a TEXT ARRAY)")
			text, raw := strings.Repeat("'\"\\\x00\n\r\x1a%_;?`@@version é", 200), bytes.Repeat([]byte("\xff\x00'\\\x80"), 700)
			day, moment := time.Date(1616, 4, 23, 0, 0, 0, 0, time.UTC), time.Date(2001, 2, 3, 4, 5, 6, 789000, time.UTC)
			c.expect("", "INSERT INTO v VALUES (?, ?, ?, ?, ?, ?, ?, ?, array_of('é', 'b'))", int64(math.MinInt64), 0.1, true, text, raw, day, moment, sample)
			c.expect("", "INSERT INTO v (i, s) VALUES (?, ?)", nil, nil)

			rows, err := c.QueryContext(t.Context(), "SELECT * FROM v WHERE s = ? AND raw = ?", text, raw)
			check(t, err)
			defer rows.Close()
			types, err := rows.ColumnTypes()
			check(t, err)
			var names []string
			for _, column := range types {
				names = append(names, column.DatabaseTypeName())
			}
			if got, want := strings.Join(names, " "), "BIGINT DOUBLE TINYINT VARCHAR LONGBLOB DATE DATETIME LONGTEXT JSON"; got != want {
				t.Errorf("the types are %s, want %s", got, want)
			}
			var (
				i       int64
				f       float64
				b       bool
				s, x, a string
				blob    []byte
				d, at   time.Time
			)
			rows.Next()
			check(t, rows.Scan(&i, &f, &b, &s, &blob, &d, &at, &x, &a))
			if got, want := fmt.Sprintln(i, f, b, s, blob, d, at, x, a), fmt.Sprintln(int64(math.MinInt64), 0.1, true, text, raw, day, moment, sample, `["é","b"]`); got != want {
				t.Errorf("got  %q\nwant %q", got, want)
			}
			rows.Close()
			c.expect("NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL", "SELECT * FROM v WHERE s IS NULL LIMIT ?", 1)
		})
	}
}

func TestValuesAroundTheLargestPacket(t *testing.T) {
	c := start(t).connect("xmldb", "")
	// With its length ahead of it, the middle one fills a packet exactly.
	for _, n := range []int{1<<24 - 6, 1<<24 - 5, 1<<24 + 1} {
		c.expect(strings.Repeat("x", n), fmt.Sprintf("SELECT repeat('x', %d)", n))
	}
	c.expect("17000000", "SELECT length(?)", strings.Repeat("x", 17_000_000))
}

func TestPreparedStatementRunsAgain(t *testing.T) {
	c := start(t).connect("xmldb", "")
	insert, err := c.PrepareContext(t.Context(), "INSERT INTO lib.docs (name, doc) VALUES (?, ?)")
	check(t, err)
	for i := range int64(3) {
		result, err := insert.Exec(fmt.Sprint("n", i), sample)
		check(t, err)
		id, _ := result.LastInsertId()
		if n, _ := result.RowsAffected(); id != i+1 || n != 1 {
			t.Errorf("insert %d gave the ID %d, and affected %d rows", i, id, n)
		}
	}
	c.expect("n1", "SELECT name FROM docs WHERE contains(doc, ?) AND id = ?", "法律", 2)
	c.expect("", "SET max_execution_time = ?, xmlns.p = ?", 5000, "urn:x")
	c.expect("5000|urn:x", "SELECT @@max_execution_time, @@xmlns.p")
	if _, err := c.PrepareContext(t.Context(), "SELEC ?"); codeOf(err) != 1064 {
		t.Errorf("preparing bad syntax gave %v", err)
	}
}

func TestEachConnectionHasItsTransaction(t *testing.T) {
	f := start(t)
	a, b := f.connect("xmldb", ""), f.connect("xmldb", "")
	const count, insert = "SELECT count(*) FROM docs", "INSERT INTO docs (doc) VALUES ('<a/>')"
	a.do("BEGIN", insert)
	a.expect("1", count)
	b.expect("0", count)
	a.do("ROLLBACK", "START TRANSACTION", insert, "BEGIN", insert, "ROLLBACK")
	b.expect("1", count)

	// A probe takes no snapshot, so the commit after it is no conflict.
	a.do("SET autocommit = 0")
	a.expect("0", "SELECT @@autocommit")
	a.expect("autocommit|OFF", "SHOW VARIABLES LIKE 'autocommit'")
	b.do(insert)
	a.do(insert, "COMMIT")

	a.expect("3", count)
	b.do(insert)
	a.refused(1213, insert)
	a.do(insert, "SET autocommit = ON")
	b.expect("5", count)

	a.do("SET TRANSACTION READ ONLY", "BEGIN")
	a.refused(1792, insert)
	a.do("COMMIT", insert, "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED, READ ONLY")
	a.refused(1792, insert)

	tx, err := b.BeginTx(t.Context(), &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
	check(t, err)
	defer tx.Rollback()
	if _, err := tx.Exec(insert); codeOf(err) != 1792 {
		t.Errorf("a write in a read-only transaction gave %v", err)
	}
}

func TestSeveralStatementsNeedTheOption(t *testing.T) {
	f := start(t)
	f.connect("xmldb", "").refused(1064, "INSERT INTO docs (name) VALUES ('a'); SELECT 1")
	c := f.connect("xmldb", "multiStatements=true")
	rows, err := c.QueryContext(t.Context(), "SELECT 'a;'; INSERT INTO docs (name) VALUES ('b'); -- ;\nSELECT name FROM docs;; SELECT nothing; DELETE FROM docs")
	check(t, err)
	var got []string
	for more := true; more; more = rows.NextResultSet() {
		for rows.Next() {
			got = append(got, "")
			check(t, rows.Scan(&got[len(got)-1]))
		}
	}
	if strings.Join(got, " ") != "a; b" || codeOf(rows.Err()) != 1054 {
		t.Errorf("got %q, %v", got, rows.Err())
	}
	rows.Close()
	c.expect("b", "SELECT name FROM docs;")
}

func TestErrorCodes(t *testing.T) {
	c := start(t).connect("xmldb", "")
	c.do("CREATE TABLE t (id INT PRIMARY KEY, n INT NOT NULL)", "CREATE INDEX byn ON t (n)", "INSERT INTO t VALUES (1, 1)")
	for query, code := range map[string]uint16{
		"SELEC 1": 1064, "SELECT 'open": 1064, "SELECT 1 /* open": 1064, " -- nothing": 1065, "SELECT ?": 1210,
		"SELECT * FROM nothing": 1146, "DESCRIBE lib.nothing": 1146, "SHOW COLUMNS FROM nothing": 1146, "SHOW COLUMNS FROM ``": 1064,
		"SELECT nothing FROM t": 1054, "SELECT nothing()": 1305, "SELECT @@nothing": 1193, "SET nothing = 1": 1193,
		"USE nothing": 1049, "SELECT * FROM nothing.t": 1049, "KILL 999": 1094, "SHOW MASTER STATUS": 1235,
		"CREATE TABLE t (a INT)": 1050, "CREATE INDEX byn ON t (id)": 1061, "ALTER TABLE t ADD COLUMN n INT": 1060,
		"INSERT INTO t VALUES (1, 1)": 1062, "INSERT INTO t VALUES (2, NULL)": 1048, "INSERT INTO docs (doc) VALUES ('<a>')": 1366,
		"SELECT xml_value(doc, '//[') FROM docs": 1064, "SET NAMES latin1": 1115, "SET time_zone = '+02:00'": 1298,
		"SET sql_mode = 'NO_BACKSLASH_ESCAPES'": 1235, "SET version = 'x'": 1238, "SET GLOBAL max_connections = 1": 1235,
		"SET NAMES nothing": 1115, "SET PERSIST max_connections = 1": 1235,
		"SET autocommit = 2": 1231, "SET memory_limit = '1TB'": 1231, "SET": 1064, "DELETE FROM information_schema.tables": 1044,
	} {
		c.refused(code, query)
	}
	c.refused(1193, "SET sql_select_limit = 0, nothing = 1")
	c.expect("1", "SELECT count(*) FROM t")
}

func TestWhatDriversAsk(t *testing.T) {
	c := start(t).connect("xmldb", "charset=utf8mb4&collation=utf8mb4_unicode_ci")
	c.do("CREATE TABLE lib (a INT, b TEXT NOT NULL DEFAULT 'x', d DATE, UNIQUE INDEX ab (a, b))", "CREATE VIEW `names` AS SELECT name FROM docs",
		"INSERT INTO `lib`.`lib` (a, d) VALUES (1, '1600-01-01'), (2, NULL)", "/*!40101 SET NAMES 'utf8' */", "SET character_set_results = NULL",
		"SET sql_mode = CONCAT(@@sql_mode, ',STRICT_TRANS_TABLES'), @@session.autocommit = 1, NAMES utf8mb4, session_track_system_variables = 'x'")
	for _, q := range []struct{ query, header, body string }{
		{"select @@version_comment limit 1", "@@version_comment", "xmldb"},
		{"/* driver */SELECT  @@session.auto_increment_increment AS step, @@tx_isolation, @@GLOBAL.time_zone", "step|@@tx_isolation|@@GLOBAL.time_zone", "1|SERIALIZABLE|+00:00"},
		{"SELECT VERSION(), concat(database(), '@@version'), CURRENT_USER", "VERSION()|concat(database(), '@@version')|CURRENT_USER", "8.0.36-xmldb|lib@@version|xmldb@%"},
		{"SHOW DATABASES", "Database", "information_schema;lib"},
		{"SHOW FULL TABLES FROM `lib` WHERE Table_type = 'VIEW'", "Tables_in_lib|Table_type", "names|VIEW"},
		{"SHOW TABLES LIKE 'D%'", "Tables_in_lib", "docs"},
		{"SHOW VARIABLES WHERE Variable_name IN ('max_allowed_packet', 'no_index')", "Variable_name|Value", "max_allowed_packet|67108864;no_index|0"},
		{"SHOW COLUMNS FROM lib.lib LIKE 'b'", "Field|Type|Null|Key|Default|Extra", "b|TEXT|NO||'x'|"},
		{"SELECT lib.a, EXTRACT(YEAR FROM lib.d) y FROM lib.lib LEFT JOIN lib.docs ON lib.a = lib.docs.id, lib.lib o WHERE o.a = 1 ORDER BY 1, lib.b", "a|y", "1|1600;2|NULL"},
		{"SELECT table_name, table_type, table_rows FROM information_schema.tables WHERE table_schema = DATABASE() ORDER BY 1", "table_name|table_type|table_rows", "docs|BASE TABLE|0;lib|BASE TABLE|2;names|VIEW|0"},
		{"SELECT c.COLUMN_NAME n, DATA_TYPE, INDEX_NAME FROM INFORMATION_SCHEMA.COLUMNS c JOIN information_schema.statistics s USING (table_name, column_name) WHERE table_name = 'lib' ORDER BY seq_in_index",
			"n|DATA_TYPE|INDEX_NAME", "a|bigint|ab;b|longtext|ab"},
		{"SELECT view_definition FROM information_schema.views", "view_definition", "SELECT name FROM docs"},
	} {
		if header, body, err := c.table(q.query); header != q.header || body != q.body || err != nil {
			t.Errorf("%s\n got %s: %s, %v\nwant %s: %s", q.query, header, body, err, q.header, q.body)
		}
	}
	c.expect("id", "SELECT column_name FROM information_schema.key_column_usage WHERE table_name = ?", "docs")

	c.do("USE information_schema")
	_, names, err := c.table("SHOW TABLES")
	check(t, err)
	for name := range strings.SplitSeq(names, ";") {
		c.do("SELECT * FROM " + name + " LIMIT 0")
	}
	c.expect("2", "SELECT count(*) FROM lib.lib")
	c.do("USE lib", "SET sql_select_limit = 1")
	c.expect("1", "SELECT a FROM lib ORDER BY a")
	c.expect("1;2", "SELECT a FROM lib ORDER BY a LIMIT 2")
	for _, what := range strings.Split("STATUS,FULL PROCESSLIST,GRANTS,CHARACTER SET,COLLATION,ENGINES,TABLE STATUS,TRIGGERS,KEYS FROM docs,FULL COLUMNS FROM docs FROM lib,CREATE TABLE lib.docs", ",") {
		if header, _, err := c.table("SHOW " + what); header == "" || err != nil {
			t.Errorf("SHOW %s: %v", what, err)
		}
	}
}

func TestShowCreateTableIsAsToolsParseIt(t *testing.T) {
	c := start(t).connect("xmldb", "")
	const definition = "CREATE TABLE `t` (\n  `id` int NOT NULL AUTO_INCREMENT,\n  `key` text DEFAULT 'a, (b',\n  `doc` xml(language='english'),\n" +
		"  PRIMARY KEY (`id`),\n  UNIQUE KEY `both` (`key`,`id`)\n)"
	c.do(definition)
	c.expect("t|"+definition, "SHOW CREATE TABLE t")
}

func TestWarningsAndPaths(t *testing.T) {
	c := start(t).connect("xmldb", "")
	c.do("INSERT INTO docs (doc) VALUES ('<play><title>x</title></play>')", "SELECT id FROM docs WHERE xml_exists(doc, '//titel')")
	for range 2 {
		if _, body, err := c.table("SHOW WARNINGS"); !strings.HasPrefix(body, "Warning|1105|") || !strings.Contains(body, "title") {
			t.Errorf("the warnings are %q, %v", body, err)
		}
	}
	c.expect("/play/title|title||1|1|1|x|1", "SHOW PATHS FROM docs COLUMN doc WHERE Depth = 1")
	c.do("SHOW WARNINGS")
}

func TestRowsAreSentAsTheyAreComputed(t *testing.T) {
	f := start(t)
	c := f.connect("xmldb", "")
	rows, err := c.QueryContext(t.Context(), strings.Replace(endless, "sum(", "(", 1))
	check(t, err)
	defer rows.Close()
	if !rows.Next() {
		t.Fatal(rows.Err())
	}
	f.connect("xmldb", "").do("KILL QUERY 1")
	for rows.Next() {
	}
	if codeOf(rows.Err()) != 1317 {
		t.Errorf("the rows ended with %v", rows.Err())
	}
	c.expect("1", "SELECT CONNECTION_ID()")
}
