package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
	"github.com/xmldb/xmldb/internal/testkit/history"
)

// A contender is a build of the command, with a folder for its databases.
type contender struct{ program, dir string }

// command makes an xmldb command on the database of a name.
func (c contender) command(ctx context.Context, verb, db string, args ...string) *exec.Cmd {
	return exec.CommandContext(ctx, c.program, append([]string{verb, filepath.Join(c.dir, db)}, args...)...)
}

// query runs a script whose last statement alone prints, and only a number.
func (c contender) query(ctx context.Context, db, script string) (result peer.Result, err error) {
	cmd := c.command(ctx, "query", db, "--format", "raw")
	cmd.Stdin = strings.NewReader(script)
	result.Time, err = measure.Once(func() error {
		out, err := peer.Output(ctx, cmd)
		if err == nil {
			result.Count, err = strconv.Atoi(out)
		}
		return err
	})
	return result, err
}

// load makes a database anew, which is named as its table is.
func (c contender) load(ctx context.Context, in input) (result peer.Result, err error) {
	if err := os.RemoveAll(filepath.Join(c.dir, in.table)); err != nil {
		return result, err
	}
	cmd := c.command(ctx, "import", in.table, in.importArguments()...)
	settleDisk()
	took, err := measure.Once(func() error { _, err := peer.Output(ctx, cmd); return err })
	if err == nil {
		result, err = c.query(ctx, in.table, "SELECT count(*) FROM "+in.table)
	}
	result.Time = took
	return result, err
}

// A contest times the working tree, which comes first, and release 1.
type contest struct {
	*bench
	sides   [2]contender
	results *table
}

// compare has the two take turns, and go first in turns.
func (c contest) compare(g goal, title string, rounds int, work func(contender) (peer.Result, error)) error {
	c.logf("  %s", title)
	var times [2][]time.Duration
	for round := range rounds {
		var answers [2]int
		for _, side := range []int{round % 2, 1 - round%2} {
			result, err := work(c.sides[side])
			if err != nil {
				return fmt.Errorf("%s: %w", title, err)
			}
			times[side], answers[side] = append(times[side], result.Time), result.Count
		}
		c.agree(title, answers[0], "release 1", answers[1])
	}
	ours, theirs := measure.Median(times[0]), measure.Median(times[1])
	spread := func(of []time.Duration) string { return duration(slices.Min(of)) + " to " + duration(slices.Max(of)) }
	c.results.add(title, duration(ours), duration(theirs), ratio(ours, theirs), spread(times[0]), spread(times[1]))
	c.score(g, measure.Ratio(ours, theirs), "%s: %s against %s", title, duration(ours), duration(theirs))
	return nil
}

func (b *bench) releasePart(ctx context.Context) error {
	checkout, err := peer.Output(ctx, exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}"))
	if err != nil {
		return err
	}
	source, err := history.Unpack(checkout, history.Release1, b.dir)
	if err != nil {
		b.absences = append(b.absences, fmt.Sprintf("Release 1 is not in this clone's history (%v).", err))
		return nil
	}
	c := contest{bench: b}
	for side, from := range []string{checkout, source} {
		dir, err := b.folder(fmt.Sprint("contender", side))
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		c.sides[side].dir = dir
		if c.sides[side].program, err = buildCommand(ctx, from, dir); err != nil {
			return err
		}
	}
	c.results = b.table("Against release 1", "whole processes of the command", "now", "release 1", "now over release 1", "range now", "range of release 1")
	c.results.notef("The notes, the plain rows and the scanned rows are generated.")
	for _, step := range []func(context.Context) error{c.imports, c.coldQuery, c.commits, c.scan} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (c contest) imports(ctx context.Context) error {
	references, err := c.references(ctx)
	if err != nil {
		return err
	}
	for _, in := range []input{c.articles, references} {
		err := c.compare(goalReleaseImport, "import of "+in.table, c.runs, func(side contender) (peer.Result, error) { return side.load(ctx, in) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (c contest) coldQuery(ctx context.Context) error {
	q, err := c.firstIndexedQuery()
	if err != nil {
		return err
	}
	settleDisk()
	return c.compare(goalReleaseCold, "one indexed query", 30*c.runs, func(side contender) (peer.Result, error) {
		return side.query(ctx, tableName, countSQL(tableName, q.XPath))
	})
}

func (c contest) commits(ctx context.Context) error {
	text, err := c.text(ctx)
	if err != nil {
		return err
	}
	rows := c.scaled(2000)
	for _, kind := range []struct {
		table, column string
		value         func(n int) string
	}{
		{"notes", "XML", func(n int) string { return peer.Quote(text.Note(n).XML) }},
		{"plain", "INT", strconv.Itoa},
	} {
		var script strings.Builder
		fmt.Fprintf(&script, "CREATE TABLE IF NOT EXISTS %s (id INT PRIMARY KEY AUTO_INCREMENT, v %s);\n", kind.table, kind.column)
		for n := range rows {
			fmt.Fprintf(&script, "INSERT INTO %s (v) VALUES (%s);\n", kind.table, kind.value(n))
		}
		script.WriteString("SELECT count(*) FROM " + kind.table)
		err := c.compare(goalReleaseCommits, count(rows)+" one-row commits into "+kind.table, c.runs, func(side contender) (peer.Result, error) {
			settleDisk()
			return side.query(ctx, kind.table, script.String())
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c contest) scan(ctx context.Context) error {
	// The rows come in commits of 10,000, and nothing compacts them.
	const batch = 10_000
	rows := c.scaled(1_000_000)
	script := "CREATE TABLE t (id INT PRIMARY KEY, name TEXT, n INT);\n"
	for from := 0; from < rows; from += batch {
		script += fmt.Sprintf(`INSERT INTO t WITH RECURSIVE d (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM d WHERE i < 99)
			SELECT id, concat('row ', id * 7919 %% 1000003), id %% 1000 FROM (SELECT %d + a.i * 100 + b.i AS id FROM d a, d b) ids WHERE id < %d;`, from, rows)
	}
	for _, side := range c.sides {
		stored, err := side.query(ctx, "rows", script+"SELECT count(*) FROM t")
		if err != nil {
			return err
		}
		c.agree("rows to scan", stored.Count, "the script", rows)
	}
	settleDisk()
	return c.compare(goalReleaseScan, "a scan of "+count(rows)+" rows", 5*c.runs, func(side contender) (peer.Result, error) {
		return side.query(ctx, "rows", "SELECT sum(n + length(name)) FROM t")
	})
}
