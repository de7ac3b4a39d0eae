// Package doctest runs the examples of a Markdown page, from top to bottom.
//
// An example is a fenced block marked sql. If it gives rows, the next block must be marked output, and hold a header line and
// then the rows, with tabs between the columns. If it is meant to fail, the next block is marked error, and holds the message
// or a part of it. Blocks with other marks are passed over. [RunCommands] takes the blocks marked sh for its examples.
package doctest

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

// Execute runs the statements of one example. It returns the column names and then the rows of each that has a result.
type Execute func(sql string) (lines [][]string, err error)

// Run fails the test for each example on a page that does not give what the page says.
func Run(t testing.TB, path string, execute Execute) {
	t.Helper()
	run(t, path, func(page string) []string { return check(page, "sql", execute) })
}

// timing matches the times and rates that a command prints, which differ from run to run.
var timing = regexp.MustCompile(`[\d.,]+ (?:m?s|[kMG]?B/s)\b`)

// RunCommands is Run for examples that are shell scripts. Their times and rates may differ from the page's.
func RunCommands(t testing.TB, path string, execute func(script string) (printed string, err error)) {
	t.Helper()
	run(t, path, func(page string) []string { return checkCommands(page, execute) })
}

func checkCommands(page string, execute func(script string) (string, error)) []string {
	return check(page, "sh", func(script string) (lines [][]string, err error) {
		printed, err := execute(script)
		for line := range strings.Lines(printed) {
			lines = append(lines, []string{strings.TrimSuffix(line, "\n")})
		}
		return lines, err
	})
}

func run(t testing.TB, path string, problemsOf func(page string) []string) {
	t.Helper()
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, problem := range problemsOf(string(page)) {
		t.Errorf("%s:%s", path, problem)
	}
}

type block struct {
	mark, text string
	line       int
}

func blocks(page string) (found []block) {
	open := false
	for i, line := range strings.Split(strings.ReplaceAll(page, "\r\n", "\n"), "\n") {
		switch mark, fence := strings.CutPrefix(line, "```"); {
		case fence && !open:
			found, open = append(found, block{mark: strings.TrimSpace(mark), line: i + 1}), true
		case fence:
			open = false
		case open:
			found[len(found)-1].text += line + "\n"
		}
	}
	return found
}

// check returns the problems, each after the number of its line.
func check(page, mark string, execute Execute) (problems []string) {
	all, examples := append(blocks(page), block{}), 0
	for i, b := range all {
		problem := ""
		switch {
		case b.mark == mark:
			examples++
			problem = compare(b, all[i+1], execute)
		case (b.mark == "output" || b.mark == "error") && (i == 0 || all[i-1].mark != mark):
			problem = "this " + b.mark + " follows no example"
		}
		if problem != "" {
			problems = append(problems, fmt.Sprintf("%d: %s", b.line, problem))
		}
	}
	if examples == 0 {
		problems = append(problems, "1: the page has no example")
	}
	return problems
}

func compare(example, next block, execute Execute) (problem string) {
	lines, err := execute(example.text)
	if next.mark == "error" {
		if want := strings.TrimSpace(next.text); err == nil || want == "" || !strings.Contains(err.Error(), want) {
			return fmt.Sprintf("got the error:\n%v\nwant:\n%s", err, want)
		}
		return ""
	}
	if err != nil {
		return err.Error()
	}
	got, want := "", ""
	for _, cells := range lines {
		got += strings.Join(cells, "\t") + "\n"
	}
	if next.mark == "output" {
		want = next.text
	}
	if example.mark == "sh" {
		got, want = timing.ReplaceAllString(got, "…"), timing.ReplaceAllString(want, "…")
	}
	if trimLines(got) != trimLines(want) {
		return fmt.Sprintf("got:\n%swant:\n%s", got, want)
	}
	return ""
}

// trimLines drops the white space at the ends of lines, which editors do not keep.
func trimLines(text string) string {
	var trimmed strings.Builder
	for line := range strings.Lines(text) {
		trimmed.WriteString(strings.TrimRight(line, " \t\n") + "\n")
	}
	return trimmed.String()
}
