package textindex

import (
	"math"
	"slices"
	"unsafe"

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
	asides    []waitingAside
	asideText []byte
	// valued holds the instances whose values are in the batch of values.
	valued []uint32
	key    []byte
}

type waitingAside struct {
	at      uint32
	textEnd int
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
	w.words.ask(make([]byte, 1, 16))
	for _, key := range []string{unvaluedKey, absentKey, markKey} {
		w.values.ask(append(make([]byte, 0, 16), key...))
	}
	w.words.answer()
	w.values.answer()
	w.runs.append(0)
	w.runs.append(uint32(Document))
	return w
}

// Memory estimates the bytes that the writer needs, those for Finish included.
func (w *Writer) Memory() int64 {
	return 12*int64(w.tokens.len()) + 4*int64(w.runs.len()) + 24*int64(w.instances.len()) + 32*int64(w.numbers.len()) +
		w.words.memory() + w.values.memory() + 24*int64(w.words.len()+w.values.len())
}

func (w *Writer) position() uint32 { return uint32(w.tokens.len() + len(w.words.waiting)) }

// BeginDocument opens an instance of Document.
func (w *Writer) BeginDocument() {
	w.documentStarts = append(w.documentStarts, w.position())
	w.splitter.Break()
	w.Open(Document)
}

// EndDocument closes the instance of Document, which has no value.
func (w *Writer) EndDocument() {
	w.Close(Content{})
	textStart := 0
	for _, waiting := range w.asides {
		aside, text := w.instances.at(waiting.at), w.asideText[textStart:waiting.textEnd]
		aside.start = w.position()
		w.splitter.Break()
		w.addWords(aside.field&^markBit, unsafe.String(unsafe.SliceData(text), len(text)))
		aside.length, textStart = w.position()-aside.start, waiting.textEnd
	}
	w.asides, w.asideText = w.asides[:0], w.asideText[:0]
	w.flushWords()
	w.flushValues()
	w.tokens.append(gapTerm)
}

func (w *Writer) flushWords() { w.tokens.appendAll(w.words.answer()) }

func (w *Writer) flushValues() {
	for i, term := range w.values.answer() {
		w.instances.at(w.valued[i]).value = term
	}
	w.valued = w.valued[:0]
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
	w.makeRoomFor(f)
	record := instance{field: f, start: w.position()}
	if depth := len(w.open); depth > 0 {
		record.parent, w.parents[f] = w.open[depth-1].index, w.open[depth-1].field
	}
	w.open = append(w.open, openInstance{f, uint32(w.instances.len()), w.counts[f]})
	w.counts[f]++
	w.instances.append(record)
}

func (w *Writer) makeRoomFor(f Field) {
	if int(f) >= len(w.counts) {
		w.counts, w.parents, w.aside = extended(w.counts, f), extended(w.parents, f), extended(w.aside, f)
	}
}

func extended[T uint32 | Field | bool](s []T, last Field) []T {
	return append(s, make([]T, int(last)+1-len(s))...)
}

// Text adds words to the open instances. The end of the text ends a word.
func (w *Writer) Text(text string) { w.addWords(w.open[len(w.open)-1].field, text) }

func (w *Writer) addWords(f Field, text string) {
	for text != "" {
		text = text[w.splitter.Split(text):]
		if w.splitter.Len() > 0 && f != w.runField {
			w.runField = f
			w.runs.append(w.position())
			w.runs.append(uint32(f))
		}
		for i := range w.splitter.Len() {
			w.words.ask(w.splitter.Key(i))
		}
		if len(w.words.waiting) >= batchSize {
			w.flushWords()
		}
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
	w.values.ask(w.key)
	if w.valued = append(w.valued, open.at); len(w.valued) >= batchSize {
		w.flushValues()
	}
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
	w.asideText = append(w.asideText, c.Value...)
	w.aside[f], w.asides = true, append(w.asides, waitingAside{at, len(w.asideText)})
}
