package offsetspace

import "sync/atomic"

// Cache keeps the shared pages decompressed last, so that reading their spaces in turn decompresses each once.
// The zero Cache is ready to use.
type Cache struct {
	entries [32]atomic.Pointer[cachedPage]
	next    atomic.Uint32
}

type cachedPage struct {
	pack     *Pack
	position int64
	body     []byte
}

func (c *Cache) get(p *Pack, position int64) []byte {
	if c == nil {
		return nil
	}
	for i := range c.entries {
		if e := c.entries[i].Load(); e != nil && e.pack == p && e.position == position {
			return e.body
		}
	}
	return nil
}

func (c *Cache) put(p *Pack, position int64, body []byte) {
	if c != nil {
		c.entries[c.next.Add(1)%uint32(len(c.entries))].Store(&cachedPage{p, position, body})
	}
}
