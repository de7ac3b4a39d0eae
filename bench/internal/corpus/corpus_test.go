package corpus

import (
	"encoding/xml"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := WriteFile(t.Context(), path, []byte(text)); err != nil {
		t.Fatal(err)
	}
	return path
}

func sampleText(t *testing.T) (*Text, func(string) Word) {
	t.Helper()
	var files []string
	for _, document := range []string{
		`<d n="attribute"><h>White whale</h><p>The white <i>whale</i> swims</p><p>harpoon</p></d>`,
		`<d><h>Harpoon</h><p>white sails, and a wha<![CDATA[le]]> and a harpoon</p></d>`,
		`<d><p>CAFÉ &amp; white<b>whale</b></p></d>`,
	} {
		files = append(files, write(t, filepath.Join(t.TempDir(), "d.xml"), document))
	}
	text, err := ReadText(t.Context(), files)
	if err != nil {
		t.Fatal(err)
	}
	return text, func(word string) Word { return Word(slices.Index(text.spellings, word)) }
}

func TestTextCounts(t *testing.T) {
	text, word := sampleText(t)
	if got := text.Spell(text.Documents[2].Words...); got != "cafe white whale" {
		t.Errorf("words: %q", got)
	}
	whale, harpoon := word("whale"), word("harpoon")
	got := []int{
		text.Count("", whale), text.Count("h", whale), text.Count("", whale, harpoon), text.Count("p", whale, harpoon),
		text.Count("", word("attribute")), text.Count("missing", whale), text.CountPhrase(word("white"), whale),
	}
	if want := []int{3, 1, 2, 1, 0, 0, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPicks(t *testing.T) {
	text, word := sampleText(t)
	if got := text.Scopes(1, 2, 3); !slices.Equal(got, []string{"p", "h"}) {
		t.Errorf("scopes: %v", got)
	}
	if got := text.Spell(text.Pick(1, 0.6, "", nil)...); got != "harpoon" {
		t.Errorf("the word in two of three documents: %q", got)
	}
	if got := text.Spell(text.Pick(5, 0, "i", nil)...); got != "whale" {
		t.Errorf("the words of a scope: %q", got)
	}
	if got, found := text.Follower(word("white"), ""); !found || got != word("whale") {
		t.Errorf("follower: %q, %v", text.Spell(got), found)
	}
}

func TestNotes(t *testing.T) {
	text, _ := sampleText(t)
	for i := range 50 {
		note := text.Note(i)
		var parsed struct {
			Passages []string `xml:",any"`
		}
		if err := xml.Unmarshal([]byte(note.XML), &parsed); err != nil {
			t.Fatal(err)
		}
		if size := len(note.XML); size < NoteSize || size > NoteSize+len("<p></p>") {
			t.Errorf("note %d has %d bytes", i, size)
		}
		if !slices.Equal(FoldedWords(strings.Join(parsed.Passages, " ")), FoldedWords(note.Text)) {
			t.Errorf("note %d has other words than its text", i)
		}
		if note != text.Note(i) || note.Text == text.Note(i+1).Text {
			t.Errorf("note %d is not determined by its number", i)
		}
	}
}

func TestVarierChangesOnlyRareWords(t *testing.T) {
	const markup = `<?xml version="1.0"?><!DOCTYPE seldom [<!ENTITY once "x">]><!-- unique -->` +
		`<seldom lone='%s' b="a>b">the &once; &#x41; %s <e/>%s</seldom>`
	documents := []string{fmt.Sprintf(markup, "id1234567", "Leviathan", "leviathan"), `<d b="a b">the</d>`, `<d>the a b</d>`}
	v := NewVarier(documents)
	if got := string(v.Copy(0, 0)); got != documents[0] {
		t.Errorf("copy 0 is %s", got)
	}
	shape := regexp.MustCompile("^" + fmt.Sprintf(regexp.QuoteMeta(markup), `([aeiou][a-z]\d{7})`, `([A-Z][a-z]{8})`, `([a-z]{9})`) + "$")
	identifiers, words := map[string]bool{}, map[string]bool{}
	for copy := 1; copy <= 100; copy++ {
		found := shape.FindStringSubmatch(string(v.Copy(0, copy)))
		if found == nil || !strings.EqualFold(found[2], found[3]) {
			t.Fatalf("copy %d is %s", copy, v.Copy(0, copy))
		}
		identifiers[found[1]], words[found[3]] = true, true
	}
	if len(identifiers) != 100 || identifiers["id1234567"] {
		t.Errorf("%d identifiers in 100 copies", len(identifiers))
	}
	if len(words) < 8 || len(words) > 16 || words["leviathan"] {
		t.Errorf("spellings in 100 copies: %v", words)
	}
}

func TestMultiply(t *testing.T) {
	corpora, dir := t.TempDir(), t.TempDir()
	write(t, filepath.Join(corpora, "dblp", DBLP.glob),
		`<dblp><book key="a/b"><booktitle>G&ouml;del &amp; co</booktitle></book> <www key="a/b"><t>co</t></www><www key="a/b"></www></dblp>`)
	if originals, err := DBLP.Multiply(t.Context(), corpora, dir, 7); err != nil || originals != 3 {
		t.Fatal(originals, err)
	}
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	texts, err := ReadFiles(files)
	if err != nil || len(texts) != 1 {
		t.Fatal(files, err)
	}
	var parsed struct {
		Records []struct {
			Key   string `xml:"key,attr"`
			Title string `xml:"booktitle"`
		} `xml:",any"`
	}
	if err := xml.Unmarshal([]byte(texts[0]), &parsed); err != nil || len(parsed.Records) != 7 {
		t.Fatal(texts[0], err)
	}
	for i, record := range parsed.Records {
		if record.Key != fmt.Sprint("a/b", i+1) {
			t.Errorf("record %d has the key %q", i, record.Key)
		}
	}
	if first, again := parsed.Records[0].Title, parsed.Records[3].Title; first != "Gödel & co" || again == first || len(again) != len(first) {
		t.Errorf("titles %q and %q", first, again)
	}
	if _, err := PubMed.Multiply(t.Context(), corpora, dir, 1); err == nil {
		t.Error("no error for a missing corpus")
	}
}
