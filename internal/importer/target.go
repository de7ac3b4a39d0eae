package importer

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/xmldb/xmldb/internal/xpath"
	"github.com/xmldb/xmldb/relation"
)

// target is the table, and the places in its rows that the import fills.
type target struct {
	table *relation.Table
	// isNew says that the table is defined but not yet stored.
	isNew     bool
	name, doc int   // name is -1 if there is no such column
	columns   []int // beside Options.Columns
	given     []bool
	uniques   []unique
}

const xmlTypeName = "XML"

// compile reads the XPaths of the options.
func (j *job) compile() error {
	compile := func(flag, text string) (*xpath.Expr, error) {
		e, err := xpath.Compile(text, j.Names)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
		if variables := e.Variables(); len(variables) > 0 {
			return nil, usagef("%s: the variable $%s has no value in an import", flag, variables[0])
		}
		return e, nil
	}
	if j.Key != "" {
		var err error
		if j.key, err = compile("--key", j.Key); err != nil {
			return err
		}
	}
	for i, c := range j.Columns {
		name := c.Definition.Name
		if slices.ContainsFunc(j.Columns[:i], func(other Column) bool { return strings.EqualFold(other.Definition.Name, name) }) {
			return usagef("--column %s is given twice", name)
		}
		e, err := compile("--column "+name, c.XPath)
		if err != nil {
			return err
		}
		j.columns = append(j.columns, e)
	}
	return nil
}

func (j *job) usesKeys() bool { return j.key != nil || len(j.Deletes) > 0 }

// findTarget looks the table up, or defines it.
func (j *job) findTarget(tx *relation.Tx, name string) error {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return usagef("the table name %q has a control character; choose a name without one", name)
	}
	t := &j.target
	var err error
	if t.table, err = tx.Table(name); errors.Is(err, relation.ErrNotFound) {
		t.isNew = true
		t.table, err = j.defineTable(name)
	}
	if err != nil {
		return err
	}
	if j.Versioned && !t.table.Versioned {
		return fmt.Errorf("--versioned is for a new table, and table %s keeps no versions; run ALTER TABLE … ADD SYSTEM VERSIONING first", t.table.Name)
	}
	// A parent that one commit removed and a later one brought back would have lost its children meanwhile.
	j.Atomic = j.Atomic || j.Replace && tx.IsParent(t.table)
	t.given = make([]bool, len(t.table.Columns))
	for _, c := range j.Columns {
		place, err := j.findColumn(c.Definition)
		if err != nil {
			return err
		}
		t.columns, t.given[place] = append(t.columns, place), true
	}
	if t.doc, err = t.findDoc(); err != nil {
		return err
	}
	t.given[t.doc] = true

	t.name = t.table.ColumnIndex("name")
	if t.name >= 0 && (t.table.Columns[t.name].Type.Kind() != relation.KindText || t.table.Columns[t.name].Generated != "" || t.given[t.name]) {
		t.name = -1
	}
	if t.name >= 0 {
		t.given[t.name] = true
	} else if j.usesKeys() {
		return fmt.Errorf("--key and --delete need a TEXT column called name, which table %s does not have free", t.table.Name)
	}
	t.findUniques()
	for _, option := range j.XMLOptions {
		doc := t.table.Columns[t.doc]
		if !slices.ContainsFunc(doc.TypeOptions, func(o relation.Option) bool { return strings.EqualFold(o.Name, option.Name) && o.Value == option.Value }) {
			return fmt.Errorf("--option %s=%s is for a new table, and column %s of table %s was made without it", option.Name, option.Value, doc.Name, t.table.Name)
		}
	}
	return nil
}

