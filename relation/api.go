package relation

import (
	"context"
	"errors"
	"time"

	"github.com/xmldb/xmldb/relation/storage"
)

var errPending = errors.New("relation: unavailable")

// Memory is the name of a database that lives in memory until it is closed.
const Memory = ":memory:"

// Options configures an engine. The zero value opens for writing, and creates the database if there is none.
type Options struct {
	// ReadOnly shares the database with other readers. It never creates one: a missing database is ErrNotFound.
	ReadOnly bool
	// MustExist makes a missing database ErrNotFound when opening for writing too.
	MustExist bool
	// LockTimeout is how long Open waits for another process, and BeginWrite for another transaction, before
	// ErrLocked. With zero, Open waits 5 seconds and BeginWrite as long as its context lasts.
	LockTimeout time.Duration
	Extensions  []Extension
	// Storage, if not nil, is used instead of the directory, whose name then serves only in messages.
	Storage *storage.Storage
	// Limits tunes the tail and merging.
	Limits Limits
}

// Limits bounds the pieces of a packed or indexed column. A zero field takes its default.
type Limits struct {
	// TailRows and TailBytes bound the recent values that wait for a part: 256 rows and 512 KiB.
	TailRows, TailBytes int
	// PartMemory bounds the memory for building one part: 160 MiB.
	PartMemory int64
}

// Engine is an open database. It is safe to share between goroutines.
type Engine struct{}

// Open opens the database in a directory, or a new one in memory if dir is Memory.
func Open(dir string, options Options) (*Engine, error) { return nil, errPending }

// Close lets commits and a due merge finish, and ends the transactions that are still open.
func (e *Engine) Close() error { return errPending }

// ReadOnly reports whether the engine refuses writes.
func (e *Engine) ReadOnly() bool { return false }

// Type resolves a type by its name in any letter case: a built-in type as Type.Name spells it (SQL's synonyms are
// the caller's), a registered one, or either followed by ARRAY. An unknown name is ErrNotFound.
func (e *Engine) Type(name string, options []Option) (Type, error) { return nil, errPending }

// Function looks up a registered function, in any letter case.
func (e *Engine) Function(name string) (Function, bool) { return Function{}, false }

// TableFunction looks up a registered table function, in any letter case.
func (e *Engine) TableFunction(name string) (TableFunction, bool) { return TableFunction{}, false }

// Syntax looks up registered syntax by its keyword, in any letter case.
func (e *Engine) Syntax(keyword string) (Syntax, bool) { return Syntax{}, false }

// Setting looks up the registered setting that covers name, which may have a suffix.
func (e *Engine) Setting(name string) (Setting, bool) { return Setting{}, false }

// Registered lists all that the extensions plugged in. The caller must not change it.
func (e *Engine) Registered() Extension { return Extension{} }

// BeginRead starts a transaction that sees the last durable commit. It never waits. End it with Rollback.
func (e *Engine) BeginRead() (*Tx, error) { return nil, errPending }

// BeginWrite waits until no other transaction writes, or ctx ends. ctx has no effect once it has returned.
func (e *Engine) BeginWrite(ctx context.Context) (*Tx, error) { return nil, errPending }

// Tx is a transaction. One that only reads is safe to share between goroutines; one that writes is not.
//
// A write that fails changes nothing, and the transaction goes on. Values that it returned may load lazily,
// and are valid until it ends.
type Tx struct{}

// Commit ends the transaction, and returns when its writes are durable.
func (tx *Tx) Commit() error { return errPending }

// Rollback ends the transaction and drops its writes. It does nothing to one that has ended.
func (tx *Tx) Rollback() {}

// Writable reports whether the transaction can write.
func (tx *Tx) Writable() bool { return false }

// Freeze returns a read-only transaction that sees tx as it stands, whatever tx does later, ending included.
// It costs little. End it with Rollback.
func (tx *Tx) Freeze() (*Tx, error) { return nil, errPending }

// Savepoint is a state of a transaction to return to. It needs no releasing.
type Savepoint struct{}

// Savepoint marks the transaction's present state. It costs little.
func (tx *Tx) Savepoint() Savepoint { return Savepoint{} }

// RollbackTo undoes all that was done since a savepoint of this transaction, which stays usable.
func (tx *Tx) RollbackTo(s Savepoint) error { return errPending }

// Column defines a column.
type Column struct {
	Name string
	// TypeName and TypeOptions are what Engine.Type takes.
	TypeName    string
	TypeOptions []Option
	// Type is filled in by the engine.
	Type    Type
	NotNull bool
	// AutoIncrement gives an INT column, in place of NULL, one more than the greatest value it has held.
	AutoIncrement bool
	// Default and Generated are SQL expressions, or empty. The engine only keeps them: the caller computes the values.
	Default, Generated string
}

// IndexDef defines an index.
type IndexDef struct {
	// Name is unique within the table. The engine makes one up if it is empty.
	Name    string
	Columns []string
	// Unique refuses two rows with equal values, none of them NULL.
	Unique bool
	// Using names an IndexType, which takes one column and Options. It is empty for a B-tree.
	Using   string
	Options []Option
	// Implicit is set by the engine on the indexes that it adds: the B-tree named PRIMARY, for a primary key
	// that is not the row key, and the default index of an IndexedType.
	Implicit bool
}

// TableDef defines a table. Names of tables, views, columns and indexes match in any letter case.
type TableDef struct {
	Name       string
	Columns    []Column
	PrimaryKey []string
	Indexes    []IndexDef
	// Attributes are kept for the caller, and mean nothing to the engine.
	Attributes []Option
}

// Table is one version of a table's definition. It must not be changed, and serves every transaction of its engine
// until the table is altered; from then on it gives ErrSchemaChanged. A row is a []Value in the order of Columns.
type Table struct {
	TableDef
	// KeyColumn is the column whose value is the row key, which is a primary key of one INT column.
	// It is -1 where row keys are a hidden sequence.
	KeyColumn int
}

// ColumnIndex returns the place of a column, or -1.
func (t *Table) ColumnIndex(name string) int { return -1 }

// View is a named query, kept as text.
type View struct {
	Name string
	// Columns renames the query's columns, if not empty.
	Columns []string
	Query   string
}

// DefineTable checks a definition and resolves its types, without a lock and without storing anything.
// Batches can be made for the result before Tx.CreateTable stores it.
func (e *Engine) DefineTable(def TableDef) (*Table, error) { return nil, errPending }

// CreateTable stores a table that Engine.DefineTable returned; t is then that table. A name in use is ErrExists.
func (tx *Tx) CreateTable(t *Table) error { return errPending }

// SchemaVersion identifies the tables and views that the transaction sees: within one engine, equal versions
// mean equal definitions, whatever was rolled back.
func (tx *Tx) SchemaVersion() uint64 { return 0 }

// Table looks up a table. A missing one is ErrNotFound.
func (tx *Tx) Table(name string) (*Table, error) { return nil, errPending }

// TableNames lists the tables in order.
func (tx *Tx) TableNames() []string { return nil }

// DropTable removes a table with its rows, indexes and notes.
func (tx *Tx) DropTable(name string) error { return errPending }

// RenameTable gives a table another name.
func (tx *Tx) RenameTable(name, newName string) error { return errPending }

// AddColumn puts a column at a place, from 0 to the number of columns. The rows that exist get the value fill.
func (tx *Tx) AddColumn(table string, c Column, place int, fill Value) error { return errPending }

// DropColumn removes a column and the indexes on it alone. It refuses one that is in the primary key, or in an
// index with other columns.
func (tx *Tx) DropColumn(table, column string) error { return errPending }

// AlterColumn gives a column the Name, NotNull, Default and Generated of c. The rest of c must be as it was.
func (tx *Tx) AlterColumn(table, column string, c Column) error { return errPending }

// SetAttributes replaces a table's Attributes.
func (tx *Tx) SetAttributes(table string, attributes []Option) error { return errPending }

// CreateIndex builds an index over the rows that exist.
func (tx *Tx) CreateIndex(ctx context.Context, table string, def IndexDef) error { return errPending }

// DropIndex removes an index that is not implicit.
func (tx *Tx) DropIndex(table, index string) error { return errPending }

// View looks up a view.
func (tx *Tx) View(name string) (View, bool) { return View{}, false }

// Views lists the views in order.
func (tx *Tx) Views() []View { return nil }

// CreateView stores a view. Views and tables share their names: one in use is ErrExists.
func (tx *Tx) CreateView(v View) error { return errPending }

// DropView removes a view.
func (tx *Tx) DropView(name string) error { return errPending }

