package sqlfront

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/catalog"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// fact is a variable of MySQL's that drivers read or set, and that keeps its value here.
type fact struct {
	value relation.Value
	// accepts checks what SET asks for, which then changes nothing. If it is nil, SET may ask only for the value itself.
	accepts func(asked string) error
}

// anything is for a variable that no answer depends on: every transaction is serializable, and every check is always made.
func anything(string) error { return nil }

// facts has 0 for the limits that only a server sets.
var facts = map[string]fact{
	"version":                  {value: relation.Text(sqlhost.Version)},
	"version_comment":          {value: relation.Text("xmldb")},
	"license":                  {value: relation.Text("")},
	"protocol_version":         {value: relation.Int(10)},
	"init_connect":             {value: relation.Text("")},
	"performance_schema":       {value: relation.Bool(false)},
	"lower_case_table_names":   {value: relation.Int(2)},
	"read_only":                {value: relation.Bool(false)},
	"local_infile":             {value: relation.Bool(false)},
	"secure_file_priv":         {},
	"default_storage_engine":   {value: relation.Text("xmldb")},
	"query_cache_size":         {value: relation.Int(0)},
	"query_cache_type":         {value: relation.Text("OFF")},
	"max_allowed_packet":       {value: relation.Int(0)},
	"max_connections":          {value: relation.Int(0)},
	"net_buffer_length":        {value: relation.Int(16 << 10)},
	"system_time_zone":         {value: relation.Text("UTC")},
	"auto_increment_increment": {value: relation.Int(1)},
	"auto_increment_offset":    {value: relation.Int(1)},
	"sql_auto_is_null":         {value: relation.Bool(false)},
	"sql_safe_updates":         {value: relation.Bool(false)},
	"collation_database":       {value: relation.Text(catalog.Collation)},
	"collation_server":         {value: relation.Text(catalog.Collation)},

	"time_zone":                {relation.Text("+00:00"), checkTimeZone},
	"sql_mode":                 {relation.Text("PIPES_AS_CONCAT,STRICT_TRANS_TABLES"), checkMode},
	"character_set_client":     {relation.Text(catalog.CharacterSet), checkCharacterSet},
	"character_set_connection": {relation.Text(catalog.CharacterSet), checkCharacterSet},
	"character_set_database":   {relation.Text(catalog.CharacterSet), checkCharacterSet},
	"character_set_results":    {relation.Text(catalog.CharacterSet), checkCharacterSet},
	"character_set_server":     {relation.Text(catalog.CharacterSet), checkCharacterSet},
	"character_set_system":     {relation.Text(catalog.CharacterSet), checkCharacterSet},

	"collation_connection":           {relation.Text(catalog.Collation), anything},
	"transaction_isolation":          {relation.Text("SERIALIZABLE"), anything},
	"wait_timeout":                   {relation.Int(0), anything},
	"interactive_timeout":            {relation.Int(0), anything},
	"net_read_timeout":               {relation.Int(0), anything},
	"net_write_timeout":              {relation.Int(0), anything},
	"foreign_key_checks":             {relation.Bool(true), anything},
	"unique_checks":                  {relation.Bool(true), anything},
	"sql_notes":                      {relation.Bool(true), anything},
	"sql_quote_show_create":          {relation.Bool(true), anything},
	"session_track_schema":           {relation.Bool(false), anything},
	"session_track_system_variables": {relation.Text(""), anything},
}

func (f fact) check(name, asked string) error {
	same := asked == spelled(f.value)
	if f.value.Kind() == relation.KindBool {
		on, err := parseSwitch(name, asked)
		if same = on == f.value.Bool(); err != nil {
			return fault.Numbered(mysql.ErrWrongValueForVar, err)
		}
	}
	switch {
	case f.accepts != nil:
		return f.accepts(asked)
	case !same:
		return fault.Numbered(mysql.ErrIncorrectGlobalLocalVar, fault.New(ErrInvalid, "the variable %s cannot be changed", name))
	}
	return nil
}

func checkTimeZone(zone string) error {
	if slices.Contains([]string{"+00:00", "+0:00", "-00:00", "UTC", "SYSTEM"}, strings.ToUpper(zone)) {
		return nil
	}
	return fault.Numbered(mysql.ErrUnknownTimeZone, fault.New(ErrUnsupported, "the only time_zone is UTC, not %s", relation.Text(zone)))
}

