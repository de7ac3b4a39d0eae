package xmldb_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/xmldb/xmldb"
)

// recordsOfNewPaths keeps bringing paths of its own, and some that every seed has.
func recordsOfNewPaths(seed uint64, count int) io.Reader {
	random := rand.New(rand.NewPCG(seed, 1))
	var text strings.Builder
	text.WriteString("<all>")
	for i := range count {
		own, common := fmt.Sprintf("own%d_%d", seed, i/40), fmt.Sprint("common", random.IntN(1+i/40))
		fmt.Fprintf(&text, `<r by="%d"><%s n="%d">word%d</%[2]s><%[5]s><v>%[3]d</v></%[5]s></r>`, seed, own, i, i%7, common)
	}
	return strings.NewReader(text.String() + "</all>")
}

// Each engine gives out field IDs in memory, and all of them must mean the same in the end.
func TestImportsOfSeveralEnginesIntoOneNewTable(t *testing.T) {
	const engines, each = 3, 4000
	path := filepath.Join(t.TempDir(), "a.db")
	var group sync.WaitGroup
	failures := make([]error, engines)
	for seed := range uint64(engines) {
		db := openAt(t, path)
		group.Go(func() {
			options := xmldb.ImportOptions{Records: []string{"r"}, Stdin: recordsOfNewPaths(seed, each), Memory: 1 << 20, Atomic: seed == 2}
			_, failures[seed] = db.Import(t.Context(), "docs", []string{"-"}, options)
		})
	}
	group.Wait()
	noError(t, errors.Join(failures...))
	db := openAt(t, path)
	wantEqual(t, must(db.Check(t.Context())), nil)
	wantEqual(t, valueOf[int](t, db, "SELECT count(*) FROM docs"), engines*each)
	for seed := range engines {
		for _, n := range []int{0, 33, 99} {
			own := fmt.Sprintf("/r[@by = %d]/own%[1]d_%d[@n >= %d][ft:contains(., 'word3')]", seed, n, 40*n)
			for _, path := range []string{own, fmt.Sprintf("//common%d[v > %d]", n/3, seed*1000)} {
				const sql = "SELECT id FROM docs WHERE xml_exists(doc, ?)"
				scanned := linesOf(t, withoutIndex(t, db), sql, path)
				if wantEqual(t, linesOf(t, db, sql, path), scanned); len(scanned) == 0 {
					t.Errorf("nothing matches %s", path)
				}
			}
		}
	}
}
