package relation_test

import (
	"bytes"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/relation"
)

func TestBuiltinConvert(t *testing.T) {
	text := relation.Text
	for _, c := range []struct {
		to   relation.Type
		from relation.Value
		// want is the result's text, or empty for an error.
		want string
	}{
		{relation.IntType, text(" +12\n"), "12"},
		{relation.IntType, text("1.2e1"), "12"},
		{relation.IntType, text("-9223372036854775808"), "-9223372036854775808"},
		{relation.IntType, text("9223372036854775808"), ""},
		{relation.IntType, text("9007199254740993.0"), ""},
		{relation.IntType, text("12abc"), ""},
		{relation.IntType, text(""), ""},
		{relation.IntType, relation.Double(1.5), ""},
		{relation.IntType, relation.Double(1 << 63), ""},
		{relation.IntType, relation.Date(time.Time{}), ""},
		{relation.DoubleType, text(" -.5 "), "-0.5"},
		{relation.DoubleType, text("1e-7"), "1e-7"},
		{relation.DoubleType, text("1e21"), "1e21"},
		{relation.DoubleType, text("0x1p2"), ""},
		{relation.DoubleType, text("1_0"), ""},
		{relation.DoubleType, text("Inf"), ""},
		{relation.DoubleType, text("1e999"), ""},
		{relation.DoubleType, relation.Double(math.NaN()), ""},
		{relation.BoolType, text(" True "), "1"},
		{relation.BoolType, relation.Int(2), ""},
		{relation.TextType, relation.Bool(false), "0"},
		{relation.TextType, relation.Bytes([]byte{0xFF}), ""},
		{relation.DateType, text(" 2024-2-29 "), "2024-02-29"},
		{relation.DateType, text("2024-02-29+14:00"), "2024-02-29"},
		{relation.DateType, text("2023-02-29"), ""},
		{relation.DateTimeType, text("2024-02-29T00:30:00.25+01:00"), "2024-02-28 23:30:00.25"},
		{relation.DateTimeType, relation.DateTime(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)), ""},
		{relation.ArrayOf(relation.IntType), text(` [1, "2", null]`), "[1,2,null]"},
		{relation.ArrayOf(relation.TextType), text(`["<a>\"\\\n\u0001", 5]`), `["<a>\"\\\n\u0001","5"]`},
		{relation.ArrayOf(relation.BoolType), relation.Array([]relation.Value{relation.Int(1)}), "[true]"},
		{relation.ArrayOf(relation.IntType), text("null"), ""},
	} {
		v, err := c.to.Convert(c.from)
		got, _ := v.AsText()
		switch {
		case c.want == "" && (err == nil || !strings.Contains(err.Error(), c.from.String())):
			t.Errorf("%s to %s: got %s, %v; want an error that names the value", c.from, c.to.Name(), v, err)
		case c.want != "" && (err != nil || got != c.want || v.Kind() != c.to.Kind()):
			t.Errorf("%s to %s: got %s, %v; want %s", c.from, c.to.Name(), v, err, c.want)
		}
	}
}

func TestBuiltinTypesKeepValuesAndTheirOrder(t *testing.T) {
	for ordered, ascending := range map[relation.OrderedType][]string{
		relation.IntType:                    {"-9223372036854775808", "-1", "0", "255", "256", "9223372036854775807"},
		relation.DoubleType:                 {"-1e300", "-1.5", "-1e-300", "0", "1e-300", "2", "1e300"},
		relation.BoolType:                   {"0", "1"},
		relation.TextType:                   {"", "\x00", "\x00\x00", "\x00\x01", "\x01", "a", "a\x00", "ab", "é"},
		relation.BlobType:                   {"", "\x00", "\x00\xff", "\xff"},
		relation.DateType:                   {"0000-01-01", "1969-12-31", "1970-01-01", "9999-12-31"},
		relation.DateTimeType:               {"1969-12-31 23:59:59.999999", "1970-01-01", "1970-01-01 00:00:00.000001"},
		relation.ArrayOf(relation.TextType): {"[]", "[null]", `[null,"a"]`, `[""]`, `["",""]`, `["a"]`, `["a",null]`, `["b"]`},
	} {
		var previous relation.Value
		var previousKey []byte
		for i, text := range ascending {
			v, err := ordered.Convert(relation.Text(text))
			if err != nil {
				t.Fatal(err)
			}
			encoded, err := ordered.Encode([]byte("x"), v)
			if err != nil {
				t.Fatal(err)
			}
			decoded, err := ordered.Decode(encoded[1:])
			if order, _ := relation.Compare(decoded, v); err != nil || order != 0 || decoded.Kind() != v.Kind() {
				t.Errorf("%s %s comes back as %s, %v", ordered.Name(), v, decoded, err)
			}
			key, err := ordered.AppendKey(nil, v)
			order, _ := relation.Compare(previous, v)
			if err != nil || order != -1 || i > 0 && (bytes.Compare(previousKey, key) >= 0 || bytes.HasPrefix(key, previousKey)) {
				t.Errorf("%s %s (%x) is not before %s (%x): %v", ordered.Name(), previous, previousKey, v, key, err)
			}
			previous, previousKey = v, key
		}
	}
}

func TestBuiltinDecodeRefusesDamage(t *testing.T) {
	for damaged, data := range map[relation.Type]string{
		relation.IntType: "\x80", relation.DoubleType: "short", relation.BoolType: "\x02", relation.DateType: "", relation.ArrayOf(relation.TextType): "\x05ab",
	} {
		if v, err := damaged.Decode([]byte(data)); err == nil {
			t.Errorf("%s decodes %q as %s", damaged.Name(), data, v)
		}
	}
}

func TestCompareIsExactAcrossKinds(t *testing.T) {
	ascending := []relation.Value{
		{}, relation.Double(-1e19), relation.Int(math.MinInt64), relation.Bool(false), relation.Double(0.5), relation.Double(1 << 53),
		relation.Int(1<<53 + 1), relation.Int(math.MaxInt64), relation.Double(1 << 63), relation.Text("a"), relation.Bytes([]byte("b")),
		relation.Date(time.Unix(0, 0).UTC()), relation.DateTime(time.Unix(1, 0)), relation.Array(nil),
	}
	for i, a := range ascending {
		for j, b := range ascending {
			if order, err := relation.Compare(a, b); err != nil || order != min(max(i-j, -1), 1) {
				t.Errorf("%s against %s: %d, %v", a, b, order, err)
			}
		}
	}
}

// vectorType keeps an array of small numbers as bytes.
type vectorType struct{ relation.Type }

func (vectorType) Convert(v relation.Value) (relation.Value, error) {
	var packed []byte
	for _, element := range v.Array() {
		packed = append(packed, byte(element.Int()))
	}
	return relation.Bytes(packed), nil
}

func TestAPluggedInTypeConvertsTheValueItself(t *testing.T) {
	array := relation.Array([]relation.Value{relation.Int(1), relation.Int(2)})
	if got, err := relation.ConvertContext(t.Context(), vectorType{relation.BlobType}, array); err != nil || got.Text() != "\x01\x02" {
		t.Errorf("got %q, %v", got.Text(), err)
	}
}
