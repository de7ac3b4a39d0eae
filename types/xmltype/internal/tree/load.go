package tree

import (
	"encoding/binary"
	"fmt"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/offsetspace"
)

// storedArrays are the parts of an opened tree that are expanded only if a query needs them.
type storedArrays struct {
	structure                  []byte
	valuesAddress, textAddress uint32
	namespaces                 []string
	textLengths                array
	attributeCounts            array
	attributeLinks             array
	valueLengths               array
}

// Open turns the tree to a stored document, and reads its structure. After an error the tree must not be read.
func (t *Tree) Open(pack *offsetspace.Pack, ordinal uint32) error {
	t.reset()
	t.isStored, t.space.Admit = true, t.Admit
	if err := t.space.Open(pack, ordinal); err != nil {
		return err
	}
	header, err := t.space.Read(0, headerSize)
	if err != nil {
		return err
	}
	s := &t.stored
	s.valuesAddress, s.textAddress = binary.LittleEndian.Uint32(header[4:]), binary.LittleEndian.Uint32(header[8:])
	if s.structure, err = t.space.Read(0, max(headerSize, binary.LittleEndian.Uint32(header))); err != nil {
		return err
	}
	c := cursor{rest: s.structure[headerSize:]}
	nodes, texts, attributes := c.count(), c.count(), c.count()
	namespaces, names := c.count(), c.count()
	t.afterDoctype = int32(c.count())
	t.readNames(&c, namespaces, names)
	links, depths := c.array(nodes), c.array(nodes)
	s.textLengths, s.attributeCounts = c.array(texts), c.array(nodes)
	s.attributeLinks, s.valueLengths = c.array(attributes), c.array(attributes)
	if c.short || nodes == 0 || attributes <= doctypeAttribute {
		t.fail("its arrays are cut short")
		return t.err
	}
	if t.Admit != nil {
		if err := t.Admit(nodes*nodeBytes + attributes*attributeBytes); err != nil {
			return err
		}
	}
	t.links, t.depths = resized(t.links, nodes), resized(t.depths, nodes)
	links.read(t.links)
	depths.read(t.depths)
	if !t.linkNodes() {
		t.fail("its nodes do not form a tree")
	}
	return t.err
}

func (t *Tree) fail(why string) {
	if t.err == nil {
		t.err = fmt.Errorf("%w: a stored document is unsound: %s", offsetspace.ErrCorrupt, why)
	}
}

func (t *Tree) readNames(c *cursor, namespaces, names int) {
	uris := append(t.stored.namespaces[:0], "")
	for range namespaces {
		uris = append(uris, c.string())
	}
	t.stored.namespaces = uris
	for range names {
		namespace := c.count()
		if namespace >= len(uris) {
			c.short = true
			return
		}
		t.names = append(t.names, xpath.Name{Prefix: c.string(), Local: c.string(), URI: uris[namespace]})
	}
}

// linkNodes derives each node's parent and end from the depths, and reports whether links and depths are sound.
func (t *Tree) linkNodes() bool {
	links := t.links
	t.parents, t.ends = resized(t.parents, len(links)), resized(t.ends, len(links))
	t.scratch = resized(t.scratch, len(links))
	depths, parents, ends, lastAtDepth := t.depths[:len(links)], t.parents[:len(links)], t.ends[:len(links)], t.scratch
	if links[0] != uint32(xpath.Root) || depths[0] != 0 {
		return false
	}
	parents[0], ends[0], lastAtDepth[0] = -1, 1, 0
	// The loop gathers what is wrong in bits, since a branch on the kind of node would be unpredictable.
	const named = 1<<xpath.Element | 1<<xpath.ProcessingInstruction
	var kinds, namesNeeded uint32
	deepest := uint32(1)
	for n := 1; n < len(links); n++ {
		link, depth := links[n], depths[n]
		if depth-1 >= deepest {
			return false
		}
		kind := link & kindMask
		kinds |= 1 << kind
		namesNeeded = max(namesNeeded, link>>kindBits+named>>kind&1)
		deepest = depth + 1<<xpath.Element>>kind&1
		parents[n], ends[n], lastAtDepth[depth] = int32(lastAtDepth[depth-1]), int32(n)+1, uint32(n)
	}
	for n := len(links) - 1; n > 0; n-- {
		ends[parents[n]] = max(ends[parents[n]], ends[n])
	}
	return kinds&^(named|1<<xpath.Text|1<<xpath.Comment) == 0 && int(namesNeeded) <= len(t.names)
}

// sums turns the lengths in starts[1:] into starts, and reports whether they add up to no more than limit.
func sums(starts []uint32, limit int) bool {
	total := uint64(0)
	starts[0] = 0
	for i, length := range starts {
		total += uint64(length)
		starts[i] = uint32(total)
	}
	if total > uint64(limit) {
		clear(starts)
		return false
	}
	return true
}

func (t *Tree) loadTextStarts() {
	texts := t.stored.textLengths.length
	t.scratch = resized(t.scratch, texts+1)
	lengths := t.scratch
	t.stored.textLengths.read(lengths[:texts])
	lengths[texts] = 0
	t.textStarts = resized(t.textStarts, len(t.links)+1)
	starts, seen := t.textStarts[1:], 0
	for n, link := range t.links {
		isText := 1 << xpath.Text >> (link & kindMask) & 1
		starts[n] = lengths[min(seen, texts)] * uint32(isText)
		seen += isText
	}
	if !sums(t.textStarts, t.space.Size()) || seen != texts {
		t.fail("its text lengths do not fit its nodes")
	}
}

func (t *Tree) loadAttributes() {
	attributes := t.stored.attributeLinks.length
	t.attributeLinks, t.attributeStarts = resized(t.attributeLinks, attributes), resized(t.attributeStarts, len(t.links)+1)
	t.stored.attributeLinks.read(t.attributeLinks)
	t.stored.attributeCounts.read(t.attributeStarts[1:])
	highest := uint32(0)
	for _, link := range t.attributeLinks {
		highest = max(highest, link>>1)
	}
	if !sums(t.attributeStarts, attributes) || int(highest) >= max(1, len(t.names)) {
		clear(t.attributeStarts)
		clear(t.attributeLinks)
		t.fail("its attributes do not fit its nodes and names")
	}
}

func (t *Tree) loadValueStarts() {
	t.valueStarts = resized(t.valueStarts, t.stored.valueLengths.length+1)
	t.stored.valueLengths.read(t.valueStarts[1:])
	if !sums(t.valueStarts, t.space.Size()) {
		t.fail("its values pass the end of its space")
	}
}
