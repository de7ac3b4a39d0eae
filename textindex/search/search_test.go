package search

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func matches(t *testing.T, query string, dialect Dialect, language string, pieces ...string) bool {
	t.Helper()
	l, err := LanguageNamed(language)
	if err != nil {
		t.Fatal(err)
	}
	q, err := Parse(query, dialect, l)
	if err != nil {
		t.Fatal(err)
	}
	m := NewMatcher(q)
	for _, piece := range pieces {
		m.Add(piece, 0)
	}
	return m.Matches()
}

// In these cases | parts the queries, and ¦ stands for an element's start or end.
func TestMatching(t *testing.T) {
	long := strings.Repeat("acgt", 100)
	for _, c := range []struct{ language, text, found, notFound string }{
		{"none", "The p53-dependent STEM cell's niche.", `stem|stem cell|stem AND niche|"stem cell"|p53-dependent|"P53 dependent stem"|x OR s|cell NOT x|cell AND NOT x|(x OR the) niche|stem - cell|"stem cel*"|"the p53?"`, `p5|"cell stem"|dependent-p53|stem x|cell NOT stem|""|...|cells|stem and cell`},
		{"none", "women kinase colour grey", `wom?n|*ase|col*|k*n*e|color~1|colr~2|/gr[ae]y/|/^GR.y$/|*|grey~0`, `wom?|*as|colr~1|/gr/|/[^g]rey/|?|gery~1`},
		{"none", "cat a b dog c bird", `NEAR(cat dog, 2)|NEAR(dog cat,2)|NEAR(cat dog)|NEAR("cat a" dog, 1)|NEAR(bird cat dog, 3)|NEAR(ca* d?g, 2)`, `NEAR(cat dog, 1)|NEAR(bird cat dog, 2)|NEAR(cat fish)|NEAR`},
		{"none", "Café STRASSE ﬁne Ｗｉｆｉ ΆΛΦΑΣ Łódź İzmir naïve cafe\u0301s", `cafe|CAFÉ|straße|fine|wifi|αλφας|lodz|izmir|naive|cafés|caf?|/caf[éè]/|café*|kafé~1`, `caf|nai`},
		{"none", "йод हिन्दी", `ЙОД|हिन्दी`, `иод|हनद`},
		{"none", "12¦34 stem¦cell", `12|"stem cell"`, `1234|stemcell`},
		{"none", "今天图书馆开放wifi服务", `开放|图书馆|馆|wifi|今|开放wifi服|"今天 图书"|图书*|NEAR(今天 服务, 6)`, `放开|图馆|放服|?`},
		{"none", "今天。图书 馆\n  开¦放", `天|"今天 图书"|馆开放`, `天图|书馆`},
		{"none", "ｶﾞｲﾄﾞブック コーヒー 葛\U000E0100城", `ガイド|ﾌﾞｯｸ|ーヒ|葛城|か\u3099 OR カ\u3099イ`, `カイ|がいど`},
		{"none", "도서관에서 책을 \u1112\u1161\u11ab글", `도서관|관에|책|한글|"에서 책"`, `서책|하`},
		{"none", "ห้องสมุดเปิดน้ำ", `สมุด|มุ|เปิด|น้ำ|ห`, `สมด`},
		{"none", long + " x", long + `|acgtacgt*|"` + long + ` x"`, long + "a|" + long[4:] + "tgca"},
		{"english", "Running cells connected", `run|runs|cell|"runs cell"|connection|runn*|running~1`, `runner|connect?`},
		{"spanish", "organización", `organizaciones|organizacion|organiza*`, `organo`},
		{"french", "aimées", `aimer|aimees|aim??s`, `ami`},
		{"german", "Häusern", `haus|Häuser|hausern`, `hauch`},
		{"russian", "книгами", `книга|книг*`, `кит`},
	} {
		for want, queries := range map[bool]string{true: c.found, false: c.notFound} {
			for query := range strings.SplitSeq(strings.ReplaceAll(queries, `\u3099`, "\u3099"), "|") {
				if matches(t, query, Standard, c.language, strings.Split(c.text, "¦")...) != want {
					t.Errorf("%.40q in %.40q (%s): want %v", query, c.text, c.language, want)
				}
			}
		}
	}
}

