package catalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// showing is one SHOW statement. Where a server's client is given other columns than an embedding program, they are
// MySQL's, which drivers read by place or by name.
type showing struct {
	*Catalog
	*snapshot
	parse.Show
	binder *bind.Binder
}

// shows has an entry for each subject that the parser knows, other than PATHS.
var shows = map[string]func(showing) (*Listing, error){
	"TABLES":           showing.tables,
	"TABLE STATUS":     showing.tableStatus,
	"COLUMNS":          showing.columns,
	"INDEX":            showing.indexes,
	"CREATE TABLE":     showing.createTable,
	"CREATE VIEW":      showing.createTable,
	"DATABASES":        showing.databases,
	"VARIABLES":        showing.variables,
	"WARNINGS":         showing.warnings,
	"STATUS":           showing.status,
	"GRANTS":           showing.grants,
	"PROCESSLIST":      listedAs("Id INT, User, Host, db, Command, Time INT, State, Info", listProcesses),
	"CHARACTER SET":    listedAs("Charset, Description, Default collation, Maxlen INT", listCharacterSets),
	"COLLATION":        listedAs("Collation, Charset, Id INT, Default, Compiled, Sortlen INT", listCollations),
	"ENGINES":          listedAs("Engine, Support, Comment, Transactions, XA, Savepoints", listEngines),
	"PROCEDURE STATUS": listedAs("Db, Name, Type, Comment", listNothing),
	"TRIGGERS":         listedAs("Trigger, Event, Table, Statement, Timing", listNothing),
}

func listedAs(columns string, list lister) func(showing) (*Listing, error) {
	return func(s showing) (*Listing, error) {
		l := NewListing(columns)
		return l, list(s.snapshot, l)
	}
}

func listNothing(*snapshot, *Listing) error { return nil }

// Shown implements bind.Catalog.
func (c *Catalog) Shown(b *bind.Binder) (relation.TableCall, error) {
	s := showing{c, snapshotOf(b), *b.Text().Show(), b}
	if _, err := b.IsCatalog(s.Show.Table.Schema.O); err != nil {
		return relation.TableCall{}, err
	}
	if s.Subject == "PATHS" {
		return s.paths()
	}
	l, err := shows[s.Subject](s)
	if err != nil {
		return relation.TableCall{}, err
	}
	return asCall(l.Columns, func() ([]row, error) { return l.Rows, nil }), nil
}

// Describe carries out DESCRIBE.
func (c *Catalog) Describe(b *bind.Binder, n *ast.ShowStmt) (*Listing, error) {
	l, err := showing{c, snapshotOf(b), parse.Show{Table: *n.Table}, b}.columns()
	if err == nil && n.Column != nil {
		l.Rows = slices.DeleteFunc(l.Rows, func(r row) bool { return !strings.EqualFold(r[0].Text(), n.Column.Name.O) })
	}
	return l, err
}

// chosen gives the name and the entries of the database that is to be listed.
func (s showing) chosen() (database string, entries []entry) {
	if inCatalog, _ := s.binder.IsCatalog(s.Show.Table.Schema.O); !inCatalog {
		return s.client.Database, s.entries()
	}
	for _, name := range informationTableNames() {
		entries = append(entries, entry{name, true})
	}
	return sqlhost.InformationSchema, entries
}

func (s showing) tables() (*Listing, error) {
	database, entries := s.chosen()
	l := NewListing(either(s.Full, "Table, Table_type", "Table"))
	if s.client.Served() {
		l.Columns[0].Name = "Tables_in_" + database
	}
	for _, e := range entries {
		l.Add(row{text(e.name), e.kind()}[:len(l.Columns)]...)
	}
	return l, nil
}

func (s showing) tableStatus() (*Listing, error) {
	_, entries := s.chosen()
	l := NewListing("Name, Engine, Rows INT, Collation, Comment")
	for _, e := range entries {
		rows, err := s.rowCount(e)
		if err != nil {
			return nil, err
		}
		l.Add(text(e.name), engineName, rows, text(Collation), empty)
	}
	return l, nil
}

// view returns the view that the statement names, if it names one.
func (s showing) view() (relation.View, bool) {
	name, err := s.binder.Name(&s.Show.Table)
	view, isView := s.env.Tx.View(name)
	return view, isView && err == nil
}

// table gives what the statement names as a table, even if it is a view or a part of information_schema.
func (s showing) table() (*relation.Table, error) {
	if view, isView := s.view(); isView {
		return s.viewAsTable(view)
	}
	if inCatalog, _ := s.binder.IsCatalog(s.Show.Table.Schema.O); !inCatalog {
		return s.binder.Table(s.env.Tx, &s.Show.Table)
	}
	name := s.Show.Table.Name.O
	call, err := s.Catalog.Table(s.binder, name)
	t := &relation.Table{TableDef: relation.TableDef{Name: strings.ToUpper(name)}, KeyColumn: -1}
	for _, c := range call.Columns {
		t.Columns = append(t.Columns, relation.Column{Name: c.Name, TypeName: c.Type.Name()})
	}
	return t, err
}

