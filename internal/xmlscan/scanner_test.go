package xmlscan

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"testing"
)

// trace spells out the events of an input, with the pieces of a text joined.
func trace(s *Scanner) (string, error) {
	var out strings.Builder
	name := func(id NameID) string {
		if n := s.Name(id); n.URI != "" && n.URI != XMLNSNamespace && n.URI != XMLNamespace {
			return n.String() + "{" + n.URI + "}"
		}
		return s.Name(id).String()
	}
	for {
		event, err := s.Next()
		switch event {
		case EndDocument:
			return out.String(), err
		case StartElement:
			out.WriteString("<" + name(s.NameID()))
			for _, attr := range s.Attrs() {
				fmt.Fprintf(&out, " %s=%q", name(attr.Name), attr.Value)
				if attr.IsID {
					out.WriteString("#")
				}
			}
			out.WriteString(">")
		case EndElement:
			out.WriteString("</" + name(s.NameID()) + ">")
		case Text:
			if len(s.Text()) == 0 {
				return "", errors.New("an empty piece of text")
			}
			out.Write(s.Text())
		case Comment:
			fmt.Fprintf(&out, "(comment %s)", s.Text())
		case ProcInst:
			fmt.Fprintf(&out, "(pi %s|%s)", s.Target(), s.Text())
		case Doctype:
			fmt.Fprintf(&out, "(doctype %d)", len(s.Text()))
		}
	}
}

func scan(text string, opts Options) (string, error) {
	var s Scanner
	s.Reset([]byte(text), opts)
	return trace(&s)
}

var wellFormed = []struct{ text, want string }{
	{"\uFEFF<?xml version='1.1' encoding='Shift_JIS'?>\n<!--c-->\n<é/>\n<?p  d ?>", "(comment c)<é></é>(pi p|d )"},
	{"<a>x\r\ny\rz&#13;&lt;&#x1F600;<![CDATA[<&\r\n]]]><![CDATA[]]>]>]]</a >", "<a>x\ny\nz\r<😀<&\n]]>]]</a>"},
	{"<a b = 'x\r\n\ty&#10;\"' c=\"'>&amp;é\" xml:id='i'/>", `<a b="x  y\n\"" c="'>&é" xml:id="i"#></a>`},
	{
		`<a p:x='1' xmlns='u' xmlns:p='v' x='2'><p:b xmlns:p='w'/><p:b/><a xmlns=''/><a/></a>`,
		`<a{u} p:x{v}="1" xmlns="u" xmlns:p="v" x="2"><p:b{w} xmlns:p="w"></p:b{w}><p:b{v}></p:b{v}><a xmlns=""></a><a{u}></a{u}></a{u}>`,
	},
	{
		`<abcdefghijklmno><abcdefghijklmnop><abcdefg/><abcdefgh/></abcdefghijklmnop></abcdefghijklmno><!---->         `,
		`<abcdefghijklmno><abcdefghijklmnop><abcdefg></abcdefg><abcdefgh></abcdefgh></abcdefghijklmnop></abcdefghijklmno>(comment )`,
	},
	{`<!DOCTYPE a [<!ENTITY e "1<b>&f;</b>"><!ENTITY f "2"><!ENTITY f "3">]><a c="&f;">&e;&e;</a>`, `(doctype 70)<a c="2">1<b>2</b>1<b>2</b></a>`},
	{`<!DOCTYPE a [<!ENTITY % p "<!ENTITY e 'x'>">%p;]><a>&e;</a>`, `(doctype 49)<a>x</a>`},
	{
		`<!DOCTYPE a [<!ATTLIST a i ID #IMPLIED t NMTOKENS " x  y " xmlns CDATA #FIXED "u">]><a i=" k "/>`,
		`(doctype 84)<a{u} i="k"# t="x y" xmlns="u"></a{u}>`,
	},
	{`<!DOCTYPE a SYSTEM "absent.dtd" [%mod;<!ENTITY e "x"><!ATTLIST a b CDATA "&gone;">]><a>&e;</a>`, `(doctype 84)<a>x</a>`},
}

