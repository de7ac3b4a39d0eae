// Package manual checks what holds across the manual's pages: that links lead somewhere, and that each thing has one name.
package manual

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fenced       = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan     = regexp.MustCompile("`[^`\n]+`")
	link         = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*?)\r?$`)
	notInAnchors = regexp.MustCompile(`[^\pL\pN_ -]`)
	// otherNames are those by which the text index is not to be called.
	otherNames = regexp.MustCompile(`(?i)\b(?:word|xml)\s+index`)
)

// readPages returns the pages by their paths, without their blocks of code.
func readPages(t *testing.T, tree fs.FS) map[string]string {
	top, _ := fs.Glob(tree, "*.md")
	docs, _ := fs.Glob(tree, "docs/*.md")
	if len(top) == 0 || len(docs) == 0 {
		t.Fatal("the manual was not found")
	}
	pages := map[string]string{}
	for _, name := range slices.Concat(top, docs) {
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			t.Fatal(err)
		}
		pages[name] = fenced.ReplaceAllString(string(text), "")
	}
	return pages
}

// hasAnchor spells anchors as GitHub does.
func hasAnchor(page, anchor string) bool {
	return slices.ContainsFunc(heading.FindAllStringSubmatch(page, -1), func(found []string) bool {
		return strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(found[1]), ""), " ", "-") == anchor
	})
}

// linkFaults names the links that lead nowhere, and the pages that the README does not list.
func linkFaults(t *testing.T, tree fs.FS) (faults []string) {
	pages, listed := readPages(t, tree), map[string]bool{"README.md": true}
	for name, page := range pages {
		for _, found := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(page, ""), -1) {
			if strings.Contains(found[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(found[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := fs.Stat(tree, target); err != nil || anchor != "" && !hasAnchor(pages[target], anchor) {
				faults = append(faults, fmt.Sprintf("%s: %s leads nowhere", name, found[1]))
			}
			listed[target] = listed[target] || name == "README.md"
		}
	}
	for name := range pages {
		if !listed[name] {
			faults = append(faults, "README.md does not list "+name)
		}
	}
	slices.Sort(faults)
	return faults
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, fault := range linkFaults(t, os.DirFS("../..")) {
		t.Error(fault)
	}
}

func TestABrokenLinkIsFound(t *testing.T) {
	got := linkFaults(t, fstest.MapFS{
		"README.md": {Data: []byte("[a](docs/a.md#the-option-gram) [b](docs/b.md) `[x](code)` [far](https://example.org/#x)")},
		"docs/a.md": {Data: []byte("## The option `gram`\n[up](../README.md) [here](#the-option-gram)\n```\n# comment\n[x](code)\n```\n[no](#comment)")},
		"docs/c.md": {},
	})
	want := []string{"README.md does not list docs/c.md", "README.md: docs/b.md leads nowhere", "docs/a.md: #comment leads nowhere"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheTextIndexHasOneName(t *testing.T) {
	for name, page := range readPages(t, os.DirFS("../..")) {
		for _, found := range otherNames.FindAllString(page, -1) {
			t.Errorf("%s says %q, where the glossary has \"text index\"", name, found)
		}
	}
}
