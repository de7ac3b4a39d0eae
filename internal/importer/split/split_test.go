package split

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// parse returns the first fault in a piece.
func parse(p *Piece) error {
	var s xmlscan.Scanner
	s.Reset(p.Text, p.Options())
	for {
		if event, err := s.Next(); event == xmlscan.EndDocument {
			return err
		}
	}
}

func describe(p *Piece) string {
	err := p.Err
	if err == nil {
		err = parse(p)
	}
	switch {
	case p.Kind == Warning:
		return "warning " + err.Error()
	case err != nil:
		return fmt.Sprintf("%d bad %v", p.Number, err)
	case p.Kind == Deletion:
		return "delete " + string(p.Text)
	}
	text := fmt.Sprintf("%d %s", p.Number, strings.TrimSpace(string(p.Text)))
	for _, attr := range p.Context.Scan.Inherited {
		text += " " + attr.Name + "=" + attr.Value
	}
	return text
}

// The splitters are shared by all tests, as they are by the files of an import.
var outer, inner Splitter

// pieces splits by rules, which are separated by spaces; one that begins with "-" is for deletions.
func pieces(t testing.TB, rules string, in io.Reader) []string {
	t.Helper()
	s := &outer
	s.Rules = nil
	var records, deletions []string
	for rule := range strings.FieldsSeq(rules) {
		if path, ok := strings.CutPrefix(rule, "-"); ok {
			deletions = append(deletions, path)
		} else {
			records = append(records, rule)
		}
	}
	if records != nil {
		var err error
		if s.Rules, err = NewRules(records, deletions); err != nil {
			t.Fatal(err)
		}
	}
	var got []string
	var emit func(*Piece) error
	emit = func(p *Piece) error {
		if p.Kind == File {
			return inner.SplitFile(p, emit)
		}
		got = append(got, describe(p))
		return nil
	}
	if err := s.Split(Source{Reader: in, Scan: xmlscan.Options{File: "f"}}, emit); err != nil {
		t.Fatal(err)
	}
	return got
}

