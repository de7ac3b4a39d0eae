// Package scalar holds what SQL does with values: conversion, comparison, operators, built-in functions and aggregates.
package scalar

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// Value is a SQL value.
type Value = relation.Value

var null Value

func badValue(format string, args ...any) error { return fault.New(fault.ErrValue, format, args...) }

// Class groups the kinds of value that compare with each other as they are.
type Class uint8

// The classes. Unknown is that of NULL, and of an expression whose type is not known.
const (
	Unknown Class = iota
	Numeric
	Temporal
	Textual
	List
)

var classes = [...]Class{
	relation.KindBool: Numeric, relation.KindInt: Numeric, relation.KindDouble: Numeric,
	relation.KindDate: Temporal, relation.KindDateTime: Temporal,
	relation.KindText: Textual, relation.KindBlob: Textual, relation.KindObject: Textual, relation.KindArray: List,
}

// ClassOf returns the class of a type, which may be nil.
func ClassOf(t relation.Type) Class {
	if t == nil {
		return Unknown
	}
	return classes[t.Kind()]
}

// Meet returns the class in which values of two classes are compared, or Unknown if there is none.
func Meet(a, b Class) Class {
	switch {
	case a == b, b == Textual && a != List:
		return a
	case a == Textual && b != List:
		return b
	}
	return Unknown
}

var builtinTypes = [...]relation.Type{
	relation.KindBool: relation.BoolType, relation.KindInt: relation.IntType, relation.KindDouble: relation.DoubleType,
	relation.KindText: relation.TextType, relation.KindBlob: relation.BlobType, relation.KindDate: relation.DateType,
	relation.KindDateTime: relation.DateTimeType, relation.KindObject: nil,
}

// TypeOf returns the type of a value, or nil for NULL, an array or an object.
func TypeOf(v Value) relation.Type { return builtinTypes[v.Kind()] }

// Common returns the type that holds the values of both types. A nil type stands for NULL.
func Common(a, b relation.Type) relation.Type {
	switch {
	case a == nil:
		return b
	case b == nil || a.Name() == b.Name():
		return a
	}
	has := func(kind relation.Kind) bool { return a.Kind() == kind || b.Kind() == kind }
	switch class := ClassOf(a); {
	case has(relation.KindBlob):
		return relation.BlobType
	case class != ClassOf(b) || class == Textual:
		return relation.TextType
	case class == List:
		return relation.ArrayOf(Common(relation.ElementType(a), relation.ElementType(b)))
	case class == Temporal:
		return relation.DateTimeType
	case has(relation.KindDouble):
		return relation.DoubleType
	}
	return relation.IntType
}

// ParseNumber reads a whole number exactly, and any other as a DOUBLE. It gives NULL for text that is no number.
func ParseNumber(text string) Value {
	text = strings.Trim(text, " \t\r\n")
	const longest = 1 << 20 // as for a conversion
	if text == "" || len(text) > longest || strings.Trim(text, "0123456789+-.eE") != "" || strings.ContainsAny(text, "xX_") {
		return null
	}
	if !strings.ContainsAny(text, ".eE") {
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return relation.Int(n)
		}
	}
	if f, err := strconv.ParseFloat(text, 64); err == nil {
		return relation.Double(f)
	}
	return null
}

// Coerce brings a value into the class that it is compared in. Text that does not convert gives NULL, and a warning.
func Coerce(s *relation.Statement, v Value, class Class) (Value, error) {
	if classes[v.Kind()] != Textual || class == Textual {
		return v, nil
	}
	text, err := v.AsTextContext(s.Context)
	if err != nil {
		return null, err
	}
	if class == Numeric {
		if v = ParseNumber(text); v.IsNull() {
			s.Warn("text that is not a number was compared with a number; such a comparison is NULL")
		}
		return v, nil
	}
	if v, err = relation.DateTimeType.Convert(relation.Text(text)); err != nil {
		s.Warn("text that is not a date was compared with a date; such a comparison is NULL")
	}
	return v, nil
}

// Compare orders two values as the comparison operators do. known is false where the comparison is NULL.
func Compare(s *relation.Statement, a, b Value) (order int, known bool, err error) {
	if a.IsNull() || b.IsNull() {
		return 0, false, nil
	}
	if x, y := classes[a.Kind()], classes[b.Kind()]; x != y {
		class := Meet(x, y)
		if class == Unknown {
			return 0, false, badValue("cannot compare %s with %s", a, b)
		}
		if a, err = Coerce(s, a, class); err != nil || a.IsNull() {
			return 0, false, err
		}
		if b, err = Coerce(s, b, class); err != nil || b.IsNull() {
			return 0, false, err
		}
	}
	if MayBeLarge(a) || b.Kind() == relation.KindObject {
		order, err = orderOf(s.Context, a, b)
	} else {
		order, err = relation.Compare(a, b)
	}
	return order, err == nil, err
}

// orderOf is relation.Compare within the limits of a statement.
func orderOf(ctx context.Context, a, b Value) (order int, err error) {
	if !MayBeLarge(a) && !MayBeLarge(b) {
		return relation.Compare(a, b)
	}
	m := budget.NewMeter(ctx, "a comparison")
	defer m.Release()
	if a, err = plain(&m, a); err != nil {
		return 0, err
	}
	if b, err = plain(&m, b); err != nil {
		return 0, err
	}
	order, _ = relation.Compare(a, b)
	return order, m.Err()
}

// Number converts a value that is not NULL for arithmetic: to an INT if it is one or a BOOLEAN, and else to a DOUBLE.
func Number(v Value) (Value, error) {
	switch v.Kind() {
	case relation.KindInt, relation.KindDouble:
		return v, nil
	case relation.KindBool:
		return relation.Int(v.Int()), nil
	}
	return relation.DoubleType.Convert(v)
}

// NumberType is the type that Number gives for a value of type t.
func NumberType(t relation.Type) relation.Type {
	switch {
	case t == nil:
		return nil
	case t.Kind() == relation.KindInt || t.Kind() == relation.KindBool:
		return relation.IntType
	}
	return relation.DoubleType
}

// Integer converts a value that is not NULL to an INT, and rounds a DOUBLE.
func Integer(v Value) (Value, error) {
	if v.Kind() == relation.KindDouble {
		v = relation.Double(math.Round(v.Double()))
	}
	return relation.IntType.Convert(v)
}

func float(number Value) float64 {
	if number.Kind() == relation.KindDouble {
		return number.Double()
	}
	return float64(number.Int())
}

// Cast returns the conversion that CAST does for a type with these sizes. It is not for NULL.
func Cast(ctx context.Context, t relation.Type, sizes []int, unsigned bool) func(Value) (Value, error) {
	return func(v Value) (Value, error) {
		var err error
		switch {
		case t.Kind() == relation.KindInt && v.Kind() != relation.KindObject:
			v, err = Integer(v)
		case t.Kind() == relation.KindBool && classes[v.Kind()] == Numeric:
			v = relation.Bool(float(v) != 0)
		default:
			v, err = relation.ConvertContext(ctx, t, v)
		}
		switch {
		case err != nil:
			return null, err
		case unsigned && classes[v.Kind()] == Numeric && float(v) < 0:
			return null, badValue("cannot convert %s to UNSIGNED: it is negative", v)
		case len(sizes) == 0:
		case t.Kind() == relation.KindDouble:
			return round(v, int64(append(sizes[:len(sizes):len(sizes)], 0)[1]), false)
		case t.Kind() == relation.KindText:
			return relation.Text(detached(nil, metered.FirstRunes(ctx, v.Text(), int64(sizes[0])), v.Text())), ctx.Err()
		case t.Kind() == relation.KindBlob:
			return t.Convert(relation.Text(detached(nil, v.Text()[:min(sizes[0], len(v.Text()))], v.Text())))
		}
		return v, nil
	}
}

// Plain replaces objects, also within arrays, by their text, so that relation.Compare is quick and cannot fail.
func Plain(ctx context.Context, v Value) (Value, error) {
	if v.Kind() < relation.KindArray {
		return v, nil
	}
	m := budget.NewMeter(ctx, "the text of a value")
	defer m.Release()
	return plain(&m, v)
}

func plain(m *budget.Meter, v Value) (_ Value, err error) {
	switch v.Kind() {
	case relation.KindObject:
		text, err := v.AsTextContext(m.Context)
		m.Grow(len(text))
		return relation.Text(text), cmp.Or(err, m.Err())
	case relation.KindArray:
		if !slices.ContainsFunc(v.Array(), func(element Value) bool { return element.Kind() >= relation.KindArray }) {
			break
		}
		if !m.Grow(len(v.Array()) * valueBytes) {
			return null, m.Err()
		}
		elements := make([]Value, len(v.Array()))
		for i, element := range v.Array() {
			if elements[i], err = plain(m, element); err != nil {
				return null, err
			}
		}
		return relation.Array(elements), nil
	}
	return v, nil
}

// AppendKey appends bytes that are equal for two values just when relation.Compare finds them equal.
func AppendKey(ctx context.Context, dst []byte, v Value) (_ []byte, err error) {
	if !MayBeLarge(v) {
		return appendKey(nil, dst, v)
	}
	m := budget.NewMeter(ctx, "a key for grouping or joining")
	defer m.Release()
	if m.Grow(cap(dst)) {
		dst, err = appendKey(&m, dst, v)
	}
	return dst, cmp.Or(err, m.Err())
}

func appendKey(m *budget.Meter, dst []byte, v Value) (_ []byte, err error) {
	class := classes[v.Kind()]
	dst = append(dst, byte(class))
	switch class {
	case Numeric, Temporal:
		n := v.Int()
		if v.Kind() == relation.KindDouble {
			f := v.Double()
			if f != math.Trunc(f) || f < -1<<63 || f >= 1<<63 {
				dst[len(dst)-1] |= 0x80
			} else {
				n = int64(f)
			}
		}
		return binary.AppendVarint(dst, n), nil
	case Textual:
		text := v.Text()
		if v.Kind() == relation.KindObject {
			text, err = v.AsTextContext(m.Context)
		}
		return metered.Append(m, binary.AppendUvarint(dst, uint64(len(text))), text), err
	case List:
		dst = binary.AppendUvarint(dst, uint64(len(v.Array())))
		for _, element := range v.Array() {
			if !m.Work(4) || !metered.Grow(m, &dst, 1+binary.MaxVarintLen64) {
				break
			}
			if dst, err = appendKey(m, dst, element); err != nil {
				return nil, err
			}
		}
	}
	return dst, nil
}

// Nearest returns the value of a built-in type that is next to v, a value of the type's class that is not NULL:
// no other value of the type lies between the two.
func Nearest(t relation.Type, v Value) (Value, error) {
	switch t.Kind() {
	case relation.KindBool:
		return relation.Bool(float(v) >= 1), nil
	case relation.KindInt:
		switch f := v.Double(); {
		case v.Kind() != relation.KindDouble:
			return relation.Int(v.Int()), nil
		case f >= 1<<63:
			return relation.Int(math.MaxInt64), nil
		default:
			return relation.Int(int64(max(f, -1<<63))), nil
		}
	case relation.KindText:
		text, err := v.AsText()
		return relation.Text(text), err
	}
	return t.Convert(v)
}
