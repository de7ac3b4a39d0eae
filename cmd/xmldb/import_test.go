package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// runXMLDB runs the command, which TestMain has put on the path, and returns its output and exit status.
func runXMLDB(t *testing.T, stdin string, args ...string) (string, int) {
	t.Helper()
	cmd := exec.Command("xmldb", args...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatal(err)
	}
	t.Logf("%s", stderr.Bytes())
	return string(out), cmd.ProcessState.ExitCode()
}

// TestImportGoesOnAfterASignal stops the command once it reports a reject, which it does after a commit.
func TestImportGoesOnAfterASignal(t *testing.T) {
	const records = 8000
	var dump, want strings.Builder
	dump.WriteString("<d><r>&</r>\n")
	for i := range records {
		fmt.Fprintf(&dump, "<r n='%d'>%s</r>\n", i, strings.Repeat("word ", 30))
		fmt.Fprintln(&want, i)
	}
	for _, signal := range []os.Signal{os.Kill, os.Interrupt} {
		if signal == os.Interrupt && runtime.GOOS == "windows" {
			continue
		}
		db := filepath.Join(t.TempDir(), "db")
		args := []string{"import", db, "t", "-", "--record", "r", "--on-error", "skip", "--memory", "1MiB", "--workers", "2"}
		cmd := exec.CommandContext(t.Context(), "xmldb", args...)
		stdin, _ := cmd.StdinPipe()
		stderr, _ := cmd.StderrPipe()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		go io.WriteString(stdin, dump.String()) // with no end tag, and left open
		messages := bufio.NewReader(stderr)
		if line, _ := messages.ReadString('\n'); !strings.HasPrefix(line, "rejected -#1") {
			t.Fatalf("the command said %q", line)
		}
		cmd.Process.Signal(signal)
		rest, _ := io.ReadAll(messages)
		cmd.Wait()
		if signal == os.Interrupt && (cmd.ProcessState.ExitCode() != 1 || !strings.Contains(string(rest), "interrupted: stopped after")) {
			t.Errorf("after Ctrl-C: %v, %q", cmd.ProcessState, rest)
		}
		if _, status := runXMLDB(t, dump.String()+"</d>", args...); status != statusRejected {
			t.Fatalf("after %v, the exit status is %d", signal, status)
		}
		if got, _ := runXMLDB(t, "", "query", db, "SELECT xml_value(doc, '/r/@n') FROM t ORDER BY id", "--format", "raw"); got != want.String() {
			t.Errorf("after %v, the %d rows are not the %d records", signal, strings.Count(got, "\n"), records)
		}
	}
}

// TestImportRecipes runs the commands under "Recipes" in the manual, on the corpora under the names used there.
func TestImportRecipes(t *testing.T) {
	corpora := os.Getenv("XMLDB_CORPORA")
	if corpora == "" {
		t.Skip("XMLDB_CORPORA is not set")
	}
	manual, err := os.ReadFile("../../docs/import.md")
	if err != nil {
		t.Fatal(err)
	}
	files := map[string][]byte{}
	for name, source := range map[string]string{
		"baseline/pubmed1.xml.gz":              "pubmed/pubmed_result.xml",
		"dblp.xml.gz":                          "dblp/dblp.xml",
		"dblp.dtd":                             "dblp/dblp.dtd",
		"enwiki-latest-pages-articles.xml.bz2": "mediawiki/enwiki-shortened.xml", // its content tells that it is not compressed
		"Posts.xml":                            "stackexchange/beer-Posts.xml",
	} {
		if files[name], err = os.ReadFile(filepath.Join(corpora, source)); err != nil {
			t.Fatal(err)
		}
	}
	// The update revises all 93 citations, and deletes one.
	files["updatefiles/pubmed2.xml.gz"] = bytes.Replace(files["baseline/pubmed1.xml.gz"], []byte("</PubmedArticleSet>"),
		[]byte(`<DeleteCitation><PMID Version="1">30527807</PMID></DeleteCitation></PubmedArticleSet>`), 1)
	want := fmt.Sprintf("92\n%d\nAnarchism\n18\n", bytes.Count(files["dblp.xml.gz"], []byte("<incollection ")))
	t.Chdir(t.TempDir())
	for name, content := range files {
		if strings.HasSuffix(name, ".gz") {
			var packed bytes.Buffer
			w := gzip.NewWriter(&packed)
			w.Write(content)
			w.Close()
			content = packed.Bytes()
		}
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), os.WriteFile(name, content, 0o666)); err != nil {
			t.Fatal(err)
		}
	}

	_, recipes, _ := strings.Cut(strings.ReplaceAll(string(manual), "\r", ""), "\n## Recipes\n")
	recipes, _, _ = strings.Cut(strings.ReplaceAll(recipes, "\\\n", ""), "\n## ")
	word := regexp.MustCompile(`'([^']*)'|"([^"]*)"|(\S+)`)
	var got string
	for line := range strings.Lines(recipes) {
		command, isCommand := strings.CutPrefix(line, "xmldb ")
		if !isCommand {
			continue
		}
		var args []string
		for _, match := range word.FindAllStringSubmatch(command, -1) {
			args = append(args, match[1]+match[2]+match[3])
		}
		if args[0] == "query" {
			args = append(args, "--format", "raw")
		}
		out, status := runXMLDB(t, "", args...)
		if got += out; status != 0 {
			t.Errorf("%s: exit status %d", command, status)
		}
	}
	if got != want {
		t.Errorf("the queries gave %q, want %q", got, want)
	}
}
