package peer

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb/bench/internal/measure"
)

// BaseX is one process of the standalone console, which opens no socket. Its times are those that it reports itself.
type BaseX struct {
	Version string

	home    string
	console *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Scanner
}

// StartBaseX starts BaseX with its home in a folder. It ends with ctx.
func StartBaseX(ctx context.Context, home string) (*BaseX, error) {
	b := &BaseX{home: home}
	b.console = b.command(ctx)
	var err error
	if b.in, err = b.console.StdinPipe(); err != nil {
		return nil, err
	}
	out, err := b.console.StdoutPipe()
	if err != nil {
		return nil, err
	}
	b.console.Stderr, b.out = b.console.Stdout, bufio.NewScanner(out)
	if err := b.console.Start(); err != nil {
		return nil, err
	}
	found, err := b.ask(`BaseX (\S+) \[`, "SET CHOP false", "SET INTPARSE true", "SET DTD false",
		"SET TEXTINDEX true", "SET ATTRINDEX true", "SET FTINDEX true")
	if err != nil {
		b.Close()
		return nil, err
	}
	b.Version = found[1]
	return b, nil
}

func (b *BaseX) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "basex", args...)
	cmd.Dir = b.home
	cmd.Env = append(os.Environ(), "HOME="+b.home, fmt.Sprintf(
		`JAVA_TOOL_OPTIONS=-Dorg.basex.path="%s" -Duser.home="%[1]s" -Djava.io.tmpdir="%[1]s" -Duser.language=en -XX:-UsePerfData`, b.home))
	return cmd
}

// Close ends the process.
func (b *BaseX) Close() {
	b.in.Close()
	b.console.Wait()
}

// ask runs commands, and returns the groups of a pattern that what they print must match.
func (b *BaseX) ask(pattern string, commands ...string) ([]string, error) {
	const last = "end of reply"
	if _, err := fmt.Fprintf(b.in, "%s\nSET RUNS 1\nXQUERY '%s'\n", strings.Join(commands, "\n"), last); err != nil {
		return nil, fmt.Errorf("BaseX: %w", err)
	}
	var reply strings.Builder
	for b.out.Scan() && !strings.HasSuffix(b.out.Text(), last) {
		reply.WriteString(strings.TrimLeft(b.out.Text(), "> ") + "\n")
	}
	b.out.Scan() // the time of that last query
	found := regexp.MustCompile(pattern).FindStringSubmatch(reply.String())
	if found == nil {
		return nil, fmt.Errorf("BaseX answered %q with %q", commands, reply.String())
	}
	return found, nil
}

// A BaseXDatabase is a database with text, attribute and full-text indexes.
type BaseXDatabase struct {
	Load

	basex      *BaseX
	name, unit string
}

// Create imports a folder. unit is the step from a node to what counts as its document, such as root().
func (b *BaseX) Create(name, dir, unit string) (*BaseXDatabase, error) {
	found, err := b.ask(`(?s)created in ([\d.]+) ms.*\n(\d+)\nQuery`, "CREATE DB "+name+" "+dir, "XQUERY count((/* | /*/*)/"+unit+")", "CLOSE")
	if err != nil {
		return nil, err
	}
	d := &BaseXDatabase{basex: b, name: name, unit: unit}
	if d.Time, err = time.ParseDuration(found[1] + "ms"); err != nil {
		return nil, err
	}
	if d.Documents, err = strconv.Atoi(found[2]); err != nil {
		return nil, err
	}
	d.Bytes, err = measure.Size(filepath.Join(b.home, "data", name))
	return d, err
}

func (d *BaseXDatabase) count(q Query) string { return "count((" + q.BaseX + ")/" + d.unit + ")" }

// Count times queries.
func (d *BaseXDatabase) Count(ctx context.Context, budget time.Duration, queries []Query) ([]Result, error) {
	xqueries, results := make([]string, len(queries)), make([]Result, len(queries))
	for i, q := range queries {
		xqueries[i] = d.count(q)
	}
	answers, err := d.Answer(ctx, budget, xqueries)
	if err != nil {
		return nil, err
	}
	for i, answer := range answers {
		if results[i], err = answer.AsCount(); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// Answer times XQueries that give one line each. It does so in a second pass, after a first one has warmed up the JVM.
func (d *BaseXDatabase) Answer(ctx context.Context, budget time.Duration, queries []string) ([]Answer, error) {
	if _, err := d.basex.ask("was opened", "OPEN "+d.name); err != nil {
		return nil, err
	}
	results := make([]Answer, len(queries))
	for _, budget := range []time.Duration{budget, 2 * budget} {
		for i, q := range queries {
			var err error
			results[i].Time, err = measure.Typical(ctx, budget, func(n int) (time.Duration, error) {
				found, err := d.basex.ask(`(?m)^(.*)\nQuery executed in ([\d.]+) ms`, fmt.Sprint("SET RUNS ", n), "XQUERY "+q)
				if err != nil {
					return 0, err
				}
				results[i].Text = found[1]
				// It prints hundredths of a millisecond, so a mean of 0 is one below 5 µs.
				mean, err := time.ParseDuration(found[2] + "ms")
				return max(mean, 5*time.Microsecond) * time.Duration(n), err
			})
			if err != nil {
				return nil, err
			}
		}
	}
	_, err := d.basex.ask("", "CLOSE")
	return results, err
}

// Command returns a new process that prints the answer to a query.
func (d *BaseXDatabase) Command(ctx context.Context, q Query) *exec.Cmd {
	return d.basex.command(ctx, "-c", "OPEN "+d.name, "-q", d.count(q))
}
