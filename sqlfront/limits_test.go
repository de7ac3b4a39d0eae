package sqlfront_test

import (
	"context"
	"errors"
	"fmt"
	"runtime/metrics"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"unicode"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
	"github.com/xmldb/xmldb/types/xmltype"
)

// openXML has the XML type, and a table n of the numbers from 1 to 200.
func openXML(t *testing.T, limit string) *database {
	engine, err := relation.Open(relation.Memory, relation.Options{Extensions: []relation.Extension{xmltype.Extension()}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { engine.Close() })
	db := (&database{t: t, engine: engine}).another()
	db.must(`CREATE TABLE n (i INT PRIMARY KEY);
		INSERT INTO n WITH RECURSIVE r (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r WHERE i < 200) SELECT i FROM r;
		SET memory_limit = '` + limit + `'`)
	return db
}

// drain runs a statement, and looks at none of its values.
func (db *database) drain(ctx context.Context, sql string, parameters ...value) error {
	p, err := db.Prepare(sql)
	if err != nil {
		return err
	}
	result, err := db.Execute(ctx, p, parameters...)
	if err != nil {
		return err
	}
	defer result.Close()
	for result.Next() {
	}
	return result.Err()
}

// largeAllocations sums the bytes of all allocations so far that are past the runtime's size classes.
func largeAllocations() (bytes float64) {
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/allocs-by-size:bytes"}}
	metrics.Read(samples)
	bytes = float64(samples[0].Value.Uint64())
	classes := samples[1].Value.Float64Histogram()
	for i, count := range classes.Counts[:len(classes.Counts)-1] {
		bytes -= float64(count) * (classes.Buckets[i+1] - 1)
	}
	return bytes
}

var underRace bool

// Each function that the engine knows is called with arguments from which a careless one would build a great deal.
func TestEveryFunctionHeedsTheMemoryLimit(t *testing.T) {
	if underRace {
		t.Skip("the race detector empties each sync.Pool at random, so what is allocated says nothing of what is held")
	}
	// A call that fails is tried twice, and splitting words takes up to a megabyte of buffers whatever the text.
	const size, most = 256 << 10, 3 << 20
	db := openXML(t, "128KiB")
	nested := strings.Repeat("<a b='c'>", 300) + strings.Repeat("x ", 10_000) + strings.Repeat("</a>", 300)
	long, many := relation.Text(strings.Repeat("a,%é", size/5)), relation.Int(50_000_000)
	subjects := []value{long, relation.Text(nested), relation.Text("<a>" + strings.Repeat("<a/>", size/4) + "</a>"), relation.Text("[" + strings.Repeat("1,", size/2) + "1]"), many}
	others := []value{long, many, relation.Text("//a"), relation.Text("a"), relation.Text("string-join(//a)")}

	calls := map[string][2]int{}
	for _, name := range scalar.Names() {
		if f := scalar.Lookup(name); f == nil {
			calls["SELECT "+name+"(%s) FROM n"] = [2]int{1, 1}
		} else if unicode.IsLetter(rune(name[0])) && !strings.Contains(name, "-") {
			least, most := f.Arity()
			calls["SELECT `"+name+"`(%s)"] = [2]int{least, most}
		}
	}
	for _, f := range db.engine.Registered().Functions {
		calls["SELECT `"+f.Name+"`(%s) FROM n WHERE i = 1 AND contains('x a', 'x OR a')"] = [2]int{f.MinArgs, f.MaxArgs}
	}
	for _, f := range xmltype.Extension().TableFunctions {
		calls["SELECT array_agg(1) FROM (SELECT * FROM "+f.Name+"(%s) f LIMIT 1) t"] = [2]int{f.MinArgs, f.MaxArgs}
	}
	refused := 0
	var try func(sql string, args []value, n int)
	try = func(sql string, args []value, n int) {
		if len(args) < n {
			choices := [][]value{subjects, others, others[:2], others[:1]}[min(len(args), 3)]
			for _, v := range choices {
				try(sql, append(slices.Clip(args), v), n)
			}
			return
		}
		before := largeAllocations()
		err := db.drain(t.Context(), sql, args...)
		if taken := largeAllocations() - before; taken > most || errors.Is(err, sqlfront.ErrInternal) {
			t.Errorf("%s with %.12v took %.0f KiB: %.60q", sql, args, taken/1024, err)
		}
		if errors.Is(err, sqlfront.ErrLimit) {
			refused++
		}
	}
	for call, arity := range calls {
		if arity[1] < 0 {
			arity[1] = max(arity[0], 3)
		}
		for n := max(arity[0], 1); n <= min(arity[1], 4); n++ {
			try(fmt.Sprintf(call, strings.Repeat(", ?", n)[2:]), nil, n)
		}
	}
	if len(calls) < 130 || refused < 300 {
		t.Errorf("%d functions were called, and %d calls refused; the walk has lost its way", len(calls), refused)
	}
}

const (
	// deepXML has 100 kB of text in each of 900 elements.
	deepXML  = `concat(repeat('<a>', 900), repeat('x ', 50000), repeat('</a>', 900))`
	flatXML  = `concat('<a>', repeat('<b c="d">x</b>', 1000), '</a>')`
	megabyte = `repeat('x', 1000000 + i)`
)

func times(n int, part, between string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = strings.ReplaceAll(part, "#", fmt.Sprint(i))
	}
	return strings.Join(parts, between)
}

