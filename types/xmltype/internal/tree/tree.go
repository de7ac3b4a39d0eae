// Package tree is the analyzed tree: an XML document as arrays, built from the scanner's events, stored in
// an offset space, queried in place and composed back into XML.
//
// Nodes are numbered in document order from 0, the root. A node's link holds its kind in the low three bits
// and, above them, the number of its name. The characters of all text nodes lie end to end, so the
// string-value of an element is one slice of them. The content of a comment or processing instruction is
// kept as that node's one nameless attribute, and the XML declaration and the DOCTYPE as the root's two.
//
// # Format
//
// An offset space holds three regions, each on pages of its own unless the document is small:
//
//	structure  header, counts, names, then six arrays; at address 0
//	values     the attributes' values, end to end
//	text       the text nodes' characters, end to end
//
// The header is three little-endian 4-byte integers: the size of the structure, and the addresses of the
// values and the text. The counts are varints: nodes, text nodes, attributes, namespaces, names,
// and the node that follows the DOCTYPE. A namespace is its length and bytes; a name is its namespace's
// number, then the length and bytes of its prefix and of its local part. The arrays are
//
//	links             for each node
//	depths            for each node
//	text lengths      for each text node
//	attribute counts  for each node
//	attribute links   for each attribute: the number of its name, doubled, plus 1 for an ID
//	value lengths     for each attribute
//
// An array starts with the number of bytes that its largest entry needs. The entries' low bytes follow, then
// their second bytes, and so on. In <a>x<b/></a> the links are 0 (root), 1 (element, name 0), 2 (text) and
// 9 (element, name 1), stored as 01 00 01 02 09, and the depths are stored as 01 00 01 02 02.
//
// A Tree belongs to one goroutine at a time, since it loads its arrays as they are needed.
package tree

import (
	"unsafe"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/offsetspace"
)

const (
	kindBits = 3
	kindMask = 1<<kindBits - 1

	declarationAttribute = 0
	doctypeAttribute     = 1

	// Estimates of memory, with room for arrays to grow and for the lists that are made on demand.
	nodeBytes, attributeBytes, nameBytes = 48, 24, 256
)

// Tree is one document, and implements xpath.Tree. The zero Tree is ready for Parse or Open, and each of
// those reuses its memory: the strings and slices that it gave out before become invalid.
//
// Damage that is found while loading makes the accessors return empty results, and is reported by Err.
type Tree struct {
	// Admit, if set, is told of the memory that Open is about to take, and may refuse.
	Admit func(bytes int) error

	names   []xpath.Name
	links   []uint32
	depths  []uint32
	parents []int32
	ends    []int32
	// afterDoctype is the first node that follows the DOCTYPE.
	afterDoctype int32

	// textStarts, attributeStarts and valueStarts have one entry more than what they describe.
	// Each is empty until it is loaded.
	textStarts      []uint32
	attributeStarts []uint32
	attributeLinks  []uint32
	valueStarts     []uint32

	tags tagLists
	ids  map[string]int32

	// A parsed tree has its characters in text and values; a stored one reads them from space.
	text, values []byte
	isStored     bool
	space        offsetspace.Space
	stored       storedArrays
	err          error

	parser  parserState
	scratch []uint32
	encoded []byte
}

func (t *Tree) reset() {
	t.names, t.links, t.depths = t.names[:0], t.links[:0], t.depths[:0]
	t.parents, t.ends = t.parents[:0], t.ends[:0]
	t.textStarts, t.attributeStarts = t.textStarts[:0], t.attributeStarts[:0]
	t.attributeLinks, t.valueStarts = t.attributeLinks[:0], t.valueStarts[:0]
	t.text, t.values = t.text[:0], t.values[:0]
	t.tags.reset()
	t.afterDoctype, t.ids, t.isStored, t.err = 0, nil, false, nil
	t.space.PagesRead = 0
}

// Err returns the first damage found since the tree was opened.
func (t *Tree) Err() error { return t.err }

// PagesRead counts the pages read since the tree was opened.
func (t *Tree) PagesRead() int { return t.space.PagesRead }

// Len returns the number of nodes, attributes aside.
func (t *Tree) Len() int32 { return int32(len(t.links)) }

