package xmldb

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/types/xmltype"
)

type (
	// Stats describes the rows of a database and the space that they take.
	Stats = relation.Stats
	// Path is one distinct path of names in a column's documents, with how often it occurs and a sample of its text.
	Path = xmltype.Path
)

// Stats describes the last commit. It reads no rows.
func (db *DB) Stats(ctx context.Context) (stats Stats, err error) {
	err = db.do(ctx, func(context.Context) error {
		stats, err = db.engine.Stats()
		return err
	})
	return stats, err
}

// Check reads the whole database, while writes go on, and returns an error that names each piece of damage, up to a
// thousand. err is set only if the check could not be carried out in full.
func (db *DB) Check(ctx context.Context) (damage []error, err error) {
	err = db.do(ctx, func(ctx context.Context) error {
		damage, err = db.engine.Check(ctx)
		return err
	})
	return damage, err
}

// Compact gives back the space of all that was deleted, and merges the pieces of each index.
func (db *DB) Compact(ctx context.Context) error {
	return db.do(ctx, func(ctx context.Context) error { return db.engine.Compact(ctx) })
}

// Backup copies the last commit to a new database in dir, which must be missing or empty. Writes go on meanwhile.
func (db *DB) Backup(ctx context.Context, dir string) error {
	return db.do(ctx, func(ctx context.Context) error { return db.engine.Backup(ctx, dir) })
}

// Upgrade brings a database that an earlier release wrote to the present format, and reports whether it had to. The first
// write does the same. progress, which may be nil, is told how many bytes are done. After a failure all is as it was.
func (db *DB) Upgrade(ctx context.Context, progress func(done, total int64)) (upgraded bool, err error) {
	err = db.do(ctx, func(ctx context.Context) error {
		upgraded, err = db.engine.Upgrade(ctx, progress)
		return err
	})
	return upgraded, err
}

// Reindex builds all indexes of a table anew from its rows. It is the remedy for a damaged index; no write needs it.
func (db *DB) Reindex(ctx context.Context, table string) error {
	return db.do(ctx, func(ctx context.Context) error { return db.engine.Reindex(ctx, table) })
}

// Paths lists the paths in an XML column, each followed by its attributes and then by its children. column may be empty
// for a table's only XML column, or the one named doc. complete is false if some paths are past the limit of the
// structure index, and so left out.
func (db *DB) Paths(ctx context.Context, table, column string) (paths []Path, complete bool, err error) {
	err = db.withTable(ctx, table, func(ctx context.Context, tx *relation.Tx, t *relation.Table) error {
		place, err := xmlColumnOf(t, column)
		if err == nil {
			paths, complete, err = xmltype.Paths(ctx, tx, t, place)
		}
		return err
	})
	return paths, complete, err
}

// withTable lends work a table as it is now.
func (db *DB) withTable(ctx context.Context, table string, work func(context.Context, *relation.Tx, *relation.Table) error) error {
	return db.do(ctx, func(ctx context.Context) error {
		tx, err := db.engine.BeginRead()
		if err != nil {
			return err
		}
		defer tx.Rollback()
		t, err := tx.Table(table)
		if err != nil {
			return withTables(err, tx)
		}
		return work(ctx, tx, t)
	})
}

func xmlColumnOf(t *relation.Table, wanted string) (int, error) {
	names, types := make([]string, len(t.Columns)), make([]string, len(t.Columns))
	for i, c := range t.Columns {
		names[i], types[i] = c.Name, c.Type.Name()
	}
	return xmlColumn(t.Name, wanted, names, types)
}

// withTables adds to an error the names of the tables that exist, if they are few.
func withTables(err error, tx *relation.Tx) error {
	if names := tx.TableNames(); len(names) > 0 && len(names) <= 10 {
		return fmt.Errorf("%w; the database has %s", err, strings.Join(names, ", "))
	}
	return err
}

// xmlColumn finds the XML column that is wanted or, if that is empty, the one that goes without saying.
func xmlColumn(table, wanted string, names, types []string) (int, error) {
	var found []string
	for i, name := range names {
		if types[i] != "XML" {
			continue
		}
		if strings.EqualFold(name, wanted) || wanted == "" && strings.EqualFold(name, "doc") {
			return i, nil
		}
		found = append(found, name)
	}
	switch {
	case len(found) == 0:
		return 0, classed(ErrNotFound, fmt.Errorf("%s has no XML column", table))
	case wanted != "":
		return 0, classed(ErrNotFound, fmt.Errorf("%s has no XML column %s; it has %s", table, wanted, strings.Join(found, ", ")))
	case len(found) > 1:
		return 0, classed(ErrInvalid, fmt.Errorf("%s has the XML columns %s; name the column to use", table, strings.Join(found, ", ")))
	}
	return slices.Index(names, found[0]), nil
}
