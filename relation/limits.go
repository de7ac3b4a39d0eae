package relation

import (
	"context"

	"github.com/xmldb/xmldb/internal/budget"
)

// Reserve counts memory that a function is about to take against the statement's memory_limit, and against what a server's
// statements share. If that is too much it counts nothing, and returns an error for the function to return.
//
// The function calls Release before it returns, also for its result, which the engine counts from then on. What is never
// released counts until the statement ends.
func (s *Statement) Reserve(bytes int64) error {
	return budget.From(s.Context).Reserve(bytes, "a function")
}

// Release gives back memory that Reserve has counted.
func (s *Statement) Release(bytes int64) { budget.From(s.Context).Release(bytes) }

// LargeObject is an Object that may hold much memory, or take much to spell.
type LargeObject interface {
	Object
	// Footprint returns the bytes that the object keeps in memory. Objects that share them name the same owner, which must
	// be comparable, and count once.
	Footprint() (owner Object, bytes int64)
	// TextContext is Text for the statement with this Context. (&Statement{Context: ctx}).Reserve counts against it.
	TextContext(ctx context.Context) (string, error)
}

// LargeType is a Type that may take much time or memory to convert a value.
type LargeType interface {
	Type
	// ConvertContext is Convert for the statement with this Context.
	ConvertContext(ctx context.Context, v Value) (Value, error)
}

// AsTextContext is AsText within the limits of the statement with this Context.
func (v Value) AsTextContext(ctx context.Context) (string, error) {
	if v.kind < KindArray {
		return v.AsText()
	}
	if large, ok := v.object.(LargeObject); ok {
		return large.TextContext(ctx)
	}
	if v.kind == KindArray {
		return spellArray(ctx, v, allOfIt)
	}
	return v.object.Text()
}

// ConvertContext is t.Convert within the limits of the statement with this Context.
func ConvertContext(ctx context.Context, t Type, v Value) (Value, error) {
	if large, ok := t.(LargeType); ok {
		return large.ConvertContext(ctx, v)
	}
	if v.kind < KindArray || !isBuiltinScalar(t) {
		return t.Convert(v)
	}
	// These types read such a value by its text, if at all.
	if v.kind == KindArray && t.Kind() != KindText && t.Kind() != KindBlob && t.Kind() != KindBool {
		return t.Convert(v)
	}
	text, err := v.AsTextContext(ctx)
	if err != nil {
		return Value{}, err
	}
	return t.Convert(Text(text))
}

func isBuiltinScalar(t Type) bool {
	switch t.(type) {
	case intType, doubleType, boolType, stringType, timeType:
		return true
	}
	return false
}
