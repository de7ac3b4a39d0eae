package xmldb_test

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xmldb/xmldb"
)

// filesIn returns the content of each file beneath a folder, by its path with slashes.
func filesIn(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	noError(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			files[path] = string(must(os.ReadFile(filepath.Join(dir, path))))
		}
		return err
	}))
	return files
}

func TestExportNamesEveryRowAFileOfItsOwn(t *testing.T) {
	db, want := withDocs(t), map[string]string{}
	for i, c := range []struct {
		name any
		file string
	}{
		{"a.xml", "a.xml"}, {"a.xml", "a~2.xml"}, {"../../a.xml", "a~3.xml"}, {"a~2.xml", "a~2~2.xml"}, {"a.xml/b.xml", "a.xml~2/b.xml"},
		{"a.xml/c.xml", "a.xml~2/c.xml"}, {nil, "row-7.xml"}, {"..", "row-8.xml"}, {"/etc/x/../y.xml", "etc/x/y.xml"},
		{`C:\in\..\z.XML`, "in/z.XML"}, {"all.zip/m.xml.gz", "all.zip/m.xml"}, {"all.zip", "all~2.zip"}, {"dump.xml#3", "dump.xml#3.xml"},
		{"10.7554/eLife.00003", "10.7554/eLife.00003.xml"}, {"logo.svg", "logo.svg"}, {"new\nline\x00", "new_line_.xml"}, {"-#1", "-#1.xml"},
		{strings.Repeat("é", 200), strings.Repeat("é", 115) + ".xml"}, {strings.Repeat("é", 201), strings.Repeat("é", 115) + "~2.xml"},
	} {
		document := fmt.Sprintf("<a>%d</a>", i)
		execute(t, db, "INSERT INTO docs (name, doc) VALUES (?, ?)", c.name, document)
		want["out/"+c.file] = document + "\n"
	}
	execute(t, db, "INSERT INTO docs (name) VALUES ('null.xml')")
	dir := t.TempDir()
	summary := must(db.Export(t.Context(), "docs", filepath.Join(dir, "out"), xmldb.ExportOptions{}))
	wantEqual(t, filesIn(t, dir), want)
	wantEqual(t, summary, xmldb.ExportSummary{Documents: 19, Bytes: 180, Renamed: 7, Nulls: 1})
}

func TestExportKeepsWhatIsThere(t *testing.T) {
	db, dir, outside := withDocs(t), t.TempDir(), t.TempDir()
	execute(t, db, "INSERT INTO docs (name, doc) VALUES ('a.xml', '<a/>'), ('link/b.xml', '<b/>')")
	noError(t, os.WriteFile(filepath.Join(dir, "a.xml"), []byte("mine"), 0o666))
	first := xmldb.ExportOptions{Where: "id = ?", Args: []any{1}}
	wantError(t, errorOf(db.Export(t.Context(), "docs", dir, first)), xmldb.ErrExists)
	wantEqual(t, filesIn(t, dir), map[string]string{"a.xml": "mine"})
	first.Overwrite = true
	must(db.Export(t.Context(), "docs", dir, first))
	wantEqual(t, filesIn(t, dir), map[string]string{"a.xml": "<a/>\n"})

	if err := os.Symlink(outside, filepath.Join(dir, "link")); err != nil {
		t.Skip("symbolic links cannot be made:", err)
	}
	wantMessage(t, errorOf(db.Export(t.Context(), "docs", dir, xmldb.ExportOptions{Overwrite: true})), "link/b.xml")
	wantEqual(t, filesIn(t, outside), map[string]string{})
}

func TestExportToOneDocument(t *testing.T) {
	db := withDocs(t, `<?xml version="1.0"?><!--before--><!DOCTYPE a [<!ENTITY e "]>">]><?pi?><a>&e;</a>`)
	want := "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<all>\n<!--before-->\n<?pi?>\n<a>]&gt;</a>\n"
	for i := range 50 {
		execute(t, db, "INSERT INTO docs (doc) VALUES (?)", fmt.Sprintf("<b>%d</b>", i))
		want += fmt.Sprintf("<b>%d</b>\n", i)
	}
	var out strings.Builder
	summary := must(db.ExportTo(t.Context(), "docs", &out, xmldb.ExportOptions{Root: "all"}))
	wantEqual(t, out.String(), want+"</all>\n")
	wantEqual(t, summary, xmldb.ExportSummary{Documents: 51, Bytes: int64(out.Len())})

	out.Reset()
	wantError(t, errorOf(db.ExportTo(t.Context(), "docs", &out, xmldb.ExportOptions{Where: "xml_count(IF(id < 40, '<a/>', '<a'), '/')"})), xmldb.ErrValue)
	wantEqual(t, strings.Contains(out.String(), "</rows>"), false)
	wantMessage(t, errorOf(db.ExportTo(t.Context(), "docs", &out, xmldb.ExportOptions{Root: "a b"})), "root element")
	wantError(t, errorOf(db.ExportTo(t.Context(), "no`such", &out, xmldb.ExportOptions{})), xmldb.ErrNotFound)
	wantError(t, errorOf(db.ExportTo(t.Context(), "docs", &out, xmldb.ExportOptions{Column: "name"})), xmldb.ErrNotFound)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, errorOf(db.ExportTo(ended, "docs", &out, xmldb.ExportOptions{})), context.Canceled)
}

// TestCorporaComeBackFromExport takes up to 20 files of each corpus, or all if XMLDB_WHOLE_CORPORA is set.
func TestCorporaComeBackFromExport(t *testing.T) {
	corpora := corpus(t, "")
	if _, err := exec.LookPath("xmllint"); err != nil {
		t.Skip("xmllint is not installed")
	}
	// Standard input keeps xmllint from finding a DTD beside one of the two files.
	canonical := func(t *testing.T, path string) []byte {
		cmd := exec.Command("xmllint", "--huge", "--nonet", "--c14n", "-")
		cmd.Stdin = bytes.NewReader(must(os.ReadFile(path)))
		out, err := cmd.Output()
		if err != nil || len(out) == 0 {
			t.Fatalf("xmllint on %s: %v", path, err)
		}
		return out
	}
	for _, corpus := range []string{"jats-elife", "shakespeare-bosak", "tei-gerdracor", "jp-law"} {
		t.Run(corpus, func(t *testing.T) {
			t.Parallel()
			all := must(filepath.Glob(filepath.Join(corpora, corpus, "*.xml")))
			var files []string
			for i, file := range all {
				if os.Getenv("XMLDB_WHOLE_CORPORA") != "" || i%(1+len(all)/20) == 0 {
					files = append(files, file)
				}
			}
			db, dir := openAt(t, t.TempDir()), t.TempDir()
			must(db.Import(t.Context(), "docs", files, xmldb.ImportOptions{}))
			execute(t, db, "UPDATE docs SET name = id")
			wantEqual(t, must(db.Export(t.Context(), "docs", dir, xmldb.ExportOptions{})).Documents, int64(len(files)))
			for i, file := range files {
				if !bytes.Equal(canonical(t, file), canonical(t, filepath.Join(dir, fmt.Sprint(i+1, ".xml")))) {
					t.Errorf("%s differs under Canonical XML", file)
				}
			}
		})
	}
}
