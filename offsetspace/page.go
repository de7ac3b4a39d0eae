// Package offsetspace stores address spaces on compressed, checksummed pages, many spaces to a pack.
//
// An offset space has addresses from 0 to 2 GiB. Address a lies on page a / pageSize, and a page is
// reached from the space's page 0 by hypercube links alone. A space of at most [SmallSpace] bytes is one
// slot of a group of pages that it shares with its neighbours, so that they compress together.
//
// # Format
//
// Integers are little-endian, and checksums are CRC-32C. A pack is
//
//	+---------+--------+-----+--------+-------+-----+-------+----------+--------+----------+
//	| version | page   | ... | page   | run   | ... | run   | spaces   | runs   | checksum |
//	| 1 byte  |        |     |        | 16    |     | 16    | 4        | 4      | 4        |
//	+---------+--------+-----+--------+-------+-----+-------+----------+--------+----------+
//
// where the checksum covers the runs and the two counts. A run is (first ordinal: 4, first slot: 4,
// position of page 0: 8) and locates the spaces up to the next run's first ordinal. A page is
//
//	+-------+-------+-------+--------+-------+------+--------+----------+-------+----------+------+
//	| codec | log2  | links | shared | pages | size | stored | body     | link  | header   | body |
//	|       | size  |       |        |       |      | size   | checksum | ...   | checksum |      |
//	| 1     | 1     | 1     | 1      | 4     | 4    | 4      | 4        | 4 each| 4        |      |
//	+-------+-------+-------+--------+-------+------+--------+----------+-------+----------+------+
//
// A space's pages are written last first, so a link is the distance back to the page that it names. In a
// space of four pages that take 100 bytes each, pages 3, 2, 1 and 0 lie at 1, 101, 201 and 301; page 0
// holds the links 100 (page 1) and 200 (page 2), and page 1 holds 200 (page 3). Links lie outside the
// body, so a hop decompresses nothing.
//
// A group has one shared page or three, linked in the same way; version 1 has only groups of one. A slot's addresses are
// its bytes on page 0, then those on page 1, and so on. After the slots' bytes, page 0 has where each slot ends on
// page 0 (2 bytes each), the same for each further page, and then the number of slots (2).
//
// A [Pack] and a [Cache] are safe to share between goroutines; an [Image], a [Writer] and a [Space] are not.
package offsetspace

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
)

// Limits of an offset space.
const (
	MinPageSize = 4 << 10
	MaxPageSize = 1 << 20
	MaxSize     = 1<<31 - 1
	// SmallSpace is the most that a space can hold and still share its pages.
	SmallSpace = 16 << 10
)

var (
	// ErrCorrupt is returned when stored bytes fail their checksum or contradict each other.
	ErrCorrupt = errors.New("damaged pack")
	// ErrNewerFormat is returned for a pack that a later release wrote.
	ErrNewerFormat = errors.New("the pack has a newer format")
	// ErrFull is returned when an allocation would pass MaxSize.
	ErrFull = errors.New("an offset space holds at most 2 GiB")
)

// Codec is the way a page's body is compressed.
type Codec uint8

// The codecs.
const (
	uncompressed Codec = iota
	// Fast is S2, for pages that most readers need.
	Fast
	// Small is Zstandard.
	Small
)

const (
	formatVersion  = 2
	fixedHeader    = 20
	runSize        = 16
	footerSize     = 12
	sharedPageSize = 32 << 10
)

var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli()) }

// header is the uncompressed part of a page.
type header struct {
	codec        Codec
	pageShift    uint8
	shared       bool
	pages        uint32
	size         uint32
	storedSize   uint32
	bodyChecksum uint32
	links        []byte
}

func (h *header) append(dst []byte) []byte {
	start := len(dst)
	var shared byte
	if h.shared {
		shared = 1
	}
	dst = append(dst, byte(h.codec), h.pageShift, byte(len(h.links)/4), shared)
	for _, n := range [...]uint32{h.pages, h.size, h.storedSize, h.bodyChecksum} {
		dst = binary.LittleEndian.AppendUint32(dst, n)
	}
	dst = append(dst, h.links...)
	return binary.LittleEndian.AppendUint32(dst, checksum(dst[start:]))
}

func (h *header) length() int64 { return fixedHeader + int64(len(h.links)) + 4 }

func headerLength(fixed []byte) int { return fixedHeader + 4*int(fixed[2]) + 4 }

// parseHeader reads the headerLength bytes of a header, and reports whether they are sound.
func parseHeader(b []byte) (header, bool) {
	end := len(b) - 4
	h := header{
		codec:        Codec(b[0]),
		pageShift:    b[1],
		shared:       b[3] != 0,
		pages:        binary.LittleEndian.Uint32(b[4:]),
		size:         binary.LittleEndian.Uint32(b[8:]),
		storedSize:   binary.LittleEndian.Uint32(b[12:]),
		bodyChecksum: binary.LittleEndian.Uint32(b[16:]),
		links:        b[fixedHeader:end],
	}
	pageSize := uint64(1) << h.pageShift
	return h, checksum(b[:end]) == binary.LittleEndian.Uint32(b[end:]) &&
		pageSize >= MinPageSize && pageSize <= MaxPageSize && uint64(h.size) <= pageSize &&
		h.pages > 0 && uint64(h.pages)*pageSize <= MaxSize+1
}

var zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
		zstd.WithWindowSize(MaxPageSize), zstd.WithLowerEncoderMem(true))
})

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(2*MaxPageSize))
})

// compress returns the compressed form of body, in scratch if that is large enough.
func compress(codec Codec, scratch, body []byte) ([]byte, error) {
	if codec == Fast {
		return s2.EncodeBetter(scratch[:cap(scratch)], body), nil
	}
	encoder, err := zstdEncoder()
	if err != nil {
		return nil, err
	}
	return encoder.EncodeAll(body, scratch[:0]), nil
}

// decompress fills dst exactly, and writes nothing past its end.
func decompress(codec Codec, dst, stored []byte) error {
	var body []byte
	switch codec {
	case uncompressed:
		body = stored
	case Fast:
		size, err := s2.DecodedLen(stored)
		if err != nil || size != len(dst) {
			return errors.New("its body has the wrong size")
		}
		if body, err = s2.Decode(dst[:size:size], stored); err != nil {
			return err
		}
	case Small:
		decoder, err := zstdDecoder()
		if err != nil {
			return err
		}
		if body, err = decoder.DecodeAll(stored, dst[:0:len(dst)]); err != nil {
			return err
		}
	default:
		return fmt.Errorf("codec %d is unknown", codec)
	}
	if len(body) != len(dst) {
		return errors.New("its body has the wrong size")
	}
	if len(body) > 0 && &body[0] != &dst[0] {
		copy(dst, body)
	}
	return nil
}
