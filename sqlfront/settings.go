package sqlfront

import (
	"cmp"
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// settings are the variables that change what a session does.
type settings struct {
	memoryLimit, maxRecursion, maxMilliseconds, selectLimit int64
	noIndex, autocommit, readOnly                           bool
	// nextReadOnly, if not nil, stands for readOnly until the next transaction ends.
	nextReadOnly *bool
	// plugged holds the extensions' settings. Running statements share it, so a change replaces it.
	plugged map[string]string
}

var defaultSettings = settings{memoryLimit: 1 << 30, maxRecursion: 100_000, selectLimit: math.MaxInt64, autocommit: true}

// nextReadOnly is the variable that SET TRANSACTION sets.
const nextReadOnly = "next_transaction_read_only"

// ownSetting is a field of settings: a number or a switch.
type ownSetting struct {
	number *int64
	on     *bool
	// native marks those that follow xmldb's rules and not MySQL's: a number is positive and may have a unit.
	native bool
}

func (s *settings) own() map[string]ownSetting {
	return map[string]ownSetting{
		"memory_limit":            {number: &s.memoryLimit, native: true},
		"cte_max_recursion_depth": {number: &s.maxRecursion, native: true},
		"no_index":                {on: &s.noIndex, native: true},
		"autocommit":              {on: &s.autocommit, native: true},
		"max_execution_time":      {number: &s.maxMilliseconds},
		"sql_select_limit":        {number: &s.selectLimit},
		"transaction_read_only":   {on: &s.readOnly},
	}
}

func (o ownSetting) value() relation.Value {
	if o.on != nil {
		return relation.Bool(*o.on)
	}
	return relation.Int(*o.number)
}

func (o ownSetting) set(name, value string) (err error) {
	switch {
	case o.on != nil:
		*o.on, err = parseSwitch(name, value)
	case o.native:
		n, err := humanize.ParseBytes(value)
		if err != nil || n == 0 || n > math.MaxInt64 {
			return fault.New(ErrValue, "%s is a positive number, such as 1000 or '512MiB', not %s", name, relation.Text(value))
		}
		*o.number = int64(n)
	default:
		n, bad := strconv.ParseUint(value, 10, 64)
		if *o.number = int64(min(n, math.MaxInt64)); bad != nil {
			err = fault.New(ErrValue, "%s is a whole number from 0, not %s", name, relation.Text(value))
		}
	}
	if err != nil && name != "no_index" {
		return fault.Numbered(mysql.ErrWrongValueForVar, err)
	}
	return err
}

func parseSwitch(name, value string) (bool, error) {
	on, known := map[string]bool{"1": true, "on": true, "true": true, "0": false, "off": false, "false": false}[strings.ToLower(value)]
	if !known {
		return false, fault.New(ErrValue, "%s is ON or OFF, not %s", name, relation.Text(value))
	}
	return on, nil
}

// SetNoIndex turns the use of all indexes off or on, as SET no_index does. That never changes an answer.
func (s *Session) SetNoIndex(off bool) { s.settings.noIndex = off }

// Autocommit reports whether a statement outside a transaction commits by itself.
func (s *Session) Autocommit() bool { return s.settings.autocommit }

// MemoryLimit is the setting memory_limit, in bytes.
func (s *Session) MemoryLimit() int64 { return s.settings.memoryLimit }

// Set changes a setting, as SET does.
//
// It also takes last_insert_id and row_count, so that one session can go on where another ended.
func (s *Session) Set(name, value string) error {
	_, plugged := s.engine.Setting(name)
	if counter := map[string]*int64{"last_insert_id": &s.lastInsertID, "row_count": &s.rowCount}[canonical(name)]; counter != nil && !plugged {
		n, err := relation.IntType.Convert(relation.Text(value))
		if err != nil {
			return fault.New(ErrValue, "%s is a whole number, not %s", name, relation.Text(value))
		}
		*counter = n.Int()
		return nil
	}
	return s.changeSettings(sqlhost.Client{}, func(changed *variables) error { return changed.set(name, &value) })
}

// changeSettings makes all of some changes or none. As in MySQL, turning autocommit on commits.
func (s *Session) changeSettings(client sqlhost.Client, change func(*variables) error) error {
	changed := variables{s.settings, s.engine, client}
	if err := fault.Guard("SET", func() error { return change(&changed) }); err != nil {
		return err
	}
	if most := client.MaxMemory; most > 0 && changed.memoryLimit > max(most, s.settings.memoryLimit) {
		return fault.Numbered(mysql.ErrWrongValueForVar,
			fault.New(ErrValue, "a client of the server may not raise memory_limit above %s", humanize.IBytes(uint64(most))))
	}
	commits := changed.autocommit && !s.settings.autocommit
	if s.settings = changed.settings; commits {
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
func (v *variables) set(name string, value *string) error {
	if name = canonical(name); v.isPlugged(name) {
		return v.setPlugged(name, value)
	}
	name = cmp.Or(renamed[name], name)
	own, isOwn := v.own()[name]
	f, isFact := v.fact(name)
	switch {
	case isOwn && value == nil:
		return own.set(name, defaultSettings.own()[name].value().String())
	case isOwn:
		return own.set(name, *value)
	case isFact && value == nil:
		return nil
	case isFact:
		return f.check(name, *value)
	case name == nextReadOnly && value == nil:
		v.nextReadOnly = nil
		return nil
	case name == nextReadOnly:
		v.nextReadOnly = new(bool)
		return ownSetting{on: v.nextReadOnly}.set(name, *value)
	}
	return v.unknown(name)
}

func (v *variables) setPlugged(name string, value *string) error {
	v.plugged = maps.Collect(maps.All(v.plugged))
	if value == nil {
		delete(v.plugged, name)
		return nil
	}
	v.plugged[name] = *value
	if setting, _ := v.engine.Setting(name); setting.Check != nil {
		return fault.Place(setting.Check(name, *value), ErrValue, fault.Nowhere)
	}
	return nil
}

func (x *execution) setAll(n *ast.SetStmt) error {
	text := x.prepared.text
	return x.session.changeSettings(x.variables.client, func(changed *variables) error {
		for _, assignment := range n.Variables {
			value, err := x.settingValue(assignment.Value)
			if err == nil {
				err = changed.assign(text, assignment, value)
			}
			if err != nil {
				base, _, _ := strings.Cut(assignment.Name, ".")
				return fault.Place(err, ErrInvalid, text.Find(base, 0))
			}
		}
		return nil
	})
}

func (v *variables) assign(text *parse.Statement, n *ast.VariableAssignment, value *string) error {
	switch {
	case n.IsGlobal || n.IsInstance:
		return text.Unsupported("SET GLOBAL")
	case n.Name == ast.SetNames || n.Name == ast.SetCharset:
		return v.set("character_set_client", value)
	case !n.IsSystem:
		return text.Unsupported("a user variable (@name)")
	// The parser spells the parts of SET TRANSACTION as these three.
	case n.Name == "tx_isolation_one_shot":
		return nil
	case n.Name == "tx_read_ts":
		return text.Unsupported("SET TRANSACTION with AS OF")
	case n.Name == "tx_read_only" && text.Opening() == "SET TRANSACTION":
		return v.set(nextReadOnly, value)
	case strings.Contains(n.Name, ".") && !strings.Contains(strings.ReplaceAll(text.Text, "`", ""), n.Name[strings.IndexByte(n.Name, '.'):]):
		// The parser puts a name that follows @@ in lower case.
		return text.Unsupported("@@ before a name whose suffix has capitals")
	}
	return v.set(n.Name, value)
}

// settingValue gives nil for DEFAULT and NULL. A bare word stands for itself.
func (x *execution) settingValue(node ast.ExprNode) (*string, error) {
	if word, ok := node.(*ast.ColumnNameExpr); ok && word.Name.Table.O == "" {
		return &word.Name.Name.O, nil
	}
	if literal, ok := node.(*test_driver.ValueExpr); ok && literal.Kind() == test_driver.KindUint64 { // no limit, as MySQL spells it
		return new(strconv.FormatUint(literal.GetUint64(), 10)), nil
	}
	if bind.IsDefault(node) {
		return nil, nil
	}
	e, err := x.binder().Value(node)
	if err != nil {
		return nil, err
	}
	planner := x.planner(false, false)
	eval := planner.Compile(e)
	slots, err := planner.Finish()
	if err != nil {
		return nil, err
	}
	v, err := eval(slots)
	if err != nil || v.IsNull() {
		return nil, err
	}
	text, err := v.AsText()
	return &text, err
}
