package xmlscan

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/transform"
)

// Decoding does not stop at bytes that do not fit. It leaves one of these marks, which UTF-8 never holds, so
// that the Scanner reports the fault with its line and column, and it costs only the record that it is in.
const (
	markInvalid = 0xFF
	markControl = 0xFE // 0x80 to 0x9F in ISO 8859-1
	markUTF8    = 0xFD // text that is UTF-8 though declared otherwise
)

// Decode returns the bytes of a file as UTF-8 with no byte-order mark; they are part of raw if it is UTF-8
// already. Pass the Encoding on in Options: bytes that do not fit it are reported by the Scanner.
func Decode(raw []byte, opts DecodeOptions) ([]byte, Encoding, error) {
	e, mark, err := detect(raw, opts)
	if err != nil || e.IsUTF8() {
		return raw[mark:], e, err
	}
	text, _ := newDecoder(e).decode(nil, raw[mark:], true)
	return text, e, nil
}

const readSize = 256 << 10

// NewReader is Decode for a stream.
func NewReader(r io.Reader, opts DecodeOptions) (io.Reader, Encoding, error) {
	in := bufio.NewReaderSize(r, headSize)
	head, readErr := in.Peek(headSize)
	e, mark, err := detect(head, opts)
	if err != nil {
		return nil, e, err
	}
	if readErr != nil {
		// Peek gives its error only once.
		r = io.MultiReader(bytes.NewReader(head[mark:]), failedReader{readErr})
	} else {
		in.Discard(mark)
		r = in
	}
	if e.IsUTF8() {
		return r, e, nil
	}
	return &decodingReader{in: r, decoder: newDecoder(e), raw: make([]byte, 0, readSize)}, e, nil
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

type decodingReader struct {
	in      io.Reader
	decoder *decoder
	raw     []byte
	text    []byte
	served  int
	err     error
}

func (r *decodingReader) Read(p []byte) (int, error) {
	for r.served == len(r.text) {
		if r.err != nil {
			return 0, r.err
		}
		for len(r.raw) < cap(r.raw) && r.err == nil {
			var n int
			n, r.err = r.in.Read(r.raw[len(r.raw):cap(r.raw)])
			r.raw = r.raw[:len(r.raw)+n]
		}
		var used int
		r.text, used = r.decoder.decode(r.text[:0], r.raw, r.err != nil)
		r.raw, r.served = r.raw[:copy(r.raw, r.raw[used:])], 0
	}
	n := copy(p, r.text[r.served:])
	r.served += n
	return n, nil
}

type decoder struct {
	Encoding
	transformer transform.Transformer // for a legacy encoding
	judged      bool                  // the first bytes beyond ASCII have been seen
	isUTF8      bool                  // and they were UTF-8
}

func newDecoder(e Encoding) *decoder {
	d := &decoder{Encoding: e, judged: !e.doubted}
	if e.legacy != nil {
		d.transformer = e.legacy.NewDecoder()
	}
	return d
}

// decode appends the text of raw, and tells how much it used: all of it at the end of the input.
func (d *decoder) decode(out, raw []byte, atEOF bool) ([]byte, int) {
	if d.unit != 0 {
		return d.decodeWide(out, raw, atEOF)
	}
	if !d.judged {
		first := slices.IndexFunc(raw, func(c byte) bool { return c >= utf8.RuneSelf })
		if first > 0 && !atEOF {
			return d.decodeLegacy(out, raw[:first], false) // so as to judge on a full buffer
		}
		if first >= 0 {
			d.judged, d.isUTF8 = true, d.looksLikeUTF8(raw[first:], atEOF)
		}
	}
	if !d.isUTF8 {
		return d.decodeLegacy(out, raw, atEOF)
	}
	for _, c := range raw {
		if c >= utf8.RuneSelf {
			c = markUTF8
		}
		out = append(out, c)
	}
	return out, len(raw)
}

// looksLikeUTF8 reports whether raw is valid UTF-8 by more than chance.
func (d *decoder) looksLikeUTF8(raw []byte, atEOF bool) bool {
	wide := 0
	for len(raw) > 0 && (atEOF || utf8.FullRune(raw)) {
		_, size := utf8.DecodeRune(raw)
		if size > 1 {
			wide++
		} else if raw[0] >= utf8.RuneSelf {
			return false
		}
		raw = raw[size:]
	}
	// A few characters of a two-byte encoding can happen to be valid UTF-8.
	_, singleByte := d.legacy.(*charmap.Charmap)
	return wide >= 8 || wide > 0 && singleByte
}

var (
	replacementChar = []byte("\uFFFD")
	// GB18030 alone among the legacy encodings can spell U+FFFD itself.
	gb18030Replacement = []byte("\x84\x31\xA4\x37")
)

func (d *decoder) decodeLegacy(out, raw []byte, atEOF bool) ([]byte, int) {
	start, used := len(out), 0
	for {
		out = slices.Grow(out, len(raw)-used+len(raw)/8+16)
		wrote, read, err := d.transformer.Transform(out[len(out):cap(out)], raw[used:], atEOF)
		out, used = out[:len(out)+wrote], used+read
		if err != transform.ErrShortDst {
			break
		}
	}
	if atEOF && used < len(raw) {
		out, used = append(out, markInvalid), len(raw)
	}
	text := out[start:]
	if d.legacy != simplifiedchinese.GB18030 || bytes.Count(text, replacementChar) != bytes.Count(raw[:used], gb18030Replacement) {
		for i := bytes.Index(text, replacementChar); i >= 0; i = bytes.Index(text, replacementChar) {
			text[i], text[i+1], text[i+2] = markInvalid, markInvalid, markInvalid
			text = text[i:]
		}
	}
	if d.doubted && d.legacy == charmap.ISO8859_1 {
		text = out[start:]
		for i := bytes.IndexByte(text, 0xC2); i >= 0; i = bytes.IndexByte(text, 0xC2) {
			if text[i+1] < 0xA0 {
				text[i] = markControl
			}
			text = text[i+1:]
		}
	}
	return out, used
}

func (e Encoding) codeUnit(raw []byte) uint32 {
	switch {
	case e.unit == 2 && e.bigEndian:
		return uint32(binary.BigEndian.Uint16(raw))
	case e.unit == 2:
		return uint32(binary.LittleEndian.Uint16(raw))
	case e.bigEndian:
		return binary.BigEndian.Uint32(raw)
	}
	return binary.LittleEndian.Uint32(raw)
}

func (e Encoding) decodeWide(out, raw []byte, atEOF bool) ([]byte, int) {
	out = slices.Grow(out, len(raw)/e.unit+16)
	used := 0
	for used+e.unit <= len(raw) {
		r, size := rune(e.codeUnit(raw[used:])), e.unit
		if e.unit == 2 && r >= 0xD800 && r < 0xDC00 {
			if used+4 > len(raw) {
				break
			}
			if pair := utf16.DecodeRune(r, rune(e.codeUnit(raw[used+2:]))); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if utf8.ValidRune(r) {
			out = utf8.AppendRune(out, r)
		} else {
			out = append(out, markInvalid)
		}
		used += size
	}
	if atEOF && used < len(raw) {
		// Half a character stays half a character, so that the Scanner finds the input truncated.
		return append(out, 0xE2), len(raw)
	}
	return out, used
}
