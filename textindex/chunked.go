package textindex

const (
	chunkShift = 15
	chunkSize  = 1 << chunkShift
)

// chunked is a slice that grows without copying, so that a writer's peak memory is what it holds.
type chunked[T uint32 | instance | number] struct {
	full [][]T
	last []T
}

func (c *chunked[T]) len() int { return len(c.full)<<chunkShift + len(c.last) }

func (c *chunked[T]) append(v T) {
	if len(c.last) == chunkSize {
		c.full, c.last = append(c.full, c.last), make([]T, 0, chunkSize)
	}
	c.last = append(c.last, v)
}

func (c *chunked[T]) appendAll(values []T) {
	for len(values) > 0 {
		c.append(values[0])
		n := min(len(values), 1+chunkSize-len(c.last))
		c.last, values = append(c.last, values[1:n]...), values[n:]
	}
}

func (c *chunked[T]) at(i uint32) *T {
	if chunk := int(i >> chunkShift); chunk < len(c.full) {
		return &c.full[chunk][i&(chunkSize-1)]
	}
	return &c.last[i&(chunkSize-1)]
}

func (c *chunked[T]) chunks() [][]T { return append(c.full[:len(c.full):len(c.full)], c.last) }
