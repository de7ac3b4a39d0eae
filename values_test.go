package xmldb_test

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"encoding/xml"
	"io"
	"math"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/relation"
)

type book struct {
	XMLName xml.Name `xml:"book"`
	Year    int      `xml:"year,attr"`
	Title   string   `xml:"title"`
}

func roundTrip[T any](t *testing.T, db *xmldb.DB, v T) {
	t.Helper()
	wantEqual(t, valueOf[T](t, db, "SELECT ?", v), v)
}

func TestGoValuesComeBackAsTheyWent(t *testing.T) {
	type label string
	db := withDocs(t)
	roundTrip(t, db, true)
	roundTrip(t, db, int64(math.MinInt64))
	roundTrip(t, db, uint8(255))
	roundTrip(t, db, float32(0.1))
	roundTrip(t, db, label("é\x00"))
	roundTrip(t, db, []byte{0, 255})
	roundTrip(t, db, []byte{})
	roundTrip(t, db, []byte(nil))
	roundTrip(t, db, [2]byte{1, 2})
	roundTrip(t, db, time.Date(1851, 10, 18, 1, 2, 3, 4000, time.UTC))
	roundTrip(t, db, new(time.Date(1851, 10, 18, 0, 0, 0, 0, time.UTC)))
	roundTrip(t, db, time.Second)
	roundTrip(t, db, []string{"a", `"`})
	roundTrip(t, db, []int{})
	roundTrip(t, db, []*int{new(1), nil})
	roundTrip(t, db, [][]float64{{1.5}, {}})
	roundTrip(t, db, (*string)(nil))
	roundTrip(t, db, new("x"))
	roundTrip(t, db, sql.NullString{})
	roundTrip(t, db, sql.Null[int32]{V: 3, Valid: true})
	roundTrip(t, db, netip.MustParseAddr("192.0.2.1"))
	roundTrip(t, db, book{xml.Name{Local: "book"}, 1851, "<Moby-Dick>"})
	roundTrip[any](t, db, []any{int64(1), nil})
	roundTrip[any](t, db, nil)
	wantEqual(t, valueOf[int](t, db, "SELECT xml_value('<a> 12 </a>', '/a')"), 12)
	wantEqual(t, valueOf[string](t, db, "SELECT array_of(1, 2)"), "[1,2]")
}

type panicking struct{}

func (panicking) Scan(any) error               { panic("broken") }
func (panicking) Value() (driver.Value, error) { panic("broken") }

func TestValuesThatDoNotFitAreErrors(t *testing.T) {
	db := withDocs(t)
	circle := []any{nil}
	circle[0] = circle
	for want, arg := range map[string]any{
		"too large": uint64(math.MaxUint64), "not finite": math.NaN(), "no SQL value": map[string]int{}, "XMLName": struct{}{},
		"element 2": []any{1, make(chan int)}, "nest deeper": circle, "broken": panicking{}, "timeout": iotest.ErrReader(iotest.ErrTimeout),
	} {
		wantMessage(t, errorOf(db.Exec(t.Context(), "SELECT ?", arg)), want)
	}
	type endlessPointer *endlessPointer
	for _, c := range []struct {
		sql  string
		dest any
		want string
	}{
		{"1", nil, "nil"}, {"1", (*int)(nil), "nil"}, {"1", 0, "pointer"}, {"1", new(chan int), "cannot take"}, {"1", new(book), "cannot take"},
		{"NULL", new(string), "NULL"}, {"NULL", new(bytes.Buffer), "NULL"}, {"array_of(1, NULL)", new([]int), "element 2"},
		{"256", new(uint8), "does not fit"}, {"-1", new(uint), "does not fit"}, {"1.5", new(int), "whole"}, {"1e300", new(float32), "does not fit"},
		{"'x'", new(time.Time), "DATETIME"}, {"'<a'", new(*xmlquery.Node), "1"}, {"'text'", new(book), "no element"},
		{"'<book/><book/>'", new(book), "several"}, {"1", panicking{}, "broken"}, {"1", new(endlessPointer), "nest deeper"},
	} {
		wantMessage(t, db.QueryRow(t.Context(), "SELECT "+c.sql).Scan(c.dest), c.want)
	}
}

func TestXMLGoesIn(t *testing.T) {
	const declared = `<?xml version="1.0" encoding="ISO-8859-1"?>`
	db := withDocs(t)
	for _, arg := range []any{
		declared + "<book><title>Café</title></book>",
		[]byte(declared + "<book><title>Caf\xe9</title></book>"),
		strings.NewReader(declared + "<book><title>Caf\xe9</title></book>"),
		must(xmlquery.Parse(strings.NewReader(declared + "<book><title>Caf\xe9</title></book>"))),
		&book{Title: "Café"},
	} {
		id := execute(t, db, "INSERT INTO docs (doc) VALUES (?)", arg).LastInsertID
		wantEqual(t, valueOf[string](t, db, "SELECT xml_value(doc, '//title') FROM docs WHERE id = ?", id), "Café")
		// The bytes that come out must not claim the old encoding.
		wantEqual(t, valueOf[string](t, db, "SELECT xml_value(?, '//title')", valueOf[[]byte](t, db, "SELECT doc FROM docs WHERE id = ?", id)), "Café")
	}
}

func TestXMLComesOutAndOutlivesItsDatabase(t *testing.T) {
	db := openAt(t, t.TempDir())
	execute(t, db, createDocs)
	execute(t, db, "INSERT INTO docs (doc) VALUES (?)", `<?xml version="1.1"?>
<!DOCTYPE book [<!ENTITY t "Typee"><!ATTLIST book year CDATA "1846"> <!-- it's ]> --> ]><book><title>&t;</title><title>Omoo</title></book>`)
	noError(t, db.Compact(t.Context()))
	var (
		text    string
		raw     []byte
		written bytes.Buffer
		reader  io.Reader
		node    *xmlquery.Node
		inPlace xmlquery.Node
		decoded = book{Title: "stale"}
		titles  []struct {
			Text string `xml:",chardata"`
		}
		anything any
		value    relation.Value
		array    relation.Value
		nodes    []*xmlquery.Node
	)
	noError(t, db.QueryRow(t.Context(), "SELECT doc, doc, doc, doc, doc, doc, doc, xml_query(doc, '//title'), doc, doc, array_of(doc), array_of(doc) FROM docs").
		Scan(&text, &raw, &written, &reader, &node, &inPlace, &decoded, &titles, &anything, &value, &array, &nodes))
	noError(t, db.Close())

	if !strings.HasSuffix(text, `<book year="1846"><title>Typee</title><title>Omoo</title></book>`) {
		t.Errorf("the text is %s", text)
	}
	for _, got := range []any{string(raw), written.String(), string(must(io.ReadAll(reader))), anything, must(value.AsText()), must(array.Array()[0].AsText())} {
		wantEqual[any](t, got, text)
	}
	for _, n := range []*xmlquery.Node{node, &inPlace, nodes[0]} {
		wantEqual(t, xmlquery.FindOne(n, "//title[/book/@year = 1846]").InnerText(), "Typee")
	}
	wantEqual(t, decoded, book{xml.Name{Local: "book"}, 1846, "Omoo"})
	wantEqual(t, len(titles), 2)
	other := withDocs(t)
	execute(t, other, "INSERT INTO docs (doc) VALUES (?), (?)", node, value)
	wantEqual(t, valueOf[int](t, other, "SELECT count(*) FROM docs WHERE CAST(doc AS CHAR) = ?", text), 2)
}
