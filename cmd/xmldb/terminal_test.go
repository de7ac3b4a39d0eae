//go:build unix

package main

import (
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/creack/pty"
)

func TestNoControlCharacterReachesATerminal(t *testing.T) {
	t.Parallel()
	const hostile, inXML = "\x1b]0;x\a\r\b\u009b\x7f\u202e", "\u009b\x7f\u202e"
	dir := t.TempDir()
	command := func(input string, args ...string) *exec.Cmd {
		cmd := exec.Command("xmldb", args...)
		cmd.Dir, cmd.Stdin = dir, strings.NewReader(input)
		return cmd
	}
	setUp := "CREATE TABLE t (name TEXT, doc XML, `c" + inXML + "` TEXT DEFAULT '" + hostile + "'); CREATE TABLE `u" + inXML + "` (doc XML);" +
		"INSERT INTO t VALUES ('" + hostile + "', '<a>moon " + inXML + " moon</a>', '')"
	if out, err := command(setUp, "query", "db").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	commands := []*exec.Cmd{
		command("", "export", "db", "t", "-"), command("", "paths", "db", "t"), command("", "search", "db", "t", "moon"),
		command("", "stats", "db"), command("", "stats", "db", "--format", "json"), command(".schema\n", "shell", "db"),
		command("SELECT `no"+inXML+"`", "query", "db"),
	}
	for _, layout := range []string{"table", "csv", "tsv", "json", "jsonl", "raw"} {
		commands = append(commands, command("SELECT * FROM t", "query", "db", "--format", layout),
			command("SELECT * FROM t;", "shell", "db", "--format", layout),
			command("", "paths", "db", "t", "--format", layout), command("", "search", "db", "t", "moon", "--format", layout))
	}
	colours := strings.NewReplacer("\r\n", "\n", "\x1b[1;31m", "", "\x1b[0m", "", "\x1b[1m", "", "\x1b[2m", "")
	for _, cmd := range commands {
		screen, terminal, err := pty.Open()
		if err != nil {
			t.Skipf("no pseudo-terminal: %v", err)
		}
		cmd.Stdout, cmd.Stderr = terminal, terminal
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		terminal.Close()
		shown, _ := io.ReadAll(screen)
		cmd.Wait()
		screen.Close()
		if text := colours.Replace(string(shown)); strings.ContainsAny(text, "\x1b\a\r\b"+inXML) || !strings.Contains(text, "u009b") {
			t.Errorf("%q shows %q", cmd.Args, text)
		}
	}
	if piped, err := command("SELECT name FROM t", "query", "db", "--format", "raw").Output(); string(piped) != hostile+"\n" {
		t.Errorf("a pipe gets %q, %v", piped, err)
	}
}
