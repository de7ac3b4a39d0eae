package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"net/netip"
	"slices"
	"sort"

	"github.com/xmldb/xmldb/relation"
)

// networkIndex keeps the addresses of each segment in order, so that those of a network lie together. The engine stores
// the segments, commits them with their rows, tracks deletions and merges them.
//
// A segment is its entries and then their CRC-32. An entry is a key and then an ordinal, high byte first.
type networkIndex struct{}

const entrySize = len(key{}) + 4

func openNetworkIndex(column relation.Column, options []relation.Option, _ []byte) (relation.Index, error) {
	if column.Type.Name() != typeName || len(options) > 0 {
		return nil, fmt.Errorf("a network index takes an %s column, and no options", typeName)
	}
	return networkIndex{}, nil
}

func (networkIndex) State() []byte                            { return nil }
func (networkIndex) NewSegmentWriter() relation.SegmentWriter { return new(segmentWriter) }

type segmentWriter struct {
	entries [][]byte
	next    uint32
}

func (w *segmentWriter) Add(v relation.Value) error {
	ordinal := w.next
	if w.next++; v.IsNull() {
		return nil
	}
	entry, err := inetType{}.Encode(nil, v)
	w.entries = append(w.entries, binary.BigEndian.AppendUint32(entry, ordinal))
	return err
}

func (w *segmentWriter) Memory() int64 { return int64(len(w.entries) * 4 * entrySize) }

func (w *segmentWriter) Finish(out io.Writer) error {
	slices.SortFunc(w.entries, bytes.Compare)
	data := bytes.Join(w.entries, nil)
	_, err := out.Write(binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)))
	return err
}

// segment holds the entries, which were verified when it was opened.
type segment []byte

func (networkIndex) OpenSegment(b relation.Blob) (relation.Segment, error) {
	data, err := b.Range(0, int(b.Size()))
	if err != nil {
		return nil, err
	}
	end := len(data) - 4
	if end < 0 || end%entrySize != 0 || binary.BigEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) {
		return nil, fmt.Errorf("%w: the checksum of %s is wrong", relation.ErrCorrupt, b.Name())
	}
	return segment(data[:end]), nil
}

func (segment) Check() error { return nil }

func (s segment) entry(i int) (netip.Addr, uint32) {
	entry := s[i*entrySize:]
	a, _ := key(entry).addr()
	return a, binary.BigEndian.Uint32(entry[len(key{}):])
}

// Plan answers in_network(column, prefix), and leaves all else to the function, a bad prefix included.
func (networkIndex) Plan(_ *relation.Statement, segments []relation.LiveSegment, p relation.Predicate) (relation.IndexPlan, error) {
	if p.Function != "in_network" || p.Comparison != relation.IsTrue {
		return nil, nil
	}
	if network, err := netip.ParsePrefix(p.Args[0].Text()); err == nil {
		return networkPlan{segments, network.Masked()}, nil
	}
	return nil, nil
}

type networkPlan struct {
	segments []relation.LiveSegment
	network  netip.Prefix
}

func (p networkPlan) Explain() []string { return []string{"the addresses in " + p.network.String()} }
func (networkPlan) Exact() bool         { return true }

func (p networkPlan) Search(place int) (found relation.Ordinals, err error) {
	s := p.segments[place].Segment.(segment)
	n := len(s) / entrySize
	first := sort.Search(n, func(i int) bool {
		a, _ := s.entry(i)
		return !a.Less(p.network.Addr())
	})
	for i := first; i < n; i++ {
		a, ordinal := s.entry(i)
		if !p.network.Contains(a) {
			break
		}
		found.Sure = append(found.Sure, ordinal)
	}
	slices.Sort(found.Sure)
	return found, nil
}
