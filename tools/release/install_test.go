package main

import (
	"crypto/sha256"
	"debug/buildinfo"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

const (
	module = "github.com/xmldb/xmldb"
	// search finds one of the three sample notes, by a word in it.
	search = "SELECT xml_value(doc, '/note/title') FROM notes WHERE contains(doc, 'polarised', '//p')"
	title  = "How bees give directions"
)

// TestInstall tries each way of getting xmldb on the last commit, outside the checkout. It compiles for some minutes:
//
//	XMLDB_INSTALL_TEST=1 go test -count=1 -timeout 30m ./tools/release
func TestInstall(t *testing.T) {
	if os.Getenv("XMLDB_INSTALL_TEST") == "" {
		t.Skip("set XMLDB_INSTALL_TEST=1 to install from a clone, from an archive and as a library")
	}
	// With the flags of a release, the three builds share what they compile.
	t.Setenv("CGO_ENABLED", "0")
	t.Setenv("GOFLAGS", os.Getenv("GOFLAGS")+" -trimpath")
	t.Setenv("GOWORK", "off")
	checkout, clone := run(t, ".", "git", "rev-parse", "--show-toplevel"), t.TempDir()
	run(t, clone, "git", "clone", "--quiet", (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(checkout, "/")}).String(), ".")
	sample := filepath.Join(clone, "testdata", "notes")

	t.Run("go install", func(t *testing.T) {
		bin := t.TempDir()
		t.Setenv("GOBIN", bin)
		run(t, clone, "go", "install", "./cmd/xmldb")
		importAndSearch(t, filepath.Join(bin, "xmldb"), sample)
	})
	t.Run("archive", func(t *testing.T) { installArchive(t, clone) })
	t.Run("library", func(t *testing.T) {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "user"))))
		run(t, dir, "go", "mod", "init", "example.org/user")
		run(t, dir, "go", "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+clone)
		sums, err := os.ReadFile(filepath.Join(clone, "go.sum"))
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o666))
		if got := run(t, dir, "go", "run", "-mod=mod", ".", sample, search); got != title {
			t.Errorf("the program printed %q, not %q", got, title)
		}
	})
}

func installArchive(t *testing.T, clone string) {
	const version = "v0.0.0-test"
	dist, home := t.TempDir(), t.TempDir()
	path, _, _ := strings.Cut(run(t, clone, "go", "run", "./tools/release", "-version", version, "-targets", "host", "-out", dist), "\n")
	packed, err := os.ReadFile(path)
	check(t, err)
	sums, err := os.ReadFile(filepath.Join(dist, "SHA256SUMS"))
	if check(t, err); string(sums) != fmt.Sprintf("%x  %s\n", sha256.Sum256(packed), filepath.Base(path)) {
		t.Errorf("SHA256SUMS does not fit the archive: %s", sums)
	}
	read, program := readTar, "xmldb"
	if runtime.GOOS == "windows" {
		read, program = readZip, "xmldb.exe"
	}
	for _, m := range read(t, packed) {
		check(t, os.MkdirAll(filepath.Dir(filepath.Join(home, m.path)), 0o777))
		check(t, os.WriteFile(filepath.Join(home, m.path), m.content, m.mode))
	}
	home = filepath.Join(home, "xmldb-"+version+"-"+runtime.GOOS+"-"+runtime.GOARCH)
	for name, want := range map[string]string{"README.md": "xmldb", "docs/cli.md": "xmldb query", "THIRD_PARTY_NOTICES.txt": "github.com/klauspost/compress"} {
		if content, err := os.ReadFile(filepath.Join(home, name)); !strings.Contains(string(content), want) {
			t.Errorf("the archive's %s lacks %q (%v)", name, want, err)
		}
	}
	program = filepath.Join(home, program)
	if got := run(t, home, program, "version"); !strings.HasPrefix(got, "xmldb "+version+" ") {
		t.Errorf("the version is %q", got)
	}
	info, err := buildinfo.ReadFile(program)
	if check(t, err); !slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "0"}) {
		t.Errorf("the program was built with cgo: %v", info.Settings)
	}
	importAndSearch(t, program, filepath.Join(home, "testdata", "notes"))
}

func importAndSearch(t *testing.T, program, sample string) {
	dir := t.TempDir()
	run(t, dir, program, "import", "notes.db", "notes", sample)
	if got := run(t, dir, program, "query", "notes.db", search, "--format", "raw"); got != title {
		t.Errorf("the search gave %q, not %q", got, title)
	}
	if got := run(t, dir, program, "check", "notes.db"); got != "ok" {
		t.Errorf("check printed %q", got)
	}
}

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	out, err := (&release{root: dir}).output(nil, program, args...)
	check(t, err)
	return out
}
