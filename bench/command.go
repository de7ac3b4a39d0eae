package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

var reportedTime = regexp.MustCompile(`(?m) in ([\d.]+) ms\r?$`)

// timeByCommand times a statement as a user of xmldb query would: by what --timing prints. Each batch is a process that
// is given the statement many times, of which the first only warms it up.
func (b *bench) timeByCommand(ctx context.Context, path, sql string) (answer peer.Answer, err error) {
	binary, err := b.binary(ctx)
	if err != nil {
		return answer, err
	}
	answer.Time, err = measure.Typical(ctx, b.budget, func(n int) (time.Duration, error) {
		cmd := exec.CommandContext(ctx, binary, "query", path, "--timing", "--format", "raw")
		cmd.Stdin = strings.NewReader(strings.Repeat(sql+";\n", 1+n))
		rows, summaries, err := b.runIntoFiles(cmd)
		if err != nil {
			return 0, fmt.Errorf("%w: %s", err, strings.TrimSpace(summaries))
		}
		first := rows[:len(rows)/(1+n)]
		if rows != strings.Repeat(first, 1+n) {
			return 0, errors.New("the answer changed from one run to the next")
		}
		answer.Text = strings.TrimSuffix(first, "\n")
		return timeAfterFirst(summaries, n)
	})
	if err != nil {
		err = fmt.Errorf("xmldb query: %s: %w", sql, err)
	}
	return answer, err
}

// runIntoFiles returns what a command printed. Pipes would wake this process at each line, to compete with what it times.
func (b *bench) runIntoFiles(cmd *exec.Cmd) (stdout, stderr string, err error) {
	paths := []string{b.path("stdout"), b.path("stderr")}
	for i, stream := range []*io.Writer{&cmd.Stdout, &cmd.Stderr} {
		file, err := os.Create(paths[i])
		if err != nil {
			return "", "", err
		}
		defer file.Close()
		*stream = file
	}
	failure := cmd.Run()
	texts, err := corpus.ReadFiles(paths)
	if err != nil {
		return "", "", err
	}
	return texts[0], texts[1], failure
}

// timeAfterFirst sums the times that --timing printed for the n statements after the first.
func timeAfterFirst(summaries string, n int) (sum time.Duration, err error) {
	times := reportedTime.FindAllStringSubmatch(summaries, -1)
	if len(times) != 1+n {
		return 0, fmt.Errorf("it printed %d times for %d statements", len(times), 1+n)
	}
	for _, found := range times[1:] {
		took, err := time.ParseDuration(found[1] + "ms")
		if err != nil {
			return 0, err
		}
		sum += took
	}
	return sum, nil
}
