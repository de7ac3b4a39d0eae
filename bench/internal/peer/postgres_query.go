package peer

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
)

// The function timed runs SQL n times within the server, parsing and planning it each time.
const createTimed = `
CREATE FUNCTION timed(sql text, n int, OUT answer bigint, OUT nanoseconds bigint) LANGUAGE plpgsql AS $$
DECLARE start timestamptz := clock_timestamp();
BEGIN
	FOR i IN 1..n LOOP EXECUTE sql INTO answer; END LOOP;
	nanoseconds := extract(epoch FROM clock_timestamp() - start) * 1e9;
END $$;`

const loadDocuments = `
SELECT set_config('default_toast_compression', enumvals[cardinality(enumvals)], false) AS ignored
	FROM pg_settings WHERE name = 'default_toast_compression' \gset
SELECT clock_timestamp() AS start \gset
BEGIN;
CREATE TABLE documents (doc xml, words tsvector) WITH (parallel_workers = %d);
COPY documents FROM %s WITH (FORMAT csv, FREEZE);
CREATE INDEX ON documents USING gin (words);
COMMIT;
SELECT (extract(epoch FROM clock_timestamp() - :'start') * 1e9)::bigint, count(*), pg_total_relation_size('documents') FROM documents;
VACUUM ANALYZE documents;
CHECKPOINT;`

// Load stores files in an xml column, beside a GIN index of the distinct words that text has for each.
func (p *Postgres) Load(ctx context.Context, files []string, text *corpus.Text) (load Load, err error) {
	input := filepath.Join(p.dir, "documents.csv")
	defer os.Remove(input)
	if err := writeDocuments(input, files, text); err != nil {
		return load, err
	}
	script := createTimed + fmt.Sprintf(loadDocuments, runtime.NumCPU()-1, Quote(input))
	err = p.scan(ctx, script, &load.Time, &load.Documents, &load.Bytes)
	return load, err
}

func writeDocuments(path string, files []string, text *corpus.Text) error {
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	defer out.Close()
	w := bufio.NewWriter(out)
	for i, file := range files {
		document, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		const longestLexeme = 2046
		words := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(text.Documents[i].Words))),
			func(w corpus.Word) bool { return len(text.Spell(w)) > longestLexeme })
		fmt.Fprintf(w, "\"%s\",%s\n", strings.ReplaceAll(string(document), `"`, `""`), text.Spell(words...))
	}
	return errors.Join(w.Flush(), out.Chmod(0o644))
}

// Count times a query.
func (p *Postgres) Count(ctx context.Context, budget time.Duration, q Query) (result Result, err error) {
	words, check, err := postgresConditions(q.XPath)
	if err != nil {
		return result, err
	}
	sql, setup := "SELECT count(*) FROM documents WHERE ", ""
	if check == "" {
		sql += words
	} else {
		// The planner takes a small table for cheap, though each row is a document to parse.
		sql, setup = sql+"("+words+") AND "+check, "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;"
	}
	if words != "true" {
		setup += "SET enable_seqscan = off;"
	}
	// Each batch is a new session, whose caches the statement first fills without reading a row.
	setup += fmt.Sprintf(`SELECT * FROM timed(%s, 1) \gset`, Quote(sql+" LIMIT 0"))
	result.Time, err = measure.Typical(ctx, budget, func(n int) (took time.Duration, err error) {
		err = p.scan(ctx, fmt.Sprintf("%s\nSELECT * FROM timed(%s, %d);", setup, Quote(sql), n), &result.Count, &took)
		return took, err
	})
	return result, err
}

// elementValue finds a comparison of an element with a string, whose words the document must then have.
var elementValue = regexp.MustCompile(`(?:\[| and )[\w-]+='([^']*)'`)

// postgresConditions returns a condition that the index of words answers, and one that checks the rest, if any, on the XML.
func postgresConditions(xpath string) (words, check string, err error) {
	s, err := parseSearch(xpath)
	if err != nil {
		return "", "", err
	}
	var lexemes []string
	if s == nil {
		if !strings.Contains(xpath, " or ") && !strings.ContainsAny(xpath, "(|") {
			for _, value := range elementValue.FindAllStringSubmatch(xpath, -1) {
				lexemes = append(lexemes, corpus.FoldedWords(value[1])...)
			}
		}
		return hasLexemes(lexemes), "xpath_exists(" + Quote(xpath) + ", doc)", nil
	}
	var columns, tests []string
	phrase := false
	for i, c := range s.conditions {
		// A condition holds for one node of its path, so each has rows of its own.
		var matches []string
		for _, t := range c.terms {
			lexemes, phrase = append(lexemes, t.words...), phrase || len(t.words) > 1
			pattern := `(?<![[:alnum:]])` + strings.Join(t.words, `[^[:alnum:]]+`)
			if t.prefix {
				lexemes[len(lexemes)-1] += ":*"
			} else {
				pattern += `(?![[:alnum:]])`
			}
			matches = append(matches, "text ~* "+Quote(pattern))
		}
		columns = append(columns, fmt.Sprintf("c%d xml PATH %s", i, Quote(c.path)))
		nodes := fmt.Sprintf("(VALUES (c%d))", i)
		if c.path != "." {
			nodes = fmt.Sprintf("unnest(xpath('/*/*', xmlelement(name nodes, c%d)))", i)
		}
		tests = append(tests, fmt.Sprintf(`EXISTS (SELECT FROM %s n (node), regexp_replace(node::text, '<[^>]*>|&\w+;', ' ', 'g') text WHERE %s)`,
			nodes, strings.Join(matches, " AND ")))
	}
	if s.unscoped() && !phrase {
		return hasLexemes(lexemes), "", nil
	}
	return hasLexemes(lexemes), fmt.Sprintf("EXISTS (SELECT FROM xmltable(%s PASSING doc COLUMNS %s) WHERE %s)",
		Quote(s.scope), strings.Join(columns, ", "), strings.Join(tests, " AND ")), nil
}

func hasLexemes(lexemes []string) string {
	if len(lexemes) == 0 {
		return "true"
	}
	return "words @@ " + Quote(strings.Join(lexemes, " & ")) + "::tsquery"
}
