// Package structindex is the structure index: the merged tree of all the paths in a column's documents.
// Each distinct path of names has a field ID. The package rewrites a hierarchical query, an XPath, into
// a flat query over those IDs, which the text index answers alone.
//
// Paths are only ever added, so a field ID keeps its meaning, and a later state serves every earlier segment.
//
// # Format
//
//	+---------+------+-------+-----------+--------+------------+
//	| version | full | names | name ...  | fields | field ...  |
//	+---------+------+-------+-----------+--------+------------+
//
// The first two parts are a byte each, and all other integers are varints. A name is its prefix, local part and
// namespace, each as a length and bytes. A field is how far below it its parent's ID lies, then its name's number,
// doubled, plus 1 for an attribute. The three fields that every index has are left out, so <a b=""/> gives
// field 3 as 03 00 and field 4 as 01 03.
//
// An [Index] and a [Paths] are safe to share between goroutines; a [Resolver] is not.
package structindex

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
)

// MaxFields is the usual limit on the fields of one index.
const MaxFields = 1 << 17

// maxNameBytes bounds the names of one index, which may each be long.
const maxNameBytes = 8 << 20

// Two fields stand for no path. A document that has an instance of one is, in that respect, checked on its tree.
const (
	// Overflow is shared by all the paths that are first seen once the index is full.
	Overflow textindex.Field = 1
	// SplitWord says that a word runs from one text node into the next, so a text node's own words are not all indexed.
	SplitWord textindex.Field = 2

	firstPath textindex.Field = 3
)

const formatVersion = 1

var (
	// ErrCorrupt is returned for a state that State did not write.
	ErrCorrupt = errors.New("damaged structure index")
	// ErrNewerFormat is returned for a state that a later release wrote.
	ErrNewerFormat = errors.New("the structure index has a newer format")
)

// Index gives field IDs to paths.
type Index struct {
	mu        sync.Mutex
	maxFields int
	table     table
	nameBytes int
	// The maps are made at the first write, and paths at the first query after one.
	nameNumbers map[xpath.Name]uint32
	children    map[edge]textindex.Field
	paths       *Paths
}

// table is only appended to, so a copy of it is a snapshot.
type table struct {
	textindex.FieldTree
	names  []xpath.Name
	nameOf []uint32
	full   bool
}

type edge struct {
	parent textindex.Field
	// label is the name's number, doubled, plus 1 for an attribute.
	label uint32
}

func (t *table) add(e edge) {
	t.Parents, t.Aside, t.nameOf = append(t.Parents, e.parent), append(t.Aside, e.label&1 == 1), append(t.nameOf, e.label>>1)
}

func (t *table) edgeTo(f textindex.Field) edge {
	return edge{t.Parents[f], label(t.nameOf[f], t.Aside[f])}
}

func label(name uint32, attribute bool) uint32 {
	if attribute {
		return name<<1 | 1
	}
	return name << 1
}

// Open reads what State returned, or starts an index if state is empty.
func Open(state []byte, maxFields int) (*Index, error) {
	x := &Index{maxFields: maxFields}
	x.table.add(edge{})
	for range firstPath - 1 {
		x.table.add(edge{textindex.Document, 1})
	}
	if len(state) == 0 {
		return x, nil
	}
	if state[0] > formatVersion {
		return nil, fmt.Errorf("%w: it has version %d, and this release reads up to %d", ErrNewerFormat, state[0], formatVersion)
	}
	if state[0] != formatVersion || len(state) < 2 || !x.decode(state[2:]) {
		return nil, ErrCorrupt
	}
	x.table.full = state[1] != 0
	return x, nil
}

func (x *Index) decode(rest []byte) (sound bool) {
	sound = true
	number := func(limit int) int {
		n, size := binary.Uvarint(rest)
		if size <= 0 || n >= uint64(limit) {
			sound = false
			return 0
		}
		rest = rest[size:]
		return int(n)
	}
	text := func() string {
		n := number(len(rest))
		if sound = sound && n <= len(rest); !sound {
			return ""
		}
		s := string(rest[:n])
		rest, x.nameBytes = rest[n:], x.nameBytes+n
		return s
	}
	t := &x.table
	for range number(len(rest)) {
		t.names = append(t.names, xpath.Name{Prefix: text(), Local: text(), URI: text()})
	}
	fields := number(len(rest))
	t.Parents, t.Aside, t.nameOf = slices.Grow(t.Parents, fields), slices.Grow(t.Aside, fields), slices.Grow(t.nameOf, fields)
	for range fields {
		f := len(t.Parents)
		distance := number(f + 1)
		t.add(edge{textindex.Field(f - distance), uint32(number(2 * len(t.names)))})
		sound = sound && distance > 0
	}
	return sound && len(rest) == 0
}

// State returns the index's stored form.
func (x *Index) State() []byte {
	x.mu.Lock()
	t := x.table
	x.mu.Unlock()
	state := []byte{formatVersion, 0}
	if t.full {
		state[1] = 1
	}
	state = binary.AppendUvarint(state, uint64(len(t.names)))
	for _, name := range t.names {
		for _, part := range [...]string{name.Prefix, name.Local, name.URI} {
			state = append(binary.AppendUvarint(state, uint64(len(part))), part...)
		}
	}
	state = binary.AppendUvarint(state, uint64(len(t.Parents)-int(firstPath)))
	for f := firstPath; int(f) < len(t.Parents); f++ {
		e := t.edgeTo(f)
		state = binary.AppendUvarint(binary.AppendUvarint(state, uint64(f-e.parent)), uint64(e.label))
	}
	return state
}

// Paths returns the paths known now.
func (x *Index) Paths() *Paths {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.paths == nil {
		x.paths = newPaths(x.table)
	}
	return x.paths
}

// child returns the field of a path and the number of its last name, and adds them if there is room.
func (x *Index) child(parent textindex.Field, name xpath.Name, attribute bool) (textindex.Field, uint32) {
	x.mu.Lock()
	defer x.mu.Unlock()
	t := &x.table
	if x.children == nil {
		x.nameNumbers, x.children = make(map[xpath.Name]uint32, len(t.names)), make(map[edge]textindex.Field, len(t.Parents))
		for number, name := range t.names {
			x.nameNumbers[name] = uint32(number)
		}
		for f := firstPath; int(f) < len(t.Parents); f++ {
			x.children[t.edgeTo(f)] = f
		}
	}
	number, named := x.nameNumbers[name]
	if f, known := x.children[edge{parent, label(number, attribute)}]; named && known {
		return f, number
	}
	x.paths = nil
	if t.full = t.full || len(t.Parents) >= x.maxFields || x.nameBytes >= maxNameBytes; t.full {
		return Overflow, 0
	}
	if !named {
		name = cloned(name)
		number, x.nameBytes = uint32(len(t.names)), x.nameBytes+len(name.Prefix)+len(name.Local)+len(name.URI)
		t.names, x.nameNumbers[name] = append(t.names, name), number
	}
	f, e := textindex.Field(len(t.Parents)), edge{parent, label(number, attribute)}
	t.add(e)
	x.children[e] = f
	return f, number
}

// cloned copies a name, whose strings may lie in a document's reused memory.
func cloned(name xpath.Name) xpath.Name {
	return xpath.Name{Prefix: strings.Clone(name.Prefix), Local: strings.Clone(name.Local), URI: strings.Clone(name.URI)}
}
