package xpath

import "testing"

// SetLookups has lookups made at the first use of any scope, or never, until the test ends.
func SetLookups(t *testing.T, always bool) {
	scope, uses := smallScope, usesBeforeLookup
	t.Cleanup(func() { smallScope, usesBeforeLookup = scope, uses })
	if smallScope, usesBeforeLookup = 0, 0; !always {
		usesBeforeLookup = 1 << 30
	}
}

// Lookups counts those that the evaluator has built for its document.
func (ev *Evaluator) Lookups() (built int) {
	for _, l := range ev.lookups {
		if l.built {
			built++
		}
	}
	return built
}