// checkMode refuses the modes that would change how a statement's text is read.
func checkMode(modes string) error {
	for mode := range strings.SplitSeq(strings.ToUpper(modes), ",") {
		if mode = strings.TrimSpace(mode); mode == "NO_BACKSLASH_ESCAPES" || mode == "ANSI_QUOTES" || mode == "ANSI" {
			return fault.Unsupported(fault.Nowhere, "the sql_mode "+mode)
		}
	}
	return nil
}

func checkCharacterSet(name string) error {
	if slices.Contains([]string{"utf8", "utf8mb3", "utf8mb4", "binary", "default"}, strings.ToLower(name)) {
		return nil
	}
	return fault.Numbered(mysql.ErrUnknownCharacterSet, fault.New(ErrUnsupported, "the only character set is utf8mb4, not %s", relation.Text(name)))
}

// variables is a copy of a session's settings, with what else @@name, SHOW VARIABLES and SET need.
type variables struct {
	settings
	engine *relation.Engine
	client sqlhost.Client
}

// isPlugged reports whether a name is that of an extension's setting. Such a name may hide one of MySQL's.
func (v *variables) isPlugged(name string) bool {
	_, plugged := v.engine.Setting(name)
	return plugged && !v.own()[name].native
}

// renamed has the present names of the variables that MySQL has renamed.
var renamed = map[string]string{"tx_isolation": "transaction_isolation", "tx_read_only": "transaction_read_only"}

func (v *variables) fact(name string) (fact, bool) {
	f, ok := facts[name]
	if value, replaced := v.client.Variables[name]; replaced {
		f.value = value
	}
	return f, ok
}

// builtIn gives the value of a variable that is not plugged in.
func (v *variables) builtIn(name string) (relation.Value, bool) {
	if own, ok := v.own()[name]; ok {
		return own.value(), true
	}
	f, ok := v.fact(name)
	return f.value, ok
}

// isMySQLSwitch reports whether a variable is to be an integer in an expression, and ON or OFF in a listing.
func (v *variables) isMySQLSwitch(name string, value relation.Value) bool {
	return value.Kind() == relation.KindBool && (!v.own()[name].native || name == "autocommit" && v.client.Served())
}

// inScope gives the variables of the session or, for GLOBAL, those of a new one.
func (v *variables) inScope(global bool) *variables {
	if global {
		return &variables{defaultSettings, v.engine, v.client}
	}
	return v
}

// value gives @@name. The parser has put the name in lower case.
func (v *variables) value(name string, global bool) (relation.Value, error) {
	if v = v.inScope(global); v.isPlugged(name) {
		for _, set := range slices.Backward(slices.Sorted(maps.Keys(v.plugged))) {
			if strings.EqualFold(set, name) {
				return relation.Text(v.plugged[set]), nil
			}
		}
		return relation.Value{}, nil
	}
	value, ok := v.builtIn(cmp.Or(renamed[name], name))
	switch {
	case !ok:
		return value, v.unknown(name)
	case !v.isMySQLSwitch(name, value):
		return value, nil
	case value.Bool():
		return relation.Int(1), nil
	}
	return relation.Int(0), nil
}

func (v *variables) builtInNames() []string {
	return slices.AppendSeq(slices.Collect(maps.Keys(v.own())), maps.Keys(facts))
}

// listing spells each variable so that SET takes it back.
func (v *variables) listing(global bool) map[string]string {
	v = v.inScope(global)
	all := maps.Collect(maps.All(v.plugged))
	for _, name := range v.builtInNames() {
		switch value, _ := v.builtIn(name); {
		case v.isPlugged(name):
		case v.isMySQLSwitch(name, value):
			all[name] = onOrOff[value.Bool()]
		default:
			all[name] = spelled(value)
		}
	}
	if v.nextReadOnly != nil {
		all[nextReadOnly] = onOrOff[*v.nextReadOnly]
	}
	return all
}

var onOrOff = map[bool]string{true: "ON", false: "OFF"}

func spelled(v relation.Value) string {
	if v.IsNull() || v.Kind() == relation.KindText {
		return v.Text()
	}
	return v.String()
}

func (v *variables) unknown(name string) error {
	known := v.builtInNames()
	for _, setting := range v.engine.Registered().Settings {
		if _, suffix, ok := strings.Cut(name, "."); ok && setting.Suffixed {
			setting.Name += "." + suffix
		}
		known = append(known, setting.Name)
	}
	return fault.Unknown(fault.Nowhere, "setting", name, known)
}