func TestWhatAStatementBuildsCounts(t *testing.T) {
	db := openXML(t, "8MiB")
	pool := budget.NewPool(1 << 30)
	for _, sql := range []string{
		"SELECT xml_values(" + deepXML + ", '//a')",
		"SELECT xml_query(" + deepXML + ", '//a')",
		"SELECT xml_value(" + deepXML + ", 'string-length(string-join(//a))')",
		"SELECT xml_value(" + deepXML + ", 'string-length(concat(" + times(200, ".", ",") + "))')",
		"SELECT xml_set(" + flatXML + ", '//b', repeat('x', 100000))",
		"SELECT xml_set(" + flatXML + ", '//b/@e', repeat('x', 100000))",
		"SELECT xml_insert(" + flatXML + ", '//b', repeat('<c/>', 10000))",
		"SELECT xml_count(concat('<a>', repeat('<b/>', 1000000), '</a>'), '/a')",
		"SELECT CAST(concat('<a>', repeat('<b/>', 1000000), '</a>') AS XML)",
		`SELECT xml_count(concat('<!DOCTYPE a [<!ENTITY e "', repeat('x', 100000), '">]><a b="', repeat('&e;', 150), '"/>'), '/a')`,
		"SELECT xml_count(concat('<a ', " + times(300, `'xmlns:p#="u" '`, ",") + ", '>', repeat('<b/>', 10000), '</a>'), '(//namespace::*)[position() mod 2 = 0]')",
		"SELECT xml_exists('<a/>', concat(repeat('b|', 500000), 'a'))",
		"SELECT * FROM XMLTABLE('/a' PASSING " + deepXML + " COLUMNS v TEXT ARRAY PATH '//a') x",
		"SELECT text FROM xml_nodes(" + deepXML + ", '//a') ORDER BY 1",
		"SELECT length(array_agg(node)) FROM xml_nodes(" + deepXML + ", '//a')",
		"SELECT array_agg(xml_query(concat('<a>', " + megabyte + ", '</a>'), '/a')) FROM n",
		"SELECT highlight(d, repeat('[', 1000), ']') FROM (SELECT repeat('x ', 50000 + i) d FROM n) t WHERE contains(d, 'x')",
		"SELECT contains(repeat('x ', 3000000), 'x')",
		"SELECT contains('x', repeat('x ', 500000))",
		"SELECT contains('x', '" + times(50, "abcdefghijklmnop#~2", " ") + "')",
		"SELECT 'x' REGEXP repeat('(a)', 5000)",
		"SELECT 'x' LIKE repeat('%a', 1000000)",
		"SELECT " + times(20, "repeat('x', 1000000 + #)", ", "),
		"SELECT " + times(20, "repeat('x', 1000000 + i + #)", ", ") + " FROM n",
		"SELECT length(greatest(" + times(20, "repeat('x', 1000000 + i + #)", ", ") + ")) FROM n",
		"SELECT " + times(20, "length((SELECT repeat('x', 1000000 + i + #) FROM n LIMIT 1))", ", "),
		"SELECT max(" + megabyte + ") FROM n GROUP BY i",
		"SELECT count(*) FROM (SELECT " + megabyte + " x FROM n LIMIT 1) t GROUP BY array_of(" + times(20, "x", ",") + ")",
		"SELECT group_concat(i SEPARATOR '" + strings.Repeat("x", 100_000) + "') FROM n",
		"SELECT count(*) FROM unnest(concat('[', repeat('1,', 500000), '1]'))",
	} {
		if err := db.drain(pool.Within(t.Context()), sql); !errors.Is(err, sqlfront.ErrLimit) || !strings.Contains(err.Error(), "memory_limit") {
			t.Errorf("%.150s: %.300v", sql, err)
		}
		if pool.Used() != 0 {
			t.Fatalf("%.150s leaves %d bytes taken", sql, pool.Used())
		}
	}
}

