package xmltype

import (
	"fmt"
	"strings"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

const (
	namespaceSetting = "xmlns"
	namesSetting     = "xpath_names"
)

func nameSettings() []relation.Setting {
	return []relation.Setting{
		{Name: namespaceSetting, Suffixed: true, Check: func(name, uri string) error {
			return checkBinding(strings.TrimPrefix(name[len(namespaceSetting):], "."), uri)
		}},
		{Name: namesSetting, Check: func(_, value string) error {
			if !strings.EqualFold(value, "strict") && !strings.EqualFold(value, "written") {
				return fmt.Errorf("%s is 'written' or 'strict', not %q", namesSetting, value)
			}
			return nil
		}},
	}
}

func checkBinding(prefix, uri string) error {
	if prefix == "xmlns" || prefix == "xml" && uri != xpath.XMLNamespace {
		return fmt.Errorf("the prefix %s cannot be bound", prefix)
	}
	return nil
}

// namesOf returns the rules for names that a statement's settings give, with further bindings laid over them.
func namesOf(s *relation.Statement, bindings map[string]string) xpath.Names {
	names := xpath.Names{Strict: strings.EqualFold(s.Settings[namesSetting], "strict")}
	bind := func(prefix, uri string) {
		if names.Prefixes == nil {
			names.Prefixes = map[string]string{}
		}
		if names.Prefixes[prefix] = uri; uri == "" {
			delete(names.Prefixes, prefix)
		}
	}
	for name, uri := range s.Settings {
		if name == namespaceSetting {
			bind("", uri)
		} else if prefix, ok := strings.CutPrefix(name, namespaceSetting+"."); ok {
			bind(prefix, uri)
		}
	}
	for prefix, uri := range bindings {
		bind(prefix, uri)
	}
	return names
}