// Kind implements xpath.Tree.
func (t *Tree) Kind(n int32) xpath.Kind { return xpath.Kind(t.links[n] & kindMask) }

// Parent implements xpath.Tree.
func (t *Tree) Parent(n int32) int32 { return t.parents[n] }

// End implements xpath.Tree.
func (t *Tree) End(n int32) int32 { return t.ends[n] }

// Names implements xpath.Tree.
func (t *Tree) Names() []xpath.Name { return t.names }

// NameOf implements xpath.Tree.
func (t *Tree) NameOf(n int32) int32 { return int32(t.links[n] >> kindBits) }

// Elements implements xpath.Tree.
func (t *Tree) Elements(name int32) []int32 { return t.tags.of(name, t.links, len(t.names)) }

// Text implements xpath.Tree.
func (t *Tree) Text(n int32) string {
	if kind := t.Kind(n); kind == xpath.Comment || kind == xpath.ProcessingInstruction {
		first, _ := t.attributeRange(n)
		return t.AttributeValue(first)
	}
	return t.TextBetween(n, t.ends[n])
}

// TextBetween returns the characters of the text nodes from node first up to node end, which may be Len.
func (t *Tree) TextBetween(first, end int32) string {
	if len(t.textStarts) == 0 {
		t.loadTextStarts()
	}
	return t.characters(t.text, t.stored.textAddress, t.textStarts[first], t.textStarts[end])
}

// TextOffset returns how many bytes of text precede a node, which may be Len.
func (t *Tree) TextOffset(n int32) int {
	if len(t.textStarts) == 0 {
		t.loadTextStarts()
	}
	return int(t.textStarts[n])
}

// Attributes implements xpath.Tree.
func (t *Tree) Attributes(n int32) (first, end int32) {
	if t.Kind(n) != xpath.Element {
		return 0, 0
	}
	return t.attributeRange(n)
}

func (t *Tree) attributeRange(n int32) (first, end int32) {
	if len(t.attributeStarts) == 0 {
		t.loadAttributes()
	}
	return int32(t.attributeStarts[n]), int32(t.attributeStarts[n+1])
}

// AttributeName implements xpath.Tree.
func (t *Tree) AttributeName(a int32) int32 {
	if len(t.attributeStarts) == 0 {
		t.loadAttributes()
	}
	if int(a) >= len(t.attributeLinks) {
		return 0
	}
	return int32(t.attributeLinks[a] >> 1)
}

// AttributeValue implements xpath.Tree.
func (t *Tree) AttributeValue(a int32) string {
	if len(t.valueStarts) == 0 {
		t.loadValueStarts()
	}
	if int(a)+1 >= len(t.valueStarts) {
		return ""
	}
	return t.characters(t.values, t.stored.valuesAddress, t.valueStarts[a], t.valueStarts[a+1])
}

// IsDeclaration reports whether an attribute declares a namespace.
func (t *Tree) IsDeclaration(a int32) bool {
	return t.names[t.AttributeName(a)].URI == xpath.XMLNSNamespace
}

// ElementByID implements xpath.Tree.
func (t *Tree) ElementByID(id string) int32 {
	if t.ids == nil {
		t.ids = map[string]int32{}
		// Going backwards lets the first element with an ID win.
		for n := t.Len() - 1; n > 0; n-- {
			for a, end := t.Attributes(n); a < end; a++ {
				if t.attributeLinks[a]&1 != 0 {
					t.ids[t.AttributeValue(a)] = n
				}
			}
		}
	}
	if n, ok := t.ids[id]; ok {
		return n
	}
	return -1
}

func (t *Tree) characters(parsed []byte, address, start, end uint32) string {
	if !t.isStored {
		return view(parsed[start:end])
	}
	b, err := t.space.Read(address+start, end-start)
	if err != nil && t.err == nil {
		t.err = err
	}
	return view(b)
}

// view returns b as a string without copying it.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// resized returns a slice of n entries, with any content, in the memory of s if that is large enough.
func resized[T uint32 | int32](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+min(n/2, 1<<16))
	}
	return s[:n]
}

// BytesOf returns the bytes of s without copying them. They must not be changed.
func BytesOf(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }
