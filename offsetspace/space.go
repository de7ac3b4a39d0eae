package offsetspace

import (
	"encoding/binary"
	"slices"

	"github.com/xmldb/xmldb/hypercube"
)

// Space reads one offset space, a page at a time as addresses are asked for.
// The zero Space is ready for Open, and opening another space reuses its memory.
type Space struct {
	// PagesRead and Hops count, since Open, the page bodies read and the links followed.
	PagesRead, Hops int
	// Admit, if set, is told the size of a space before Open takes memory for it, and may refuse.
	Admit func(bytes int) error

	pack      *Pack
	root      int64
	pageShift uint8
	// memory mirrors the address space, so that an array is contiguous however many pages it spans.
	memory []byte
	// pages holds the size of each page that is in memory, and 0 for the others.
	pages []uint32
	// A small space has only its slot of each page.
	small bool
	slot  slot
	owned []byte
}

// Open turns s to a space of a pack. Bytes that s returned before become invalid.
func (s *Space) Open(p *Pack, ordinal uint32) error {
	*s = Space{Admit: s.Admit, pack: p, owned: s.owned, pages: s.pages[:0]}
	position, slot, err := p.locate(ordinal)
	if err != nil {
		return err
	}
	h, err := p.header(position)
	if err != nil {
		return err
	}
	if int64(h.pages)*fixedHeader > position+fixedHeader {
		return p.damage("the space at byte %d claims %d pages", position, h.pages)
	}
	size := int(h.pages) << h.pageShift
	if s.root, s.small = position, h.shared; s.small {
		s.PagesRead++
		if size, err = s.openSlot(&h, slot); err != nil {
			return err
		}
	} else if s.Admit != nil {
		if err := s.Admit(size); err != nil {
			return err
		}
	}
	if cap(s.owned) < size {
		s.owned = make([]byte, size+min(size/2, MaxPageSize))
	}
	s.pageShift, s.memory = h.pageShift, s.owned[:size]
	s.pages = slices.Grow(s.pages, int(h.pages))[:h.pages]
	clear(s.pages)
	return nil
}

// Size returns a bound on the space's addresses.
func (s *Space) Size() int { return len(s.memory) }

// Read returns the bytes at an address. They must not be changed, and are valid until the next Open.
func (s *Space) Read(offset, length uint32) ([]byte, error) {
	if length == 0 {
		return nil, nil
	}
	start, end := uint64(offset), uint64(offset)+uint64(length)
	if end > uint64(len(s.memory)) {
		return nil, s.unallocated(offset, length)
	}
	if s.small {
		if err := s.loadSlot(int(start), int(end)); err != nil {
			return nil, err
		}
	} else {
		for page := start >> s.pageShift; page<<s.pageShift < end; page++ {
			if s.pages[page] == 0 {
				if err := s.load(uint32(page)); err != nil {
					return nil, err
				}
			}
			if min(end-page<<s.pageShift, 1<<s.pageShift) > uint64(s.pages[page]) {
				return nil, s.unallocated(offset, length)
			}
		}
	}
	return s.memory[start:end:end], nil
}

func (s *Space) unallocated(offset, length uint32) error {
	return s.pack.damage("a space has no %d bytes at address %d", length, offset)
}

// find follows the hypercube's route to a page.
func (s *Space) find(page uint32) (position int64, h header, err error) {
	position = s.root
	if h, err = s.pack.header(position); err != nil {
		return 0, h, err
	}
	for link := range hypercube.Route(page) {
		if 4*link >= len(h.links) {
			return 0, h, s.pack.damage("the page at byte %d lacks link %d", position, link)
		}
		position -= int64(binary.LittleEndian.Uint32(h.links[4*link:]))
		if h, err = s.pack.header(position); err != nil {
			return 0, h, err
		}
		s.Hops++
	}
	if h.pageShift != s.pageShift || int(h.pages) != len(s.pages) || h.shared != s.small {
		return 0, h, s.pack.damage("the page at byte %d belongs to another space", position)
	}
	return position, h, nil
}

// load decompresses a page of a space that is not small.
func (s *Space) load(page uint32) error {
	position, h, err := s.find(page)
	if err != nil {
		return err
	}
	start := int(page) << s.pageShift
	if err := s.pack.body(s.memory[start:start+int(h.size)], position, &h); err != nil {
		return err
	}
	s.pages[page] = h.size
	s.PagesRead++
	return nil
}

// loadAll also reads the pages of a group that hold nothing of this space.
func (s *Space) loadAll() (err error) {
	for page := uint32(0); int(page) < len(s.pages) && err == nil; page++ {
		if s.small {
			_, err = s.groupBody(page)
		} else {
			err = s.load(page)
		}
	}
	if s.small && err == nil {
		err = s.loadSlot(0, len(s.memory))
	}
	return err
}
