package releases

import (
	"fmt"
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// userModule makes a module outside the checkout that uses the working tree as a library.
func userModule(t *testing.T, source string) string {
	dir := t.TempDir()
	// With the library's own requirements, the build finds what it needs in the module cache.
	write(t, filepath.Join(dir, "go.mod"), read(t, checkout, "go.mod"))
	write(t, filepath.Join(dir, "go.sum"), read(t, checkout, "go.sum")+read(t, source, "go.sum"))
	run(t, dir, "go", "mod", "edit", "-module=example.com/user", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)
	return dir
}

// rebuild builds one of a release's programs against the working tree.
func rebuild(t *testing.T, source, folder string) string {
	dir := userModule(t, source)
	check(t, os.CopyFS(filepath.Join(dir, "program"), os.DirFS(filepath.Join(source, folder))))
	return build(t, dir, "./program")
}

func TestUserProgram(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, source string) {
		got := run(t, t.TempDir(), rebuild(t, source, r.userProgram), filepath.Join(source, "testdata", "notes"),
			"SELECT xml_value(doc, '/note/title') FROM notes WHERE contains(doc, 'polarised', '//p')")
		if want := "How bees give directions\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

// The sample extension plugs in a type and an index, which store bytes of their own.
func TestExtension(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, source string) {
		released, current := build(t, source, "./examples/inet"), rebuild(t, source, "examples/inet")
		dir := t.TempDir()
		// Between the rows and the damage it prints a plan, whose layout is not promised.
		rows := strings.Join(strings.SplitAfter(run(t, dir, released, "old.db"), "\n")[:3], "")
		for _, db := range []string{"new.db", "new.db", "old.db", "old.db"} {
			got := run(t, dir, current, db)
			if !strings.HasPrefix(got, rows) || !strings.Contains(got, "by_network") || !strings.Contains(got, "damage: []") {
				t.Errorf("on %s, want the index by_network, no damage, and the rows\n%sbut got\n%s", db, rows, got)
			}
		}
	})
}

func exampleFiles(t *testing.T, source string) []string {
	return slices.DeleteFunc(files(t, source, "*_test.go"), func(file string) bool { return !strings.Contains(read(t, source, file), "\nfunc Example") })
}

func TestExamples(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, source string) {
		dir := userModule(t, source)
		check(t, os.CopyFS(filepath.Join(dir, "testdata"), os.DirFS(filepath.Join(source, "testdata"))))
		for _, file := range exampleFiles(t, source) {
			r.holds(t, source, file, func(text string) error {
				write(t, filepath.Join(dir, "example_test.go"), onlyExamples(t, text))
				out, err := output(dir, "go", "test", "-mod=mod", "-vet=off", "-count=1", "-v", ".")
				if passed, all := strings.Count(out, "--- PASS: Example"), strings.Count(text, "\nfunc Example"); err == nil && passed != all {
					return fmt.Errorf("%d of %d examples ran:\n%s", passed, all, out)
				}
				return err
			})
		}
	})
}

// onlyExamples cuts the examples out of a file that also has tests, since those may use internal packages.
func onlyExamples(t *testing.T, text string) string {
	if !strings.Contains(text, "\nfunc Test") {
		return text
	}
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, "", text, parser.ParseComments)
	check(t, err)
	var imports []string
	var bodies string
	for _, example := range doc.Examples(file) {
		if example.Play == nil {
			t.Fatalf("Example%s does not stand alone", example.Name)
		}
		ast.Inspect(example.Play, func(node ast.Node) bool {
			if spec, ok := node.(*ast.ImportSpec); ok {
				imports = append(imports, spec.Path.Value)
			}
			return true
		})
		body := text[positions.Position(example.Code.Pos()).Offset:positions.Position(example.Code.End()).Offset]
		bodies += fmt.Sprintf("func Example%s() %s\n", example.Name, body)
	}
	slices.Sort(imports)
	return fmt.Sprintf("package %s\nimport (%s)\n%s", file.Name, strings.Join(slices.Compact(imports), "; "), bodies)
}
