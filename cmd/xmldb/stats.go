package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
)

func newStatsCommand() *cobra.Command {
	var layout string
	cmd := &cobra.Command{
		Use:   "stats DB",
		Short: "Show rows and sizes",
		Long: `Show the rows of each table and, for each XML or indexed column, the space that
its values and its indexes take, the parts they lie in, the recent rows that
wait for a part, and the deleted rows whose space compact would give back.`,
		Example: "  xmldb stats lib.db\n  xmldb stats lib.db --format json",
		Args:    arguments("DB"),
		PreRunE: func(*cobra.Command, []string) error {
			if layout != "table" && layout != "json" {
				return fmt.Errorf("the formats of stats are table and json, not %q", layout)
			}
			return nil
		},
		RunE: onDatabase(xmldb.ReadOnly(), func(cmd *cobra.Command, db *xmldb.DB, _ []string) error {
			stats, err := db.Stats(cmd.Context())
			if err != nil {
				return err
			}
			if layout == "json" {
				out := json.NewEncoder(cmd.OutOrStdout())
				out.SetIndent("", "  ")
				return out.Encode(reportOf(stats))
			}
			return reportOf(stats).print(cmd.OutOrStdout())
		}),
	}
	cmd.Flags().StringVar(&layout, "format", "table", "the `FORMAT`: table or json")
	return cmd
}

type statsReport struct {
	Bytes      int64         `json:"bytes"`
	StoreBytes int64         `json:"store_bytes"`
	Tables     []tableReport `json:"tables"`
}

type tableReport struct {
	Name            string         `json:"name"`
	Rows            int64          `json:"rows"`
	EarlierVersions int64          `json:"earlier_versions,omitempty"`
	Columns         []columnReport `json:"columns"`
}

type columnReport struct {
	Name        string `json:"name"`
	ValueBytes  int64  `json:"value_bytes"`
	IndexBytes  int64  `json:"index_bytes"`
	Parts       int    `json:"parts"`
	RecentRows  int64  `json:"recent_rows"`
	DeletedRows int64  `json:"deleted_rows"`
	history     bool
}

func totalBytes(stats xmldb.Stats) int64 { return stats.StoreBytes + stats.BlobBytes }

func reportOf(stats xmldb.Stats) statsReport {
	report := statsReport{totalBytes(stats), stats.StoreBytes, []tableReport{}}
	for _, t := range stats.Tables {
		table := tableReport{t.Name, t.Rows, t.EarlierVersions, []columnReport{}}
		for _, c := range t.Columns {
			column := columnReport{c.Name, c.PackBytes, 0, c.Parts, c.TailRows, c.DeletedRows, c.History}
			for _, index := range c.Indexes {
				column.IndexBytes += index.Bytes
			}
			table.Columns = append(table.Columns, column)
		}
		report.Tables = append(report.Tables, table)
	}
	return report
}

func (r statsReport) print(w io.Writer) error {
	list := format.Listing{Names: []string{"table", "rows", "column", "values", "indexes", "parts", "recent", "deleted"}}
	none := format.Text("")
	for _, t := range r.Tables {
		if len(t.Columns) == 0 {
			list.Add(format.Text(t.Name), format.Int(t.Rows), none, none, none, none, none, none)
		}
		for _, c := range t.Columns {
			rows := t.Rows
			if c.history {
				rows = t.EarlierVersions
			}
			list.Add(format.Text(t.Name), format.Int(rows), format.Text(c.Name), format.Text(size(c.ValueBytes)), format.Text(size(c.IndexBytes)),
				format.Int(int64(c.Parts)), format.Int(c.RecentRows), format.Int(c.DeletedRows))
		}
	}
	if _, err := (format.Printer{Format: format.Table, Width: terminalWidth(w)}).Print(w, &list); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\n%s in all, of which %s is ordinary columns, B-trees and recent rows\n", size(r.Bytes), size(r.StoreBytes))
	return err
}
