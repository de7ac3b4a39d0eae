package source

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// twoBzip2Streams is "<a>one" and " two</a>", compressed apart. Go has no bzip2 writer.
const twoBzip2Streams = "425a683931415926535935d73554000000090000052201a00021800c024776e2ee48a70a1206bae6aa80" +
	"425a6839314159265359494b5195000000198040008005200084802000310c082066a689013a78bb9229c284824a5a8ca8"

func packed(f format, text string) string {
	var out bytes.Buffer
	var w io.WriteCloser
	switch f {
	case gzipFormat:
		w = gzip.NewWriter(&out)
	case xzFormat:
		w, _ = xz.NewWriter(&out)
	case zstdFormat:
		w, _ = zstd.NewWriter(&out)
	}
	io.WriteString(w, text)
	w.Close()
	return out.String()
}

// archived takes names and contents by turns.
func archived(f format, files ...string) string {
	var out bytes.Buffer
	if f == zipFormat {
		w := zip.NewWriter(&out)
		for file := range slices.Chunk(files, 2) {
			body, _ := w.Create(file[0])
			io.WriteString(body, file[1])
		}
		w.Close()
		return out.String()
	}
	w := tar.NewWriter(&out)
	for file := range slices.Chunk(files, 2) {
		w.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))})
		io.WriteString(w, file[1])
	}
	w.Close()
	return out.String()
}

