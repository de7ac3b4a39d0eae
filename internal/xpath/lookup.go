package xpath

import (
	"cmp"
	"hash/maphash"
	"math"
	"sort"

	"github.com/xmldb/xmldb/internal/metered"
)

// An expression that is evaluated for many nodes often looks through the same large scope each time: the parent, the
// siblings, or the whole document. That is quadratic, so once it has happened a few times the evaluator makes a
// lookup of the scope. Lookups last as long as the document, and together stay in proportion to it.

// These are variables so that tests can make lookups of tiny documents, or none.
var (
	// smallScope is the number of nodes that are quicker to look through.
	smallScope int32 = 64
	// usesBeforeLookup keeps an expression that is evaluated only a few times from paying for one.
	usesBeforeLookup = 4
)

const entriesPerNode = 4

// lookupSite is the part of a plan that a lookup serves.
type lookupSite struct {
	// slot is that of the site's uses.
	slot int
	// varies says that the lookup depends on a variable, and so lasts for one evaluation.
	varies bool
}

type siteUses struct {
	document uint64
	count    int
}

// lookupKind is what a lookup answers.
type lookupKind uint8

const (
	equalTexts lookupKind = iota
	equalNumbers
	unequalTexts
	orderedNumbers
	places
	scalarValue
)

type lookupKey struct {
	site  *lookupSite
	scope int32
	kind  lookupKind
}

type lookup struct {
	evaluation     uint64
	uses           int
	built, refused bool
	entries        []entry
	value          Value
}

type entry struct {
	// key is the hash of a text, or the bits of a number.
	key   uint64
	place int32
	node  Node
}

func (pl *planner) lookupSite(s Syntax) *lookupSite {
	return &lookupSite{slot: take(&pl.slots.lookups), varies: has(s, isVariable)}
}

func has(s Syntax, test func(Syntax) bool) (found bool) {
	Walk(s, func(s Syntax) bool {
		found = found || test(s)
		return !found
	})
	return found
}

func isVariable(s Syntax) bool {
	_, ok := s.(*Variable)
	return ok
}

// mayFail is true for what must not be evaluated on more nodes than it has to be, as a lookup would.
func mayFail(s Syntax) bool {
	call, ok := s.(*Call)
	return ok && (call.Name == "matches" && call.pattern == nil || call.Name == "ft:contains")
}

// lookupOf counts a use of a scope. It returns nil while that is better looked through.
func (ev *Evaluator) lookupOf(site *lookupSite, scope int32, kind lookupKind) *lookup {
	uses := &ev.siteUses[site.slot]
	if uses.document != ev.document {
		*uses = siteUses{document: ev.document}
	}
	if uses.count++; uses.count <= usesBeforeLookup || scope < 0 || ev.tree.End(scope)-scope < smallScope {
		return nil
	}
	key := lookupKey{site, scope, kind}
	l := ev.lookups[key]
	if l == nil {
		// A lookup itself takes about what eight entries do.
		if !ev.takeEntries(8) {
			return nil
		}
		if ev.lookups == nil {
			ev.lookups = map[lookupKey]*lookup{}
		}
		l = &lookup{evaluation: ev.evaluation}
		ev.lookups[key] = l
	}
	if site.varies && l.evaluation != ev.evaluation {
		ev.entries -= len(l.entries)
		*l = lookup{evaluation: ev.evaluation}
	}
	if l.uses++; l.uses <= usesBeforeLookup || l.refused {
		return nil
	}
	return l
}

func (ev *Evaluator) takeEntries(n int) bool {
	if ev.entries+n > entriesPerNode*int(ev.tree.End(0))+1024 {
		return false
	}
	if ev.entries+n > ev.admitted {
		// An entry has 24 bytes, and a growing list room for as many again.
		const step, entryBytes = 256, 48
		if ev.Admit != nil && !ev.Admit(step*entryBytes) {
			return false
		}
		ev.admitted += step
	}
	ev.entries += n
	return true
}

// build fills a lookup from the nodes that each gives, unless that has been done. It reports whether the lookup can be used.
func (ev *Evaluator) build(l *lookup, kind lookupKind, op Operator, each func(add func(valued Node, e entry) bool) bool) bool {
	if l.built {
		return true
	}
	whole := each(func(valued Node, e entry) bool {
		switch kind {
		case equalTexts:
			e.key = textKey(ev.text(valued))
		case equalNumbers, orderedNumbers:
			x := ParseNumber(ev.text(valued))
			if e.key = numberKey(x); math.IsNaN(x) {
				return true
			}
		}
		if l.refused = !ev.takeEntries(1); !l.refused {
			l.entries = append(l.entries, e)
		}
		return !l.refused
	})
	taken := len(l.entries)
	if l.built = whole && ev.arrange(l, kind, op); !l.built {
		l.entries = nil
	}
	ev.entries -= taken - len(l.entries)
	return l.built
}

// arrange sorts the entries by key for equality, and otherwise by place, keeping only those that could be the first to match.
func (ev *Evaluator) arrange(l *lookup, kind lookupKind, op Operator) bool {
	byKey := kind == equalTexts || kind == equalNumbers
	metered.SortFunc(ev.meter, l.entries, func(a, b entry) int {
		if byKey && a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return cmp.Compare(a.place, b.place)
	})
	if kind == unequalTexts || kind == orderedNumbers {
		var kept []entry
		for _, e := range l.entries {
			switch last := len(kept) - 1; {
			case last < 0,
				kind == unequalTexts && last == 0 && ev.text(e.node) != ev.text(kept[0].node),
				kind == orderedNumbers && e.key != kept[last].key && compareNumbers(op, math.Float64frombits(e.key), math.Float64frombits(kept[last].key)):
				kept = append(kept, e)
			}
		}
		l.entries = kept
	}
	// A sort that was cancelled has left the entries in any order.
	return ev.poll()
}

var textSeed = maphash.MakeSeed()

func textKey(text string) uint64 { return maphash.String(textSeed, text) }

// numberKey gives both zeros one key.
func numberKey(x float64) uint64 {
	if x == 0 {
		return 0
	}
	return math.Float64bits(x)
}

// withKey returns the entries that have a key, by place.
func (l *lookup) withKey(key uint64) []entry {
	from := sort.Search(len(l.entries), func(i int) bool { return l.entries[i].key >= key })
	rest := l.entries[from:]
	return rest[:sort.Search(len(rest), func(i int) bool { return rest[i].key > key })]
}

// upTo returns the entries whose place is at most limit, of a lookup that is sorted by place.
func (l *lookup) upTo(limit int32) []entry {
	return l.entries[:sort.Search(len(l.entries), func(i int) bool { return l.entries[i].place > limit })]
}
