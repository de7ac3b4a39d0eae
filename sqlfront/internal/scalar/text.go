package scalar

import (
	"crypto/rand"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// maxText bounds the bytes of a string that a function builds.
const maxText = 256 << 20

func checkLength(bytes float64) error {
	if bytes > maxText {
		return fault.New(fault.ErrLimit, "a function may build a string of at most %d MiB", maxText>>20)
	}
	return nil
}

// The sides that trim takes as its third argument.
const (
	TrimBoth = iota
	TrimLeading
	TrimTrailing
)

func textFunctions() map[string]*Function {
	mapped := func(f func(string) string) *Function {
		return toText("t", func(m *budget.Meter, a []Value) string { return metered.Map(m, a[0].Text(), f) })
	}
	return map[string]*Function{
		"concat": {parameters: "t*", result: textResult, long: func(m *budget.Meter, a []Value) (Value, error) { return join(m, a, "") }},
		"concat_ws": {parameters: "tt*", result: textResult, takesNull: true, long: func(m *budget.Meter, a []Value) (Value, error) {
			if a[0].IsNull() {
				return null, nil
			}
			return join(m, a[1:], a[0].Text())
		}},
		"char_length character_length": toInt("t", func(m *budget.Meter, a []Value) int { return metered.RuneCount(m, a[0].Text()) }),
		"lower lcase":                  mapped(strings.ToLower),
		"upper ucase":                  mapped(strings.ToUpper),
		"ltrim":                        toPart("t", func(m *budget.Meter, a []Value) string { return trim(m, a[0].Text(), " ", TrimLeading) }),
		"rtrim":                        toPart("t", func(m *budget.Meter, a []Value) string { return trim(m, a[0].Text(), " ", TrimTrailing) }),
		"trim": toPart("t|ti", func(m *budget.Meter, a []Value) string {
			return trim(m, a[0].Text(), optional(a, 1, relation.Text(" ")).Text(), optional(a, 2, relation.Int(TrimBoth)).Int())
		}),
		"left":                 toPart("ti", func(m *budget.Meter, a []Value) string { return metered.FirstRunes(m, a[0].Text(), a[1].Int()) }),
		"right":                toPart("ti", func(m *budget.Meter, a []Value) string { return lastRunes(m, a[0].Text(), a[1].Int()) }),
		"substring substr mid": toPart("ti|i", substring),
		"substring_index":      toPart("tti", substringIndex),
		"insert_func":          toText("tiit", splice),
		"reverse":              toText("t", reverse),
		"replace":              {parameters: "ttt", result: textResult, multiplies: true, long: replace},
		"repeat": {parameters: "ti", result: textResult, multiplies: true,
			long: func(m *budget.Meter, a []Value) (Value, error) { return repeat(m, a[0].Text(), a[1].Int()) }},
		"space": {parameters: "i", result: textResult, multiplies: true,
			long: func(m *budget.Meter, a []Value) (Value, error) { return repeat(m, " ", a[0].Int()) }},
		"lpad":  pad(true),
		"rpad":  pad(false),
		"instr": toInt("tt", func(m *budget.Meter, a []Value) int { return locate(m, a[1].Text(), a[0].Text(), 1) }),
		"locate position": toInt("tt|i", func(m *budget.Meter, a []Value) int {
			return locate(m, a[0].Text(), a[1].Text(), optional(a, 2, relation.Int(1)).Int())
		}),
		"strcmp":      toInt("tt", func(_ *budget.Meter, a []Value) int { return strings.Compare(a[0].Text(), a[1].Text()) }),
		"ascii":       toInt("t", func(m *budget.Meter, a []Value) int { return int((metered.FirstRunes(m, a[0].Text(), 1) + "\x00")[0]) }),
		"find_in_set": toInt("tt", findInSet),
		"format":      {parameters: "ni", result: textResult, call: formatNumber},
		"elt":         {parameters: "it*", result: textResult, takesNull: true, call: nth},
		"field":       {parameters: "vv*", result: intResult, takesNull: true, bind: bindField},
		"char_func":   {parameters: "i*", result: textResult, takesNull: true, call: characters},
		"uuid":        {result: textResult, Volatile: true, call: uuid},
	}
}

func toText(parameters string, f func(*budget.Meter, []Value) string) *Function {
	return &Function{parameters: parameters, result: textResult,
		long: func(m *budget.Meter, a []Value) (Value, error) { return relation.Text(f(m, a)), nil }}
}

// toPart makes a function that gives a part of its first argument.
func toPart(parameters string, f func(*budget.Meter, []Value) string) *Function {
	return toText(parameters, func(m *budget.Meter, a []Value) string { return detached(m, f(m, a), a[0].Text()) })
}

// detached copies a small part of a text, which would otherwise keep all of it in memory and count for little.
func detached(m *budget.Meter, part, whole string) string {
	if len(whole)-len(part) > max(len(part), smallBytes) {
		return metered.Clone(m, part)
	}
	return part
}

func toInt(parameters string, f func(*budget.Meter, []Value) int) *Function {
	return &Function{parameters: parameters, result: intResult,
		long: func(m *budget.Meter, a []Value) (Value, error) { return relation.Int(int64(f(m, a))), nil }}
}

// join leaves out NULLs.
func join(m *budget.Meter, values []Value, separator string) (_ Value, err error) {
	texts, size := make([]string, 0, 8), -len(separator)
	if len(values) > cap(texts) {
		if !m.Grow(len(values) * valueBytes / 3) {
			return null, nil
		}
		texts = make([]string, 0, len(values))
	}
	for _, v := range values {
		if v.IsNull() {
			continue
		}
		if v.Kind() != relation.KindText {
			if v, err = relation.ConvertContext(m, relation.TextType, v); err != nil || !m.Grow(len(v.Text())) || !m.Work(16) {
				return null, err
			}
		}
		texts, size = append(texts, v.Text()), size+len(separator)+len(v.Text())
		if err := checkLength(float64(size)); err != nil {
			return null, err
		}
	}
	return relation.Text(metered.Join(m, texts, separator)), nil
}

func lastRunes(m *budget.Meter, text string, n int64) string {
	return text[len(metered.FirstRunes(m, text, int64(metered.RuneCount(m, text))-max(n, 0))):]
}

func reverse(m *budget.Meter, a []Value) string {
	var pieces []string
	for piece := range metered.Pieces(m, a[0].Text()) {
		if m.Grow(len(piece)) {
			runes := []rune(piece)
			slices.Reverse(runes)
			pieces = append(pieces, string(runes))
		}
	}
	slices.Reverse(pieces)
	return metered.Join(m, pieces, "")
}

func findInSet(m *budget.Meter, a []Value) int {
	place := 0
	for member := range strings.SplitSeq(a[1].Text(), ",") {
		if place++; a[1].Text() == "" || !m.Work(1+len(member)/8) {
			break
		}
		if member == a[0].Text() {
			return place
		}
	}
	return 0
}

func substring(m *budget.Meter, a []Value) string {
	text, start := a[0].Text(), a[1].Int()
	if start < 0 {
		start += int64(metered.RuneCount(m, text)) + 1
	}
	if start <= 0 {
		return ""
	}
	text = text[len(metered.FirstRunes(m, text, start-1)):]
	if len(a) == 3 {
		return metered.FirstRunes(m, text, a[2].Int())
	}
	return text
}

// splice is INSERT(text, start, length, new). A negative length reaches the end.
func splice(m *budget.Meter, a []Value) string {
	text, start, length := a[0].Text(), a[1].Int(), a[2].Int()
	if start < 1 || start > int64(metered.RuneCount(m, text)) {
		return text
	}
	before := metered.FirstRunes(m, text, start-1)
	if length < 0 {
		return metered.Join(m, []string{before, a[3].Text()}, "")
	}
	rest := text[len(before):]
	return metered.Join(m, []string{before, a[3].Text(), rest[len(metered.FirstRunes(m, rest, length)):]}, "")
}

func substringIndex(m *budget.Meter, a []Value) string {
	text, delimiter, count := a[0].Text(), a[1].Text(), a[2].Int()
	if delimiter == "" || count == 0 {
		return ""
	}
	wanted := count
	if count < 0 {
		wanted += int64(metered.Count(m, text, delimiter)) + 1
	}
	for at := range metered.Places(m, text, delimiter) {
		switch wanted = max(wanted, 0) - 1; {
		case wanted < 0:
			return text
		case wanted > 0:
		case count > 0:
			return text[:at]
		default:
			return text[at+len(delimiter):]
		}
	}
	return text
}

func trim(m *budget.Meter, text, cut string, side int64) string {
	for cut != "" && side != TrimTrailing && strings.HasPrefix(text, cut) && m.Work(1+len(cut)/8) {
		text = text[len(cut):]
	}
	for cut != "" && side != TrimLeading && strings.HasSuffix(text, cut) && m.Work(1+len(cut)/8) {
		text = text[:len(text)-len(cut)]
	}
	return text
}

func replace(m *budget.Meter, a []Value) (Value, error) {
	text, from, to := a[0].Text(), a[1].Text(), a[2].Text()
	if from == "" {
		return a[0], nil
	}
	count := metered.Count(m, text, from)
	size := len(text) + count*(len(to)-len(from))
	if err := checkLength(float64(size)); err != nil || count == 0 || !m.Grow(size) {
		return a[0], err
	}
	out, done := make([]byte, 0, size), 0
	for at := range metered.Places(m, text, from) {
		if !m.Work(len(to) / 8) {
			return null, nil
		}
		out, done = metered.Append(m, metered.Append(m, out, text[done:at]), to), at+len(from)
	}
	return relation.Text(metered.Owned(metered.Append(m, out, text[done:]))), nil
}

func repeat(m *budget.Meter, text string, count int64) (Value, error) {
	if err := checkLength(float64(len(text)) * float64(count)); err != nil {
		return null, err
	}
	size := len(text) * int(min(max(count, 0), maxText))
	if size == 0 || !m.Grow(size) {
		return relation.Text(""), nil
	}
	out := metered.Append(m, make([]byte, 0, size), text)
	for len(out) < size && m.Work(len(out)) {
		out = metered.Append(m, out, metered.Owned(out[:min(len(out), size-len(out))]))
	}
	return relation.Text(metered.Owned(out)), nil
}

func pad(left bool) *Function {
	return &Function{parameters: "tit", result: textResult, multiplies: true, long: func(m *budget.Meter, a []Value) (Value, error) {
		text, length, filler := a[0].Text(), a[1].Int(), a[2].Text()
		missing := length - int64(metered.RuneCount(m, text))
		switch {
		case length < 0 || missing > 0 && filler == "":
			return null, nil
		case missing <= 0:
			return relation.Text(detached(m, metered.FirstRunes(m, text, length), text)), nil
		}
		padding, err := repeat(m, filler, (missing-1)/int64(max(metered.RuneCount(m, filler), 1))+1)
		parts := []string{text, metered.FirstRunes(m, padding.Text(), missing)}
		if left {
			slices.Reverse(parts)
		}
		return relation.Text(metered.Join(m, parts, "")), err
	}}
}

// locate counts characters from 1, and gives 0 for no match.
func locate(m *budget.Meter, needle, text string, from int64) int {
	if from < 1 || from > 1 && from > int64(metered.RuneCount(m, text))+1 {
		return 0
	}
	start := len(metered.FirstRunes(m, text, from-1))
	at := metered.Index(m, text[start:], needle)
	if at < 0 {
		return 0
	}
	return metered.RuneCount(m, text[:start+at]) + 1
}

func characters(a []Value) (Value, error) {
	var runes []rune
	for _, v := range a {
		if v.IsNull() {
			continue
		}
		if v.Int() < 0 || v.Int() > math.MaxInt32 || !utf8.ValidRune(rune(v.Int())) {
			return null, badValue("%s is not a Unicode code point", v)
		}
		runes = append(runes, rune(v.Int()))
	}
	return relation.Text(string(runes)), nil
}

// uuid makes a random UUID, of version 4.
func uuid([]Value) (Value, error) {
	var b [16]byte
	_, err := rand.Read(b[:])
	b[6], b[8] = b[6]&0x0F|0x40, b[8]&0x3F|0x80
	return relation.Text(fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])), err
}

// formatNumber rounds to a number of places, and puts commas between the thousands.
func formatNumber(a []Value) (Value, error) {
	const mostPlaces = 30
	places := min(max(a[1].Int(), 0), mostPlaces)
	v, err := round(a[0], places, false)
	if err != nil {
		return null, err
	}
	digits := strconv.FormatInt(v.Int(), 10)
	if v.Kind() == relation.KindDouble {
		digits = strconv.FormatFloat(v.Double(), 'f', -1, 64)
	}
	text, fraction, _ := strings.Cut(strings.TrimPrefix(digits, "-"), ".")
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	if float(v) < 0 {
		text = "-" + text
	}
	if places > 0 {
		text += "." + (fraction + strings.Repeat("0", mostPlaces))[:places]
	}
	return relation.Text(text), nil
}

func nth(a []Value) (Value, error) {
	if n := a[0].Int(); !a[0].IsNull() && n >= 1 && n < int64(len(a)) {
		return a[n], nil
	}
	return null, nil
}

func bindField(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
	return func(a []Value) (Value, error) {
		for i, v := range a[1:] {
			if order, known, err := Compare(s, a[0], v); err != nil || known && order == 0 {
				return relation.Int(int64(i + 1)), err
			}
		}
		return relation.Int(0), nil
	}, nil
}
