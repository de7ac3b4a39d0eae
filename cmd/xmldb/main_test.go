package main

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/pflag"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"xmldb": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": expectStatus, "flip": flipByte, "format1": copyFormat1},
		// Under the race detector, a process otherwise sleeps for a second at its end.
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		UpdateScripts: os.Getenv("XMLDB_UPDATE") != "",
	})
}

// expectStatus is the script command "status N PROGRAM ARGUMENTS…".
func expectStatus(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("the exit status is %d, not %s", status, args[0])
	}
	if strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("the command printed a stack trace")
	}
}

// flipByte is the script command "flip DB EXTENSION". It damages the middle of each such file.
func flipByte(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(filepath.WalkDir(ts.MkAbs(args[0]), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != args[1] {
			return err
		}
		content := []byte(ts.ReadFile(path))
		content[len(content)/2] ^= 1
		return os.WriteFile(path, content, 0o666)
	}))
}

// copyFormat1 is the script command "format1 DB". It makes a database as release 1 wrote it.
func copyFormat1(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.CopyFS(ts.MkAbs(args[0]), os.DirFS("../../testdata/format1.db")))
}

func TestEveryFlagIsInTheManual(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	var manual []byte
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		manual = append(manual, text...)
	}
	root := newRootCommand()
	for _, cmd := range append(root.Commands(), root) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if !bytes.Contains(manual, []byte("--"+flag.Name)) {
				t.Errorf("docs/ says nothing of %s --%s", cmd.Name(), flag.Name)
			}
		})
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range newRootCommand().Commands() {
		if !strings.Contains(cmd.Example, "xmldb "+cmd.Name()) || cmd.Short == "" {
			t.Errorf("the help of %s lacks a summary or an example", cmd.Name())
		}
	}
}
