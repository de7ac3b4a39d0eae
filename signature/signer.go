package signature

import (
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/xmldb/xmldb/textindex/search"
)

// window is the longest substring that is sure to lie within one fragment: each fragment also signs so many bytes
// of the text that follows it. A query asks for a longer substring a window at a time.
const window = 32

// signer turns an outline into the features of its document and the signatures of its subtrees and fragments.
type signer struct {
	gram     int
	splitter search.Splitter
	stems    map[string]feature

	outline
	// normal is the outline's text, normalised, and places says where in it each step begins and the last ends.
	normal []byte
	places []int
	// normalAsides holds each aside, normalised, after a gap.
	normalAsides []byte
	open         []feature

	document          featureSet
	subtree, fragment piece
	found             []feature
	scratch           []byte
	// layers holds the stored form of the subtrees and fragments so far, and fragments that of the present subtree's.
	layers, fragments []byte
}

// piece gathers the features of a subtree or a fragment.
type piece struct {
	layer
	names, content featureSet
}

func (p *piece) begin(size int, open []feature) {
	p.names.reset(len(open))
	p.content.reset(size)
	for _, name := range open {
		p.names.add(name)
		p.names.add(name.entering())
	}
}

func (p *piece) appendTo(dst []byte) []byte {
	return p.appendSignature(nameCode.appendSignature(dst, p.names.list), p.content.list)
}

// sign fills s.document and s.layers from the outline.
func (s *signer) sign() {
	s.normal, s.places = s.normal[:0], s.places[:0]
	for _, step := range s.steps {
		if s.places = append(s.places, len(s.normal)); step.kind == textStep {
			s.normal = appendNormal(s.normal, view(s.text[step.start:step.end]))
		}
	}
	s.places = append(s.places, len(s.normal))
	s.document.reset(len(s.text) + len(s.asides))
	s.open, s.layers, s.normalAsides = s.open[:0], s.layers[:0], s.normalAsides[:0]

	subtreeSize, fragmentSize, layered := s.sizes()
	for first := 0; first < len(s.steps); {
		end, count := first+cut(s.steps[first:], subtreeSize), 0
		s.subtree.begin(subtreeSize/2, s.open)
		for s.fragments = s.fragments[:0]; first < end; count++ {
			next := first + cut(s.steps[first:end], fragmentSize)
			s.fragment.begin(fragmentSize/2, s.open)
			s.signFragment(first, next)
			s.fragments, first = s.fragment.appendTo(s.fragments), next
		}
		if layered {
			s.layers = append(binary.AppendUvarint(s.subtree.appendTo(s.layers), uint64(count)), s.fragments...)
		}
	}
}

func (s *signer) signFragment(first, end int) {
	// A space with which the fragment begins may have been merged into one before it.
	s.addGrams(s.normal[max(0, s.places[first]-1):min(s.places[end]+window-1, len(s.normal))])
	for _, step := range s.steps[first:end] {
		if step.name != 0 {
			s.document.add(step.name)
			s.subtree.names.add(step.name)
			s.fragment.names.add(step.name)
		}
		switch step.kind {
		case openStep:
			s.open = append(s.open, step.name)
		case closeStep:
			s.open = s.open[:len(s.open)-1]
		case textStep, joinedStep:
			s.addWords(view(s.text[step.start:step.end]), step.kind == joinedStep)
		case asideStep:
			value := view(s.asides[step.start:step.end])
			start := len(s.normalAsides) + 1
			s.normalAsides = appendNormal(append(s.normalAsides, gap), value)
			s.addGrams(s.normalAsides[start:])
			s.addWords(value, false)
		}
	}
}

func (s *signer) add(f feature) {
	s.document.add(f)
	if subtreeLayer.keeps(f) {
		s.subtree.content.add(f)
	}
	if fragmentLayer.keeps(f) {
		s.fragment.content.add(f)
	}
}

func (s *signer) addGrams(normal []byte) {
	for ; len(normal) >= s.gram; normal = normal[len(s.found):] {
		s.found = appendGrams(s.found[:0], normal[:min(len(normal), largestFragment)], s.gram)
		for _, f := range s.found {
			s.add(f)
		}
	}
}

// addWords adds each word, its stem, and those n-grams of its folded form that the fragment's own text may lack.
func (s *signer) addWords(text string, elsewhere bool) {
	// The key of a very long word ends in a hash.
	const surelyWhole = 64
	differs := elsewhere || slices.ContainsFunc(unsafe.Slice(unsafe.StringData(text), len(text)), func(c byte) bool { return c >= utf8.RuneSelf })
	for text != "" {
		text = text[s.splitter.Split(text):]
		for i := range s.splitter.Len() {
			word := view(search.FoldedWord(s.splitter.Key(i)))
			s.add(hashOf(wordKind, word))
			if differs || len(word) > surelyWhole {
				s.scratch = appendNormal(s.scratch[:0], word)
				s.addGrams(s.scratch)
			}
			if s.splitter.Language != nil {
				s.add(s.stemOf(view(s.splitter.Key(i))))
			}
		}
	}
}

func (s *signer) stemOf(key string) feature {
	const kept = 1 << 16
	stem, known := s.stems[key]
	if !known {
		if s.stems == nil || len(s.stems) >= kept {
			s.stems = map[string]feature{}
		}
		key = strings.Clone(key)
		stem = hashOf(wordKind, s.splitter.Language.StemEntry(key))
		s.stems[key] = stem
	}
	return stem
}

// view returns b as a string without copying it.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
