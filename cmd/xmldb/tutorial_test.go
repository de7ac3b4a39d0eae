//go:build unix

package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/xmldb/xmldb/internal/testkit/doctest"
)

func TestTheCommandsOfTheReadmeAndTheTutorial(t *testing.T) {
	for _, page := range []string{"README.md", "docs/tutorial.md"} {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if err := os.CopyFS(filepath.Join(dir, "testdata", "notes"), os.DirFS("../../testdata/notes")); err != nil {
				t.Fatal(err)
			}
			doctest.RunCommands(t, filepath.Join("../..", page), func(script string) (string, error) {
				return runOnATerminal(t, dir, strings.ReplaceAll(script, "go run ./cmd/xmldb", "xmldb"))
			})
		})
	}
}

// overwritten is what a progress bar draws on a line and then clears.
var overwritten = regexp.MustCompile(`.*\r`)

// runOnATerminal returns what a reader of the page would see, which differs from what a pipe gets.
func runOnATerminal(t *testing.T, dir, script string) (string, error) {
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "NO_COLOR=1")
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 120})
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	defer terminal.Close()
	// On Linux the output ends in an error, when the last process lets go of the terminal.
	printed, _ := io.ReadAll(terminal)
	screen := overwritten.ReplaceAllString(strings.ReplaceAll(string(printed), "\r\n", "\n"), "")
	if err := cmd.Wait(); err != nil {
		return screen, fmt.Errorf("%w:\n%s", err, screen)
	}
	return screen, nil
}
