package relation

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// Statement is what functions and indexes share during one execution of one statement.
// It is safe to share between goroutines.
type Statement struct {
	// Context ends when the statement is cancelled.
	Context context.Context
	// Tx is what the statement reads. It is nil where no table may be read, as in a generated column.
	Tx *Tx
	// Settings holds what SET has set, by name. It must not be changed.
	Settings map[string]string
	// ParseType resolves a column type as SQL spells it.
	ParseType func(text string) (Type, error)

	// DocumentsOpened and PagesRead count the reading of packed values, for EXPLAIN ANALYZE.
	DocumentsOpened, PagesRead atomic.Int64

	mu       sync.Mutex
	warnings []string
	shared   []any
}

// Shared returns the statement's one value of type T, which starts as zero. A plug-in's functions and its index
// can keep there what they would otherwise each compile.
func Shared[T any](s *Statement) *T {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, v := range s.shared {
		if found, ok := v.(*T); ok {
			return found
		}
	}
	fresh := new(T)
	s.shared = append(s.shared, fresh)
	return fresh
}

// maxWarnings keeps a statement that warns for each row from filling memory.
const maxWarnings = 64

// Warn records a message for the user, once however often it is given.
func (s *Statement) Warn(message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.warnings) < maxWarnings && !slices.Contains(s.warnings, message) {
		s.warnings = append(s.warnings, message)
	}
}

// Warnings returns the messages recorded so far.
func (s *Statement) Warnings() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.warnings)
}
