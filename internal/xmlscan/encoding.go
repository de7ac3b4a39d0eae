package xmlscan

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

// Encoding is a character encoding of input. The zero value is UTF-8.
type Encoding struct {
	name      string
	unit      int // 2 for UTF-16, 4 for UTF-32
	bigEndian bool
	legacy    encoding.Encoding
	// doubted is set when only the declaration speaks for the encoding, so the bytes may tell against it.
	doubted bool
}

func (e Encoding) String() string {
	if e.IsUTF8() {
		return "UTF-8"
	}
	return e.name
}

// IsUTF8 reports whether decoding leaves the bytes as they are.
func (e Encoding) IsUTF8() bool { return e.unit == 0 && e.legacy == nil }

// Equal reports whether the two read bytes alike, byte order aside.
func (e Encoding) Equal(other Encoding) bool { return e.unit == other.unit && e.legacy == other.legacy }

// misfit explains a byte of decoded text that is not UTF-8.
func (e Encoding) misfit(c byte) string {
	switch {
	case e.IsUTF8():
		return fmt.Sprintf("the byte 0x%02X is not valid UTF-8 here; if the file is in another encoding, name that with --encoding, such as --encoding windows-1252", c)
	case c == markControl:
		return fmt.Sprintf("the declaration says %s, but here is a byte from 0x80 to 0x9F, which is no letter or sign in it; "+
			"import with --encoding windows-1252 if the file came from Windows, or --encoding %[1]s to keep it as a control character", e.name)
	case c == markUTF8:
		return fmt.Sprintf("the declaration says %s, but the bytes are UTF-8; import with --encoding utf-8, or with --encoding %[1]s if the declaration is right", e.name)
	}
	return fmt.Sprintf("the bytes here are not valid %s; if the file is in another encoding, name that with --encoding", e.name)
}

func squeeze(name string) string {
	return strings.ToLower(strings.NewReplacer("-", "", "_", "", " ", "").Replace(name))
}

// Names in common use that neither IANA nor the web's list has.
var encodingAliases = map[string]string{
	"ascii": "us-ascii", "latin1": "iso-8859-1", "iso88591": "iso-8859-1", "latin9": "iso-8859-15",
	"cp932": "shift_jis", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874", "macroman": "macintosh",
	"windows1252": "windows-1252", "eucjp": "euc-jp", "euckr": "euc-kr", "shiftjis": "shift_jis",
}

// LookupEncoding finds an encoding by one of its names.
func LookupEncoding(name string) (Encoding, bool) {
	if strings.EqualFold(name, "utf-8") {
		return Encoding{}, true
	}
	short := squeeze(name)
	switch short {
	case "utf8", "utf8bom", "utf8sig":
		return Encoding{}, true
	case "utf16", "utf16le", "utf16be", "ucs2", "iso10646ucs2", "unicode":
		return wideEncoding(2, short == "utf16be"), true
	case "utf32", "utf32le", "utf32be", "ucs4", "iso10646ucs4":
		return wideEncoding(4, short == "utf32be"), true
	}
	known := name
	if alias, ok := encodingAliases[short]; ok {
		known = alias
	}
	legacy, _ := ianaindex.IANA.Encoding(known)
	if legacy == nil {
		legacy, _ = htmlindex.Get(known)
	}
	for _, candidate := range charmap.All {
		if legacy == nil && squeeze(fmt.Sprint(candidate)) == short {
			legacy = candidate
		}
	}
	if legacy == nil || legacy == encoding.Replacement {
		return Encoding{}, false
	}
	if canonical, _ := ianaindex.IANA.Name(legacy); strings.HasPrefix(canonical, "UTF-") {
		return LookupEncoding(canonical)
	}
	return Encoding{name: name, legacy: legacy}, true
}

func wideEncoding(unit int, bigEndian bool) Encoding {
	return Encoding{name: fmt.Sprintf("UTF-%d", unit*8), unit: unit, bigEndian: bigEndian}
}

// evidentEncoding reads the encoding off a byte-order mark, or off the zero bytes of a first character.
func evidentEncoding(head []byte) (e Encoding, mark int, evident bool) {
	switch {
	case bytes.HasPrefix(head, utf8BOM):
		return Encoding{}, 3, true
	case hasPrefix(head, "\xFF\xFE\x00\x00"), hasPrefix(head, "\x00\x00\xFE\xFF"):
		return wideEncoding(4, head[0] == 0), 4, true
	case hasPrefix(head, "\xFF\xFE"), hasPrefix(head, "\xFE\xFF"):
		return wideEncoding(2, head[0] == 0xFE), 2, true
	}
	for _, unit := range []int{4, 2} {
		for _, bigEndian := range []bool{false, true} {
			if e := wideEncoding(unit, bigEndian); len(head) >= unit {
				if first := e.codeUnit(head); first == '<' || first <= ' ' && IsSpace(byte(first)) {
					return e, 0, true
				}
			}
		}
	}
	return Encoding{}, 0, false
}

// DecodeOptions steer Decode and NewReader.
type DecodeOptions struct {
	File string // for errors
	// Override replaces the declared encoding. A byte-order mark still has the last word.
	Override *Encoding
	// Strict trusts the declaration over bytes that are valid but unlikely in that encoding.
	Strict bool
}

// headSize is how much of the input is searched for the declaration.
const headSize = 4096

// detect decides the encoding of input that begins with head, and measures its byte-order mark.
func detect(head []byte, opts DecodeOptions) (Encoding, int, error) {
	refuse := func(format string, args ...any) (Encoding, int, error) {
		return Encoding{}, 0, &Error{File: opts.File, Line: 1, Column: 1, Kind: BadEncoding, Cause: fmt.Sprintf(format, args...)}
	}
	actual, mark, evident := evidentEncoding(head)
	if opts.Override != nil {
		if evident {
			return actual, mark, nil
		}
		return *opts.Override, 0, nil
	}
	head = head[mark:min(len(head), headSize)]
	ebcdic := hasPrefix(head, "\x4C\x6F\xA7\x94")
	if ebcdic {
		actual = Encoding{name: "IBM037", legacy: charmap.CodePage037}
	}
	if !actual.IsUTF8() {
		head, _ = newDecoder(actual).decode(nil, head, true)
	}
	name := declaredEncoding(head)
	if name == "" {
		return actual, mark, nil
	}
	declared, known := LookupEncoding(name)
	switch {
	case !known:
		return refuse("the declared encoding %q is not known; name the real one with --encoding", name)
	case evident && !declared.Equal(actual):
		return refuse("the declaration says %s, but the bytes are %s; import with --encoding %s", name, actual, strings.ToLower(actual.String()))
	case evident:
		return actual, mark, nil
	case declared.unit != 0:
		return refuse("the declaration says %s, but the bytes are not; name the real encoding with --encoding, such as --encoding utf-8", name)
	}
	declared.doubted = !opts.Strict && !ebcdic
	return declared, 0, nil
}

// DeclaredEncoding is the known encoding, if any, that a declaration at the start of text names.
func DeclaredEncoding(text []byte) (Encoding, bool) {
	name := declaredEncoding(text[:min(len(text), headSize)])
	if name == "" {
		return Encoding{}, false
	}
	return LookupEncoding(name)
}
