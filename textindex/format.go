// Package textindex is the text index: it finds documents by the words, values and numbers of their fields.
//
// A document is a tree of instances, each of one [Field]. The package knows nothing of XML: a plain text is a
// document with no instances but itself. A [Writer] turns documents into an immutable segment, and a [Plan]
// answers a flat [Query] from segments alone.
//
// Every word of a segment has a position, counted through all its documents, with one position left free after
// each document. An instance covers a span of positions. The instances of one field never nest, so each field is
// a column of ascending spans, and of links to the instances of its parent field. A word's occurrences are one
// list, whatever their fields, which makes a phrase as cheap within a scope as without; a directory behind
// the word says in which fields of which documents they lie. Joining the columns to the occurrences tells
// which instance holds a word, so conditions on one instance are decided exactly.
//
// # Files
//
//	what callers say     field, query; search has the rules for words and the query language
//	writing a segment    writer, renumber, termtable, termsort, chunked, finish*
//	reading one          segment, format, dictionary, postings, column
//	answering a query    plan, needed, run; its conditions are in logic, relative, values and words
//	sets of instances    selection, spans
//	beside queries       rank, count, listing, spelling
//
// # Format
//
// A segment is guarded by a checksum for each 4 KiB (see internal/checked). Its content is
//
//	+---------+-------+-----------+--------+-----------+---------+-------------+--------+
//	| version | words | word FST  | values | value FST | columns | field table | footer |
//	+---------+-------+-----------+--------+-----------+---------+-------------+--------+
//
// The version is one byte. Counts are varints, and list(n, u) is n ascending integers below u in Elias-Fano
// code (see internal/eliasfano). D is the number of documents, P of positions and I of instances; field IDs
// are below F. Instances are numbered through the segment, field by field.
//
//	word         n, 2k+b, [m, d], positions list(n, P), fields list(k, F),
//	             [pairs list(m, k·D), documents list(d, D)]
//	value        n, instances list(n, I)
//	column       n, instances of the parent p, words, numbers c, span width, number width, number shift,
//	             least number, parents list(n, p), starts list(n, P), n span lengths of span width bits,
//	             c × (number, instance), by ascending number
//	field table  field IDs list(k, F), first instances list(k+1, I+1), column offsets list(k+1, size+1),
//	             u, the fields that have an instance without a value list(u, F)
//	footer       the twelve integers of footer, 8 bytes each, little-endian
//
// The parts in brackets are there if b is 1, which is so for a word that occurs often. The pair i·D + x says that
// the word's i-th field holds it in document x, and documents lists those where it is not only aside. The FSTs map
// a key to the offset of its record in the section before. A number is stored as its bits, made to sort, less the
// least number and shifted right, in number width bytes; its instance takes as many bytes as n needs.
//
// A [Segment] and a [Plan] are safe to share between goroutines; a [Writer] is not.
package textindex

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"

	"github.com/xmldb/xmldb/textindex/internal/checked"
)

var (
	// ErrCorrupt is returned when a segment's bytes fail their checksum or contradict each other.
	ErrCorrupt = checked.ErrCorrupt
	// ErrNewerFormat is returned for a segment that a later release wrote.
	ErrNewerFormat = errors.New("the segment has a newer format")
	// ErrTooLarge is returned when a segment would pass 2^32 positions or instances, or 4 GiB of columns.
	ErrTooLarge = errors.New("the text is too large for one index segment")
)

const formatVersion = 1

// footer ends a segment. The sections lie in the order of their offsets here.
type footer struct {
	documents, positions, instances, fieldLimit, fields   uint64
	words, wordFST, values, valueFST, columns, table, end uint64
}

const footerSize = 12 * 8

func (f *footer) parts() [12]*uint64 {
	return [...]*uint64{
		&f.documents, &f.positions, &f.instances, &f.fieldLimit, &f.fields,
		&f.words, &f.wordFST, &f.values, &f.valueFST, &f.columns, &f.table, &f.end,
	}
}

// The first byte of a key in the value FST.
const (
	// markKey lists the marked instances, unvaluedKey those without a value, and absentKey the skipped documents.
	markKey     = "\x01"
	unvaluedKey = "\x02"
	absentKey   = "\x03"
	shortValue  = 's'
	longValue   = 'l'
)

const (
	// maxShortValue is the longest value that is a key as it stands. A longer one is known by its first
	// longPrefix bytes and a hash, which narrows a search and cannot settle it.
	maxShortValue = 32
	longPrefix    = 8
	// hashedEnds is how much of each end of a long value is hashed. Values nest, so hashing them whole would
	// take time in proportion to depth times size.
	hashedEnds = 128
)

func appendValueKey(dst []byte, value string) []byte {
	if len(value) <= maxShortValue {
		return append(append(dst, shortValue), value...)
	}
	dst = append(append(dst, longValue), value[:longPrefix]...)
	hashed := len(dst)
	dst = append(dst, value[:min(len(value), hashedEnds)]...)
	dst = append(dst, value[max(len(dst)-hashed, len(value)-hashedEnds):]...)
	hash := checked.Checksum(binary.LittleEndian.AppendUint32(dst, uint32(len(value)))[hashed:])
	return append(dst[:hashed], byte(hash), byte(hash>>8), byte(hash>>16))
}

// sortable maps numbers to integers of the same order. The two zeros map to the same one.
func sortable(number float64) uint64 {
	if number < 0 {
		return 1<<63 - math.Float64bits(-number)
	}
	return 1<<63 | math.Float64bits(number)
}

func bytesFor(largest uint64) int { return (bits.Len64(largest) + 7) / 8 }

func appendUint(dst []byte, n uint64, width int) []byte {
	return binary.LittleEndian.AppendUint64(dst, n)[:len(dst)+width]
}

// readUint needs eight readable bytes.
func readUint(b []byte, width int) uint64 {
	return binary.LittleEndian.Uint64(b) & (math.MaxUint64 >> (64 - 8*uint(width)))
}
