package tree

import (
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
)

// parserState maps the scanner's names to those of the document, which are numbered as they first occur.
type parserState struct {
	// numbers holds a name's number plus 1, by xmlscan.NameID.
	numbers []uint32
	used    []xmlscan.NameID
	targets map[string]uint32
	// admitted is how many names have been counted.
	admitted int
}

// Parse builds the tree from the rest of a scan, and counts it on the scanner's meter. After an error the tree must not be read.
func (t *Tree) Parse(s *xmlscan.Scanner) error {
	t.reset()
	for _, id := range t.parser.used {
		t.parser.numbers[id] = 0
	}
	t.parser.used, t.parser.targets, t.parser.admitted = t.parser.used[:0], nil, 0

	event, err := s.Next()
	open := t.addNode(xpath.Root, 0, -1, 0)
	t.addAttribute(0, nil)
	t.values = appendDeclaration(t.values, s.Declaration())
	t.addAttribute(0, nil)
	depth, inText, m := uint32(1), false, s.Meter()
	for ; err == nil && event != xmlscan.EndDocument; event, err = s.Next() {
		if m != nil && !t.admit(m, s, event) {
			return m.Err()
		}
		switch event {
		case xmlscan.StartElement:
			open = t.addNode(xpath.Element, t.nameNumber(s, s.NameID()), open, depth)
			depth++
			for _, a := range s.Attrs() {
				link := t.nameNumber(s, a.Name) << 1
				if a.IsID {
					link |= 1
				}
				t.addAttribute(link, a.Value)
			}
		case xmlscan.EndElement:
			t.ends[open] = t.Len()
			open = t.parents[open]
			depth--
		case xmlscan.Text:
			if !inText {
				t.addNode(xpath.Text, 0, open, depth)
			}
			t.text = append(t.text, s.Text()...)
		case xmlscan.Comment:
			t.addNode(xpath.Comment, 0, open, depth)
			t.addAttribute(0, s.Text())
		case xmlscan.ProcInst:
			t.addNode(xpath.ProcessingInstruction, t.targetNumber(s.Target()), open, depth)
			t.addAttribute(0, s.Text())
		case xmlscan.Doctype:
			t.setDoctype(s.Text())
		}
		inText = event == xmlscan.Text
	}
	t.ends[0] = t.Len()
	t.textStarts = append(t.textStarts, uint32(len(t.text)))
	t.attributeStarts = append(t.attributeStarts, uint32(len(t.attributeLinks)))
	t.valueStarts = append(t.valueStarts, uint32(len(t.values)))
	return err
}

// admit counts what an event is about to add.
func (t *Tree) admit(m *budget.Meter, s *xmlscan.Scanner, event xmlscan.Event) bool {
	bytes := nodeBytes + (len(t.names)-t.parser.admitted)*nameBytes
	t.parser.admitted = len(t.names)
	switch event {
	case xmlscan.EndElement:
		return true
	case xmlscan.StartElement:
		for _, a := range s.Attrs() {
			bytes += attributeBytes + 2*len(a.Value)
		}
	case xmlscan.Text:
		// Long text is moved once, to where the rest of the input would fit, and not each time it has grown by a quarter.
		if needed := len(s.Text()); len(t.text) > 1<<20 && cap(t.text)-len(t.text) < needed {
			if !metered.Grow(m, &t.text, needed+s.Remaining()) {
				return false
			}
			m.Shrink(cap(t.text) - len(t.text))
		}
		bytes += len(s.Text())
	default:
		bytes += 2 * len(s.Text())
	}
	return m.Grow(bytes) && m.Work(bytes/4)
}

// appendDeclaration spells the declaration for the composed document, which is always in UTF-8.
func appendDeclaration(dst []byte, d xmlscan.Declaration) []byte {
	if !d.Present {
		return dst
	}
	dst = append(append(append(dst, `<?xml version="`...), d.Version...), `" encoding="UTF-8"`...)
	if d.Standalone != "" {
		dst = append(append(append(dst, ` standalone="`...), d.Standalone...), '"')
	}
	return append(dst, "?>"...)
}

// setDoctype gives the root's second attribute its value, ahead of the values of the comments so far.
func (t *Tree) setDoctype(doctype []byte) {
	at := t.valueStarts[doctypeAttribute]
	t.values = append(t.values, doctype...)
	copy(t.values[int(at)+len(doctype):], t.values[at:])
	copy(t.values[at:], doctype)
	for a := doctypeAttribute + 1; a < len(t.valueStarts); a++ {
		t.valueStarts[a] += uint32(len(doctype))
	}
	t.afterDoctype = t.Len()
}

func (t *Tree) addNode(kind xpath.Kind, name uint32, parent int32, depth uint32) int32 {
	n := t.Len()
	t.links = append(t.links, name<<kindBits|uint32(kind))
	t.depths = append(t.depths, depth)
	t.parents = append(t.parents, parent)
	t.ends = append(t.ends, n+1)
	t.textStarts = append(t.textStarts, uint32(len(t.text)))
	t.attributeStarts = append(t.attributeStarts, uint32(len(t.attributeLinks)))
	return n
}

func (t *Tree) addAttribute(link uint32, value []byte) {
	t.attributeLinks = append(t.attributeLinks, link)
	t.valueStarts = append(t.valueStarts, uint32(len(t.values)))
	t.values = append(t.values, value...)
}

func (t *Tree) nameNumber(s *xmlscan.Scanner, id xmlscan.NameID) uint32 {
	p := &t.parser
	if int(id) >= len(p.numbers) {
		p.numbers = append(p.numbers, make([]uint32, s.NumNames()-len(p.numbers))...)
	}
	if p.numbers[id] == 0 {
		t.names = append(t.names, xpath.Name(s.Name(id)))
		p.numbers[id] = uint32(len(t.names))
		p.used = append(p.used, id)
	}
	return p.numbers[id] - 1
}

func (t *Tree) targetNumber(target []byte) uint32 {
	number, ok := t.parser.targets[string(target)]
	if !ok {
		if t.parser.targets == nil {
			t.parser.targets = map[string]uint32{}
		}
		number = uint32(len(t.names))
		t.names = append(t.names, xpath.Name{Local: string(target)})
		t.parser.targets[string(target)] = number
	}
	return number
}
