package xmlscan

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func declared(name, content string) string {
	return `<?xml version="1.0" encoding="` + name + `"?><a>` + content + "</a>"
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

// scanBytes decodes both whole and as a stream, which must agree.
func scanBytes(t *testing.T, raw, override string) (string, error) {
	t.Helper()
	var opts DecodeOptions
	if e, ok := LookupEncoding(override); ok {
		opts.Override = &e
	}
	text, e, err := Decode([]byte(raw), opts)
	r, _, streamErr := NewReader(iotest.HalfReader(strings.NewReader(raw)), opts)
	if (err == nil) != (streamErr == nil) {
		t.Fatalf("Decode gave %v, NewReader %v", err, streamErr)
	}
	if err != nil {
		return "", err
	}
	if streamed, err := io.ReadAll(r); err != nil || !bytes.Equal(streamed, text) {
		t.Fatalf("%s: the stream gave other text (%v)", e, err)
	}
	return scan(string(text), Options{Encoding: e})
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		name     string
		encoding encoding.Encoding
		text     string
	}{
		{"utf8", unicode.UTF8BOM, "é😀"},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "é😀\uFFFD"},
		{"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "é😀"},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "é😀"},
		{"UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "é😀"},
		{"UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "é😀"},
		{"UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "é😀"},
		{"ISO-8859-1", charmap.ISO8859_1, "Müller ©"},
		{"cp1252", charmap.Windows1252, "“€”"},
		{"KOI8-R", charmap.KOI8R, "Чехов"},
		{"IBM037", charmap.CodePage037, "été"},
		{"Shift_JIS", japanese.ShiftJIS, "吾輩は猫表"},
		{"EUC-JP", japanese.EUCJP, "吾輩は猫"},
		{"ISO-2022-JP", japanese.ISO2022JP, "吾輩は猫"},
		{"GB2312", simplifiedchinese.GBK, "红楼梦"},
		{"GB18030", simplifiedchinese.GB18030, "红😀\uFFFD"},
		{"Big5", traditionalchinese.Big5, "紅樓夢"},
		{"EUC-KR", korean.EUCKR, "춘향전"},
	} {
		for _, text := range []string{c.text, strings.Repeat(c.text+"x", readSize/4)} {
			got, err := scanBytes(t, encode(t, c.encoding, declared(c.name, text)), "")
			if err != nil || got != "<a>"+text+"</a>" {
				t.Errorf("%s: got %.40q, %v", c.name, got, err)
			}
		}
	}
}

func TestBytesAgainstTheDeclaration(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	for _, c := range []struct{ raw, cause, override, want string }{
		{declared("UTF-8", "caf\xE9"), "column 45: the byte 0xE9 is not valid UTF-8", "latin1", "café"},
		{declared("ISO-8859-1", "café"), "says ISO-8859-1, but the bytes are UTF-8", "utf-8", "café"},
		{declared("ISO-8859-1", "\x93a\x94"), "--encoding windows-1252", "windows-1252", "“a”"},
		{declared("ISO-8859-1", "\x85"), "control character", "iso-8859-1", "\u0085"},
		{declared("US-ASCII", "caf\xE9"), "not valid US-ASCII", "cp1252", "café"},
		{declared("Shift_JIS", "caf\xE9 "), "not valid Shift_JIS", "latin1", "café "},
		{declared("UTF-16", "é"), "says UTF-16, but the bytes are not", "utf-8", "é"},
		{"\uFEFF" + declared("windows-1252", "é"), "but the bytes are UTF-8", "utf-8", "é"},
		{encode(t, utf16, declared("UTF-8", "é")), "but the bytes are UTF-16", "utf-16", "é"},
		{declared("klingon", "a"), `"klingon" is not known`, "ascii", "a"},
	} {
		if _, err := scanBytes(t, c.raw, ""); err == nil || !strings.Contains(err.Error(), c.cause) || !strings.Contains(err.Error(), "--encoding") {
			t.Errorf("%q: got %v, want %s", c.raw, err, c.cause)
		}
		if got, err := scanBytes(t, c.raw, c.override); got != "<a>"+c.want+"</a>" || err != nil {
			t.Errorf("%q as %s: got %q, %v", c.raw, c.override, got, err)
		}
	}
	whole := encode(t, utf16, "<a>😀</a>")
	for raw, cause := range map[string]string{whole[:10] + whole[12:]: "not valid UTF-16", whole[:11]: "truncated"} {
		if _, err := scanBytes(t, raw, ""); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %s", raw, err, cause)
		}
	}
}
