package sqlfront_test

import (
	"os"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/doctest"
	"github.com/xmldb/xmldb/sqlfront"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

const reference = "../docs/sql.md"

func TestTheExamplesOfTheReference(t *testing.T) {
	db := open(t)
	doctest.Run(t, reference, func(sql string) (lines [][]string, err error) {
		for _, part := range sqlfront.Split(sql) {
			o := db.try(part.Text())
			if o.err != nil {
				return nil, o.err
			}
			if o.header != nil {
				lines = append(append(lines, o.header), o.rows...)
			}
		}
		return lines, nil
	})
}

func TestTheReferenceListsEveryFunction(t *testing.T) {
	page, err := os.ReadFile(reference)
	if err != nil {
		t.Fatal(err)
	}
	// These are the parser's names for operators, CHAR() and INSERT().
	spelledOtherwise := map[string]bool{"div": true, "like": true, "ilike": true, "regexp": true, "json_memberof": true, "char_func": true, "insert_func": true}
	for _, name := range scalar.Names() {
		isOperator := strings.ContainsAny(name, "+-*/%&|^<>~")
		if !isOperator && !spelledOtherwise[name] && !strings.Contains(string(page), "`"+name+"(") && !strings.Contains(string(page), "`"+name+"`") {
			t.Errorf("%s is missing", name)
		}
	}
}
