package signature

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"github.com/xmldb/xmldb/internal/xmlcall"
	"github.com/xmldb/xmldb/relation"
)

func TestChangesOfCaseKeepTheNormalForm(t *testing.T) {
	lower, upper := cases.Lower(language.Und), cases.Upper(language.Und)
	for r := rune(0); r < 0x20000; r++ {
		s := string(r)
		for _, changed := range []string{lower.String(s), upper.String(s), strings.ToLower(s), string(unicode.SimpleFold(r))} {
			if got, want := appendNormal(nil, changed), appendNormal(nil, s); !bytes.Equal(got, want) {
				t.Errorf("%+q has the form %+q, but %+q has %+q", s, want, changed, got)
			}
		}
	}
}

type blob struct {
	data []byte
	read *int
}

func (blob) Name() string  { return "sample" }
func (b blob) Size() int64 { return int64(len(b.data)) }

func (b blob) Range(offset int64, length int) ([]byte, error) {
	*b.read += length
	return b.data[offset:][:length], nil
}

var textIndex = &index{gram: textGram}

// sampleSegment has texts of random digits, of which the seventh ends in a word.
func sampleSegment(t *testing.T, values int) []byte {
	w := textIndex.NewSegmentWriter()
	for i := range uint64(values) {
		var text strings.Builder
		for n := range 5 + 3*(i%30) {
			fmt.Fprint(&text, mix(i<<16|n)>>30, " ")
		}
		if i == 7 {
			text.WriteString("leviathan")
		}
		if err := w.Add(relation.Text(text.String())); err != nil {
			t.Fatal(err)
		}
	}
	var out bytes.Buffer
	if err := w.Finish(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func findWhale(s relation.Segment) ([]uint32, error) {
	p, _ := textIndex.Plan(nil, []relation.LiveSegment{{Segment: s}}, relation.Predicate{Function: "like", Args: []relation.Value{relation.Text("%leviathan%")}})
	found, err := p.Search(0)
	return found.Maybe, err
}

func TestDamageIsAlwaysFound(t *testing.T) {
	sound := sampleSegment(t, 30)
	for at := range 2 * len(sound) {
		data := slices.Clone(sound)
		if at < len(sound) {
			data[at] ^= 1 << (at % 8)
		} else {
			data = data[:at-len(sound)]
		}
		s, err := textIndex.OpenSegment(blob{data, new(int)})
		if err == nil {
			if found, err := findWhale(s); !errors.Is(err, relation.ErrCorrupt) && !slices.Equal(found, []uint32{7}) {
				t.Fatalf("damage %d gives %v (%v)", at, found, err)
			}
			err = s.Check()
		}
		if !errors.Is(err, relation.ErrCorrupt) || !strings.Contains(err.Error(), "sample") {
			t.Fatalf("damage %d gives the error %v", at, err)
		}
	}
}

func TestANewerVersionIsNamed(t *testing.T) {
	var data bytes.Buffer
	out := guardedWriter{to: &data}
	out.put([]byte{formatVersion + 1})
	if err := out.finish(footer{Directory: 1, End: 1}); err != nil {
		t.Fatal(err)
	}
	if _, err := textIndex.OpenSegment(blob{data.Bytes(), new(int)}); !errors.Is(err, relation.ErrNewerFormat) {
		t.Errorf("got the error %v", err)
	}
}

func TestOpeningReadsLittle(t *testing.T) {
	b := blob{sampleSegment(t, 600), new(int)}
	s, err := textIndex.OpenSegment(b)
	if err != nil || *b.read > 2*pageSize {
		t.Fatalf("opening read %d bytes (%v)", *b.read, err)
	}
	if found, err := findWhale(s); err != nil || !slices.Equal(found, []uint32{7}) {
		t.Errorf("found %v (%v)", found, err)
	}
}

// The hashes and the sizes are part of the format: a segment of an earlier release must mean the same.
func TestTheStoredFormStaysTheSame(t *testing.T) {
	if got, want := hashOf(wordKind, sampleSegment(t, 40)), feature(0x8580dd33); got != want {
		t.Errorf("the sample's bytes hash to %#x, not %#x; a change of format needs a new version", got, want)
	}
}

// The lower layers sample n-grams and are half full, so only many tries show one that a cut has lost.
func TestNoSubstringIsLostAtACut(t *testing.T) {
	x := &index{isXML: true, gram: xmlGram}
	for seed := range uint64(12) {
		var xml strings.Builder
		texts := map[string]string{}
		for n := range uint64(40) {
			name, text := fmt.Sprint("e", n), " "
			for i := range 3 + n%9 {
				text += strconv.FormatUint(mix(seed<<16|n<<8|i), 36) + " "
			}
			texts[name], texts["all"] = text, texts["all"]+text
			fmt.Fprintf(&xml, "<%s>%s</%[1]s>", name, text)
		}
		w := x.NewSegmentWriter()
		var data bytes.Buffer
		if err := errors.Join(w.Add(relation.Text("<all>"+xml.String()+"</all>")), w.Finish(&data)); err != nil {
			t.Fatal(err)
		}
		s, err := x.OpenSegment(blob{data.Bytes(), new(int)})
		if err != nil {
			t.Fatal(err)
		}
		for name, text := range texts {
			path := x.syntaxOf(relation.Text("//" + name))
			for start := 0; start+xmlGram <= len(text); start++ {
				part := text[start:min(start+window+1, len(text))]
				search := searcher{segment: s.(*segment), query: x.translator(xmlcall.Condition{}, nil).stringWith(path, root, x.substring(part))}
				if err := search.search(nil); err != nil || len(search.found) != 1 {
					t.Fatalf("%q is not found in %s (%v)", part, name, err)
				}
			}
		}
	}
}
