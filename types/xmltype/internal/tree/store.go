package tree

import (
	"encoding/binary"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/offsetspace"
)

const (
	headerSize = 12
	// pageSize weighs compression against the cost of reading a title or one paragraph.
	pageSize = 32 << 10
)

// Store lays the tree out in m, which then refers to the tree's memory.
func (t *Tree) Store(m *offsetspace.Image) error {
	structure, text := t.stored.structure, t.Text(0)
	if t.isStored {
		// The addresses in the header are written anew below.
		t.encoded = append(t.encoded[:0], structure...)
		t.AttributeValue(0)
	} else {
		t.encodeStructure()
	}
	values := t.characters(t.values, t.stored.valuesAddress, 0, t.valueStarts[len(t.valueStarts)-1])
	if t.err != nil {
		return t.err
	}
	structure = t.encoded
	if err := m.Reset(pageSize, int64(len(structure))+int64(len(values))+int64(len(text))); err != nil {
		return err
	}
	if _, err := m.Allocate(structure, offsetspace.Fast); err != nil {
		return err
	}
	binary.LittleEndian.PutUint32(structure, uint32(len(structure)))
	for i, region := range [...]string{values, text} {
		address, err := m.Allocate(BytesOf(region), offsetspace.Small)
		if err != nil {
			return err
		}
		binary.LittleEndian.PutUint32(structure[4+4*i:], address)
	}
	return nil
}

func (t *Tree) encodeStructure() {
	textLengths := t.scratch[:0]
	for n, link := range t.links {
		if link == uint32(xpath.Text) {
			textLengths = append(textLengths, t.textStarts[n+1]-t.textStarts[n])
		}
	}
	t.scratch = textLengths

	b := append(t.encoded[:0], make([]byte, headerSize)...)
	namespaces, namespaceOf := t.numberNamespaces()
	for _, count := range [...]int{
		len(t.links), len(textLengths), len(t.attributeLinks), len(namespaces), len(t.names), int(t.afterDoctype),
	} {
		b = binary.AppendUvarint(b, uint64(count))
	}
	for _, uri := range namespaces {
		b = appendString(b, uri)
	}
	for _, name := range t.names {
		number := 0
		if name.URI != "" {
			number = namespaceOf[name.URI]
		}
		b = appendString(appendString(binary.AppendUvarint(b, uint64(number)), name.Prefix), name.Local)
	}
	b = appendArray(b, t.links)
	b = appendArray(b, t.depths)
	b = appendArray(b, textLengths)
	b = appendArray(b, t.differences(t.attributeStarts))
	b = appendArray(b, t.attributeLinks)
	t.encoded = appendArray(b, t.differences(t.valueStarts))
}

// numberNamespaces numbers the names' namespaces from 1; 0 stands for none.
func (t *Tree) numberNamespaces() (uris []string, numbers map[string]int) {
	for _, name := range t.names {
		if name.URI == "" || numbers[name.URI] != 0 {
			continue
		}
		if numbers == nil {
			numbers = map[string]int{}
		}
		uris = append(uris, name.URI)
		numbers[name.URI] = len(uris)
	}
	return uris, numbers
}

func (t *Tree) differences(starts []uint32) []uint32 {
	t.scratch = resized(t.scratch, len(starts)-1)
	for i := range t.scratch {
		t.scratch[i] = starts[i+1] - starts[i]
	}
	return t.scratch
}
