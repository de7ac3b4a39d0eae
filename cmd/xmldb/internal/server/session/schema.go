package session

import (
	"context"
	"strings"

	"github.com/pingcap/tidb/pkg/parser"
)

// queryCatalog answers a statement on information_schema, of which it builds the tables that the statement names.
func (s *Session) queryCatalog(ctx context.Context, t *translation, ts tokens, args []any) (*Result, error) {
	tables, err := s.Tables(ctx, "")
	if err != nil {
		return nil, err
	}
	listings := map[string]listing{}
	for _, word := range ts {
		name := strings.ToUpper(word.Content())
		if _, done := listings[name]; isName(word) && !done {
			if l, ok := s.schemaTable(name, tables); ok {
				listings[name] = l
			}
		}
	}
	return queryListings(ctx, listings, t, args)
}

// filledTables are those that schemaTable builds.
const filledTables = "SCHEMATA TABLES VIEWS COLUMNS STATISTICS KEY_COLUMN_USAGE TABLE_CONSTRAINTS CHARACTER_SETS COLLATIONS ENGINES PROCESSLIST KEYWORDS"

// emptyTables has the columns of the tables that tools ask for, and that list what xmldb does not have.
var emptyTables = map[string]string{
	"REFERENTIAL_CONSTRAINTS": "CONSTRAINT_CATALOG,CONSTRAINT_SCHEMA,CONSTRAINT_NAME,UNIQUE_CONSTRAINT_CATALOG,UNIQUE_CONSTRAINT_SCHEMA," +
		"UNIQUE_CONSTRAINT_NAME,MATCH_OPTION,UPDATE_RULE,DELETE_RULE,TABLE_NAME,REFERENCED_TABLE_NAME",
	"CHECK_CONSTRAINTS": "CONSTRAINT_CATALOG,CONSTRAINT_SCHEMA,CONSTRAINT_NAME,CHECK_CLAUSE",
	"ROUTINES":          "SPECIFIC_NAME,ROUTINE_CATALOG,ROUTINE_SCHEMA,ROUTINE_NAME,ROUTINE_TYPE,DATA_TYPE,ROUTINE_DEFINITION,ROUTINE_COMMENT",
	"TRIGGERS":          "TRIGGER_CATALOG,TRIGGER_SCHEMA,TRIGGER_NAME,EVENT_MANIPULATION,EVENT_OBJECT_SCHEMA,EVENT_OBJECT_TABLE,ACTION_STATEMENT,ACTION_TIMING",
	"EVENTS":            "EVENT_CATALOG,EVENT_SCHEMA,EVENT_NAME,EVENT_DEFINITION",
	"PARTITIONS":        "TABLE_CATALOG,TABLE_SCHEMA,TABLE_NAME,PARTITION_NAME,PARTITION_METHOD",
}

