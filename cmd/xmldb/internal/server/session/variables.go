package session

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/internal/sqltext"
)

// value is that of a variable. The zero value is NULL.
type value struct {
	kind valueKind
	text string
}

type valueKind uint8

const (
	nullValue valueKind = iota
	textValue
	numberValue
	// switchValue is 1 or 0 in an expression, and ON or OFF in a listing.
	switchValue
)

func text(s string) value  { return value{textValue, s} }
func number(n int64) value { return value{numberValue, strconv.FormatInt(n, 10)} }

func onOff(on bool) value {
	if on {
		return value{switchValue, "1"}
	}
	return value{switchValue, "0"}
}

func (v value) int() int64 {
	n, _ := strconv.ParseInt(v.text, 10, 64)
	return n
}

func (v value) literal() string {
	switch v.kind {
	case nullValue:
		return "NULL"
	case textValue:
		return sqltext.QuoteString(v.text)
	}
	return v.text
}

func (v value) String() string {
	if v.kind == switchValue {
		return []string{"OFF", "ON"}[v.int()]
	}
	return v.text
}

// maxMemory is the database's own default for memory_limit, which a client may only lower.
const maxMemory = 1 << 30

func (h *Host) variables() map[string]value {
	idle, unread := number(int64(h.Limits.Idle.Seconds())), number(int64(h.Limits.IdleTransaction.Seconds()))
	all := map[string]value{
		"version": text(h.ServerVersion()), "version_comment": text(strings.TrimSpace("xmldb " + h.Version)), "license": text(""),
		"protocol_version": number(10), "init_connect": text(""), "performance_schema": onOff(false),
		"lower_case_table_names": number(2), "read_only": onOff(h.ReadOnly), "local_infile": onOff(false), "secure_file_priv": {},
		"default_storage_engine": text("xmldb"), "query_cache_size": number(0), "query_cache_type": text("OFF"),
		"max_allowed_packet": number(int64(h.Limits.StatementBytes)), "net_buffer_length": number(16 << 10),
		"max_connections": number(int64(h.Limits.Connections)), "system_time_zone": text("UTC"),
		"auto_increment_increment": number(1), "auto_increment_offset": number(1),

		"autocommit": onOff(true), "time_zone": text("+00:00"), "sql_mode": text("PIPES_AS_CONCAT,STRICT_TRANS_TABLES"),
		"transaction_isolation": text("SERIALIZABLE"), "transaction_read_only": onOff(false),
		"max_execution_time": number(0), "sql_select_limit": number(1<<63 - 1), "sql_auto_is_null": onOff(false), "sql_safe_updates": onOff(false),
		"wait_timeout": idle, "interactive_timeout": idle, "net_read_timeout": unread, "net_write_timeout": unread,
		"foreign_key_checks": onOff(true), "unique_checks": onOff(true), "sql_notes": onOff(true), "sql_quote_show_create": onOff(true),
		"session_track_schema": onOff(false), "session_track_system_variables": text(""),
	}
	for _, part := range []string{"client", "connection", "database", "results", "server", "system"} {
		all["character_set_"+part] = text("utf8mb4")
	}
	for _, part := range []string{"connection", "database", "server"} {
		all["collation_"+part] = text(collation)
	}
	return all
}

const collation = "utf8mb4_bin"

// tolerated are the variables that SET takes and leaves as they are, as drivers set them and no answer can suffer:
// every transaction is serializable, and every check is always made.
var tolerated = []string{
	"transaction_isolation", "wait_timeout", "interactive_timeout", "net_read_timeout", "net_write_timeout", "foreign_key_checks",
	"unique_checks", "sql_notes", "sql_quote_show_create", "session_track_schema", "session_track_system_variables", "collation_connection",
}

// canonical also gives the present name for one that MySQL has renamed.
func canonical(name string) string {
	name = strings.ToLower(name)
	if rest, old := strings.CutPrefix(name, "tx_"); old {
		return "transaction_" + rest
	}
	return name
}

func (h *Host) variable(name string) (value, bool) {
	v, ok := h.globals[canonical(name)]
	return v, ok
}

func (s *Session) variable(name string) (value, bool) {
	v, ok := s.variables[canonical(name)]
	return v, ok
}

func (s *Session) setting(name string) int64 { return s.variables[name].int() }

// assignments is what one SET is to change, all or nothing.
type assignments struct {
	variables map[string]value
	// passed go to the database.
	passed       []string
	nextReadOnly *bool
}

func (s *Session) set(ctx context.Context, sql string, ts tokens) error {
	a := assignments{variables: maps.Clone(s.variables), nextReadOnly: s.nextReadOnly}
	items := ts.list()
	if ts.at(0).Is("TRANSACTION") || ts.at(1).Is("TRANSACTION") {
		items = []tokens{ts}
	}
	for _, item := range items {
		if err := s.assign(ctx, &a, sql, item); err != nil {
			return err
		}
	}
	if len(a.passed) > 0 {
		if _, err := s.conn.Exec(ctx, "SET "+strings.Join(a.passed, ", ")); err != nil {
			return err
		}
	}
	s.variables, s.nextReadOnly = a.variables, a.nextReadOnly
	return nil
}

