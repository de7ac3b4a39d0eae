package offsetspace

import "encoding/binary"

// Small spaces are stored in groups, so that they compress together. A group has a page for the first regions of
// its spaces, one for their second, and one for the rest. So a scan that needs only the first reads no others.
const (
	groupPages = 3
	// groupSize bounds what reading one whole space has to decompress.
	groupSize = 64 << 10
)

// group gathers small spaces.
type group struct {
	bodies [groupPages][]byte
	// ends has, for each page, where each space's bytes end.
	ends [groupPages][]uint16
}

func (g *group) slots() int { return len(g.ends[0]) }

func (g *group) hasRoomFor(m *Image) bool {
	var sizes [groupPages]int
	sizes[0] = 2*groupPages*(g.slots()+1) + 2
	for _, r := range m.regions {
		sizes[r.groupPage()] += len(r.data)
	}
	total := 0
	for page, size := range sizes {
		if size += len(g.bodies[page]); size > sharedPageSize {
			return false
		}
		total += size
	}
	return total <= groupSize
}

func (r region) groupPage() int { return min(r.number, groupPages-1) }

func (g *group) add(m *Image) {
	for _, r := range m.regions {
		g.bodies[r.groupPage()] = append(g.bodies[r.groupPage()], r.data...)
	}
	for page, body := range g.bodies {
		g.ends[page] = append(g.ends[page], uint16(len(body)))
	}
}

// finish returns the bodies of the pages, which last until the next add, and empties the group.
func (g *group) finish() [][]byte {
	bodies, ends := g.bodies, g.ends[:]
	if g.slots() == 1 {
		// A lone space gains nothing from three pages, and would pay for their headers.
		bodies[0] = append(append(bodies[0], bodies[1]...), bodies[2]...)
		ends = [][]uint16{{uint16(len(bodies[0]))}}
	}
	for _, ofPage := range ends {
		for _, end := range ofPage {
			bodies[0] = binary.LittleEndian.AppendUint16(bodies[0], end)
		}
	}
	bodies[0] = binary.LittleEndian.AppendUint16(bodies[0], uint16(g.slots()))
	for page := range groupPages {
		g.bodies[page], g.ends[page] = bodies[page][:0], g.ends[page][:0]
	}
	return bodies[:len(ends)]
}

// slot is where a small space lies in its group.
type slot struct {
	// first is the body of the group's page 0.
	first []byte
	// The space has the bytes from starts[i] to ends[i] of page i, which follow each other in its addresses.
	starts, ends [groupPages]int
}

func (s *Space) openSlot(h *header, number uint32) (size int, err error) {
	first, err := s.pack.sharedBody(s.root, h)
	if err != nil {
		return 0, err
	}
	slots, pages := 0, int(h.pages)
	if len(first) >= 2 {
		slots = int(binary.LittleEndian.Uint16(first[len(first)-2:]))
	}
	table := len(first) - 2 - 2*slots*pages
	sound := pages <= groupPages && table >= 0 && int64(number) < int64(slots)
	for page := 0; sound && page < pages; page++ {
		at := table + 2*(page*slots+int(number))
		if s.slot.ends[page] = int(binary.LittleEndian.Uint16(first[at:])); number > 0 {
			s.slot.starts[page] = int(binary.LittleEndian.Uint16(first[at-2:]))
		}
		size += s.slot.ends[page] - s.slot.starts[page]
		sound = s.slot.starts[page] <= s.slot.ends[page]
	}
	if !sound || s.slot.ends[0] > table {
		return 0, s.pack.damage("the page at byte %d has no slot %d", s.root, number)
	}
	s.slot.first = first[:table]
	return size, nil
}

// loadSlot brings into memory the parts of a small space that hold some addresses.
func (s *Space) loadSlot(start, end int) error {
	for page, at := 0, 0; page < len(s.pages) && at < end; page++ {
		from, to := s.slot.starts[page], s.slot.ends[page]
		if s.pages[page] == 0 && to > from && at+to-from > start {
			body, err := s.groupBody(uint32(page))
			if err != nil {
				return err
			}
			if to > len(body) {
				return s.pack.damage("a slot of the page at byte %d passes the end of its group", s.root)
			}
			s.pages[page] = uint32(copy(s.memory[at:], body[from:to]))
		}
		at += to - from
	}
	return nil
}

func (s *Space) groupBody(page uint32) ([]byte, error) {
	if page == 0 {
		return s.slot.first, nil
	}
	position, h, err := s.find(page)
	if err != nil {
		return nil, err
	}
	s.PagesRead++
	return s.pack.sharedBody(position, &h)
}

// sharedBody returns bytes that nobody may change.
func (p *Pack) sharedBody(position int64, h *header) ([]byte, error) {
	body := p.cache.get(p, position)
	if body == nil {
		body = make([]byte, h.size)
		if err := p.body(body, position, h); err != nil {
			return nil, err
		}
		p.cache.put(p, position, body)
	}
	return body, nil
}
