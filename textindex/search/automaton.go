package search

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"regexp/syntax"
	"slices"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

const (
	maxStates       = 10_000
	maxInstructions = 1 << 15
)

var errTooLong = errors.New("it is too long")

// automaton accepts the words that a regular expression matches as a whole. It is our own because building vellum's
// cannot be stopped, and takes many seconds for some short patterns. This one steps by characters, not by bytes.
type automaton struct {
	// The characters from one of starts up to the next form a class, whose members the expression does not tell apart.
	starts []rune
	ascii  [utf8.RuneSelf]uint8
	// next has a row for each state, and in it a place for each class. State 0 accepts nothing, and 1 is the first.
	next    []uint16
	accepts []bool
}

// Within a character, a state also holds how many of its bytes are missing, and above that its bits so far.
const stateBits, missingBits = 14, 2

func (a *automaton) Start() int               { return 1 }
func (a *automaton) CanMatch(s int) bool      { return s != 0 }
func (a *automaton) IsMatch(s int) bool       { return s < len(a.accepts) && a.accepts[s] }
func (a *automaton) WillAlwaysMatch(int) bool { return false }

func (a *automaton) Accept(s int, b byte) int {
	state, missing, r := s&(1<<stateBits-1), s>>stateBits&(1<<missingBits-1), s>>(stateBits+missingBits)
	switch ones := bits.LeadingZeros8(^b); {
	case missing == 0 && ones == 0:
		return int(a.next[state*len(a.starts)+int(a.ascii[b])])
	case state == 0 || (missing > 0) != (ones == 1) || ones > utf8.UTFMax:
		return 0
	case missing == 0:
		missing, r = ones-1, int(b&(0xff>>ones))
	default:
		missing, r = missing-1, r<<6|int(b&0x3f)
	}
	if missing == 0 {
		return int(a.next[state*len(a.starts)+a.classOf(rune(r))])
	}
	return (r<<missingBits|missing)<<stateBits | state
}

func (a *automaton) classOf(r rune) int {
	class, found := slices.BinarySearch(a.starts, r)
	if !found {
		class--
	}
	return class
}

// automatonBuilder makes a state of each set of instructions that some text leads to.
type automatonBuilder struct {
	*automaton
	meter   *budget.Meter
	program *syntax.Prog
	// sets holds the instructions of each state, and states the reverse.
	sets   [][]uint32
	states map[string]uint16
	// visited has the number of the last search that met each instruction.
	visited []int
	search  int
	set     []uint32
	key     []byte
}

func newAutomaton(m *budget.Meter, e *syntax.Regexp) (*automaton, error) {
	const instructionBytes = 256
	size, before := metered.Instructions(e), m.Used()
	if size > maxInstructions {
		return nil, errTooLong
	}
	if !m.Grow(size*instructionBytes) || !m.Work(size*16) {
		return nil, m.Err()
	}
	program, err := syntax.Compile(e.Simplify())
	if err != nil {
		return nil, err
	}
	b := automatonBuilder{automaton: new(automaton), meter: m, program: program, states: map[string]uint16{}, visited: make([]int, len(program.Inst))}
	if err := b.findClasses(); err != nil {
		return nil, err
	}
	if err := b.findStates(); err != nil {
		return nil, err
	}
	m.Shrink(m.Used() - before - 2*cap(b.next) - 4*cap(b.starts))
	return b.automaton, m.Err()
}

// ranges returns the first and last characters of each range that an instruction reads.
func ranges(inst *syntax.Inst) []rune {
	if len(inst.Rune) == 1 {
		return []rune{inst.Rune[0], inst.Rune[0]}
	}
	return inst.Rune
}

func (b *automatonBuilder) findClasses() error {
	starts := map[rune]bool{0: true}
	for i := range b.program.Inst {
		inst := &b.program.Inst[i]
		if inst.Op == syntax.InstEmptyWidth {
			return errors.New("it matches a whole word, so it can have no anchor or word boundary within it")
		}
		if !b.meter.Work(4 * len(inst.Rune)) {
			return b.meter.Err()
		}
		for i, r := range ranges(inst) {
			starts[r+rune(i%2)] = true
		}
	}
	for r := range starts {
		b.starts = append(b.starts, r)
	}
	slices.Sort(b.starts)
	for c := range b.ascii {
		b.ascii[c] = uint8(b.classOf(rune(c)))
	}
	return nil
}

func (b *automatonBuilder) findStates() error {
	b.stateOf(nil)
	if b.stateOf([]uint32{uint32(b.program.Start)}) == 0 {
		b.sets, b.accepts = append(b.sets, nil), append(b.accepts, false)
	}
	targets := make([][]uint32, len(b.starts))
	for state := 0; state < len(b.sets); state++ {
		for _, at := range b.sets[state] {
			inst := &b.program.Inst[at]
			for span := range slices.Chunk(ranges(inst), 2) {
				for class := b.classOf(span[0]); class < len(b.starts) && b.starts[class] <= span[1]; class++ {
					if !b.meter.Work(2) || !metered.Grow(b.meter, &targets[class], 1) {
						return b.meter.Err()
					}
					targets[class] = append(targets[class], inst.Out)
				}
			}
		}
		for class := range targets {
			if !b.meter.Work(1) || !metered.Grow(b.meter, &b.next, 1) {
				return b.meter.Err()
			}
			if len(b.sets) > maxStates {
				return fmt.Errorf("matching it takes more than %d states", maxStates)
			}
			b.next, targets[class] = append(b.next, b.stateOf(targets[class])), targets[class][:0]
		}
	}
	return nil
}

// stateOf returns the state that has reached some instructions, and adds it if it is new.
func (b *automatonBuilder) stateOf(reached []uint32) uint16 {
	b.search, b.set, b.key = b.search+1, b.set[:0], b.key[:0]
	for _, at := range reached {
		b.follow(at)
	}
	slices.Sort(b.set)
	accepts := false
	for _, at := range b.set {
		b.key, accepts = binary.AppendUvarint(b.key, uint64(at)), accepts || b.program.Inst[at].Op == syntax.InstMatch
	}
	state, known := b.states[string(b.key)]
	if !known {
		const stateBytes = 96
		b.meter.Grow(stateBytes + len(b.key) + 4*len(b.set))
		state = uint16(len(b.sets))
		b.states[string(b.key)], b.sets, b.accepts = state, append(b.sets, slices.Clone(b.set)), append(b.accepts, accepts)
	}
	return state
}

// follow adds to the set the instructions that read or accept, and that one leads to without reading.
func (b *automatonBuilder) follow(at uint32) {
	for b.visited[at] != b.search {
		b.visited[at] = b.search
		b.meter.Work(8)
		switch inst := &b.program.Inst[at]; inst.Op {
		case syntax.InstFail:
		case syntax.InstAlt, syntax.InstAltMatch:
			b.follow(inst.Arg)
			at = inst.Out
		case syntax.InstCapture, syntax.InstNop:
			at = inst.Out
		default:
			b.set = append(b.set, at)
		}
	}
}
