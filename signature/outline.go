package signature

import (
	"unsafe"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// outline is a value as a list of steps, between any two of which it may be cut into fragments.
type outline struct {
	steps []step
	// text is the value's text nodes end to end, and asides all that is no part of an element's string-value.
	text, asides []byte

	scanner xmlscan.Scanner
	depth   int32
	// The text from nodeStart on has no steps yet, and that from wordsStart on has met no tag that ends a word.
	nodeStart, wordsStart int
	// joined says that several text nodes lie past wordsStart.
	joined bool
}

type stepKind uint8

const (
	openStep stepKind = iota
	closeStep
	textStep
	// joinedStep repeats text whose words may run from one node into the next.
	joinedStep
	// asideStep is an attribute, a comment or a processing instruction.
	asideStep
)

type step struct {
	start, end int
	name       feature
	// depth is the number of elements open after the step.
	depth int32
	kind  stepKind
}

// weight is how much the step adds to the size of a fragment.
func (s step) weight() int {
	if s.kind == joinedStep {
		return 0
	}
	return s.end - s.start
}

func (o *outline) reset() {
	o.steps, o.text, o.asides = o.steps[:0], o.text[:0], o.asides[:0]
	o.depth, o.nodeStart, o.wordsStart, o.joined = 0, 0, 0, false
}

func (o *outline) readText(text string) {
	o.reset()
	o.text = append(o.text, text...)
	o.endNode()
}

func (o *outline) readXML(xml string, endsWord func(xmlscan.Name) bool) error {
	o.reset()
	s := &o.scanner
	s.Reset(unsafe.Slice(unsafe.StringData(xml), len(xml)), xmlscan.Options{})
	for {
		event, err := s.Next()
		if err != nil || event == xmlscan.EndDocument {
			return err
		}
		switch event {
		case xmlscan.Text:
			o.text = append(o.text, s.Text()...)
		case xmlscan.Comment, xmlscan.ProcInst:
			o.endNode()
			o.addAside(0, s.Text())
		case xmlscan.StartElement, xmlscan.EndElement:
			name := s.Name(s.NameID())
			if o.endNode(); endsWord(name) {
				o.endWords()
			}
			if event == xmlscan.EndElement {
				o.depth--
				o.add(closeStep, 0, 0, 0)
				continue
			}
			o.depth++
			o.add(openStep, hashOf(elementKind, name.Local), 0, 0)
			for _, a := range s.Attrs() {
				if name := s.Name(a.Name); name.URI != xmlscan.XMLNSNamespace {
					o.addAside(hashOf(attributeKind, name.Local), a.Value)
				}
			}
		}
	}
}

func (o *outline) add(kind stepKind, name feature, start, end int) {
	o.steps = append(o.steps, step{start, end, name, o.depth, kind})
}

func (o *outline) addAside(name feature, value []byte) {
	o.add(asideStep, name, len(o.asides), len(o.asides)+len(value))
	o.asides = append(o.asides, value...)
}

// endNode makes steps of a text node. A long one is divided at spaces, so that no word is.
func (o *outline) endNode() {
	o.joined = o.joined || o.wordsStart < o.nodeStart && o.nodeStart < len(o.text)
	for o.nodeStart < len(o.text) {
		end := min(o.nodeStart+smallestFragment, len(o.text))
		for end < len(o.text) && !xmlscan.IsSpace(o.text[end]) {
			end++
		}
		o.add(textStep, 0, o.nodeStart, end)
		o.nodeStart = end
	}
}

func (o *outline) endWords() {
	if o.joined {
		o.add(joinedStep, 0, o.wordsStart, len(o.text))
	}
	o.wordsStart, o.joined = len(o.text), false
}

const (
	smallestFragment = 128
	largestFragment  = 4096
	// A value of middling size is cut into about so many subtrees and fragments.
	subtreesWanted  = 4
	fragmentsWanted = 24
)

// sizes returns how many bytes a subtree and a fragment should hold. layered is false for a value too small to cut.
func (o *outline) sizes() (subtree, fragment int, layered bool) {
	total := len(o.text) + len(o.asides)
	fragment = min(max(total/fragmentsWanted, smallestFragment), largestFragment)
	subtree = min(max(total/subtreesWanted, 2*fragment), 8*fragment)
	return subtree, fragment, total >= 4*smallestFragment
}

// cut returns how many steps make the next piece of about a size. Of the places between half and one and a half
// times that, it takes the one within the fewest elements, so that a piece is whole subtrees where it can be.
func cut(steps []step, size int) int {
	best, weight := -1, 0
	for i, s := range steps {
		if weight += s.weight(); weight > size+size/2 && best >= 0 {
			return best + 1
		}
		if weight >= size/2 && (best < 0 || s.depth < steps[best].depth || s.depth == steps[best].depth && weight <= size) {
			best = i
		}
	}
	return len(steps)
}
