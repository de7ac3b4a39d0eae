// Package bind resolves the names in a syntax tree, checks it, and turns it into the forms of package logical.
// It runs once for each execution, so parameters are constants. It refuses, by name, all that would not be carried out.
package bind

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// The limits keep every recursion within a small stack, and keep views that use views from growing without bound.
const (
	maxExprDepth  = 1000
	maxExprSize   = 1_000_000
	maxQueryDepth = 64
	maxQueries    = 10_000
	maxColumns    = 4096
)

// Env is what a statement is bound in.
type Env struct {
	Engine  *relation.Engine
	Grammar *parse.Grammar
	// Tx is nil where an expression may read no table.
	Tx                     *relation.Tx
	Statement              *relation.Statement
	Parameters             []relation.Value
	LastInsertID, RowCount int64
	// Catalog is nil only where Tx is. InCatalog says that USE has chosen information_schema.
	Catalog   Catalog
	InCatalog bool
	// Variable gives the value of @@name. It is nil in a column's definition, which has the values that Keep gave it.
	Variable func(name string, global bool) (relation.Value, error)
	// Locked says that the statement holds the write lock, as FOR UPDATE asks.
	Locked bool
	// NoIndex says that functions are to use no index.
	NoIndex bool
	Slots   logical.Slots
	// Changeable is set when something is bound whose value is not the same in every statement.
	Changeable bool
	// ReadsRows is set when something is bound that may read stored rows.
	ReadsRows bool

	now                 time.Time
	queries, queryDepth int
	exprDepth           int
	// constants is the memory of what was computed while binding.
	constants []scalar.Holder
}

// Binder binds the parts of one parsed text.
type Binder struct {
	*Env
	text *parse.Statement
	// stored says that the text is not the user's statement, so that its offsets mean nothing to the user.
	stored bool
}

// Binder returns a binder for the user's statement.
func (env *Env) Binder(text *parse.Statement) *Binder { return &Binder{Env: env, text: text} }

// Text is the statement that is bound.
func (b *Binder) Text() *parse.Statement { return b.text }

func (b *Binder) offset(node ast.Node) int {
	if b.stored {
		return fault.Nowhere
	}
	return b.text.Offset(node)
}

func (b *Binder) invalid(node ast.Node, format string, args ...any) error {
	return fault.At(fault.ErrInvalid, b.offset(node), format, args...)
}

// Within says which stored text an error is in, and drops its offset into that text.
func Within(err error, what string) error {
	known, ok := errors.AsType[*fault.Error](err)
	if !ok {
		return fmt.Errorf("in %s: %w", what, err)
	}
	return fault.New(known.Class, "in %s: %w", what, known.Cause)
}

// ResolveType looks up a type.
func ResolveType(engine *relation.Engine, spec parse.TypeSpec) (relation.Type, error) {
	name := spec.Name
	if spec.Array {
		name += " ARRAY"
	}
	t, err := engine.Type(name, spec.Options)
	if errors.Is(err, relation.ErrNotFound) {
		if slices.Contains([]string{"TIME", "BIT", "ENUM", "SET", "JSON"}, spec.Name) {
			return nil, fault.Unsupported(spec.Offset, "the type "+spec.Name)
		}
		known := []string{"INT", "DOUBLE", "BOOLEAN", "TEXT", "BLOB", "DATE", "DATETIME", "INTEGER", "VARCHAR"}
		for _, factory := range engine.Registered().Types {
			known = append(known, factory.Name)
		}
		return nil, fault.Unknown(spec.Offset, "type", spec.Name, known)
	}
	return t, fault.Place(err, fault.ErrInvalid, spec.Offset)
}

// TypeParser returns the ParseType of a relation.Statement.
func TypeParser(engine *relation.Engine) func(string) (relation.Type, error) {
	return func(text string) (relation.Type, error) {
		spec, err := parse.ParseType(text)
		var t relation.Type
		if err == nil {
			t, err = ResolveType(engine, spec)
		}
		if known, ok := errors.AsType[*fault.Error](err); ok {
			return nil, fault.New(known.Class, "%w", known.Cause)
		}
		return t, err
	}
}

