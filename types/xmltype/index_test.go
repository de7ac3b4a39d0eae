package xmltype

import (
	"flag"
	"math/rand/v2"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
	"github.com/xmldb/xmldb/relation"
)

var rounds = flag.Uint64("rounds", 40, "the number of random columns in each property test")

// randomColumn has a few segments of random documents, and one of several sets of options.
func randomColumn(t *testing.T, seed uint64, document func() string) *testColumn {
	r := rand.New(rand.NewPCG(seed, 0))
	kind := newType(t, [][]relation.Option{
		nil, nil, nil,
		{{Name: "language", Value: "english"}},
		{{Name: "inline", Value: "b c"}},
		{{Name: "ignore", Value: "c"}, {Name: "inline", Value: "a"}},
		{{Name: "ignore", Value: "b"}},
	}[seed%7]...)
	if seed%5 == 4 {
		kind.maxFields = 4 + r.IntN(150)
	}
	c := newTestColumn(t, kind)
	for range 3 {
		documents := make([]string, 1+r.IntN(25))
		for i := range documents {
			if r.IntN(12) > 0 {
				documents[i] = document()
			}
		}
		c.add(t, documents...)
	}
	return c
}

func TestIndexAgreesWithScan(t *testing.T) {
	var asked, matched, exact int
	for seed := range *rounds {
		g := xpathtest.NewGenerator(seed)
		g.Search = true
		c := randomColumn(t, seed, func() string { return string(g.Document()) })
		settings := map[string]string{}
		if seed%3 == 0 {
			settings[namesSetting] = "strict"
			for prefix, uri := range xpathtest.Prefixes() {
				settings["xmlns."+prefix] = uri
			}
		}
		for i := range 150 {
			generate := []func() string{g.Indexable, g.Indexable, g.NodeSet, g.Expr}[i%4]
			o := c.exists(t, newStatement(settings), generate())
			asked, matched, exact = asked+1, matched+count(o.matches > 0), exact+count(o.exact && o.matches > 0)
		}
	}
	t.Logf("%d queries, %d with matches, %d of those exact", asked, matched, exact)
	if matched < asked/4 || exact < asked/20 {
		t.Error("too few queries put the index to the test")
	}
}

func TestIndexAgreesWithScanOnComparisons(t *testing.T) {
	operands := []relation.Value{relation.Text(""), relation.Text("1"), relation.Int(0), relation.Int(1), relation.Int(2), relation.Double(2.5), relation.Int(1000)}
	for seed := range *rounds {
		g, r := xpathtest.NewGenerator(seed), rand.New(rand.NewPCG(seed, 1))
		c := randomColumn(t, seed, func() string {
			if r.IntN(4) == 0 {
				number := []string{"1e3", "+1", " 2 ", "-0", "2.", "1e", "\u00a01", "0x1", "1e999"}[r.IntN(9)]
				return `<a x="` + number + `"><b>` + number + `</b></a>`
			}
			return string(g.Document())
		})
		for range 60 {
			path := []string{g.Indexable(), g.NodeSet(), "//b", "/a/@x", "/*"}[r.IntN(5)]
			p := relation.Predicate{
				Function: []string{"xml_value", "xml_value", "xml_count", "xml_exists"}[r.IntN(4)], Args: []relation.Value{relation.Text(path)},
				Comparison: relation.Equal + relation.Comparison(r.IntN(7)), Operand: operands[r.IntN(len(operands))],
			}
			c.compare(t, newStatement(nil), p, func(v relation.Value) bool { return sqlCompares(v, p) })
		}
	}
}

// sqlCompares follows SQL's rules for the kinds that the test uses.
func sqlCompares(v relation.Value, p relation.Predicate) bool {
	if p.Comparison == relation.IsNotNull {
		return true
	}
	a, b := v, p.Operand
	if a.Kind() != relation.KindText || b.Kind() != relation.KindText {
		var errA, errB error
		a, errA = relation.DoubleType.Convert(a)
		if b, errB = relation.DoubleType.Convert(b); errA != nil || errB != nil {
			return false
		}
	}
	order, _ := relation.Compare(a, b)
	return map[relation.Comparison]bool{
		relation.Equal: order == 0, relation.NotEqual: order != 0, relation.Less: order < 0,
		relation.LessOrEqual: order <= 0, relation.Greater: order > 0, relation.GreaterOrEqual: order >= 0,
	}[p.Comparison]
}
