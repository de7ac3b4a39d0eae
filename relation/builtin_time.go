package relation

import (
	"encoding/binary"
	"time"
)

// timeType is DATE or DATETIME.
type timeType struct{ kind Kind }

func (t timeType) Kind() Kind { return t.kind }

func (t timeType) Name() string {
	if t.kind == KindDate {
		return "DATE"
	}
	return "DATETIME"
}

func (t timeType) Convert(v Value) (Value, error) {
	moment := v.Time()
	if v.kind != KindDate && v.kind != KindDateTime {
		text, err := trimmedText(v, t)
		if err != nil {
			return Value{}, err
		}
		var ok bool
		if moment, ok = parseTime(text); !ok {
			return Value{}, cannotConvert(v, t, "write a real date as YYYY-MM-DD or YYYY-MM-DD hh:mm:ss")
		}
	}
	converted := DateTime(moment)
	if t.kind == KindDate {
		converted = Date(moment)
	}
	if year := converted.Time().Year(); year < 0 || year > 9999 {
		return Value{}, cannotConvert(v, t, "the year is not from 0 to 9999")
	}
	return converted, nil
}

// timeLayouts are the forms of MySQL and of XML Schema. Parsing takes a fraction after the seconds unasked.
var timeLayouts = []string{
	"2006-1-2", "2006-1-2 15:04:05", "2006-1-2T15:04:05", "2006-1-2T15:04:05Z07:00", "2006-1-2 15:04:05Z07:00",
	"2006-1-2 15:04", "2006-1-2T15:04", "2006-1-2T15:04Z07:00", "2006-1-2Z07:00", "20060102",
}

func parseTime(text string) (time.Time, bool) {
	// Each layout that fails copies the text into its error.
	const longest = 1 << 10
	if len(text) > longest {
		return time.Time{}, false
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// unit is the number of microseconds in one step of the stored form.
func (t timeType) unit() int64 {
	if t.kind == KindDate {
		return 24 * time.Hour.Microseconds()
	}
	return 1
}

func (t timeType) Encode(dst []byte, v Value) ([]byte, error) {
	return binary.AppendVarint(dst, v.Int()/t.unit()), nil
}

func (t timeType) Decode(data []byte) (Value, error) {
	n, err := decodeVarint(data, t)
	return Value{kind: t.kind, bits: uint64(n * t.unit())}, err
}

func (timeType) AppendKey(dst []byte, v Value) ([]byte, error) {
	return appendIntKey(dst, v.Int()), nil
}
