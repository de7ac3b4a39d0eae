package offsetspace

import (
	"fmt"
	"math/bits"
)

// Image is an offset space being laid out. It refers to the bytes of its regions and does not copy them.
type Image struct {
	pageShift uint8
	small     bool
	regions   []region
	allocated int
	end       int64
}

type region struct {
	data  []byte
	codec Codec
	// number counts the regions before it, empty ones too.
	number int
}

// Reset empties the image. pageSize is a power of two from MinPageSize to MaxPageSize, and total is the
// number of bytes that will be allocated, which decides whether the space shares its pages.
func (m *Image) Reset(pageSize int, total int64) error {
	if pageSize < MinPageSize || pageSize > MaxPageSize || pageSize&(pageSize-1) != 0 {
		return fmt.Errorf("page size %d is not a power of two from 4 KiB to 1 MiB", pageSize)
	}
	clear(m.regions)
	*m = Image{pageShift: uint8(bits.TrailingZeros(uint(pageSize))), small: total <= SmallSpace, regions: m.regions[:0]}
	return nil
}

// Allocate gives data an address. It gets pages of its own or, if the space is small, shares one with the like regions
// of other spaces, so that reading it decompresses no other region. The bytes may still be changed until the image is added to a Writer.
func (m *Image) Allocate(data []byte, codec Codec) (offset uint32, err error) {
	start, limit := m.end, int64(SmallSpace)
	if !m.small {
		start, limit = int64(m.pagesFor(m.end))<<m.pageShift, MaxSize
	}
	if m.allocated++; len(data) == 0 {
		return 0, nil
	}
	if start+int64(len(data)) > limit {
		return 0, ErrFull
	}
	m.regions = append(m.regions, region{data, codec, m.allocated - 1})
	m.end = start + int64(len(data))
	return uint32(start), nil
}

func (m *Image) pagesFor(size int64) uint32 {
	return uint32((size + 1<<m.pageShift - 1) >> m.pageShift)
}
