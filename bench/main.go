package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/signal"
	"regexp"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A part is one measurement that can run by itself.
type part struct {
	name, help string
	run        func(*bench, context.Context) error
}

var parts = []part{
	{"import", "time, size and peak heap of importing jats-elife; two cores against one", (*bench).importPart},
	{"queries", "the queries of workload/elife.tsv", (*bench).queriesPart},
	{"scoped", "searches within an element against the same words unscoped", (*bench).scopedPart},
	{"words", "counting words and phrases against FTS5", (*bench).wordsPart},
	{"cold", "one indexed query from a new process", (*bench).coldPart},
	{"ranking", "the top ten against FTS5's; paragraphs against whole documents", (*bench).rankingPart},
	{"signature", "the signature index: size, substrings against the scan, objects visited, pages read", (*bench).signaturePart},
	{"records", "the articles' references as real records, against BaseX", (*bench).recordsPart},
	{"extract", "pulling values out of articles and references, against BaseX", (*bench).extractPart},
	{"pubmed", "PubMed citations, repeated, against BaseX", (*bench).pubmedPart},
	{"commits", "single-row commits of generated notes against SQLite's", (*bench).commitsPart},
	{"small", "the size of small records: the references, and a million repeated ones", (*bench).smallPart},
	{"scale", "ten times the data, by generated copies: import rate, peak heap, queries", (*bench).scalePart},
	{"release", "imports, commits, a query from a new process and a scan, against release 1", (*bench).releasePart},
	{"live", "an indexed query during an import in another process, against its idle time", (*bench).livePart},
}

type options struct {
	corpora, db, cpuProfile string
	only                    []string
	peers                   []peerName
	workloads               fs.FS
	match                   *regexp.Regexp
	files, runs             int
	budget                  time.Duration
}

func main() {
	runAsChildIfAsked()
	o, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	} else if err != nil {
		os.Exit(2)
	}
	// Signals stay caught to the end, so that neither a second Ctrl-C nor a closed pipe leaves the folder behind.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	err = run(ctx, o, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// parseFlags prints its errors too.
func parseFlags(args []string, stderr io.Writer) (options, error) {
	o := options{match: regexp.MustCompile("")}
	partHelp := "run only these `parts`, separated by commas (default all); go doc ./bench has their methods"
	for _, p := range parts {
		o.only = append(o.only, p.name)
		partHelp += fmt.Sprintf("\n  %-9s %s", p.name, p.help)
	}
	partNames := o.only

	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.StringVar(&o.corpora, "corpora", os.Getenv("XMLDB_CORPORA"), "the `folder` of the corpora; XMLDB_CORPORA sets it too")
	o.workloads, _ = fs.Sub(builtInWorkloads, "workload")
	flags.Func("workloads", "read the queries from this `folder`, in place of bench/workload", func(dir string) error {
		o.workloads = os.DirFS(dir)
		return nil
	})
	flags.Func("only", partHelp, func(list string) (err error) {
		o.only, err = choose(list, partNames)
		return err
	})
	flags.Func("peers", "these `peers`, separated by commas: basex, postgres, sqlite, xmlquery, or none (default those installed)", func(list string) (err error) {
		o.peers, err = choose(list, append(slices.Sorted(maps.Keys(peerTitles)), "none"))
		return err
	})
	flags.Func("match", "in the parts queries, records, extract and pubmed, run only the queries whose id matches this `regexp`", func(pattern string) (err error) {
		o.match, err = regexp.Compile(pattern)
		return err
	})
	flags.IntVar(&o.files, "files", 0, "use only `n` files of jats-elife, evenly spread, and shrink all other data in proportion (default all)")
	flags.IntVar(&o.runs, "runs", 3, "take the median of `n` imports, and of n rounds of commits")
	flags.DurationVar(&o.budget, "budget", 500*time.Millisecond, "the `time` to spend on one query; a quarter of it where a part has dozens")
	flags.StringVar(&o.db, "db", "", "query the table articles of the database in this `folder`; a missing one is imported, and kept")
	flags.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile of this process to `file`; pprof -tagfocus engine=xmldb leaves only the library's timed queries")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("%q is not a flag; choose parts with -only", flags.Arg(0))
	case o.corpora == "":
		err = errors.New("set XMLDB_CORPORA or -corpora to the folder of the corpora")
	case o.files < 0 || o.runs < 1 || o.budget <= 0:
		err = errors.New("-files, -runs and -budget must be positive")
	}
	if err != nil {
		fmt.Fprintln(stderr, "bench:", err)
	}
	return o, err
}

func choose[S ~string](list string, known []S) (chosen []S, err error) {
	for name := range strings.SplitSeq(list, ",") {
		if !slices.Contains(known, S(name)) {
			return nil, fmt.Errorf("%q is none of %v", name, known)
		}
		chosen = append(chosen, S(name))
	}
	return chosen, nil
}

// run runs the parts, each whatever became of those before it, and prints what they measured.
func run(ctx context.Context, o options, stdout, stderr io.Writer) (err error) {
	b, err := newBench(ctx, o, stderr)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	if o.cpuProfile != "" {
		profile, err := os.Create(o.cpuProfile)
		if err != nil {
			return err
		}
		defer profile.Close()
		if err := pprof.StartCPUProfile(profile); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	for _, p := range parts {
		if !slices.Contains(o.only, p.name) || ctx.Err() != nil {
			continue
		}
		b.logf("%s", p.name)
		// What the last part left on the heap would pace the collector in this one.
		debug.FreeOSMemory()
		if err := p.run(b, ctx); err != nil && ctx.Err() == nil {
			b.fail("FAILED: %s: %v", p.name, err)
		}
	}
	b.logf("done")
	b.print(stdout, b.conditions())
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	if len(b.failures) > 0 {
		return fmt.Errorf("the run does not count:\n%s", strings.Join(b.failures, "\n"))
	}
	return nil
}
