package textindex

import (
	"bytes"
	"container/heap"
	"context"
	"slices"

	"github.com/blevesearch/vellum"

	"github.com/xmldb/xmldb/textindex/search"
)

// WordCount is how often a word occurs in live documents.
type WordCount struct {
	// Word is folded. A character of a script without spaces is a word.
	Word                   string
	Documents, Occurrences int64
}

// CountWords calls visit for each word of the live documents, in ascending order, until it returns false.
// The words of asides count only if asides is set.
func CountWords(ctx context.Context, segments []LiveSegment, asides bool, visit func(WordCount) bool) error {
	var cursors wordCursors
	for _, live := range segments {
		lister := &lister{LiveSegment: live, asides: asides}
		for _, keys := range search.WordRanges() {
			c := &wordCursor{lister: lister, keys: keys}
			if more, err := c.advance(); err != nil {
				return err
			} else if more {
				cursors = append(cursors, c)
			}
		}
	}
	heap.Init(&cursors)
	var listers []*lister
	for len(cursors) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		count := WordCount{Word: string(cursors[0].word)}
		for listers = listers[:0]; len(cursors) > 0 && string(cursors[0].word) == count.Word; {
			c := cursors[0]
			if c.offsets = append(c.offsets, c.offset); len(c.offsets) == 1 {
				listers = append(listers, c.lister)
			}
			if more, err := c.advance(); err != nil {
				return err
			} else if more {
				heap.Fix(&cursors, 0)
			} else {
				heap.Pop(&cursors)
			}
		}
		for _, l := range listers {
			if err := l.addTo(&count); err != nil {
				return err
			}
		}
		if count.Documents > 0 && !visit(count) {
			break
		}
	}
	return nil
}

// lister reads the occurrences of one word after another in a segment.
type lister struct {
	LiveSegment
	asides bool
	// offsets are those of the word's records: it has one for each of its keys.
	offsets   []uint64
	positions []uint32
}

// eachDocument calls visit with the word's positions in each live document that has some, until it returns false.
func (l *lister) eachDocument(visit func(document, start uint32, positions []uint32) bool) {
	s := l.Segment
	l.positions = l.positions[:0]
	for _, offset := range l.offsets {
		list := s.posting(offset).positionList()
		l.positions = list.AppendRange(l.positions, 0, list.Len())
	}
	if len(l.offsets) > 1 {
		slices.Sort(l.positions)
	}
	for rest := l.positions; len(rest) > 0; {
		documents := s.column(Document)
		next, nextStart := documents.starts.Seek(rest[0] + 1)
		document := next - 1
		start := documents.starts.At(document)
		count, _ := slices.BinarySearch(rest, nextStart)
		if count == 0 {
			s.damaged("its documents are out of order")
		}
		positions := rest[:count]
		if rest = rest[count:]; !l.asides {
			count, _ = slices.BinarySearch(positions, start+documents.length(document))
		}
		if _, gone := slices.BinarySearch(l.Deleted, document); !gone && count > 0 && !visit(document, start, positions[:count]) {
			return
		}
	}
}

func (l *lister) addTo(count *WordCount) (err error) {
	defer l.Segment.catch(&err)
	l.eachDocument(func(_, _ uint32, positions []uint32) bool {
		count.Documents, count.Occurrences = count.Documents+1, count.Occurrences+int64(len(positions))
		return true
	})
	l.offsets = l.offsets[:0]
	return nil
}

// wordCursor walks a range of a segment's dictionary.
type wordCursor struct {
	*lister
	keys     search.KeyRange
	iterator *vellum.FSTIterator
	word     []byte
	offset   uint64
}

func (c *wordCursor) advance() (more bool, err error) {
	defer c.Segment.catch(&err)
	words := &c.Segment.words
	if c.iterator == nil {
		c.iterator, err = words.fst().Iterator([]byte(c.keys.Start), nil)
	} else {
		err = c.iterator.Next()
	}
	if words.unsound(err); err != nil {
		return false, nil
	}
	key, offset := c.iterator.Current()
	if string(key) >= c.keys.End {
		return false, nil
	}
	c.word, c.offset = search.FoldedWord(key), offset
	return true, nil
}

// wordCursors is a heap with the least word first.
type wordCursors []*wordCursor

func (h wordCursors) Len() int           { return len(h) }
func (h wordCursors) Less(i, j int) bool { return bytes.Compare(h[i].word, h[j].word) < 0 }
func (h wordCursors) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *wordCursors) Push(c any)        { *h = append(*h, c.(*wordCursor)) }

func (h *wordCursors) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// Posting is the occurrences of a word in one field of one document.
type Posting struct {
	Field Field
	// Positions count the document's words from 0. Those of asides follow all others.
	Positions []uint32
}

// Postings calls visit for each live document that has a word, which is spelled as CountWords does, until it
// returns false. The words of asides count only if asides is set.
func Postings(live LiveSegment, word string, asides bool, visit func(document uint32, postings []Posting) bool) error {
	l := &lister{LiveSegment: live, asides: asides}
	documents, fields, err := l.find(word)
	for _, d := range documents {
		var postings []Posting
		if postings, err = l.Segment.postingsOf(d, fields); err != nil || !visit(d.ordinal, postings) {
			break
		}
	}
	return err
}

// wordInDocument is the positions of a word in a document that begins at start.
type wordInDocument struct {
	ordinal, start uint32
	positions      []uint32
}

func (l *lister) find(word string) (documents []wordInDocument, fields []uint32, err error) {
	s := l.Segment
	defer s.catch(&err)
	words := &s.words
	for _, keys := range search.KeysOf(word) {
		words.walk(new(run), nil, []byte(keys.Start), []byte(keys.End), func(_ []byte, offset uint64) {
			l.offsets, fields = append(l.offsets, offset), s.posting(offset).appendFields(fields)
		})
	}
	l.eachDocument(func(document, start uint32, positions []uint32) bool {
		documents = append(documents, wordInDocument{document, start, positions})
		return true
	})
	slices.Sort(fields)
	return documents, slices.Compact(fields), nil
}

// postingsOf gives each position to the innermost of some ascending fields that covers it.
func (s *Segment) postingsOf(d wordInDocument, fields []uint32) (postings []Posting, err error) {
	defer s.catch(&err)
	rest := slices.Clone(d.positions)
	for i := len(fields) - 1; i >= 0 && len(rest) > 0; i-- {
		c, p := s.column(Field(fields[i])), Posting{Field: Field(fields[i])}
		for at := 0; at < len(rest); {
			next, nextStart := c.starts.Seek(rest[at] + 1)
			if next > 0 {
				count, _ := slices.BinarySearch(rest[at:], c.starts.At(next-1)+c.length(next-1))
				for _, position := range rest[at : at+count] {
					p.Positions = append(p.Positions, position-d.start)
				}
				if rest = slices.Delete(rest, at, at+count); count > 0 {
					continue
				}
			}
			passed, _ := slices.BinarySearch(rest[at:], nextStart)
			at += max(1, passed)
		}
		if len(p.Positions) > 0 {
			postings = append(postings, p)
		}
	}
	return postings, nil
}
