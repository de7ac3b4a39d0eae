package xmlscan

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func corpus(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("XMLDB_CORPORA")
	if dir == "" {
		t.Skip("XMLDB_CORPORA is not set")
	}
	return filepath.Join(dir, name)
}

type localFiles struct{}

func (localFiles) Locate(base, systemID string) (string, bool) {
	return filepath.Join(filepath.Dir(base), systemID), true
}

func (localFiles) Read(location string) ([]byte, error) { return os.ReadFile(location) }

var canonicalEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "\t", "&#9;", "\n", "&#10;", "\r", "&#13;")

// canonical writes the rest of a document in the second canonical form of the conformance suite.
func canonical(s *Scanner) (string, error) {
	var out strings.Builder
	for {
		event, err := s.Next()
		if err != nil {
			return "", err
		}
		switch event {
		case EndDocument:
			return out.String(), nil
		case Doctype:
			writeCanonicalDTD(&out, s)
		case StartElement:
			attrs := slices.Clone(s.Attrs())
			slices.SortFunc(attrs, func(a, b Attr) int { return cmp.Compare(s.Name(a.Name).String(), s.Name(b.Name).String()) })
			fmt.Fprintf(&out, "<%s", s.Name(s.NameID()))
			for _, attr := range attrs {
				fmt.Fprintf(&out, ` %s="%s"`, s.Name(attr.Name), canonicalEscapes.Replace(string(attr.Value)))
			}
			out.WriteString(">")
		case EndElement:
			fmt.Fprintf(&out, "</%s>", s.Name(s.NameID()))
		case Text:
			canonicalEscapes.WriteString(&out, string(s.Text()))
		case ProcInst:
			fmt.Fprintf(&out, "<?%s %s?>", s.Target(), s.Text())
		}
	}
}

func writeCanonicalDTD(out *strings.Builder, s *Scanner) {
	for _, pi := range s.dtd.instructions {
		fmt.Fprintf(out, "<?%s %s?>", pi.target, pi.data)
	}
	if len(s.dtd.notations) == 0 {
		return
	}
	root := skipSpace(s.Text(), len("<!DOCTYPE"))
	fmt.Fprintf(out, "<!DOCTYPE %s [\n", s.Text()[root:tokenEnd(s.Text(), root)])
	for _, n := range slices.SortedFunc(slices.Values(s.dtd.notations), func(a, b notation) int { return cmp.Compare(a.name, b.name) }) {
		fmt.Fprintf(out, "<!NOTATION %s ", n.name)
		if n.hasPublic {
			fmt.Fprintf(out, "PUBLIC '%s'", strings.Join(strings.Fields(n.public), " "))
		} else {
			out.WriteString("SYSTEM")
		}
		if n.hasSystem {
			fmt.Fprintf(out, " '%s'", n.system)
		}
		out.WriteString(">\n")
	}
	out.WriteString("]>\n")
}

func TestConformanceSuite(t *testing.T) {
	dir := corpus(t, "xmlconf")
	table, err := os.ReadFile(filepath.Join(dir, "cases.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	cases := strings.Split(strings.TrimRight(string(table), "\n"), "\n")[1:]
	if len(cases) != 1604 {
		t.Fatalf("the suite has %d cases, want 1604", len(cases))
	}
	var s Scanner
	external := &External{Resolver: localFiles{}, GeneralEntities: true}
	for _, line := range cases {
		fields := strings.Split(line, "\t")
		id, accept, file, output := fields[0], fields[1] == "accept", filepath.Join(dir, fields[3]), fields[4]
		raw, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		var got string
		text, encoding, err := Decode(raw, DecodeOptions{File: file, Strict: true})
		if err == nil {
			s.Reset(text, Options{File: file, Location: file, Encoding: encoding, External: external, Strict: true})
			got, err = canonical(&s)
		}
		if accept != (err == nil) {
			t.Errorf("%s (%s): want to %s, got error %v", id, file, fields[1], err)
		}
		if err != nil || output == "" {
			continue
		}
		want, err := os.ReadFile(filepath.Join(dir, output))
		if err != nil {
			t.Fatal(err)
		}
		if got != string(want) {
			t.Errorf("%s (%s):\n got %q\nwant %q", id, file, got, want)
		}
	}
}

func BenchmarkScanArticles(b *testing.B) {
	files, _ := filepath.Glob(filepath.Join(corpus(b, "jats-elife"), "*.xml"))
	var docs [][]byte
	var size int64
	for _, file := range files {
		doc, err := os.ReadFile(file)
		if err != nil {
			b.Fatal(err)
		}
		docs, size = append(docs, doc), size+int64(len(doc))
	}
	b.SetBytes(size)
	b.ReportAllocs()
	var s Scanner
	for b.Loop() {
		for _, doc := range docs {
			s.Reset(doc, Options{})
			if err := drain(&s); err != nil {
				b.Fatal(err)
			}
		}
	}
}

func drain(s *Scanner) error {
	for {
		if event, err := s.Next(); event == EndDocument {
			return err
		}
	}
}
