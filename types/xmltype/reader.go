package xmltype

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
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

	// While it is lent, meter counts the reader's working memory, and result what is copied out of it. stored counts a stored
	// document's tree, which the statement has not built, and which is therefore no part of its own limit.
	meter, result, stored budget.Meter
	// treeBytes is what the tree took, and buffers about what the rest has grown by.
	treeBytes, buffers int
	// lookupBytes is what the evaluator keeps about the tree.
	lookupBytes int
}

// keptBytes bounds the memory that a reader keeps for whoever comes next, on whom it would not be counted.
const keptBytes = 4 << 20

// lend starts the meters.
func (r *reader) lend(ctx context.Context) {
	const what = "an XML function"
	r.meter, r.result = budget.NewMeter(ctx, what), budget.NewMeter(ctx, what)
	r.stored = budget.NewMeter(budget.Exempt(ctx), "reading a document")
	r.evaluator.Context = &r.meter
}

// stopped returns why the work on a lent reader has been cut short, if it has.
func (r *reader) stopped() error { return cmp.Or(r.meter.Err(), r.result.Err()) }

func (r *reader) endLoan() {
	r.buffers += r.meter.Used()
	drop := r.buffers > keptBytes
	if r.evaluator.Done(drop); drop {
		r.matchers, r.buffers = nil, 0
	}
	for _, m := range [...]*budget.Meter{&r.meter, &r.result, &r.stored} {
		m.Release()
		m.Context = nil
	}
}

// copied makes a value of text that lies in the tree's reused memory.
func (r *reader) copied(text string) relation.Value {
	return relation.Text(metered.Clone(&r.result, text))
}

// compose spells a node as XML.
func (r *reader) compose(n xpath.Node, edits edits) string {
	return metered.Owned(r.tree.Append(&r.result, nil, n, edits))
}

func (r *reader) admitStored(bytes int) error {
	if r.treeBytes += bytes; !r.stored.Grow(bytes) {
		return r.stored.Err()
	}
	return nil
}

func (r *reader) admitLookups(bytes int) bool {
	admitted := r.stored.Grow(bytes)
	if admitted {
		r.lookupBytes += bytes
	}
	return admitted
}

// keepLookups counts those of an earlier loan again, or drops them.
func (r *reader) keepLookups() {
	if r.lookupBytes > 0 && !r.stored.Grow(r.lookupBytes) {
		r.evaluator.SetTree(&r.tree)
		r.lookupBytes = 0
	}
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
			if r != nil && (r.holds == d && d != nil || r.treeBytes <= 4*keptBytes) {
				return r
			}
		}
	}
	r := new(reader)
	r.self, r.tree.Admit, r.evaluator.Admit = weak.Make(r), r.admitStored, r.admitLookups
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
// The statement is told of the reading, and limits it.
func (d *document) read(s *relation.Statement, use func(*reader) error) error {
	return d.readWithin(s.Context, func(r *reader) error {
		err := use(r)
		if d.pack != nil {
			if !d.counted.Swap(true) {
				s.DocumentsOpened.Add(1)
			}
			s.PagesRead.Add(int64(r.tree.PagesRead() - r.pagesCounted))
			r.pagesCounted = r.tree.PagesRead()
		}
		return err
	})
}

// readWithin is read for a statement's context.
func (d *document) readWithin(ctx context.Context, use func(*reader) error) error {
	r := d.parsed
	if r == nil {
		r = takeReader(d)
	}
	r.lend(ctx)
	err := r.open(d)
	if err == nil {
		err = use(r)
		err = cmp.Or(r.stopped(), err)
	}
	r.endLoan()
	// Damage comes first: any other outcome was reached on an incomplete tree.
	if damage := r.tree.Err(); damage != nil {
		err, r.holds = damage, nil
	}
	if d.parsed == nil {
		r.giveBack()
	}
	return named(err)
}

// open makes the tree the document's, unless it is, and counts it.
func (r *reader) open(d *document) (err error) {
	switch {
	case d.parsed != nil:
		return nil
	case r.holds == d && d.pack != nil:
		defer r.keepLookups()
		r.stored.Grow(r.treeBytes)
		return r.stored.Err()
	case r.holds == d:
		r.keepLookups()
		r.buffers -= r.treeBytes
		r.meter.Grow(r.treeBytes)
		return r.meter.Err()
	}
	r.holds, r.pagesCounted, r.treeBytes, r.lookupBytes = nil, 0, 0, 0
	if d.pack != nil {
		err = r.tree.Open(d.pack, d.ordinal)
	} else {
		if r.scanner == nil {
			r.scanner = new(xmlscan.Scanner)
		}
		r.scanner.Reset(tree.BytesOf(d.text), xmlscan.Options{Mode: d.mode, Encoding: d.encoding, Meter: &r.meter})
		err = r.tree.Parse(r.scanner)
		r.treeBytes, r.buffers = r.meter.Used(), r.buffers-r.meter.Used()
	}
	if err == nil {
		r.holds = d
		r.evaluator.SetTree(&r.tree)
	}
	return err
}