func TestEvents(t *testing.T) {
	var s Scanner
	for range 2 { // the second time, every name is known
		for _, c := range wellFormed {
			s.Reset([]byte(c.text), Options{})
			if got, err := trace(&s); got != c.want || err != nil {
				t.Errorf("%q:\n got %s, %v\nwant %s", c.text, got, err, c.want)
			}
		}
	}
}

func TestLongTextComesWhole(t *testing.T) {
	plain := strings.Repeat("é", textPiece)
	got, err := scan("<a>&lt;"+plain+strings.Repeat("&amp;x\r\n", textPiece)+plain+"&gt;</a>", Options{})
	if want := "<a><" + plain + strings.Repeat("&x\n", textPiece) + plain + "></a>"; got != want || err != nil {
		t.Errorf("got %d bytes, %v; want %d", len(got), err, len(want))
	}
}

func TestDeclaration(t *testing.T) {
	var s Scanner
	for text, want := range map[string]Declaration{
		`<a/>`: {},
		`<?xml version="1.1" standalone='yes'?><a/>`: {true, "1.1", "yes"},
	} {
		s.Reset([]byte(text), Options{})
		if err := drain(&s); err != nil || s.Declaration() != want {
			t.Errorf("%s: got %v, %v", text, s.Declaration(), err)
		}
	}
}

