// Package catalog describes the database and the session as tables: those of information_schema, and what SHOW and
// DESCRIBE list. All of them read the definitions that the statement's own snapshot has.
package catalog

import (
	"errors"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/xmldb/xmldb/internal/sqlhost"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/schema"
)

// Catalog is the bind.Catalog of one statement.
type Catalog struct {
	// Previous is the statement whose warnings SHOW WARNINGS gives. It may be nil.
	Previous *relation.Statement
	// Variables spells the values of all variables, by name.
	Variables func(global bool) map[string]string
}

type row = []relation.Value

// Listing is a table that is known whole.
type Listing struct {
	Columns []relation.ResultColumn
	Rows    [][]relation.Value
}

// NewListing starts a listing. Its columns are parted by commas, and hold TEXT unless INT or BOOLEAN follows the name.
func NewListing(columns string, rows ...[]relation.Value) *Listing {
	l := &Listing{Rows: rows}
	for name := range strings.SplitSeq(columns, ",") {
		column := relation.ResultColumn{Name: strings.TrimSpace(name), Type: relation.TextType}
		for _, t := range []relation.Type{relation.IntType, relation.BoolType} {
			if name, typed := strings.CutSuffix(column.Name, " "+t.Name()); typed {
				column = relation.ResultColumn{Name: name, Type: t}
			}
		}
		l.Columns = append(l.Columns, column)
	}
	return l
}

// Add adds a row.
func (l *Listing) Add(values ...relation.Value) { l.Rows = append(l.Rows, values) }

// asCall makes a table of rows that are listed at most once, when they are first read.
func asCall(columns []relation.ResultColumn, list func() ([]row, error)) relation.TableCall {
	list = sync.OnceValues(list)
	return relation.TableCall{Columns: columns, Rows: func([]relation.Value, []bool) iter.Seq2[row, error] {
		return func(yield func(row, error) bool) {
			rows, err := list()
			if err != nil {
				yield(nil, err)
				return
			}
			for _, r := range rows {
				if !yield(r, nil) {
					return
				}
			}
		}
	}}
}

var (
	null relation.Value
	text = relation.Text
)

func number[N int | int64 | uint32](n N) relation.Value { return relation.Int(int64(n)) }

// bit is a truth where MySQL has an integer for it.
func bit(on bool) relation.Value { return either(on, number(1), number(0)) }

func either[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}

// snapshot is the database as one statement sees it. It may be read after binding, and from any goroutine.
type snapshot struct {
	env    bind.Env
	client sqlhost.Client
}

func snapshotOf(b *bind.Binder) *snapshot { return &snapshot{*b.Env, b.Client()} }

// entry names a table or a view.
type entry struct {
	name string
	view bool
}

func (e entry) kind() relation.Value { return text(either(e.view, "VIEW", "BASE TABLE")) }

// entries lists the tables and views by name. It reads no definition, so it includes those that cannot be used.
func (s *snapshot) entries() (all []entry) {
	for _, name := range s.env.Tx.TableNames() {
		all = append(all, entry{name: name})
	}
	for _, view := range s.env.Tx.Views() {
		all = append(all, entry{view.Name, true})
	}
	slices.SortFunc(all, func(a, b entry) int { return strings.Compare(strings.ToLower(a.name), strings.ToLower(b.name)) })
	return all
}

// definition gives a view as a table with the columns of its result. It returns nil, with a warning, for a view whose
// tables are gone and for a table whose types are not plugged in, as these must not hide the rest of the catalog.
func (s *snapshot) definition(e entry) (t *relation.Table, err error) {
	if view, isView := s.env.Tx.View(e.name); isView {
		t, err = s.viewAsTable(view)
	} else {
		t, err = s.env.Tx.Table(e.name)
	}
	if stopped := s.env.Statement.Context.Err(); stopped != nil {
		return nil, stopped
	}
	if err == nil || errors.Is(err, relation.ErrCorrupt) || errors.Is(err, relation.ErrClosed) || errors.Is(err, relation.ErrTxDone) {
		return t, err
	}
	s.env.Statement.Warn(err.Error())
	return nil, nil
}

func (s *snapshot) viewAsTable(view relation.View) (*relation.Table, error) {
	// The view is not run, so its slots, its warnings and its count of queries are not the statement's.
	outer := s.env.Statement
	env := bind.Env{
		Engine: s.env.Engine, Grammar: s.env.Grammar, Tx: s.env.Tx, Variable: s.env.Variable, Catalog: s.env.Catalog,
		Statement: &relation.Statement{Context: outer.Context, Tx: outer.Tx, Settings: outer.Settings, ParseType: outer.ParseType},
	}
	q, err := env.View(view)
	if err != nil {
		return nil, bind.Within(err, "view "+view.Name)
	}
	t := &relation.Table{TableDef: relation.TableDef{Name: view.Name}, KeyColumn: -1}
	schema.AddResultColumns(&t.TableDef, q)
	return t, nil
}

// rowCount is 0 for a view.
func (s *snapshot) rowCount(e entry) (relation.Value, error) {
	if e.view {
		return number(0), nil
	}
	t, err := s.definition(e)
	if t == nil {
		return null, err
	}
	n, err := s.env.Tx.Count(t)
	return number(n), err
}
