package write

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/exec"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/logical"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/scalar"
)

// inserter adds rows to one table.
type inserter struct {
	*Writer
	table  *relation.Table
	filler *Filler
	// columns are those that the statement gives values for.
	columns []int
	// counter is the AUTO_INCREMENT column, or -1.
	counter         int
	replace, ignore bool
	upsert          *upsert

	row   []relation.Value
	given []bool
}

// upsert is ON DUPLICATE KEY UPDATE.
type upsert struct {
	stored, inserted *logical.Source
	assignments      []bind.Assignment
	values           []scalar.Eval
	updater          *updater
	slots            exec.Row
}

func (w *Writer) newInserter(t *relation.Table, columns []int) (*inserter, error) {
	filler, err := NewFiller(w.Run.Context, w.Binder.Engine, t)
	return &inserter{
		Writer: w, table: t, filler: filler, columns: columns,
		counter: slices.IndexFunc(t.Columns, func(c relation.Column) bool { return c.AutoIncrement }),
		row:     make([]relation.Value, len(t.Columns)), given: make([]bool, len(t.Columns)),
	}, err
}

// Insert carries out INSERT and REPLACE.
func (w *Writer) Insert(n *ast.InsertStmt) error {
	text := w.Binder.Text()
	if err := bind.RefuseModifiers(text, n.Priority, false, false); err != nil {
		return err
	}
	if err := text.Refuse(parse.If(len(n.PartitionNames) > 0, "PARTITION")); err != nil {
		return err
	}
	t, err := w.Binder.Table(w.Tx, n.Table.TableRefs.Left.(*ast.TableSource).Source.(*ast.TableName))
	if err != nil {
		return err
	}
	var q *logical.Query
	width := 0
	if n.Select == nil {
		width = len(n.Lists[0])
	} else if q, err = w.Binder.Query(n.Select); err == nil {
		width = len(q.Outputs)
	} else {
		return err
	}
	columns, err := insertColumns(w.Binder, t, n.Columns, width)
	if err != nil {
		return err
	}
	in, err := w.newInserter(t, columns)
	if err != nil {
		return err
	}
	in.replace, in.ignore = n.IsReplace, n.IgnoreErr
	if err := in.prepareUpsert(n.OnDuplicate); err != nil {
		return err
	}
	if q != nil {
		return in.fromQuery(q)
	}
	return in.fromLists(n.Lists)
}

// InsertQuery adds a query's rows to some columns of a table.
func (w *Writer) InsertQuery(t *relation.Table, columns []int, q *logical.Query) error {
	in, err := w.newInserter(t, columns)
	if err != nil {
		return err
	}
	return in.fromQuery(q)
}

