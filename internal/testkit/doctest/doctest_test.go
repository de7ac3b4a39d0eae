package doctest

import (
	"errors"
	"strings"
	"testing"
)

func execute(sql string) ([][]string, error) {
	switch strings.TrimSpace(sql) {
	case "query":
		return [][]string{{"a", "b"}, {"1", ""}}, nil
	case "bad":
		return nil, errors.New("line 1: no such thing")
	}
	return nil, nil
}

func TestCheck(t *testing.T) {
	// In the pages, ~ is a fence and / a line break.
	for page, want := range map[string]string{
		"~sql/change/~/text/~go/x/~/~sql/query/~/~output/a\tb/1/~": "",
		"~sql/bad/~/~error/no such/~":                              "",
		"~sql/query/~/~output/a\tb/2/~":                            "1: got:",
		"text/~sql/query/~":                                        "2: got:",
		"~sql/change/~/~output/a/~":                                "1: got:",
		"~sql/bad/~":                                               "1: line 1: no such thing",
		"~sql/change/~/~error/no such/~":                           "1: got the error:",
		"~sql/bad/~/~error/other/~":                                "1: got the error:",
		"~output/a/~/~sql/change/~":                                "1: this output follows no example",
		"only text":                                                "1: the page has no example",
	} {
		got := strings.Join(check(strings.NewReplacer("~", "```", "/", "\n").Replace(page), "sql", execute), "; ")
		if !strings.HasPrefix(got, want) || (got == "") != (want == "") {
			t.Errorf("%q: got %q, want %q", page, got, want)
		}
	}
}

func TestCommandsMayDifferOnlyInTheirTimes(t *testing.T) {
	const page = "```sh\nimport\n```\n```output\n3 rows, 1.8 kB in 0.02 s (102 kB/s)\n```\n"
	for printed, problems := range map[string]int{
		"3 rows, 1.8 kB in 1.50 s (1.2 MB/s)\n": 0,
		"4 rows, 1.8 kB in 0.02 s (102 kB/s)\n": 1,
		"3 rows, 1.9 kB in 0.02 s (102 kB/s)\n": 1,
		"":                                      1,
	} {
		if got := checkCommands(page, func(string) (string, error) { return printed, nil }); len(got) != problems {
			t.Errorf("%q gives the problems %q, want %d", printed, got, problems)
		}
	}
}
