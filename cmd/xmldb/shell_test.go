//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
)

const ctrlC, ctrlD, arrowUp = "\x03", "\x04", "\x1b[A"

// sitting is xmldb shell on a pseudo-terminal.
type sitting struct {
	t        *testing.T
	cmd      *exec.Cmd
	terminal *os.File
	output   chan string
	// unseen is the output after what was last waited for.
	unseen string
}

func sit(t *testing.T, dir string, env ...string) *sitting {
	s := &sitting{t: t, cmd: exec.Command("xmldb", "shell", "lib.db"), output: make(chan string, 1<<12)}
	s.cmd.Dir, s.cmd.Env = dir, append(append(os.Environ(), "TERM=xterm", "XMLDB_HISTORY=history"), env...)
	var err error
	if s.terminal, err = pty.StartWithSize(s.cmd, &pty.Winsize{Rows: 24, Cols: 120}); err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	t.Cleanup(func() {
		s.cmd.Process.Kill()
		s.cmd.Wait()
		s.terminal.Close()
	})
	go func() {
		defer close(s.output)
		for buffer := make([]byte, 4096); ; {
			n, err := s.terminal.Read(buffer)
			if s.output <- string(buffer[:n]); err != nil {
				return
			}
		}
	}()
	s.press("", "xmldb> ")
	return s
}

// press types keys, and waits for each of some texts in turn.
func (s *sitting) press(keys string, wanted ...string) {
	s.t.Helper()
	s.terminal.WriteString(keys)
	for _, want := range wanted {
		for !strings.Contains(s.unseen, want) {
			select {
			case more, open := <-s.output:
				if s.unseen += more; open {
					continue
				}
			case <-time.After(30 * time.Second):
			}
			s.t.Fatalf("after %q there is no %q in %q", keys, want, s.unseen)
		}
		_, s.unseen, _ = strings.Cut(s.unseen, want)
	}
}

func TestShellOnATerminal(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "law.xml"), []byte("<法令><本則>日本</本則><本文/></法令>"), 0o666); err != nil {
		t.Fatal(err)
	}
	s := sit(t, dir)
	s.press(".im\tlaws la\t\r", "imported 1 row", "xmldb> ")
	s.press("sel\txml_value(doc, '/\t/本\t", "本則  本文")
	s.press("則') AS 名前, 'a;\r", "'> ")
	s.press("b' -- c;\r", "...> ")
	s.press("\tFROM l\t;\r", "名前", "日本", "a;", "1 row", "xmldb> ")
	const entry = `select xml_value(doc, '/法令/本則') AS 名前, 'a;\nb' /* c; */ FROM laws;`
	s.press(arrowUp, entry)
	s.press("\r", "日本", "1 row", "xmldb> ")

	s.press("DROP TABLE\r", "...> ")
	s.press("laws", "laws")
	s.press(ctrlC, "xmldb> ")
	// The idle shell holds no lock.
	insert := exec.Command("xmldb", "query", filepath.Join(dir, "lib.db"), "INSERT INTO laws (doc) VALUES ('<a/>')", "--lock-timeout", "0")
	if out, err := insert.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}

	s.press("BEGIN; DELETE FROM laws;\r", "2 rows affected", "xmldb*> ")
	s.press("SELECT 40 + 2; WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000) "+
		"SELECT sum(a.i * b.i % (c.i + 1)) FROM n a, n b, n c;\r", "42", "1 row")
	s.press(ctrlC, "interrupted", "xmldb*> ")
	s.press(ctrlD, "a transaction is open", "xmldb*> ")
	s.press(ctrlD, "rolled back")
	if err := s.cmd.Wait(); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat(filepath.Join(dir, "history")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the history is %v, %v", info, err)
	}

	s = sit(t, dir)
	s.press("select x"+arrowUp, entry)
	s.press("\r", "2 rows", "xmldb> ")
	s.press("BEGIN;\r", "xmldb*> ")
	s.cmd.Process.Signal(syscall.SIGTERM)
	s.press("", "rolled back")
}

func TestShellOnATerminalThatCannotEdit(t *testing.T) {
	t.Parallel()
	s := sit(t, t.TempDir(), "TERM=dumb")
	s.press("SELECT 'half\n", "'> ")
	s.press(ctrlC, "xmldb> ")
	s.press("SELECT 40 + 2;\n", "42", "xmldb> ")
	s.press(ctrlD)
	if err := s.cmd.Wait(); err != nil {
		t.Fatal(err)
	}
}
