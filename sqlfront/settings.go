package sqlfront

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/schema"
)

type settings struct {
	memoryLimit, maxRecursion int64
	noIndex, autocommit       bool
	// plugged holds the extensions' settings. Running statements share it, so a change replaces it.
	plugged map[string]string
}

var defaultSettings = settings{memoryLimit: 1 << 30, maxRecursion: 100_000, autocommit: true}

// ownSetting is a field of settings: a number or a switch.
type ownSetting struct {
	number *int64
	on     *bool
}

func (s *settings) own() map[string]ownSetting {
	return map[string]ownSetting{
		"memory_limit":            {number: &s.memoryLimit},
		"cte_max_recursion_depth": {number: &s.maxRecursion},
		"no_index":                {on: &s.noIndex},
		"autocommit":              {on: &s.autocommit},
	}
}

func (o ownSetting) value() relation.Value {
	if o.on != nil {
		return relation.Bool(*o.on)
	}
	return relation.Int(*o.number)
}

func (o ownSetting) set(name, value string) error {
	if o.on != nil {
		on, known := map[string]bool{"1": true, "on": true, "true": true, "0": false, "off": false, "false": false}[strings.ToLower(value)]
		if !known {
			return fault.New(ErrValue, "%s is ON or OFF, not %s", name, relation.Text(value))
		}
		*o.on = on
		return nil
	}
	n, err := humanize.ParseBytes(value)
	if err != nil || n == 0 || n > math.MaxInt64 {
		return fault.New(ErrValue, "%s is a positive number, such as 1000 or '512MiB', not %s", name, relation.Text(value))
	}
	*o.number = int64(n)
	return nil
}

func (s *settings) listing() *schema.Listing {
	all := maps.Collect(maps.All(s.plugged))
	for name, own := range s.own() {
		all[name] = own.value().String()
	}
	l := schema.NewListing("Variable_name", "Value")
	for _, name := range slices.Sorted(maps.Keys(all)) {
		l.Add(name, all[name])
	}
	return l
}

// SetNoIndex turns the use of all indexes off or on, as SET no_index does. That never changes an answer.
func (s *Session) SetNoIndex(off bool) { s.settings.noIndex = off }

// Set changes a setting, as SET does.
//
// It also takes last_insert_id, so that one session can go on where another ended.
func (s *Session) Set(name, value string) error {
	if canonical(name) == "last_insert_id" {
		id, err := relation.IntType.Convert(relation.Text(value))
		if err != nil {
			return fault.New(ErrValue, "%s is a whole number, not %s", name, relation.Text(value))
		}
		s.lastInsertID = id.Int()
		return nil
	}
	return s.changeSettings(func(changed *settings) error { return s.set(changed, name, &value) })
}

// changeSettings makes all of some changes or none. As in MySQL, turning autocommit on commits.
func (s *Session) changeSettings(change func(*settings) error) error {
	changed := s.settings
	if err := fault.Guard("SET", func() error { return change(&changed) }); err != nil {
		return err
	}
	commits := changed.autocommit && !s.settings.autocommit
	if s.settings = changed; commits {
		return s.Commit()
	}
	return nil
}

// canonical puts a setting's name in lower case, all but its suffix.
func canonical(name string) string {
	base, _, _ := strings.Cut(name, ".")
	return strings.ToLower(base) + name[len(base):]
}

// set restores the default if value is nil.
func (s *Session) set(changed *settings, name string, value *string) error {
	name = canonical(name)
	if own, ok := changed.own()[name]; ok {
		if value == nil {
			return own.set(name, defaultSettings.own()[name].value().String())
		}
		return own.set(name, *value)
	}
	setting, ok := s.engine.Setting(name)
	if !ok {
		return s.unknownSetting(name)
	}
	changed.plugged = maps.Collect(maps.All(changed.plugged))
	if value == nil {
		delete(changed.plugged, name)
		return nil
	}
	changed.plugged[name] = *value
	if setting.Check == nil {
		return nil
	}
	return fault.Place(setting.Check(name, *value), ErrValue, fault.Nowhere)
}

func (s *Session) unknownSetting(name string) error {
	known := slices.Collect(maps.Keys(s.settings.own()))
	for _, setting := range s.engine.Registered().Settings {
		if _, suffix, ok := strings.Cut(name, "."); ok && setting.Suffixed {
			setting.Name += "." + suffix
		}
		known = append(known, setting.Name)
	}
	return fault.Unknown(fault.Nowhere, "setting", name, known)
}

// variable gives @@name. The parser has put the name in lower case.
func (s *Session) variable(name string) (relation.Value, error) {
	if own, ok := s.settings.own()[name]; ok {
		return own.value(), nil
	}
	if _, ok := s.engine.Setting(name); !ok {
		return relation.Value{}, s.unknownSetting(name)
	}
	for _, set := range slices.Backward(slices.Sorted(maps.Keys(s.settings.plugged))) {
		if strings.EqualFold(set, name) {
			return relation.Text(s.settings.plugged[set]), nil
		}
	}
	return relation.Value{}, nil
}

func (s *Session) setAll(b *bind.Binder, n *ast.SetStmt) error {
	return s.changeSettings(func(changed *settings) error {
		for _, assignment := range n.Variables {
			base, _, _ := strings.Cut(assignment.Name, ".")
			if err := s.assign(changed, b, assignment); err != nil {
				return fault.Place(err, ErrInvalid, b.Text().Find(base, 0))
			}
		}
		return nil
	})
}

func (s *Session) assign(changed *settings, b *bind.Binder, n *ast.VariableAssignment) error {
	text := b.Text()
	value, err := settingValue(b, n.Value)
	switch {
	case err != nil:
		return err
	case n.Name == ast.SetNames || n.Name == ast.SetCharset:
		if n.ExtendValue != nil || value != nil && *value != "utf8" && *value != "utf8mb4" {
			return text.Unsupported("a character set other than utf8mb4, or COLLATE")
		}
		return nil
	case text.Find("ISOLATION", 0) != fault.Nowhere || strings.HasPrefix(n.Name, "tx_read_"):
		return text.Unsupported("SET TRANSACTION")
	case n.IsGlobal || n.IsInstance:
		return text.Unsupported("SET GLOBAL")
	case !n.IsSystem:
		return text.Unsupported("a user variable (@name)")
	case strings.Contains(n.Name, ".") && !strings.Contains(strings.ReplaceAll(text.Text, "`", ""), n.Name[strings.IndexByte(n.Name, '.'):]):
		// The parser puts a name that follows @@ in lower case.
		return text.Unsupported("@@ before a name whose suffix has capitals")
	}
	return s.set(changed, n.Name, value)
}

// settingValue gives nil for DEFAULT and NULL. A bare word stands for itself.
func settingValue(b *bind.Binder, node ast.ExprNode) (*string, error) {
	if word, ok := node.(*ast.ColumnNameExpr); ok && word.Name.Table.O == "" {
		return &word.Name.Name.O, nil
	}
	if bind.IsDefault(node) {
		return nil, nil
	}
	v, err := b.Constant(node)
	if err != nil || v.IsNull() {
		return nil, err
	}
	text, err := v.AsText()
	return &text, err
}
