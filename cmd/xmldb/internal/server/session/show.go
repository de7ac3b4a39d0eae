package session

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/internal/sqltext"
)

// show answers SHOW with the columns that MySQL has, as drivers read them by place or by name. ts follows the keyword.
func (s *Session) show(ctx context.Context, sql string, ts tokens, args []any) (*Result, error) {
	l, err := s.shown(ctx, &ts)
	if err != nil {
		return nil, err
	}
	query := "SELECT * FROM shown "
	switch first, _, _ := strings.Cut(l.columns, ","); {
	case ts.take("LIKE"):
		query += "WHERE " + sqltext.QuoteName(strings.TrimPrefix(first, "#")) + " ILIKE "
	case len(ts) > 0 && !ts[0].Is("WHERE", "LIMIT"):
		return nil, Errorf(mysql.ER_PARSE_ERROR, "syntax error at %.40s; SHOW ends with LIKE, WHERE or nothing", ts[0].Text)
	}
	query, all, _ := nextStatement(query + ts.in(sql))
	t, err := s.translate(query, all)
	if err != nil {
		return nil, err
	}
	return queryListings(ctx, map[string]listing{"shown": l}, t, args)
}

// shown takes from ts the words that say what to show.
func (s *Session) shown(ctx context.Context, ts *tokens) (l listing, err error) {
	full, global := ts.take("FULL"), ts.take("GLOBAL")
	_ = ts.take("SESSION") || ts.take("LOCAL") || ts.take("STORAGE")
	switch {
	case ts.take("TABLES"):
		return s.showTables(ctx, ts, full, false)
	case ts.take("TABLE", "STATUS"):
		return s.showTables(ctx, ts, false, true)
	case ts.take("COLUMNS"), ts.take("FIELDS"):
		return s.showColumns(ctx, ts, full)
	case ts.take("INDEX"), ts.take("INDEXES"), ts.take("KEYS"):
		return s.showIndexes(ctx, ts)
	case ts.take("PATHS"):
		return s.showPaths(ctx, ts)
	case ts.take("VARIABLES"):
		return s.showVariables(ctx, global)
	case ts.take("DATABASES"), ts.take("SCHEMAS"):
		return listing{"Database", [][]any{{informationSchema}, {s.host.Name}}}, nil
	case ts.take("WARNINGS"):
		l.columns = "Level,#Code,Message"
		for _, message := range s.warnings {
			l.add("Warning", mysql.ER_UNKNOWN_ERROR, message)
		}
	case ts.take("STATUS"):
		l.columns = "Variable_name,Value"
		l.add("Threads_connected", len(s.host.places))
		l.add("Uptime", s.host.Uptime())
	case ts.take("PROCESSLIST"):
		return listing{"#Id,User,Host,db,Command,#Time,State,Info", s.processes()}, nil
	case ts.take("GRANTS"):
		rights := "ALL PRIVILEGES"
		if s.client.Account.ReadOnly {
			rights = "SELECT"
		}
		l.columns = "Grants"
		l.add("GRANT " + rights + " ON " + sqltext.QuoteName(s.host.Name) + ".* TO " + sqltext.QuoteName(s.client.Account.Name) + "@`%`")
	case ts.take("CHARACTER", "SET"), ts.take("CHARSET"):
		return listing{"Charset,Description,Default collation,#Maxlen", characterSets}, nil
	case ts.take("COLLATION"):
		return listing{"Collation,Charset,#Id,Default,Compiled,#Sortlen", collations}, nil
	case ts.take("ENGINES"):
		return listing{"Engine,Support,Comment,Transactions,XA,Savepoints", engines}, nil
	case ts.take("PROCEDURE", "STATUS"), ts.take("FUNCTION", "STATUS"):
		l.columns = "Db,Name,Type,Comment"
	case ts.take("TRIGGERS"):
		l.columns = "Trigger,Event,Table,Statement,Timing"
		_, err = s.takeDatabase(ts)
	default:
		return l, unsupported("SHOW %.40s is not supported", strings.ToUpper(ts.at(0).Text))
	}
	return l, err
}

