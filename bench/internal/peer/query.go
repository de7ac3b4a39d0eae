// Package peer runs the programs that xmldb is measured against. Each keeps its files in a folder that it is given.
package peer

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb/bench/internal/corpus"
)

// A Query counts the documents in which an XPath selects something.
type Query struct {
	ID, XPath string
	// BaseX is the same path as BaseX best takes it.
	BaseX string
}

// A Result is an answer, and the time that it takes.
type Result struct {
	Count int
	Time  time.Duration
}

// An Answer is a result as text, and the time that it takes.
type Answer struct {
	Text string
	Time time.Duration
}

// AsCount reads an answer that is a count.
func (a Answer) AsCount() (Result, error) {
	n, err := strconv.Atoi(a.Text)
	return Result{n, a.Time}, err
}

// A Load is what an import took.
type Load struct {
	Documents int
	Time      time.Duration
	Bytes     int64
}

// Inexpressible is the error for a query that a peer cannot be asked, and says why.
type Inexpressible string

func (e Inexpressible) Error() string { return string(e) }

// A search is an XPath of the form scope[ft:contains(path, 'terms') and …], taken apart for peers that lack the function.
type search struct {
	scope      string
	conditions []condition
}

type condition struct {
	path  string
	terms []term
}

// A term is words in a row, the last of which may be only the start of a word.
type term struct {
	words  []string
	prefix bool
}

var (
	searchForm    = regexp.MustCompile(`^([^\[]+)\[(.*)]$`)
	conditionForm = regexp.MustCompile(`^ft:contains\(([^,]+), '((?: ?(?:"[a-z0-9 ]+"|[a-z0-9]+\*?))+)'\)$`)
	termForm      = regexp.MustCompile(`"[^"]+"|\S+`)
)

// parseSearch returns nil for plain XPath 1.0.
func parseSearch(xpath string) (*search, error) {
	if !strings.Contains(xpath, "ft:contains") {
		return nil, nil
	}
	const unknown = Inexpressible("it has no ft:contains, and the harness translates only words, phrases and prefixes")
	parts := searchForm.FindStringSubmatch(xpath)
	if parts == nil {
		return nil, unknown
	}
	s := &search{scope: parts[1]}
	for call := range strings.SplitSeq(parts[2], " and ") {
		arguments := conditionForm.FindStringSubmatch(call)
		if arguments == nil {
			return nil, unknown
		}
		c := condition{path: arguments[1]}
		for _, text := range termForm.FindAllString(arguments[2], -1) {
			c.terms = append(c.terms, term{corpus.FoldedWords(text), strings.HasSuffix(text, "*")})
		}
		s.conditions = append(s.conditions, c)
	}
	return s, nil
}

// unscoped reports whether the search is one of the whole document.
func (s *search) unscoped() bool {
	return s.scope == "/*" && len(s.conditions) == 1 && s.conditions[0].path == "."
}

// Quote returns text as a string of standard SQL.
func Quote(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// Output runs a command and returns what it printed, trimmed. An error holds its standard error.
func Output(ctx context.Context, cmd *exec.Cmd) (string, error) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", cmd.Args[0], err, strings.TrimSpace(stderr.String()))
	}
	return strings.TrimSpace(string(out)), nil
}