// Insert adds a row and returns its key. It converts the values in place, and fills in an AUTO_INCREMENT column
// that is NULL. It keeps no reference to row.
func (tx *Tx) Insert(t *Table, row []Value) (key int64, err error) { return 0, errPending }

// Update sets the columns marked in changed, or all if it is nil, to their values in row, which it converts in
// place; the other values are not looked at. It returns the row's key, which is new if KeyColumn changed.
// A missing row is ErrNotFound.
func (tx *Tx) Update(t *Table, key int64, row []Value, changed []bool) (newKey int64, err error) {
	return 0, errPending
}

// Delete removes a row, and reports whether there was one.
func (tx *Tx) Delete(t *Table, key int64) (bool, error) { return false, errPending }

// Truncate removes all rows and notes at once, and starts AUTO_INCREMENT again from 1 if restart is set.
func (tx *Tx) Truncate(t *Table, restart bool) error { return errPending }

// Conflicts returns the keys of the rows that have the primary key or a unique value of row, each once, in the
// order of the primary key and then the indexes. It converts the values of those columns in place.
func (tx *Tx) Conflicts(t *Table, row []Value) ([]int64, error) { return nil, errPending }

// Count returns the number of rows, in constant time.
func (tx *Tx) Count(t *Table) (int64, error) { return 0, errPending }

// Get reads a row into row, which has a place for each column, and reports whether there is one. Only the columns
// marked in wanted, or all if it is nil, are read; the other places are left alone.
func (tx *Tx) Get(t *Table, key int64, wanted []bool, row []Value) (bool, error) {
	return false, errPending
}

// KeyRange is the row keys from Min to Max, both included.
type KeyRange struct {
	Min, Max int64
}

// AllKeys returns the range of every row key.
func AllKeys() KeyRange { return KeyRange{-1 << 63, 1<<63 - 1} }

// IndexRange selects entries of a B-tree index: those whose first columns equal Equal, and whose next column lies
// between Low and High. All values must be of their columns' types. NULL sorts first, and equals NULL in Equal;
// a range with either bound holds no NULL in that column.
type IndexRange struct {
	Equal []Value
	// Low and High are NULL for no bound.
	Low, High               Value
	ExcludeLow, ExcludeHigh bool
}

// Cursor walks the rows of a table as they stood when it was made. It lasts until its transaction ends, needs no
// closing, and is not safe to share between goroutines.
type Cursor struct{}

// Scan walks the rows in a range, in the order of their keys. wanted is as for Get.
func (tx *Tx) Scan(t *Table, keys KeyRange, descending bool, wanted []bool) *Cursor { return &Cursor{} }

// ScanIndex walks the rows in a range of the B-tree t.Indexes[index], in the order of its columns and then their keys.
func (tx *Tx) ScanIndex(t *Table, index int, r IndexRange, descending bool, wanted []bool) *Cursor {
	return &Cursor{}
}

// Next moves to the next row, and returns false at the end or after an error.
func (c *Cursor) Next() bool { return false }

// Key is the key of the present row.
func (c *Cursor) Key() int64 { return 0 }

// Read puts the wanted columns of the present row into row, as Get does. Rows that are not read are not decoded.
func (c *Cursor) Read(row []Value) error { return errPending }

// Err returns the error that stopped Next, if any.
func (c *Cursor) Err() error { return errPending }

// Search is an index's plan for a predicate, over the rows as they stood when it was made.
type Search struct {
	// Index is the name of the index.
	Index string
}

// Matches is the answer to a Search, as ascending row keys with nothing in common.
type Matches struct {
	// Sure are the rows for which the predicate is true; Maybe those for which it has to be evaluated.
	Sure, Maybe []int64
}

// Search offers a predicate to the pluggable indexes of a column, and returns the first exact plan, or else the
// first plan, or nil if no index helps.
func (tx *Tx) Search(s *Statement, t *Table, column int, p Predicate) (*Search, error) {
	return nil, errPending
}

// Explain describes the plan, a line at a time.
func (s *Search) Explain() []string { return nil }

// Exact reports that Run gives no Maybe.
func (s *Search) Exact() bool { return false }

// Run searches all segments.
func (s *Search) Run() (Matches, error) { return Matches{}, errPending }

// ColumnIndexes is the pluggable indexes of one column, as the rows stood when it was made. All of them number
// their segments and ordinals alike. It is safe to share between goroutines.
type ColumnIndexes struct {
	// Views has one entry for each index, in the order of Table.Indexes.
	Views []IndexView
}