// Uptime is the number of seconds for which the host has served.
func (h *Host) Uptime() int64 { return int64(time.Since(h.started).Seconds()) }

// takeDatabase reads FROM db, if it is there.
func (s *Session) takeDatabase(ts *tokens) (catalog bool, err error) {
	if ts.take("FROM") || ts.take("IN") {
		return s.host.isCatalog(ts.next().Content())
	}
	return s.inCatalog, nil
}

// takeTable reads FROM [db.]table [FROM db].
func (s *Session) takeTable(ctx context.Context, ts *tokens) (Table, error) {
	if !(ts.take("FROM") || ts.take("IN")) || !isName(ts.at(0)) || ts.at(0).Content() == "" {
		return Table{}, Errorf(mysql.ER_PARSE_ERROR, "syntax error: expected FROM and the name of a table")
	}
	name := ts.next().Content()
	if ts.at(0).Is(".") && isName(ts.at(1)) {
		if _, err := s.host.isCatalog(name); err != nil {
			return Table{}, err
		}
		ts.next()
		name = ts.next().Content()
	}
	if _, err := s.takeDatabase(ts); err != nil {
		return Table{}, err
	}
	return s.Table(ctx, name)
}

// Table describes one table or view.
func (s *Session) Table(ctx context.Context, name string) (Table, error) {
	tables, err := s.Tables(ctx, name)
	if err != nil {
		return Table{}, err
	}
	if name == "" || len(tables) == 0 {
		return Table{}, Errorf(mysql.ER_NO_SUCH_TABLE, "unknown table %q", name)
	}
	return tables[0], nil
}

func (s *Session) showTables(ctx context.Context, ts *tokens, full, status bool) (l listing, err error) {
	var tables []Table
	catalog, err := s.takeDatabase(ts)
	if err == nil && !catalog {
		tables, err = s.Tables(ctx, "")
	}
	l.columns = "Tables_in_" + strings.ReplaceAll(s.host.Name, ",", "_")
	if catalog {
		l.columns = "Tables_in_" + informationSchema
		for _, name := range slices.Sorted(slices.Values(slices.AppendSeq(strings.Fields(filledTables), maps.Keys(emptyTables)))) {
			tables = append(tables, Table{Name: name, View: true})
		}
	}
	if full {
		l.columns += ",Table_type"
	} else if status {
		l.columns = "Name,Engine,#Rows,Collation,Comment"
	}
	for _, t := range tables {
		switch {
		case full:
			l.add(t.Name, t.kind())
		case status:
			l.add(t.Name, "xmldb", t.Rows, collation, "")
		default:
			l.add(t.Name)
		}
	}
	return l, err
}

func (s *Session) showColumns(ctx context.Context, ts *tokens, full bool) (l listing, err error) {
	t, err := s.takeTable(ctx, ts)
	if l.columns = "Field,Type,Null,Key,Default,Extra"; full {
		l.columns = "Field,Type,Collation,Null,Key,Default,Extra,Privileges,Comment"
	}
	for _, c := range t.Columns {
		if _, mysqlType := c.mysqlType(); full {
			l.add(c.Name, mysqlType, nil, c.nullable, c.Key, c.standard, c.extra, "select,insert,update", c.Type)
		} else {
			l.add(c.Name, c.Type, c.nullable, c.Key, c.standard, c.extra)
		}
	}
	return l, err
}

func (s *Session) showIndexes(ctx context.Context, ts *tokens) (l listing, err error) {
	t, err := s.takeTable(ctx, ts)
	l.columns = "Table,#Non_unique,Key_name,#Seq_in_index,Column_name,Collation,#Cardinality,#Sub_part,Packed,Null,Index_type,Comment,Index_comment"
	for _, x := range t.indexes {
		l.add(t.Name, x.nonUnique, x.index, x.place, x.column, "A", nil, nil, nil, "", x.using, "", "")
	}
	return l, err
}

