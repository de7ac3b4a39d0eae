package catalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// column is what the listings say of a column.
type column struct {
	name, ownType, nullable, key, standard, extra relation.Value
	mysqlType                                     mysqlType
}

func columnsOf(t *relation.Table) []column {
	all := make([]column, len(t.Columns))
	for i, c := range t.Columns {
		extra := ""
		if c.AutoIncrement {
			extra = "auto_increment"
		} else if c.Generated != "" {
			extra = "AS (" + c.Generated + ") STORED"
		}
		all[i] = column{
			name: text(c.Name), ownType: text(typeOf(c).String()), nullable: text(either(c.NotNull, "NO", "YES")), key: text(keyKind(t, c.Name)),
			standard: either(c.Default == "", null, text(c.Default)), extra: text(extra), mysqlType: mysqlTypeOf(typeOf(c)),
		}
	}
	return all
}

func typeOf(c relation.Column) parse.TypeSpec {
	name, isArray := strings.CutSuffix(strings.ToUpper(c.TypeName), " ARRAY")
	return parse.TypeSpec{Name: name, Options: c.TypeOptions, Array: isArray}
}

// mysqlType is a type as MySQL would describe it, to agree with the type that the server sends its values as.
type mysqlType struct {
	name, size                                   string
	length, precision, scale, digitsAfterSeconds relation.Value
	isText                                       bool
}

var mysqlTypes = map[string]mysqlType{
	"INT":      {name: "bigint", precision: number(19), scale: number(0)},
	"BOOLEAN":  {name: "tinyint", size: "(1)"},
	"DOUBLE":   {name: "double"},
	"BLOB":     {name: "longblob"},
	"DATE":     {name: "date"},
	"DATETIME": {name: "datetime", size: "(6)", digitsAfterSeconds: number(6)},
}

func mysqlTypeOf(t parse.TypeSpec) mysqlType {
	if t.Array {
		return mysqlType{name: "json"}
	}
	if known, ok := mysqlTypes[t.Name]; ok {
		return known
	}
	return mysqlType{name: "longtext", length: number(int64(1<<32 - 1)), isText: true}
}

func (t mysqlType) full() relation.Value { return text(t.name + t.size) }

func place(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func keyKind(t *relation.Table, column string) (kind string) {
	if place(t.PrimaryKey, column) >= 0 {
		return "PRI"
	}
	for _, index := range t.Indexes {
		if strings.EqualFold(index.Columns[0], column) {
			if kind = "MUL"; index.Unique && len(index.Columns) == 1 {
				return "UNI"
			}
		}
	}
	return kind
}

const primary = "PRIMARY"

// indexesOf includes a primary key that is the row key, which needs no B-tree.
func indexesOf(t *relation.Table) []relation.IndexDef {
	if t.KeyColumn < 0 {
		return t.Indexes
	}
	return append([]relation.IndexDef{{Name: primary, Columns: t.PrimaryKey, Unique: true}}, t.Indexes...)
}

func indexKind(index relation.IndexDef) string { return cmp.Or(index.Using, "btree") }

// indexOrder is A, for ascending, unless the index keeps no order.
func indexOrder(index relation.IndexDef) relation.Value {
	return either(index.Using == "", text("A"), null)
}

// spelledIn gives a column's name in the letter case of its definition, so that the catalog's tables join on it.
func spelledIn(t *relation.Table, column string) relation.Value {
	if i := t.ColumnIndex(column); i >= 0 {
		column = t.Columns[i].Name
	}
	return text(column)
}
