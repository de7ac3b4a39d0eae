package releases

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/testkit/smalldisk"
)

var upgradeKills = flag.Int("upgrade-kills", 16, "the number of upgrades that TestUpgrade kills")

// outdatedSQL fills the store far enough that an upgrade takes a while, and leaves parts, deleted rows and a tail.
const outdatedSQL = `
	CREATE TABLE plain (id INT PRIMARY KEY, label TEXT, INDEX (label));
	INSERT INTO plain WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 600)
		SELECT a.i * 1000 + b.i, concat('label ', a.i * 7919 % 601, ' ', b.i) FROM n a, n b WHERE b.i <= 30;
	CREATE TABLE docs (id INT PRIMARY KEY, doc XML);
	INSERT INTO docs SELECT id, concat('<a>', label, '</a>') FROM plain WHERE id < 21000;
	DELETE FROM docs WHERE id < 2000;
	INSERT INTO docs VALUES (1, '<a>label</a>');
	CREATE TABLE marks (n INT PRIMARY KEY)`

const (
	outdatedQuestion = `SELECT concat(count(*), ' ', sum(id), ' ', max(label), ' ',
		(SELECT count(*) FROM docs WHERE contains(doc, 'label') AND xml_value(doc, '/a') LIKE 'label%')) FROM plain`
	outdatedAnswer = "18000 5409279000 label 99 9 571"
)

func (d database) value(t *testing.T, sql string) string {
	t.Helper()
	return strings.TrimSpace(d.run(t, "query", sql, "--format", "raw"))
}

func (d database) mustBeWhole(t *testing.T) {
	t.Helper()
	if got := d.value(t, outdatedQuestion); got != outdatedAnswer {
		t.Fatalf("got %q, want %q", got, outdatedAnswer)
	}
	d.run(t, "check")
}

func (d database) names(t *testing.T) string {
	entries, err := os.ReadDir(d.path)
	check(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return strings.Join(names, " ")
}

func (d database) mustBeUpgraded(t *testing.T) {
	t.Helper()
	if d.mustBeWhole(t); d.names(t) != "blobs store xmldb.format" {
		t.Fatalf("the upgraded folder holds %s", d.names(t))
	}
}

func (d database) mustBeUnchanged(t *testing.T, before map[string]string) {
	t.Helper()
	if after := d.fingerprint(t); !maps.Equal(before, after) {
		t.Fatalf("the files changed from\n%v\nto\n%v", before, after)
	}
}

func mustRead(t *testing.T, row *xmldb.Row, want string) {
	t.Helper()
	var got string
	if check(t, row.Scan(&got)); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestUpgrade(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, source string) {
		released, current := commands(t, source)
		sample := database{released, filepath.Join(t.TempDir(), "sample.db")}
		sample.run(t, "query", outdatedSQL)
		sample.mustBeWhole(t)
		for name, test := range map[string]func(t *testing.T, d database, released string){
			"only reading": testOnlyReading, "refused by the release": testRefusal, "killed": testKilledUpgrades,
			"full disk": testUpgradeOnAFullDisk, "several at once": testUpgradesAtOnce, "beside a reader": testUpgradeBesideAReader,
		} {
			t.Run(name, func(t *testing.T) { test(t, sample.copyFor(t, current), released) })
		}
	})
}

func testOnlyReading(t *testing.T, d database, released string) {
	before := d.fingerprint(t)
	db, err := xmldb.Open(d.path)
	check(t, err)
	defer db.Close()
	mustRead(t, db.QueryRow(t.Context(), outdatedQuestion), outdatedAnswer)
	_, statsErr := db.Stats(t.Context())
	_, checkErr := db.Check(t.Context())
	check(t, errors.Join(statsErr, checkErr, db.Backup(t.Context(), t.TempDir())))
	// An idle handle looks once a second for files to remove.
	time.Sleep(1200 * time.Millisecond)
	d.mustBeUnchanged(t, before)
	check(t, db.Close())
	d.mustBeUnchanged(t, before)
	database{released, d.path}.run(t, "query", "INSERT INTO marks VALUES (1)")
}

func testRefusal(t *testing.T, d database, released string) {
	d.run(t, "upgrade")
	before := d.fingerprint(t)
	for _, args := range [][]string{{"query", "SELECT 1 FROM marks"}, {"query", "INSERT INTO marks VALUES (1)"}, {"check"}, {"compact"}} {
		_, err := database{released, d.path}.try(args[0], args[1:]...)
		if _, message, _ := strings.Cut(fmt.Sprint(err), "\n"); exitStatus(err) != 1 || !strings.Contains(message, "version 2") || !strings.Contains(message, d.path) {
			t.Errorf("want a refusal that names the database and its format, got: %v", err)
		}
	}
	d.mustBeUnchanged(t, before)
	d.mustBeUpgraded(t)
}