// Name returns the name of one of the database's own tables or views.
func (b *Binder) Name(name *ast.TableName) (string, error) {
	inCatalog, err := b.IsCatalog(name.Schema.O)
	if inCatalog {
		err = b.catalogIsReadOnly(name.Name.O)
	}
	return name.Name.O, cmp.Or(err, b.refuseAround(name))
}

// refuseAround refuses all that the syntax allows around the name of a table.
func (b *Binder) refuseAround(name *ast.TableName) error {
	return b.text.Refuse(
		parse.If(len(name.IndexHints) > 0, "an INDEX hint"),
		parse.If(len(name.PartitionNames) > 0, "PARTITION"),
		parse.If(name.TableSample != nil, "TABLESAMPLE"),
		parse.If(name.AsOf != nil, "AS OF TIMESTAMP"),
	)
}

// Table looks up a table, which must not be a view.
func (b *Binder) Table(tx *relation.Tx, node *ast.TableName) (*relation.Table, error) {
	name, err := b.Name(node)
	if err != nil {
		return nil, err
	}
	return b.TableNamed(tx, name)
}

// TableNamed is Table for a name that is known to be of the database itself.
func (b *Binder) TableNamed(tx *relation.Tx, name string) (*relation.Table, error) {
	t, err := tx.Table(name)
	if !errors.Is(err, relation.ErrNotFound) {
		return t, err
	}
	if _, isView := tx.View(name); isView {
		return nil, fault.At(fault.ErrInvalid, b.text.Find(name, 0), "%s is a view, and this statement needs a table", name)
	}
	return nil, b.UnknownTable(name, tablesAndViews(tx))
}

// notFound makes an error about a name match relation.ErrNotFound too.
type notFound struct{ error }

func (e notFound) Unwrap() []error { return []error{e.error, relation.ErrNotFound} }

func tablesAndViews(tx *relation.Tx) []string {
	names := slices.Clone(tx.TableNames())
	for _, view := range tx.Views() {
		names = append(names, view.Name)
	}
	return names
}

// UnknownTable reports a table that does not exist, and offers the nearest of those that do.
func (b *Binder) UnknownTable(name string, known []string) error {
	return fault.Place(notFound{fault.Unknown(fault.Nowhere, "table", name, known)}, fault.ErrUnknownName, b.text.FindTable(name))
}

// ColumnIndex looks up a column of a table.
func (b *Binder) ColumnIndex(t *relation.Table, name *ast.ColumnName) (int, error) {
	if err := b.checkDatabase(name.Schema); err != nil {
		return 0, err
	}
	if name.Table.O != "" && !strings.EqualFold(name.Table.O, t.Name) {
		return 0, fault.Unknown(b.text.Find(name.Table.O, 0), "table", name.Table.O, []string{t.Name})
	}
	if i := t.ColumnIndex(name.Name.O); i >= 0 {
		return i, nil
	}
	var known []string
	for _, c := range t.Columns {
		known = append(known, c.Name)
	}
	return 0, fault.Unknown(b.text.Find(name.Name.O, 0), "column", name.Name.O, known)
}

// TableSource makes a source with the columns of a table.
func (env *Env) TableSource(t *relation.Table, name string) *logical.Source {
	return logical.NewSource(&env.Slots, name, len(t.Columns), func(i int) (string, relation.Type) {
		return t.Columns[i].Name, t.Columns[i].Type
	})
}

// Stored binds the text of a default or of a generated column, which sees the columns of row if that is not nil.
func (env *Env) Stored(text string, row *logical.Source) (*logical.Expr, error) {
	parsed, node, err := env.Grammar.ParseExpression(text)
	if err != nil {
		return nil, err
	}
	sc := &scope{clause: "a column's definition"}
	if row != nil {
		sc.add(row.Name, columnsOf(row))
	}
	return (&Binder{Env: env, text: parsed, stored: true}).expr(node, sc)
}

// Value binds an expression that sees no column.
func (b *Binder) Value(node ast.ExprNode) (*logical.Expr, error) {
	return b.expr(node, &scope{clause: "a list of values"})
}
