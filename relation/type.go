package relation

import "io"

// Type is a column type with its options applied. It must be safe to share between goroutines.
// The engine handles NULL itself and never passes it to a Type.
type Type interface {
	// Name is the type's name in upper case, without options: INT, XML, TEXT ARRAY.
	Name() string
	// Kind is the kind of the values that Convert and Decode return.
	Kind() Kind
	// Convert makes a value of this type from v, or says why it cannot.
	Convert(v Value) (Value, error)
	// Encode appends the stored form of a converted value to dst.
	Encode(dst []byte, v Value) ([]byte, error)
	// Decode reverses Encode. The result must not refer to data.
	Decode(data []byte) (Value, error)
}

// OrderedType is a Type whose values can be keys of a B-tree index.
type OrderedType interface {
	Type
	// AppendKey appends bytes that sort as the values do. No key is a prefix of another.
	AppendKey(dst []byte, v Value) ([]byte, error)
}

// PackedType is a Type whose values lie outside their rows, many to an immutable file called a pack.
// Encode and Decode then serve only the recent rows that wait for a pack.
type PackedType interface {
	Type
	// NewPackWriter starts a pack that is written to w.
	NewPackWriter(w io.Writer) PackWriter
	// OpenPack reads what a PackWriter wrote. It should cost little: every process opens the packs it needs anew.
	OpenPack(b Blob) (Pack, error)
}

// PackWriter writes one pack.
type PackWriter interface {
	// Add appends a value, which may be NULL, under the next ordinal, counted from 0. It keeps no reference to v.
	Add(v Value) error
	// Finish writes what is left.
	Finish() error
}

// Pack reads one pack. It must be safe to share between goroutines.
type Pack interface {
	// Value returns the value of an ordinal that is not NULL. It may leave the reading until the value is used.
	Value(ordinal uint32) (Value, error)
	// Check reads the whole pack and names any damage.
	Check() error
}

// IndexedType is a Type whose columns get an index with nothing to configure.
type IndexedType interface {
	Type
	// DefaultIndex names the IndexType that each column of this type gets, or is empty for none.
	DefaultIndex() string
}

// Option is one name='value' pair, as in XML(language='english').
type Option struct {
	Name, Value string
}

// TypeFactory makes a column type known by name.
type TypeFactory struct {
	// Name is the name that SQL uses, in upper case.
	Name string
	// New applies options, and refuses those that it does not know.
	New func(options []Option) (Type, error)
}

// Extension is a set of things to plug into an engine.
type Extension struct {
	Types          []TypeFactory
	Indexes        []IndexType
	Functions      []Function
	TableFunctions []TableFunction
	Syntax         []Syntax
	Settings       []Setting
}
