// Package govalue converts Go values to SQL values for the parameters of a statement, and back for Scan.
package govalue

import (
	"database/sql/driver"
	"encoding"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"strings"
	"time"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb/internal/dom"
	"github.com/xmldb/xmldb/relation"
)

const (
	// mostNesting bounds pointers, slices and Valuers within each other, which may run in a circle.
	mostNesting = 32
	// mostBytes is the most that a row can hold.
	mostBytes = 1 << 30
)

var errNesting = fmt.Errorf("pointers and slices nest deeper than %d", mostNesting)

// Argument converts a parameter.
func Argument(arg any) (v relation.Value, err error) {
	defer recoverAs(&err, arg)
	return argument(arg, 0)
}

// recoverAs turns a panic in a method of the caller's type into an error.
func recoverAs(err *error, culprit any) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("a %T panicked: %v", culprit, cause)
	}
}

func argument(arg any, depth int) (null relation.Value, err error) {
	v := reflect.ValueOf(arg)
	if arg == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return null, nil
	}
	if depth > mostNesting {
		return null, errNesting
	}
	switch a := arg.(type) {
	case relation.Value:
		if text, ok := a.Object().(detached); ok {
			return relation.Text(text.text), nil
		}
		return a, nil
	case relation.Object:
		return relation.ObjectValue(a), nil
	case driver.Valuer:
		value, err := a.Value()
		if err != nil {
			return null, err
		}
		return argument(value, depth+1)
	case time.Time:
		return relation.DateTimeType.Convert(relation.DateTime(a))
	case *time.Time:
		return argument(*a, depth+1)
	case *xmlquery.Node:
		text, err := dom.Text(a)
		return relation.Text(text), err
	case io.Reader:
		return readAll(a)
	case xml.Marshaler:
		return marshal(a)
	}
	return reflected(v, depth)
}

func reflected(v reflect.Value, depth int) (null relation.Value, err error) {
	switch {
	case v.CanInt():
		return relation.Int(v.Int()), nil
	case v.CanUint() && v.Uint() > math.MaxInt64:
		return null, fmt.Errorf("%d is too large for INT", v.Uint())
	case v.CanUint():
		return relation.Int(int64(v.Uint())), nil
	case v.CanFloat():
		return relation.DoubleType.Convert(relation.Double(v.Float()))
	case v.Kind() == reflect.Bool:
		return relation.Bool(v.Bool()), nil
	case v.Kind() == reflect.String:
		return relation.Text(v.String()), nil
	case v.Kind() == reflect.Slice && v.IsNil():
		return null, nil
	}
	if m, ok := v.Interface().(encoding.TextMarshaler); ok {
		text, err := m.MarshalText()
		return relation.Text(string(text)), err
	}
	switch v.Kind() {
	case reflect.Pointer:
		return argument(v.Elem().Interface(), depth+1)
	case reflect.Slice, reflect.Array:
		return sequence(v, depth)
	case reflect.Struct:
		if _, ok := v.Type().FieldByName("XMLName"); ok {
			return marshal(v.Interface())
		}
		return null, fmt.Errorf("a %s is no SQL value; to store it as XML, give it an XMLName field", v.Type())
	}
	return null, fmt.Errorf("a %s is no SQL value", v.Type())
}

func sequence(v reflect.Value, depth int) (_ relation.Value, err error) {
	if v.Type().Elem().Kind() == reflect.Uint8 {
		if v.Kind() == reflect.Array {
			addressable := reflect.New(v.Type()).Elem()
			addressable.Set(v)
			v = addressable
		}
		return relation.Bytes(v.Bytes()), nil
	}
	elements := make([]relation.Value, v.Len())
	for i := range elements {
		if elements[i], err = argument(v.Index(i).Interface(), depth+1); err != nil {
			return relation.Value{}, inElement(i, err)
		}
	}
	return relation.Array(elements), nil
}

func inElement(i int, err error) error {
	if errors.Is(err, errNesting) {
		return err
	}
	return fmt.Errorf("element %d: %w", i+1, err)
}

func readAll(r io.Reader) (relation.Value, error) {
	content, err := io.ReadAll(io.LimitReader(r, mostBytes+1))
	if len(content) > mostBytes {
		return relation.Value{}, fmt.Errorf("%w: the reader holds more than 1 GiB; import it record by record", relation.ErrTooLarge)
	}
	return relation.Bytes(content), err
}

func marshal(v any) (relation.Value, error) {
	var text strings.Builder
	err := xml.NewEncoder(&text).Encode(v)
	return relation.Text(text.String()), err
}
