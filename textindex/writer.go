package textindex

import (
	"math"
	"slices"

	"github.com/xmldb/xmldb/textindex/search"
)

// Writer builds one segment. Documents get ordinals from 0 in the order in which they begin.
//
// Between BeginDocument and EndDocument, Open and Close bracket each instance, whose field must be a child of
// the open instance's field. The same documents always give the same bytes.
type Writer struct {
	splitter      search.Splitter
	words, values termTable
	// tokens holds the word at each position. runs holds, in pairs, a position and the field of the words from there on.
	tokens, runs chunked[uint32]
	runField     Field
	instances    chunked[instance]
	numbers      chunked[number]
	// counts holds the number of instances, parents the parent and aside the flag of each field.
	counts  []uint32
	parents []Field
	aside   []bool

	documentStarts []uint32
	open           []openInstance
	// The words of asides wait for the end of the document, so that they lie outside the spans of their ancestors.
	asides      []uint32
	asideTokens []uint32
	key         []byte
}

type instance struct {
	// field has markBit set for a marked instance.
	field         Field
	parent        uint32
	start, length uint32
	value         uint32
}

const markBit = 1 << 31

type number struct {
	field Field
	index uint32
	bits  uint64
}

type openInstance struct {
	field     Field
	at, index uint32
}

// Content is what the index records of an instance besides its words.
type Content struct {
	// Value counts only if HasValue is set.
	Value    string
	HasValue bool
	// Number is the value as a number, or NaN.
	Number float64
	// Marked is a flag that the query Marked finds.
	Marked bool
}

// The terms with which every writer starts.
const (
	gapTerm = 0

	unvaluedTerm = 0
	absentTerm   = 1
	markTerm     = 2
)

// NewWriter starts a segment whose words are stemmed in a language, which may be nil.
func NewWriter(language *search.Language) *Writer {
	w := &Writer{splitter: search.Splitter{Language: language}, words: newTermTable(), values: newTermTable()}
	w.words.number(make([]byte, 1, 8))
	for _, key := range []string{unvaluedKey, absentKey, markKey} {
		w.values.number(append(make([]byte, 0, 8), key...))
	}
	w.runs.append(0)
	w.runs.append(uint32(Document))
	return w
}

// Memory estimates the bytes that the writer needs, those for Finish included.
func (w *Writer) Memory() int64 {
	return 8*int64(w.tokens.len()) + 4*int64(w.runs.len()) + 28*int64(w.instances.len()) + 32*int64(w.numbers.len()) +
		w.words.memory() + w.values.memory() + 24*int64(w.words.len()+w.values.len())
}

func (w *Writer) position() uint32 { return uint32(w.tokens.len()) }

// BeginDocument opens an instance of Document.
func (w *Writer) BeginDocument() {
	w.documentStarts = append(w.documentStarts, w.position())
	w.splitter.Break()
	w.Open(Document)
}

// EndDocument closes the instance of Document, which has no value.
func (w *Writer) EndDocument() {
	w.Close(Content{})
	tokens := w.asideTokens
	for _, at := range w.asides {
		aside := w.instances.at(at)
		aside.start = w.position()
		if aside.length > 0 {
			w.beginRun(aside.field &^ markBit)
		}
		for _, term := range tokens[:aside.length] {
			w.tokens.append(term)
		}
		tokens = tokens[aside.length:]
	}
	w.asides, w.asideTokens = w.asides[:0], w.asideTokens[:0]
	w.tokens.append(gapTerm)
}

// SkipDocument takes an ordinal for a document that no query finds.
func (w *Writer) SkipDocument() {
	w.BeginDocument()
	at := w.open[0].at
	w.EndDocument()
	w.instances.at(at).value = absentTerm
}

// Open starts an instance of a field.
func (w *Writer) Open(f Field) {
	if int(f) >= len(w.counts) {
		w.counts, w.parents, w.aside = extended(w.counts, f), extended(w.parents, f), extended(w.aside, f)
	}
	record := instance{field: f, start: w.position()}
	if depth := len(w.open); depth > 0 {
		record.parent, w.parents[f] = w.open[depth-1].index, w.open[depth-1].field
	}
	w.open = append(w.open, openInstance{f, uint32(w.instances.len()), w.counts[f]})
	w.counts[f]++
	w.instances.append(record)
}

func extended[T uint32 | Field | bool](s []T, last Field) []T {
	return append(s, make([]T, int(last)+1-len(s))...)
}

// Text adds words to the open instances. The end of the text ends a word.
func (w *Writer) Text(text string) {
	for text != "" {
		text = text[w.splitter.Split(text):]
		if w.splitter.Len() > 0 {
			w.beginRun(w.open[len(w.open)-1].field)
		}
		for i := range w.splitter.Len() {
			w.tokens.append(w.words.number(w.splitter.Key(i)))
		}
	}
}

func (w *Writer) beginRun(f Field) {
	if f != w.runField {
		w.runField = f
		w.runs.append(w.position())
		w.runs.append(uint32(f))
	}
}

// Close ends the instance opened last.
func (w *Writer) Close(c Content) {
	open := w.open[len(w.open)-1]
	w.open = w.open[:len(w.open)-1]
	record := w.instances.at(open.at)
	record.length = w.position() - record.start
	if c.Marked {
		record.field |= markBit
	}
	if !c.HasValue {
		return
	}
	w.key = appendValueKey(slices.Grow(w.key[:0], 2*hashedEnds+32), c.Value)
	record.value = w.values.number(w.key)
	if !math.IsNaN(c.Number) {
		w.numbers.append(number{open.field, open.index, sortable(c.Number)})
	}
}

// Aside adds an instance that has no children, and whose words, those of its value, are not its ancestors'.
// A field's instances must be all asides or none.
func (w *Writer) Aside(f Field, c Content) {
	w.Open(f)
	at := w.open[len(w.open)-1].at
	w.Close(c)
	w.aside[f], w.asides = true, append(w.asides, at)

	before, run := len(w.asideTokens), w.splitter.Break()
	for text := c.Value; text != ""; {
		text = text[w.splitter.Split(text):]
		for i := range w.splitter.Len() {
			w.asideTokens = append(w.asideTokens, w.words.number(w.splitter.Key(i)))
		}
	}
	w.splitter.Resume(run)
	w.instances.at(at).length = uint32(len(w.asideTokens) - before)
}
