package importer

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/xmldb/xmldb/relation"
)

// The table's notes hold a history for each input: an entry for every commit that took something from it.
//
//	import/file/KEY/SEQUENCE    an entry, as JSON
//	import/path/HASH            the KEY of the file whose absolute path has this hash
//
// KEY is a hash of the name as given or, for a stream, of its first bytes.
const (
	entryPrefix    = "import/file/"
	aliasPrefix    = "import/path/"
	historyVersion = 1
)

func hashOf(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return fmt.Sprintf("%x", sum[:10])
}

// cursor says how far an input has been read: a number of pieces, and a checksum of all that is in them.
type cursor struct {
	Pieces int64  `json:"pieces"`
	Sum    uint64 `json:"sum"`
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// mix adds to the checksum, which is two CRCs because processors compute those fastest.
func (c *cursor) mix(data []byte) {
	c.Sum = uint64(crc32.Update(uint32(c.Sum>>32), castagnoli, data))<<32 | uint64(crc32.Update(uint32(c.Sum), crc32.IEEETable, data))
}

// state describes the latest import of an input, as far as it has got.
type state struct {
	Version int `json:"v"`
	// Stamp is a hash of the file's path, size and time, or empty if only its content can identify it.
	Stamp string `json:"stamp,omitempty"`
	// Shape is a hash of the options that decide what the rows are, and Reading of those that decide the text.
	Shape   string `json:"shape,omitempty"`
	Reading string `json:"reading,omitempty"`
	// First is the sequence number at which this import begins. Earlier entries are from earlier ones, and
	// Replacing says that their rows have yet to be removed.
	First     int  `json:"first,omitempty"`
	Replacing bool `json:"replacing,omitempty"`

	cursor
	Done     bool  `json:"done,omitempty"`
	Rows     int64 `json:"rows,omitempty"`
	Deletes  int64 `json:"deletes,omitempty"`
	Rejected int64 `json:"rejected,omitempty"`
}

// entry is the state after a commit, and what that commit did.
type entry struct {
	state
	// Keys are the rows added, as ranges from first to last.
	Keys [][2]int64 `json:"keys,omitempty"`
	// Name begins the name of each of those rows. It is empty if they are named by key.
	Name    string   `json:"name,omitempty"`
	Rejects []Reject `json:"rejects,omitempty"`

	sequence int
}

// maxKeptRejects bounds the rejects that are kept for one input, to be listed again by a later run.
const maxKeptRejects = 10_000

func entryName(key string, sequence int) string {
	return fmt.Sprintf("%s%s/%08d", entryPrefix, key, sequence)
}

func (e *entry) addKey(key int64) {
	if last := len(e.Keys) - 1; last >= 0 && e.Keys[last][1] == key-1 {
		e.Keys[last][1] = key
	} else {
		e.Keys = append(e.Keys, [2]int64{key, key})
	}
}

func (t *target) history(tx *relation.Tx, key string) ([]entry, error) {
	var entries []entry
	var fault error
	prefix := entryPrefix + key + "/"
	err := tx.Notes(t.table, prefix, func(name string, value []byte) bool {
		var e entry
		var header struct{ V int }
		if json.Unmarshal(value, &header) == nil && header.V > historyVersion {
			fault = fmt.Errorf("table %s: %w: the record of its imports has version %d, and this release reads %d", t.table.Name, relation.ErrNewerFormat, header.V, historyVersion)
		} else if _, err := fmt.Sscanf(name[len(prefix):], "%d", &e.sequence); err != nil || json.Unmarshal(value, &e) != nil {
			fault = fmt.Errorf("table %s: %w: the record of its imports cannot be read", t.table.Name, relation.ErrCorrupt)
		}
		entries = append(entries, e)
		return fault == nil
	})
	if err == nil {
		err = fault
	}
	return entries, err
}

func (t *target) record(tx *relation.Tx, key string, e *entry) error {
	value, err := json.Marshal(e)
	if err != nil {
		return err
	}
	return tx.SetNote(t.table, entryName(key, e.sequence), value)
}

// countRows counts the rows of the entries that are still there, up to limit.
func (t *target) countRows(tx *relation.Tx, entries []entry, limit int64) (int64, error) {
	var n int64
	for _, e := range entries {
		for _, keys := range e.Keys {
			rows := tx.Scan(t.table, relation.KeyRange{Min: keys[0], Max: keys[1]}, false, make([]bool, len(t.given)))
			for n < limit && rows.Next() {
				n++
			}
			if err := rows.Err(); err != nil || n == limit {
				return n, err
			}
		}
	}
	return n, nil
}

// removeEarlier removes the entries before first, and their rows.
func (t *target) removeEarlier(tx *relation.Tx, key string, first int) (removed int64, err error) {
	entries, err := t.history(tx, key)
	for i := 0; err == nil && i < len(entries) && entries[i].sequence < first; i++ {
		var n int64
		if n, err = t.removeRows(tx, &entries[i]); err == nil {
			err = tx.SetNote(t.table, entryName(key, entries[i].sequence), nil)
		}
		removed += n
	}
	return removed, err
}

func (t *target) removeRows(tx *relation.Tx, e *entry) (removed int64, err error) {
	wanted, row := make([]bool, len(t.given)), make([]relation.Value, len(t.given))
	byName := t.name >= 0 && e.Name != ""
	if byName {
		wanted[t.name] = true
	}
	for _, keys := range e.Keys {
		rows := tx.Scan(t.table, relation.KeyRange{Min: keys[0], Max: keys[1]}, false, wanted)
		for rows.Next() {
			if err := rows.Read(row); err != nil {
				return 0, err
			}
			// Since the import, a key may have been given to a row that is not ours.
			if byName && !strings.HasPrefix(row[t.name].Text(), e.Name) {
				continue
			}
			if _, err := tx.Delete(t.table, rows.Key()); err != nil {
				return 0, err
			}
			removed++
		}
		if err := rows.Err(); err != nil {
			return 0, err
		}
	}
	return removed, nil
}