func (s *Session) showPaths(ctx context.Context, ts *tokens) (l listing, err error) {
	t, err := s.takeTable(ctx, ts)
	if err != nil {
		return l, err
	}
	column := ""
	if ts.take("COLUMN") {
		column = ts.next().Content()
	}
	paths, complete, err := s.host.db.Paths(ctx, t.Name, column)
	l.columns = "XPath,Name,Namespace,#Depth,#Nodes,#Documents,Sample,#Complete"
	for _, p := range paths {
		l.add(p.XPath, p.Name, p.Namespace, p.Depth, p.Nodes, p.Documents, p.Sample, complete)
	}
	return l, err
}

func (s *Session) showVariables(ctx context.Context, global bool) (l listing, err error) {
	all := maps.Clone(s.variables)
	if global {
		all = maps.Clone(s.host.globals)
	}
	open := s.InTransaction()
	var name, setting string
	err = eachRow(ctx, s.conn, "SHOW VARIABLES", func() {
		if _, ours := all[name]; !ours && !global {
			all[name] = text(setting)
		}
	}, &name, &setting)
	s.dropProbe(ctx, open)
	l.columns = "Variable_name,Value"
	for _, name := range slices.Sorted(maps.Keys(all)) {
		l.add(name, all[name].String())
	}
	return l, err
}

func (s *Session) processes() (rows [][]any) {
	const shownBytes = 1000
	for _, other := range s.host.visibleTo(s.client.Account) {
		a, c := other.currentActivity(), other.client
		command, info := "Sleep", any(nil)
		if a.stop != nil {
			command, info = "Query", strings.ToValidUTF8(a.sql[:min(len(a.sql), shownBytes)], "")
		}
		rows = append(rows, []any{c.ID, strings.ToValidUTF8(c.Account.Name, "?"), c.Address, s.host.Name, command, int64(time.Since(a.since).Seconds()), "", info})
	}
	return rows
}

func (s *Session) showCreateTable(ctx context.Context, st *Statement, args []any) (*Result, error) {
	own, err := s.pass(ctx, st, args)
	if err != nil {
		return nil, err
	}
	defer own.close()
	l := listing{columns: own.Columns[0].Name + "," + own.Columns[1].Name}
	for own.Next() {
		l.add(own.row[0].Text(), spellAsMySQL(own.row[1].Text()))
	}
	if err := cmp.Or(own.err, own.rows.Err()); err != nil {
		return nil, err
	}
	return queryListings(ctx, map[string]listing{"shown": l}, &translation{sql: "SELECT * FROM shown"}, nil)
}

// spellAsMySQL quotes the names of CREATE TABLE, and puts its types in lower case, as tools that parse it demand.
// Its meaning stays the same.
func spellAsMySQL(definition string) string {
	_, ts, _ := nextStatement(definition)
	if !ts.take("CREATE", "TABLE") {
		return definition
	}
	quoted := func(ts *tokens) string { return sqltext.QuoteName(ts.next().Content()) }
	table, lines := quoted(&ts), []string{}
	nameList := func(item *tokens) string {
		var columns []string
		for item.next().Is("(", ",") {
			columns = append(columns, quoted(item))
		}
		return " (" + strings.Join(columns, ",") + ") "
	}
	end := len(ts) - 1
	for end > 1 && !ts[end].Is(")") {
		end--
	}
	for _, item := range ts[1:end].list() {
		var line string
		switch {
		case item.take("CONSTRAINT"):
			line = "CONSTRAINT " + quoted(&item) + " FOREIGN KEY"
			item.take("FOREIGN", "KEY")
			line += nameList(&item) + item.next().Text + " " + quoted(&item)
		case item.take("PRIMARY", "KEY"):
			line = "PRIMARY KEY"
		case item.take("UNIQUE", "INDEX"):
			line = "UNIQUE KEY " + quoted(&item)
		case item.take("INDEX"):
			line = "KEY " + quoted(&item)
		default:
			name, kind := quoted(&item), item[0].Text
			lines = append(lines, name+" "+strings.ToLower(kind)+item.in(definition)[len(kind):])
			continue
		}
		lines = append(lines, strings.TrimSpace(line+nameList(&item)+item.in(definition)))
	}
	return "CREATE TABLE " + table + " (\n  " + strings.Join(lines, ",\n  ") + "\n" + ts[end:].in(definition)
}
