package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
)

// importShowing runs an import with its warnings, its rejects and, on a terminal, its progress on standard error.
func importShowing(cmd *cobra.Command, db *xmldb.DB, table string, paths []string, opts xmldb.ImportOptions) (xmldb.ImportSummary, error) {
	progress := importProgress{meter{out: cmd.ErrOrStderr()}}
	defer progress.clear()
	if terminalWidth(progress.out) > 0 {
		opts.OnProgress = progress.show
	}
	opts.Stdin = cmd.InOrStdin()
	opts.OnWarning = func(message string) {
		progress.clear()
		tellf(cmd, "warning: %s", message)
	}
	// With a file to list them in, the first few are enough here.
	const fewRejects = 10
	list, rejects := opts.OnReject, 0
	opts.OnReject = func(r xmldb.ImportReject) error {
		if rejects++; list == nil || rejects <= fewRejects {
			progress.clear()
			if strings.HasPrefix(r.Message, r.Name) {
				tellf(cmd, "rejected %s", r.Message)
			} else {
				tellf(cmd, "rejected %s: %s", r.Name, r.Message)
			}
		}
		if list == nil {
			return nil
		}
		return list(r)
	}
	return db.Import(cmd.Context(), table, paths, opts)
}

type importProgress struct{ meter }

// show measures only what is new, since what an earlier import stored would inflate the rate.
func (p *importProgress) show(at xmldb.ImportProgress) {
	total, done := at.Total-at.Skipped, at.Done-at.Skipped
	if at.Total < 0 {
		total = -1
	}
	if done == 0 || p.bar == nil && done == total {
		return
	}
	p.draw(done, total, count(at.Rows, "row"))
}
