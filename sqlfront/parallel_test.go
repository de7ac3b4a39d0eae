package sqlfront_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
)

func useCores(t *testing.T, n int) {
	before := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// slow is long enough for a row to be worth another core.
func slow() { time.Sleep(100 * time.Microsecond) }

func TestCostlyWorkRunsOnAllCoresInOrder(t *testing.T) {
	useCores(t, 4)
	db := open(t)
	db.must("CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t SELECT n FROM series(120)")
	want := db.must("SELECT id FROM t")
	for _, query := range []string{
		"SELECT id FROM t WHERE watch(id) > 0",
		"SELECT watch(id) FROM t",
		"SELECT max(watch(id)) FROM t GROUP BY id",
		"SELECT id FROM t, series(watch(id) DIV id)",
		"SELECT id FROM t LEFT JOIN series(watch(id) - id) ON TRUE",
		"SELECT (SELECT watch(u.id) FROM t u WHERE u.id = t.id) FROM t",
	} {
		var running atomic.Int64
		var overlapped atomic.Bool
		db.toy.hook = func(int64) error {
			if running.Add(1) > 1 {
				overlapped.Store(true)
			}
			slow()
			running.Add(-1)
			return nil
		}
		if db.expect(query, want); !overlapped.Load() {
			t.Errorf("%s ran on one goroutine", query)
		}
	}
}

func TestTheFirstErrorIsThatOfASerialRun(t *testing.T) {
	useCores(t, 4)
	db := open(t)
	var calls atomic.Int64
	db.toy.hook = func(n int64) error {
		calls.Add(1)
		switch {
		case n == 40:
			time.Sleep(5 * time.Millisecond)
			return errors.New("bad 40")
		case n > 40:
			panic("later")
		}
		slow()
		return nil
	}
	const query = "SELECT n FROM series(100000) WHERE watch(n) > 0"
	if o := db.try(query); len(o.rows) != 39 || !errors.Is(o.err, sqlfront.ErrValue) || !strings.Contains(o.err.Error(), "bad 40") {
		t.Errorf("got %d rows and %v", len(o.rows), o.err)
	}
	db.expect("SELECT count(*) FROM ("+query+" LIMIT 39) t", "39")
	calls.Store(0)
	if db.expect(query+" LIMIT 5", "1\n2\n3\n4\n5"); calls.Load() > 10 {
		t.Errorf("%d calls for 5 rows", calls.Load())
	}
	if o := db.try("SELECT watch(n + 40 * (n DIV 20)) FROM series(30)"); len(o.rows) != 19 || !errors.Is(o.err, sqlfront.ErrInternal) {
		t.Errorf("a panic gave %d rows and %v", len(o.rows), o.err)
	}
}

func TestLongTableFunctionsStream(t *testing.T) {
	db := open(t)
	db.expect("SELECT count(*), sum(n) FROM series(4096)", "4096|8390656")
	db.expect("SELECT count(*), sum(b.n) FROM series(2) a, series(a.n * 5000) b", "15000|62507500")
	db.expect("SELECT b.n FROM series(9) a, series(a.n * 1000000000000) b LIMIT 9000, 1", "9001")
}

func TestCloseLeavesNoGoroutine(t *testing.T) {
	useCores(t, 4)
	db := open(t)
	db.toy.hook = func(int64) error { slow(); return nil }
	p, err := db.Prepare("SELECT watch(b.n) FROM series(9) a, series(a.n * 1000000000000) b WHERE b.n % 100 = 0")
	if err != nil {
		t.Fatal(err)
	}
	result, err := db.Execute(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	for range 100 {
		if !result.Next() {
			t.Fatal(result.Err())
		}
	}
	running := func() bool {
		stacks := make([]byte, 1<<20)
		return strings.Contains(string(stacks[:runtime.Stack(stacks, true)]), "sqlfront/internal/exec.")
	}
	if !running() {
		t.Fatal("the long call has no goroutine, so this test shows nothing")
	}
	result.Close()
	// A goroutine that has said that it is done may take a moment to end.
	for deadline := time.Now().Add(5 * time.Second); running(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("a goroutine is left")
		}
	}
	if result.Next() {
		t.Error("a closed result gave a row")
	}
}

func TestCancellationStopsEveryLoop(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (id INT PRIMARY KEY, a INT); INSERT INTO t SELECT n, n FROM series(1000); SET cte_max_recursion_depth = 1e15")
	for _, sql := range []string{
		"SELECT count(*) FROM series(1000000000000)",
		"SELECT count(*) FROM t a, t b, t c, t d",
		"SELECT count(*) FROM t, (SELECT DISTINCT a FROM t) b, (SELECT DISTINCT a FROM t) c, (SELECT DISTINCT a FROM t) d",
		"SELECT n FROM series(1000000000000) WHERE watch(-n) > 0",
		"SELECT n FROM series(1000000000000) ORDER BY -n LIMIT 1",
		"WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT count(*) FROM r",
		"INSERT INTO t SELECT n + 1000, 0 FROM series(1000000000000)",
		"UPDATE t SET a = (SELECT count(*) FROM t a, t b, t c WHERE a.id + b.id + c.id > t.id)",
	} {
		p, err := db.Prepare(sql)
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		if o := db.execute(ctx, p); o.err != context.DeadlineExceeded {
			t.Errorf("%s: %v", sql, o.err)
		}
		cancel()
	}
	db.expect("SELECT count(*), sum(a) FROM t", "1000|500500")
}

func TestUnusedColumnsAreNotFetched(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (id INT PRIMARY KEY, name TEXT, doc NOTE); INSERT INTO t SELECT n, n, if(n % 2, 'cat', 'catapult') FROM series(40)")
	if err := db.engine.Compact(t.Context()); err != nil {
		t.Fatal(err)
	}
	for query, want := range map[string]int64{
		"SELECT name FROM t":                                                      0,
		"SELECT count(*) FROM t WHERE has_word(doc, ?)":                           0,
		"SELECT name FROM t WHERE NOT has_word(doc, ?)":                           0,
		"SELECT name FROM (SELECT * FROM t ORDER BY name LIMIT 30) d":             0,
		"SELECT name FROM (SELECT * FROM t UNION ALL SELECT * FROM t) d":          0,
		"SELECT id FROM t WHERE EXISTS (SELECT * FROM t)":                         0,
		"SELECT name FROM t WHERE has_word(doc, ?) OR has_word(doc, 'catapult')":  20,
		"SELECT doc FROM t WHERE has_word(doc, ?)":                                20,
		"SELECT count(*) FROM t JOIN unnest(array_of(?)) ON has_word(doc, value)": 0,
	} {
		var parameters []value
		if strings.Contains(query, "?") {
			parameters = append(parameters, relation.Text("cat"))
		}
		db.toy.fetched.Store(0)
		if db.must(query, parameters...); db.toy.fetched.Load() != want {
			t.Errorf("%s fetched %d values, want %d", query, db.toy.fetched.Load(), want)
		}
	}
}

func TestOnePreparedStatementServesManySessions(t *testing.T) {
	db := open(t)
	db.must("CREATE TABLE t (id INT PRIMARY KEY, doc NOTE); INSERT INTO t SELECT n, n FROM series(50)")
	p, err := db.Prepare("SELECT id FROM t WHERE WORDIN(? PASSING doc) AND id IN (SELECT n FROM series(50))")
	if err != nil {
		t.Fatal(err)
	}
	failures := make(chan error)
	for range 4 {
		go func(own *database) {
			for n := 1; n <= 50; n++ {
				want := fmt.Sprint(n)
				if o, other := own.execute(t.Context(), p, relation.Text(want)), own.try("SELECT "+want); o.text() != want || other.text() != want {
					failures <- fmt.Errorf("for %d: %v and %v", n, o, other)
					return
				}
			}
			failures <- nil
		}(db.another())
	}
	for range 4 {
		if err := <-failures; err != nil {
			t.Error(err)
		}
	}
}
