package importer

import (
	"fmt"
	"strings"
	"testing"
)

// bomb declares &big;, which adds 6 MB and is within the limit by itself.
func bomb() string {
	dtd := `<!DOCTYPE d [<!ENTITY e0 "` + strings.Repeat(" ", 600) + `">`
	for i := 1; i <= 4; i++ {
		dtd += fmt.Sprintf(`<!ENTITY e%d "%s">`, i, strings.Repeat(fmt.Sprintf("&e%d;", i-1), 10))
	}
	return dtd + `<!ENTITY big "&e4;"><!ENTITY small "é">]>`
}

func TestExpansionIsBoundedForTheFile(t *testing.T) {
	const tooMuch = "entity expansion limit"
	f := newFixture(t)
	f.write("records.xml", bomb()+"<d>"+strings.Repeat("<r>&big;</r>", 4)+"</d>")
	f.fails(byRecord, tooMuch, "records.xml")
	f.write("documents.xml", strings.Repeat(bomb()+"<d>&big;</d>\n", 4))
	f.fails(Options{}, tooMuch, "documents.xml")
	f.write("between.xml", bomb()+"<d>"+strings.Repeat("<r/>&big;", 4)+"</d>")
	f.fails(byRecord, tooMuch, "between.xml")
	f.write("defaults.xml", `<!DOCTYPE d [<!ATTLIST r a CDATA "`+strings.Repeat(" ", 100_000)+`">]><d>`+strings.Repeat("<r/>", 200)+"</d>")
	f.fails(byRecord, tooMuch, "defaults.xml")
	f.write("part.txt", strings.Repeat(" ", 1<<20))
	f.write("external.xml", `<!DOCTYPE d [<!ENTITY part SYSTEM "part.txt">]><d>`+strings.Repeat("<r>&part;</r>", 20)+"</d>")
	f.fails(with(byRecord, func(o *Options) { o.ExternalEntities = true }), tooMuch, "external.xml")
}

func TestExpansionWithinTheLimit(t *testing.T) {
	f := newFixture(t)
	// Each file has a limit of its own, and a record that stays within its share does not suffer for the others.
	text := bomb() + "<d>" + strings.Repeat("<r>&big;</r>", 4) + "<r>&small;</r></d>"
	f.write("a.xml", text)
	f.write("b.xml", text)
	if _, err := f.try(f.Context(), with(byRecord, skipping), "a.xml", "b.xml"); err != nil || len(f.rejects) != 4 || len(f.rows()) != 6 {
		t.Errorf("%d rows and %d rejects, %v; want 6 and 4", len(f.rows()), len(f.rejects), err)
	}
}

func TestTableNameWithControlCharacters(t *testing.T) {
	f := newFixture(t)
	f.write("a.xml", "<a/>")
	for _, name := range []string{"a\x1b[2J", "a\nb", "\x00", "a\x7f", "a\u009b"} {
		if _, err := Run(f.Context(), f.engine, name, []string{"a.xml"}, Options{}); err == nil || !strings.Contains(err.Error(), "control character") {
			t.Errorf("importing into %q: %v", name, err)
		}
	}
}
