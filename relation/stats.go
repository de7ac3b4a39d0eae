package relation

// Stats describes the space that a database takes.
type Stats struct {
	// StoreBytes is the size of the key-value store, and BlobBytes that of all packs and segments.
	StoreBytes, BlobBytes int64
	Tables                []TableStats
	// MergeFailure is why a merge failed since the database was opened, if one did. It costs speed and space, not rows.
	MergeFailure error
}

// TableStats describes one table.
type TableStats struct {
	Name string
	Rows int64
	// EarlierVersions counts what the table's history holds besides Rows.
	EarlierVersions int64
	// Columns describes those that are packed or have pluggable indexes, and then, as "doc (history)", their earlier versions.
	Columns []ColumnStats
}

// ColumnStats describes the parts of one column.
type ColumnStats struct {
	Name string
	// History says that the values are those of earlier versions.
	History bool
	Parts   int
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
func (e *Engine) Stats() (stats Stats, err error) {
	tx, err := e.BeginRead()
	if err != nil {
		return stats, err
	}
	defer tx.Rollback()
	for _, t := range tx.now.schema.sortedTables() {
		if t.isPast {
			continue
		}
		table, err := tx.tableStats(t)
		if err != nil {
			return Stats{}, err
		}
		stats.Tables = append(stats.Tables, table)
	}
	files, err := tx.now.blobFiles()
	if err != nil {
		return Stats{}, err
	}
	for _, f := range files {
		stats.BlobBytes += blobHeaderSize + f.size
	}
	stats.StoreBytes, err = e.store.KV.Size()
	e.mu.Lock()
	defer e.mu.Unlock()
	stats.MergeFailure = e.merges.failure
	return stats, err
}

func (tx *Tx) tableStats(t *Table) (TableStats, error) {
	v, err := tx.read(t)
	if err != nil {
		return TableStats{}, err
	}
	table := TableStats{Name: t.Name, Rows: v.state.rows}
	for i := 0; i < len(t.stores) && t.unusable == nil; i++ {
		column, err := v.columnStats(t.stores[i])
		if err != nil {
			return table, err
		}
		table.Columns = append(table.Columns, column)
	}
	if !t.Versioned {
		return table, nil
	}
	past, err := tx.tableStats(t.past)
	table.EarlierVersions = past.Rows
	for _, column := range past.Columns {
		column.Name, column.History = column.Name+" (history)", true
		table.Columns = append(table.Columns, column)
	}
	return table, err
}

func (v tableView) columnStats(s *columnStore) (ColumnStats, error) {
	c := v.state.column(s.id)
	stats := ColumnStats{Name: v.table.Columns[s.column].Name, Parts: len(c.parts), TailRows: int64(c.tail.Len())}
	for _, x := range s.indexes {
		size, err := stateSize(v.kv, x.id)
		if err != nil {
			return stats, v.nameDamage(err)
		}
		if v.table.isPast {
			size = 0 // the state is shared with the latest versions, and counted there
		}
		stats.Indexes = append(stats.Indexes, IndexStats{x.def.Name, x.def.Using, int64(size)})
	}
	for _, p := range c.parts {
		stats.DeletedRows += p.deletedRows()
		stats.PackBytes += p.packBytes()
		for i, segment := range p.segments {
			stats.Indexes[i].Bytes += segment.size
		}
	}
	return stats, nil
}
