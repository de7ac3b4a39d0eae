// Package releases holds the working tree to what earlier releases promised: see docs/compatibility.md.
package releases

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/history"
)

// releases has one commit for each version of the format on disk.
var releases = []release{
	{number: 1, commit: history.Release1, userProgram: "internal/release/testdata/user"},
}

type release struct {
	number int
	commit string
	// userProgram is the folder of the program with which the release tried itself as a library.
	userProgram string
}

const module = "github.com/xmldb/xmldb"

// checkout is the root of the working tree, and scratch lasts for all tests.
var checkout, scratch string

func TestMain(m *testing.M) {
	var errs [2]error
	checkout, errs[0] = filepath.Abs("../..")
	scratch, errs[1] = os.MkdirTemp("", "xmldb-releases")
	if err := errors.Join(errs[:]...); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unavailable skips the test, except in CI, where a promise that goes unchecked is a failure.
func unavailable(t *testing.T, why string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal("with CI=true this check cannot be skipped: " + why)
	}
	t.Skip(why)
}

// forEachRelease runs a test on each release, with the folder of its source.
func forEachRelease(t *testing.T, test func(t *testing.T, r release, source string)) {
	t.Parallel()
	check(t, noteSources())
	for _, r := range releases {
		t.Run(fmt.Sprint("release", r.number), func(t *testing.T) {
			if _, err := output(checkout, "git", "cat-file", "-e", r.commit+"^{tree}"); err != nil {
				unavailable(t, fmt.Sprintf("release %d is commit %.7s, which git cannot find here; use a full clone, or run git fetch --unshallow", r.number, r.commit))
			}
			source, err := history.Unpack(checkout, r.commit, scratch)
			check(t, err)
			test(t, r, source)
		})
	}
}

// noteSources lists every folder. The go command does not see what a child process reads,
// and would otherwise repeat a cached pass after the code has changed.
var noteSources = sync.OnceValue(func() error {
	return filepath.WalkDir(checkout, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != checkout && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
})

var builds sync.Map

// build returns the program of a main package in a source tree, which it links once for all tests.
func build(t *testing.T, source, pkg string) string {
	t.Helper()
	once, _ := builds.LoadOrStore([2]string{source, pkg}, sync.OnceValues(func() (string, error) {
		dir, err := os.MkdirTemp(scratch, "bin")
		if err != nil {
			return "", err
		}
		if _, err := output(source, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", dir, pkg); err != nil {
			return "", err
		}
		return exec.LookPath(filepath.Join(dir, filepath.Base(pkg)))
	}))
	program, err := once.(func() (string, error))()
	check(t, err)
	return program
}

// commands returns the xmldb command of a release and that of the working tree.
func commands(t *testing.T, source string) (released, current string) {
	t.Helper()
	return build(t, source, "./cmd/xmldb"), build(t, checkout, "./cmd/xmldb")
}

// output runs a program in dir. Its error holds all that the program printed.
func output(dir, program string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	cmd.Env = append(cmd.Environ(), "GOWORK=off")
	err := cmd.Run()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), err, &stdout, &stderr)
	}
	return stdout.String(), err
}

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	out, err := output(dir, program, args...)
	check(t, err)
	return out
}

// exitStatus is 0 for no error, and -1 for a program that did not run to its end.
func exitStatus(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	if err != nil {
		return -1
	}
	return 0
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(content)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	check(t, os.WriteFile(path, []byte(content), 0o666))
}

// files returns the paths in source that match a pattern, of which there must be some.
func files(t *testing.T, source, pattern string) []string {
	t.Helper()
	found, err := fs.Glob(os.DirFS(source), pattern)
	if check(t, err); len(found) == 0 {
		t.Fatalf("%s has no %s", source, pattern)
	}
	return found
}
