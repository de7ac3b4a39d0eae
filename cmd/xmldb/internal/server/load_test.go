package server_test

import (
	"context"
	"database/sql"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
)

var loadTime = flag.Duration("load", 2*time.Second, "how long the clients of TestManyClients work")

// loadClient checks every answer against what it has committed itself.
type loadClient struct {
	conn   *sql.Conn
	number int
	random *rand.Rand
	// ids are those of its documents, and increments counts its commits on the shared counter.
	ids           []int64
	increments    int
	reads, writes []time.Duration
}

// timed runs a statement, which gives one value if into is not nil.
func (c *loadClient) timed(ctx context.Context, into *int64, query string, args ...any) (result sql.Result, err error) {
	began := time.Now()
	if into != nil {
		err = c.conn.QueryRowContext(ctx, query, args...).Scan(into)
		c.reads = append(c.reads, time.Since(began))
	} else {
		result, err = c.conn.ExecContext(ctx, query, args...)
		c.writes = append(c.writes, time.Since(began))
	}
	return result, err
}

func (c *loadClient) insert(ctx context.Context) error {
	doc := fmt.Sprintf(`<note n="%d"><from>client%d</from><body>Größe 法律 word%d</body></note>`, len(c.ids), c.number, c.random.IntN(1000))
	result, err := c.timed(ctx, nil, "INSERT INTO docs (doc) VALUES (?)", doc)
	if err != nil {
		return err
	}
	id, err := result.LastInsertId()
	c.ids = append(c.ids, id)
	return err
}

// step is, of ten times, an insert once, a transaction once, a search four times and a read by key four times.
func (c *loadClient) step(ctx context.Context) (err error) {
	var got, want int64
	switch dice := c.random.IntN(10); {
	case dice == 0 || len(c.ids) == 0:
		return c.insert(ctx)
	case dice == 1:
		for _, query := range []string{"BEGIN", "UPDATE counter SET n = n + 1", "", "COMMIT"} {
			if query == "" {
				err = c.insert(ctx)
			} else {
				_, err = c.timed(ctx, nil, query)
			}
			if err != nil {
				return err
			}
		}
		c.increments++
	case dice < 6:
		want = int64(len(c.ids))
		_, err = c.timed(ctx, &got, "SELECT count(*) FROM docs WHERE contains(doc, ?, '/note/from')", fmt.Sprint("client", c.number))
	default:
		want = c.random.Int64N(int64(len(c.ids)))
		_, err = c.timed(ctx, &got, "SELECT xml_value(doc, '/note/@n') FROM docs WHERE id = ?", c.ids[want])
	}
	if err == nil && got != want {
		return fmt.Errorf("read %d, want %d", got, want)
	}
	return err
}

func TestManyClients(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	f := startOn(t, open(t, dir))
	f.connect("xmldb", "").do("CREATE TABLE counter (n INT)", "INSERT INTO counter VALUES (0)")
	clients := make([]*loadClient, 64)
	for i := range clients {
		options := fmt.Sprint("interpolateParams=", i%2 == 0)
		clients[i] = &loadClient{conn: f.connect("xmldb", options).Conn, number: i, random: rand.New(rand.NewPCG(1, uint64(i)))}
	}
	var working sync.WaitGroup
	began := time.Now()
	for _, c := range clients {
		working.Go(func() {
			for time.Since(began) < *loadTime {
				if err := c.step(ctx); err != nil {
					t.Errorf("client %d: %v", c.number, err)
					return
				}
			}
		})
	}
	working.Wait()
	took := time.Since(began)
	f.stop()
	check(t, f.db.Close())

	var reads, writes []time.Duration
	var documents, increments, stored, counted int
	for _, c := range clients {
		reads, writes = append(reads, c.reads...), append(writes, c.writes...)
		documents, increments = documents+len(c.ids), increments+c.increments
	}
	db, err := xmldb.Open(dir)
	check(t, err)
	defer db.Close()
	check(t, db.QueryRow(ctx, "SELECT (SELECT count(*) FROM docs), n FROM counter").Scan(&stored, &counted))
	if stored != documents || counted != increments {
		t.Errorf("%d of %d documents and %d of %d increments are stored", stored, documents, counted, increments)
	}
	if damage, err := db.Check(ctx); len(damage) > 0 || err != nil {
		t.Errorf("check: %v, %v", damage, err)
	}
	t.Logf("%d clients for %v: %.0f commits a second", len(clients), took.Round(time.Millisecond), float64(documents)/took.Seconds())
	for i, times := range [][]time.Duration{slices.Concat(reads, writes), reads, writes} {
		if slices.Sort(times); len(times) > 0 {
			t.Logf("%-6s %6.0f statements a second, median %v, 99th percentile %v", []string{"all", "reads", "writes"}[i],
				float64(len(times))/took.Seconds(), times[len(times)/2].Round(time.Microsecond), times[len(times)*99/100].Round(time.Microsecond))
		}
	}
}
