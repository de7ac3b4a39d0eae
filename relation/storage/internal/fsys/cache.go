package fsys

import "sync"

const (
	blockSize = 16 << 10
	// A block is read with this much of the next, so that a short range never lies in two.
	blockOverlap = 4 << 10
	blocksKept   = 1024
)

// blockCache serves the files that are not mapped. The garbage collector frees a block once it has left the cache
// and no range of it is in use.
type blockCache struct {
	mu sync.Mutex
	// When young is full it becomes old, so a block stays for as long as it is used once in each round.
	young, old map[blockKey][]byte
}

type blockKey struct {
	file  *File
	start int64
}

var blocks blockCache

func (c *blockCache) read(f *File, offset int64, length int) ([]byte, error) {
	key := blockKey{f, offset &^ (blockSize - 1)}
	from := int(offset - key.start)
	if length > blockSize+blockOverlap-from {
		return f.readAt(offset, length)
	}
	block := c.keep(key, nil)
	if block == nil {
		var err error
		if block, err = f.readAt(key.start, int(min(blockSize+blockOverlap, f.size-key.start))); err != nil {
			return nil, err
		}
		c.keep(key, block)
	}
	return block[from : from+length : from+length], nil
}

// keep makes a block young, and returns it. Given nil, it looks for the block.
func (c *blockCache) keep(key blockKey, block []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	if found := c.young[key]; found != nil {
		return found
	}
	if block == nil {
		if block = c.old[key]; block == nil {
			return nil
		}
	}
	if c.young == nil || len(c.young) == blocksKept {
		c.young, c.old = map[blockKey][]byte{}, c.young
	}
	c.young[key] = block
	return block
}
