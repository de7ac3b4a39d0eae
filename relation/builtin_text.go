package relation

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// AsText returns any value as users see it: a BOOLEAN as 1 or 0, an array as JSON, and NULL as the word.
// Only an object's Text can fail.
func (v Value) AsText() (string, error) {
	switch v.kind {
	case KindNull:
		return "NULL", nil
	case KindBool, KindInt:
		return strconv.FormatInt(v.Int(), 10), nil
	case KindDouble:
		return formatDouble(v.Double()), nil
	case KindDate:
		return v.Time().Format("2006-01-02"), nil
	case KindDateTime:
		return v.Time().Format("2006-01-02 15:04:05.999999"), nil
	case KindArray, KindObject:
		return v.object.Text()
	}
	return v.text, nil
}

// maxShown is the number of bytes of a value that a message shows.
const maxShown = 80

// String shows a value in a message: as SQL would spell it, and cut short if it is long.
func (v Value) String() string {
	text, err := v.AsText()
	if err != nil {
		return "an unreadable " + v.object.TypeName()
	}
	if len(text) > maxShown {
		end := maxShown
		for end > maxShown-utf8.UTFMax && !utf8.RuneStart(text[end]) {
			end--
		}
		text = text[:end] + "…"
	}
	switch v.kind {
	case KindNull, KindBool, KindInt, KindDouble, KindArray:
		return text
	}
	quoted := strconv.Quote(text)
	return "'" + strings.NewReplacer(`\"`, `"`, `\\`, `\\`, "'", "''").Replace(quoted[1:len(quoted)-1]) + "'"
}

// formatDouble gives the fewest digits that read back as f, with an exponent only for very large and very small numbers.
func formatDouble(f float64) string {
	size := math.Abs(f)
	switch {
	case size == 0:
		return "0"
	case size >= 1e-6 && size < 1e21:
		return strconv.FormatFloat(f, 'f', -1, 64)
	}
	return strings.NewReplacer("e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(f, 'e', -1, 64))
}

func appendJSON(dst []byte, v Value) ([]byte, error) {
	switch v.kind {
	case KindNull:
		return append(dst, "null"...), nil
	case KindBool:
		return strconv.AppendBool(dst, v.Bool()), nil
	case KindArray:
		dst = append(dst, '[')
		for i, element := range v.Array() {
			if i > 0 {
				dst = append(dst, ',')
			}
			var err error
			if dst, err = appendJSON(dst, element); err != nil {
				return nil, err
			}
		}
		return append(dst, ']'), nil
	}
	text, err := v.AsText()
	if err != nil {
		return nil, err
	}
	if v.kind == KindInt || v.kind == KindDouble {
		return append(dst, text...), nil
	}
	return appendJSONString(dst, text), nil
}

// appendJSONString leaves <, > and & as they are, which encoding/json's Marshal does not.
func appendJSONString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for _, r := range text {
		switch i := strings.IndexRune("\"\\\n\r\t", r); {
		case i >= 0:
			dst = append(dst, '\\', `"\nrt`[i])
		case r < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}
