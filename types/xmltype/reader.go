package xmltype

import (
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/xmldb/xmldb/internal/xmlscan"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex/search"
	"github.com/xmldb/xmldb/types/xmltype/internal/tree"
)

// reader is a tree and the working memory to query it. One goroutine has it at a time.
type reader struct {
	tree      tree.Tree
	evaluator xpath.Evaluator
	scanner   *xmlscan.Scanner
	words     wordWalker
	matchers  map[*search.Query]*search.Matcher

	// holds is the document whose tree this is, if any.
	holds        *document
	pagesCounted int
	self         weak.Pointer[reader]
}

// idle holds the readers that are not in use, the least recently used first. Reusing them makes opening a document
// free of allocation, and lets several calls on one row share its tree. The garbage collector may take them.
var idle struct {
	sync.Mutex
	readers []weak.Pointer[reader]
}

// keptOpen is how many idle readers keep their trees before the oldest is given another.
const keptOpen = 3

func takeReader(d *document) *reader {
	idle.Lock()
	defer idle.Unlock()
	for i := len(idle.readers) - 1; i >= 0; i-- {
		r := idle.readers[i].Value()
		if r == nil || r.holds == d || i == 0 && len(idle.readers) >= keptOpen {
			idle.readers = slices.Delete(idle.readers, i, i+1)
			if r != nil {
				return r
			}
		}
	}
	r := new(reader)
	r.self = weak.Make(r)
	return r
}

func (r *reader) giveBack() {
	idle.Lock()
	defer idle.Unlock()
	if idle.readers = append(idle.readers, r.self); len(idle.readers) > keptOpen+runtime.GOMAXPROCS(0) {
		idle.readers = slices.Delete(idle.readers, 0, 1)
	}
}

// read lends use a reader that holds the document. Nothing that the tree gives out may be kept past the call.
// s, which may be nil, is told of the reading and can cancel it.
func (d *document) read(s *relation.Statement, use func(*reader) error) error {
	r := d.parsed
	if r == nil {
		r = takeReader(d)
		if r.holds != d {
			if err := r.open(d); err != nil {
				r.giveBack()
				return named(err)
			}
		}
	}
	r.evaluator.Context = nil
	if s != nil {
		r.evaluator.Context = s.Context
	}
	err := use(r)
	if s != nil && d.pack != nil {
		if !d.counted.Swap(true) {
			s.DocumentsOpened.Add(1)
		}
		s.PagesRead.Add(int64(r.tree.PagesRead() - r.pagesCounted))
		r.pagesCounted = r.tree.PagesRead()
	}
	// Damage comes first: any other outcome was reached on an incomplete tree.
	if damage := r.tree.Err(); damage != nil {
		err, r.holds = damage, nil
	}
	if d.parsed == nil {
		r.giveBack()
	}
	return named(err)
}

func (r *reader) open(d *document) (err error) {
	r.holds, r.pagesCounted = nil, 0
	if d.pack != nil {
		err = r.tree.Open(d.pack, d.ordinal)
	} else {
		if r.scanner == nil {
			r.scanner = new(xmlscan.Scanner)
		}
		r.scanner.Reset(tree.BytesOf(d.text), xmlscan.Options{Mode: d.mode, Encoding: d.encoding})
		err = r.tree.Parse(r.scanner)
	}
	if err == nil {
		r.holds = d
		r.evaluator.SetTree(&r.tree)
	}
	return err
}