// Each line of want is a piece; one that is bad or a warning need only begin so.
var cases = []struct {
	name, rules, text string
	want              []string
}{
	{"one document", "", "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e ']><a>'><!-- ' -->]><a><a/></a><!--x-->",
		[]string{"0 <?xml version='1.0'?><!DOCTYPE a [<!ENTITY e ']><a>'><!-- ' -->]><a><a/></a><!--x-->"}},
	{"several documents", "", "<a/>\n<b>x</b>\uFEFF<?xml version='1.0'?><c/><!DOCTYPE d><d/>",
		[]string{"1 <a/>", "2 <b>x</b>", "3 <?xml version='1.0'?><c/>", "4 <!DOCTYPE d><d/>"}},
	{"blank lines first", "", "\n\n<?xml version='1.0'?><a>&</a>",
		[]string{"warning f: passed over white space", "0 bad f:3:26: "}},
	{"a document cut short by the next", "", "<?xml version='1.0'?><a><b>\n<?xml version='1.0'?><a/>",
		[]string{"1 bad f:2:1: the document is truncated", "2 <?xml version='1.0'?><a/>"}},
	{"a later document with no end", "", "<a>1</a><a>2<a>3</a>", []string{"1 <a>1</a>", "2 bad ", "3 <a>3</a>"}},
	{"a truncated document is not taken apart", "", "<a><a>1</a><a>2</a>", []string{"0 bad f:1:20: the document is truncated"}},
	{"documents in two encodings", "", "<a>é</a><?xml version='1.0' encoding='latin1'?><a>\xE9</a>",
		[]string{"1 <a>é</a>", "2 <?xml version='1.0' encoding='latin1'?><a>é</a>"}},
	{"UTF-8 after another encoding", "", "<?xml version='1.0' encoding='cp1252'?><a>\xE9</a><?xml version='1.0' encoding='utf-8'?><a>é</a>",
		[]string{"1 <?xml version='1.0' encoding='cp1252'?><a>é</a>", "2 bad f:1:48: this document is declared as UTF-8"}},
	{"not XML", "", `{"a": "<b/><c/>"}`, []string{`0 bad f:1:1: expected "<"`}},
	{"empty", "r", "", []string{"0 bad f:1:1: the document is empty"}},

	{"by name", "r", `<d><r a="/>">1</r><x><r/></x><rr/><r><r>2</r></r></d>`, []string{`1 <r a="/>">1</r>`, "2 <r/>", "3 <r><r>2</r></r>"}},
	{"by path", "/d/r /d/x/*", `<d><r>1</r><x><r/><s/></x><y><r/></y></d>`, []string{"1 <r>1</r>", "2 <r/>", "3 <s/>"}},
	{"roots as records", "r", "<r>1</r>\n<r>2</r>", []string{"1 <r>1</r>", "2 <r>2</r>"}},
	{"tags that are not", "r", `<d><!--<r>--><?p <r>?><![CDATA[<r>]]><r><!--</r>--><![CDATA[</r>]]><d/><d></d></r ></d>`,
		[]string{"1 <r><!--</r>--><![CDATA[</r>]]><d/><d></d></r >"}},
	{"what is in scope", "r", `<d xmlns="u" xml:lang="de" a="b"><x xmlns="" xmlns:p="v"><r/></x><r/></d>`,
		[]string{"1 <r/> xmlns:p=v xml:lang=de", "2 <r/> xmlns=u xml:lang=de"}},
	{"the DTD", "r", `<!DOCTYPE d [<!ENTITY e "é">]><d>&e;<r>&e;</r></d><d><r>&e;</r></d>`, []string{"1 <r>&e;</r>", "2 bad f:1:57: the entity &e;"}},
	{"deletions", "/d/* -/d/gone/id", `<d><r/><gone><id>1</id><id>2</id></gone><s/></d>`,
		[]string{"1 <r/>", "delete <id>1</id>", "delete <id>2</id>", "2 <s/>"}},
	{"no match", "row", `<d><r><x/></r><r><x/></r><head><s/><s/><s/></head></d>`,
		[]string{"warning f: --record row matches no element; these repeat: /d/r (2 times), /d/head/s (3 times)"}},

	{"a bad character", "r", "<d>\r\n<r/>\r\né<r B='&#x0E;'/><r/></d>", []string{"1 <r/>", "2 bad f:3:8: the reference", "3 <r/>"}},
	{"a bad child", "r", `<d><r><b></r><r/></d>`, []string{"1 bad f:1:10: the end tag </r>", "2 <r/>"}},
	{"no end tag", "r", `<d><r>1<r>2</r><r>3<r>4</r></d>`,
		[]string{"1 bad f:1:4: the element <r> is not closed", "2 <r>2</r>", "3 bad f:1:16: ", "4 <r>4</r>"}},
	{"no end tag on the last", "r", `<d><r/><r>2</d>`, []string{"1 <r/>", "2 bad f:1:8: the element <r> is not closed"}},
	{"a lost quote", "/d/r", `<d><r a="1/><r a="2"/></d>`, []string{"1 bad f:1:4: ", `2 <r a="2"/>`}},
	{"markup in a value", "/d/r", `<d><r a="<b>x"/><r/></d>`, []string{`1 bad f:1:10: an attribute value cannot hold "<"`, "2 <r/>"}},
	{"an open comment", "r", `<d><r><!-- </r><r/></d>`, []string{"1 bad ", "2 <r/>"}},
	{"faults between records", "/d/r", `<d>&<r/></x><r/><y a=1/><r/><!-- <r/></d>junk`,
		[]string{"0 bad f:1:4: ", "1 <r/>", "0 bad f:1:9: the end tag", "2 <r/>", "0 bad f:1:22: expected a quote", "3 <r/>", "0 bad f:1:29: ", "4 <r/>", "0 bad f:1:42: text after"}},
	{"a bad root", "r", `<d xmlns="u" a><r/></d><?xml version="1.0"?><d><r/></d>`, []string{"0 bad f:1:15: ", "1 <r/>"}},
	{"records in an entity", "r", `<!DOCTYPE d [<!ENTITY e "<r/>">]><d><r/>&e;</d>`, []string{"1 <r/>", "0 bad f:1:41: an entity here holds elements"}},
}