func TestDialects(t *testing.T) {
	for _, c := range []struct {
		dialect     Dialect
		query, want string
	}{
		{Standard, `a b OR c NOT d NOT "e f"`, `(a AND b) OR (c NOT d NOT "e f")`},
		{Boolean, `a b`, `a OR b`},
		{Boolean, `+a b -c +"d e"`, `(a AND "d e") NOT c`},
		{Boolean, `+a +(>b <c*) ~d`, `a AND (b OR c*)`},
		{Boolean, `a AND b NOT c OR NEAR(d e, 1)`, `((a AND b) NOT c) OR NEAR(d e, 1)`},
		{Boolean, `-a`, `""`},
		{Natural, `What is "stem cell" OR x*? "open`, `what OR is OR "stem cell" OR or OR x OR open`},
		{Standard, Quote(`a AND "b* (図書`, And), `a AND and AND b AND "図書"`},
		{Standard, Quote(`NEAR(/x/ \`, Or), `near OR x`},
		{Standard, Quote(`*?"`, And), `""`},
	} {
		if q, err := Parse(c.query, c.dialect, nil); err != nil || q.String() != c.want {
			t.Errorf("%s: got %v, %v; want %s", c.query, q, err, c.want)
		}
	}
}

func TestSyntaxErrorsPointAtTheirPlace(t *testing.T) {
	for query, want := range map[string]string{
		`a ▸"b`: "never closed", `a ▸(b`: "never closed", `a▸)`: "closes nothing", `a ▸OR`: "word after", `▸NOT a`: "word before",
		`a ▸AND OR b`: "word after", `a▸~3`: "from 0 to 2", `a*▸~1`: "plain word", `▸/a`: "no / ends", `x ▸/a(/`: "missing closing",
		`NEAR(a b, ▸x)`: "number of words", `NEAR(a ▸OR b)`: "only words", `▸/(a|b)*a(a|b){20}/`: "simpler",
		strings.Repeat("(", MaxNesting) + "▸(a": "limit of 100",
	} {
		before, after, _ := strings.Cut(query, "▸")
		var syntax *SyntaxError
		if _, err := Parse(before+after, Standard, nil); !errors.As(err, &syntax) || syntax.Offset != len(before) || !strings.Contains(syntax.Reason, want) {
			t.Errorf("%s: got %v", query, err)
		}
	}
}

func TestWordsAcrossBatches(t *testing.T) {
	text := strings.Repeat("alpha béta 図書 ", 9000)
	q, _ := Parse(`"alpha beta 図書"`, Standard, nil)
	m := NewMatcher(q)
	m.Reset(true)
	m.Add(text, 0)
	marks := m.AppendMarks(nil)
	if len(marks) != 9000 || m.Len() != 36000 {
		t.Fatalf("%d marks in %d words", len(marks), m.Len())
	}
	for _, mark := range marks {
		if got := text[mark.Bytes.Start:mark.Bytes.End]; got != "alpha béta 図書" {
			t.Fatalf("marked %q", got)
		}
	}
}

func editDistance(a, b []rune) int {
	if len(a) == 0 || len(b) == 0 {
		return len(a) + len(b)
	}
	if a[0] == b[0] {
		return editDistance(a[1:], b[1:])
	}
	return 1 + min(editDistance(a[1:], b), editDistance(a, b[1:]), editDistance(a[1:], b[1:]))
}

func TestEditDistanceAndNearFollowTheirDefinitions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	word := func() string {
		letters := make([]rune, 1+r.IntN(5))
		for i := range letters {
			letters[i] = []rune("abж")[r.IntN(3)]
		}
		return string(letters)
	}
	for range 600 {
		a, b, edits := word(), word(), 1+r.IntN(MaxEdits)
		if want := editDistance([]rune(a), []rune(b)) <= edits; matches(t, a+"~"+strconv.Itoa(edits), Standard, "none", b) != want {
			t.Fatalf("%s~%d on %s: want %v", a, edits, b, want)
		}

		words, distance, want := make([]string, r.IntN(14)), r.IntN(4), false
		for i := range words {
			words[i] = string("abcxx"[r.IntN(5)])
		}
		for start := range words {
			window := words[start:min(len(words), start+3+distance)]
			want = want || slices.Contains(window, "a") && slices.Contains(window, "b") && slices.Contains(window, "c")
		}
		if matches(t, "NEAR(a b c, "+strconv.Itoa(distance)+")", Standard, "none", words...) != want {
			t.Fatalf("NEAR(a b c, %d) in %v: want %v", distance, words, want)
		}
	}
}

func TestScoreIsBM25(t *testing.T) {
	got := NewScorer(Statistics{Texts: 10, Words: 200, TextsWith: []uint64{3, 9}}).Score([]uint32{2, 0}, 30)
	if want := math.Log(1+7.5/3.5) * 2 * 2.2 / (2 + 1.2*(0.25+0.75*30/20)); math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestFunctionWordsScoreOnlyAlone(t *testing.T) {
	english, _ := LanguageNamed("english")
	for query, want := range map[string]int{`what is "the cell" made of`: 2, "to be or not": 4} {
		if q, _ := Parse(query, Natural, english); len(q.Phrases()) != want {
			t.Errorf("%s: %v count, want %d", query, q.Phrases(), want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`a "b c*" OR (d NOT e?) NEAR(f g, 3) /h[ij]/ k~1`, `+a -(b >c) AND ~d`, "図書 ｶﾞ é\u0301 \xff"} {
		f.Add(seed)
	}
	english, _ := LanguageNamed("english")
	f.Fuzz(func(t *testing.T, text string) {
		for _, dialect := range []Dialect{Standard, Boolean, Natural} {
			q, err := Parse(text, dialect, english)
			var syntax *SyntaxError
			if err != nil {
				if !errors.As(err, &syntax) || dialect == Natural || err.Error() == "" {
					t.Fatalf("dialect %d: %v", dialect, err)
				}
				continue
			}
			m := NewMatcher(q)
			m.Reset(true)
			m.Add(text, 0)
			if marks := m.AppendMarks(nil); m.Matches() && len(marks) == 0 {
				t.Fatalf("%s matches without a mark", q)
			}
		}
		q, err := Parse(Quote(text, And), Standard, english)
		if err != nil {
			t.Fatal(err)
		}
		m := NewMatcher(q)
		if m.Add(text, 0); m.Matches() != (m.Len() > 0) {
			t.Fatalf("%s, quoted from %q, does not find it", q, text)
		}
	})
}
