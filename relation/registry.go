package relation

import (
	"fmt"
	"strings"
)

// registry holds what was plugged into one engine.
type registry struct {
	all            Extension
	types          map[string]TypeFactory
	indexes        map[string]IndexType
	functions      map[string]Function
	tableFunctions map[string]TableFunction
	syntax         map[string]Syntax
	settings       map[string]Setting
}

func newRegistry(extensions []Extension) (*registry, error) {
	r := &registry{}
	all := &r.all
	for _, x := range extensions {
		all.Types = append(all.Types, x.Types...)
		all.Indexes = append(all.Indexes, x.Indexes...)
		all.Functions = append(all.Functions, x.Functions...)
		all.TableFunctions = append(all.TableFunctions, x.TableFunctions...)
		all.Syntax = append(all.Syntax, x.Syntax...)
		all.Settings = append(all.Settings, x.Settings...)
	}
	var err error
	r.types = byName(&err, "type", append(plainTypeFactories(), all.Types...), func(t TypeFactory) (string, bool) { return t.Name, t.New != nil })
	r.indexes = byName(&err, "index type", all.Indexes, func(t IndexType) (string, bool) { return t.Name, t.Open != nil })
	r.functions = byName(&err, "function", all.Functions, func(f Function) (string, bool) { return f.Name, f.Bind != nil })
	r.tableFunctions = byName(&err, "table function", all.TableFunctions, func(f TableFunction) (string, bool) { return f.Name, f.Bind != nil })
	r.syntax = byName(&err, "syntax", all.Syntax, func(s Syntax) (string, bool) { return s.Keyword, s.Parse != nil })
	r.settings = byName(&err, "setting", all.Settings, func(s Setting) (string, bool) { return s.Name, true })
	return r, err
}

func byName[T any](err *error, what string, items []T, describe func(T) (name string, complete bool)) map[string]T {
	named := make(map[string]T, len(items))
	for _, item := range items {
		name, complete := describe(item)
		if _, taken := named[foldName(name)]; taken {
			*err = errorAs(ErrExists, "%s %s is registered twice", what, name)
		} else if name == "" || !complete {
			*err = fmt.Errorf("%s %q is registered without a name or without its function", what, name)
		}
		named[foldName(name)] = item
	}
	return named
}

func plainTypeFactories() []TypeFactory {
	var factories []TypeFactory
	for _, t := range []Type{IntType, DoubleType, BoolType, TextType, BlobType, DateType, DateTimeType} {
		factories = append(factories, TypeFactory{Name: t.Name(), New: func(options []Option) (Type, error) {
			if len(options) > 0 {
				return nil, fmt.Errorf("type %s takes no options, but has %s", t.Name(), options[0].Name)
			}
			return t, nil
		}})
	}
	return factories
}

func foldName(name string) string { return strings.ToLower(name) }
func sameName(a, b string) bool   { return foldName(a) == foldName(b) }

// Type resolves a type by its name in any letter case: a built-in type as Type.Name spells it (SQL's synonyms are
// the caller's), a registered one, or either followed by ARRAY. An unknown name is ErrNotFound.
func (e *Engine) Type(name string, options []Option) (Type, error) {
	const maxNesting = 8
	element, nesting := foldName(name), 0
	for ; nesting < maxNesting && strings.HasSuffix(element, " array"); nesting++ {
		element = strings.TrimSuffix(element, " array")
	}
	factory, ok := e.registry.types[element]
	if !ok {
		return nil, errorAs(ErrNotFound, "unknown type %s", name)
	}
	t, err := factory.New(options)
	for ; err == nil && nesting > 0; nesting-- {
		t = ArrayOf(t)
	}
	return t, err
}

// Function looks up a registered function, in any letter case.
func (e *Engine) Function(name string) (Function, bool) {
	f, ok := e.registry.functions[foldName(name)]
	return f, ok
}

// TableFunction looks up a registered table function, in any letter case.
func (e *Engine) TableFunction(name string) (TableFunction, bool) {
	f, ok := e.registry.tableFunctions[foldName(name)]
	return f, ok
}

// Syntax looks up registered syntax by its keyword, in any letter case.
func (e *Engine) Syntax(keyword string) (Syntax, bool) {
	s, ok := e.registry.syntax[foldName(keyword)]
	return s, ok
}

// Setting looks up the registered setting that covers name, which may have a suffix.
func (e *Engine) Setting(name string) (Setting, bool) {
	if s, ok := e.registry.settings[foldName(name)]; ok {
		return s, true
	}
	stem, _, _ := strings.Cut(name, ".")
	if s := e.registry.settings[foldName(stem)]; s.Suffixed {
		return s, true
	}
	return Setting{}, false
}

// Registered lists all that the extensions plugged in. The caller must not change it.
func (e *Engine) Registered() Extension { return e.registry.all }
