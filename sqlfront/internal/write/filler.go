// Package write carries out the statements that change rows.
package write

import (
	"context"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/plan"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// SettingPrefix starts the names of the table attributes that keep the settings under which a column's expression was defined.
// The setting's name follows, or one that bind.Keep gives. So a generated value does not depend on the session that writes the row.
func SettingPrefix(column string) string { return "setting\x00" + strings.ToLower(column) + "\x00" }

// Filler computes a table's defaults and generated columns. It is safe to share between goroutines.
type Filler struct {
	ctx                 context.Context
	table               *relation.Table
	defaults, generated []formula
	width               int
	volatile            bool
}

type formula struct {
	column int
	eval   scalar.Eval
	inputs []int
}

// NewFiller compiles a table's expressions, and refuses those that a column may not have.
func NewFiller(ctx context.Context, engine *relation.Engine, t *relation.Table) (*Filler, error) {
	f := &Filler{ctx: ctx, table: t}
	if !slices.ContainsFunc(t.Columns, func(c relation.Column) bool { return c.Default != "" || c.Generated != "" }) {
		return f, nil
	}
	plugged := engine.Registered()
	env := &bind.Env{Engine: engine, Grammar: &parse.Grammar{Syntax: plugged.Syntax, Functions: plugged.Functions}}
	row := env.TableSource(t, "") // with no name to refer to, renaming the table breaks no expression
	for i, c := range t.Columns {
		if c.Default == "" && c.Generated == "" {
			continue
		}
		env.Statement = &relation.Statement{Context: ctx, Settings: map[string]string{}, ParseType: bind.TypeParser(engine)}
		for _, attribute := range t.Attributes {
			if name, ok := strings.CutPrefix(attribute.Name, SettingPrefix(c.Name)); ok {
				env.Statement.Settings[name] = attribute.Value
			}
		}
		if err := f.add(env, row, i); err != nil {
			return nil, bind.Within(err, "the definition of column "+c.Name)
		}
	}
	f.width = env.Slots.Count
	return f, nil
}

func (f *Filler) add(env *bind.Env, row *logical.Source, column int) error {
	text, list := f.table.Columns[column].Generated, &f.generated
	if text == "" {
		text, list, row = f.table.Columns[column].Default, &f.defaults, nil
	}
	env.Changeable = false
	e, err := env.Stored(text, row)
	if err != nil {
		return err
	}
	if row != nil && env.Changeable {
		return fault.New(fault.ErrInvalid, "a generated column cannot depend on the time or on chance, nor on last_insert_id()")
	}
	compiled := formula{column: column}
	for i, c := range f.table.Columns {
		switch {
		case row == nil || !e.Has(func(part *logical.Expr) bool { return part == &row.Columns[i] }):
			continue
		case c.AutoIncrement:
			return fault.New(fault.ErrInvalid, "a generated column cannot use the AUTO_INCREMENT column %s", c.Name)
		case c.Generated != "" && i >= column:
			return fault.New(fault.ErrInvalid, "a generated column can use only those generated columns that come before it, and %s does not", c.Name)
		}
		compiled.inputs = append(compiled.inputs, i)
	}
	compiled.eval = plan.New(&exec.Run{Statement: env.Statement}, &env.Slots, plan.Options{}).Compile(e)
	*list, f.volatile = append(*list, compiled), f.volatile || e.Volatile
	return nil
}

// Volatile reports whether a default may differ from row to row.
func (f *Filler) Volatile() bool { return f.volatile }

// Defaults sets the columns that are not given, and have a default.
func (f *Filler) Defaults(row []relation.Value, given []bool) error {
	return f.apply(f.defaults, row, func(d formula) bool { return !given[d.column] })
}

// Fill sets the defaults of the columns that are not given, and all generated columns.
func (f *Filler) Fill(row []relation.Value, given []bool) error {
	if err := f.Defaults(row, given); err != nil {
		return err
	}
	return f.apply(f.generated, row, func(formula) bool { return true })
}

// Affected marks the generated columns that depend on changed ones as changed too, and returns the other columns that they read.
func (f *Filler) Affected(changed []bool) (needed []bool) {
	needed = make([]bool, len(changed))
	for _, g := range f.generated {
		if changed[g.column] || slices.ContainsFunc(g.inputs, func(i int) bool { return changed[i] }) {
			changed[g.column] = true
			for _, i := range g.inputs {
				needed[i] = !changed[i]
			}
		}
	}
	return needed
}

// Reader returns a generated column that reads a column, or -1.
func (f *Filler) Reader(column int) int {
	for _, g := range f.generated {
		if slices.Contains(g.inputs, column) {
			return g.column
		}
	}
	return -1
}

// Regenerate computes the generated columns that are marked as changed.
func (f *Filler) Regenerate(row []relation.Value, changed []bool) error {
	return f.apply(f.generated, row, func(g formula) bool { return changed[g.column] })
}

// apply converts a formula's inputs in place, so that a large value is parsed only once.
func (f *Filler) apply(formulas []formula, row []relation.Value, chosen func(formula) bool) (err error) {
	var slots exec.Row
	t := f.table
	for _, formula := range formulas {
		if !chosen(formula) {
			continue
		}
		if slots == nil {
			slots = make(exec.Row, f.width)
		}
		for _, i := range formula.inputs {
			if row[i], err = bind.ToColumn(f.ctx, t, &t.Columns[i], row[i]); err != nil {
				return err
			}
			slots[i] = row[i]
		}
		column := &t.Columns[formula.column]
		v, err := formula.eval(slots)
		if err != nil {
			return &relation.ValueError{Table: t.Name, Column: column.Name, Err: err}
		}
		if row[formula.column], err = bind.ToColumn(f.ctx, t, column, v); err != nil {
			return err
		}
	}
	return nil
}

// stage counts the chosen columns of a row, or all, as memory that the transaction will keep. That bounds what a server's
// statements write together, and is no part of one statement's limit. Values that are slow to convert are converted here,
// where a cancellation is noticed.
func (f *Filler) stage(row []relation.Value, chosen []bool) (err error) {
	bytes := int64(rowBytes)
	for i := range row {
		if chosen != nil && !chosen[i] {
			continue
		}
		c := &f.table.Columns[i]
		if scalar.MayBeLarge(row[i]) && c.Type.Kind() >= relation.KindArray {
			if row[i], err = bind.ToColumn(f.ctx, f.table, c, row[i]); err != nil {
				return err
			}
		}
		// A transaction writes packed values out as they come.
		if _, packed := c.Type.(relation.PackedType); !packed {
			bytes += scalar.Size(row[i])
		}
	}
	return budget.From(budget.Exempt(f.ctx)).Reserve(bytes, "what the statement writes")
}

// rowBytes is what a transaction keeps for a row beside its values.
const rowBytes = 64