// insertColumns takes a statement with no list of columns to mean all of them, or all that are not generated if the number of
// values says so.
func insertColumns(b *bind.Binder, t *relation.Table, names []*ast.ColumnName, width int) (columns []int, err error) {
	for _, name := range names {
		i, err := b.ColumnIndex(t, name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(columns, i) {
			return nil, fault.At(fault.ErrInvalid, b.Text().Find(name.Name.O, 0), "column %s is listed twice", name.Name.O)
		}
		columns = append(columns, i)
	}
	for i, c := range t.Columns {
		if len(names) == 0 && width > 0 && (c.Generated == "" || width == len(t.Columns)) {
			columns = append(columns, i)
		}
	}
	return columns, nil
}

func (in *inserter) prepareUpsert(list []*ast.Assignment) (err error) {
	if len(list) == 0 {
		return nil
	}
	u := &upsert{stored: in.Binder.TableSource(in.table, in.table.Name), inserted: in.Binder.TableSource(in.table, in.table.Name)}
	if u.assignments, err = in.Binder.Upsert(list, in.table, u.stored, u.inserted); err != nil {
		return err
	}
	for _, a := range u.assignments {
		eval := scalar.Constant(relation.Value{})
		if a.Value != nil {
			eval = in.Planner.Compile(a.Value)
		}
		u.values = append(u.values, eval)
	}
	u.updater, in.upsert = newUpdater(in.Tx, in.filler, in.table, u.assignments), u
	return nil
}

func (in *inserter) finishPlanning() (exec.Row, error) {
	row, err := in.Planner.Finish()
	if in.upsert != nil {
		in.upsert.slots = slices.Clone(row)
	}
	return row, err
}

func (in *inserter) wrongWidth(offset, values int) error {
	return fault.At(fault.ErrInvalid, offset, "the number of values is %d, but the number of columns to fill in %s is %d",
		values, in.table.Name, len(in.columns))
}

func (in *inserter) fromQuery(q *logical.Query) error {
	if len(q.Outputs) != len(in.columns) {
		return in.wrongWidth(in.Binder.Text().Find("SELECT", 0), len(q.Outputs))
	}
	for _, column := range in.columns {
		if err := bind.RefuseGenerated(in.Binder.Text(), &in.table.Columns[column]); err != nil {
			return err
		}
		in.given[column] = true
	}
	query := in.Planner.Query(q)
	slots, err := in.finishPlanning()
	if err != nil {
		return err
	}
	return exec.Drain(query.Operator, slots, func() error {
		clear(in.row)
		for i, column := range in.columns {
			in.row[column] = slots[query.Slots[i]]
		}
		if err := in.insert(); err != nil {
			return query.InRows(err, slots)
		}
		return nil
	})
}

func (in *inserter) fromLists(lists [][]ast.ExprNode) error {
	text := in.Binder.Text()
	// nil stands for DEFAULT.
	values := make([]scalar.Eval, 0, len(lists)*len(in.columns))
	for _, list := range lists {
		if len(list) != len(in.columns) {
			return in.wrongWidth(listOffset(text, list, 0), len(list))
		}
		for i, node := range list {
			if values = append(values, nil); bind.IsDefault(node) {
				continue
			}
			if err := bind.RefuseGenerated(text, &in.table.Columns[in.columns[i]]); err != nil {
				return err
			}
			e, err := in.Binder.Value(node)
			if err != nil {
				return err
			}
			values[len(values)-1] = in.Planner.Compile(e)
		}
	}
	slots, err := in.finishPlanning()
	for n := 0; n < len(lists) && err == nil; n++ {
		if err = in.Run.Check(); err != nil {
			return err
		}
		if err = in.fromList(values[n*len(in.columns):], slots); err != nil {
			return in.inList(err, lists, n)
		}
	}
	return err
}

func (in *inserter) fromList(values []scalar.Eval, slots exec.Row) (err error) {
	clear(in.row)
	for i, column := range in.columns {
		if in.given[column] = values[i] != nil; in.given[column] {
			if in.row[column], err = values[i](slots); err != nil {
				return err
			}
		}
	}
	return in.insert()
}

// inList points an error at the value that caused it, or else at its row.
func (in *inserter) inList(err error, lists [][]ast.ExprNode, n int) error {
	at := 0
	if bad, ok := errors.AsType[*relation.ValueError](err); ok {
		at = max(0, slices.Index(in.columns, in.table.ColumnIndex(bad.Column)))
	}
	if len(lists) > 1 {
		err = fmt.Errorf("%w (in row %d of VALUES)", err, n+1)
	}
	return fault.Place(err, nil, listOffset(in.Binder.Text(), lists[n], at))
}

func listOffset(text *parse.Statement, list []ast.ExprNode, at int) int {
	if at >= len(list) {
		return fault.Nowhere
	}
	return text.Offset(list[at])
}

func (in *inserter) insert() error {
	if err := in.filler.Fill(in.row, in.given); err != nil {
		return err
	}
	if err := in.filler.stage(in.row, nil); err != nil {
		return err
	}
	if in.replace || in.upsert != nil {
		conflicts, err := in.Tx.Conflicts(in.table, in.row)
		if err != nil {
			return err
		}
		for _, key := range conflicts {
			if in.upsert != nil {
				return in.unlessIgnored(in.update(key))
			}
			if _, err := in.Tx.Delete(in.table, key); err != nil {
				return err
			}
			in.RowsAffected++
		}
	}
	counts := in.counter >= 0 && in.row[in.counter].IsNull()
	if _, err := in.Tx.Insert(in.table, in.row); err != nil {
		return in.unlessIgnored(err)
	}
	if in.RowsAffected++; counts && in.InsertID == 0 {
		in.InsertID = in.row[in.counter].Int()
	}
	return nil
}

// unlessIgnored lets IGNORE pass over duplicates, and over nothing else.
func (in *inserter) unlessIgnored(err error) error {
	if broken, ok := errors.AsType[*relation.ConstraintError](err); ok && in.ignore && broken.Constraint != relation.NotNull {
		in.Run.Warn("ignored: " + err.Error())
		return nil
	}
	return err
}

func (in *inserter) update(key int64) (err error) {
	u, t := in.upsert, in.table
	wanted := make([]bool, len(t.Columns))
	for i := range t.Columns {
		if wanted[i] = u.stored.Columns[i].Uses > 0; u.inserted.Columns[i].Uses > 0 {
			if u.slots[u.inserted.First+i], err = bind.ToColumn(in.Run.Context, t, &t.Columns[i], in.row[i]); err != nil {
				return err
			}
		}
	}
	if _, err := in.Tx.Get(t, key, wanted, u.slots[u.stored.First:][:len(t.Columns)]); err != nil {
		return err
	}
	for i, a := range u.assignments {
		if u.updater.row[a.Column], err = u.values[i](u.slots); err != nil {
			return err
		}
	}
	if err := u.updater.update(key); err != nil {
		return err
	}
	in.RowsAffected += 2 // as in MySQL, which tells an update from an insert this way
	return nil
}
