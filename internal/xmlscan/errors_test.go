package xmlscan

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

var malformed = []struct {
	text, place string
	kind        Kind
	cause       string
}{
	{" \n", "1:1", Malformed, "the document is empty"},
	{"hello", "1:1", Malformed, `found the text "hello"`},
	{"<a>\r\n<b>\réé</c></a>", "3:3", Malformed, "the end tag </c> does not match the start tag <b> at line 2, column 1"},
	{"<a><b></bc></a>                ", "1:7", Malformed, "</bc> does not match"},
	{"<a/><b/>", "1:5", Malformed, "a second root element"},
	{"<a/>x", "1:5", Malformed, "text after the end of the root"},
	{"<a b='1' b='2'/>", "1:10", Malformed, "<a> has the attribute b twice"},
	{"<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", "1:35", Malformed, "same namespace"},
	{"<a b=1/>", "1:6", Malformed, "expected a quote"},
	{"<a b='<'/>", "1:7", Malformed, "write &lt;"},
	{"<a>1 < 2</a>", "1:7", Malformed, "is written &lt;"},
	{"<a>R&D </a>", "1:7", Malformed, "is written &amp;"},
	{"<a>]]></a>", "1:4", Malformed, `cannot hold "]]>"`},
	{"<a>&#x0E;</a>", "1:4", Malformed, `"&#x0E;" is to a character that XML 1.0 does not allow`},
	{"<a>&#99999999999999999961;</a>", "1:4", Malformed, "does not allow"},
	{"<a>\x1B</a>", "1:4", Malformed, "U+001B is not allowed"},
	{"<a>\uFFFE</a>", "1:4", Malformed, "U+FFFE is not allowed"},
	{"<a><!-- a -- b --></a>", "1:11", Malformed, `cannot hold "--"`},
	{"<p:a/>", "1:2", Malformed, `add xmlns:p="…"`},
	{"<a><b xmlns:p='u'/><p:c/></a>", "1:21", Malformed, "not declared"},
	{"\n<?xml version='1.0'?><a/>", "2:1", Malformed, "must be at the very start"},
	{"<a>caf\xE9 </a>", "1:7", BadEncoding, "0xE9 is not valid UTF-8 here; if the file is in another encoding, name that with --encoding"},
	{"<a>&nbsp;</a>", "1:4", MissingEntity, "&nbsp; is not declared"},
	{"<!DOCTYPE a SYSTEM 'a.dtd'><a>&nbsp;</a>", "1:31", MissingEntity, "--dtd"},
	{"<!DOCTYPE a [<!ENTITY e '<b>'>]>\n<a>&e;</b></a>", "2:4", Malformed, "no end tag for <b> (in the entity &e;)"},
	{"<!DOCTYPE a [<!ENTITY e '&e;'>]>\n<a>&e;</a>", "2:4", Malformed, "&e; refers to itself"},
	{"<a>\n<b>text", "2:8", Truncated, "truncated: it ends with no end tag for <b> at line 2, column 1"},
	{"<a><!-- x\n", "2:1", Truncated, "a comment (begun at line 1, column 4)"},
}

func TestErrors(t *testing.T) {
	var s Scanner
	for _, c := range malformed {
		s.Reset([]byte(c.text), Options{File: "f.xml"})
		err := drain(&s)
		e, ok := errors.AsType[*Error](err)
		if !ok || e.Kind != c.kind || !strings.HasPrefix(e.Error(), "f.xml:"+c.place+": ") || !strings.Contains(e.Cause, c.cause) {
			t.Errorf("%q:\n got %#v\nwant kind %d at %s: %s", c.text, err, c.kind, c.place, c.cause)
		}
		if _, again := s.Next(); again != err {
			t.Errorf("%q: the next call gave %v", c.text, again)
		}
	}
}

