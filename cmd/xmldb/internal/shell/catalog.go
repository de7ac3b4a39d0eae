package shell

import (
	"context"
	"strings"
	"time"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/shell/complete"
	"github.com/xmldb/xmldb/internal/sqltext"
)

const (
	// Ctrl-C does not reach a completion, so it gives up by itself.
	namesTimeout = time.Second
	pathsTimeout = 10 * time.Second
	// catalogLife bounds how long what others have written goes unseen.
	catalogLife = 5 * time.Minute
)

// catalog is what completion has learnt of the database.
type catalog struct {
	since   time.Time
	tables  []string
	columns map[string][]complete.Column
	trees   map[[2]string]*complete.Tree
}

// forget drops what a statement may change. Paths are costly to list, so they outlast a query.
func (c *catalog) forget(sql string) {
	c.tables, c.columns = nil, nil
	if !sqltext.Leading(sql, 1).At(0).Is("SELECT", "EXPLAIN", "SHOW", "DESCRIBE", "SET", "BEGIN") {
		c.trees = nil
	}
}

// names is a complete.Catalog for one press of Tab. What it cannot learn, it does not offer.
type names struct {
	*catalog
	ctx, brief context.Context
	db         Database
}

func (s *Shell) names(ctx context.Context) (n names, done func()) {
	if time.Since(s.catalog.since) > catalogLife {
		s.catalog = catalog{since: time.Now()}
	}
	ctx, done = context.WithTimeout(ctx, pathsTimeout)
	brief, cancel := context.WithTimeout(ctx, namesTimeout)
	context.AfterFunc(ctx, cancel)
	return names{&s.catalog, ctx, brief, s.Database}, done
}

func (n names) Tables() []string {
	var rows [][]string
	if n.tables == nil && n.db.inspect(n.brief, "SHOW TABLES", textsInto(&rows)) == nil {
		for _, row := range rows {
			n.tables = append(n.tables, row[0])
		}
	}
	return n.tables
}

func (n names) Columns(table string) []complete.Column {
	var rows [][]string
	if n.columns == nil {
		n.columns = map[string][]complete.Column{}
	}
	if n.columns[table] == nil && n.db.inspect(n.brief, "DESCRIBE "+sqltext.QuoteName(table), textsInto(&rows)) == nil {
		for _, row := range rows {
			kind, _, _ := strings.Cut(row[1], "(")
			n.columns[table] = append(n.columns[table], complete.Column{Name: row[0], XML: kind == "XML"})
		}
	}
	return n.columns[table]
}

func (n names) Tree(table, column string) *complete.Tree {
	key := [2]string{table, column}
	if n.trees == nil {
		n.trees = map[[2]string]*complete.Tree{}
	}
	if n.trees[key] == nil {
		paths, _, err := n.db.paths(n.ctx, table, column)
		if err != nil {
			return complete.NewTree(nil)
		}
		n.trees[key] = complete.NewTree(paths)
	}
	return n.trees[key]
}
