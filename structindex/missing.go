package structindex

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/nearest"
	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/textindex"
)

// MissingNames returns a warning for each name in an XPath that no document has, with the nearest that one has.
func (p *Paths) MissingNames(e xpath.Syntax) (warnings []string) {
	if p.table.full || len(p.roots) == 0 {
		return nil
	}
	xpath.Walk(e, func(s xpath.Syntax) bool {
		if path, ok := s.(*xpath.Path); ok {
			for _, step := range path.Steps {
				if local, named := step.Name.Local(); step.Test == xpath.NamedTest && named && step.Axis != xpath.NamespaceAxis {
					if attribute := step.Axis == xpath.AttributeAxis; !p.hasName(step.Name, attribute) {
						warnings = append(warnings, p.missing(step.Name, local, attribute))
					}
				}
			}
		}
		return true
	})
	return warnings
}

func (p *Paths) hasName(test xpath.NameTest, attribute bool) bool {
	for number, name := range p.table.names {
		if test.Matches(name) && p.isUsed(number, attribute) {
			return true
		}
	}
	return false
}

func (p *Paths) isUsed(name int, attribute bool) bool {
	return slices.ContainsFunc(p.byName[p.nameStarts[name]:p.nameStarts[name+1]], func(f textindex.Field) bool {
		return p.table.Aside[f] == attribute
	})
}

func (p *Paths) missing(test xpath.NameTest, local string, attribute bool) string {
	kind, mark := "element", map[bool]string{true: "@"}
	if attribute {
		kind = "attribute"
	}
	warning := fmt.Sprintf("no document has an %s named %s", kind, test)
	wanted := []rune(strings.ToLower(local))
	// Distances are doubled, so that the right kind of node wins a tie.
	best, least := "", 2*max(2, len(wanted)/3)+2
	for number, name := range p.table.names {
		for _, isAttribute := range [...]bool{attribute, !attribute} {
			distance := 2 * nearest.Distance(wanted, []rune(strings.ToLower(name.Local)), least/2)
			if isAttribute != attribute {
				distance++
			}
			if distance >= least || !p.isUsed(number, isAttribute) {
				continue
			}
			if best, least = mark[isAttribute]+name.String(), distance; name.Local == local && isAttribute == attribute {
				best += inNamespace(name.URI)
			}
		}
	}
	if best == "" {
		return warning
	}
	return warning + "; the nearest is " + best
}

func inNamespace(uri string) string {
	if uri == "" {
		return " in no namespace"
	}
	return " in the namespace " + uri
}
