package releases

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

const scriptFiles = "cmd/xmldb/testdata/*.txtar"

func TestScripts(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release, source string) {
		program, address := build(t, checkout, "./cmd/xmldb"), deadEnd(t)
		for _, file := range files(t, source, scriptFiles) {
			t.Run(path.Base(file), func(t *testing.T) {
				t.Parallel()
				r.holds(t, source, file, func(text string) error {
					script := filepath.Join(t.TempDir(), path.Base(file))
					write(t, script, strings.ReplaceAll(text, "@127.0.0.1 ", "@"+address+" "))
					return runScript(program, script)
				})
			})
		}
	})
}

// deadEnd returns an address that hangs up. Scripts name a server that the command must refuse to call,
// and if it does call, it must not reach the machine's own MySQL.
func deadEnd(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	return listener.Addr().String()
}

func runScript(program, script string) error {
	var outcome scriptOutcome
	outcome.Run("", func(t testscript.T) {
		testscript.RunT(t, testscript.Params{
			Files: []string{script},
			Cmds:  map[string]func(*testscript.TestScript, bool, []string){"xmldb": scriptXMLDB, "status": scriptStatus, "flip": scriptFlip},
			Setup: func(env *testscript.Env) error {
				env.Setenv("PATH", filepath.Dir(program)+string(os.PathListSeparator)+env.Getenv("PATH"))
				return nil
			},
		})
	})
	if outcome.failed {
		return errors.New(outcome.log.String())
	}
	return nil
}

// scriptOutcome stands in for a testing.T, since a script without one of its differences is meant to fail.
type scriptOutcome struct {
	log    strings.Builder
	failed bool
}

func (o *scriptOutcome) Log(args ...any)   { fmt.Fprintln(&o.log, args...) }
func (o *scriptOutcome) Fatal(args ...any) { o.Log(args...); o.FailNow() }
func (o *scriptOutcome) Skip(args ...any)  { o.Fatal(args...) }
func (o *scriptOutcome) FailNow()          { o.failed = true; runtime.Goexit() }
func (o *scriptOutcome) Parallel()         {}
func (o *scriptOutcome) Verbose() bool     { return false }

func (o *scriptOutcome) Run(_ string, test func(testscript.T)) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		test(o)
	}()
	<-done
}

// scriptXMLDB is "xmldb ARGUMENTS…", without exec before it.
func scriptXMLDB(ts *testscript.TestScript, negated bool, args []string) {
	if err := ts.Exec("xmldb", args...); (err != nil) != negated {
		ts.Fatalf("unexpected exit status %d", exitStatus(err))
	}
}

// scriptStatus is "status N PROGRAM ARGUMENTS…".
func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	if got := strconv.Itoa(exitStatus(ts.Exec(args[1], args[2:]...))); got != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("want exit status %s and no stack trace; the status is %s", args[0], got)
	}
}

// scriptFlip is "flip DB EXTENSION", which damages the middle of each such file.
func scriptFlip(ts *testscript.TestScript, _ bool, args []string) {
	flipped := false
	ts.Check(fs.WalkDir(os.DirFS(ts.MkAbs(args[0])), ".", func(name string, _ fs.DirEntry, err error) error {
		if err == nil && path.Ext(name) == args[1] {
			name = ts.MkAbs(filepath.Join(args[0], name))
			content := []byte(ts.ReadFile(name))
			content[len(content)/2] ^= 1
			flipped, err = true, os.WriteFile(name, content, 0o666)
		}
		return err
	}))
	if !flipped {
		ts.Fatalf("%s has no %s file", args[0], args[1])
	}
}
