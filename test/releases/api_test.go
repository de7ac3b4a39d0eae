package releases

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// aliased are the internal types that a public package names. apidiff does not follow an alias into another package.
var aliased = []string{"internal/xmlscan.Error", "internal/xpath.SyntaxError", "internal/export.Summary"}

// apiChange matches the start of a line of apidiff about a package below the root. The groups are the package and the name in it.
var apiChange = regexp.MustCompile(`^- (?:package ` + regexp.QuoteMeta(module) + `|\.)/([\w/]+)(?:\.\(?\*?(\w+))?`)

func TestExportedNames(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, source string) {
		if _, err := exec.LookPath("apidiff"); err != nil {
			unavailable(t, "apidiff is not on the PATH; .ci/run has the command that installs it")
		}
		released := filepath.Join(t.TempDir(), "api")
		run(t, source, "apidiff", "-m", "-w", released, module)
		programs := strings.Fields(run(t, source, "go", "list", "-f", `{{if eq .Name "main"}}{{.ImportPath}}{{end}}`, "./..."))
		// apidiff exits with 0 whatever it finds.
		for line := range strings.Lines(run(t, checkout, "apidiff", "-m", "-incompatible", "-allow-internal", released, module)) {
			if isPromised(line, programs) {
				t.Error(strings.TrimSpace(line))
			}
		}
	})
}

// isPromised passes over only what it knows that no user can import.
func isPromised(change string, programs []string) bool {
	m := apiChange.FindStringSubmatch(change)
	if m == nil || slices.Contains(aliased, m[1]+"."+m[2]) {
		return true
	}
	return !slices.Contains(strings.Split(m[1], "/"), "internal") && !slices.Contains(programs, module+"/"+m[1])
}

func TestOnlyWhatUsersCanImportIsPromised(t *testing.T) {
	for change, want := range map[string]bool{
		"- Open: removed":                                    true,
		"- ./relation.(*Tx).Commit: removed":                 true,
		"- package " + module + "/hypercube: removed":        true,
		"- ./internal/xmlscan.Error.Line: removed":           true,
		"- ./internal/xmlscan.(*Error).Error: removed":       true,
		"- ./internal/xmlscan.Scanner: removed":              false,
		"- ./sqlfront/internal/scalar.Names: removed":        false,
		"- package " + module + "/internal/doctest: removed": false,
		"- package " + module + "/bench: removed":            false,
	} {
		if got := isPromised(change, []string{module + "/bench"}); got != want {
			t.Errorf("%s: got %v, want %v", change, got, want)
		}
	}
}
