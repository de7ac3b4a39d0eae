package releases

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

type difference struct {
	release int
	// file and line are those of the release's commit.
	file string
	line int
	// was is the whole of that line, or of several from there on, and now stands in its place.
	was, now string
	reason   reason
	why      string
}

type reason string

const (
	corrected       reason = "a wrong result was corrected"
	noLongerRefused reason = "it is no longer refused"
	notPromised     reason = "docs/compatibility.md lists it as not promised"
)

func (d difference) String() string {
	return fmt.Sprintf("the difference at %s:%d (%s: %s)", d.file, d.line, d.reason, d.why)
}

func amend(text string, list []difference) (string, error) {
	lines := strings.Split(text, "\n")
	// From the end, so that no entry moves the line of another.
	for _, d := range slices.SortedFunc(slices.Values(list), func(a, b difference) int { return cmp.Compare(b.line, a.line) }) {
		was := strings.Split(d.was, "\n")
		start, end := d.line-1, d.line-1+len(was)
		if start < 0 || end > len(lines) || !slices.Equal(lines[start:end], was) {
			return "", fmt.Errorf("%v: the file does not have %q there", d, d.was)
		}
		lines = slices.Replace(lines, start, end, strings.Split(d.now, "\n")...)
	}
	return strings.Join(lines, "\n"), nil
}

// tryAmended requires that the text passes with all its differences, and fails without any one of them.
func tryAmended(text string, list []difference, try func(text string) error) error {
	amended, err := amend(text, list)
	if err != nil {
		return err
	}
	if err := try(amended); err != nil {
		return fmt.Errorf("%w\nif docs/compatibility.md allows this change, list it in test/releases/differences_test.go", err)
	}
	var stale []error
	for i, d := range list {
		if amended, err = amend(text, slices.Delete(slices.Clone(list), i, i+1)); err != nil {
			return err
		}
		if try(amended) == nil {
			stale = append(stale, fmt.Errorf("%v no longer differs; remove it", d))
		}
	}
	return errors.Join(stale...)
}

// holds tries one of the release's files, with its listed differences.
func (r release) holds(t *testing.T, source, file string, try func(text string) error) {
	t.Helper()
	list := slices.DeleteFunc(slices.Clone(differences), func(d difference) bool { return d.release != r.number || d.file != file })
	if err := tryAmended(read(t, source, file), list, try); err != nil {
		t.Errorf("%s of release %d: %v", file, r.number, err)
	}
}

// An entry for a file that nothing runs would never be found stale.
func TestEachDifferenceHasAFileAndAReason(t *testing.T) {
	for _, d := range differences {
		allowed := d.reason == corrected || d.reason == noLongerRefused || d.reason == notPromised
		if !allowed || d.why == "" || !slices.ContainsFunc(releases, func(r release) bool { return r.number == d.release }) {
			t.Errorf("%v needs a release, one of the three reasons, and a why", d)
		}
	}
	forEachRelease(t, func(t *testing.T, r release, source string) {
		tried := slices.Concat(files(t, source, scriptFiles), manualPages(t, source), exampleFiles(t, source))
		for _, d := range differences {
			if d.release == r.number && !slices.Contains(tried, d.file) {
				t.Errorf("%v is in no script, page or example that runs; they are %q", d, tried)
			}
		}
	})
}

func TestDifferencesAreNarrowAndMustDiffer(t *testing.T) {
	try := func(text string) error {
		if strings.Contains(text, "bad") {
			return errors.New("it broke")
		}
		return nil
	}
	second, fourth := difference{line: 2, was: "bad", now: "one\ntwo"}, difference{line: 4, was: "bad\nworse"}
	for _, c := range []struct {
		list []difference
		want string
	}{
		{[]difference{second, fourth}, "<nil>"},
		{nil, "it broke"},
		{[]difference{second}, "it broke"},
		{[]difference{second, fourth, {line: 1, was: "good", now: "fine"}}, "no longer differs"},
		{[]difference{second, fourth, {line: 3, was: "goo"}}, "does not have"},
		{[]difference{{line: 9, was: "bad"}}, "does not have"},
	} {
		if got := fmt.Sprint(tryAmended("good\nbad\ngood\nbad\nworse\n", c.list, try)); !strings.Contains(got, c.want) {
			t.Errorf("%v: got %s, want %s", c.list, got, c.want)
		}
	}
}
