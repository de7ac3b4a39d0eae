package source

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"
)

// member is an entry of an archive that is not a folder.
type member struct {
	name    string
	size    int64
	regular bool
	open    func() (io.Reader, error)
}

// eachMember calls visit in the archive's order until it returns false. A tar is read from in, a zip from at.
func eachMember(f format, in io.Reader, at io.ReaderAt, size int64, visit func(member) bool) error {
	if f == zipFormat {
		return eachZipMember(at, size, visit)
	}
	return eachTarMember(in, visit)
}

// memberName keeps a name from leading out of its archive.
func memberName(name string) string {
	return path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:]
}

const (
	zipEncrypted = 1
	zipBzip2     = 12
)

func eachZipMember(at io.ReaderAt, size int64, visit func(member) bool) error {
	archive, err := zip.NewReader(at, size)
	if errors.Is(err, zip.ErrFormat) {
		return errors.New("the zip file is truncated or damaged: the list of members at its end is not there")
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return damaged(zipFormat, err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor())
	archive.RegisterDecompressor(zipBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	for _, file := range archive.File {
		if file.Mode().IsDir() {
			continue
		}
		var body io.ReadCloser
		going := visit(member{memberName(file.Name), int64(file.UncompressedSize64), file.Mode().IsRegular(), func() (io.Reader, error) {
			if file.Flags&zipEncrypted != 0 {
				return nil, errors.New("it is encrypted; unpack the archive first")
			}
			if body, err = file.Open(); errors.Is(err, zip.ErrAlgorithm) {
				return nil, fmt.Errorf("it is packed by zip method %d, which is not read; unpack the archive first", file.Method)
			} else if err != nil {
				return nil, damaged(zipFormat, err)
			}
			return &explained{in: body, format: zipFormat}, nil
		}})
		if body != nil {
			body.Close()
		}
		if !going {
			break
		}
	}
	return nil
}

func eachTarMember(in io.Reader, visit func(member) bool) error {
	read := &counter{Reader: bufio.NewReaderSize(in, 64<<10)}
	archive := tar.NewReader(read)
	for {
		if _, err := io.Copy(io.Discard, archive); err != nil {
			return damaged(tarFormat, err)
		}
		before := read.n
		header, err := archive.Next()
		if err == io.EOF && read.n-before >= tarBlock {
			// The end marker was there. The checksum of the compression comes after it.
			if _, err = io.Copy(io.Discard, read); err == nil {
				return nil
			}
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return damaged(tarFormat, err)
		}
		if header.Typeflag == tar.TypeDir || header.Typeflag == tar.TypeXGlobalHeader {
			continue
		}
		body := &explained{in: archive, format: tarFormat}
		regular := header.Typeflag == tar.TypeReg || header.Typeflag == tar.TypeGNUSparse
		if !visit(member{memberName(header.Name), header.Size, regular, func() (io.Reader, error) { return body, nil }}) || body.err != nil {
			return nil // whoever read the member has seen its error
		}
	}
}