// Each of these builds many times the limit in all, and little at any one time.
func TestMemoryThatIsGivenBackDoesNotCount(t *testing.T) {
	db := openXML(t, "8MiB")
	db.must("DELETE FROM n WHERE i > 20")
	document := "concat('<a>', " + megabyte + ", '</a>')"
	for sql, want := range map[string]string{
		"SELECT count(*) FROM n WHERE length(upper(" + megabyte + ")) > 0":                                                  "20",
		"SELECT count(xml_value(" + document + ", '/a')) FROM n":                                                            "20",
		"SELECT count(xml_value(concat('<a>', repeat('x', 2000000 + i), '</a>'), '/a')) FROM n":                             "20",
		"SELECT count(text) FROM n, xml_nodes(" + document + ", '/a')":                                                      "20",
		"SELECT count(text) FROM xml_nodes(" + deepXML + ", '//a')":                                                         "900",
		"SELECT count(*) FROM (SELECT node FROM xml_nodes(" + deepXML + ", '//a') ORDER BY path DESC LIMIT 899) t":          "899",
		"SELECT xml_count(" + deepXML + ", '(//a)[position() <= 100][concat(., name()) != upper-case(.)]')":                 "100",
		"SELECT length(max(" + megabyte + ")) FROM n":                                                                       "1000020",
		"SELECT count(DISTINCT left(" + megabyte + ", i)) FROM n":                                                           "20",
		"SELECT count((SELECT repeat('x', 1000000 + n.i + m.i) FROM n m LIMIT 1)) FROM n":                                   "20",
		"SELECT count(*) FROM n WHERE 'x' NOT REGEXP concat(repeat('a{100}', 50), i)":                                       "20",
		"SELECT count(*) FROM n WHERE xml_exists('<a/>', concat(repeat('b|', 1500), 'a|c', i))":                             "20",
		"SELECT length(" + strings.Repeat("upper(", 20) + "repeat('x', 1000000)" + strings.Repeat(")", 21):                  "1000000",
		"SELECT count(x) FROM (" + times(20, "SELECT repeat('x', 1000000 + i) x FROM n WHERE i = 1", " UNION ALL ") + ") t": "20",
	} {
		if o := db.try(sql); o.err != nil || o.text() != want {
			t.Errorf("%.150s: %.100s, %.300v", sql, o.text(), o.err)
		}
	}
}

// pollCounter is a context that ends once it has been asked so many times.
type pollCounter struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func (c *pollCounter) Err() error {
	if c.left.Add(-1) == 0 {
		c.cancel()
	}
	return c.Context.Err()
}

