package scalar

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
)

// byteFunctions encode, decode and hash the bytes of any value.
func byteFunctions() map[string]*Function {
	return map[string]*Function{
		"length octet_length": {parameters: "b", result: intResult,
			call: func(a []Value) (Value, error) { return relation.Int(int64(len(a[0].Text()))), nil }},
		"hex": {parameters: "s", result: textResult, long: hexadecimal},
		"unhex": decoder(func(m *budget.Meter, text string) (string, bool) {
			return recode(m, text, len(text)/2, hex.AppendDecode)
		}),
		"to_base64": toText("b", func(m *budget.Meter, a []Value) string {
			return encode(m, a[0].Text(), base64.StdEncoding.EncodedLen(len(a[0].Text())), base64.StdEncoding.AppendEncode)
		}),
		"from_base64": decoder(fromBase64),
		"md5":         toText("b", func(m *budget.Meter, a []Value) string { return digest(m, md5.New(), a[0].Text()) }),
		"sha1 sha":    toText("b", func(m *budget.Meter, a []Value) string { return digest(m, sha1.New(), a[0].Text()) }),
		"sha2":        {parameters: "bi", result: textResult, long: sha2},
	}
}

// codingPiece is a whole number of the groups of every coding.
const codingPiece = 12 << 12

// recode converts text a piece at a time into at most size bytes, and reports whether it is sound.
func recode(m *budget.Meter, text string, size int, convert func(dst, src []byte) ([]byte, error)) (string, bool) {
	if !m.Grow(size) {
		return "", false
	}
	out := make([]byte, 0, size)
	for ; text != "" && m.Work(codingPiece); text = text[min(len(text), codingPiece):] {
		var err error
		if out, err = convert(out, []byte(text[:min(len(text), codingPiece)])); err != nil {
			return "", false
		}
	}
	return metered.Owned(out), true
}

func encode(m *budget.Meter, text string, size int, convert func(dst, src []byte) []byte) string {
	text, _ = recode(m, text, size, func(dst, src []byte) ([]byte, error) { return convert(dst, src), nil })
	return text
}

var withoutLineBreaks = strings.NewReplacer("\r", "", "\n", "")

func fromBase64(m *budget.Meter, text string) (string, bool) {
	text = metered.Map(m, text, withoutLineBreaks.Replace)
	if padding := metered.Index(m, text, "="); padding >= 0 && padding < len(text)-2 {
		return "", false
	}
	return recode(m, text, base64.StdEncoding.DecodedLen(len(text)), base64.StdEncoding.AppendDecode)
}

func decoder(decode func(*budget.Meter, string) (string, bool)) *Function {
	return &Function{parameters: "t", result: always(relation.BlobType), long: func(m *budget.Meter, a []Value) (Value, error) {
		if bytes, ok := decode(m, a[0].Text()); ok {
			return relation.BlobType.Convert(relation.Text(bytes))
		}
		return null, nil
	}}
}

func hexadecimal(m *budget.Meter, a []Value) (Value, error) {
	if classes[a[0].Kind()] == Numeric {
		n, err := Integer(a[0])
		return relation.Text(fmt.Sprintf("%X", uint64(n.Int()))), err
	}
	bytes, err := a[0].AsText()
	return relation.Text(encode(m, bytes, 2*len(bytes), func(dst, src []byte) []byte {
		const digits = "0123456789ABCDEF"
		for _, b := range src {
			dst = append(dst, digits[b>>4], digits[b&15])
		}
		return dst
	})), err
}

func digest(m *budget.Meter, h hash.Hash, bytes string) string {
	for piece := range metered.Pieces(m, bytes) {
		h.Write([]byte(piece))
	}
	return hex.EncodeToString(h.Sum(nil))
}

func sha2(m *budget.Meter, a []Value) (Value, error) {
	switch a[1].Int() {
	case 0, 256:
		return relation.Text(digest(m, sha256.New(), a[0].Text())), nil
	case 512:
		return relation.Text(digest(m, sha512.New(), a[0].Text())), nil
	}
	return null, badValue("sha2 takes a length of 256 or 512, not %s", a[1])
}
