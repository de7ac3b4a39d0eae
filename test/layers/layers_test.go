// Package layers holds the project's packages to the layers of docs/architecture.md.
package layers

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
)

const module = "github.com/xmldb/xmldb"

// A layer may import its own packages and those that it lists. Each name stands for a folder and all below it,
// except ".", which is the root package alone.
type layer struct {
	name     string
	packages []string
	imports  []string
}

var (
	library   = []string{".", "internal/importer", "internal/export", "internal/govalue", "internal/dom"}
	plugIns   = []string{"types", "signature"}
	calls     = []string{"internal/xmlcall"}
	sql       = []string{"sqlfront", "internal/sqltext", "internal/sqlhost"}
	machinery = []string{"structindex", "internal/xpath", "internal/xmlscan", "offsetspace", "hypercube"}
	// Any layer may use these, which know nothing of the project.
	utilities = []string{"internal/nearest", "internal/budget", "internal/metered"}
	testKit   = []string{"internal/testkit"}

	layers = []layer{
		{"the fronts", []string{"cmd"}, slices.Concat(library, []string{"internal/sqltext", "internal/sqlhost", "relation"})},
		{"the library", library, slices.Concat(plugIns, sql, machinery, []string{"relation", "textindex"})},
		{"the XML type", []string{"types/xmltype"}, slices.Concat(calls, machinery, []string{"relation", "textindex"})},
		{"the signature index", []string{"signature"}, slices.Concat(calls, machinery, []string{"relation", "textindex"})},
		{"what the plug-ins share", calls, slices.Concat(machinery, []string{"relation", "textindex"})},
		{"SQL", sql, []string{"relation"}},
		{"the XML machinery", machinery, []string{"textindex"}},
		{"the engine", []string{"relation"}, nil},
		{"the text index", []string{"textindex"}, nil},
		{"the utilities", utilities, nil},
	}
	// These may import anything, and no layer imports them.
	beside = slices.Concat(testKit, []string{"test", "bench", "tools", "examples"})
)

func within(pkg string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return pkg == folder || strings.HasPrefix(pkg, folder+"/") })
}

// fault says what is wrong with an import, if anything. Tests may reach up, to try a package through those above it.
func fault(pkg, imported string, inTest bool) string {
	if imported == "C" {
		return "uses cgo"
	}
	target, ours := strings.CutPrefix(imported+"/", module+"/")
	if target = path.Clean(target); !ours || within(pkg, beside) {
		return ""
	}
	if inTest && (within(target, testKit) || !within(target, beside)) {
		return ""
	}
	own := layers[layerOf(pkg)]
	if within(target, slices.Concat(own.packages, own.imports, utilities)) {
		return ""
	}
	return fmt.Sprintf("imports %s, which %s may not", target, own.name)
}

func layerOf(pkg string) int {
	return slices.IndexFunc(layers, func(l layer) bool { return within(pkg, l.packages) })
}

// faults reads the files themselves, since go list passes over those for other systems.
func faults(t *testing.T, tree fs.FS) (found []string) {
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && name != "." && (entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), ".")) {
			return fs.SkipDir
		}
		if path.Ext(name) != ".go" {
			return nil
		}
		pkg := path.Dir(name)
		if layerOf(pkg) < 0 && !within(pkg, beside) {
			found = append(found, name+" is in no layer")
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			if problem := fault(pkg, imported, strings.HasSuffix(name, "_test.go")); problem != "" {
				found = append(found, name+" "+problem)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func TestImportsRunDownTheLayers(t *testing.T) {
	for _, problem := range faults(t, os.DirFS("../..")) {
		t.Error(problem)
	}
}

func TestNoModuleIsReplaced(t *testing.T) {
	text, err := os.ReadFile("../../go.mod")
	if err != nil || strings.Contains(string(text), "\nreplace") {
		t.Errorf("go.mod must have no replace line, which would keep go install from working (error: %v)", err)
	}
}

func TestAnImportAgainstTheLayersIsFound(t *testing.T) {
	for file, imported := range map[string]string{
		"relation/a.go":         module + "/internal/xmlscan",
		"relation/a_windows.go": module,
		"sqlfront/a.go":         module + "/internal/xpath",
		"structindex/a.go":      module + "/relation",
		"signature/a.go":        module + "/types/xmltype",
		"types/xmltype/a.go":    module + "/sqlfront",
		"cmd/xmldb/a.go":        module + "/sqlfront",
		"a.go":                  module + "/internal/testkit/doctest",
		"a_test.go":             module + "/bench",
		"hypercube/a.go":        "C",
		"internal/new/a.go":     "fmt",
	} {
		tree := fstest.MapFS{file: {Data: fmt.Appendf(nil, "package a\nimport _ %q\n", imported)}}
		if found := faults(t, tree); len(found) != 1 {
			t.Errorf("%s importing %s: got %q, want one fault", file, imported, found)
		}
	}
}
