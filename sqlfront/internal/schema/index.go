package schema

import (
	"slices"
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
)

func (d *definer) createIndex(n *ast.CreateIndexStmt) error {
	kinds := map[ast.IndexKeyType]ast.ConstraintType{
		ast.IndexKeyTypeNone: ast.ConstraintIndex, ast.IndexKeyTypeUnique: ast.ConstraintUniq, ast.IndexKeyTypeFulltext: ast.ConstraintFulltext,
	}
	kind, known := kinds[n.KeyType]
	if err := d.text.Refuse(parse.If(!known, "an index that is SPATIAL or VECTOR or COLUMNAR"), parse.If(n.LockAlg != nil, "ALGORITHM or LOCK")); err != nil {
		return err
	}
	constraint := &ast.Constraint{Tp: kind, IfNotExists: n.IfNotExists, Name: n.IndexName, Keys: n.IndexPartSpecifications, Option: n.IndexOption}
	return d.onTable(n.Table, func(t *relation.Table) error { return d.addIndexes(t, []*ast.Constraint{constraint}) })
}

func indexNames(t *relation.Table) (names []string) {
	for _, index := range t.Indexes {
		names = append(names, index.Name)
	}
	return names
}

func hasIndex(t *relation.Table, name string) bool {
	return slices.ContainsFunc(t.Indexes, func(index relation.IndexDef) bool { return strings.EqualFold(index.Name, name) })
}

func (d *definer) addIndexes(t *relation.Table, constraints []*ast.Constraint) error {
	for _, constraint := range constraints {
		has := hasIndex
		if constraint.Tp == ast.ConstraintForeignKey {
			has = hasForeignKey
		}
		if constraint.IfNotExists && has(t, constraint.Name) {
			continue
		}
		added := &relation.TableDef{Columns: t.Columns}
		if err := d.addConstraint(added, constraint); err != nil {
			return err
		}
		if added.PrimaryKey != nil {
			return d.text.Unsupported("adding a PRIMARY KEY to a table")
		}
		if err := d.addForeignKeys(t.Name, added.ForeignKeys); err != nil {
			return err
		}
		for _, index := range added.Indexes {
			if err := d.Tx.CreateIndex(d.Run.Context, t.Name, index); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *definer) dropIndex(t *relation.Table, name string, ifExists bool) error {
	switch {
	case hasIndex(t, name):
		return d.Tx.DropIndex(t.Name, name)
	case ifExists:
		return nil
	}
	return fault.Unknown(d.text.Find(name, 0), "index", name, indexNames(t))
}

// addConstraint adds a key or an index to a definition.
func (d *definer) addConstraint(def *relation.TableDef, n *ast.Constraint) (err error) {
	index := relation.IndexDef{Name: n.Name}
	switch n.Tp {
	case ast.ConstraintPrimaryKey, ast.ConstraintKey, ast.ConstraintIndex:
	case ast.ConstraintUniq, ast.ConstraintUniqKey, ast.ConstraintUniqIndex:
		index.Unique = true
	case ast.ConstraintForeignKey:
		columns, err := d.keyColumns(def, n.Keys)
		if err != nil {
			return err
		}
		return d.addForeignKey(def, n.Name, columns, n.Refer)
	case ast.ConstraintFulltext:
		if len(n.Keys) > 1 {
			return d.text.Unsupported("a FULLTEXT index on several columns (make one for each)")
		}
		index.Using = "fulltext"
	case ast.ConstraintCheck:
		return d.text.Unsupported("CHECK")
	default:
		return d.text.Unsupported(spell(n))
	}
	if index.Columns, err = d.keyColumns(def, n.Keys); err != nil {
		return err
	}
	if err := d.indexMethod(&index, n.Option); err != nil {
		return err
	}
	switch {
	case n.Tp != ast.ConstraintPrimaryKey:
		def.Indexes = append(def.Indexes, index)
		return nil
	case index.Using != "":
		return d.text.Unsupported("USING for a primary key")
	}
	return d.setPrimaryKey(def, index.Columns)
}

func (d *definer) keyColumns(def *relation.TableDef, keys []*ast.IndexPartSpecification) (columns []string, err error) {
	var known []string
	for _, c := range def.Columns {
		known = append(known, c.Name)
	}
	for _, key := range keys {
		if err := d.text.Refuse(
			parse.If(key.Expr != nil, "an index on an expression (index a generated column instead)"),
			parse.If(key.Length > 0, "an index on a prefix of a column"),
			parse.If(key.Desc, "DESC in an index (every B-tree serves both directions)"),
		); err != nil {
			return nil, err
		}
		name := key.Column.Name.O
		if !slices.ContainsFunc(known, func(other string) bool { return strings.EqualFold(other, name) }) {
			return nil, fault.Unknown(d.text.Find(name, 0), "column", name, known)
		}
		columns = append(columns, name)
	}
	return columns, nil
}

func (d *definer) indexMethod(index *relation.IndexDef, option *ast.IndexOption) error {
	if option == nil {
		return nil
	}
	method, given := d.text.IndexMethod(option)
	rest := *option
	if given {
		rest.ParserName = ast.CIStr{}
	}
	if rest != (ast.IndexOption{}) {
		return d.text.Unsupported("the index option " + spell(&rest))
	}
	if !given || method.Name == "btree" && len(method.Options) == 0 {
		return nil
	}
	known := []string{"btree"}
	for _, kind := range d.Binder.Engine.Registered().Indexes {
		known = append(known, kind.Name)
	}
	if !slices.Contains(known, method.Name) {
		return fault.Unknown(method.Offset, "index type", method.Name, known)
	}
	index.Using, index.Options = method.Name, method.Options
	return nil
}
