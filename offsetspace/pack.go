package offsetspace

import (
	"encoding/binary"
	"fmt"
	"sort"
)

// Source is the bytes of a pack, read by range.
type Source interface {
	// Name identifies the source in errors.
	Name() string
	Size() int64
	// Range returns exactly length bytes, which the caller does not change.
	Range(offset int64, length int) ([]byte, error)
}

// Pack reads the spaces that one Writer wrote.
type Pack struct {
	source Source
	cache  *Cache
	spaces uint32
	runs   []byte
}

// OpenPack reads a pack's runs. cache may be nil.
func OpenPack(source Source, cache *Cache) (*Pack, error) {
	p := &Pack{source: source, cache: cache}
	version, err := p.read(0, 1)
	if err != nil {
		return nil, err
	}
	if version[0] > formatVersion {
		return nil, fmt.Errorf("%w: %s has version %d, and this release reads up to %d", ErrNewerFormat, source.Name(), version[0], formatVersion)
	}
	footer, err := p.read(source.Size()-footerSize, footerSize)
	if err != nil {
		return nil, err
	}
	runsSize := int64(binary.LittleEndian.Uint32(footer[4:])) * runSize
	covered, err := p.read(source.Size()-footerSize-runsSize, runsSize+8)
	if err != nil {
		return nil, err
	}
	if version[0] == 0 || checksum(covered) != binary.LittleEndian.Uint32(footer[8:]) {
		return nil, p.damage("its list of spaces fails its checksum")
	}
	p.spaces, p.runs = binary.LittleEndian.Uint32(footer), covered[:runsSize]
	return p, nil
}

// Check reads and decompresses every page.
func (p *Pack) Check() error {
	var s Space
	for ordinal := range p.spaces {
		if err := s.Open(p, ordinal); err != nil {
			return err
		}
		if err := s.loadAll(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Pack) damage(format string, args ...any) error {
	return fmt.Errorf("%w %s: %s", ErrCorrupt, p.source.Name(), fmt.Sprintf(format, args...))
}

// read is the one way to the source's bytes.
func (p *Pack) read(offset, length int64) ([]byte, error) {
	if offset < 0 || length > p.source.Size()-offset {
		return nil, p.damage("%d bytes at byte %d lie outside its %d bytes", length, offset, p.source.Size())
	}
	return p.source.Range(offset, int(length))
}

// locate returns the position of a space's page 0, and its slot if that page is shared.
func (p *Pack) locate(ordinal uint32) (position int64, slot uint32, err error) {
	i := sort.Search(len(p.runs)/runSize, func(i int) bool {
		return binary.LittleEndian.Uint32(p.runs[i*runSize:]) > ordinal
	})
	if i == 0 || ordinal >= p.spaces {
		return 0, 0, p.damage("it holds %d spaces, and space %d is wanted", p.spaces, ordinal)
	}
	r := p.runs[(i-1)*runSize:]
	slot = binary.LittleEndian.Uint32(r[4:]) + ordinal - binary.LittleEndian.Uint32(r)
	return int64(binary.LittleEndian.Uint64(r[8:])), slot, nil
}

func (p *Pack) header(position int64) (header, error) {
	b, err := p.read(position, fixedHeader)
	if err != nil {
		return header{}, err
	}
	if b, err = p.read(position, int64(headerLength(b))); err != nil {
		return header{}, err
	}
	h, sound := parseHeader(b)
	if !sound {
		return header{}, p.damage("the header of the page at byte %d fails its checksum", position)
	}
	return h, nil
}

// body decompresses a page into dst, which has the page's size.
func (p *Pack) body(dst []byte, position int64, h *header) error {
	stored, err := p.read(position+h.length(), int64(h.storedSize))
	if err != nil {
		return err
	}
	if checksum(stored) != h.bodyChecksum {
		return p.damage("the page at byte %d fails its checksum", position)
	}
	if err := decompress(h.codec, dst, stored); err != nil {
		return p.damage("the page at byte %d does not decompress: %v", position, err)
	}
	return nil
}
