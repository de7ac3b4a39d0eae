// Package signature is an index for substrings: CREATE INDEX s ON t (doc) USING signature. It serves XML and TEXT
// columns, and plugs into a relation engine through [Extension], as any other index could.
//
// A signature is a string of bits in which each feature of a text (an n-gram, a word, a name) sets a few. A text that
// lacks one of a query's bits cannot match; one that has them all may, and the engine checks it. There are three
// layers, after Chen and Aberer's "Layered Index Structures in Document Database Systems": the document, its large
// subtrees, and their fragments. A condition becomes a hierarchy of query signatures that is tested from the top down.
//
// # Format
//
//	+---------+--------+--------+-----------+-----------+--------+
//	| version | common | blocks | directory | checksums | footer |
//	+---------+--------+--------+-----------+-----------+--------+
//
// The version is one byte, and other fixed integers are little-endian. common has, for each of four lengths of
// n-gram, that length as a byte and the signature of the features that so many of the segment's values have that
// the document layer leaves them out. Where all n-grams are common, that layer has those of the next length.
// A block holds the document signatures of up to 56 values of like size, sliced: bit i of the j-th of n values
// is bit i·n + j.
//
//	block      slices, n ordinals of 4 bytes, [n+1 offsets of 8 bytes that bound each value's layers, layers]
//	layers     for each subtree: piece, number of fragments, a piece for each
//	piece      the signature of its names, and that of its content
//	directory  for each block: offset (8), bits in a signature (8), n (1), whether it has the part in brackets (1)
//	checksums  CRC-32C of each 2 KiB of all before them
//	footer     ordinals, bytes of common, start and end of the directory (8 each), CRC-32C of these
//
// Outside the slices, a signature is its length and its bytes. Lengths and counts are varints.
// A NULL is in no block, and a short value has no layers.
package signature

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
)

// Extension returns the index type named signature.
func Extension() relation.Extension {
	return relation.Extension{Indexes: []relation.IndexType{{Name: "signature", Open: open}}}
}

// The length of an n-gram, in bytes. A long text has nearly every short n-gram, and XML documents tend to be long.
const (
	textGram, xmlGram = 3, 5
	minGram, maxGram  = 2, 8
)

type index struct {
	isXML bool
	gram  int

	// These are the column's rules for words. unknownRules says that it has others, so that no search can be served.
	language       *search.Language
	inline, ignore []string
	unknownRules   bool

	// meter is set in the copy that plans one condition.
	meter *budget.Meter
}

func open(column relation.Column, options []relation.Option, _ []byte) (relation.Index, error) {
	x := &index{gram: textGram}
	switch name := column.Type.Name(); name {
	case relation.TextType.Name():
	case "XML":
		x.isXML, x.gram = true, xmlGram
		if err := x.readRules(column.TypeOptions); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("a signature index needs an XML or a TEXT column, not one of type %s", name)
	}
	for _, option := range options {
		if !strings.EqualFold(option.Name, "gram") {
			return nil, fmt.Errorf("a signature index has no option %s; its one option is gram", option.Name)
		}
		if x.gram, _ = strconv.Atoi(option.Value); x.gram < minGram || x.gram > maxGram {
			return nil, fmt.Errorf("a signature index's gram is a number of bytes from %d to %d, not %q", minGram, maxGram, option.Value)
		}
	}
	return x, nil
}

func (x *index) readRules(options []relation.Option) (err error) {
	for _, option := range options {
		names := strings.Fields(strings.ReplaceAll(option.Value, ",", " "))
		switch strings.ToLower(option.Name) {
		case "language":
			if x.language, err = search.LanguageNamed(option.Value); err != nil {
				return err
			}
		case "inline":
			x.inline = names
		case "ignore":
			x.ignore = names
		case "index":
		default:
			x.unknownRules = true
		}
	}
	return nil
}

func (x *index) endsWord(name xmlscan.Name) bool {
	return len(x.inline) == 0 || !slices.Contains(x.inline, name.String()) || slices.Contains(x.ignore, name.String())
}

func (x *index) mayBeInline(local string) bool {
	return slices.ContainsFunc(x.inline, func(written string) bool { return written == local || strings.HasSuffix(written, ":"+local) })
}

func (*index) State() []byte { return nil }
