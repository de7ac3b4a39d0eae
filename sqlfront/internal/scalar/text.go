package scalar

import (
	"crypto/md5"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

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
	return map[string]*Function{
		"concat": {parameters: "t*", result: textResult, call: func(a []Value) (Value, error) { return join(a, "") }},
		"concat_ws": {parameters: "tt*", result: textResult, takesNull: true, call: func(a []Value) (Value, error) {
			if a[0].IsNull() {
				return null, nil
			}
			return join(a[1:], a[0].Text())
		}},
		"length octet_length":          ofBytes(intResult, func(b string) Value { return relation.Int(int64(len(b))) }),
		"char_length character_length": toInt("t", func(a []Value) int { return utf8.RuneCountInString(a[0].Text()) }),
		"lower lcase":                  toText("t", func(a []Value) string { return strings.ToLower(a[0].Text()) }),
		"upper ucase":                  toText("t", func(a []Value) string { return strings.ToUpper(a[0].Text()) }),
		"ltrim":                        toText("t", func(a []Value) string { return strings.TrimLeft(a[0].Text(), " ") }),
		"rtrim":                        toText("t", func(a []Value) string { return strings.TrimRight(a[0].Text(), " ") }),
		"trim":                         toText("t|ti", trim),
		"left":                         toText("ti", func(a []Value) string { return firstRunes(a[0].Text(), a[1].Int()) }),
		"right":                        toText("ti", func(a []Value) string { return lastRunes(a[0].Text(), a[1].Int()) }),
		"substring substr mid":         toText("ti|i", substring),
		"substring_index":              toText("tti", substringIndex),
		"insert_func":                  toText("tiit", splice),
		"reverse": toText("t", func(a []Value) string {
			runes := []rune(a[0].Text())
			slices.Reverse(runes)
			return string(runes)
		}),
		"replace": {parameters: "ttt", result: textResult, call: replace},
		"repeat":  {parameters: "ti", result: textResult, call: func(a []Value) (Value, error) { return repeat(a[0].Text(), a[1].Int()) }},
		"space":   {parameters: "i", result: textResult, call: func(a []Value) (Value, error) { return repeat(" ", a[0].Int()) }},
		"lpad":    pad(true),
		"rpad":    pad(false),
		"instr":   toInt("tt", func(a []Value) int { return locate(a[1].Text(), a[0].Text(), 1) }),
		"locate position": toInt("tt|i", func(a []Value) int {
			return locate(a[0].Text(), a[1].Text(), optional(a, 2, relation.Int(1)).Int())
		}),
		"strcmp": toInt("tt", func(a []Value) int { return strings.Compare(a[0].Text(), a[1].Text()) }),
		"ascii":  toInt("t", func(a []Value) int { return int((firstRunes(a[0].Text(), 1) + "\x00")[0]) }),
		"find_in_set": toInt("tt", func(a []Value) int {
			if a[1].Text() == "" {
				return 0
			}
			return slices.Index(strings.Split(a[1].Text(), ","), a[0].Text()) + 1
		}),
		"format":    {parameters: "ni", result: textResult, call: formatNumber},
		"elt":       {parameters: "it*", result: textResult, takesNull: true, call: nth},
		"field":     {parameters: "vv*", result: intResult, takesNull: true, bind: bindField},
		"char_func": {parameters: "i*", result: textResult, takesNull: true, call: characters},
		"hex":       {parameters: "v", result: textResult, call: hexadecimal},
		"unhex":     decoder(hex.DecodeString),
		"to_base64": ofBytes(textResult, func(b string) Value {
			return relation.Text(base64.StdEncoding.EncodeToString([]byte(b)))
		}),
		"from_base64": decoder(base64.StdEncoding.DecodeString),
		"md5":         ofBytes(textResult, func(b string) Value { return relation.Text(fmt.Sprintf("%x", md5.Sum([]byte(b)))) }),
		"sha1 sha":    ofBytes(textResult, func(b string) Value { return relation.Text(fmt.Sprintf("%x", sha1.Sum([]byte(b)))) }),
		"sha2":        {parameters: "vi", result: textResult, call: sha2},
		"uuid":        {result: textResult, Volatile: true, call: uuid},
	}
}

func toText(parameters string, f func([]Value) string) *Function {
	return &Function{parameters: parameters, result: textResult, call: func(a []Value) (Value, error) { return relation.Text(f(a)), nil }}
}

func toInt(parameters string, f func([]Value) int) *Function {
	return &Function{parameters: parameters, result: intResult, call: func(a []Value) (Value, error) { return relation.Int(int64(f(a))), nil }}
}

func ofBytes(result resultType, f func(string) Value) *Function {
	return &Function{parameters: "v", result: result, call: func(a []Value) (Value, error) {
		bytes, err := a[0].AsText()
		return f(bytes), err
	}}
}

func decoder(decode func(string) ([]byte, error)) *Function {
	return &Function{parameters: "t", result: always(relation.BlobType), call: func(a []Value) (Value, error) {
		if bytes, err := decode(a[0].Text()); err == nil {
			return relation.Bytes(bytes), nil
		}
		return null, nil
	}}
}

// join leaves out NULLs.
func join(values []Value, separator string) (Value, error) {
	var b strings.Builder
	between := ""
	for _, v := range values {
		if v.IsNull() {
			continue
		}
		if err := convertArgument(&v, 't'); err != nil {
			return null, err
		}
		if err := checkLength(float64(b.Len() + len(between) + len(v.Text()))); err != nil {
			return null, err
		}
		b.WriteString(between)
		b.WriteString(v.Text())
		between = separator
	}
	return relation.Text(b.String()), nil
}

func firstRunes(text string, n int64) string {
	for at := range text {
		if n <= 0 {
			return text[:at]
		}
		n--
	}
	return text
}

func lastRunes(text string, n int64) string {
	return text[len(firstRunes(text, int64(utf8.RuneCountInString(text))-max(n, 0))):]
}

func substring(a []Value) string {
	text, start := a[0].Text(), a[1].Int()
	if start < 0 {
		start += int64(utf8.RuneCountInString(text)) + 1
	}
	if start <= 0 {
		return ""
	}
	text = text[len(firstRunes(text, start-1)):]
	if len(a) == 3 {
		return firstRunes(text, a[2].Int())
	}
	return text
}

// splice is INSERT(text, start, length, new). A negative length reaches the end.
func splice(a []Value) string {
	text, start, length := a[0].Text(), a[1].Int(), a[2].Int()
	if start < 1 || start > int64(utf8.RuneCountInString(text)) {
		return text
	}
	before := firstRunes(text, start-1)
	if length < 0 {
		return before + a[3].Text()
	}
	rest := text[len(before):]
	return before + a[3].Text() + rest[len(firstRunes(rest, length)):]
}

func substringIndex(a []Value) string {
	delimiter, count := a[1].Text(), a[2].Int()
	if delimiter == "" {
		return ""
	}
	parts := strings.Split(a[0].Text(), delimiter)
	if count < 0 {
		return strings.Join(parts[max(0, int64(len(parts))+count):], delimiter)
	}
	return strings.Join(parts[:min(count, int64(len(parts)))], delimiter)
}

func trim(a []Value) string {
	text, cut, side := a[0].Text(), optional(a, 1, relation.Text(" ")).Text(), optional(a, 2, relation.Int(TrimBoth)).Int()
	for cut != "" && side != TrimTrailing && strings.HasPrefix(text, cut) {
		text = text[len(cut):]
	}
	for cut != "" && side != TrimLeading && strings.HasSuffix(text, cut) {
		text = text[:len(text)-len(cut)]
	}
	return text
}

func replace(a []Value) (Value, error) {
	text, from, to := a[0].Text(), a[1].Text(), a[2].Text()
	if from == "" {
		return a[0], nil
	}
	if err := checkLength(float64(len(text)) + float64(strings.Count(text, from))*float64(len(to)-len(from))); err != nil {
		return null, err
	}
	return relation.Text(strings.ReplaceAll(text, from, to)), nil
}

func repeat(text string, count int64) (Value, error) {
	if err := checkLength(float64(len(text)) * float64(count)); err != nil {
		return null, err
	}
	return relation.Text(strings.Repeat(text, int(min(max(count, 0), maxText)))), nil
}

func pad(left bool) *Function {
	return &Function{parameters: "tit", result: textResult, call: func(a []Value) (Value, error) {
		text, length, filler := a[0].Text(), a[1].Int(), a[2].Text()
		missing := length - int64(utf8.RuneCountInString(text))
		switch {
		case length < 0 || missing > 0 && filler == "":
			return null, nil
		case missing <= 0:
			return relation.Text(firstRunes(text, length)), nil
		}
		padding, err := repeat(filler, (missing-1)/int64(utf8.RuneCountInString(filler))+1)
		if left {
			return relation.Text(firstRunes(padding.Text(), missing) + text), err
		}
		return relation.Text(text + firstRunes(padding.Text(), missing)), err
	}}
}

// locate counts characters from 1, and gives 0 for no match.
func locate(needle, text string, from int64) int {
	if from < 1 || from > 1 && from > int64(utf8.RuneCountInString(text))+1 {
		return 0
	}
	start := len(firstRunes(text, from-1))
	at := strings.Index(text[start:], needle)
	if at < 0 {
		return 0
	}
	return utf8.RuneCountInString(text[:start+at]) + 1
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

func hexadecimal(a []Value) (Value, error) {
	if classes[a[0].Kind()] == Numeric {
		n, err := Integer(a[0])
		return relation.Text(fmt.Sprintf("%X", uint64(n.Int()))), err
	}
	bytes, err := a[0].AsText()
	return relation.Text(fmt.Sprintf("%X", bytes)), err
}

func sha2(a []Value) (Value, error) {
	bytes, err := a[0].AsText()
	switch a[1].Int() {
	case 0, 256:
		return relation.Text(fmt.Sprintf("%x", sha256.Sum256([]byte(bytes)))), err
	case 512:
		return relation.Text(fmt.Sprintf("%x", sha512.Sum512([]byte(bytes)))), err
	}
	return null, badValue("sha2 takes a length of 256 or 512, not %s", a[1])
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