func (s *Session) assign(ctx context.Context, a *assignments, sql string, item tokens) error {
	ts := item
	ts.take("@", "@")
	if ts.at(0).Is("GLOBAL", "PERSIST") {
		return unsupported("SET GLOBAL is not supported; the server's settings are flags of xmldb serve")
	}
	lasting := ts.take("SESSION") || ts.take("LOCAL")
	ts.take(".")
	switch {
	case ts.take("TRANSACTION"):
		return a.transaction(ts, lasting)
	case ts.take("NAMES"), ts.take("CHARACTER", "SET"), ts.take("CHARSET"):
		return checkCharacterSet(ts.at(0).Content())
	}
	name := canonical(ts.next().Content())
	standard, ours := s.host.globals[name]
	if !ours && name != "memory_limit" || !(ts.take("=") || ts.take(":", "=")) {
		a.passed = append(a.passed, item.in(sql))
		return nil
	}
	v, err := standard, error(nil)
	if len(ts) != 1 || !ts[0].Is("DEFAULT") {
		if v, err = s.evaluate(ctx, sql, ts); err != nil {
			return err
		}
	}
	if name == "memory_limit" {
		if n, _ := humanize.ParseBytes(v.text); n > maxMemory {
			return Errorf(mysql.ER_WRONG_VALUE_FOR_VAR, "a client of the server may not raise memory_limit above %s", humanize.IBytes(maxMemory))
		}
		a.passed = append(a.passed, name+" = "+v.literal())
		return nil
	}
	return a.variable(name, v, standard)
}

func (a *assignments) variable(name string, v, standard value) error {
	upper := strings.ToUpper(v.text)
	if standard.kind == switchValue {
		on := slices.Contains([]string{"1", "ON", "TRUE"}, upper)
		if !on && !slices.Contains([]string{"0", "OFF", "FALSE"}, upper) {
			return Errorf(mysql.ER_WRONG_VALUE_FOR_VAR, "%s is ON or OFF, not %s", name, v.literal())
		}
		v = onOff(on)
	}
	switch {
	case name == "autocommit":
		a.passed = append(a.passed, "autocommit = "+v.text)
		fallthrough
	case name == "transaction_read_only":
		a.variables[name] = v
	case name == "max_execution_time", name == "sql_select_limit":
		n, err := strconv.ParseUint(v.text, 10, 64)
		if err != nil {
			return Errorf(mysql.ER_WRONG_VALUE_FOR_VAR, "%s is a whole number from 0, not %s", name, v.literal())
		}
		a.variables[name] = number(int64(min(n, 1<<63-1)))
	case name == "sql_mode":
		for mode := range strings.SplitSeq(upper, ",") {
			if mode = strings.TrimSpace(mode); mode == "NO_BACKSLASH_ESCAPES" || mode == "ANSI_QUOTES" || mode == "ANSI" {
				return unsupported("the sql_mode %s is not supported", mode)
			}
		}
	case name == "time_zone":
		if !slices.Contains([]string{"+00:00", "+0:00", "-00:00", "UTC", "SYSTEM"}, upper) {
			return Errorf(mysql.ER_UNKNOWN_TIME_ZONE, "the only time_zone is UTC, not %s", v.literal())
		}
	case strings.HasPrefix(name, "character_set_"):
		if v.kind != nullValue {
			return checkCharacterSet(v.text)
		}
	case v.text != standard.text && !slices.Contains(tolerated, name):
		return Errorf(mysql.ER_INCORRECT_GLOBAL_LOCAL_VAR, "the variable %s cannot be changed", name)
	}
	return nil
}

func checkCharacterSet(name string) error {
	if !slices.Contains([]string{"utf8", "utf8mb3", "utf8mb4", "binary", "default"}, strings.ToLower(name)) {
		return Errorf(mysql.ER_UNKNOWN_CHARACTER_SET, "the server speaks only utf8mb4, not %q", name)
	}
	return nil
}

func (a *assignments) transaction(ts tokens, lasting bool) error {
	for _, part := range ts.list() {
		known := false
		if part.take("ISOLATION", "LEVEL") {
			known = part.take("SERIALIZABLE") || part.take("REPEATABLE", "READ") || part.take("READ", "COMMITTED") || part.take("READ", "UNCOMMITTED")
		} else if only := part.take("READ", "ONLY"); only || part.take("READ", "WRITE") {
			if known = true; lasting {
				a.variables["transaction_read_only"] = onOff(only)
			} else {
				a.nextReadOnly = &only
			}
		}
		if !known || len(part) > 0 {
			return Errorf(mysql.ER_PARSE_ERROR, "syntax error: SET TRANSACTION takes ISOLATION LEVEL with a level, READ ONLY and READ WRITE")
		}
	}
	return nil
}

// evaluate computes the right side of an assignment. A bare word stands for itself.
func (s *Session) evaluate(ctx context.Context, sql string, ts tokens) (value, error) {
	if len(ts) == 1 && isName(ts[0]) && !ts[0].Is("NULL") {
		return text(ts[0].Content()), nil
	}
	query, all, _ := nextStatement("SELECT (" + ts.in(sql) + ")")
	t, err := s.translate(query, all)
	if err != nil {
		return value{}, err
	}
	if t.tables {
		return value{}, unsupported("a query in SET is not supported")
	}
	var result *string
	if err := s.host.db.QueryRow(ctx, t.sql).Scan(&result); err != nil || result == nil {
		return value{}, err
	}
	return text(*result), nil
}