func TestSplit(t *testing.T) {
	for _, c := range cases {
		for _, in := range []io.Reader{strings.NewReader(c.text), iotest.OneByteReader(strings.NewReader(c.text))} {
			got := pieces(t, c.rules, in)
			if !slices.EqualFunc(got, c.want, func(got, want string) bool {
				return got == want || (strings.Contains(want, " bad ") || strings.HasPrefix(want, "warning")) && strings.HasPrefix(got, want)
			}) {
				t.Errorf("%s:\n got %q\nwant %q", c.name, got, c.want)
			}
		}
	}
}

func TestEveryCutIsReportedOnceAsTruncation(t *testing.T) {
	const text = `<?xml version="1.0"?><!DOCTYPE d [<!ENTITY e "x">]><d a="1"><r a="é"/><!--c--><h>t&e;</h><r><![CDATA[x]]><b>é</b></r></d>`
	for n := 1; n < len(text); n++ {
		bad := slices.DeleteFunc(pieces(t, "r", strings.NewReader(text[:n])), func(p string) bool { return !strings.Contains(p, " bad ") })
		if len(bad) != 1 || !strings.Contains(bad[0], "truncated") {
			t.Errorf("cut after %q: %q", text[max(0, n-15):n], bad)
		}
	}
}

// TestDamageStaysInItsRecord drops or changes each byte of one record in turn.
func TestDamageStaysInItsRecord(t *testing.T) {
	for _, record := range []string{`<r n="%d" b='x'/>`, `<r n="%d"><b c="d">t&amp;</b><!--c--><![CDATA[x]]><e/></r>`} {
		first, second := fmt.Sprintf(record, 1), fmt.Sprintf(record, 2)
		after := []string{`<r n="3"/>`, `<r n="4"><b>u</b></r>`}
		for _, rules := range []string{"r", "/d/r", "/d/*"} {
			for i := range len(second) {
				for _, c := range []string{"", "<", ">", `"`, "/", "&", "x", " ", "\x00"} {
					damaged := second[:i] + c + second[i+1:]
					got := pieces(t, rules, strings.NewReader("<d>\n"+first+"\n"+damaged+"\n"+strings.Join(after, "\n")+"\n</d>"))
					for _, sound := range append(after, first) {
						if !slices.ContainsFunc(got, func(p string) bool { return strings.HasSuffix(p, " "+sound) }) {
							t.Errorf("by %s, %s cost %s: %q", rules, damaged, sound, got)
						}
					}
				}
			}
		}
	}
}

func TestReadErrorIsReported(t *testing.T) {
	for _, rules := range []string{"", "r"} {
		for _, text := range []string{"", "<d><r/><r>", "<d><r/>", "<d><r/></d>"} {
			got := pieces(t, rules, io.MultiReader(strings.NewReader(text), iotest.ErrReader(errors.New("torn"))))
			if len(got) == 0 || !strings.HasSuffix(got[len(got)-1], "bad f: torn") {
				t.Errorf("%q by %q: %q", text, rules, got)
			}
		}
	}
}

// TestLongInput crosses many windows, with pieces that outgrow one, and checks every piece and its place.
func TestLongInput(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var records []string
	for i := range 3000 {
		size := random.IntN(1500)
		if i%1500 == 700 {
			size = smallFile
		}
		records = append(records, fmt.Sprintf("<r n='%d'><!--</r>-->%s</r>", i, strings.Repeat("é", size/2)))
	}
	body := strings.Join(records, "\r\n")
	rules, _ := NewRules([]string{"r"}, nil)
	for text, rules := range map[string]*Rules{
		body: nil,
		"<d>" + strings.Repeat("]]é&amp;>", readSize) + body + "</d>": rules,
	} {
		var got [][]byte
		s := Splitter{Rules: rules}
		s.Split(Source{Reader: strings.NewReader(text)}, func(p *Piece) error {
			if p.Err != nil || p.Number != len(got)+1 || p.Line != p.Number {
				t.Fatalf("piece %d is number %d at line %d: %v", len(got)+1, p.Number, p.Line, p.Err)
			}
			if !p.Owned {
				p.Text = slices.Clone(p.Text)
			}
			got = append(got, p.Text)
			return nil
		})
		if !slices.EqualFunc(got, records, func(got []byte, want string) bool { return strings.TrimSpace(string(got)) == want }) {
			t.Errorf("the %d pieces are not the %d records", len(got), len(records))
		}
	}
}

