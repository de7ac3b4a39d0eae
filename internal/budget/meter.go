package budget

import "context"

// Meter counts the memory and the work of one task on one goroutine. Once memory is refused or its context ends, Grow and
// Work say false, the task winds up with any result, and whoever started it returns Err instead.
//
// The nil Meter and the zero Meter never say false.
type Meter struct {
	context.Context
	what           string
	used, reserved int64
	// worked is the work since the context was last asked.
	worked int
	err    error
}

// NewMeter starts a task. what names it in the error for too much memory.
func NewMeter(ctx context.Context, what string) Meter { return Meter{Context: ctx, what: what} }

// MeterOf returns ctx if that is a Meter, so that a callee's memory stays counted for as long as its caller keeps the
// result. Any other context gets a Meter that only stops work.
func MeterOf(ctx context.Context) *Meter {
	if m, ok := ctx.(*Meter); ok || ctx == nil {
		return m
	}
	if a := From(ctx); a != nil {
		ctx = a.Context
	}
	return &Meter{Context: ctx}
}

const (
	// slack is what a task may hold without telling its account, which most therefore never lock.
	slack = 4 << 10
	// pollWork is the work between two looks at the context: about a millisecond.
	pollWork = 1 << 16
)

// Grow counts bytes that are about to be allocated, and reports whether they may be.
func (m *Meter) Grow(bytes int) bool {
	if m == nil {
		return true
	}
	m.used += int64(bytes)
	return m.used <= m.reserved+slack && m.err == nil || m.reserve()
}

func (m *Meter) reserve() bool {
	if !m.poll() {
		return false
	}
	// A little more than is needed, so that many small steps take few turns at the account.
	more := m.used - m.reserved + min(m.used/16, 64<<10)
	if m.err = From(m.Context).Reserve(more, m.what); m.err == nil {
		m.reserved += more
	}
	return m.err == nil
}

// Shrink gives back bytes that Grow has counted.
func (m *Meter) Shrink(bytes int) {
	if m == nil {
		return
	}
	if m.used -= int64(bytes); m.reserved-m.used > 128<<10 {
		From(m.Context).Release(m.reserved - m.used)
		m.reserved = m.used
	}
}

// Used returns the bytes that are counted.
func (m *Meter) Used() int {
	if m == nil {
		return 0
	}
	return int(m.used)
}

// Work counts steps of up to some ten nanoseconds each, and reports whether the task may go on.
func (m *Meter) Work(steps int) bool {
	if m == nil {
		return true
	}
	m.worked += steps
	return m.worked < pollWork && m.err == nil || m.poll()
}

func (m *Meter) poll() bool {
	if m.worked = 0; m.err == nil && m.Context != nil {
		m.err = m.Context.Err()
	}
	return m.err == nil
}

// Err returns why the task is to stop, or nil.
func (m *Meter) Err() error {
	if m == nil {
		return nil
	}
	m.poll()
	return m.err
}

// Release gives all memory back, and forgets a refusal.
func (m *Meter) Release() {
	if m.reserved > 0 {
		From(m.Context).Release(m.reserved)
	}
	m.used, m.reserved, m.err = 0, 0, nil
}
