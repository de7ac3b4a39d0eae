package xmlscan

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
	// the input. Character references and the five built-in entities do not count.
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

// charge counts n bytes that the input did not spell out.
func (s *Scanner) charge(pos, n int) error {
	if s.expansion -= int64(n); s.expansion >= 0 {
		return nil
	}
	return s.errorAt(pos, OverLimit, "entities and attribute defaults add more than the entity expansion limit of %d MiB plus %d times the size of the document or record",
		BaseExpansion>>20, ExpansionFactor)
}
