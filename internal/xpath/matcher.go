package xpath

import (
	"slices"

	"github.com/xmldb/xmldb/internal/metered"
)

// nodeTest is a step's node test, joined with the principal kind of its axis.
type nodeTest struct {
	anyKind bool
	kind    Kind
	name    NameTest
}

func testOf(s Step) nodeTest {
	name := s.Name
	name.written = "" // so that equal tests share a matcher
	switch s.Test {
	case NamedTest:
		return nodeTest{kind: s.Axis.Principal(), name: name}
	case TextTest:
		return nodeTest{kind: Text}
	case CommentTest:
		return nodeTest{kind: Comment}
	case ProcessingInstructionTest:
		return nodeTest{kind: ProcessingInstruction, name: name}
	}
	return nodeTest{anyKind: true}
}

// testSlot is a node test and the slot of its matcher.
type testSlot struct {
	nodeTest
	slot int
}

// matcher is a node test resolved against the names of one document.
type matcher struct {
	document uint64
	anyKind  bool
	kind     Kind
	named    bool    // only the names in ids pass
	ids      []int32 // ascending
	listed   bool    // list is filled
	list     []int32
	merged   []int32 // the memory of list, when several names pass
}

func (ev *Evaluator) matcher(test *testSlot) *matcher {
	m := &ev.matchers[test.slot]
	if m.document != ev.document {
		ev.resolve(m, &test.nodeTest)
	}
	return m
}

func (ev *Evaluator) resolve(m *matcher, test *nodeTest) {
	*m = matcher{anyKind: test.anyKind, kind: test.kind, ids: m.ids[:0], merged: m.merged[:0]}
	if m.named = !test.name.MatchesAll() && test.kind != Namespace; m.named {
		names, local := ev.treeNames(), test.name.local
		if !ev.spend(len(names)) {
			return // it is resolved anew for the next evaluation
		}
		for id := range names {
			if (local == "" || local == names[id].Local) && test.name.Matches(names[id]) {
				m.ids = append(m.ids, int32(id))
			}
		}
		ev.meter.Grow(4 * len(m.ids))
	}
	m.document = ev.document
}

// hopeless reports whether the document lacks the name.
func (m *matcher) hopeless() bool { return m.named && len(m.ids) == 0 }

// hasList reports whether elements lists all the nodes that pass.
func (m *matcher) hasList() bool { return m.named && m.kind == Element }

func (m *matcher) hasName(id int32) bool {
	if len(m.ids) == 1 {
		return m.ids[0] == id
	}
	_, ok := slices.BinarySearch(m.ids, id)
	return ok
}

func (m *matcher) matches(t Tree, n int32) bool {
	return m.anyKind || t.Kind(n) == m.kind && (!m.named || m.hasName(t.NameOf(n)))
}

// elements returns the elements that pass, ascending.
func (ev *Evaluator) elements(m *matcher) []int32 {
	t := ev.tree
	switch {
	case m.listed:
		return m.list
	case len(m.ids) == 1:
		m.list = t.Elements(m.ids[0])
	default:
		m.merged = m.merged[:0]
		for _, id := range m.ids {
			if !metered.Grow(ev.meter, &m.merged, len(t.Elements(id))) {
				break
			}
			m.merged = append(m.merged, t.Elements(id)...)
		}
		if metered.Sort(ev.meter, m.merged); !ev.meter.Work(0) {
			ev.fail(ev.meter.Err())
			return nil
		}
		m.list = m.merged
	}
	m.listed = true
	return m.list
}
