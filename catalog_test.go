package xmldb_test

import (
	"path/filepath"
	"testing"

	"github.com/xmldb/xmldb"
)

func TestAViewOutlastsTheNameOfItsDatabase(t *testing.T) {
	dir := t.TempDir()
	db := openAt(t, filepath.Join(dir, "lib.db"))
	execute(t, db, "CREATE TABLE t (a INT); INSERT INTO lib.t VALUES (7); CREATE VIEW v AS SELECT lib.t.a FROM lib.t")
	noError(t, db.Backup(t.Context(), filepath.Join(dir, "copy")))
	copied := openAt(t, filepath.Join(dir, "copy"))
	wantEqual(t, valueOf[string](t, copied, "SELECT concat(database(), a) FROM v"), "copy7")
	wantError(t, errorOf(copied.Exec(t.Context(), "SELECT * FROM lib.t")), xmldb.ErrNotFound)
	wantMessage(t, errorOf(copied.Exec(t.Context(), "USE information_schema")), "use a Conn")
}

func TestPathsAreRowsOfTheTransaction(t *testing.T) {
	db := withDocs(t, "<a><b>x</b></a>")
	tx := must(db.Begin(t.Context()))
	defer tx.Rollback()
	execute(t, tx, "INSERT INTO docs (doc) VALUES ('<a c=\"1\"/>')")
	const paths = "SELECT group_concat(XPath, ':', Documents) FROM xml_paths('docs', 'doc')"
	wantEqual(t, valueOf[string](t, tx, paths), "/a:2,/a/@c:1,/a/b:1")
	wantEqual(t, valueOf[string](t, db, paths), "/a:1,/a/b:1")
	wantMessage(t, errorOf(db.Exec(t.Context(), "SELECT 1 FROM docs, xml_paths(name)")), "constant strings")
	wantError(t, errorOf(db.Exec(t.Context(), "SELECT 1 FROM xml_paths('dogs')")), xmldb.ErrNotFound)
	wantError(t, errorOf(db.Exec(t.Context(), "SHOW PATHS FROM docs COLUMN name")), xmldb.ErrNotFound)
}

func TestAStringThatIsNotUTF8IsBytes(t *testing.T) {
	wantEqual(t, valueOf[any](t, withDocs(t), "SELECT '\xff''\x80'"), any([]byte("\xff'\x80")))
}