func (s *Session) schemaTable(name string, tables []Table) (l listing, ok bool) {
	const ofTable, ofConstraint = "TABLE_CATALOG,TABLE_SCHEMA,TABLE_NAME,", "CONSTRAINT_CATALOG,CONSTRAINT_SCHEMA,CONSTRAINT_NAME,"
	db := s.host.Name
	switch name {
	case "SCHEMATA":
		l.columns = "CATALOG_NAME,SCHEMA_NAME,DEFAULT_CHARACTER_SET_NAME,DEFAULT_COLLATION_NAME"
		l.add("def", informationSchema, "utf8mb4", collation)
		l.add("def", db, "utf8mb4", collation)
	case "TABLES":
		l.columns = ofTable + "TABLE_TYPE,ENGINE,#TABLE_ROWS,#DATA_LENGTH,#INDEX_LENGTH,#AUTO_INCREMENT,CREATE_TIME,UPDATE_TIME,TABLE_COLLATION,CREATE_OPTIONS,TABLE_COMMENT"
		for _, t := range tables {
			l.add("def", db, t.Name, t.kind(), "xmldb", t.Rows, nil, nil, nil, nil, nil, collation, "", "")
		}
	case "VIEWS":
		l.columns = ofTable + "VIEW_DEFINITION,CHECK_OPTION,IS_UPDATABLE"
		for _, t := range tables {
			if t.View {
				l.add("def", db, t.Name, viewQuery(t.definition), "NONE", "NO")
			}
		}
	case "COLUMNS":
		l.columns = ofTable + "COLUMN_NAME,#ORDINAL_POSITION,COLUMN_DEFAULT,IS_NULLABLE,DATA_TYPE,#CHARACTER_MAXIMUM_LENGTH,#CHARACTER_OCTET_LENGTH," +
			"#NUMERIC_PRECISION,#NUMERIC_SCALE,#DATETIME_PRECISION,CHARACTER_SET_NAME,COLLATION_NAME,COLUMN_TYPE,COLUMN_KEY,EXTRA,COLUMN_COMMENT"
		for _, t := range tables {
			for i, c := range t.Columns {
				var length, precision, scale, fraction, characters, order any
				short, full := c.mysqlType()
				switch short {
				case "longtext":
					length, characters, order = int64(1<<32-1), "utf8mb4", collation
				case "bigint":
					precision, scale = 19, 0
				case "datetime":
					fraction = 6
				}
				l.add("def", db, t.Name, c.Name, i+1, c.standard, c.nullable, short, length, length, precision, scale, fraction, characters, order, full, c.Key, c.extra, c.Type)
			}
		}
	case "STATISTICS":
		l.columns = ofTable + "#NON_UNIQUE,INDEX_SCHEMA,INDEX_NAME,#SEQ_IN_INDEX,COLUMN_NAME,COLLATION,#CARDINALITY,#SUB_PART,INDEX_TYPE,COMMENT,INDEX_COMMENT"
		eachIndexColumn(tables, func(table string, x indexColumn) {
			l.add("def", db, table, x.nonUnique, db, x.index, x.place, x.column, "A", nil, nil, strings.ToUpper(x.using), "", "")
		})
	case "KEY_COLUMN_USAGE":
		l.columns = ofConstraint + ofTable + "COLUMN_NAME,#ORDINAL_POSITION,#POSITION_IN_UNIQUE_CONSTRAINT,REFERENCED_TABLE_SCHEMA,REFERENCED_TABLE_NAME,REFERENCED_COLUMN_NAME"
		eachIndexColumn(tables, func(table string, x indexColumn) {
			if !x.nonUnique {
				l.add("def", db, x.index, "def", db, table, x.column, x.place, nil, nil, nil, nil)
			}
		})
	case "TABLE_CONSTRAINTS":
		l.columns = ofConstraint + "TABLE_SCHEMA,TABLE_NAME,CONSTRAINT_TYPE"
		eachIndexColumn(tables, func(table string, x indexColumn) {
			if x.place == 1 && x.index == "PRIMARY" {
				l.add("def", db, x.index, db, table, "PRIMARY KEY")
			} else if x.place == 1 && !x.nonUnique {
				l.add("def", db, x.index, db, table, "UNIQUE")
			}
		})
	case "CHARACTER_SETS":
		l = listing{"CHARACTER_SET_NAME,DESCRIPTION,DEFAULT_COLLATE_NAME,#MAXLEN", characterSets}
	case "COLLATIONS":
		l = listing{"COLLATION_NAME,CHARACTER_SET_NAME,#ID,IS_DEFAULT,IS_COMPILED,#SORTLEN", collations}
	case "ENGINES":
		l = listing{"ENGINE,SUPPORT,COMMENT,TRANSACTIONS,XA,SAVEPOINTS", engines}
	case "PROCESSLIST":
		l = listing{"#ID,USER,HOST,DB,COMMAND,#TIME,STATE,INFO", s.processes()}
	case "KEYWORDS":
		l.columns = "WORD,#RESERVED"
		for _, keyword := range parser.Keywords {
			l.add(keyword.Word, keyword.Reserved)
		}
	default:
		l.columns = emptyTables[name]
	}
	return l, l.columns != ""
}

var (
	characterSets = [][]any{{"utf8mb4", "UTF-8 Unicode", collation, 4}}
	collations    = [][]any{{collation, "utf8mb4", 46, "Yes", "Yes", 1}}
	engines       = [][]any{{"xmldb", "DEFAULT", "Tables with indexed XML", "YES", "NO", "YES"}}
)

func eachIndexColumn(tables []Table, visit func(table string, x indexColumn)) {
	for _, t := range tables {
		for _, x := range t.indexes {
			visit(t.Name, x)
		}
	}
}

// viewQuery takes the query out of CREATE VIEW.
func viewQuery(definition string) string {
	_, ts, _ := nextStatement(definition)
	for len(ts) > 0 && !ts.take("AS") {
		ts.next()
	}
	return ts.in(definition)
}
