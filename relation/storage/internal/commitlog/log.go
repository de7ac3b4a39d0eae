// Package commitlog is a file to which any number of processes append commits, and that says which of them came first.
//
// # Why no lock decides
//
// A process can be stopped between any check and the write that relies on it, and wake an hour later. So a lock that
// is ever taken from its holder cannot guard a write. The order of appends can, since the system makes each whole and
// puts it at the end:
//
//   - A frame states the offset at which its writer expected it. If it lies anywhere else, another came first, and it is
//     junk. So a frame that counts was written by one who had seen all before it.
//   - Junk also comes from a writer that was killed or ran out of disk. Nothing is ever cut off or written over;
//     readers pass over junk to the next frame that counts, and all find the same.
//   - A frame is marked as settled after its sync, by anyone. Readers take only settled frames, so they see what is durable.
//     A writer settles the last frame before it builds on it.
//   - A mark is not itself synced, so a process's first read also takes a last frame that lacks one.
//   - A settled frame that fails its checksum is damage, where any other is junk.
//   - A frame that names a successor is the last.
//
// # Format
//
// Numbers are little-endian, checksums are CRC-32C, and u is an unsigned varint.
//
//	header   "XDBL" version:4 salt:8 number:8 size:4 checksum:4 length:8 checksum:4 manifest
//	frame    00 place:8 mark:8 nonce:8 number:8 kind:4 keysSize:4 valuesSize:4 valuesChecksum:4 checksum:4 keys values end:8
//	keys     for each write: keySize:u key, then 2×valueSize as u, or 2×endSize+1 as u and the end of a span
//
// The header's first checksum covers the fields before it and the manifest, of that size. length is one that the file is
// known to have had, with its own checksum. A frame's place is its offset XOR the salt, which keeps stored values from
// passing for frames, and its mark is zero or the complement of that. Its checksum runs from the nonce through the keys.
// Its end is that complement with the low bit of each byte set. So the zero before a frame never completes one that is cut short.
package commitlog

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

const (
	magic      = "XDBL"
	lengthAt   = 32
	headerSize = lengthAt + 12
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

func checksum(parts ...[]byte) (sum uint32) {
	for _, part := range parts {
		sum = crc32.Update(sum, castagnoli, part)
	}
	return sum
}

func random() uint64 {
	var b [8]byte
	rand.Read(b[:])
	return le.Uint64(b[:])
}

// Create writes and syncs a log whose first commit will follow the one with this number.
func Create(path string, number uint64, manifest []byte) error {
	header := le.AppendUint32([]byte(magic), damage.Version)
	// With the top bit set, no place is zero, as the bytes that a power cut leaves may be.
	header = le.AppendUint64(le.AppendUint64(header, random()|1<<63), number)
	header = le.AppendUint32(header, uint32(len(manifest)))
	header = le.AppendUint32(header, checksum(header, manifest))
	f, err := fsys.Open(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	if _, err = f.Write(append(appendLength(header, 0), manifest...)); err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

func appendLength(dst []byte, length int64) []byte {
	dst = le.AppendUint64(dst, uint64(length))
	return le.AppendUint32(dst, checksum(dst[len(dst)-8:]))
}

// Log is an open log. Its methods for writing may run beside Read, but neither beside itself.
type Log struct {
	// File is there to be locked.
	File     *os.File
	Manifest []byte
	Position
	// TakeUnsettled has Read sync and take a last frame that has no mark.
	TakeUnsettled bool

	// appender is nil for a log that is only read. unwritable says why, if that was not asked for.
	appender   *os.File
	unwritable error
	salt       uint64
	// next is the offset after the last frame that was taken.
	next int64
	// leastSize is what the header says that the file has had.
	leastSize int64
	// appended is the end of the last frame that this Log added, and synced that of the last which it made durable.
	appended, synced int64
}

// Position is how far a log has been read.
type Position struct {
	// Number is that of the last commit.
	Number uint64
	// Size is that of the file.
	Size int64
	// Successor is what the last frame names, if the log has ended.
	Successor string
	// Unsettled is the offset of a last frame that has no mark, or 0.
	Unsettled int64
}

// Open reads the header.
func Open(path string, writable bool) (_ *Log, err error) {
	l, flag := &Log{}, os.O_RDONLY
	if writable {
		flag = os.O_RDWR
	}
	// Reading goes on where another user has made a file that this one may not write to.
	if l.File, err = fsys.Open(path, flag); writable && errors.Is(err, fs.ErrPermission) {
		l.unwritable, writable = err, false
		l.File, err = fsys.Open(path, os.O_RDONLY)
	}
	if err != nil {
		return nil, err
	}
	if err = l.readHeader(); err == nil && writable {
		l.appender, err = fsys.Open(path, os.O_WRONLY|os.O_APPEND)
	}
	if err != nil {
		l.File.Close()
		return nil, err
	}
	return l, nil
}

func (l *Log) readHeader() error {
	name := l.File.Name()
	header, err := l.readAt(0, headerSize)
	if err != nil {
		return err
	}
	size, err := l.size()
	if err != nil {
		return err
	}
	if l.Manifest, err = l.readAt(headerSize, min(int64(le.Uint32(header[24:])), size-headerSize)); err != nil {
		return err
	}
	if string(header[:4]) != magic || checksum(header[:28], l.Manifest) != le.Uint32(header[28:]) {
		return damage.Errorf("%s: its header is cut short, or fails its checksum", name)
	}
	if version := le.Uint32(header[4:]); version > damage.Version {
		return damage.Newer(name, int(version))
	}
	l.salt, l.Number, l.next = le.Uint64(header[8:]), le.Uint64(header[16:]), headerSize+int64(len(l.Manifest))
	// A length that fails its checksum may be one that is being written just now.
	if length := header[lengthAt : lengthAt+8]; checksum(length) == le.Uint32(header[lengthAt+8:]) {
		l.leastSize = int64(le.Uint64(length))
	}
	return nil
}

// size does not use Stat, which allocates, as every statement asks.
func (l *Log) size() (int64, error) { return l.File.Seek(0, io.SeekEnd) }

func (l *Log) readAt(offset, length int64) ([]byte, error) {
	data := make([]byte, length)
	_, err := l.File.ReadAt(data, offset)
	if err == io.EOF {
		return nil, l.cutShort()
	}
	return data, err
}

func (l *Log) cutShort() error { return damage.Errorf("%s has been cut short", l.File.Name()) }

// Close closes the file, and so ends any lock on it.
func (l *Log) Close() error {
	if l.appender == nil {
		return l.File.Close()
	}
	return errors.Join(l.appender.Close(), l.File.Close())
}
