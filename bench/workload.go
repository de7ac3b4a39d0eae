package main

import (
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/bench/internal/peer"
)

//go:embed workload/*.tsv
var builtInWorkloads embed.FS

// readWorkload returns the lines of a workload after its header, which must name these columns.
func (b *bench) readWorkload(name string, columns ...string) (rows [][]string, err error) {
	data, err := fs.ReadFile(b.workloads, name)
	if err != nil {
		return nil, err
	}
	for i, line := range strings.Split(strings.TrimSpace(string(data)), "\n") {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		if len(cells) != len(columns) || i == 0 && !slices.Equal(cells, columns) {
			return nil, fmt.Errorf("%s:%d: want %s, with tabs between", name, i+1, strings.Join(columns, ", "))
		}
		rows = append(rows, cells)
	}
	return rows[1:], nil
}

// A listedQuery is a line of a workload of counts.
type listedQuery struct {
	peer.Query
	class     string // flat, indexed or scan
	documents int    // in the whole corpus
}

func (b *bench) workload(name string) (queries []listedQuery, err error) {
	rows, err := b.readWorkload(name, "id", "class", "documents", "xpath", "basex")
	if err != nil {
		return nil, err
	}
	for i, cells := range rows {
		documents, err := strconv.Atoi(cells[2])
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, i+2, err)
		}
		queries = append(queries, listedQuery{peer.Query{ID: cells[0], XPath: cells[3], BaseX: cells[4]}, cells[1], documents})
	}
	return queries, nil
}
