package xmlscan

import (
	"sync"
	"sync/atomic"
)

// The limits on one document or record. Past one, the error is of kind OverLimit and names it.
const (
	MaxDocumentSize = 1 << 30 // bytes of UTF-8
	MaxDepth        = 10_000  // open elements
	MaxAttributes   = 10_000  // on one element
	MaxNameLength   = 10_000  // bytes
	MaxNames        = 1 << 20 // distinct names of elements and attributes
	MaxEntityDepth  = 64      // entities within entities
	MaxModelDepth   = 1000    // parentheses in an element declaration

	// Entities and attribute defaults may add BaseExpansion bytes plus ExpansionFactor times the size of
	// the input, and as much to a whole file. Character references and the five built-in entities do not count.
	BaseExpansion   = 16 << 20
	ExpansionFactor = 10
)

// What a Scanner keeps from one input to the next.
const (
	maxKeptNames     = 1 << 14
	maxKeptNameBytes = 1 << 20
	maxKeptScratch   = 1 << 20
)

func expansionLimit(size int) int64 {
	return min(BaseExpansion+ExpansionFactor*int64(size), MaxDocumentSize)
}

// Expansion is what entities and defaults may still add to a file that is scanned in pieces, beyond what each piece's
// own size allows it. Scanners on several goroutines may share one. The zero Expansion is that of a new file.
type Expansion struct {
	// drawn is what pieces took beyond their own share, less what others left of theirs.
	drawn atomic.Int64
	// read holds the locations of the external entities that have counted as input.
	read sync.Map
}

func (e *Expansion) draw(bytes int64) bool {
	if e.drawn.Add(bytes) <= BaseExpansion {
		return true
	}
	e.drawn.Add(-bytes)
	return false
}

// startExpansion hands on what the last input left of its share, and gives the next one its own.
func (s *Scanner) startExpansion(size int, file *Expansion) {
	if s.fileExpansion != nil && s.dtd != nil && s.share > 0 {
		s.fileExpansion.drawn.Add(-s.share)
	}
	s.expansion, s.share, s.fileExpansion = expansionLimit(size), ExpansionFactor*int64(size), file
}

// countAsInput lets an external entity be used once without that being expansion.
func (s *Scanner) countAsInput(location string, size int) {
	if s.counted[location] {
		return
	}
	if s.counted == nil {
		s.counted = map[string]bool{}
	}
	s.counted[location] = true
	s.expansion = min(s.expansion+int64(size), MaxDocumentSize)
	if s.fileExpansion != nil {
		if _, again := s.fileExpansion.read.LoadOrStore(location, true); !again {
			s.share += int64(size)
		}
	}
}

// charge counts n bytes that the input did not spell out.
func (s *Scanner) charge(pos, n int) error {
	if !s.opts.Meter.Work(16+n/8) || !s.opts.Meter.Grow(n) {
		return s.opts.Meter.Err()
	}
	s.expansion, s.share = s.expansion-int64(n), s.share-int64(n)
	allowed := s.expansion >= 0
	if allowed && s.share < 0 && s.fileExpansion != nil {
		allowed, s.share = s.fileExpansion.draw(-s.share), 0
	}
	if allowed {
		return nil
	}
	return s.errorAt(pos, OverLimit, "entities and attribute defaults add more than the entity expansion limit of %d MiB plus %d times the size of the document or file",
		BaseExpansion>>20, ExpansionFactor)
}