func testKilledUpgrades(t *testing.T, sample database, released string) {
	random, outcomes := rand.New(rand.NewPCG(1, 0)), map[string]int{}
	// upgrade kills the process so long after its first change to the folder, and returns how long it ran from then.
	upgrade := func(d database, args []string, after time.Duration) time.Duration {
		before := d.names(t)
		cmd := exec.Command(d.program, append([]string{args[0], d.path}, args[1:]...)...)
		check(t, cmd.Start())
		for deadline := time.Now().Add(time.Minute); d.names(t) == before && time.Now().Before(deadline); {
			time.Sleep(200 * time.Microsecond)
		}
		start := time.Now()
		defer time.AfterFunc(after, func() { cmd.Process.Kill() }).Stop()
		if err := cmd.Wait(); exitStatus(err) > 0 {
			t.Fatalf("%s: %v", args[0], err)
		}
		return time.Since(start)
	}
	span := time.Hour
	for range 3 {
		span = min(span, upgrade(sample.copyFor(t, sample.program), []string{"upgrade"}, time.Hour))
	}
	for i := range *upgradeKills {
		d := sample.copyFor(t, sample.program)
		upgrade(d, [][]string{{"upgrade"}, {"query", "INSERT INTO marks VALUES (1)"}}[i%2], time.Duration(random.Int64N(int64(span*5/4))))
		outcomes[d.names(t)]++
		d.mustBeWhole(t)
		// The release may go on with what is left, or refuse it. What it acknowledges must stay.
		want := "3"
		if _, err := (database{released, d.path}).try("query", "INSERT INTO marks VALUES (2)"); err == nil {
			want = "5"
		}
		if got := d.value(t, "INSERT INTO marks VALUES (3); SELECT sum(n) FROM marks WHERE n > 1"); got != want {
			t.Fatalf("the marks add up to %s, not %s", got, want)
		}
		d.mustBeUpgraded(t)
		check(t, os.RemoveAll(d.path))
	}
	t.Logf("the kills left: %v", outcomes)
}

func testUpgradeOnAFullDisk(t *testing.T, sample database, _ string) {
	disk := smalldisk.New(t, 32<<20)
	d := database{sample.program, filepath.Join(disk.Dir, "full.db")}
	check(t, os.CopyFS(d.path, os.DirFS(sample.path)))
	before := d.fingerprint(t)
	for i, room := range []int64{0, 4 << 10, 8 << 10, 100 << 10} {
		disk.Fill(room)
		args := [][]string{{"upgrade"}, {"query", "INSERT INTO marks VALUES (1)"}}[i%2]
		if _, err := d.try(args[0], args[1:]...); exitStatus(err) != 1 || !strings.Contains(err.Error(), "no space left") {
			t.Fatalf("with room for %d bytes, want a lack of space, got: %v", room, err)
		}
		d.mustBeUnchanged(t, before)
		d.mustBeWhole(t)
	}
	// Here the rows fit, and one of the steps after them does not.
	sample.run(t, "upgrade")
	var needed int64
	for _, name := range files(t, sample.path, "store/*") {
		needed += int64(len(read(t, sample.path, name)))
	}
	for room := needed - 8<<10; ; room += 4 << 10 {
		disk.Fill(room)
		if _, err := d.try("upgrade"); err == nil {
			break
		} else if room > needed+64<<10 {
			t.Fatalf("with room for %d bytes, where the new store has %d: %v", room, needed, err)
		}
		d.mustBeUnchanged(t, before)
	}
	disk.Free()
	d.run(t, "query", "INSERT INTO marks VALUES (1)")
	d.mustBeUpgraded(t)
}

func testUpgradesAtOnce(t *testing.T, sample database, _ string) {
	for range 3 {
		d := sample.copyFor(t, sample.program)
		var running sync.WaitGroup
		for _, args := range [][]string{{"upgrade"}, {"upgrade"}, {"query", "INSERT INTO marks VALUES (1)"}, {"query", "INSERT INTO marks VALUES (2)"}, {"check"}} {
			running.Go(func() {
				if _, err := d.try(args[0], append(args[1:], "--lock-timeout=1m")...); err != nil {
					t.Error(err)
				}
			})
		}
		running.Wait()
		if got := d.value(t, "INSERT INTO marks VALUES (4); SELECT sum(n) FROM marks"); got != "7" {
			t.Errorf("the marks add up to %s, not 7", got)
		}
		d.mustBeUpgraded(t)
	}
}

func testUpgradeBesideAReader(t *testing.T, d database, _ string) {
	db, err := xmldb.Open(d.path, xmldb.ReadOnly())
	check(t, err)
	defer db.Close()
	tx, err := db.BeginRead(t.Context())
	check(t, err)
	d.run(t, "upgrade")
	d.run(t, "query", "INSERT INTO marks VALUES (1); UPDATE docs SET doc = '<a>label anew</a>'")
	d.run(t, "compact")
	mustRead(t, db.QueryRow(t.Context(), "SELECT count(*) FROM docs WHERE contains(doc, 'anew')"), "571")
	d.run(t, "compact")
	mustRead(t, tx.QueryRow(t.Context(), outdatedQuestion), outdatedAnswer)
	mustRead(t, tx.QueryRow(t.Context(), "SELECT count(*) FROM docs WHERE contains(doc, 'anew')"), "0")
	check(t, tx.Rollback())
	d.run(t, "query", "INSERT INTO marks VALUES (2)")
	d.mustBeUpgraded(t)
	mustRead(t, db.QueryRow(t.Context(), "SELECT sum(n) FROM marks"), "3")
}
