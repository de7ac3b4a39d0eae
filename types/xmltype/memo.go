package xmltype

import (
	"sync"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex/search"
)

// memo remembers what is made from arguments that may vary from row to row.
type memo[K comparable, V *xpath.Expr | *search.Query | *ranker] struct {
	mu sync.Mutex
	// Most statements have one such argument, which needs no map.
	firstKey K
	first    V
	others   map[K]V
}

func (m *memo[K, V]) get(key K, build func() (V, error)) (V, error) {
	const kept = 256
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.first != nil && m.firstKey == key {
		return m.first, nil
	}
	if v, ok := m.others[key]; ok {
		return v, nil
	}
	v, err := build()
	switch {
	case err != nil:
	case m.first == nil:
		m.firstKey, m.first = key, v
	case m.others == nil || len(m.others) >= kept:
		m.others = map[K]V{key: v}
	default:
		m.others[key] = v
	}
	return v, err
}
