package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unicode/utf16"
)

// manyRows gives a thousand million rows, the first of them at once.
const manyRows = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000) SELECT a.i FROM n a, n b, n c"

// process is a command that has begun to print.
type process struct {
	*exec.Cmd
	stdout io.ReadCloser
	stderr strings.Builder
}

func startPrinting(t *testing.T, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.CommandContext(t.Context(), "xmldb", args...)}
	p.Stderr = &p.stderr
	var err error
	if p.stdout, err = p.StdoutPipe(); err == nil {
		err = p.Start()
	}
	if err == nil {
		_, err = bufio.NewReader(p.stdout).ReadString('\n')
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *process) endsWith(t *testing.T, status int, stderr string) {
	t.Helper()
	if p.Wait(); p.ProcessState.ExitCode() != status || p.stderr.String() != stderr {
		t.Errorf("the command ended with %v and %q, want status %d and %q", p.ProcessState, &p.stderr, status, stderr)
	}
}

func wantOutput(t *testing.T, want string, args ...string) {
	t.Helper()
	if out, _ := exec.Command("xmldb", args...).CombinedOutput(); !strings.Contains(string(out), want) {
		t.Errorf("xmldb %q printed %q, want %q", args, out, want)
	}
}

func TestOnlyAWriterWaitsForAWriter(t *testing.T) {
	db := filepath.Join(t.TempDir(), "a.db")
	wantOutput(t, "made", "query", db, "CREATE TABLE t (n INT); SELECT 'made'")
	reader := startPrinting(t, "query", db, manyRows)
	wantOutput(t, "shared", "query", db, "SELECT 'shared'", "--lock-timeout", "0s")
	wantOutput(t, "ok", "check", db, "--lock-timeout", "0s")
	wantOutput(t, "written", "query", db, "DELETE FROM t; SELECT 'written'", "--lock-timeout", "0s")
	reader.stdout.Close()
	reader.endsWith(t, 0, "")

	// A closed pipe does not cost the writes that follow.
	writer := startPrinting(t, "query", db, "BEGIN; INSERT INTO t VALUES (40); "+manyRows+"; UPDATE t SET n = n + 1; COMMIT")
	wantOutput(t, "has 0", "query", db, "SELECT concat('has ', count(*)) FROM t", "--lock-timeout", "0s")
	wantOutput(t, fmt.Sprintf("locked: process %d (xmldb", writer.Process.Pid), "query", db, "DELETE FROM t", "--lock-timeout", "10ms")
	writer.stdout.Close()
	writer.endsWith(t, 0, "")
	wantOutput(t, "42", "query", db, "SELECT n + 1 FROM t")
}

func TestInterruptStopsAQuery(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot be sent an interrupt on Windows")
	}
	p := startPrinting(t, "query", ":memory:", "SELECT 1; "+manyRows+" WHERE a.i + b.i + c.i < 0")
	p.Process.Signal(os.Interrupt)
	p.endsWith(t, statusFailed, "xmldb: interrupted\n")
}

func TestScriptsAsWindowsSavesThem(t *testing.T) {
	const sql = "\uFEFFSELECT upper('é');\r\n"
	var wide []byte
	for _, unit := range utf16.Encode([]rune(sql)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, content := range [][]byte{[]byte(sql), wide} {
		file := filepath.Join(t.TempDir(), "a.sql")
		if err := os.WriteFile(file, content, 0o666); err != nil {
			t.Fatal(err)
		}
		wantOutput(t, "É", "query", ":memory:", "--file", file)
	}
}
