package sqlfront_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var seeds = flag.Uint64("seeds", 4, "the number of random databases to query")

// both runs a query with and without indexes, which must give the same rows in the same order.
func (db *database) both(query string) string {
	db.t.Helper()
	indexed := db.must(query)
	db.SetNoIndex(true)
	defer db.SetNoIndex(false)
	if scanned := db.must(query); scanned != indexed {
		db.t.Fatalf("%s\nwith indexes:\n%s\nwithout:\n%s", query, indexed, scanned)
	}
	return indexed
}

// normalized spells numbers alike and, unless the order counts, sorts the rows.
func normalized(rows string, ordered bool) string {
	lines := strings.Split(strings.TrimSpace(rows), "\n")
	for i, line := range lines {
		cells := strings.Split(line, "|")
		for j, cell := range cells {
			if f, err := strconv.ParseFloat(cell, 64); err == nil {
				cells[j] = strconv.FormatFloat(f+0, 'g', 10, 64)
			}
		}
		lines[i] = strings.Join(cells, "|")
	}
	if !ordered {
		slices.Sort(lines)
	}
	return strings.Join(lines, "\n")
}

func TestRandomQueriesAgreeWithSQLite(t *testing.T) {
	if err := exec.Command("sqlite3", ":memory:", "SELECT 1 FROM (SELECT 1) RIGHT JOIN (SELECT 2)").Run(); err != nil {
		t.Skip("this test needs the sqlite3 command, of version 3.39 or later")
	}
	filled := 0
	for seed := range *seeds {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
		statements := g.schema()
		for i := range 250 {
			if i%25 == 24 {
				statements = append(statements, g.change())
			}
			statements = append(statements, g.query(i%2))
		}
		script := ".nullvalue NULL\nPRAGMA case_sensitive_like = ON;\n" + strings.Join(statements, ";\n.print ====\n") + ";\n"
		sqlite := exec.Command("sqlite3", "-batch", "-bail", ":memory:")
		sqlite.Stdin = strings.NewReader(strings.ReplaceAll(script, " DIV ", " / "))
		out, err := sqlite.CombinedOutput()
		answers := strings.Split(strings.ReplaceAll(string(out), "\r\n", "\n"), "====\n")
		if err != nil || len(answers) != len(statements) {
			t.Fatalf("sqlite3: %v: %s", err, answers[len(answers)-1])
		}
		db := open(t)
		for i, statement := range statements {
			if !strings.HasPrefix(statement, "SELECT") {
				db.must(statement)
				continue
			}
			ordered := strings.HasSuffix(strings.TrimRight(statement, "0123456789"), "OFFSET ")
			got, want := normalized(db.both(statement), ordered), normalized(answers[i], ordered)
			if got != want {
				t.Fatalf("seed %d: %s\ngot:\n%s\nsqlite3:\n%s", seed, statement, got, want)
			}
			if got != "" {
				filled++
			}
		}
	}
	if filled < int(*seeds)*100 {
		t.Errorf("only %d queries gave any row", filled)
	}
}

func TestIndexesChangeNoAnswer(t *testing.T) {
	seen := map[string]int{"index doc_stems: exact": 0, "inexact": 0, "probe": 0, "all but": 0, "any of": 0, "B-tree": 0, "in the order of": 0, "hash on": 0}
	for seed := range *seeds {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 2)), notes: true}
		db := open(t)
		for _, statement := range g.schema() {
			db.must(statement)
		}
		for i := range 300 {
			if i%25 == 24 {
				db.must(g.change())
				db.must(fmt.Sprintf("UPDATE t1 SET doc = %s WHERE %s", g.quoted(), g.noteCondition([]string{"t1"})+" AND id % 4 = 0"))
			}
			query := g.query(i % 2)
			if i%3 == 0 {
				query = g.orderedQuery()
			}
			db.both(query)
			plan := db.must("EXPLAIN " + query)
			for feature := range seen {
				seen[feature] += strings.Count(plan, feature)
			}
		}
	}
	for feature, count := range seen {
		if count == 0 {
			t.Errorf("no plan had %q", feature)
		}
	}
}
