package split

import (
	"fmt"
	"strings"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Rules select elements by their names as written. They are safe to share between goroutines.
type Rules struct {
	records, deletions []rule
}

type rule struct {
	text     string
	steps    []string
	absolute bool
}

// NewRules reads the values of --record and --delete: a name, or a path from the root in which * is any name.
func NewRules(records, deletions []string) (*Rules, error) {
	var rules Rules
	var err error
	if rules.records, err = parseRules("--record", records); err != nil {
		return nil, err
	}
	rules.deletions, err = parseRules("--delete", deletions)
	return &rules, err
}

func parseRules(flag string, texts []string) ([]rule, error) {
	var rules []rule
	for _, text := range texts {
		path, anywhere := strings.CutPrefix(text, "//")
		r := rule{text: text}
		if !anywhere {
			path, r.absolute = strings.CutPrefix(path, "/")
		}
		r.steps = strings.Split(path, "/")
		for _, step := range r.steps {
			if step != "*" && !isName(step) {
				return nil, fmt.Errorf("%s %q is neither an element name nor a path of names such as /a/b or /a/*", flag, text)
			}
		}
		rules = append(rules, r)
	}
	return rules, nil
}

func isName(text string) bool { return xmlscan.IsName([]byte(text)) }

// String spells the record rules as flags.
func (r *Rules) String() string {
	var flags []string
	for _, rule := range r.records {
		flags = append(flags, "--record "+rule.text)
	}
	return strings.Join(flags, " ")
}

// match tells what an element of this name is, under these ancestors.
func (r *Rules) match(path []ancestor, name []byte) (Kind, bool) {
	holdsDeletions := false
	for _, d := range r.deletions {
		if d.matches(path, name) {
			return Deletion, true
		}
		if d.absolute && len(d.steps) > len(path)+1 {
			d.steps = d.steps[:len(path)+1]
			holdsDeletions = holdsDeletions || d.matches(path, name)
		}
	}
	for _, rule := range r.records {
		wildcard := rule.steps[len(rule.steps)-1] == "*"
		if rule.matches(path, name) && !(wildcard && (holdsDeletions || !xmlscan.IsName(name))) {
			return Record, true
		}
	}
	return 0, false
}

func (r rule) matches(path []ancestor, name []byte) bool {
	last := len(r.steps) - 1
	if last > len(path) || r.absolute && last != len(path) || r.steps[last] != string(name) && r.steps[last] != "*" {
		return false
	}
	for i, a := range path[len(path)-last:] {
		if r.steps[i] != a.name && r.steps[i] != "*" {
			return false
		}
	}
	return true
}

// names reports whether a record rule ends in name, or a deletion rule has it below the root.
func (r *Rules) names(name []byte) bool {
	if r == nil {
		return false
	}
	for _, rule := range r.records {
		if rule.steps[len(rule.steps)-1] == string(name) {
			return true
		}
	}
	for _, rule := range r.deletions {
		if rule.steps[max(len(rule.steps)-2, 0)] == string(name) {
			return true
		}
	}
	return false
}
