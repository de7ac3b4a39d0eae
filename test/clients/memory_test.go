package clients

import (
	"database/sql"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/go-sql-driver/mysql"
)

const outOfResources = 1041

func drain(t *testing.T, pool *sql.DB, statement string) error {
	rows, err := pool.QueryContext(t.Context(), statement)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
	}
	return rows.Err()
}

func isRefusal(err error) bool {
	refusal, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && refusal.Number == outOfResources && strings.Contains(refusal.Message, "memory limit")
}

func TestServerGoesOnUnderATwoGigabyteCap(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux enforces ulimit -v")
	}
	s := start(t, []string{"sh", "-c", `ulimit -v 2000000 && exec "$@"`, "sh"})
	const deep = `concat(repeat('<a>',9000), repeat('x',1000000), repeat('</a>',9000))`
	const numbers = `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000) `
	greedy := []string{
		`SELECT xml_values(` + deep + `, '//a')`,
		`SELECT xml_query(` + deep + `, '//a')`,
		`SELECT xml_value(` + deep + `, 'string-join(//a, "")')`,
		`SELECT xml_set(concat('<a>', repeat('<b/>', 9000), '</a>'), '//b', repeat('x', 1000000))`,
		`SELECT xml_count(concat('<a>', repeat('<b/>', 30000000), '</a>'), '//b')`,
		`SELECT array_agg(node) FROM xml_nodes(` + deep + `, '//a')`,
		`SELECT text FROM xml_nodes(` + deep + `, '//a') ORDER BY 1`,
		`SELECT x` + strings.Repeat(", x", 500) + ` FROM (SELECT repeat('x', 10000000) x) t`,
		`SELECT repeat('x', 250000000), repeat('y', 250000000), repeat('z', 250000000), repeat('w', 250000000), repeat('v', 250000000)`,
		numbers + `SELECT repeat('x', 1000000 + i) FROM n ORDER BY 1`,
		numbers + `SELECT a.i, b.i, count(*) FROM n a, n b GROUP BY 1, 2`,
		`SELECT 1 IN (1` + strings.Repeat(",1", 1_000_000) + `)`,
	}
	goesOn := func(after string) {
		t.Helper()
		var answer string
		if err := s.pool.QueryRowContext(t.Context(), `SELECT xml_value(concat('<a>', repeat(' ', 5000000), '<b>here</b></a>'), '//b')`).Scan(&answer); err != nil || answer != "here" {
			t.Fatalf("after %.100s the server says %q, %v", after, answer, err)
		}
	}
	for _, statement := range greedy {
		if err := drain(t, s.pool, statement); !isRefusal(err) {
			t.Errorf("%.100s: %.300v", statement, err)
		}
		goesOn(statement)

	}
	if err := drain(t, s.pool, fmt.Sprintf("SELECT contains('a', '*a%s')", strings.Repeat("?", 120))); !strings.Contains(fmt.Sprint(err), "write a simpler one") {
		t.Errorf("a pattern with too many states: %v", err)
	}
	check(t, drain(t, s.pool, "CREATE TABLE t (x TEXT)"))
	if err := drain(t, s.pool, "INSERT INTO t "+numbers+"SELECT repeat('x', 1000000 + i) FROM n"); !isRefusal(err) {
		t.Errorf("a write of 5 GB: %.300v", err)
	}

	var clients sync.WaitGroup
	for _, statement := range greedy {
		clients.Go(func() {
			if err := drain(t, s.pool, statement); !isRefusal(err) {
				t.Errorf("among others, %.100s: %.300v", statement, err)
			}
		})
	}
	clients.Wait()
	goesOn("all at once")
}

func TestStatementsShareTheServersMemory(t *testing.T) {
	s := start(t, nil, "--memory", "64MiB")
	// It holds 40 MB for as long as its rows are not read.
	const large = `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 400) SELECT repeat('x', 100000 + i) FROM n ORDER BY 1`
	first, err := s.pool.QueryContext(t.Context(), large)
	check(t, err)
	defer first.Close()
	if err := drain(t, s.pool, large); !isRefusal(err) || !strings.Contains(err.Error(), "--memory") {
		t.Errorf("beside the first, the second gives %v", err)
	}
	check(t, drain(t, s.pool, "SELECT 1 ORDER BY 1"))
	for first.Next() {
	}
	check(t, first.Err())
	for range 3 {
		check(t, drain(t, s.pool, large))
	}
}
