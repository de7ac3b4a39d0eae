package textindex

import "slices"

// Field is a field ID. Fields form a tree, and a field's ID is above its parent's.
type Field uint32

// Document is the root field. Each document is one instance of it.
const Document Field = 0

// FieldTree describes fields by their IDs. It must cover every field of the segments that are searched with it.
type FieldTree struct {
	// Parents holds Document for Document itself.
	Parents []Field
	// Aside marks the fields that are written with Writer.Aside.
	Aside []bool
}

// FieldSet is an immutable set of fields.
type FieldSet struct {
	list []Field
	bits []uint64
}

// NewFieldSet takes ownership of fields, which ascend without repeats.
func NewFieldSet(fields []Field) FieldSet {
	const worthBits = 8
	s := FieldSet{list: fields}
	if len(fields) > worthBits {
		s.bits = make([]uint64, fields[len(fields)-1]/64+1)
		for _, f := range fields {
			s.bits[f/64] |= 1 << (f % 64)
		}
	}
	return s
}

// Fields returns the members in ascending order. The caller must not change them.
func (s FieldSet) Fields() []Field { return s.list }

// Contains reports whether f is a member.
func (s FieldSet) Contains(f Field) bool {
	if s.bits == nil {
		return slices.Contains(s.list, f)
	}
	return int(f/64) < len(s.bits) && s.bits[f/64]>>(f%64)&1 != 0
}

// Above returns the nearest member of s that is an ancestor of f.
func (t FieldTree) Above(f Field, s FieldSet) (ancestor Field, ok bool) {
	for len(s.list) > 0 && f > s.list[0] {
		if f = t.Parents[f]; s.Contains(f) {
			return f, true
		}
	}
	return 0, false
}

// holdsWordsOf reports whether the words of f are among those of a member of s.
func (t FieldTree) holdsWordsOf(s FieldSet, f Field) bool {
	if s.Contains(f) {
		return true
	}
	if t.Aside[f] {
		return false
	}
	_, ok := t.Above(f, s)
	return ok
}
