package relation

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The built-in column types. Their Convert is strict: a value that would lose its meaning is an error.
var (
	// IntType is INT, a signed integer of 64 bits.
	IntType OrderedType = intType{}
	// DoubleType is DOUBLE, a finite floating-point number of 64 bits.
	DoubleType OrderedType = doubleType{}
	// BoolType is BOOLEAN.
	BoolType OrderedType = boolType{}
	// TextType is TEXT, a string of valid UTF-8.
	TextType OrderedType = stringType{KindText}
	// BlobType is BLOB, a string of any bytes.
	BlobType OrderedType = stringType{KindBlob}
	// DateType is DATE, a day in the years 0 to 9999.
	DateType OrderedType = timeType{KindDate}
	// DateTimeType is DATETIME, a moment in UTC, to the microsecond.
	DateTimeType OrderedType = timeType{KindDateTime}
)

const whiteSpace = " \t\r\n"

func cannotConvert(v Value, t Type, why string) error {
	if why != "" {
		why = ": " + why
	}
	return fmt.Errorf("cannot convert %s to %s%s", v, t.Name(), why)
}

func damagedValue(t Type) error { return fmt.Errorf("these bytes are no %s value", t.Name()) }

// trimmedText returns the text that a TEXT, a BLOB or an object is parsed from.
func trimmedText(v Value, t Type) (string, error) {
	if v.kind != KindText && v.kind != KindBlob && v.kind != KindObject {
		return "", cannotConvert(v, t, "")
	}
	text, err := v.AsText()
	// Reading a number or a date cannot be interrupted.
	const longest = 1 << 20
	if text = strings.Trim(text, whiteSpace); len(text) > longest {
		return "", cannotConvert(v, t, "it is longer than 1 MiB")
	}
	return text, err
}

func decodeVarint(data []byte, t Type) (int64, error) {
	n, size := binary.Varint(data)
	if size <= 0 || size != len(data) {
		return 0, damagedValue(t)
	}
	return n, nil
}

func appendIntKey(dst []byte, n int64) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(n)^1<<63)
}

// parseDecimal is strconv.ParseFloat without Go's own spellings: hexadecimal, underscores, Inf and NaN.
func parseDecimal(text string) (float64, bool) {
	if strings.Trim(text, "0123456789+-.eE") != "" || strings.ContainsAny(text, "xX_") {
		return 0, false
	}
	f, err := strconv.ParseFloat(text, 64)
	return f, err == nil
}

type intType struct{}

func (intType) Name() string { return "INT" }
func (intType) Kind() Kind   { return KindInt }

func (t intType) Convert(v Value) (Value, error) {
	switch v.kind {
	case KindInt, KindBool:
		return Int(v.Int()), nil
	case KindDouble:
		return t.fromDouble(v, v.Double(), 1<<63)
	}
	text, err := trimmedText(v, t)
	if err != nil {
		return Value{}, err
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return Int(n), nil
	}
	f, ok := parseDecimal(text)
	if !ok {
		return Value{}, cannotConvert(v, t, "")
	}
	// Past 2^53 the parsed number may not be the one that was written.
	return t.fromDouble(v, f, 1<<53)
}

func (t intType) fromDouble(v Value, f, limit float64) (Value, error) {
	switch {
	case f != math.Trunc(f):
		return Value{}, cannotConvert(v, t, "it is not a whole number")
	case math.Abs(f) >= limit:
		return Value{}, cannotConvert(v, t, "it is out of range")
	}
	return Int(int64(f)), nil
}

func (intType) Encode(dst []byte, v Value) ([]byte, error) {
	return binary.AppendVarint(dst, v.Int()), nil
}

func (t intType) Decode(data []byte) (Value, error) {
	n, err := decodeVarint(data, t)
	return Int(n), err
}

func (intType) AppendKey(dst []byte, v Value) ([]byte, error) { return appendIntKey(dst, v.Int()), nil }

type doubleType struct{}

func (doubleType) Name() string { return "DOUBLE" }
func (doubleType) Kind() Kind   { return KindDouble }

func (t doubleType) Convert(v Value) (Value, error) {
	switch v.kind {
	case KindInt, KindBool:
		return Double(float64(v.Int())), nil
	case KindDouble:
		if f := v.Double(); math.IsNaN(f) || math.IsInf(f, 0) {
			return Value{}, cannotConvert(v, t, "it is not finite")
		}
		return v, nil
	}
	text, err := trimmedText(v, t)
	if err != nil {
		return Value{}, err
	}
	f, ok := parseDecimal(text)
	if !ok {
		return Value{}, cannotConvert(v, t, "")
	}
	return Double(f), nil
}

func (doubleType) Encode(dst []byte, v Value) ([]byte, error) {
	return binary.LittleEndian.AppendUint64(dst, v.bits), nil
}

func (t doubleType) Decode(data []byte) (Value, error) {
	if len(data) != 8 {
		return Value{}, damagedValue(t)
	}
	return Value{kind: KindDouble, bits: binary.LittleEndian.Uint64(data)}, nil
}

func (doubleType) AppendKey(dst []byte, v Value) ([]byte, error) {
	bits := v.bits | 1<<63 // also makes one key of 0 and -0
	if v.Double() < 0 {
		bits = ^v.bits
	}
	return binary.BigEndian.AppendUint64(dst, bits), nil
}

type boolType struct{}

func (boolType) Name() string { return "BOOLEAN" }
func (boolType) Kind() Kind   { return KindBool }

func (t boolType) Convert(v Value) (Value, error) {
	if v.kind == KindBool {
		return v, nil
	}
	text, err := v.AsText()
	if err != nil {
		return Value{}, err
	}
	switch strings.ToLower(strings.Trim(text, whiteSpace)) {
	case "1", "true":
		return Bool(true), nil
	case "0", "false":
		return Bool(false), nil
	}
	return Value{}, cannotConvert(v, t, "write TRUE, FALSE, 1 or 0")
}

func (boolType) Encode(dst []byte, v Value) ([]byte, error) { return append(dst, byte(v.bits)), nil }

func (t boolType) Decode(data []byte) (Value, error) {
	if len(data) != 1 || data[0] > 1 {
		return Value{}, damagedValue(t)
	}
	return Bool(data[0] == 1), nil
}

func (t boolType) AppendKey(dst []byte, v Value) ([]byte, error) { return t.Encode(dst, v) }

// stringType is TEXT or BLOB.
type stringType struct{ kind Kind }

func (t stringType) Kind() Kind { return t.kind }

func (t stringType) Name() string {
	if t.kind == KindBlob {
		return "BLOB"
	}
	return "TEXT"
}

func (t stringType) Convert(v Value) (Value, error) {
	text, err := v.AsText()
	if err != nil {
		return Value{}, err
	}
	if t.kind == KindText && !utf8.ValidString(text) {
		return Value{}, cannotConvert(v, t, "it is not valid UTF-8")
	}
	return Value{kind: t.kind, text: text}, nil
}

func (stringType) Encode(dst []byte, v Value) ([]byte, error) { return append(dst, v.text...), nil }

func (t stringType) Decode(data []byte) (Value, error) {
	return Value{kind: t.kind, text: string(data)}, nil
}

// AppendKey writes a zero byte as 00 FF, and ends with 00 01.
func (stringType) AppendKey(dst []byte, v Value) ([]byte, error) {
	for rest := v.text; ; {
		before, after, found := strings.Cut(rest, "\x00")
		dst = append(dst, before...)
		if !found {
			return append(dst, 0, 1), nil
		}
		dst, rest = append(dst, 0, 0xFF), after
	}
}