func TestFragment(t *testing.T) {
	for text, want := range map[string]string{
		"":                                       "",
		" a<b/>&amp;<!--c--><d>e</d> ":           " a<b></b>&(comment c)<d>e</d> ",
		`<?xml version="1.0"?><a/><![CDATA[x]]>`: "<a></a>x",
	} {
		if got, err := scan(text, Options{Mode: Fragment}); got != want || err != nil {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	for _, text := range []string{"<a>", "a</a>", "<!DOCTYPE a><a/>"} {
		if _, err := scan(text, Options{Mode: Fragment}); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestRecord(t *testing.T) {
	var s Scanner
	s.Reset([]byte(`<!DOCTYPE d [<!ENTITY e "é">]><d>`), Options{})
	s.Next()
	opts := Options{
		File: "f.xml", Line: 7, Column: 5, DTD: s.DTD(),
		Inherited: []Inherited{{"xmlns", "u"}, {"xmlns:p", "v"}, {"xml:lang", "de"}},
	}
	want := `<r{u} xml:lang="fr" xmlns="u" xmlns:p="v"><p:s{v}>é</p:s{v}></r{u}>`
	if got, err := scan(`<r xml:lang="fr"><p:s>&e;</p:s></r>`, opts); got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	for text, place := range map[string]string{"<r>&#0;</r>": "f.xml:7:8: ", "<r>\n&#0;</r>": "f.xml:8:1: "} {
		if _, err := scan(text, opts); err == nil || !strings.HasPrefix(err.Error(), place) {
			t.Errorf("%q: got %v, want it at %s", text, err, place)
		}
	}
}

type memoryFiles struct {
	files map[string]string
	reads int
}

func (m *memoryFiles) Locate(base, systemID string) (string, bool) {
	return path.Join(path.Dir(base), systemID), true
}

func (m *memoryFiles) Read(location string) ([]byte, error) {
	m.reads++
	if text, ok := m.files[location]; ok {
		return []byte(text), nil
	}
	return nil, fs.ErrNotExist
}

func TestExternal(t *testing.T) {
	files := &memoryFiles{files: map[string]string{
		"d/a.dtd":     `<!ENTITY % who "'world'"><!ENTITY % m SYSTEM "sub/m.ent">%m;`,
		"d/sub/m.ent": "<?xml encoding='ISO-8859-1'?><!ENTITY e %who;><!ENTITY f '\xE9'>",
		"d/bad.dtd":   "\n<!ENTITY e>",
		"d/part.dtd":  `<!ENTITY e "x"><!ENTITY % m SYSTEM "gone.ent">%m;<!ELEMENT a %model;>`,
		"d/copy.dtd":  `<!ENTITY % f SYSTEM "text.xml"><!ENTITY e "%f;">`,
		"d/text.xml":  "<b/>",
	}}
	shared := &External{Resolver: files}
	const general = `<!DOCTYPE a [<!ENTITY t SYSTEM "text.xml">]><a>&t;</a>`
	for _, c := range []struct {
		external   *External
		text, want string
		reads      int
	}{
		{shared, `<!DOCTYPE a SYSTEM "a.dtd"><a>&e;&f;</a>`, "<a>worldé</a>", 2},
		{shared, `<!DOCTYPE a SYSTEM "a.dtd"><a>&e;</a>`, "<a>world</a>", 0},
		{shared, `<!DOCTYPE a SYSTEM "a.dtd" [<!ENTITY % who "'moon'">]><a>&e;</a>`, "<a>moon</a>", 2},
		{shared, `<!DOCTYPE a SYSTEM "gone.dtd"><a/>`, "<a></a>", 1},
		{shared, `<!DOCTYPE a SYSTEM "gone.dtd"><a>&e;</a>`, `&e; is not declared, and the DTD "gone.dtd" was not read; import with --dtd`, 1},
		{shared, `<!DOCTYPE a SYSTEM "part.dtd"><a>&e;</a>`, "<a>x</a>", 2},
		{shared, `<!DOCTYPE a SYSTEM "bad.dtd"><a/>`, "in d/bad.dtd:2:11: expected a space", 1},
		{shared, `<!DOCTYPE a SYSTEM "copy.dtd"><a>&e;</a>`, "--external-entities", 2},
		{shared, general, "--external-entities", 0},
		{&External{Resolver: files, GeneralEntities: true}, general, "<a><b></b></a>", 1},
		{&External{Resolver: files, Subset: "d/a.dtd"}, `<a>&e;</a>`, "<a>world</a>", 2},
		{&External{Resolver: files, Subset: "d/a.dtd"}, `<!DOCTYPE a SYSTEM "bad.dtd"><a>&e;</a>`, "<a>world</a>", 2},
	} {
		files.reads = 0
		got, err := scan(c.text, Options{External: c.external, Location: "d/doc.xml"})
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) || files.reads != c.reads {
			t.Errorf("%s:\n got %s after %d reads\nwant %s after %d", c.text, got, files.reads, c.want, c.reads)
		}
	}
}

func TestNoAllocations(t *testing.T) {
	var s Scanner
	s.Reset([]byte(`<!DOCTYPE d [<!ENTITY e "<i>é</i>"><!ATTLIST p k NMTOKEN "v">]><d>`), Options{})
	s.Next()
	opts := Options{DTD: s.DTD(), Inherited: []Inherited{{"xml:lang", "en"}}}
	doc := []byte(`<?xml version="1.0"?><d xmlns="u" xmlns:x="v">` +
		strings.Repeat("<p x:a='1' x:b='&lt;' a-rather-long-attribute-name=''>t&amp;&e;\r\n<![CDATA[c]]><!--c--><?p d?><x:e/></p>", 50) + `</d>`)
	allocations := testing.AllocsPerRun(10, func() {
		s.Reset(doc, opts)
		if err := drain(&s); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations for a document", allocations)
	}
}

func TestNameTableStaysBounded(t *testing.T) {
	var s Scanner
	for i := range 2 * maxKeptNames {
		s.Reset(fmt.Appendf(nil, "<n%d xmlns='u%[1]d'/>", i), Options{})
		if got, _ := trace(&s); !strings.HasPrefix(got, fmt.Sprintf("<n%d{u%[1]d}", i)) || s.NumNames() > maxKeptNames {
			t.Fatalf("document %d: %s with %d names", i, got, s.NumNames())
		}
	}
}
