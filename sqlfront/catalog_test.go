package sqlfront_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

func TestEveryTableOfInformationSchemaFitsItsColumns(t *testing.T) {
	db := open(t)
	db.must(`CREATE TABLE t (id INT PRIMARY KEY, up INT REFERENCES t (id), at DATETIME, tags TEXT ARRAY, doc NOTE, UNIQUE (at));
		CREATE VIEW v AS SELECT id, NULL AS nothing FROM t`)
	for _, name := range strings.Fields(db.must("SHOW TABLES FROM information_schema")) {
		db.must("SELECT * FROM information_schema." + name + "; SHOW FULL COLUMNS FROM information_schema." + name)
	}
}

func TestTheCatalogIsThatOfTheSnapshot(t *testing.T) {
	db := open(t)
	other := db.another()
	const tables = "SELECT table_name, table_rows FROM information_schema.tables"
	db.must("CREATE TABLE a (x INT); START TRANSACTION READ ONLY")
	other.must("INSERT INTO a VALUES (1); CREATE TABLE b (x INT)")
	db.expect(tables, "a|0")
	db.must("COMMIT")

	p, err := db.Prepare(tables)
	if err != nil {
		t.Fatal(err)
	}
	result, err := db.Execute(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	defer result.Close()
	db.must("DROP TABLE a")
	if !result.Next() || result.Row()[0].Text() != "a" || result.Row()[1].Int() != 1 {
		t.Errorf("the first row is %v, %v; want a with one row", result.Row(), result.Err())
	}
}

func TestSetTakesBackWhatShowVariablesLists(t *testing.T) {
	db := open(t)
	other := db.another()
	db.must("SET no_index = ON, max_execution_time = 60000, transaction_read_only = ON, tongue.Tei = 'greek'; SET TRANSACTION READ WRITE")
	for _, row := range db.try("SHOW VARIABLES").rows {
		if err := other.Set(row[0], row[1]); err != nil {
			t.Error(err)
		}
	}
	other.expect("SHOW VARIABLES", db.must("SHOW VARIABLES"))
	other.expect("SELECT @@transaction_read_only, @@max_execution_time", "1|60000")
	other.must("CREATE TABLE t (a INT)")
}

func TestSetNamesTakesAParameter(t *testing.T) {
	db := open(t)
	for _, sql := range []string{"SET NAMES ?", "SET autocommit = 1, CHARACTER SET ?"} {
		p, err := db.Prepare(sql)
		if err != nil {
			t.Fatal(err)
		}
		for name, want := range map[string]error{"utf8mb4": nil, "latin1": sqlfront.ErrUnsupported} {
			if _, err := db.Execute(t.Context(), p, relation.Text(name)); !errors.Is(err, want) {
				t.Errorf("%s with %s: got %v, want %v", sql, name, err, want)
			}
		}
	}
}

func TestMaxExecutionTimeStopsAStatement(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (n INT); SET max_execution_time = 10")
	const endless = "SELECT sum(a.n * b.n % c.n) FROM series(3000) a, series(3000) b, series(3000) c"
	for _, sql := range []string{endless, "INSERT INTO t " + endless} {
		if err := db.try(sql).err; !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), "max_execution_time") {
			t.Errorf("%s: %v", sql, err)
		}
	}
}

func TestAnExtensionKeepsANameThatMySQLHasToo(t *testing.T) {
	mine := relation.Function{Name: "version", Result: "TEXT", Bind: func(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
		return func([]relation.Value) (relation.Value, error) { return relation.Text(s.Settings["time_zone"]), nil }, nil
	}}
	engine, err := relation.Open(relation.Memory, relation.Options{
		Extensions: []relation.Extension{{Functions: []relation.Function{mine}, Settings: []relation.Setting{{Name: "time_zone"}}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	db := &database{Session: sqlfront.NewSession(engine), t: t}
	db.must("SET time_zone = 'Mars'")
	db.expect("SELECT version(), @@time_zone", "Mars|Mars")
	db.expect("SHOW VARIABLES LIKE 'time_zone'", "time_zone|Mars")
}

func TestATableWhoseTypeIsNotPluggedInHidesNoOther(t *testing.T) {
	dir := t.TempDir()
	with := func(extensions []relation.Extension, work func(*database)) {
		engine, err := relation.Open(dir, relation.Options{Extensions: extensions})
		if err != nil {
			t.Fatal(err)
		}
		defer engine.Close()
		work(&database{Session: sqlfront.NewSession(engine), t: t})
	}
	with([]relation.Extension{(&toy{}).extension()}, func(db *database) {
		db.must("CREATE TABLE notes (id INT PRIMARY KEY, doc NOTE); CREATE TABLE tags (note INT REFERENCES notes (id))")
	})
	with(nil, func(db *database) {
		const columns = "SELECT table_name, column_name FROM information_schema.tables LEFT JOIN information_schema.columns USING (table_name)"
		db.expect(columns, "notes|NULL\ntags|note")
		db.expect("SELECT referenced_table_name, referenced_column_name FROM information_schema.key_column_usage", "notes|id")
		if warnings := db.try(columns).warnings; len(warnings) != 1 || !strings.Contains(warnings[0], "notes") {
			t.Errorf("the warnings are %q", warnings)
		}
	})
}
