package relation

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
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
	var text string
	var err error
	if v.kind == KindArray {
		text, err = spellArray(context.Background(), v, maxShown)
	} else {
		text, err = v.AsText()
	}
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

const allOfIt = math.MaxInt

// spellArray writes an array as JSON. It may stop once it has more than so many bytes.
func spellArray(ctx context.Context, v Value, enough int) (string, error) {
	m := budget.NewMeter(ctx, "the text of an array")
	defer m.Release()
	text, err := appendJSON(&m, nil, v, enough)
	return metered.Owned(text), cmp.Or(err, m.Err())
}

func appendJSON(m *budget.Meter, dst []byte, v Value, enough int) ([]byte, error) {
	switch v.kind {
	case KindNull:
		return metered.Append(m, dst, "null"), nil
	case KindBool:
		return metered.Append(m, dst, strconv.FormatBool(v.Bool())), nil
	case KindArray:
		dst = metered.Append(m, dst, "[")
		for i, element := range v.Array() {
			if len(dst) > enough || !m.Work(8) {
				break
			}
			if i > 0 {
				dst = metered.Append(m, dst, ",")
			}
			var err error
			if dst, err = appendJSON(m, dst, element, enough); err != nil {
				return nil, err
			}
		}
		return metered.Append(m, dst, "]"), nil
	}
	text, err := v.AsTextContext(m.Context)
	if err != nil || v.kind == KindInt || v.kind == KindDouble {
		return metered.Append(m, dst, text), err
	}
	const longestEscape = len(`\u0000`)
	dst = metered.Append(m, dst, `"`)
	for piece := range metered.Pieces(m.Context, text) {
		if len(dst) > enough || !m.Work(len(piece)) || !metered.Grow(m, &dst, longestEscape*len(piece)) {
			break
		}
		dst = appendJSONText(dst, piece)
	}
	return metered.Append(m, dst, `"`), nil
}

// appendJSONText leaves <, > and & as they are, which encoding/json's Marshal does not.
func appendJSONText(dst []byte, text string) []byte {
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
	return dst
}
