package main

import "fmt"

// A goal is a row of the summary: a figure, and the bound that it must reach.
type goal struct {
	title string
	bound float64
	unit  unit
}

// A unit says how a figure is printed, and on which side of its bound it must be.
type unit struct {
	suffix  string
	atLeast bool
}

var (
	timesFaster = unit{" × faster", true}
	timesAsLong = unit{" × as long", false}
	ofTheRate   = unit{" of the rate", true}
	ofTheInput  = unit{"", false}
	mebibytes   = unit{" MiB", false}
)

var (
	goalImport       = goal{"import, all indexed and durable, against BaseX", 7, timesFaster}
	goalIndexed      = goal{"the flat and indexed queries, through `xmldb query`, against BaseX, geometric mean", 50, timesFaster}
	goalEachIndexed  = goal{"the same, the one that gains least", 3, timesFaster}
	goalScans        = goal{"the scans against BaseX, geometric mean", 4, timesFaster}
	goalScoped       = goal{"a search scoped to a path against the same words unscoped, geometric mean", 2, timesAsLong}
	goalWords        = goal{"counting one word, two words, a phrase, against FTS5: the slowest kind", 1.5, timesAsLong}
	goalCold         = goal{"one indexed query from a new process, against BaseX", 30, timesFaster}
	goalSize         = goal{"database size over input size", 0.7, ofTheInput}
	goalSmallSize    = goal{"the same for a million small records, made by repeating real ones", 1.2, ofTheInput}
	goalHeap         = goal{"peak heap during import, the most of all inputs", 512, mebibytes}
	goalCores        = goal{"import on two cores against one", 1.7, timesFaster}
	goalScaleImport  = goal{"ten times the data, by generated copies: import rate", 0.8, ofTheRate}
	goalScaleQuery   = goal{"ten times the data, by generated copies: a query whose answer stays the same, geometric mean", 2, timesAsLong}
	goalCommits      = goal{"single-row commits of generated notes against SQLite with FTS5, default journal", 0.5, ofTheRate}
	goalCommitsWAL   = goal{"the same, against SQLite with WAL", 0.5, ofTheRate}
	goalCommitGrowth = goal{"single-row commits at 100,000 rows against 1,000", 2, timesAsLong}
	goalTopTen       = goal{"the top 10 of three words, against FTS5", 3, timesFaster}
	goalParagraphs   = goal{"ranked paragraphs with snippets against whole documents", 2, timesAsLong}

	goalSignatureSize = goal{"the signature index's size over input size", 0.12, ofTheInput}
	goalSubstrings    = goal{"rare substrings by signature against the scan, geometric mean", 5, timesFaster}
	goalEachSubstring = goal{"the same, the substring that gains least", 5, timesFaster}

	goalReleaseImport  = goal{"import against release 1: the worse of articles and references", 1.2, timesAsLong}
	goalReleaseCommits = goal{"single-row commits of generated rows against release 1: the worse of notes and plain rows", 1.2, timesAsLong}
	goalReleaseCold    = goal{"one indexed query from a new process, against release 1", 1.2, timesAsLong}
	goalReleaseScan    = goal{"a scan of a million generated rows, against release 1", 1.2, timesAsLong}
	goalLive           = goal{"an indexed query during an import in another process against its idle time, at the median", 3, timesAsLong}
)

// goals has the order of the summary.
var goals = []goal{
	goalImport, goalIndexed, goalEachIndexed, goalScans, goalScoped, goalWords, goalCold, goalSize, goalSmallSize, goalHeap,
	goalCores, goalScaleImport, goalScaleQuery, goalCommits, goalCommitsWAL, goalCommitGrowth, goalTopTen, goalParagraphs,
	goalSignatureSize, goalSubstrings, goalEachSubstring,
	goalReleaseImport, goalReleaseCommits, goalReleaseCold, goalReleaseScan, goalLive,
}

// reaches reports whether a figure is as good as another.
func (u unit) reaches(figure, other float64) bool {
	if u.atLeast {
		return figure >= other
	}
	return figure <= other
}

func (g goal) demand() string {
	if g.unit.atLeast {
		return fmt.Sprintf("at least %v%s", g.bound, g.unit.suffix)
	}
	return fmt.Sprintf("at most %v%s", g.bound, g.unit.suffix)
}
