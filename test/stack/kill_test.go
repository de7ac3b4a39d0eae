package stack

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
)

// victimFolder, in the environment, makes the test binary a process that takes steps on a database until it is killed.
const victimFolder, victimSeed = "XMLDB_VICTIM_FOLDER", "XMLDB_VICTIM_SEED"

func TestMain(m *testing.M) {
	if dir := os.Getenv(victimFolder); dir != "" {
		seed, _ := strconv.ParseUint(os.Getenv(victimSeed), 10, 64)
		fmt.Fprintln(os.Stderr, takeSteps(context.Background(), dir, seed))
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// step is one piece of work, which follows from a seed and its number. Its last commit records that number.
type step struct {
	kind     string
	changes  []change
	imported []record
}

var stepKinds = []string{"write", "write", "large", "import", "import", "atomic", "compact", "reopen"}

func stepNumbered(seed uint64, n int) step {
	r := rand.New(rand.NewPCG(seed, uint64(n)))
	s := step{kind: stepKinds[r.IntN(len(stepKinds))]}
	for i := range 1 + r.IntN(3) {
		s.changes = append(s.changes, randomChange(r, s.kind == "large" && i == 0))
	}
	for s.kind == "import" && len(s.imported) < 30 || s.kind == "atomic" && len(s.imported) < 60 {
		s.imported = append(s.imported, randomRecord(r))
	}
	return s
}

const importedSchema = `CREATE TABLE IF NOT EXISTS imported (id INT PRIMARY KEY AUTO_INCREMENT, name TEXT, doc XML,
	size INT AS (xml_value(doc, '/r/@size')) STORED)`

// takeSteps prints the number of each step as it begins, which acknowledges the one before.
func takeSteps(ctx context.Context, dir string, seed uint64) error {
	for {
		db, err := xmldb.Open(filepath.Join(dir, "db"))
		if err != nil {
			return err
		}
		var n int
		if err := db.QueryRow(ctx, "SELECT step FROM progress").Scan(&n); err != nil {
			return err
		}
		for s := (step{}); s.kind != "reopen"; {
			n++
			s = stepNumbered(seed, n)
			fmt.Println(n)
			if err := s.take(ctx, db, dir, n); err != nil {
				return fmt.Errorf("step %d (%s): %w", n, s.kind, err)
			}
		}
		// Closing finishes the merges that are due.
		if err := db.Close(); err != nil {
			return err
		}
	}
}

func (s step) take(ctx context.Context, db *xmldb.DB, dir string, n int) (err error) {
	if s.kind == "compact" {
		err = db.Compact(ctx)
	} else if len(s.imported) > 0 {
		err = s.load(ctx, db, filepath.Join(dir, fmt.Sprint(n, ".xml")))
	}
	if err != nil {
		return err
	}
	tx, err := db.Begin(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	for _, c := range append(s.changes, change{sql: "UPDATE progress SET step = ?", args: []any{n}}) {
		if _, err := tx.Exec(ctx, c.sql, c.args...); err != nil {
			return err
		}
	}
	return tx.Commit()
}

func (s step) load(ctx context.Context, db *xmldb.DB, file string) error {
	var text strings.Builder
	for _, d := range s.imported {
		fmt.Fprintln(&text, d)
	}
	if err := os.WriteFile(file, []byte("<all>"+text.String()+"</all>"), 0o666); err != nil {
		return err
	}
	_, err := db.Import(ctx, "imported", []string{file}, xmldb.ImportOptions{Records: []string{"r"}, Atomic: s.kind == "atomic"})
	return err
}

// hunter kills one victim after another on a database, and looks at what each has left.
type hunter struct {
	*testing.T
	dir    string
	seed   uint64
	random *rand.Rand
	// took is how long each kind of step last took, so that a kill falls anywhere within one on any machine.
	took map[string]time.Duration

	// docs and imported are the model after so many steps.
	steps          int
	docs, imported model
	// past has the model of docs after each step, if that table is versioned.
	past []model
}

// kill returns the number of the last step that the victim began.
func (h *hunter) kill() (begun int) {
	victim := exec.Command(os.Args[0])
	victim.Env = append(os.Environ(), victimFolder+"="+h.dir, fmt.Sprint(victimSeed, "=", h.seed))
	var complaints strings.Builder
	victim.Stderr = &complaints
	out, err := victim.StdoutPipe()
	succeed(h, err)
	succeed(h, victim.Start())
	lines, since := bufio.NewScanner(out), time.Now()
	for left := 1 + h.random.IntN(3); lines.Scan(); left-- {
		if begun > 0 && left > 0 {
			h.took[stepNumbered(h.seed, begun).kind] = time.Since(since)
		}
		begun, err = strconv.Atoi(lines.Text())
		succeed(h, err)
		if since = time.Now(); left == 1 {
			time.Sleep(time.Duration(h.random.Float64() * float64(max(h.took[stepNumbered(h.seed, begun).kind], 2*time.Millisecond))))
			victim.Process.Kill()
		}
	}
	if victim.Wait(); complaints.Len() > 0 || begun == 0 {
		h.Fatalf("the victim ended by itself: %s", &complaints)
	}
	return begun
}

func (h *hunter) inspect(begun int) {
	// Half of the time, the remains of the kill are left for the next victim to clear away.
	db, conn := open(h, filepath.Join(h.dir, "db"), []xmldb.Option{xmldb.ReadOnly(), xmldb.MustExist()}[h.random.IntN(2)])
	defer db.Close()
	stored, err := stepOf(h.Context(), conn)
	succeed(h, err)
	if stored != begun-1 && stored != begun {
		h.Fatalf("step %d was acknowledged, but the database is at step %d", begun-1, stored)
	}
	for h.steps < stored {
		h.steps++
		s := stepNumbered(h.seed, h.steps)
		for _, c := range s.changes {
			c.apply(h.docs)
		}
		if h.past != nil {
			h.past = append(h.past, maps.Clone(h.docs))
		}
		for _, d := range s.imported {
			h.imported[len(h.imported)+1] = d
		}
	}
	succeed(h, h.docs.compare(h.Context(), conn, "docs", h.random))
	if h.past != nil {
		succeed(h, comparePast(h.Context(), conn, h.random, func(step int) model { return h.past[step] }))
	}

	// An import commits before its step does: its first rows or, if it is atomic, all or none.
	var rows int
	succeed(h, conn.QueryRow(h.Context(), "SELECT count(*) FROM imported").Scan(&rows))
	next, whole := stepNumbered(h.seed, stored+1), len(h.imported)
	ahead := rows - whole
	if ahead < 0 || ahead > len(next.imported) || next.kind == "atomic" && ahead%len(next.imported) != 0 {
		h.Fatalf("before step %d (%s), %d rows are imported in place of %d", stored+1, next.kind, rows, whole)
	}
	for i, d := range next.imported[:ahead] {
		h.imported[whole+i+1] = d
	}
	succeed(h, h.imported.compare(h.Context(), conn, "imported", h.random))
	for i := range ahead {
		delete(h.imported, whole+i+1)
	}
	checkPasses(h, db)
}

func TestKilledAtRandomMoments(t *testing.T) {
	databases, killsEach := 5, 40
	if testing.Short() {
		databases = 1
	}
	var mu sync.Mutex
	killedIn := map[string]int{}
	t.Run("seed", func(t *testing.T) {
		for seed := range uint64(databases) {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				h := hunter{T: t, dir: t.TempDir(), seed: seed, random: rand.New(rand.NewPCG(seed, 0)), took: map[string]time.Duration{}, docs: model{}, imported: model{}}
				db, conn := open(t, filepath.Join(h.dir, "db"))
				run(t, conn, schema+";"+importedSchema)
				if seed%2 == 0 {
					h.past = []model{{}}
					run(t, conn, addVersioning+"; ALTER TABLE imported ADD SYSTEM VERSIONING")
				}
				succeed(t, db.Close())
				for range killsEach {
					begun := h.kill()
					h.inspect(begun)
					mu.Lock()
					killedIn[stepNumbered(seed, begun).kind]++
					mu.Unlock()
				}
			})
		}
	})
	t.Log("kills by kind of step:", killedIn)
	for _, kind := range stepKinds {
		if killedIn[kind] == 0 && !testing.Short() {
			t.Errorf("no kill fell in a step of kind %s", kind)
		}
	}
}
