package govalue

import (
	"database/sql"
	"encoding"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb/internal/dom"
	"github.com/xmldb/xmldb/relation"
)

// Assign stores v where dest points, or writes it to dest. Nothing that it stores depends on v's transaction.
func Assign(dest any, v relation.Value) (err error) {
	defer recoverAs(&err, dest)
	if p := reflect.ValueOf(dest); dest == nil || p.Kind() == reflect.Pointer && p.IsNil() {
		return errors.New("the destination is nil")
	}
	return assign(dest, v, 0)
}

func assign(dest any, v relation.Value, depth int) (err error) {
	if depth > mostNesting {
		return errNesting
	}
	switch d := dest.(type) {
	case *relation.Value:
		*d, err = detach(v)
		return err
	case *any:
		*d, err = natural(v)
		return err
	case sql.Scanner:
		value, err := Plain(v)
		if err != nil {
			return err
		}
		return d.Scan(value)
	}
	p := reflect.ValueOf(dest)
	if _, isWriter := dest.(io.Writer); !isWriter && p.Kind() != reflect.Pointer {
		return fmt.Errorf("the destination is a %T; pass a pointer to it", dest)
	}
	if v.IsNull() {
		if p.Kind() != reflect.Pointer || !slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Interface}, p.Elem().Kind()) {
			return fmt.Errorf("a %T cannot take NULL; use a pointer to a pointer, or an sql.Null", dest)
		}
		p.Elem().SetZero()
		return nil
	}
	if d, ok := dest.(*time.Time); ok {
		v, err = relation.DateTimeType.Convert(v)
		if err == nil {
			*d = v.Time()
		}
		return err
	}
	if take := textTaker(dest, v); take != nil {
		text, err := v.AsText()
		if err != nil {
			return err
		}
		return take(text)
	}
	return assignReflected(p.Elem(), v, depth)
}

// textTaker returns how a destination takes the text of a value, or nil if it is not one that does.
func textTaker(dest any, v relation.Value) func(string) error {
	switch d := dest.(type) {
	case *xmlquery.Node:
		return func(text string) error { return parseInto(d, text) }
	case *io.Reader:
		return func(text string) error { *d = strings.NewReader(text); return nil }
	case io.Writer:
		return func(text string) error { _, err := io.WriteString(d, text); return err }
	case xml.Unmarshaler:
		return func(text string) error { return dom.Unmarshal(text, reflect.ValueOf(d).Elem()) }
	case encoding.TextUnmarshaler:
		if v.Kind() == relation.KindText || v.Kind() == relation.KindObject || reflect.ValueOf(d).Elem().Kind() == reflect.Struct {
			return func(text string) error { return d.UnmarshalText([]byte(text)) }
		}
	}
	return nil
}

func parseInto(node *xmlquery.Node, text string) error {
	document, err := dom.Parse(text)
	if err != nil {
		return err
	}
	*node = *document
	for child := node.FirstChild; child != nil; child = child.NextSibling {
		child.Parent = node
	}
	return nil
}

func assignReflected(target reflect.Value, v relation.Value, depth int) error {
	kind := target.Kind()
	switch {
	case kind == reflect.Pointer:
		fresh := reflect.New(target.Type().Elem())
		err := assign(fresh.Interface(), v, depth+1)
		if err == nil {
			target.Set(fresh)
		}
		return err
	case target.CanInt(), target.CanUint(), target.CanFloat(), kind == reflect.Bool:
		return assignNumber(target, v)
	case kind == reflect.Slice && v.Kind() == relation.KindArray && !holdsBytes(target):
		return assignElements(target, v.Array(), depth)
	}
	text, err := v.AsText()
	switch {
	case err != nil:
	case kind == reflect.String:
		target.SetString(text)
	case kind == reflect.Slice && holdsBytes(target):
		target.SetBytes([]byte(text))
	case kind == reflect.Array && holdsBytes(target) && target.Len() == len(text):
		copy(target.Bytes(), text)
	case kind == reflect.Slice && v.Kind() == relation.KindText && strings.HasPrefix(text, "["):
		if v, err = relation.ArrayOf(relation.TextType).Convert(v); err == nil {
			err = assignElements(target, v.Array(), depth)
		}
	case (kind == reflect.Struct || kind == reflect.Slice) && (v.Kind() == relation.KindObject || v.Kind() == relation.KindText):
		err = dom.Unmarshal(text, target)
	default:
		err = fmt.Errorf("a %s cannot take %s", target.Type(), v)
	}
	return err
}

func holdsBytes(sequence reflect.Value) bool { return sequence.Type().Elem().Kind() == reflect.Uint8 }

func assignNumber(target reflect.Value, v relation.Value) error {
	var as relation.Type = relation.IntType
	if target.CanFloat() {
		as = relation.DoubleType
	} else if target.Kind() == reflect.Bool {
		as = relation.BoolType
	}
	n, err := as.Convert(v)
	switch {
	case err != nil:
	case target.Kind() == reflect.Bool:
		target.SetBool(n.Bool())
	case target.CanFloat() && !target.OverflowFloat(n.Double()):
		target.SetFloat(n.Double())
	case target.CanInt() && !target.OverflowInt(n.Int()):
		target.SetInt(n.Int())
	case target.CanUint() && n.Int() >= 0 && !target.OverflowUint(uint64(n.Int())):
		target.SetUint(uint64(n.Int()))
	default:
		err = fmt.Errorf("%s does not fit in a %s: %w", n, target.Type(), strconv.ErrRange)
	}
	return err
}

func assignElements(target reflect.Value, elements []relation.Value, depth int) error {
	slice := reflect.MakeSlice(target.Type(), len(elements), len(elements))
	for i, element := range elements {
		if err := assign(slice.Index(i).Addr().Interface(), element, depth+1); err != nil {
			return inElement(i, err)
		}
	}
	target.Set(slice)
	return nil
}

// Plain returns a value as one of the types of database/sql/driver. An array becomes JSON text.
func Plain(v relation.Value) (any, error) {
	switch v.Kind() {
	case relation.KindNull:
		return nil, nil
	case relation.KindBool:
		return v.Bool(), nil
	case relation.KindInt:
		return v.Int(), nil
	case relation.KindDouble:
		return v.Double(), nil
	case relation.KindBlob:
		return []byte(v.Text()), nil
	case relation.KindDate, relation.KindDateTime:
		return v.Time(), nil
	}
	return v.AsText()
}

// natural is Plain with a []any for an array.
func natural(v relation.Value) (any, error) {
	if v.Kind() != relation.KindArray {
		return Plain(v)
	}
	return mapElements(v, natural)
}

// detached is an object that has been read in full.
type detached struct{ typeName, text string }

func (d detached) TypeName() string      { return d.typeName }
func (d detached) Text() (string, error) { return d.text, nil }

// detach returns a value that outlives its transaction.
func detach(v relation.Value) (relation.Value, error) {
	switch v.Kind() {
	case relation.KindObject:
		text, err := v.Object().Text()
		return relation.ObjectValue(detached{v.Object().TypeName(), text}), err
	case relation.KindArray:
		elements, err := mapElements(v, detach)
		return relation.Array(elements), err
	}
	return v, nil
}

func mapElements[T any](array relation.Value, convert func(relation.Value) (T, error)) (_ []T, err error) {
	elements := make([]T, len(array.Array()))
	for i, element := range array.Array() {
		if elements[i], err = convert(element); err != nil {
			return nil, err
		}
	}
	return elements, nil
}