// endless repeats a text for ever.
type endless struct {
	text string
	read int64
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%int64(len(e.text)):])
	e.read += int64(n)
	return n, nil
}

func TestTooLargeIsRefusedEarly(t *testing.T) {
	rows := &endless{text: strings.Repeat("<row><id>1</id></row>\n", 1000)}
	var faults []string
	new(Splitter).Split(Source{Reader: io.MultiReader(strings.NewReader("<posts>"), rows), Remaining: func() int64 { return 3 << 30 }}, func(p *Piece) error {
		faults = append(faults, fmt.Sprint(p.Err))
		return nil
	})
	if len(faults) != 1 || !strings.HasSuffix(faults[0], "whose limit is 1024 MiB; import its parts, with --record /posts/row") || rows.read > NestedLimit {
		t.Errorf("after %d bytes: %q", rows.read, faults)
	}
}

func TestMissingEndTagInAnEndlessFile(t *testing.T) {
	rows := &endless{text: "<r>" + strings.Repeat("x", 1000) + "</r>"}
	rules, _ := NewRules([]string{"r"}, nil)
	var got []string
	enough := errors.New("enough")
	err := (&Splitter{Rules: rules}).Split(Source{Reader: io.MultiReader(strings.NewReader("<d><r>"), rows)}, func(p *Piece) error {
		if got = append(got, describe(p)); len(got) == 2 {
			return enough
		}
		return nil
	})
	if err != enough || !strings.Contains(got[0], "<r> is not closed") || got[1] != "2 "+rows.text || rows.read > NestedLimit+windowSize {
		t.Errorf("after %d bytes: %.80q, %v", rows.read, got, err)
	}
}

// FuzzSplit checks the splitter against the scanner: in a well-formed document it finds each outermost <r> and
// no fault, and what it reads with no fault is well-formed.
func FuzzSplit(f *testing.F) {
	for _, c := range cases {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		pieces(t, "", strings.NewReader(text))
		pieces(t, "/d/* -/d/gone/id", strings.NewReader(text))
		got := pieces(t, "r", strings.NewReader(text))
		got = slices.DeleteFunc(got, func(p string) bool { return strings.HasPrefix(p, "warning") })
		faulty := slices.ContainsFunc(got, func(p string) bool { return strings.Contains(p, " bad f:") })
		decoded, _, err := xmlscan.Decode([]byte(text), xmlscan.DecodeOptions{})
		if err != nil || strings.Contains(text, " bad f:") {
			return
		}
		var s xmlscan.Scanner
		s.Reset(decoded, xmlscan.Options{})
		records, depth, open, ended := 0, 0, 0, 0
		for {
			event, err := s.Next()
			if err != nil && !faulty && decoded[0] == '<' && ended == 0 {
				t.Fatalf("split with no fault, but %v", err)
			}
			if event == xmlscan.EndDocument {
				if err == nil && !strings.Contains(string(decoded), "<!ENTITY") && (faulty || len(got) != records) {
					t.Fatalf("want %d records, got %q", records, got)
				}
				return
			}
			if event == xmlscan.StartElement {
				open++
			} else if event == xmlscan.EndElement {
				if open--; open == 0 {
					ended++ // what follows may be another document
				}
			}
			if (event == xmlscan.StartElement || event == xmlscan.EndElement) && s.Name(s.NameID()).String() == "r" {
				if event == xmlscan.EndElement {
					depth--
				} else if depth++; depth == 1 {
					records++
				}
			}
		}
	})
}
