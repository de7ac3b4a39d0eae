package catalog

import (
	"slices"

	"github.com/xmldb/xmldb/relation"
)

func listConstraints(s *snapshot, l *Listing, t *relation.Table) error {
	add := func(name, kind string) { l.Add(s.named(name, s.database(), text(t.Name), text(kind))...) }
	for _, index := range indexesOf(t) {
		if index.Unique {
			add(index.Name, either(index.Name == primary, "PRIMARY KEY", "UNIQUE"))
		}
	}
	for _, k := range t.ForeignKeys {
		add(k.Name, "FOREIGN KEY")
	}
	return nil
}

func listKeyColumns(s *snapshot, l *Listing, t *relation.Table) error {
	add := func(constraint string, columns []string, i int, referred ...relation.Value) {
		l.Add(s.named(constraint, append(s.named(t.Name, spelledIn(t, columns[i]), number(i+1)), referred...)...)...)
	}
	for _, index := range indexesOf(t) {
		for i := 0; index.Unique && i < len(index.Columns); i++ {
			add(index.Name, index.Columns, i, null, null, null, null)
		}
	}
	for _, k := range t.ForeignKeys {
		parent, key, err := s.parentOf(k)
		if err != nil {
			return err
		}
		for i, column := range k.ParentColumns {
			add(k.Name, k.Columns, i, number(place(key.Columns, column)+1), s.database(), text(parent.Name), spelledIn(parent, column))
		}
	}
	return nil
}

func listForeignKeys(s *snapshot, l *Listing, t *relation.Table) error {
	for _, k := range t.ForeignKeys {
		parent, key, err := s.parentOf(k)
		if err != nil {
			return err
		}
		l.Add(s.named(k.Name, catalogName, s.database(), either(key.Name == "", null, text(key.Name)),
			text("NONE"), text(k.OnUpdate.String()), text(k.OnDelete.String()), text(t.Name), text(parent.Name))...)
	}
	return nil
}

// parentOf gives the table and the key that a foreign key refers to. Of a table that cannot be used, it gives what
// the foreign key itself knows.
func (s *snapshot) parentOf(k relation.ForeignKey) (*relation.Table, relation.IndexDef, error) {
	parent, err := s.definition(entry{name: k.Parent})
	if parent == nil {
		parent = &relation.Table{TableDef: relation.TableDef{Name: k.Parent}, KeyColumn: -1}
	}
	for _, index := range indexesOf(parent) {
		outside := func(name string) bool { return place(index.Columns, name) < 0 }
		if index.Unique && len(index.Columns) == len(k.ParentColumns) && !slices.ContainsFunc(k.ParentColumns, outside) {
			return parent, index, nil
		}
	}
	return parent, relation.IndexDef{Columns: k.ParentColumns}, err
}