func TestEveryCutIsTruncation(t *testing.T) {
	const doc = `<?xml version="1.0" encoding="UTF-8"?><!-- é --><?p d?><!DOCTYPE é PUBLIC "p" "s" [<!ELEMENT é (a|b)*><!--c-->
<!ATTLIST é a (x|y) #FIXED "x" b CDATA #IMPLIED><!ENTITY % p "<!ENTITY e 'é&#38;#38;#38;'>">%p;<!NOTATION n SYSTEM "n">]>
<é b = 'é&e;&#10;' xmlns:p="u"><p:long-name-of-an-element/>日本&amp;&e;&#xE9;<![CDATA[é]]><!--é--><?p é?><b></b ></é>`
	if _, err := scan(doc, Options{}); err != nil {
		t.Fatal(err)
	}
	for n := 1; n < len(doc); n++ {
		_, err := scan(doc[:n], Options{})
		if e, ok := errors.AsType[*Error](err); !ok || e.Kind != Truncated {
			t.Errorf("cut after %q: %v", doc[max(0, n-20):n], err)
		}
	}
}

func numbered(format string, n int) string {
	var out strings.Builder
	for i := range n {
		fmt.Fprintf(&out, format, i, i+1)
	}
	return out.String()
}

func TestLimits(t *testing.T) {
	for _, c := range []struct {
		limit string
		at    int
		text  func(n int) string
	}{
		{"depth limit of 10000", MaxDepth, func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }},
		{"limit of 10000 attributes", MaxAttributes, func(n int) string { return "<a" + numbered(" a%d='%d'", n) + "/>" }},
		{"limit of 10000 bytes", MaxNameLength, func(n int) string { return "<" + strings.Repeat("a", n) + "/>" }},
		{"entities are nested deeper than the limit of 64", MaxEntityDepth, func(n int) string {
			return "<!DOCTYPE a [" + numbered("<!ENTITY e%d '&e%d;'>", n) + fmt.Sprintf("<!ENTITY e%d ''>]><a>&e0;</a>", n)
		}},
		{"content model", MaxModelDepth, func(n int) string {
			return "<!DOCTYPE a [<!ELEMENT a " + strings.Repeat("(", n) + "b" + strings.Repeat(")", n) + ">]><a/>"
		}},
	} {
		if _, err := scan(c.text(c.at), Options{}); err != nil {
			t.Errorf("at the %s: %v", c.limit, err)
		}
		_, err := scan(c.text(c.at+1), Options{})
		if e, ok := errors.AsType[*Error](err); !ok || e.Kind != OverLimit || !strings.Contains(e.Cause, c.limit) {
			t.Errorf("past the %s: %v", c.limit, err)
		}
	}
}

func TestExpansionLimit(t *testing.T) {
	laughs := "<!DOCTYPE a [" + numbered("<!ENTITY e%d '"+strings.Repeat("&e%[2]d;", 10)+"'>", 12) + "<!ENTITY e12 'ha'>]>"
	big := strings.Repeat("x", 100_000)
	var s Scanner
	for name, text := range map[string]string{
		"in content":      laughs + "<a>&e0;</a>",
		"in an attribute": laughs + "<a b='&e0;'/>",
		"one big entity":  "<!DOCTYPE a [<!ENTITY e '" + big + "'>]><a>" + strings.Repeat("&e;", 1000) + "</a>",
		"one big default": "<!DOCTYPE a [<!ATTLIST b c CDATA '" + big + "'>]><a>" + strings.Repeat("<b/>", 1000) + "</a>",
	} {
		s.Reset([]byte(text), Options{})
		if err := drain(&s); err == nil || !strings.Contains(err.Error(), "entity expansion limit") {
			t.Errorf("%s: %v", name, err)
		}
	}
	s.Reset([]byte("<!DOCTYPE a [<!ENTITY lt '&#38;#60;'>]><a b='&lt;&#65;'>&lt;&gt;&amp;&quot;&apos;&#65;&#x41;</a>"), Options{})
	before := s.expansion
	if err := drain(&s); err != nil || s.expansion != before {
		t.Errorf("built-in references were counted as %d bytes (%v)", before-s.expansion, err)
	}
}
