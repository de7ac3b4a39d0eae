package textindex

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/textindex/internal/eliasfano"
	"github.com/xmldb/xmldb/textindex/search"
)

// minListed is the fewest occurrences for which a word's documents are listed. Those of a rarer word follow
// from its positions quickly enough.
const minListed = 64

func (f *finisher) writeWords() error {
	order, next := f.words.sorted(), make([]uint32, f.words.len())
	sorted := f.sortOccurrences(order, next)
	f.tokens, f.runs, f.spare = chunked[uint32]{}, chunked[uint32]{}, sorted

	f.footer.words = f.offset()
	directory := newDirectoryWriter(f)
	offsets, start := make([]uint64, len(order)), uint32(0)
	for i, term := range order {
		occurrences := sorted[start:next[term]]
		if start = next[term]; term != gapTerm {
			offsets[i] = f.offset() - f.footer.words
			f.record = directory.appendWord(f.record[:0], occurrences)
			f.out.Put(f.record)
		}
	}

	f.footer.wordFST = f.offset()
	dictionary, stems := newDictionaryWriter(len(order)), f.stemEntries(order, offsets)
	addStems := func() {
		first := 0
		for i, entry := range stems {
			if entry.prefix != stems[first].prefix {
				first = i
			}
			// The number only tells the entries of one stem apart.
			dictionary.add(binary.BigEndian.AppendUint32([]byte(entry.prefix), uint32(i-first)), entry.offset)
		}
		stems = nil
	}
	for i, term := range order {
		key := f.words.key(term)
		if key[0] >= search.PatternStart[0] {
			addStems()
		}
		if term != gapTerm {
			dictionary.add(key, offsets[i])
		}
	}
	return dictionary.finish(f.out)
}

// sortOccurrences returns each position with its field, word by word in the given order, and leaves in next where
// each word's end. Taking the field along costs less than looking it up afterwards, which would miss the cache.
func (f *finisher) sortOccurrences(order, next []uint32) []pair {
	for _, chunk := range f.tokens.chunks() {
		for _, term := range chunk {
			next[term]++
		}
	}
	sorted := make([]pair, startsOf(next, order))
	f.runs.append(math.MaxUint32)
	var position, run, runEnd, field uint32
	for _, chunk := range f.tokens.chunks() {
		for _, term := range chunk {
			for position == runEnd {
				field, runEnd = *f.runs.at(run + 1), *f.runs.at(run + 2)
				run += 2
			}
			sorted[next[term]] = pair{position, field}
			next[term]++
			position++
		}
	}
	return sorted
}

type stemEntry struct {
	prefix string
	offset uint64
}

func (f *finisher) stemEntries(order []uint32, offsets []uint64) []stemEntry {
	if f.splitter.Language == nil {
		return nil
	}
	var entries []stemEntry
	for i, term := range order {
		if prefix := f.splitter.Language.StemEntry(string(f.words.key(term))); prefix != "" {
			entries = append(entries, stemEntry{prefix, offsets[i]})
		}
	}
	slices.SortStableFunc(entries, func(a, b stemEntry) int { return strings.Compare(a.prefix, b.prefix) })
	return entries
}

// directoryWriter works out in which fields of which documents a word occurs.
type directoryWriter struct {
	*finisher
	// documentNear holds the document at every 256th position, and documentEnds where each document ends.
	documentNear, documentEnds []uint32
	// seen is zero between words.
	seen []struct{ lastDocument, pairs uint32 }

	positions, fields, pairs, documents []uint32
	unsorted                            []struct{ field, document uint32 }
}

func newDirectoryWriter(f *finisher) *directoryWriter {
	d := &directoryWriter{finisher: f}
	d.seen = slices.Grow(d.seen, len(f.counts))[:len(f.counts)]
	if len(f.documentStarts) > 0 {
		d.documentEnds = append(f.documentStarts[1:], uint32(f.footer.positions))
	}
	for document, end := range d.documentEnds {
		for uint64(len(d.documentNear))<<8 < uint64(end) {
			d.documentNear = append(d.documentNear, uint32(document))
		}
	}
	return d
}

func (d *directoryWriter) appendWord(dst []byte, occurrences []pair) []byte {
	d.collect(occurrences)
	positions, documents := d.positions, uint32(d.footer.documents)
	// A word that seldom repeats within a document would only have its positions listed a second time.
	listed := len(positions) >= minListed && 2*len(positions) > 3*len(d.documents) &&
		uint64(len(d.fields))*uint64(documents) < math.MaxUint32
	dst = binary.AppendUvarint(dst, uint64(len(positions)))
	if listed {
		d.sortPairs()
		for _, n := range [...]int{2*len(d.fields) + 1, len(d.pairs), len(d.documents)} {
			dst = binary.AppendUvarint(dst, uint64(n))
		}
	} else {
		dst = binary.AppendUvarint(dst, uint64(2*len(d.fields)))
	}
	dst = eliasfano.Append(dst, positions, uint32(d.footer.positions))
	dst = eliasfano.Append(dst, d.fields, uint32(d.footer.fieldLimit))
	if listed {
		dst = eliasfano.Append(dst, d.pairs, uint32(len(d.fields))*documents)
		dst = eliasfano.Append(dst, d.documents, documents)
	}
	for _, field := range d.fields {
		d.seen[field].lastDocument, d.seen[field].pairs = 0, 0
	}
	return dst
}

func (d *directoryWriter) collect(occurrences []pair) {
	d.fields, d.unsorted, d.documents = d.fields[:0], d.unsorted[:0], d.documents[:0]
	var document, documentEnd uint32
	d.positions = slices.Grow(d.positions[:0], len(occurrences))[:len(occurrences)]
	for i, occurrence := range occurrences {
		position, field := occurrence[0], occurrence[1]
		d.positions[i] = position
		if position >= documentEnd {
			for document = max(document, d.documentNear[position>>8]); d.documentEnds[document] <= position; {
				document++
			}
			documentEnd = d.documentEnds[document]
		}
		seen := &d.seen[field]
		if seen.lastDocument == document+1 {
			continue
		}
		if seen.pairs == 0 {
			d.fields = append(d.fields, field)
		}
		seen.lastDocument, seen.pairs = document+1, seen.pairs+1
		d.unsorted = append(d.unsorted, struct{ field, document uint32 }{field, document})
		if n := len(d.documents); !d.aside[field] && (n == 0 || d.documents[n-1] != document) {
			d.documents = append(d.documents, document)
		}
	}
	slices.Sort(d.fields)
}

func (d *directoryWriter) sortPairs() {
	// From here on, a field's lastDocument is the first of its pairs' numbers, and pairs is where the next one goes.
	total := uint32(0)
	for i, field := range d.fields {
		seen := &d.seen[field]
		seen.lastDocument, seen.pairs, total = uint32(i)*uint32(d.footer.documents), total, total+seen.pairs
	}
	d.pairs = slices.Grow(d.pairs[:0], len(d.unsorted))[:len(d.unsorted)]
	for _, pair := range d.unsorted {
		seen := &d.seen[pair.field]
		d.pairs[seen.pairs] = seen.lastDocument + pair.document
		seen.pairs++
	}
}
