//go:build linux

package live

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

const manyRows = "INSERT INTO t (doc) WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 300) SELECT concat('<a>', ?, '</a>') FROM n"

// publicDir is a folder that every user can reach.
func publicDir(t *testing.T) string {
	dir := must(os.MkdirTemp("", "xmldb-public"))
	t.Cleanup(func() { os.RemoveAll(dir) })
	check(t, os.Chmod(dir, 0o755))
	return dir
}

func setModes(t *testing.T, dir string, mode fs.FileMode) {
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err == nil {
			err = os.Chmod(path, mode)
		}
		return err
	}))
}

func TestAReadOnlyFolderOpens(t *testing.T) {
	db, path := create(t, publicDir(t), "CREATE TABLE t (doc XML)")
	execute(t, db, manyRows, "old")
	execute(t, db, "INSERT INTO t VALUES ('<a>old</a>')")
	check(t, db.Close())
	format1 := filepath.Join(publicDir(t), "format1.db")
	check(t, os.CopyFS(format1, os.DirFS("../../testdata/format1.db")))
	for dir, question := range map[string][2]string{
		path:    {"SELECT count(*) FROM t WHERE contains(doc, 'old')", "301"},
		format1: {"SELECT count(*) FROM notes WHERE contains(doc, 'moon')", "2"},
	} {
		setModes(t, dir, 0o555)
		defer setModes(t, dir, 0o755)
		stranger := startPuppet(t, dir, asStranger)
		stranger.want(question[0], question[1])
		stranger.want("check", "")
	}
}

func TestAReaderWithoutRightsFollowsAWriter(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("only root can start a reader as another user")
	}
	db, path := create(t, publicDir(t), "CREATE TABLE t (doc XML)")
	execute(t, db, manyRows, "old")
	following, staying := startPuppet(t, path, asStranger), startPuppet(t, path, asStranger)
	staying.want("read", "")
	for _, word := range []string{"one", "two", "three"} {
		execute(t, db, "DELETE FROM t")
		execute(t, db, manyRows, word)
		following.want("SELECT count(*) FROM t WHERE contains(doc, '"+word+"')", "300")
		check(t, db.Compact(ctx))
		following.want("check", "")
	}
	staying.want("SELECT count(*), min(xml_value(doc, '/a')) FROM t WHERE contains(doc, 'old')", "300|old")
	check(t, db.Close())
	following.kill()
	staying.kill()
	checkNoLeftovers(t, path)
}
