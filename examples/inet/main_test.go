package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// TestAsAModuleOfItsOwn builds the example where Go refuses to import anything internal.
func TestAsAModuleOfItsOwn(t *testing.T) {
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("the go command is not on the PATH")
	}
	library, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	module := filepath.Join(dir, "inet")
	if err := os.CopyFS(module, os.DirFS(".")); err != nil {
		t.Fatal(err)
	}
	run := func(program string, args ...string) string {
		t.Helper()
		cmd := exec.Command(program, args...)
		cmd.Dir, cmd.Env = module, append(os.Environ(), "GOPROXY=off", "GOFLAGS=", "GOWORK=off")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s %s: %v\n%s", program, args, err, out)
		}
		return string(out)
	}
	// The library's own requirements and sums let the build take all that it needs from the module cache.
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(library, name))
		if err == nil {
			err = os.WriteFile(filepath.Join(module, name), content, 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	const path = "github.com/xmldb/xmldb"
	run("go", "mod", "edit", "-module=example.com/inet", "-require="+path+"@v0.0.0", "-replace="+path+"="+library)
	program := filepath.Join(dir, "inet.exe")
	run("go", "build", "-o", program, ".")

	// The second run finds the type's values and the index's segments on disk.
	for i := range 2 {
		t.Run("run "+strconv.Itoa(i+1), func(t *testing.T) {
			out := run(program, filepath.Join(dir, "hosts.db"))
			if want := "192.0.2.9 mail\n192.0.2.10 web\n2001:db8::1 router\n"; !strings.HasPrefix(out, want) {
				t.Errorf("the output is\n%s\nbut should begin\n%s", out, want)
			}
			for _, want := range []string{"by_network", "the addresses in 192.0.2.0/24", "damage: []"} {
				if !strings.Contains(out, want) {
					t.Errorf("the output lacks %q:\n%s", want, out)
				}
			}
		})
	}
}
