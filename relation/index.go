package relation

import "io"

// IndexType makes a kind of index known by name. The index decides what its entries mean; the engine stores
// them as immutable segments, commits them with their rows, tracks deletions and merges small segments.
type IndexType struct {
	// Name is the name that CREATE INDEX … USING takes, in lower case.
	Name string
	// Open returns the index of one column. state is what Index.State returned at the last commit, or nil for a
	// new index; Open may keep it. It is called again if another process stores a state of its own.
	// Open refuses a column type or an option that it cannot serve.
	Open func(column Column, options []Option, state []byte) (Index, error)
}

// Index is the index of one column. One Index serves many transactions at once, so it must be safe to share between goroutines.
type Index interface {
	// NewSegmentWriter starts a segment.
	NewSegmentWriter() SegmentWriter
	// OpenSegment reads what a SegmentWriter wrote. It should cost little: every process opens its segments anew.
	OpenSegment(b Blob) (Segment, error)
	// State returns what the segments finished so far share, such as a dictionary, or nil. The engine commits it
	// with them. A later state must serve every earlier segment, and segments that are never committed.
	State() []byte
	// Plan says how the index answers p over the segments of one snapshot, or returns nil if it is of no help.
	Plan(s *Statement, segments []LiveSegment, p Predicate) (IndexPlan, error)
}

// SharedIndex is an Index whose state several processes can add to at once. Without it they still can, but a batch that
// another process has overtaken is indexed again while it holds the write lock.
//
// Only SegmentWriter.Add may add to its state, and it adds nothing for a value that has been indexed under that state.
type SharedIndex interface {
	Index
	// Include adds to the state all that another has, and reports whether the segments written under that one now mean
	// the same here.
	Include(state []byte) bool
	// Adopt makes w its own: an unfinished writer of another Index of the same definition. If it cannot, it reports false
	// and leaves w as it was.
	Adopt(w SegmentWriter) bool
}

// SegmentWriter builds one segment. Given the same values, it must write the same bytes, so that a check can
// compare a segment with its rows.
type SegmentWriter interface {
	// Add indexes a value, which may be NULL, under the next ordinal, counted from 0. It keeps no reference to v.
	Add(v Value) error
	// Memory estimates the bytes that the writer needs, those for Finish included.
	Memory() int64
	// Finish writes the segment to w.
	Finish(w io.Writer) error
}

// Segment reads one segment. It must be safe to share between goroutines.
type Segment interface {
	// Check reads the whole segment and names any damage.
	Check() error
}

// LiveSegment is a segment as one snapshot sees it.
type LiveSegment struct {
	Segment Segment
	// Deleted lists, in ascending order, the ordinals whose rows are gone. The engine drops them from matches;
	// an index needs them only for statistics.
	Deleted []uint32
}

// Comparison is an operator that compares a function's result with a constant.
type Comparison uint8

// The comparisons. IsTrue stands for a function that is a condition by itself. An index must decline one that it does not know.
const (
	IsTrue Comparison = iota
	Equal
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	IsNotNull
	// Like compares a function's result with a pattern of SQL's LIKE, whose escape character is the backslash.
	Like
)

// Predicate is a condition offered to a column's indexes: Function(column, Args…) Comparison Operand.
// The operators LIKE and REGEXP are offered as the functions like and regexp, and a comparison of the bare column
// with an empty Function.
type Predicate struct {
	// Function is in lower case.
	Function string
	// Args are the arguments after the first, which is the column.
	Args       []Value
	Comparison Comparison
	Operand    Value
}

// IndexPlan answers one Predicate.
type IndexPlan interface {
	// Explain describes the plan, a line at a time. EXPLAIN ANALYZE calls it after the searches, so it may add what they did.
	Explain() []string
	// Exact reports that Search never gives a Maybe.
	Exact() bool
	// Search answers for the segment at this place in the list that Plan was given.
	// Different segments may be searched at once.
	Search(segment int) (Ordinals, error)
}

// Ordinals is a segment's answer to a predicate. The lists ascend and have nothing in common.
// For every ordinal in neither, the predicate is false or NULL.
type Ordinals struct {
	// Sure are those for which the predicate is true.
	Sure []uint32
	// Maybe are those for which it has to be evaluated.
	Maybe []uint32
}