// ColumnIndexes opens the pluggable indexes of a column, which may have none.
func (tx *Tx) ColumnIndexes(t *Table, column int) (*ColumnIndexes, error) { return nil, errPending }

// Key returns the row that an ordinal of a segment stands for, or false if that row is gone.
func (c *ColumnIndexes) Key(segment int, ordinal uint32) (int64, bool) { return 0, false }

// Locate reverses Key.
func (c *ColumnIndexes) Locate(key int64) (segment int, ordinal uint32, ok bool) { return 0, 0, false }

// Note returns what SetNote stored under a name, or nil.
func (tx *Tx) Note(t *Table, name string) ([]byte, error) { return nil, errPending }

// SetNote keeps a copy of value with a table, such as the state of an import, or removes the note if value is nil.
// A name has at most 4,000 bytes.
func (tx *Tx) SetNote(t *Table, name string, value []byte) error { return errPending }

// Notes calls visit for each note whose name begins with prefix, in order, until it returns false.
// value is valid only during the call.
func (tx *Tx) Notes(t *Table, prefix string, visit func(name string, value []byte) bool) error {
	return errPending
}

// Batch gathers rows for one table without the write lock. It is not safe for concurrent use, but may pass from
// one goroutine to another.
type Batch struct{}

// NewBatch starts a batch for a stored table, or one that Engine.DefineTable returned. Close it in every case.
func (e *Engine) NewBatch(t *Table) (*Batch, error) { return nil, errPending }

// Add converts a row's values in place and takes them in; they need be valid only during the call. After a
// *ValueError or a *ConstraintError the batch goes on without the row. Any other error is final.
func (b *Batch) Add(row []Value) error { return errPending }

// Len is the number of rows added.
func (b *Batch) Len() int { return 0 }

// Memory estimates the bytes that the batch needs, those for Finish included.
func (b *Batch) Memory() int64 { return 0 }

// Finish writes and syncs the batch's files. No row can be added afterwards.
func (b *Batch) Finish() error { return errPending }

// Close removes the batch's files, unless a transaction has taken them over. It may be called at any time after
// Append has returned, and more than once.
func (b *Batch) Close() {}

// Append adds the rows of a finished batch in order, as Insert would, except those marked in skip, which may be nil.
// It returns a key for each row of the batch, 0 for a skipped one. If one row is refused, none is added, the error is
// a *BatchError, and the batch can be appended again.
func (tx *Tx) Append(b *Batch, skip []bool) (keys []int64, err error) { return nil, errPending }

// BatchError says which row of a batch was refused.
type BatchError struct {
	// Row is counted from 0.
	Row int
	Err error
}

func (e *BatchError) Error() string { return e.Err.Error() }
func (e *BatchError) Unwrap() error { return e.Err }

// Stats describes the space that a database takes.
type Stats struct {
	// StoreBytes is the size of the key-value store, and BlobBytes that of all packs and segments.
	StoreBytes, BlobBytes int64
	Tables                []TableStats
}

// TableStats describes one table.
type TableStats struct {
	Name string
	Rows int64
	// Columns describes those that are packed or have pluggable indexes.
	Columns []ColumnStats
}

// ColumnStats describes the parts of one column.
type ColumnStats struct {
	Name  string
	Parts int
	// TailRows counts the values that wait for a part, and DeletedRows those whose space a merge would give back.
	TailRows, DeletedRows int64
	PackBytes             int64
	Indexes               []IndexStats
}

// IndexStats describes one pluggable index.
type IndexStats struct {
	Name, Using string
	// Bytes counts the segments and their shared state.
	Bytes int64
}

// Stats describes the last durable commit.
func (e *Engine) Stats() (Stats, error) { return Stats{}, errPending }

// Check reads the whole database, and returns an error for each piece of damage, naming it.
// err is set only if the check could not be carried out.
func (e *Engine) Check(ctx context.Context) (damage []error, err error) { return nil, errPending }

// Compact merges each column into as few parts as the limits allow, and gives back the space of all that was deleted.
func (e *Engine) Compact(ctx context.Context) error { return errPending }

// Backup copies the last durable commit to a new database in dir, while writes go on.
func (e *Engine) Backup(ctx context.Context, dir string) error { return errPending }

// Reindex builds all indexes of a table anew from its rows, without reading the old ones.
func (e *Engine) Reindex(ctx context.Context, table string) error { return errPending }
