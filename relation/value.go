package relation

import (
	"context"
	"math"
	"time"
)

// Kind says what a Value holds.
type Kind uint8

// The kinds of value. Every pluggable type's values are of KindObject.
const (
	KindNull Kind = iota
	KindBool
	KindInt
	KindDouble
	KindText
	KindBlob
	KindDate
	KindDateTime
	KindArray
	KindObject
)

// Value is one immutable SQL value. The zero Value is NULL.
// An accessor called on a value of another kind returns nothing meaningful, but does not panic.
type Value struct {
	kind   Kind
	bits   uint64
	text   string
	object Object
}

// Object is a value of a pluggable type. It must be safe to share between goroutines.
// One that was read from a table may load its content lazily, and is then valid only until its transaction ends.
type Object interface {
	// TypeName is the name under which the object's type is registered.
	TypeName() string
	// Text is the object as users see it; its type converts this text back into an equal object.
	Text() (string, error)
}

type array []Value

func (array) TypeName() string { return "ARRAY" }

func (a array) Text() (string, error) { return spellArray(context.Background(), Array(a), allOfIt) }

// Bool returns a BOOLEAN value.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, bits: 1}
	}
	return Value{kind: KindBool}
}

// Int returns an INT value.
func Int(n int64) Value { return Value{kind: KindInt, bits: uint64(n)} }

// Double returns a DOUBLE value.
func Double(f float64) Value { return Value{kind: KindDouble, bits: math.Float64bits(f)} }

// Text returns a TEXT value.
func Text(s string) Value { return Value{kind: KindText, text: s} }

// Bytes returns a BLOB value that holds a copy of b.
func Bytes(b []byte) Value { return Value{kind: KindBlob, text: string(b)} }

// Date returns the DATE on which t falls in its own location.
func Date(t time.Time) Value {
	year, month, day := t.Date()
	return Value{kind: KindDate, bits: uint64(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).UnixMicro())}
}

// DateTime returns a DATETIME value: t in UTC, to the microsecond.
func DateTime(t time.Time) Value { return Value{kind: KindDateTime, bits: uint64(t.UnixMicro())} }

// Array returns an array value that takes ownership of elements.
func Array(elements []Value) Value { return Value{kind: KindArray, object: array(elements)} }

// ObjectValue wraps a value of a pluggable type.
func ObjectValue(o Object) Value { return Value{kind: KindObject, object: o} }

// Kind says what v holds.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether v is NULL.
func (v Value) IsNull() bool { return v.kind == KindNull }

// Bool returns the content of a BOOLEAN.
func (v Value) Bool() bool { return v.bits != 0 }

// Int returns the content of an INT, or 1 or 0 for a BOOLEAN.
func (v Value) Int() int64 { return int64(v.bits) }

// Double returns the content of a DOUBLE.
func (v Value) Double() float64 { return math.Float64frombits(v.bits) }

// Text returns the content of a TEXT or the bytes of a BLOB.
func (v Value) Text() string { return v.text }

// Time returns the content of a DATE or DATETIME, in UTC.
func (v Value) Time() time.Time { return time.UnixMicro(int64(v.bits)).UTC() }

// Array returns the elements of an array, which the caller must not change.
func (v Value) Array() []Value {
	elements, _ := v.object.(array)
	return elements
}

// Object returns the content of a value of a pluggable type, or nil.
func (v Value) Object() Object {
	if v.kind != KindObject {
		return nil
	}
	return v.object
}
