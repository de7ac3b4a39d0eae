package xmlscan

import (
	"errors"
	"strings"
	"testing"
	"unicode/utf8"
)

// FuzzScanner checks that any bytes end in an *Error or in events whose canonical form reads back as itself,
// and that a Scanner's earlier inputs have no effect.
func FuzzScanner(f *testing.F) {
	for _, c := range wellFormed {
		f.Add([]byte(c.text), "")
	}
	for _, c := range malformed {
		f.Add([]byte(c.text), "")
	}
	f.Add([]byte("\xFF\xFE<\x00a\x00/\x00>\x00"), "")
	f.Add([]byte(declared("Shift_JIS", "\x94\x4C")), "")
	f.Add([]byte(`<!DOCTYPE a SYSTEM "x"><a>&e;</a>`), `<!ENTITY % p "INCLUDE"><![%p;[<!ENTITY e "%p;">]]><![IGNORE[<![]]>]]>`)
	f.Add([]byte(`<!DOCTYPE a [<!ENTITY e SYSTEM "x">]><a>&e;</a>`), `<?xml encoding="UTF-8"?><b/>`)
	var used Scanner
	f.Fuzz(func(t *testing.T, raw []byte, outside string) {
		text, encoding, err := Decode(raw, DecodeOptions{})
		if err != nil {
			return
		}
		options := func(mode Mode) Options {
			files := &memoryFiles{files: map[string]string{"x": outside}}
			return Options{Mode: mode, Encoding: encoding, External: &External{Resolver: files, GeneralEntities: true}}
		}
		for _, mode := range []Mode{Fragment, Document} {
			used.Reset(text, options(mode))
			got, gotErr := trace(&used)
			want, wantErr := scan(string(text), options(mode))
			if got != want || (gotErr == nil) != (wantErr == nil) {
				t.Fatalf("a used Scanner gave %q, %v; a new one %q, %v", got, gotErr, want, wantErr)
			}
			if e, ok := errors.AsType[*Error](gotErr); gotErr != nil && (!ok || e.Line < 1 || e.Column < 1) {
				t.Fatalf("the error is %#v", gotErr)
			}
			err = gotErr
		}
		if err != nil {
			return
		}
		used.Reset(text, options(Document))
		first, _ := canonical(&used)
		if !utf8.ValidString(first) {
			t.Fatalf("accepted, with text that is not UTF-8: %q", first)
		}
		if used.DTD() != nil && len(used.DTD().notations) > 0 || strings.Contains(first, "\r") {
			return // the canonical form cannot escape a notation's identifiers, or a CR in a processing instruction
		}
		used.Reset([]byte(first), Options{})
		if second, err := canonical(&used); err != nil || second != first {
			t.Fatalf("%q read back as %q, %v", first, second, err)
		}
	})
}
