package split

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// census counts the elements at one path, and those below, so as to offer the user a --record.
type census struct {
	total    int
	children map[string]*census
	room     *int // how many more paths may be counted
}

const (
	maxCensusPaths = 2000
	maxOffered     = 8
)

func newCensus() *census { return &census{room: new(maxCensusPaths)} }

func (c *census) count(name string) *census {
	if c == nil {
		return nil
	}
	child := c.children[name]
	if child == nil {
		if *c.room == 0 {
			return nil
		}
		*c.room--
		if c.children == nil {
			c.children = map[string]*census{}
		}
		child = &census{room: c.room}
		c.children[name] = child
	}
	child.total++
	return child
}

// Repeated is a path at which elements repeat.
type Repeated struct {
	Path  string
	Count int
	// elements counts those within them too.
	elements int
}

func (c *census) elements() int {
	n := c.total
	for _, child := range c.children {
		n += child.elements()
	}
	return n
}

// repeated lists the outermost paths that repeat, first those that hold most of the document.
func (c *census) repeated() []Repeated {
	var list []Repeated
	var visit func(path string, c *census)
	visit = func(path string, c *census) {
		if c.total > 1 {
			list = append(list, Repeated{path, c.total, c.elements()})
			return
		}
		for name, child := range c.children {
			visit(path+"/"+name, child)
		}
	}
	visit("", c)
	slices.SortFunc(list, func(a, b Repeated) int { return cmp.Or(b.elements-a.elements, cmp.Compare(a.Path, b.Path)) })
	return list[:min(len(list), maxOffered)]
}

// NoRecordsError is the Warning for a file in which no rule matched.
type NoRecordsError struct {
	File, Rules string
	Repeated    []Repeated
}

func (e *NoRecordsError) Error() string {
	text := fmt.Sprintf("%s: %s matches no element", e.File, e.Rules)
	if len(e.Repeated) == 0 {
		return text + ", and none repeats; without --record the document is one row"
	}
	var offers []string
	for _, r := range e.Repeated {
		offers = append(offers, fmt.Sprintf("%s (%d times)", r.Path, r.Count))
	}
	return text + "; these repeat: " + strings.Join(offers, ", ")
}

// suggestRecord offers a --record for the document that text begins.
func suggestRecord(text []byte, scan xmlscan.Options) string {
	s := Splitter{Rules: new(Rules), Encoding: new(xmlscan.Encoding)} // text is decoded already
	s.Split(Source{Reader: bytes.NewReader(text[:min(len(text), 2*smallFile)]), Scan: scan}, func(*Piece) error { return nil })
	var list []Repeated
	if s.census != nil {
		list = s.census.repeated()
	}
	if len(list) == 0 {
		return "naming the element that repeats with --record"
	}
	// Where several kinds of element share a parent, as in dblp, all of them are records.
	path := list[0].Path
	parent := path[:strings.LastIndexByte(path, '/')+1]
	if len(list) > 1 && list[1].Path[:strings.LastIndexByte(list[1].Path, '/')+1] == parent {
		path = "'" + parent + "*'"
	}
	return "with --record " + path
}
