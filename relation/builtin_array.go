package relation

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strings"
	"unsafe"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// ArrayOf returns the type T ARRAY. It converts arrays and JSON text, and its elements may be NULL.
// Its values can be keys only if those of the element type can.
func ArrayOf(element Type) OrderedType { return arrayType{element} }

// ElementType returns T for a type that ArrayOf made, and nil for any other.
func ElementType(t Type) Type {
	a, _ := t.(arrayType)
	return a.element
}

type arrayType struct{ element Type }

func (t arrayType) Name() string { return t.element.Name() + " ARRAY" }
func (arrayType) Kind() Kind     { return KindArray }

func (t arrayType) Convert(v Value) (Value, error) { return t.ConvertContext(context.Background(), v) }

// elementBytes is the size of a Value.
const elementBytes = int(unsafe.Sizeof(Value{}))

func (t arrayType) ConvertContext(ctx context.Context, v Value) (Value, error) {
	m := budget.NewMeter(ctx, "an array")
	defer m.Release()
	elements, ok := v.Array(), v.kind == KindArray
	if v.kind == KindText {
		elements, ok = parseJSONArray(&m, v.text)
	}
	if !m.Grow(len(elements) * elementBytes) {
		return Value{}, m.Err()
	}
	if !ok {
		return Value{}, cmp.Or(m.Err(), cannotConvert(v, t, "give array_of(…) or a JSON array"))
	}
	converted := make([]Value, len(elements))
	for i, element := range elements {
		if element.IsNull() {
			continue
		}
		var err error
		if converted[i], err = ConvertContext(ctx, t.element, element); err != nil {
			return Value{}, fmt.Errorf("element %d of the array: %w", i+1, err)
		}
		built := 0
		if converted[i].kind != element.kind {
			built = len(converted[i].text) + len(converted[i].Array())*elementBytes
		}
		if !m.Grow(built) || !m.Work(16+len(element.text)) {
			return Value{}, m.Err()
		}
	}
	return Array(converted), nil
}

// parseJSONArray leaves numbers and inner arrays as text, for the element type to convert.
func parseJSONArray(m *budget.Meter, text string) (elements []Value, ok bool) {
	// The decoder's buffer doubles until it holds the longest element, which is then copied twice.
	if !strings.HasPrefix(strings.TrimLeft(text, whiteSpace), "[") || !m.Grow(4*len(text)) {
		return nil, false
	}
	decoder := json.NewDecoder(metered.NewReader(m, text))
	_, err := decoder.Token()
	for err == nil && decoder.More() {
		var item json.RawMessage
		if decoder.Decode(&item) != nil || !metered.Grow(m, &elements, 1) {
			return nil, false
		}
		content := string(item)
		if content == "null" {
			elements = append(elements, Value{})
			continue
		}
		if item[0] == '"' {
			err = json.Unmarshal(item, &content)
		}
		elements = append(elements, Text(content))
	}
	end, _ := decoder.Token()
	return elements, err == nil && end == json.Delim(']') && strings.Trim(text[decoder.InputOffset():], " \t\r\n") == ""
}

// Encode writes each element after its length plus one; a length of 0 stands for NULL.
func (t arrayType) Encode(dst []byte, v Value) ([]byte, error) {
	var encoded []byte
	for _, element := range v.Array() {
		if element.IsNull() {
			dst = append(dst, 0)
			continue
		}
		var err error
		if encoded, err = t.element.Encode(encoded[:0], element); err != nil {
			return nil, err
		}
		dst = append(binary.AppendUvarint(dst, uint64(len(encoded))+1), encoded...)
	}
	return dst, nil
}

func (t arrayType) Decode(data []byte) (Value, error) {
	var elements []Value
	for len(data) > 0 {
		length, size := binary.Uvarint(data)
		if size <= 0 || length > uint64(len(data)-size)+1 {
			return Value{}, damagedValue(t)
		}
		data = data[size:]
		var element Value
		if length > 0 {
			var err error
			if element, err = t.element.Decode(data[:length-1]); err != nil {
				return Value{}, err
			}
			data = data[length-1:]
		}
		elements = append(elements, element)
	}
	return Array(elements), nil
}

// AppendKey writes 01 for a NULL element, 02 before any other, and 00 at the end.
func (t arrayType) AppendKey(dst []byte, v Value) ([]byte, error) {
	ordered, ok := t.element.(OrderedType)
	if !ok {
		return nil, fmt.Errorf("values of type %s cannot be keys", t.Name())
	}
	for _, element := range v.Array() {
		if element.IsNull() {
			dst = append(dst, 1)
			continue
		}
		var err error
		if dst, err = ordered.AppendKey(append(dst, 2), element); err != nil {
			return nil, err
		}
	}
	return append(dst, 0), nil
}
