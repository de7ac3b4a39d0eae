package signature_test

import (
	"os"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/doctest"
)

func TestTheManual(t *testing.T) {
	const page = "../docs/signature.md"
	s := newSession(t, "SELECT 1")
	doctest.Run(t, page, func(sql string) ([][]string, error) { return doctest.Lines(s.conn.Script(t.Context(), sql)) })
	// The page's plan is no example, since it ends in a time.
	plan, _, _ := strings.Cut(s.lines(`EXPLAIN ANALYZE SELECT id FROM letters
		WHERE xml_exists(doc, '/letter[ft:contains(date, "1993")]/body/para[ft:contains(., "SGML database")]')`), "pages read")
	text, err := os.ReadFile(page)
	if s.must(err); !strings.Contains(string(text), plan[strings.Index(plan, "\n"):]) {
		t.Errorf("the page does not show this plan:\n%s", plan)
	}
}

func TestWhatIsServed(t *testing.T) {
	s := newSession(t, `CREATE TABLE t (id INT PRIMARY KEY, name TEXT, doc XML(index='none', inline='sub', language='english'));
		CREATE INDEX s ON t (doc) USING signature; CREATE INDEX n ON t (name) USING signature;
		INSERT INTO t VALUES (1, '100% whale', '<a k="harpooneer"><p>Boiling H<sub>2</sub>O on the Straße</p><!--marginal--></a>'),
			(2, 'a cold sea', '<a><p>Nothing here</p></a>'), (3, NULL, NULL)`)
	for where, served := range map[string]bool{
		`name LIKE '%0\\% wh%'`:                                           true,
		`name REGEXP '(?i)WHALE|shark'`:                                   true,
		`MATCH (name) AGAINST ('whale shark')`:                            true,
		`xml_value(doc, '//p') LIKE '%g H2O o%'`:                          true,
		`xml_exists(doc, '//@k[contains(., "pooneer")]')`:                 true,
		`xml_exists(doc, '//comment()[. = "marginal"]')`:                  true,
		`xml_exists(doc, '//p[contains(upper-case(.), "STRASSE")]')`:      true,
		`XMLEXISTS('//p[contains(., $s)]' PASSING doc, 'H2O on' AS s)`:    true,
		`contains(doc, 'boils h2o', '//p')`:                               true,
		`contains(doc, 'strass*')`:                                        true,
		`contains(doc, '2', '//sub')`:                                     false,
		`contains(doc, '2', '//p/*')`:                                     false,
		`contains(doc, '*ling')`:                                          false,
		`name LIKE '%wh%'`:                                                false,
		`name LIKE '%0|% wh%' ESCAPE '|'`:                                 false,
		`doc LIKE '%<sub>2%'`:                                             false,
		`xml_exists(doc, '//sub')`:                                        false,
		`xml_exists(doc, '//sub or contains(., "absent")')`:               false,
		`xml_exists(doc, '//p[not(contains(., "Nothing"))]')`:             false,
		`xml_exists(doc, '/a[@k]/namespace::*[contains(., "XML/1998")]')`: false,
	} {
		ids, plan := s.sameWithoutIndex(where)
		if ids != "1" || strings.Contains(plan, "document layer: pruned 2 of 3 rows") != served {
			t.Errorf("%s gives %q; served should be %v:\n%s", where, ids, served, plan)
		}
	}
}

func TestAVariableIsReadAsTheFunctionReadsIt(t *testing.T) {
	s := newSession(t, `CREATE TABLE t (id INT PRIMARY KEY, doc XML(index='none')); CREATE INDEX s ON t (doc) USING signature;
		INSERT INTO t VALUES (1, '<a><p>one</p><p>page 2</p></a>'), (2, '<a><p>one</p><p>two</p></a>')`)
	// As a position the variable is the number 2, and so its string has no zeros.
	for _, where := range []string{`xml_exists(doc, '/a/p[$1][contains(., $1)]', ?)`, `XMLEXISTS('/a/p[$n][contains(., $n)]' PASSING doc, ? AS n)`} {
		if ids, _ := s.sameWithoutIndex(where, "000002"); ids != "1" {
			t.Errorf("%s gives %q, want row 1", where, ids)
		}
	}
}

func TestIndexesOfOneColumnCombine(t *testing.T) {
	s := newSession(t, `CREATE TABLE t (id INT PRIMARY KEY, doc XML); CREATE INDEX s ON t (doc) USING signature;
		INSERT INTO t VALUES (1, '<f n="1"><c>Scale bar</c></f>'), (2, '<f n="1"><c>Other words</c></f>'),
			(3, '<f n="2"><c>Scale bar</c></f>'), (4, '<f n="1"><c>SCALE BAR</c></f>')`)
	ids, plan := s.sameWithoutIndex(`xml_exists(doc, '/f[@n = 1]/c[contains(., "ale bar")]')`)
	for _, want := range []string{" and s: inexact", "index s:\n", "candidates: 2\nfalse drops: 1\ndocuments opened: 2\n"} {
		if ids != "1" || !strings.Contains(plan, want) {
			t.Errorf("got %q, and no %q in\n%s", ids, want, plan)
		}
	}
	// A row of which either index is sure is not opened, whichever index comes first.
	for _, indexes := range []string{"xml; CREATE INDEX b ON t (doc) USING signature", "signature; CREATE INDEX b ON t (doc) USING xml"} {
		s.exec(`DROP TABLE t; CREATE TABLE t (id INT PRIMARY KEY, doc XML(index='none')); CREATE INDEX a ON t (doc) USING ` + indexes + `;
			INSERT INTO t VALUES (1, '<c>Scale bar</c>'), (2, '<c>Other words</c>'), (3, '<c>Nothing</c>')`)
		ids, plan = s.sameWithoutIndex(`xml_exists(doc, '/c[ft:contains(., "scale") or contains(., "ther wor")]')`)
		if ids != "1 2" || !strings.Contains(plan, "candidates: 2\ndocuments opened: 1\n") {
			t.Errorf("got %q by\n%s", ids, plan)
		}
	}
}

func TestBadDefinitionsAreRefused(t *testing.T) {
	s := newSession(t, "CREATE TABLE t (n INT, body VARCHAR(20)); CREATE INDEX fine ON t (body) USING signature(gram='8')")
	for definition, want := range map[string]string{
		"(n) USING signature":              "needs an XML or a TEXT column, not one of type INT",
		"(body) USING signature(bits='9')": "has no option bits",
		"(body) USING signature(gram='9')": `from 2 to 8, not "9"`,
		"(body) USING signature(gram='x')": `from 2 to 8, not "x"`,
	} {
		if _, err := s.conn.Exec(t.Context(), "CREATE INDEX s ON t "+definition); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives the error %v, want %q", definition, err, want)
		}
	}
}
