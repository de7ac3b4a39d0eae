package structindex

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/textindex/search"
)

func indexOf(t *testing.T, maxFields int, paths ...string) *Index {
	t.Helper()
	x, err := Open(nil, maxFields)
	if err != nil {
		t.Fatal(err)
	}
	r := x.NewResolver()
	for _, path := range paths {
		f := textindex.Document
		for step := range strings.SplitSeq(path, "/") {
			local, attribute := strings.CutPrefix(step, "@")
			r.SetNames([]xpath.Name{{Local: local}})
			f = r.Child(f, 0, attribute)
		}
	}
	return x
}

func syntaxOf(t *testing.T, text string) xpath.Syntax {
	t.Helper()
	e, err := xpath.Compile(text, xpath.Names{})
	if err != nil {
		t.Fatal(err)
	}
	return e.Syntax()
}

var people = []string{"person/name", "person/family/wife", "person/family/child", "person/photo/@href"}

func TestRewrite(t *testing.T) {
	paths := indexOf(t, MaxFields, people...).Paths()
	env := Environment{Search: func(text string) (*search.Query, error) { return search.Parse(text, search.Standard, nil) }}
	for path, want := range map[string]string{
		"//family[wife='Emma' and child='Anne']": `descendant in field 5 /person/family
  AND
    child in field 6 /person/family/wife
      value = "Emma"
    child in field 7 /person/family/child
      value = "Anne"`,
		"/*[ft:contains(., 'Lyell')]": "words lyell",
		"//family[husband or @href]":  "nothing (no document has such a path)",
		"//photo[1][@href < 5]":       "descendant in field 8 /person/photo\n  AND\n    child in field 9 /person/photo/@href\n      number < 5\n    the rest is checked on the tree",
		"/person/*[not(self::photo)]": "child in field 3 /person\n  child in 3 fields: 4 /person/name, 8 /person/photo, 5 /person/family\n    NOT\n      self in field 8 /person/photo",
	} {
		lines := paths.Explain(paths.Rewrite(syntaxOf(t, path), env))[1:]
		if got := strings.ReplaceAll(strings.Join(lines, "\n"), "\n  ", "\n")[2:]; got != want {
			t.Errorf("%s:\n%s\nwant\n%s", path, got, want)
		}
	}
}

func TestUnionsWithinUnionsAreBounded(t *testing.T) {
	path := strings.Repeat("(.//*|*)[", 40) + "1" + strings.Repeat("]", 40)
	paths := indexOf(t, MaxFields, strings.Repeat("a/", 50)+"a").Paths()
	if lines := len(paths.Explain(paths.Rewrite(syntaxOf(t, path), Environment{}))); lines > 10*stepBudget {
		t.Errorf("the flat query has %d parts", lines)
	}
}

func TestNewPathsOverflowAtTheLimit(t *testing.T) {
	x := indexOf(t, 5, "a/b", "a/c", "a/d")
	reopened, err := Open(x.State(), MaxFields)
	if err != nil {
		t.Fatal(err)
	}
	r := reopened.NewResolver()
	r.SetNames([]xpath.Name{{Local: "b"}, {Local: "c"}})
	if known, fresh := r.Child(firstPath, 0, false), r.Child(firstPath, 1, false); known != firstPath+1 || fresh != Overflow {
		t.Errorf("a/b is field %d and a/c is field %d", known, fresh)
	}
}

func TestState(t *testing.T) {
	state := indexOf(t, MaxFields, "a/@b").State()
	if !bytes.HasSuffix(state, []byte{3, 0, 1, 3}) {
		t.Errorf("got % x", state)
	}
	for size := 1; size < len(state); size++ {
		if _, err := Open(state[:size], MaxFields); !errors.Is(err, ErrCorrupt) {
			t.Errorf("cut to %d bytes: got %v", size, err)
		}
	}
	state[0]++
	if _, err := Open(state, MaxFields); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestMissingNames(t *testing.T) {
	got := indexOf(t, MaxFields, people...).Paths().MissingNames(syntaxOf(t, "//Family[wife]/chlid | //href | //@quantity"))
	want := []string{
		"no document has an element named Family; the nearest is family",
		"no document has an element named chlid; the nearest is child",
		"no document has an element named href; the nearest is @href",
		"no document has an attribute named quantity",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestInclude(t *testing.T) {
	for _, c := range []struct {
		limit       int
		here, there []string
		want        []textindex.Field
	}{
		{MaxFields, []string{"a/b"}, []string{"a/b", "a/c"}, []textindex.Field{0, 1, 2, 3, 4, 5}},
		{MaxFields, []string{"a/b", "a/c"}, []string{"a/b"}, []textindex.Field{0, 1, 2, 3, 4}},
		{MaxFields, []string{"a/b"}, []string{"a/@b", "a/b"}, []textindex.Field{0, 1, 2, 3, 5, 4}},
		{5, []string{"a/b"}, []string{"a/b", "a/c"}, []textindex.Field{0, 1, 2, 3, 4}},
		{5, []string{"a/b"}, []string{"a/c"}, nil},
	} {
		x, other := indexOf(t, c.limit, c.here...), indexOf(t, c.limit, c.there...)
		if got := x.Include(other); !slices.Equal(got, c.want) || got != nil && x.table.full != other.table.full {
			t.Errorf("%v into %v: got %v, want %v; full is %v", c.there, c.here, got, c.want, x.table.full)
		}
	}
}