// A statement that asks too seldom whether it is cancelled gets to its end, or takes hours. Setting out takes some 20 polls.
func TestEveryLoopLooksForACancellation(t *testing.T) {
	db := openXML(t, "1GiB")
	long := relation.Text(strings.Repeat("aé", 5<<20))
	words, deep := relation.Text(strings.Repeat("a ", 5<<20)), relation.Text(strings.Repeat("<a>", 9000)+strings.Repeat("x ", 1<<19)+strings.Repeat("</a>", 9000))
	for expression, argument := range map[string]value{
		"upper(?)": long, "reverse(?)": long, "char_length(?)": long, "md5(?)": long, "hex(?)": long, "to_base64(?)": long,
		"replace(?, 'a', 'b')": long, "right(?, 1)": long, "instr(?, 'b')": long, "substring_index(?, 'a', -1)": long, "trim('aé' FROM ?)": long,
		"? LIKE '%a_b%'": long, "? REGEXP '[ab]c'": long, "regexp_replace(?, '[aé]*b|a', '')": long, "'a' LIKE ?": long,
		"ft_all(?)": words, "contains(?, 'b')": words, "contains(?, 'c')": long, "contains('b', ?)": words,
		"contains('a', ?)":                                relation.Text(times(40, "*a#????????????", " ")),
		"contains('b', concat(?))":                        relation.Text(times(200, `/\pL{9}#/`, " ")),
		"contains(?, 'b', '//a')":                         deep,
		"xml_count(?, '//a[contains(., name())]')":        deep,
		"xml_count(?, '//a[matches(., \"[ab]\")]')":       deep,
		"xml_count(?, '//a[translate(., \"x\", .) = 1]')": deep,
		"xml_count(?, '/a')":                              relation.Text("<a>" + strings.Repeat("<b/>", 1<<20) + "</a>"),
		"CAST(? AS XML)":                                  relation.Text(`<!DOCTYPE a [<!ENTITY e ""><!ENTITY f "` + strings.Repeat("&e;", 2000) + `">]><a>` + strings.Repeat("&f;", 2000) + "</a>"),
		"xml_exists('<a/>', ?)":                           relation.Text(strings.Repeat("b|", 1<<19) + "a"),
		"array_length(?)":                                 relation.Text("[" + strings.Repeat("1,", 1<<20) + "1]"),
	} {
		ctx := new(pollCounter)
		ctx.Context, ctx.cancel = context.WithCancel(t.Context())
		ctx.left.Store(60)
		if err := db.drain(ctx, "SELECT "+expression, argument); !errors.Is(err, context.Canceled) {
			t.Errorf("%s looked %d times, and gave %.200v", expression, 60-ctx.left.Load(), err)
		}
		ctx.cancel()
	}
}

func TestTextTooLongForANumber(t *testing.T) {
	db, digits := openXML(t, "1GiB"), relation.Text("0."+strings.Repeat("1", 1<<20))
	if err := db.drain(t.Context(), "SELECT ? + 1", digits); err == nil || !strings.Contains(err.Error(), "longer than 1 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyWritesThatStayInMemoryDrawOnThePool(t *testing.T) {
	db := openXML(t, "1GiB")
	db.must("CREATE TABLE w (i INT PRIMARY KEY, doc XML, plain TEXT)")
	pool := budget.NewPool(4 << 20)
	const document = "concat('<a>', repeat('.', 50000), i, '</a>')"
	for _, c := range []struct {
		sql  string
		want error
	}{
		{"INSERT INTO w (i, doc) SELECT i, " + document + " FROM n", nil},
		{"UPDATE w SET doc = xml_set(doc, '/a/@b', i)", nil},
		{"UPDATE w SET plain = " + document, sqlfront.ErrLimit},
	} {
		if err := db.drain(pool.Within(t.Context()), c.sql); !errors.Is(err, c.want) || pool.Used() != 0 {
			t.Errorf("%s: %v, and %d bytes stay taken", c.sql, err, pool.Used())
		}
	}
}

func TestSplittingALongWordLooksForACancellation(t *testing.T) {
	db := openXML(t, "1GiB")
	db.must("CREATE TABLE w (doc XML)")
	word := strings.Repeat("é", 1<<20)
	for sql, argument := range map[string]string{
		"SELECT count(*) FROM postings('w', 'doc', ?)": word,
		"SELECT count(*) FROM xml_triples(?)":          "<a>" + word + "</a>",
	} {
		ctx := new(pollCounter)
		ctx.Context, ctx.cancel = context.WithCancel(t.Context())
		ctx.left.Store(100)
		if err := db.drain(ctx, sql, relation.Text(argument)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s looked %d times, and gave %.200v", sql, 100-ctx.left.Load(), err)
		}
		ctx.cancel()
	}
}

func TestLowerCaseFindsEveryFinalSigma(t *testing.T) {
	const sql = "SELECT xml_value(concat('<a>', repeat('İΑΣ ', 20000), '</a>'), 'lower-case(.)') = repeat('i\u0307ας ', 20000)"
	openXML(t, "1GiB").expect(sql, "1")
}
