package catalog

import (
	"maps"
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// The only character set, and the collation that compares as xmldb does.
const (
	CharacterSet = "utf8mb4"
	Collation    = "utf8mb4_bin"
)

// informationTable is a table of information_schema. One without a list is of things that xmldb does not have.
type informationTable struct {
	// columns are as NewListing takes them.
	columns string
	list    lister
}

type lister func(s *snapshot, l *Listing) error

const (
	ofTable      = "TABLE_CATALOG, TABLE_SCHEMA, TABLE_NAME, "
	ofConstraint = "CONSTRAINT_CATALOG, CONSTRAINT_SCHEMA, CONSTRAINT_NAME, "
)

var informationSchema = map[string]informationTable{
	"SCHEMATA": {"CATALOG_NAME, SCHEMA_NAME, DEFAULT_CHARACTER_SET_NAME, DEFAULT_COLLATION_NAME", listSchemata},
	"TABLES": {ofTable + `TABLE_TYPE, ENGINE, TABLE_ROWS INT, DATA_LENGTH INT, INDEX_LENGTH INT, AUTO_INCREMENT INT,
		CREATE_TIME, UPDATE_TIME, TABLE_COLLATION, CREATE_OPTIONS, TABLE_COMMENT`, listTables},
	"VIEWS": {ofTable + "VIEW_DEFINITION, CHECK_OPTION, IS_UPDATABLE", listViews},
	"COLUMNS": {ofTable + `COLUMN_NAME, ORDINAL_POSITION INT, COLUMN_DEFAULT, IS_NULLABLE, DATA_TYPE,
		CHARACTER_MAXIMUM_LENGTH INT, CHARACTER_OCTET_LENGTH INT, NUMERIC_PRECISION INT, NUMERIC_SCALE INT, DATETIME_PRECISION INT,
		CHARACTER_SET_NAME, COLLATION_NAME, COLUMN_TYPE, COLUMN_KEY, EXTRA, COLUMN_COMMENT`, perDefinition(true, listColumns)},
	"STATISTICS": {ofTable + `NON_UNIQUE INT, INDEX_SCHEMA, INDEX_NAME, SEQ_IN_INDEX INT, COLUMN_NAME,
		COLLATION, CARDINALITY INT, SUB_PART INT, INDEX_TYPE, COMMENT, INDEX_COMMENT`, perDefinition(false, listStatistics)},
	"TABLE_CONSTRAINTS": {ofConstraint + "TABLE_SCHEMA, TABLE_NAME, CONSTRAINT_TYPE", perDefinition(false, listConstraints)},
	"KEY_COLUMN_USAGE": {ofConstraint + ofTable + `COLUMN_NAME, ORDINAL_POSITION INT,
		POSITION_IN_UNIQUE_CONSTRAINT INT, REFERENCED_TABLE_SCHEMA, REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME`, perDefinition(false, listKeyColumns)},
	"REFERENTIAL_CONSTRAINTS": {ofConstraint + `UNIQUE_CONSTRAINT_CATALOG, UNIQUE_CONSTRAINT_SCHEMA, UNIQUE_CONSTRAINT_NAME,
		MATCH_OPTION, UPDATE_RULE, DELETE_RULE, TABLE_NAME, REFERENCED_TABLE_NAME`, perDefinition(false, listForeignKeys)},

	"CHARACTER_SETS": {"CHARACTER_SET_NAME, DESCRIPTION, DEFAULT_COLLATE_NAME, MAXLEN INT", listCharacterSets},
	"COLLATIONS":     {"COLLATION_NAME, CHARACTER_SET_NAME, ID INT, IS_DEFAULT, IS_COMPILED, SORTLEN INT", listCollations},
	"ENGINES":        {"ENGINE, SUPPORT, COMMENT, TRANSACTIONS, XA, SAVEPOINTS", listEngines},
	"PROCESSLIST":    {"ID INT, USER, HOST, DB, COMMAND, TIME INT, STATE, INFO", listProcesses},
	"KEYWORDS":       {"WORD, RESERVED INT", listKeywords},

	"CHECK_CONSTRAINTS": {columns: ofConstraint + "CHECK_CLAUSE"},
	"ROUTINES":          {columns: "SPECIFIC_NAME, ROUTINE_CATALOG, ROUTINE_SCHEMA, ROUTINE_NAME, ROUTINE_TYPE, DATA_TYPE, ROUTINE_DEFINITION, ROUTINE_COMMENT"},
	"TRIGGERS": {columns: `TRIGGER_CATALOG, TRIGGER_SCHEMA, TRIGGER_NAME, EVENT_MANIPULATION, EVENT_OBJECT_SCHEMA, EVENT_OBJECT_TABLE,
		ACTION_STATEMENT, ACTION_TIMING`},
	"EVENTS":     {columns: "EVENT_CATALOG, EVENT_SCHEMA, EVENT_NAME, EVENT_DEFINITION"},
	"PARTITIONS": {columns: ofTable + "PARTITION_NAME, PARTITION_METHOD"},
}

func informationTableNames() []string { return slices.Sorted(maps.Keys(informationSchema)) }

// Table implements bind.Catalog. Listing the rows late lets a view read COLUMNS, which describes that view too.
func (*Catalog) Table(b *bind.Binder, name string) (relation.TableCall, error) {
	t, ok := informationSchema[strings.ToUpper(name)]
	if !ok {
		return relation.TableCall{}, b.UnknownTable(name, informationTableNames())
	}
	s, l := snapshotOf(b), NewListing(t.columns)
	return asCall(l.Columns, func() (_ []row, err error) {
		if t.list != nil {
			err = t.list(s, l)
		}
		return l.Rows, err
	}), nil
}

// perDefinition lists the rows of each table in turn, and those of each view if that is wanted.
func perDefinition(withViews bool, list func(*snapshot, *Listing, *relation.Table) error) lister {
	return func(s *snapshot, l *Listing) error {
		for _, e := range s.entries() {
			if e.view && !withViews {
				continue
			}
			t, err := s.definition(e)
			if t != nil {
				err = list(s, l, t)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
}

var (
	catalogName = text("def")
	engineName  = text("xmldb")
	empty       = text("")
)

func (s *snapshot) database() relation.Value { return text(s.client.Database) }

// named starts a row with the catalog, the schema and a name in it.
func (s *snapshot) named(name string, rest ...relation.Value) row {
	return append(row{catalogName, s.database(), text(name)}, rest...)
}

func listSchemata(s *snapshot, l *Listing) error {
	for _, name := range []string{sqlhost.InformationSchema, s.client.Database} {
		l.Add(catalogName, text(name), text(CharacterSet), text(Collation))
	}
	return nil
}

func listTables(s *snapshot, l *Listing) error {
	for _, e := range s.entries() {
		rows, err := s.rowCount(e)
		if err != nil {
			return err
		}
		l.Add(s.named(e.name, e.kind(), engineName, rows, null, null, null, null, null, text(Collation), empty, empty)...)
	}
	return nil
}

func listViews(s *snapshot, l *Listing) error {
	for _, view := range s.env.Tx.Views() {
		l.Add(s.named(view.Name, text(view.Query), text("NONE"), text("NO"))...)
	}
	return nil
}

func listColumns(s *snapshot, l *Listing, t *relation.Table) error {
	for i, c := range columnsOf(t) {
		m := c.mysqlType
		l.Add(s.named(t.Name, c.name, number(i+1), c.standard, c.nullable, text(m.name),
			m.length, m.length, m.precision, m.scale, m.digitsAfterSeconds,
			either(m.isText, text(CharacterSet), null), either(m.isText, text(Collation), null), m.full(), c.key, c.extra, c.ownType)...)
	}
	return nil
}

func listStatistics(s *snapshot, l *Listing, t *relation.Table) error {
	for _, index := range indexesOf(t) {
		kind := strings.ToUpper(indexKind(index)) + parse.FormatOptions(index.Options)
		for i, column := range index.Columns {
			l.Add(s.named(t.Name, bit(!index.Unique), s.database(), text(index.Name), number(i+1), spelledIn(t, column),
				indexOrder(index), null, null, text(kind), empty, empty)...)
		}
	}
	return nil
}

func listCharacterSets(_ *snapshot, l *Listing) error {
	l.Add(text(CharacterSet), text("UTF-8 Unicode"), text(Collation), number(4))
	return nil
}

func listCollations(_ *snapshot, l *Listing) error {
	const id = 46
	l.Add(text(Collation), text(CharacterSet), number(id), text("Yes"), text("Yes"), number(1))
	return nil
}

func listEngines(_ *snapshot, l *Listing) error {
	l.Add(engineName, text("DEFAULT"), text("Tables with indexed XML"), text("YES"), text("NO"), text("YES"))
	return nil
}

func listProcesses(s *snapshot, l *Listing) error {
	if !s.client.Served() {
		return nil
	}
	const shownBytes = 1000
	for _, p := range s.client.Server.Processes() {
		idle, statement := p.Statement == "", strings.ToValidUTF8(p.Statement[:min(len(p.Statement), shownBytes)], "")
		l.Add(number(p.ID), text(strings.ToValidUTF8(p.User, "?")), text(p.Address), s.database(),
			text(either(idle, "Sleep", "Query")), number(int64(p.Age.Seconds())), empty, either(idle, null, text(statement)))
	}
	return nil
}

func listKeywords(_ *snapshot, l *Listing) error {
	for _, keyword := range parser.Keywords {
		l.Add(text(keyword.Word), bit(keyword.Reserved))
	}
	return nil
}
