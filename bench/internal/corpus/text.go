package corpus

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// A Word is the number of a folded word in a Text.
type Word int32

// Text holds documents as their words, and the range of words in each element.
type Text struct {
	Documents []Document

	spellings []string
	frequency []int // by word, the documents that have it
	names     []string
}

// A Document is one file of a Text.
type Document struct {
	Words    []Word
	elements []element // in document order
}

type element struct{ name, from, to int32 }

// ReadText reads files in UTF-8.
func ReadText(ctx context.Context, files []string) (*Text, error) {
	r := textReader{words: map[string]Word{}, names: map[string]int32{}}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		src, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		if err := r.read(src); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
	}
	text := r.text
	text.frequency = text.countDocuments(func(d Document) [][]Word { return [][]Word{d.Words} })
	return &text, nil
}

type textReader struct {
	text    Text
	scanner xmlscan.Scanner
	words   map[string]Word
	names   map[string]int32
}

func (r *textReader) read(src []byte) error {
	var (
		d       Document
		open    []int
		pending []byte
	)
	r.scanner.Reset(src, xmlscan.Options{})
	for {
		event, err := r.scanner.Next()
		if err != nil {
			return err
		}
		if event == xmlscan.StartElement || event == xmlscan.EndElement {
			for _, word := range Words(string(pending)) {
				d.Words = append(d.Words, number(r.words, &r.text.spellings, Fold(word)))
			}
			pending = pending[:0]
		}
		switch event {
		case xmlscan.Text:
			pending = append(pending, r.scanner.Text()...)
		case xmlscan.StartElement:
			name := number(r.names, &r.text.names, r.scanner.Name(r.scanner.NameID()).String())
			open = append(open, len(d.elements))
			d.elements = append(d.elements, element{name: name, from: int32(len(d.Words))})
		case xmlscan.EndElement:
			d.elements[open[len(open)-1]].to = int32(len(d.Words))
			open = open[:len(open)-1]
		case xmlscan.EndDocument:
			r.text.Documents = append(r.text.Documents, d)
			return nil
		}
	}
}

// number returns the place of s in list, to which it is added if it is new.
func number[N ~int32](numbers map[string]N, list *[]string, s string) N {
	n, ok := numbers[s]
	if !ok {
		s, n = strings.Clone(s), N(len(*list))
		numbers[s], *list = n, append(*list, s)
	}
	return n
}

// countDocuments returns, for each word, the number of documents that have it in one of the given passages.
func (t *Text) countDocuments(passages func(Document) [][]Word) []int {
	counts, last := make([]int, len(t.spellings)), make([]int, len(t.spellings))
	for i, d := range t.Documents {
		for _, passage := range passages(d) {
			for _, w := range passage {
				if last[w] <= i {
					last[w] = i + 1
					counts[w]++
				}
			}
		}
	}
	return counts
}

// within returns a function that gives the words of each outermost element of a name, or for "" of the document.
func (t *Text) within(scope string) func(Document) [][]Word {
	name := int32(slices.Index(t.names, scope))
	return func(d Document) (passages [][]Word) {
		if scope == "" {
			return [][]Word{d.Words}
		}
		end := int32(0)
		for _, e := range d.elements {
			if e.name == name && e.from >= end {
				passages, end = append(passages, d.Words[e.from:e.to]), e.to
			}
		}
		return passages
	}
}

// Spell returns words with a space between them.
func (t *Text) Spell(words ...Word) string {
	var b strings.Builder
	for i, w := range words {
		if i > 0 {
			b.WriteByte(' ')
		}
		b.WriteString(t.spellings[w])
	}
	return b.String()
}

// Count returns the number of documents in which one element named scope has all the words. "" is the whole document.
func (t *Text) Count(scope string, words ...Word) (documents int) {
	passages := t.within(scope)
	for _, d := range t.Documents {
		if slices.ContainsFunc(passages(d), func(passage []Word) bool {
			return !slices.ContainsFunc(words, func(w Word) bool { return !slices.Contains(passage, w) })
		}) {
			documents++
		}
	}
	return documents
}

// CountPhrase returns the number of documents that have the words in a row.
func (t *Text) CountPhrase(phrase ...Word) (documents int) {
	for _, d := range t.Documents {
		for i, w := range d.Words {
			if w == phrase[0] && slices.Equal(d.Words[i:min(i+len(phrase), len(d.Words))], phrase) {
				documents++
				break
			}
		}
	}
	return documents
}
