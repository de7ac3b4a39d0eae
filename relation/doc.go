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
//	transactions        engine, tx, statement, commit, state, lease
//	rows                row, keys, record, read, write, btree, enforce, notes; versions and history keep the past
//	parts               part, keyruns, tail, build, blobfile, indexstate, merge; batch and prepare load in bulk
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
// removed when no transaction can see them.
//
// # Foreign keys and versions
//
// Every write leaves a duty for each key that it may have broken, and no transaction commits with one unsettled.
// A versioned table's earlier rows lie in a hidden table, whose definition follows from its own.
//
// # The key-value store
//
// Below, u is an unsigned varint, i a signed one, and a string or a list is a u count and then its elements.
// s is an integer that sorts as bytes: 0x80+n and its n significant bytes, high first; or, below zero, 0x7F-n and
// its n low bytes. So 5 is 81 05, and -1 is 7F. All numbers that identify something come from one counter.
//
//	key                                                  payload
//	01                                                   version:u lastNumber:u lastTime:i
//	02 table:u                                           space:u rows:i highKey:i autoIncrement:i
//	10 space:u 'b' index:u values… row:s                 the length of row:s, in one byte
//	10 space:u 'n' name                                  a note
//	10 space:u 'p' column:u part:s 00                    a part: see part.encode
//	10 space:u 'p' column:u part:s 01                    its deleted ordinals, as a Roaring bitmap in a string
//	10 space:u 'r' row:s                                 fields…
//	10 space:u 't' column:u sequence:s row:s size:u      a field, if the column is packed
//	20 table:u                                           a definition: see Table.encode
//	21 name                                              name:string columns:list query:string
//	30 index:u                                           the length of the index's state, as u
//	30 index:u piece:s                                   2,000 bytes of that state
//	F0                                                   nothing; it shows that the store's end is there
//
// A value in a B-tree is 00 for NULL, or 01 and what OrderedType.AppendKey gives. A field is 00 for NULL, or its
// length plus one as u and what Type.Encode gives. A row has a field for each column but the row key and packed
// ones, in the order in which they were added; fields that it lacks at its end take the value in the definition.
// Every payload follows a checksum that covers its key too. Row 5 of (id INT PRIMARY KEY, name TEXT, n INT), with
// the values (5, 'ab', NULL) and in space 4, is
//
//	+----+----+----+-------+    +-----------+-----------+----------+----+
//	| 10 | 04 | 72 | 81 05 |    | key check | CRC-32C   | 03 61 62 | 00 |
//	+----+----+----+-------+    +-----------+-----------+----------+----+
//	                                2 bytes     4 bytes
//
// # Blobs
//
// A blob is named N.pack or N.seg. Its plug-in sees only the bytes after the header, whose size and CRC-32C are in
// the part's record. Numbers are little-endian.
//
//	0        4           8               12                16
//	+--------+-----------+---------------+-----------------+------------------+
//	| "XDBB" | version:4 | low 4 of N    | CRC-32C of 0…11 | the plug-in's …  |
//	+--------+-----------+---------------+-----------------+------------------+
package relation
