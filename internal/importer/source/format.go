package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

type format string

const (
	plainFormat format = ""
	gzipFormat  format = "gzip"
	bzip2Format format = "bzip2"
	xzFormat    format = "xz"
	zstdFormat  format = "zstd"
	zipFormat   format = "zip"
	tarFormat   format = "tar"
	sevenZip    format = "7z"
)

const tarBlock = 512

func sniff(head []byte) format {
	begins := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case isTarHeader(head): // first, as it begins with a name, which may look like anything
		return tarFormat
	case begins("\x1F\x8B"):
		return gzipFormat
	case begins("BZh"):
		return bzip2Format
	case begins("\xFD7zXZ\x00"):
		return xzFormat
	case begins("\x28\xB5\x2F\xFD"), len(head) > 3 && head[0]&0xF0 == 0x50 && string(head[1:4]) == "\x2A\x4D\x18":
		return zstdFormat
	case begins("PK\x03\x04"), begins("PK\x05\x06"):
		return zipFormat
	case begins("7z\xBC\xAF\x27\x1C"):
		return sevenZip
	}
	return plainFormat
}

// isTarHeader goes by the checksum, since old archives have no magic number and text may hold the new one.
func isTarHeader(head []byte) bool {
	const from, to = 148, 156
	if len(head) < tarBlock || bytes.IndexByte(head, 0) < 0 {
		return false
	}
	stated, err := strconv.ParseUint(strings.Trim(string(head[from:to]), " \x00"), 8, 32)
	var sum uint64
	for i, c := range head[:tarBlock] {
		if i >= from && i < to {
			c = ' '
		}
		sum += uint64(c)
	}
	return err == nil && sum == stated
}

// uncompressed is what lies under any layers of compression.
type uncompressed struct {
	io.Reader
	format     format // plain, zip or tar
	compressed bool
	decoders   []*zstd.Decoder
}

func (u *uncompressed) close() {
	for _, d := range u.decoders {
		d.Close()
	}
}

const maxLayers = 4

func uncompress(in io.Reader) (*uncompressed, error) {
	u := &uncompressed{Reader: in}
	for range maxLayers + 1 {
		head, err := io.ReadAll(io.LimitReader(u.Reader, tarBlock))
		if err != nil {
			u.Reader = failedReader{err}
		}
		u.Reader, u.format = io.MultiReader(bytes.NewReader(head), u.Reader), sniff(head)
		if u.format == plainFormat || u.format == zipFormat || u.format == tarFormat {
			return u, nil
		}
		if err := u.addLayer(); err != nil {
			u.close()
			return nil, err
		}
	}
	u.close()
	return nil, fmt.Errorf("it is compressed more than the limit of %d times over", maxLayers)
}

func (u *uncompressed) addLayer() error {
	packed := bufio.NewReaderSize(u.Reader, 32<<10)
	var unpacked io.Reader
	var err error
	switch u.format {
	case gzipFormat:
		unpacked, err = gzip.NewReader(packed)
	case bzip2Format:
		unpacked = bzip2.NewReader(packed)
	case xzFormat:
		unpacked, err = newXZReader(packed)
	case zstdFormat:
		var d *zstd.Decoder
		if d, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1)); err == nil {
			unpacked, u.decoders = d, append(u.decoders, d)
		}
	case sevenZip:
		return errors.New("7z archives are not read; unpack it, or pipe a file out of it with 7z x -so to the path -")
	}
	if err != nil {
		return damaged(u.format, err)
	}
	u.Reader, u.compressed = &explained{in: unpacked, format: u.format}, true
	return nil
}

// xzReader insists on the footer, since the decoder takes a file that is cut between two blocks for a whole one.
type xzReader struct {
	*xz.Reader
	packed *lastBytes
}

func newXZReader(in io.Reader) (io.Reader, error) {
	packed := &lastBytes{Reader: in}
	r, err := xz.NewReader(bufio.NewReaderSize(packed, 32<<10))
	return xzReader{r, packed}, err
}

func (r xzReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err == io.EOF && r.packed.last != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// lastBytes remembers the last two bytes read through it that are not zero padding.
type lastBytes struct {
	io.Reader
	last [2]byte
}

func (l *lastBytes) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	text := bytes.TrimRight(p[:n], "\x00")
	for _, c := range text[max(len(text)-2, 0):] {
		l.last = [2]byte{l.last[1], c}
	}
	return n, err
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// damageError is a fault in compressed or archived bytes.
type damageError struct{ message string }

func (e *damageError) Error() string { return e.message }

func damaged(f format, err error) error {
	if _, known := errors.AsType[*damageError](err); known {
		return err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return &damageError{fmt.Sprintf("the file is truncated: its %s data ends too soon", f)}
	}
	return &damageError{fmt.Sprintf("the %s data is damaged (%v)", f, err)}
}

// explained puts the errors of a decoder in the user's terms.
type explained struct {
	in     io.Reader
	format format
	err    error
}

func (e *explained) Read(p []byte) (int, error) {
	if e.err != nil {
		return 0, e.err
	}
	n, err := e.in.Read(p)
	if err != nil && err != io.EOF {
		e.err = damaged(e.format, err)
		return n, e.err
	}
	return n, err
}
