package signature_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
)

// generator makes documents large enough to have layers, and conditions on pieces of them, which therefore match.
type generator struct {
	*rand.Rand
	elements []element
}

// element is a node of a generated document. path leads to it by names, and text is its string-value.
type element struct{ path, text string }

var (
	syllables = strings.Fields("ka mo ri tu ne sha lo vi Do PRE ing ed s é É ß İ ı Σ ς ﬁ ½ K e\u0301 東 京 都 ｶﾞ 한 ก 7 42")
	gaps      = []string{" ", " ", " ", " ", "", "  ", "\n\t", ", ", "-", "%", "_", `\`}
	names     = strings.Fields("a b c sec p i sub rt n:i")
)

func pick[T any](g *generator, list []T) T { return list[g.IntN(len(list))] }

func (g *generator) text() string {
	var b strings.Builder
	for range pick(g, []int{0, 1, 1, 2, 3, 8, 40}) {
		for range pick(g, []int{1, 2, 3, 3, 4, 4, 5}) + 80*(g.IntN(300)/299) {
			b.WriteString(syllables[g.IntN(pick(g, []int{13, 13, len(syllables)}))])
		}
		b.WriteString(pick(g, gaps))
	}
	return pick(g, gaps) + b.String()
}

func (g *generator) element(parent string, depth int) (xml, text string) {
	name := pick(g, names)
	path := parent + "/" + name
	xml = "<" + name + ` xmlns:n="urn:names"`
	if g.IntN(3) == 0 {
		value := strings.Join(strings.Fields(g.text()), " ")
		xml, g.elements = xml+` v="`+value+`"`, append(g.elements, element{path + "/@v", value})
	}
	xml += ">"
	for range g.IntN(7) {
		switch piece := g.text(); {
		case depth > 0 && g.IntN(2) == 0:
			child, childText := g.element(path, depth-1)
			xml, text = xml+child, text+childText
		case g.IntN(8) == 0:
			piece = strings.ReplaceAll(piece, "-", " ")
			xml, g.elements = xml+"<!--"+piece+"-->", append(g.elements, element{path + "/comment()", piece})
		default:
			xml, text, g.elements = xml+piece, text+piece, append(g.elements, element{path + "/text()", piece})
		}
	}
	g.elements = append(g.elements, element{path, text}, element{path, text})
	return xml + "</" + name + ">", text
}

// piece often takes an end of the text, where a fragment may end too.
func (g *generator) piece(text string) string {
	runes := []rune(text)
	n := min(len(runes), pick(g, []int{0, 3, 6, 9, 14, 31, 33, 90}))
	start := pick(g, []int{0, len(runes) - n, g.IntN(len(runes) - n + 1), g.IntN(len(runes) - n + 1)})
	return string(runes[start : start+n])
}

func (g *generator) search(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) })
	words = append(words, "kamo")
	i := pick(g, []int{0, max(0, len(words)-2), g.IntN(len(words))})
	a, next, b := words[i], words[min(i+1, len(words)-1)], pick(g, words)
	prefix := []rune(a)
	return pick(g, []string{
		a, a, a + " " + b, `"` + a + " " + next + `"`, a + " OR tutune", a + " NOT lovi", a + "s", a + "ing",
		string(prefix[:1+g.IntN(len(prefix))]) + "*", "NEAR(" + a + " " + b + ", 30)",
	})
}

// loosened returns a path that selects at least the same nodes.
func (g *generator) loosened(path string) string {
	steps := strings.Split(path, "/")[1:]
	last := steps[len(steps)-1]
	return pick(g, []string{
		path, path, "//" + last, "//" + pick(g, steps) + "/descendant-or-self::*/../descendant-or-self::*/" + last,
		"(" + path + " | //c)", "(//b | " + path + ")/self::node()", "//node()", "//*", "//@*",
	})
}

var likeEscapes = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

func (g *generator) like(text string) string {
	half := len([]rune(text)) / 2
	a, b := g.piece(string([]rune(text)[:half])), g.piece(string([]rune(text)[half:]))
	return "%" + pick(g, []string{likeEscapes.Replace(a) + "%" + likeEscapes.Replace(b), a, strings.ReplaceAll(b, "a", "_")}) + "%"
}

func (g *generator) regexp(text string) string {
	a, b := regexp.QuoteMeta(g.piece(text)), regexp.QuoteMeta(g.piece(text))
	return pick(g, []string{a, a + "|nenene", "(" + a + ")+(kakaka)?", "(?i)" + strings.ToUpper(a), "(?s)" + a + ".*" + b, "(momomo){0,2}" + b})
}

func (g *generator) xmlCondition() (string, []any) {
	e := pick(g, g.elements)
	path, a, b := g.loosened(e.path), g.piece(e.text), g.piece(e.text)
	switch g.IntN(9) {
	case 0:
		return "contains(doc, ?)", []any{g.search(e.text)}
	case 1, 2:
		return "contains(doc, ?, ?)", []any{g.search(e.text), path}
	case 3:
		return pick(g, []string{"", "NOT "}) + "xml_value(doc, ?) LIKE ?", []any{e.path, g.like(e.text)}
	case 4:
		test := pick(g, []struct{ xpath, text string }{
			{"contains(lower-case(.), $t)", strings.ToLower(a)}, {"contains(upper-case(.), $t)", strings.ToUpper(strings.ReplaceAll(a, "ß", "ss"))},
			{"contains(normalize-space(), $t)", strings.Join(strings.Fields(a), " ")}, {". = $t", e.text}, {"ft:contains(., $t)", g.search(e.text)},
			{"matches(., $t, 'i')", regexp.QuoteMeta(strings.ToUpper(a))},
		})
		return "XMLEXISTS(? PASSING doc, ? AS t)", []any{path + "[" + test.xpath + "]", test.text}
	}
	test := pick(g, []string{
		"contains(., $1)", "contains(., $1) and contains(., $2)", "starts-with(., $1) or ends-with(., $2)", "contains(., $1)][1",
		"contains(.., $1)", "contains(/, $1) and not(contains(., $2))", "contains(., $1) and ancestor::*[contains(., $2)]",
		"contains(missing, $1) or contains(., $2)", "contains(., $1) and following::*", "contains(., $1) = false()",
	})
	return pick(g, []string{"", "", "", "NOT "}) + "xml_exists(doc, ?, ?, ?)", []any{path + "[" + test + "]", a, b}
}

func (g *generator) textCondition() (string, []any) {
	text := pick(g, g.elements).text
	switch g.IntN(5) {
	case 0:
		return "contains(doc, ?)", []any{g.search(text)}
	case 1:
		return "doc REGEXP ?", []any{g.regexp(text)}
	case 2:
		return "doc = ?", []any{text}
	}
	return pick(g, []string{"doc LIKE ?", "doc LIKE ?", "doc NOT LIKE ?"}), []any{g.like(text)}
}

func TestNoAnswerChanges(t *testing.T) {
	for seed, c := range []struct{ column, index string }{
		{"XML(index='none')", "signature"},
		{"XML(index='none', language='english', inline='i sub n:i', ignore='rt')", "signature(gram='3')"},
		{"XML(inline='i')", "signature(gram='8')"},
		{"TEXT", "signature"},
	} {
		t.Run(c.column, func(t *testing.T) {
			t.Parallel()
			g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 1))}
			s := newSession(t, fmt.Sprintf("CREATE TABLE t (id INT PRIMARY KEY, doc %s); CREATE INDEX s ON t (doc) USING %s", c.column, c.index))
			condition := g.xmlCondition
			if c.column == "TEXT" {
				condition = g.textCondition
			}
			var matched int
			pruned := map[string]int{}
			for round := range 4 {
				s.exec("BEGIN")
				for id := range 24 {
					doc, text := g.element("", g.IntN(5))
					if c.column == "TEXT" {
						doc, g.elements = text, append(g.elements, element{text: text})
					}
					s.exec("REPLACE INTO t VALUES (?, ?)", 16*round+id, doc)
				}
				s.exec("UPDATE t SET doc = NULL WHERE id = ?; DELETE FROM t WHERE id = ?", g.IntN(24), g.IntN(24))
				s.exec([]string{"COMMIT", "ROLLBACK", "COMMIT", "COMMIT"}[round])
				if round == 2 {
					s.must(s.db.Compact(t.Context()))
				}
				for range 100 {
					where, args := condition()
					ids, plan := s.sameWithoutIndex(where, args...)
					if ids != "" && strings.Contains(plan, "document layer") {
						matched++
					}
					for _, layer := range prunedSome.FindAllStringSubmatch(plan, -1) {
						pruned[layer[1]]++
					}
				}
			}
			if matched < 50 || len(pruned) < 3 {
				t.Errorf("the test is too weak: the index served %d conditions that match, and its layers pruned in %v", matched, pruned)
			}
			s.checkPasses()
		})
	}
}

var prunedSome = regexp.MustCompile(`(\w+) layer: pruned [1-9]`)

func TestNoAnswerChangesForAnyXPath(t *testing.T) {
	g := xpathtest.NewGenerator(1)
	g.Search = true
	s := newSession(t, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, doc XML(index='none')); CREATE INDEX s ON t (doc) USING signature(gram='2')")
	for prefix, uri := range xpathtest.Prefixes() {
		s.exec(fmt.Sprintf("SET xmlns.%s = '%s'", prefix, uri))
	}
	for range 15 {
		s.exec("INSERT INTO t (doc) VALUES (?)", string(g.Document()))
	}
	served := 0
	for range 400 {
		for _, path := range []string{g.Expr(), g.Indexable()} {
			if _, plan := s.sameWithoutIndex("xml_exists(doc, ?)", path); strings.Contains(plan, "index s") {
				served++
			}
		}
	}
	if served < 40 {
		t.Errorf("the index served only %d expressions", served)
	}
}