func (j *job) defineTable(name string) (*relation.Table, error) {
	def := relation.TableDef{
		Name: name,
		Columns: []relation.Column{
			{Name: "id", TypeName: "INT", AutoIncrement: true, NotNull: true},
			{Name: "name", TypeName: "TEXT"},
			{Name: "doc", TypeName: xmlTypeName, TypeOptions: j.XMLOptions},
		},
		PrimaryKey: []string{"id"},
		Versioned:  j.Versioned,
	}
	for _, c := range j.Columns {
		switch column := c.Definition; strings.ToLower(column.Name) {
		case "id": // the record's own number becomes the primary key
		case "name":
			return nil, usagef("--column name: a new table has that column already; fill it with --key, or choose another name")
		case "doc":
			return nil, usagef("--column doc: a new table keeps the document in that column; choose another name")
		default:
			if column.TypeName == "" {
				column.TypeName = "TEXT"
			}
			def.Columns = append(def.Columns, column)
		}
	}
	if j.usesKeys() {
		def.Indexes = []relation.IndexDef{{Columns: []string{"name"}}}
	}
	return j.engine.DefineTable(def)
}

func (j *job) findColumn(want relation.Column) (int, error) {
	table := j.target.table
	place := table.ColumnIndex(want.Name)
	if place < 0 {
		return 0, fmt.Errorf("--column %s: table %s has no such column; add it with ALTER TABLE, or import into a new table", want.Name, table.Name)
	}
	column := table.Columns[place]
	if column.Generated != "" {
		return 0, fmt.Errorf("--column %s: that column of table %s is generated", want.Name, table.Name)
	}
	if want.TypeName == "" {
		return place, nil
	}
	wanted, err := j.engine.Type(want.TypeName, want.TypeOptions)
	if err != nil {
		return 0, fmt.Errorf("--column %s: %w", want.Name, err)
	}
	if wanted.Name() != column.Type.Name() {
		return 0, fmt.Errorf("--column %s %s: that column of table %s is %s", want.Name, wanted.Name(), table.Name, column.Type.Name())
	}
	return place, nil
}

// findDoc picks the XML column called doc, or else the only one.
func (t *target) findDoc() (int, error) {
	var places []int
	for i, c := range t.table.Columns {
		if c.Type.Name() != xmlTypeName || c.Generated != "" || t.given[i] {
			continue
		}
		if strings.EqualFold(c.Name, "doc") {
			return i, nil
		}
		places = append(places, i)
	}
	switch len(places) {
	case 0:
		return 0, fmt.Errorf("table %s has no XML column to import into", t.table.Name)
	case 1:
		return places[0], nil
	}
	return 0, fmt.Errorf("table %s has several XML columns; call the one for the documents doc", t.table.Name)
}

// nameIndex is the place of a B-tree that begins with the name column, or -1.
func (t *target) nameIndex() int {
	return slices.IndexFunc(t.table.Indexes, func(index relation.IndexDef) bool {
		return index.Using == "" && t.table.ColumnIndex(index.Columns[0]) == t.name
	})
}

// unique is a set of columns in which an imported row may repeat another.
type unique struct {
	places []int
	fault  relation.ConstraintError // without its Values
}

func (t *target) findUniques() {
	table := t.table
	if key := table.KeyColumn; key >= 0 && (t.given[key] || !table.Columns[key].AutoIncrement) {
		t.uniques = []unique{{[]int{key}, relation.ConstraintError{Constraint: relation.PrimaryKey, Table: table.Name, Columns: table.PrimaryKey}}}
	}
	for _, index := range table.Indexes {
		if !index.Unique {
			continue
		}
		u := unique{fault: relation.ConstraintError{Constraint: relation.Unique, Table: table.Name, Index: index.Name, Columns: index.Columns}}
		if index.Implicit {
			u.fault.Constraint = relation.PrimaryKey
		}
		for _, name := range index.Columns {
			u.places = append(u.places, table.ColumnIndex(name))
		}
		t.uniques = append(t.uniques, u)
	}
}

// needsCompleting reports whether SQL expressions fill some of the columns.
func (t *target) needsCompleting() bool {
	return slices.ContainsFunc(t.table.Columns, func(c relation.Column) bool { return c.Default != "" || c.Generated != "" })
}
