//go:build linux

package live

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// removedButKept lists the files of a database that have no name, and whose space a process still keeps.
func removedButKept(path string, pid int) (kept []string) {
	uses := strings.Split(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/maps", pid)))), "\n")
	for _, descriptor := range must(os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))) {
		target, _ := os.Readlink(fmt.Sprintf("/proc/%d/fd/%s", pid, descriptor.Name()))
		uses = append(uses, target)
	}
	for _, use := range uses {
		if _, name, ours := strings.Cut(use, path); ours && strings.HasSuffix(name, "(deleted)") && !strings.HasPrefix(name, "/turn") {
			kept = append(kept, name)
		}
	}
	return kept
}

func TestSpaceBesideAnOpenReader(t *testing.T) {
	few := 200
	if *long {
		few = 2000
	}
	for kind, commit := range map[string]string{
		"plain updates": "UPDATE t SET n = ? WHERE id = 1 + ? % 300",
		"XML updates":   "UPDATE t SET doc = concat('<a>new <b>word', ?, '</b></a>') WHERE id = 1 + ? % 300",
		"XML inserts":   "INSERT INTO t (n, doc) VALUES (?, concat('<a>new <b>word', ?, '</b></a>'))",
	} {
		for _, where := range []string{"this process", "another process"} {
			t.Run(kind+", reader in "+where, func(t *testing.T) {
				t.Parallel()
				testSpace(t, few, commit, where == "this process")
			})
		}
	}
}

func testSpace(t *testing.T, few int, commit string, readsHere bool) {
	db, path := create(t, t.TempDir(), "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, n INT DEFAULT 0, doc XML)")
	execute(t, db, manyRows, "old")
	const question, oldAnswer = "SELECT count(*), sum(n) FROM t WHERE contains(doc, 'old')", "300|0"
	client, server := serve(t, path)
	// The server maps the files, and is idle from then on.
	must(client.Exec(question))
	pids := []int{os.Getpid(), server}

	var endReading func()
	if readsHere {
		tx := must(db.BeginRead(ctx))
		endReading = func() {
			check(t, expect(tx, oldAnswer, question))
			check(t, tx.Rollback())
		}
	} else {
		reader := startPuppet(t, path, asReader)
		pids = append(pids, reader.Process.Pid)
		reader.want("read", "")
		endReading = func() {
			reader.want(question, oldAnswer)
			reader.want("commit", "")
		}
	}

	// The size goes up and down as logs fill and parts merge, so the most counts.
	var most, mostOfFew int64
	for n := 1; n <= 10*few; n++ {
		if execute(t, db, commit, n, n); n%20 == 0 {
			_, size := fileSizes(path)
			most = max(most, size)
		}
		if n == few {
			mostOfFew = most
		}
	}
	if limit := int64(few) * 32e6 / 2000; mostOfFew > limit || most > 12*mostOfFew {
		t.Errorf("%d commits took %d bytes of at most %d, and ten times as many %d", few, mostOfFew, limit, most)
	}
	// This leaves the reader's files to the reader alone.
	check(t, db.Compact(ctx))
	_, held := fileSizes(path)
	endReading()

	var size int64
	check(t, eventually(func() error {
		sizes, total := fileSizes(path)
		stats := must(db.Stats(ctx))
		if size = total - sizes["xmldb.format"] - sizes["turn"]; size != stats.StoreBytes+stats.BlobBytes {
			return fmt.Errorf("the last commit needs %d bytes, and the files have %d: %v", stats.StoreBytes+stats.BlobBytes, size, sizes)
		}
		for _, pid := range pids {
			if kept := removedButKept(path, pid); kept != nil {
				return fmt.Errorf("process %d of %v keeps %v", pid, pids, kept)
			}
		}
		return nil
	}))
	t.Logf("at most %d bytes up to %d commits, and %d up to %d; compacted, %d with the reader and %d after it", mostOfFew, few, most, 10*few, held, size)
}
