// Package relation is the storage engine: tables, transactions, B-tree indexes and recovery, and the interfaces that
// a column type, a function and an index plug into.
//
// An Engine, a Table and a transaction that only reads are safe to share between goroutines. A transaction that
// writes, a Cursor and a Batch are not.
//
// # Files
//
//	what plugs in       type, value, function, index, blob, registry; builtin* are the built-in types
//	definitions         table, catalog, alter, foreignkey
//	transactions        engine, tx, writelock, statement, commit, prepare, state
//	other engines       header, follow, seat, lease, sweep, reconcile, twin; exclusive stands in where there can be none
//	rows                row, keys, record, read, write, btree, enforce, notes; versions and history keep the past
//	parts               part, keyruns, tail, build, blobfile, indexstate, merge; batch loads in bulk
//	searching           search, ranking
//	upkeep              check, damage, compact, backup, stats
//	storage             the interfaces to the key-value store and the blobs; internal/kv buffers writes on them
//
// # Transactions
//
// One transaction writes at a time, into a copy-on-write overlay on a snapshot of the key-value store. Commit queues
// the overlay and frees the write lock; the next writer builds on it, and one goroutine stores all that is queued
// with one sync. That is the only commit point. Readers see only what it has stored.
//
// Other engines, in any process, may commit to the same store. Each transaction begins by asking it for its latest commit.
//
// # Parts and the tail
//
// A column that is packed or has pluggable indexes keeps each row's value in exactly one of its parts, or in its
// tail. A part numbers its values with ordinals, which its pack and its segments share:
//
//	row keys      7 8 9 | 20 21          runs (7, 3) (20, 2)
//	ordinals      0 1 2   3  4           deleted {1}
//	pack          one blob, if the type is packed
//	segments      one blob for each index
//
// Rows do not refer to parts, so a merge rewrites no row. Blobs are synced before the commit that names them, and
// removed when no transaction of any engine can see them.
//
// # Foreign keys and versions
//
// Every write leaves a duty for each key that it may have broken, and no transaction commits with one unsettled.
// A versioned table's earlier rows lie in a hidden table, whose definition follows from its own.
//
// # On disk
//
// docs/format.md has the keys and records of the key-value store, and the header of a blob.
package relation
