package xmltype

import (
	"bytes"
	"context"
	"slices"
	"testing"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/structindex"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newType(t testing.TB, options ...relation.Option) *columnType {
	t.Helper()
	column, err := newColumnType(options)
	must(t, err)
	return column.(*columnType)
}

func newStatement(settings map[string]string) *relation.Statement {
	return &relation.Statement{Context: context.Background(), Settings: settings}
}

// testColumn is documents in packs and segments, with no engine around them.
type testColumn struct {
	kind     *columnType
	index    *index
	segments []relation.LiveSegment
	// values holds the stored values of each segment.
	values [][]relation.Value
}

func newTestColumn(t testing.TB, kind *columnType) *testColumn {
	structure, err := structindex.Open(nil, kind.maxFields)
	must(t, err)
	return &testColumn{kind: kind, index: &index{column: kind, structure: structure}}
}

// add stores documents as one more segment, and reopens the index from its state. "" stands for NULL.
func (c *testColumn) add(t testing.TB, documents ...string) {
	t.Helper()
	var packed, indexed bytes.Buffer
	packWriter, segmentWriter := c.kind.NewPackWriter(&packed), c.index.NewSegmentWriter()
	for _, text := range documents {
		var v relation.Value
		if text != "" {
			var err error
			v, err = c.kind.Convert(relation.Text(text))
			must(t, err)
		}
		must(t, packWriter.Add(v))
		must(t, segmentWriter.Add(v))
	}
	must(t, packWriter.Finish())
	must(t, segmentWriter.Finish(&indexed))

	reopened, err := openIndex(relation.Column{Type: c.kind}, nil, c.index.State())
	must(t, err)
	c.index = reopened.(*index)
	segment, err := c.index.OpenSegment(recentValue(indexed.Bytes()))
	must(t, err)
	pack, err := c.kind.OpenPack(recentValue(packed.Bytes()))
	must(t, err)
	values := make([]relation.Value, len(documents))
	for i, text := range documents {
		if text != "" {
			values[i], err = pack.Value(uint32(i))
			must(t, err)
		}
	}
	c.segments, c.values = append(c.segments, relation.LiveSegment{Segment: segment}), append(c.values, values)
}

// bind binds a function whose first argument is a column of a type, and whose others are constants.
func bind(s *relation.Statement, kind relation.Type, function string, constants ...relation.Value) (func(relation.Value) (relation.Value, error), error) {
	functions := Extension().Functions
	f := functions[slices.IndexFunc(functions, func(f relation.Function) bool { return f.Name == function })]
	args := []relation.Argument{{Type: kind}}
	for _, v := range constants {
		args = append(args, relation.Argument{Constant: true, Value: v})
	}
	evaluate, err := f.Bind(s, args)
	return func(first relation.Value) (relation.Value, error) {
		return evaluate(slices.Concat([]relation.Value{first}, constants))
	}, err
}

// outcome is how the index and a scan answered one predicate.
type outcome struct {
	matches, sure, maybe int
	exact                bool
}

// compare fails unless the index agrees with holds, which judges the function's result for one document.
func (c *testColumn) compare(t testing.TB, s *relation.Statement, p relation.Predicate, holds func(relation.Value) bool) outcome {
	t.Helper()
	evaluate, err := bind(s, c.kind, p.Function, p.Args...)
	must(t, err)
	plan, err := c.index.Plan(s, c.segments, p)
	must(t, err)
	o := outcome{exact: plan != nil && plan.Exact()}
	for i, values := range c.values {
		var found relation.Ordinals
		if plan != nil {
			found, err = plan.Search(i)
			must(t, err)
		}
		for ordinal, v := range values {
			result, err := evaluate(v)
			must(t, err)
			want := !result.IsNull() && holds(result)
			sure, maybe := slices.Contains(found.Sure, uint32(ordinal)), plan == nil || slices.Contains(found.Maybe, uint32(ordinal))
			if maybe && (sure || o.exact) || !maybe && sure != want {
				t.Fatalf("%s%v: the scan says %v, the index sure=%v maybe=%v exact=%v\n%s\n%s",
					p.Function, p.Args, want, sure, maybe, o.exact, textOf(t, v), lines(plan.Explain()))
			}
			o.matches, o.sure, o.maybe = o.matches+count(want), o.sure+count(sure), o.maybe+count(maybe)
		}
	}
	return o
}

func (c *testColumn) exists(t testing.TB, s *relation.Statement, path string) outcome {
	t.Helper()
	return c.compare(t, s, relation.Predicate{Function: "xml_exists", Args: []relation.Value{relation.Text(path)}}, relation.Value.Bool)
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

func lines(list []string) (text string) {
	for _, line := range list {
		text += line + "\n"
	}
	return text
}

func textOf(t testing.TB, v relation.Value) string {
	t.Helper()
	if v.IsNull() {
		return "NULL"
	}
	text, err := v.AsText()
	must(t, err)
	return text
}
