package releases

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/doctest"
)

func manualPages(t *testing.T, source string) []string {
	return slices.DeleteFunc(files(t, source, "docs/*.md"), func(page string) bool { return !strings.Contains(read(t, source, page), "\n```output\n") })
}

// pageOutcome gathers a page's faults, since a page without one of its differences is meant to fail.
type pageOutcome struct {
	testing.TB
	faults []error
}

func (o *pageOutcome) Errorf(format string, args ...any) {
	o.faults = append(o.faults, fmt.Errorf(format, args...))
}

func TestManual(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, source string) {
		program := build(t, checkout, "./cmd/xmldb")
		for _, page := range manualPages(t, source) {
			t.Run(path.Base(page), func(t *testing.T) {
				r.holds(t, source, page, func(text string) error {
					dir, outcome := t.TempDir(), pageOutcome{TB: t}
					amended := filepath.Join(dir, path.Base(page))
					write(t, amended, text)
					run(t, dir, program, "query", "db", "CREATE TABLE t (n INT); DROP TABLE t")
					doctest.Run(&outcome, amended, func(sql string) (lines [][]string, err error) {
						out, err := output(dir, program, "query", "db", "--format", "tsv", "--", strings.TrimSuffix(sql, ";\n"))
						for line := range strings.Lines(out) {
							lines = append(lines, []string{plainCells.Replace(strings.TrimSuffix(line, "\n"))})
						}
						return lines, err
					})
					return errors.Join(outcome.faults...)
				})
			})
		}
	})
}

// plainCells turns TSV into what the manual shows.
var plainCells = strings.NewReplacer(`\N`, "NULL", `\n`, "\n", `\t`, "\t", `\\`, `\`)
