package sqlfront

import (
	"cmp"
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// spelledObject is an object whose text has been made.
type spelledObject struct{ typeName, text string }

func (o spelledObject) TypeName() string      { return o.typeName }
func (o spelledObject) Text() (string, error) { return o.text, nil }

// Spelled returns a value of the present row with the text of each relation.LargeObject in it made, within the statement's
// limits. The texts count until Next. That of a lone object, which is mostly a stored one, is no part of memory_limit.
func (r *Result) Spelled(column int) (relation.Value, error) {
	v, m := r.row[column], &r.spelledLone
	if v.Kind() < relation.KindArray {
		return v, nil
	}
	if v.Kind() == relation.KindArray {
		m = &r.spelledInArrays
	}
	if m.Context == nil {
		const what = "the text of a row"
		r.spelledInArrays, r.spelledLone = budget.NewMeter(r.memory, what), budget.NewMeter(budget.Exempt(r.memory), what)
	}
	v, err := spell(m, v)
	if err == nil {
		r.row[column] = v
	}
	return v, err
}

func spell(m *budget.Meter, v relation.Value) (_ relation.Value, err error) {
	if large, ok := v.Object().(relation.LargeObject); ok {
		text, err := large.TextContext(m.Context)
		m.Grow(len(text))
		return relation.ObjectValue(spelledObject{large.TypeName(), text}), cmp.Or(err, m.Err())
	}
	if !slices.ContainsFunc(v.Array(), func(element relation.Value) bool { return element.Kind() >= relation.KindArray }) {
		return v, nil
	}
	if !m.Grow(len(v.Array()) * int(scalar.Size(relation.Value{}))) {
		return v, m.Err()
	}
	elements := slices.Clone(v.Array())
	for i := 0; i < len(elements) && err == nil; i++ {
		elements[i], err = spell(m, elements[i])
	}
	return relation.Array(elements), err
}
