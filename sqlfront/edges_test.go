package sqlfront_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/sqlfront"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

var edgeValues = []string{
	"NULL", "TRUE", "0", "-1", "2", "9007199254740993", "9223372036854775807", "-9223372036854775808", "0.5", "-0.0", "2.0", "9007199254740992.0", "1e300", "-1e300",
	"''", "'2'", "' 2.5 '", "'é%'", "'2020-01-02'", "'2020-01-02 03:00:00'", "X'32'", "X'FF00'", "DATE '2020-01-02'", "DATE '0000-01-01'",
	"TIMESTAMP '2020-01-02 03:00:00'", "TIMESTAMP '9999-12-31 23:59:59.999999'", "CAST('2' AS NOTE)", "array_of(2, NULL)",
}

// B-trees, hash joins and the sets of IN each bring operands to a column's type in their own way. All must agree with
// the plain comparison, which is what a condition within if() gets.
func TestEveryWayToCompareAgrees(t *testing.T) {
	db := open(t)
	for i, columnType := range []string{"INT PRIMARY KEY", "INT UNIQUE", "DOUBLE UNIQUE", "BOOLEAN UNIQUE", "TEXT UNIQUE", "BLOB UNIQUE", "DATE UNIQUE", "DATETIME UNIQUE"} {
		table := fmt.Sprint("t", i)
		db.must("CREATE TABLE " + table + " (c " + columnType + ")")
		for _, v := range edgeValues {
			db.try("INSERT INTO " + table + " VALUES (" + v + ")") // each type takes some of them
		}
		for _, v := range edgeValues {
			conditions := []string{"c IN (" + strings.Repeat(v+", ", 8) + v + ")", "c NOT IN (" + strings.Repeat(v+", ", 8) + v + ")", "c = o.v", "c IN (SELECT " + v + " FROM series(9))"}
			for _, operator := range []string{"=", "<", "<=", ">", ">="} {
				conditions = append(conditions, "c "+operator+" "+v)
			}
			for _, condition := range conditions {
				query := "SELECT hex(c) FROM (SELECT " + v + " AS v LIMIT 1) o LEFT JOIN " + table + " ON "
				if plain := db.try(query + "if(" + condition + ", TRUE, FALSE)"); plain.err != nil {
					continue // these kinds do not compare
				} else if got := db.both(query + condition); got != plain.text() {
					t.Errorf("%s on %s: got %q, want %q", condition, columnType, got, plain.text())
				}
			}
		}
	}
}

// The helper that reads results also checks that each value is of the type that was promised.
func TestFunctionsSurviveEdgeValues(t *testing.T) {
	db := open(t)
	random := rand.New(rand.NewPCG(1, 1))
	names := scalar.Names()
	slices.Sort(names)
	for _, name := range names {
		least, most := 1, 1
		if f := scalar.Lookup(name); f != nil {
			least, most = f.Arity()
		}
		for range 40 {
			args := make([]string, least+random.IntN(max(most-least, 1)+1))
			for i := range args {
				args[i] = edgeValues[random.IntN(len(edgeValues))]
			}
			// In backticks, a name reaches the function past any syntax of its own.
			sql := "SELECT `" + name + "`(" + strings.Join(args, ", ") + ") FROM series(2)"
			if err := db.try(sql).err; errors.Is(err, sqlfront.ErrInternal) {
				t.Fatalf("%s: %v", sql, err)
			}
		}
	}
}
