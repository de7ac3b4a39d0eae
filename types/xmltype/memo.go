package xmltype

import (
	"context"
	"sync"

	"github.com/xmldb/xmldb/internal/budget"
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
	// memory is that of others. That of first counts until the statement ends.
	memory budget.Meter
}

func (m *memo[K, V]) get(ctx context.Context, key K, build func(*budget.Meter) (V, error)) (V, error) {
	const kept, what = 256, "an XPath or a search query"
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.first != nil && m.firstKey == key {
		return m.first, nil
	}
	if v, ok := m.others[key]; ok {
		return v, nil
	}
	if len(m.others) >= kept || int64(m.memory.Used()) > budget.From(ctx).Limit()/32 {
		m.others = nil
		m.memory.Release()
	}
	building := budget.NewMeter(ctx, what)
	v, err := build(&building)
	if err == nil && m.first == nil {
		m.firstKey, m.first = key, v
		return v, nil
	}
	bytes := building.Used()
	if building.Release(); err != nil {
		return v, err
	}
	if m.others == nil {
		m.others, m.memory = map[K]V{}, budget.NewMeter(ctx, what)
	}
	if m.others[key] = v; !m.memory.Grow(bytes) {
		err, m.others = m.memory.Err(), nil
		m.memory.Release()
	}
	return v, err
}
