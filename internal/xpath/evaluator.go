package xpath

import (
	"context"
	"errors"
	"fmt"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// Evaluator evaluates expressions on one document at a time, reusing its buffers. The zero value
// is ready for [Evaluator.SetTree]. It is for one goroutine, and its Contains must not call it.
//
// Nodes in a result are valid until the next call. Strings may alias those of the [Tree].
type Evaluator struct {
	// Context, if set, is polled during evaluation; its error ends the evaluation. If it is a *budget.Meter, that counts
	// the strings and node-sets too, and [Evaluator.Done] must follow its release.
	Context context.Context
	// Contains reports whether a node matches a search query. ft:contains calls it for each node
	// until one does.
	Contains func(n Node, query string) (bool, error)
	// Admit, if set, is asked for the memory of lookups, which lasts until the next SetTree. A refusal only costs time.
	Admit func(bytes int) bool

	tree       Tree
	names      []Name // the tree's, once asked for
	document   uint64 // counts calls of SetTree, to date what is cached per document
	evaluation uint64 // counts evaluations, likewise
	fuel       int    // work left until the next poll
	err        error
	meter      *budget.Meter
	built      int // the bytes of this evaluation's sites
	// lookups are those of the document, which together have so many entries.
	lookups           map[lookupKey]*lookup
	entries, admitted int

	*scratch
	scratches map[*Expr]*scratch
}

// scratch is an evaluator's memory for one expression. Each part of a plan owns the slots that the
// planner gave it, which is safe because no part is entered again while it runs.
type scratch struct {
	expr      *Expr
	variables []Value
	matchers  []matcher
	steps     []stepState
	buffers   [][]Node
	memos     []memo
	summaries []summary
	patterns  []cachedPattern
	sites     []site
	siteUses  []siteUses
}

// memo holds the value of a context-free subexpression for one evaluation.
type memo struct {
	evaluation uint64
	value      Value
}

// cachedPattern is the last regular expression that a call of matches() computed.
type cachedPattern struct {
	pattern, flags string
	re             *metered.Regexp
}

// focus is the context of a subexpression.
type focus struct {
	node           Node
	position, size int
}

const (
	// pollInterval is the work between polls of the Context, in nodes visited.
	pollInterval = 1 << 14
	// bytesPerStep is how much text counts as one node visited.
	bytesPerStep = 8
	// maxScratches bounds the expressions that an evaluator keeps memory for.
	maxScratches = 256
)

// SetTree sets the document. Call it again whenever the tree's content changes: the evaluator
// keeps the results of Names and Elements until then.
func (ev *Evaluator) SetTree(t Tree) {
	ev.tree, ev.names, ev.lookups, ev.entries, ev.admitted = t, nil, nil, 0, 0
	ev.document++
}

// Evaluate returns the value of e at the context node.
func (ev *Evaluator) Evaluate(e *Expr, node Node, variables Variables) (Value, error) {
	if err := ev.begin(e, variables); err != nil {
		return Value{}, err
	}
	v := e.plan().value(ev, focus{node, 1, 1})
	if ev.err != nil {
		return Value{}, ev.err
	}
	return v, nil
}

// Boolean returns boolean() of e. It stops at the first node found.
func (ev *Evaluator) Boolean(e *Expr, node Node, variables Variables) (bool, error) {
	if e.plan().nodes == nil {
		v, err := ev.Evaluate(e, node, variables)
		return v.Boolean(), err
	}
	if err := ev.begin(e, variables); err != nil {
		return false, err
	}
	found := ev.exists(e.plan().nodes, focus{node, 1, 1})
	return found && ev.err == nil, ev.err
}

// String returns string() of e, looking no further than it must to find the first node. found is
// false for an empty node-set.
func (ev *Evaluator) String(e *Expr, node Node, variables Variables) (s string, found bool, err error) {
	if e.plan().nodes == nil {
		v, err := ev.Evaluate(e, node, variables)
		return v.String(), err == nil, err
	}
	if err := ev.begin(e, variables); err != nil {
		return "", false, err
	}
	first, found := ev.first(e.plan().nodes, focus{node, 1, 1})
	if !found || ev.err != nil {
		return "", false, ev.err
	}
	return first.Text(ev.tree), true, nil
}

// Count returns count() of e, which must be a node-set.
func (ev *Evaluator) Count(e *Expr, node Node, variables Variables) (int, error) {
	if e.plan().nodes == nil {
		return 0, fmt.Errorf("cannot count the nodes of XPath %s: it gives a %s", shorten(e.text), e.Type())
	}
	if err := ev.begin(e, variables); err != nil {
		return 0, err
	}
	count := ev.count(e.plan().nodes, focus{node, 1, 1})
	if ev.err != nil {
		return 0, ev.err
	}
	return count, nil
}

func (ev *Evaluator) begin(e *Expr, variables Variables) error {
	if ev.tree == nil {
		return errors.New("the XPath evaluator has no document")
	}
	ev.meter, _ = ev.Context.(*budget.Meter)
	ev.meter.Shrink(ev.built)
	if ev.built = 0; ev.scratch == nil || ev.expr != e {
		ev.scratch = ev.scratchFor(e)
	}
	for i, name := range e.variables {
		ev.variables[i] = variables[name]
	}
	ev.evaluation++
	ev.err = nil
	ev.spend(e.tokens)
	return ev.err
}

func (ev *Evaluator) scratchFor(e *Expr) *scratch {
	if s, ok := ev.scratches[e]; ok {
		return s
	}
	if ev.scratches == nil || len(ev.scratches) >= maxScratches {
		ev.scratches = map[*Expr]*scratch{}
	}
	slots := e.plan().slots
	s := &scratch{
		expr:      e,
		variables: make([]Value, len(e.variables)),
		matchers:  make([]matcher, slots.matchers),
		steps:     make([]stepState, slots.steps),
		buffers:   make([][]Node, slots.buffers),
		memos:     make([]memo, slots.memos),
		summaries: make([]summary, slots.summaries),
		patterns:  make([]cachedPattern, slots.patterns),
		sites:     make([]site, slots.sites),
		siteUses:  make([]siteUses, slots.lookups),
	}
	ev.scratches[e] = s
	ev.meter.Grow(e.tokens * tokenBytes / 4)
	return s
}

// spend accounts for work, and reports whether the evaluation may go on. Every loop over nodes
// calls it, so after a failure they all end, with results that the entry points discard.
func (ev *Evaluator) spend(work int) bool {
	ev.fuel -= work
	return ev.fuel > 0 || ev.poll()
}

func (ev *Evaluator) poll() bool {
	if ev.err == nil && ev.Context != nil {
		ev.err = ev.Context.Err()
	}
	if ev.err != nil {
		return false
	}
	ev.fuel = pollInterval
	return true
}

func (ev *Evaluator) fail(err error) {
	if ev.err == nil {
		ev.err = err
	}
	ev.fuel = 0
}

// text returns the string-value of n. Long text counts as work, for whatever is about to read it.
func (ev *Evaluator) text(n Node) string { return ev.reading(n.Text(ev.tree)) }

// reading counts a string as work. It is empty once the evaluation has failed.
func (ev *Evaluator) reading(s string) string {
	if !ev.spend(len(s) / bytesPerStep) {
		return ""
	}
	return s
}

// variable reads a variable. One without a value is an error only if it is read.
func (ev *Evaluator) variable(slot int) Value {
	if v := ev.variables[slot]; v.typ != NodeSetType {
		v.text = ev.reading(v.text)
		return v
	}
	ev.fail(fmt.Errorf("XPath %s uses $%s, but no value was given for it", shorten(ev.expr.text), ev.expr.variables[slot]))
	return StringValue("")
}

func (ev *Evaluator) treeNames() []Name {
	if ev.names == nil {
		ev.names = ev.tree.Names()
	}
	return ev.names
}
