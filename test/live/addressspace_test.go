//go:build linux

package live

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
)

// within runs the command under ulimit -v.
func within(t *testing.T, mebibytes int, args ...string) (string, error) {
	return output(process("sh", append([]string{"-c", `ulimit -v $0 && exec "$@"`, fmt.Sprint(mebibytes << 10), program(t)}, args...)...))
}

// leastLimit finds the limit in MiB from which the command starts every time. Go starts its heap at a random place in an
// arena, so with room for only one, even xmldb version fails now and then.
func leastLimit(t *testing.T) int {
	const arena = 64
	for limit := 2048; limit > 32; limit -= 32 {
		if _, err := within(t, limit-32, "version"); err != nil {
			return limit + arena
		}
	}
	t.Skip("ulimit -v has no effect here")
	return 0
}

func TestEveryLimitOnAddressSpace(t *testing.T) {
	least, step := leastLimit(t), 400
	if *long {
		step = 32
	}
	t.Logf("the command starts from %d MiB", least)
	records := writeRecords(t, 400, func(n int) string { return fmt.Sprintf("<n>word %d</n>", n) })
	limits := []int{3300, 3700, 8192}
	for limit := least; limit < 8192; limit += step {
		limits = append(limits, limit)
	}
	for _, limit := range limits {
		path := filepath.Join(t.TempDir(), "limited.db")
		for _, c := range []struct {
			args []string
			want string
		}{
			{[]string{"import", path, "t", records, "--record", "r"}, ""},
			{[]string{"query", path, "DELETE FROM t WHERE id > 300; SELECT count(*) FROM t WHERE contains(doc, 'word')", "--format", "raw"}, "300"},
			{[]string{"compact", path}, ""},
			{[]string{"check", path}, "ok"},
		} {
			if got, err := within(t, limit, c.args...); err != nil || got != c.want {
				t.Errorf("within %d MiB, %s prints %q: %v", limit, c.args[0], got, err)
				break
			}
		}
	}
}

// Whatever the limit, a mapping must leave the heap its room.
func TestAHigherLimitIsNoWorse(t *testing.T) {
	db, path := create(t, t.TempDir(), `CREATE TABLE big (id INT PRIMARY KEY, raw TEXT);
		INSERT INTO big WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900) SELECT i, repeat('x', 100000) FROM n`)
	check(t, db.Close())
	// The command lets its heap reach 64 MiB before it collects.
	from := leastLimit(t) + 64
	for limit := from; limit < from+256; limit += 32 {
		got, err := within(t, limit, "query", path, "SELECT sum(length(upper(raw))) FROM big", "--format", "raw")
		check(t, err)
		wantEqual(t, "the length", got, "90000000")
	}
}

// A process maps less than an eighth of its limit.
func TestADatabaseLargerThanMayBeMapped(t *testing.T) {
	limit := leastLimit(t) + 256
	rows := limit / 8 * 5 / 4 * 16
	if *long {
		rows = limit * 5 / 4 * 16
	}
	db, path := create(t, t.TempDir(), "CREATE TABLE big (id INT PRIMARY KEY, raw TEXT); CREATE TABLE t (doc XML)")
	random, raw := rand.NewChaCha8([32]byte{}), make([]byte, 48<<10)
	for from := 0; from < rows; from += 500 {
		tx := must(db.Begin(ctx))
		for id := from; id < min(from+500, rows); id++ {
			random.Read(raw)
			must(tx.Exec(ctx, "INSERT INTO big VALUES (?, ?)", id, base64.StdEncoding.EncodeToString(raw)))
		}
		check(t, tx.Commit())
	}
	execute(t, db, manyRows, "word")
	const question = "SELECT count(*), sum(length(raw)), max(substr(raw, 65000, 8)), (SELECT count(*) FROM t WHERE contains(doc, 'word')) FROM big"
	want := must(answer(db, question))
	check(t, db.Close())
	_, size := fileSizes(path)
	t.Logf("%d MiB within %d MiB", size>>20, limit)

	backup := filepath.Join(t.TempDir(), "backup.db")
	for _, args := range [][]string{{"query", path, "UPDATE big SET raw = raw WHERE id < 20"}, {"compact", path}, {"backup", path, backup}, {"check", backup}} {
		_, err := within(t, limit, args...)
		check(t, err)
	}
	for _, source := range []string{path, backup} {
		got, err := within(t, limit, "query", source, question, "--format", "raw")
		check(t, err)
		wantEqual(t, question, strings.ReplaceAll(got, "\t", "|"), want)
	}
}
