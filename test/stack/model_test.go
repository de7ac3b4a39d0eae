package stack

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

const schema = `
	CREATE TABLE IF NOT EXISTS docs (id INT PRIMARY KEY, doc XML, size INT AS (xml_value(doc, '/r/@size')) STORED, INDEX by_size (size));
	CREATE INDEX IF NOT EXISTS substrings ON docs (doc) USING signature;
	CREATE TABLE IF NOT EXISTS progress (id INT PRIMARY KEY, step INT);
	INSERT INTO progress VALUES (1, 0) ON DUPLICATE KEY UPDATE id = 1`

// record is what a document says. Its element's name varies, so that the structure index keeps growing.
type record struct {
	size, shape   int
	first, second string
}

var words = strings.Fields("ash birch cedar elm fir hazel larch maple oak pine willow yew")

const sizes, shapes = 20, 50

func pick(r *rand.Rand) string { return words[r.IntN(len(words))] }

func randomRecord(r *rand.Rand) record {
	return record{r.IntN(sizes), r.IntN(shapes), pick(r), pick(r)}
}

func (d record) String() string {
	return fmt.Sprintf(`<r size="%d"><e%d>%s</e%[2]d><p>%[4]s tree</p></r>`, d.size, d.shape, d.first, d.second)
}

// model is what a table should hold, by id.
type model map[int]record

// change is a statement, and what it does to the model.
type change struct {
	sql   string
	args  []any
	apply func(model)
}

// ids bounds the table, so that checking it stays quick.
const ids = 600

// randomChange makes a change whose effect follows from the model alone. A large one overflows the tail into a part.
func randomChange(r *rand.Rand, large bool) change {
	word, size, id := pick(r), r.IntN(sizes), r.IntN(ids)
	switch kind := r.IntN(6); {
	case large:
		return replaceRows(r, 260+r.IntN(40))
	case kind == 0:
		return change{"DELETE FROM docs WHERE contains(doc, ?) AND size <= ?", []any{word, size}, func(m model) {
			maps.DeleteFunc(m, func(_ int, d record) bool { return (d.first == word || d.second == word) && d.size <= size })
		}}
	case kind == 1:
		return change{"DELETE FROM docs WHERE id BETWEEN ? AND ?", []any{id, id + 150}, func(m model) {
			maps.DeleteFunc(m, func(k int, _ record) bool { return k >= id && k <= id+150 })
		}}
	case kind == 2:
		return change{"UPDATE docs SET doc = xml_set(doc, '/r/p', ?) WHERE xml_exists(doc, '/r[@size = $1]', ?)", []any{word + " tree", size}, func(m model) {
			for k, d := range m {
				if d.size == size {
					d.second = word
					m[k] = d
				}
			}
		}}
	}
	return replaceRows(r, 1+r.IntN(30))
}

func replaceRows(r *rand.Rand, n int) change {
	var args []any
	rows := model{}
	for _, id := range r.Perm(ids)[:n] {
		rows[id] = randomRecord(r)
		args = append(args, id, rows[id].String())
	}
	return change{"REPLACE INTO docs (id, doc) VALUES (?, ?)" + strings.Repeat(", (?, ?)", n-1), args, func(m model) { maps.Copy(m, rows) }}
}

// question is a condition, and whether a record meets it.
type question struct {
	where string
	holds func(record) bool
}

func randomQuestions(r *rand.Rand) []question {
	a, b, size, shape := pick(r), pick(r), r.IntN(sizes), r.IntN(shapes)
	return []question{
		{fmt.Sprintf("contains(doc, '%s NOT %s')", a, b), func(d record) bool { return (d.first == a || d.second == a) && d.first != b && d.second != b }},
		{fmt.Sprintf(`xml_exists(doc, '/r[@size > %d]/p[ft:contains(., "%s-tree")]')`, size, a), func(d record) bool { return d.size > size && d.second == a }},
		{fmt.Sprintf(`xml_exists(doc, '/r[contains(., "%s%s tr")]')`, a[1:], b), func(d record) bool { return strings.Contains(d.first+d.second+" tr", a[1:]+b+" tr") }},
		{fmt.Sprintf("xml_exists(doc, '//e%d')", shape), func(d record) bool { return d.shape == shape }},
		{fmt.Sprintf("xml_value(doc, '//p') = '%s tree' AND size = %d", b, size), func(d record) bool { return d.second == b && d.size == size }},
	}
}

// column returns the first column of a query.
func column[T any](ctx context.Context, conn *xmldb.Conn, sql string) (values []T, err error) {
	rows, err := conn.Query(ctx, sql)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var v T
		if err := rows.Scan(&v); err != nil {
			return nil, err
		}
		values = append(values, v)
	}
	return values, rows.Err()
}

// compare says how the documents of a table, and the answers to questions with and without its indexes, differ from the model.
func (m model) compare(ctx context.Context, conn *xmldb.Conn, table string, r *rand.Rand) error {
	keys := slices.Sorted(maps.Keys(m))
	stored, err := column[string](ctx, conn, "SELECT concat(id, doc) FROM "+table+" ORDER BY id")
	if err != nil {
		return err
	}
	if !slices.EqualFunc(stored, keys, func(row string, id int) bool { return row == fmt.Sprintf("%d%s", id, m[id]) }) {
		return fmt.Errorf("the %d rows of %s are not the %d of the model", len(stored), table, len(keys))
	}
	for _, q := range randomQuestions(r) {
		want := slices.DeleteFunc(slices.Clone(keys), func(id int) bool { return !q.holds(m[id]) })
		for _, noIndex := range []string{"on", "off"} {
			got, err := column[int](ctx, conn, fmt.Sprintf("SET no_index = '%s'; SELECT id FROM %s WHERE %s ORDER BY id", noIndex, table, q.where))
			if err != nil || !slices.Equal(got, want) {
				return fmt.Errorf("%s WHERE %s, with no_index %s, gives %v (%v), want %v", table, q.where, noIndex, got, err, want)
			}
		}
	}
	return nil
}

func succeed(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open returns a database and a session in it.
func open(t testing.TB, dir string, options ...xmldb.Option) (*xmldb.DB, *xmldb.Conn) {
	t.Helper()
	db, err := xmldb.Open(dir, options...)
	succeed(t, err)
	t.Cleanup(func() { db.Close() })
	conn, err := db.Conn()
	succeed(t, err)
	return db, conn
}

func run(t testing.TB, conn *xmldb.Conn, sql string, args ...any) {
	t.Helper()
	_, err := conn.Exec(t.Context(), sql, args...)
	succeed(t, err)
}

func checkPasses(t testing.TB, db *xmldb.DB) {
	t.Helper()
	if damage, err := db.Check(t.Context()); err != nil || len(damage) > 0 {
		t.Fatalf("check finds %v (%v)", damage, err)
	}
}

func stepOf(ctx context.Context, conn *xmldb.Conn) (step int, err error) {
	err = conn.QueryRow(ctx, "SELECT step FROM progress").Scan(&step)
	return step, err
}
