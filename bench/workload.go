package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/bench/internal/peer"
)

// A listedQuery is a line of the workload.
type listedQuery struct {
	peer.Query
	class     string // flat, indexed or scan
	documents int    // in the whole corpus
}

func (b *bench) workload() (queries []listedQuery, err error) {
	path := filepath.Join(b.corpora, "workload", "elife.tsv")
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for i, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		if len(cells) != 5 {
			return nil, fmt.Errorf("%s:%d: want id, class, documents, xpath and basex, with tabs between", path, i+2)
		}
		documents, err := strconv.Atoi(cells[2])
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+2, err)
		}
		queries = append(queries, listedQuery{peer.Query{ID: cells[0], XPath: cells[3], BaseX: cells[4]}, cells[1], documents})
	}
	return queries, nil
}
