package releases

import (
	"regexp"
	"strings"
	"testing"
)

var (
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	// The groups are the short name, the long name, the placeholder of a value, and the description.
	helpFlag    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)((?: \S+)*)  +(.*(?:\n {10,}.*)*)`)
	helpDefault = regexp.MustCompile(`\(default [^)]*\)$`)
)

type flagUse struct {
	Short, Default string
	TakesValue     bool
}

func flagsOf(t *testing.T, program, command string) map[string]flagUse {
	flags := map[string]flagUse{}
	for _, m := range helpFlag.FindAllStringSubmatch(run(t, scratch, program, command, "--help"), -1) {
		flags[m[2]] = flagUse{Short: m[1], TakesValue: m[3] != "", Default: helpDefault.FindString(m[4])}
	}
	return flags
}

// The scripts do not use every flag.
func TestFlags(t *testing.T) {
	forEachRelease(t, func(t *testing.T, _ release, source string) {
		released, current := commands(t, source)
		listed := helpCommand.FindAllStringSubmatch(run(t, scratch, released, "--help"), -1)
		if len(listed) == 0 {
			t.Fatal("found no command in the release's help")
		}
		for _, m := range listed {
			command := m[1]
			old, now := flagsOf(t, released, command), flagsOf(t, current, command)
			if len(old) == 0 {
				t.Errorf("found no flag in the release's help on %s", command)
			}
			for name, was := range old {
				is, kept := now[name]
				if !kept {
					t.Errorf("xmldb %s has lost %s", command, name)
				} else if is.TakesValue != was.TakesValue || !strings.HasPrefix(is.Short, was.Short) || was.Default != "" && is.Default != was.Default {
					t.Errorf("xmldb %s %s was %+v, and is %+v", command, name, was, is)
				}
			}
		}
	})
}
