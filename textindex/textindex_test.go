package textindex

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/textindex/internal/checked"
	"github.com/xmldb/xmldb/textindex/search"
)

type memorySource []byte

func (memorySource) Name() string  { return "test.segment" }
func (m memorySource) Size() int64 { return int64(len(m)) }
func (m memorySource) Range(offset int64, length int) ([]byte, error) {
	return m[offset:][:length], nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The test documents are lines, each with a number aside.
const (
	line Field = 1 + iota
	lineNumber
)

var lineTree = FieldTree{Parents: []Field{Document, Document, line}, Aside: []bool{false, false, true}}

func writeSegment(t testing.TB, documents ...string) memorySource {
	w := NewWriter(nil)
	for _, document := range documents {
		if document == "" {
			w.SkipDocument()
			continue
		}
		w.BeginDocument()
		for i, text := range strings.Split(document, "\n") {
			w.Open(line)
			w.Aside(lineNumber, Content{Value: fmt.Sprint(i + 1), HasValue: true, Number: float64(i + 1)})
			w.Text(text)
			w.Close(Content{Value: text, HasValue: text != "?", Number: math.NaN()})
		}
		w.EndDocument()
	}
	var out bytes.Buffer
	must(t, w.Finish(&out))
	return out.Bytes()
}

func words(query string) Words {
	q, _ := search.Parse(query, search.Standard, nil)
	return Words{q}
}

func has(f Field, where Query) Query { return Has{Child, NewFieldSet([]Field{f}), where} }

const longLine = "a line that is longer than any value that is kept whole"

var (
	documents = []string{"red fish\nblue fish", "", "red\nblue bird\n" + longLine, "?", strings.Repeat("fish ", 50)}
	queries   = []struct {
		query       Query
		sure, maybe []uint32
	}{
		{words("fish"), []uint32{0, 4}, nil},
		{words("red blue"), []uint32{0, 2}, nil},
		{words(`"fish blue"`), []uint32{0}, nil},
		{words("2"), nil, nil},
		{has(line, words("red blue")), nil, nil},
		{has(line, words("b* NOT fish")), []uint32{2}, nil},
		{has(line, And{words("fish"), has(lineNumber, Range{2, 9})}), []uint32{0}, nil},
		{has(line, has(lineNumber, words("3"))), []uint32{2}, nil},
		{Not{words("fish")}, []uint32{2, 3}, nil},
		{has(line, Value{Text: "red"}), []uint32{2}, []uint32{3}},
		{has(line, Value{Text: "red", Prefix: true}), []uint32{0, 2}, []uint32{3}},
		{has(line, Value{Text: longLine}), nil, []uint32{2, 3}},
		{Not{has(line, Value{Text: "red"})}, []uint32{0, 4}, []uint32{3}},
		{And{words("bird"), Unknown{}}, nil, []uint32{2}},
	}
)

func TestFlatQueries(t *testing.T) {
	s, err := Open(writeSegment(t, documents...))
	must(t, err)
	for i, c := range queries {
		plan := NewPlan(lineTree, c.query)
		sure, maybe, err := plan.Search(context.Background(), s)
		must(t, err)
		exact, err := plan.Exact(s)
		must(t, err)
		if !slices.Equal(sure, c.sure) || !slices.Equal(maybe, c.maybe) || exact != (c.maybe == nil) {
			t.Errorf("query %d: sure %v, maybe %v, exact %v; want %v, %v", i, sure, maybe, exact, c.sure, c.maybe)
		}
	}
}

func TestSameDocumentsGiveSameBytes(t *testing.T) {
	if !bytes.Equal(writeSegment(t, documents...), writeSegment(t, documents...)) {
		t.Error("the segments differ")
	}
}

func TestCancelledSearchStops(t *testing.T) {
	s, err := Open(writeSegment(t, documents...))
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, _, err := NewPlan(lineTree, words("fish")).Search(ctx, s); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestFlippedByteNeverChangesAnAnswer(t *testing.T) {
	many := slices.Clone(documents)
	for i := range 700 {
		many = append(many, fmt.Sprintf("filler%d\nword%d", i, i*7919))
	}
	source := writeSegment(t, many...)
	for at := 1; at < len(source); at += 37 {
		source[at] ^= 0x04
		s, err := Open(source)
		for i := 0; i < 8 && err == nil; i++ {
			var sure []uint32
			if sure, _, err = NewPlan(lineTree, queries[i].query).Search(context.Background(), s); err == nil && !slices.Equal(sure, queries[i].sure) {
				t.Fatalf("byte %d changes query %d to %v", at, i, sure)
			}
		}
		if err == nil {
			err = s.Check()
		}
		if !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), "test.segment") {
			t.Fatalf("byte %d of %d: got %v", at, len(source), err)
		}
		source[at] ^= 0x04
	}
}

func TestNewerVersionIsRefusedByName(t *testing.T) {
	source := writeSegment(t, documents...)
	source[0]++
	if _, err := Open(source); !errors.Is(err, ErrNewerFormat) || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("got %v", err)
	}
}

// FuzzSegment gives the reader any bytes behind sound checksums.
func FuzzSegment(f *testing.F) {
	file, err := checked.Open(writeSegment(f, documents...))
	must(f, err)
	content, err := file.Read(0, file.Size())
	must(f, err)
	f.Add(content)
	f.Fuzz(func(t *testing.T, content []byte) {
		var out bytes.Buffer
		w := checked.NewWriter(&out)
		w.Put(content)
		must(t, w.Finish())
		s, err := Open(memorySource(out.Bytes()))
		for i := 0; i < len(queries) && err == nil; i++ {
			_, _, err = NewPlan(lineTree, queries[i].query).Search(context.Background(), s)
		}
		if err != nil && !errors.Is(err, ErrCorrupt) && !errors.Is(err, ErrNewerFormat) {
			t.Errorf("unnamed error: %v", err)
		}
	})
}