func (s showing) columns() (*Listing, error) {
	t, err := s.table()
	if err != nil {
		return nil, err
	}
	l := NewListing(either(s.Full, "Field, Type, Collation, Null, Key, Default, Extra, Privileges, Comment", "Field, Type, Null, Key, Default, Extra"))
	for _, c := range columnsOf(t) {
		if s.Full {
			l.Add(c.name, c.mysqlType.full(), null, c.nullable, c.key, c.standard, c.extra, text("select,insert,update"), c.ownType)
		} else {
			l.Add(c.name, c.ownType, c.nullable, c.key, c.standard, c.extra)
		}
	}
	return l, nil
}

func (s showing) indexes() (*Listing, error) {
	t, err := s.table()
	if err != nil {
		return nil, err
	}
	l := NewListing(either(s.client.Served(),
		"Table, Non_unique INT, Key_name, Seq_in_index INT, Column_name, Collation, Cardinality INT, Sub_part INT, Packed, Null, Index_type, Comment, Index_comment",
		"Table, Non_unique BOOLEAN, Key_name, Seq_in_index INT, Column_name, Index_type"))
	for _, index := range indexesOf(t) {
		kind := text(indexKind(index) + parse.FormatOptions(index.Options))
		for i, column := range index.Columns {
			if s.client.Served() {
				nullable := text(either(t.Columns[t.ColumnIndex(column)].NotNull, "", "YES"))
				l.Add(text(t.Name), bit(!index.Unique), text(index.Name), number(i+1), text(column), indexOrder(index), null, null, null, nullable, kind, empty, empty)
			} else {
				l.Add(text(t.Name), relation.Bool(!index.Unique), text(index.Name), number(i+1), text(column), kind)
			}
		}
	}
	return l, nil
}

func (s showing) createTable() (*Listing, error) {
	if view, isView := s.view(); isView {
		return NewListing("View, Create View", row{text(view.Name), text(createView(view))}), nil
	}
	t, err := s.table()
	if err != nil {
		return nil, err
	}
	definition := either(s.client.Served() && s.Subject == "CREATE TABLE", mysqlSpelling, plainSpelling).createTable(t)
	return NewListing("Table, Create Table", row{text(t.Name), text(definition)}), nil
}

// pathsFunction is the plugged-in table function that SHOW PATHS calls, with the names of a table and of a column.
const pathsFunction = "xml_paths"

func (s showing) paths() (call relation.TableCall, err error) {
	f, ok := s.env.Engine.TableFunction(pathsFunction)
	if !ok {
		return call, s.binder.Text().Unsupported("SHOW PATHS")
	}
	t, err := s.binder.Table(s.env.Tx, &s.Show.Table)
	if err != nil {
		return call, err
	}
	call, err = f.Bind(s.env.Statement, []relation.Argument{{Constant: true, Value: text(t.Name)}, {Constant: true, Value: text(s.Column)}})
	return call, fault.Place(err, nil, s.binder.Text().FindTable(t.Name))
}

func (s showing) databases() (*Listing, error) {
	return NewListing("Database", row{text(sqlhost.InformationSchema)}, row{s.database()}), nil
}

const nameAndValue = "Variable_name, Value"

func (s showing) variables() (*Listing, error) {
	l, all := NewListing(nameAndValue), s.Variables(s.Global)
	for _, name := range slices.Sorted(maps.Keys(all)) {
		l.Add(text(name), text(all[name]))
	}
	return l, nil
}

func (s showing) warnings() (*Listing, error) {
	l := NewListing(either(s.client.Served(), "Level, Code INT, Message", "Level, Message"))
	if s.Previous == nil {
		return l, nil
	}
	for _, message := range s.Previous.Warnings() {
		l.Add(either(s.client.Served(), row{text("Warning"), number(mysql.ErrUnknown), text(message)}, row{text("Warning"), text(message)})...)
	}
	return l, nil
}

func (s showing) status() (*Listing, error) {
	l := NewListing(nameAndValue)
	if s.client.Served() {
		connections, uptime := s.client.Server.Status()
		l.Add(text("Threads_connected"), text(number(connections).String()))
		l.Add(text("Uptime"), text(number(int64(uptime.Seconds())).String()))
	}
	return l, nil
}

func (s showing) grants() (*Listing, error) {
	rights := either(s.client.NoWrites == nil, "ALL PRIVILEGES", "SELECT")
	grant := "GRANT " + rights + " ON " + sqltext.QuoteName(s.client.Database) + ".* TO " + sqltext.QuoteName(s.client.User) + "@`%`"
	return NewListing("Grants", row{text(grant)}), nil
}
