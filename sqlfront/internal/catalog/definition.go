package catalog

import (
	"strings"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

// spelling is a way to write CREATE TABLE. Both make the same table.
type spelling struct {
	name, typeName   func(string) string
	comma, indexWord string
}

var (
	plainSpelling = spelling{parse.Identifier, strings.ToUpper, ", ", "INDEX"}
	// mysqlSpelling is for the tools that learn a table by parsing this statement.
	mysqlSpelling = spelling{sqltext.QuoteName, strings.ToLower, ",", "KEY"}
)

func (s spelling) names(names []string) string {
	spelled := make([]string, len(names))
	for i, name := range names {
		spelled[i] = s.name(name)
	}
	return "(" + strings.Join(spelled, s.comma) + ")"
}

func (s spelling) createTable(t *relation.Table) string {
	var lines []string
	for _, c := range t.Columns {
		lines = append(lines, s.column(c))
	}
	if len(t.PrimaryKey) > 0 {
		lines = append(lines, "PRIMARY KEY "+s.names(t.PrimaryKey))
	}
	for _, index := range t.Indexes {
		if !index.Implicit {
			lines = append(lines, s.index(index))
		}
	}
	for _, k := range t.ForeignKeys {
		lines = append(lines, s.foreignKey(k))
	}
	return "CREATE TABLE " + s.name(t.Name) + " (\n  " + strings.Join(lines, ",\n  ") + "\n)" + either(t.Versioned, " WITH SYSTEM VERSIONING", "")
}

func (s spelling) column(c relation.Column) string {
	spec := typeOf(c)
	spec.Name = s.typeName(spec.Name)
	line := s.name(c.Name) + " " + spec.String()
	if c.Generated != "" {
		line += " AS (" + c.Generated + ") STORED"
	}
	if c.NotNull {
		line += " NOT NULL"
	}
	if c.Default != "" {
		line += " DEFAULT " + c.Default
	}
	if c.AutoIncrement {
		line += " AUTO_INCREMENT"
	}
	return line
}

func (s spelling) index(index relation.IndexDef) string {
	line := either(index.Unique, "UNIQUE ", "") + s.indexWord + " " + s.name(index.Name) + " " + s.names(index.Columns)
	if index.Using != "" {
		line += " USING " + index.Using + parse.FormatOptions(index.Options)
	}
	return line
}

func (s spelling) foreignKey(k relation.ForeignKey) string {
	line := "CONSTRAINT " + s.name(k.Name) + " FOREIGN KEY " + s.names(k.Columns) + " REFERENCES " + s.name(k.Parent) + " " + s.names(k.ParentColumns)
	if k.OnDelete != relation.Restrict {
		line += " ON DELETE " + k.OnDelete.String()
	}
	if k.OnUpdate != relation.Restrict {
		line += " ON UPDATE " + k.OnUpdate.String()
	}
	return line
}

func createView(view relation.View) string {
	head := parse.Identifier(view.Name)
	if len(view.Columns) > 0 {
		head += " " + plainSpelling.names(view.Columns)
	}
	return "CREATE VIEW " + head + " AS " + view.Query
}