// inFolder writes files, names and contents by turns, into a new working directory.
func inFolder(t *testing.T, files ...string) {
	t.Chdir(t.TempDir())
	for file := range slices.Chunk(files, 2) {
		if err := errors.Join(os.MkdirAll(filepath.Dir(file[0]), 0o777), os.WriteFile(file[0], []byte(file[1]), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
}

// textOf is the character data of a document, or its error.
func textOf(text Text) string {
	if text.Err != nil {
		return text.Err.Error()
	}
	raw, err := io.ReadAll(text)
	var s xmlscan.Scanner
	s.Reset(raw, text.Scan)
	var out string
	for event := xmlscan.Text; err == nil && event != xmlscan.EndDocument; {
		if event, err = s.Next(); event == xmlscan.Text {
			out += string(s.Text())
		}
	}
	if err != nil {
		return err.Error()
	}
	return out
}

// read gives "name=text" for each text of a path, and the number of files passed over.
func read(t *testing.T, opts Options, path string) ([]string, int) {
	t.Helper()
	set, err := NewSet(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	defer set.Close()
	listing, err := set.List(path)
	if err != nil {
		return []string{err.Error()}, 0
	}
	var got []string
	for _, in := range listing.Inputs {
		reading := set.NewReading(in)
		if err := reading.Each(func(text Text) error {
			got = append(got, text.Scan.File+"="+textOf(text))
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		listing.PassedOver += reading.PassedOver
	}
	return got, listing.PassedOver
}

func TestFormatsAreToldByContent(t *testing.T) {
	const doc = "<a>one two</a>"
	bzip2, _ := hex.DecodeString(twoBzip2Streams)
	members := []string{"./d/b.XML", doc, "notes.txt", "", "../a.xml.gz", packed(gzipFormat, doc), "d/._b.xml", "junk"}
	for name, c := range map[string]struct {
		content string
		archive bool
	}{
		"plain":      {doc, false},
		"mustard":    {"<a b='" + strings.Repeat(" ", 250) + "mustard" + strings.Repeat(" ", 300) + "'>one two</a>", false},
		"gzip":       {packed(gzipFormat, doc[:6]) + packed(gzipFormat, doc[6:]), false},
		"bzip2":      {string(bzip2), false},
		"xz":         {packed(xzFormat, doc), false},
		"zstd":       {packed(zstdFormat, doc), false},
		"gzip twice": {packed(gzipFormat, packed(gzipFormat, doc)), false},
		"zip":        {archived(zipFormat, members...), true},
		"zip.gz":     {packed(gzipFormat, archived(zipFormat, members...)), true},
		"tar":        {archived(tarFormat, members...), true},
		"tar.zst":    {packed(zstdFormat, archived(tarFormat, members...)), true},
	} {
		inFolder(t, "f", c.content)
		for _, path := range []string{"f", "-"} {
			want, wantPassed := []string{path + "=one two"}, 0
			if c.archive {
				want, wantPassed = []string{path + "/d/b.XML=one two", path + "/a.xml.gz=one two"}, 2
			}
			if got, passed := read(t, Options{Stdin: strings.NewReader(c.content)}, path); !slices.Equal(got, want) || passed != wantPassed {
				t.Errorf("%s from %s: got %q, %d passed over", name, path, got, passed)
			}
		}
	}
}

func TestTruncatedContainers(t *testing.T) {
	doc := "<a>" + strings.Repeat("text ", 300) + "</a>"
	tarred := archived(tarFormat, "a.xml", doc, "b.txt", doc)
	bzip2, _ := hex.DecodeString(twoBzip2Streams)
	for name, whole := range map[string]string{
		"gzip": packed(gzipFormat, doc), "xz": packed(xzFormat, doc), "zstd": packed(zstdFormat, doc), "bzip2": string(bzip2),
		"zip": archived(zipFormat, "a.xml", doc), "tar": tarred[:len(tarred)-1000], "tar.gz": packed(gzipFormat, tarred),
	} {
		for _, n := range []int{len(whole) / 3, len(whole) * 2 / 3, len(whole) - 24, len(whole) - 1} {
			inFolder(t, "f", whole[:n])
			got, _ := read(t, Options{}, "f")
			if count := strings.Count(strings.Join(got, "\n"), "truncated"); count != 1 {
				t.Errorf("%s cut to %d of %d bytes: %.200q", name, n, len(whole), got)
			}
		}
	}
}

func TestListing(t *testing.T) {
	inFolder(t, "d/b.xml", "<a>b</a>", "d/a/c.Xml", "<a>c</a>", "d/a.xml.gz", packed(gzipFormat, "<a>a</a>"),
		"d/e.nxml", "<a>e</a>", "d/[x].xml", "<a>x</a>", "d/z.zip", archived(zipFormat, "in.zip", archived(zipFormat, "n.xml", "<a>n</a>")))
	os.Symlink("..", "d/a/loop") // where links are allowed
	for _, c := range []struct {
		path, include, want string
		passed              int
	}{
		{"d/", "", "d/[x].xml=x d/a.xml.gz=a d/a/c.Xml=c d/b.xml=b", 2},
		{"./d/a", "c.*", "./d/a/c.Xml=c", -1},
		{"d", "*.NXML", "d/e.nxml=e", 5},
		{"d", "a/*", "d/a/c.Xml=c", 5},
		{"d", "*.zip n.xml", "d/z.zip/in.zip/n.xml=n", 5},
		{"d/e.nxml", "", "d/e.nxml=e", 0},
		{"d/[x].xml", "", "d/[x].xml=x", 0},
		{"d/?.*xml", "", "d/b.xml=b d/e.nxml=e", 0},
		{"**/[bc].?ml", "", "d/a/c.Xml=c d/b.xml=b", 0},
		{"d/*.json", "", "d/*.json: no file matches this pattern", 0},
	} {
		got, passed := read(t, Options{Include: strings.Fields(c.include)}, c.path)
		if strings.Join(got, " ") != c.want || passed != c.passed && c.passed >= 0 {
			t.Errorf("%s with %q: got %q, %d passed over", c.path, c.include, got, passed)
		}
	}
}

func TestWhereDTDsAreRead(t *testing.T) {
	const dtd = `<!ENTITY e "found">`
	using := func(systemID string) string { return `<!DOCTYPE a SYSTEM "` + systemID + `"><a>&e;</a>` }
	members := []string{"x/a.xml", using("../dtd/my%20own.txt"), "dtd/my own.txt", `<!ENTITY % m SYSTEM "m.ent">%m;`, "dtd/m.ent", dtd}
	inFolder(t, "outside.dtd", dtd, "d/in.dtd", dtd, "d/sub/up.xml", using(`..\in.dtd`), "d/out.xml", using("../outside.dtd"),
		"d/url.xml", using("http://example.invalid/in.dtd"), "d/link.xml", using("link.dtd"),
		"d/a.zip", archived(zipFormat, members...), "d/a.tgz", packed(gzipFormat, archived(tarFormat, members...)),
		"d/beside.zip", archived(zipFormat, "a.xml", using("../in.dtd")),
		"other/main.dtd", `<!ENTITY % m SYSTEM "m.ent">%m;`, "other/m.ent", dtd,
		"d/entity.xml", `<!DOCTYPE a [<!ENTITY e SYSTEM "text.txt">]><a>&e;</a>`, "d/text.txt", "found",
		"d/escape.xml", `<!DOCTYPE a [<!ENTITY e SYSTEM "../other/m.ent">]><a>&e;</a>`)
	outside, _ := filepath.Abs("outside.dtd")
	os.WriteFile("d/absolute.xml", []byte(using("file://"+filepath.ToSlash(outside))), 0o666)
	os.Symlink(outside, "d/link.dtd")
	for _, c := range []struct {
		path string
		opts Options
		want string
	}{
		{"d", Options{Include: []string{"up.xml"}}, "=found"},
		{"d/sub/up.xml", Options{}, "--dtd"},
		{"d/out.xml", Options{}, "--dtd"},
		{"d/absolute.xml", Options{}, "--dtd"},
		{"d/link.xml", Options{}, "--dtd"},
		{"d/url.xml", Options{}, "--dtd"},
		{"d/url.xml", Options{DTD: "other/main.dtd"}, "=found"},
		{"-", Options{Stdin: strings.NewReader(using("outside.dtd"))}, "--dtd"},
		{"d/a.zip", Options{}, "=found"},
		{"d/a.tgz", Options{}, "=found"},
		{"d/beside.zip", Options{}, "--dtd"},
		{"d/entity.xml", Options{}, "--external-entities"},
		{"d/entity.xml", Options{ExternalEntities: true}, "=found"},
		{"d/escape.xml", Options{ExternalEntities: true, DTD: "other/main.dtd"}, "not in the document's folder tree"},
	} {
		if got, _ := read(t, c.opts, c.path); len(got) != 1 || !strings.Contains(got[0], c.want) {
			t.Errorf("%s with %+v: got %q, want %s", c.path, c.opts, got, c.want)
		}
	}
}

func TestCancellingDoesNotWaitForAPipe(t *testing.T) {
	r, w := io.Pipe()
	defer w.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		io.WriteString(w, "<a>")
		cancel()
	}()
	set, _ := NewSet(ctx, Options{Stdin: r})
	listing, _ := set.List("-")
	if err := set.NewReading(listing.Inputs[0]).Each(func(Text) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
