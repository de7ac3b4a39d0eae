package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
)

// onDatabase makes a command's work of a function that is given the database of its first argument, and the other arguments.
func onDatabase(mode xmldb.Option, work func(cmd *cobra.Command, db *xmldb.DB, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		return withDatabase(cmd, args[0], func(db *xmldb.DB) error { return work(cmd, db, args[1:]) }, mode)
	}
}

func newCheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "check DB",
		Short: "Look for damage",
		Long: `Read the whole database, verify its checksums and compare its indexes with its
rows. Print ok, or each piece of damage and exit with status 1.`,
		Example: "  xmldb check lib.db",
		Args:    arguments("DB"),
		RunE: onDatabase(xmldb.ReadOnly(), func(cmd *cobra.Command, db *xmldb.DB, _ []string) error {
			damage, err := db.Check(cmd.Context())
			for _, piece := range damage {
				fmt.Fprintln(cmd.OutOrStdout(), format.Visible(piece.Error()))
			}
			switch {
			case err != nil:
			case len(damage) > 0:
				err = fmt.Errorf("found %s of damage; xmldb reindex mends an index, and a backup the rest", count(len(damage), "piece"))
			default:
				_, err = fmt.Fprintln(cmd.OutOrStdout(), "ok")
			}
			return err
		}),
	}
}

func newCompactCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "compact DB",
		Short: "Give back the space of deleted rows",
		Long: `Give back the space of all that was deleted, and merge the pieces of each index.
It needs room on the disk for the new copies.`,
		Example: "  xmldb compact lib.db",
		Args:    arguments("DB"),
		RunE: onDatabase(xmldb.MustExist(), func(cmd *cobra.Command, db *xmldb.DB, _ []string) error {
			before, err := db.Stats(cmd.Context())
			if err == nil {
				err = db.Compact(cmd.Context())
			}
			if err != nil {
				return err
			}
			after, err := db.Stats(cmd.Context())
			if err == nil {
				tellf(cmd, "compacted from %s to %s", size(totalBytes(before)), size(totalBytes(after)))
			}
			return err
		}),
	}
}

func newBackupCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "backup DB DEST",
		Short: "Copy a database",
		Long: `Copy the database to the folder DEST, which must be missing or empty, and verify
its checksums on the way. The copy is a database; to restore it, use it as DB.`,
		Example: "  xmldb backup lib.db /backups/lib-monday.db",
		Args:    arguments("DB", "DEST"),
		RunE: onDatabase(xmldb.ReadOnly(), func(cmd *cobra.Command, db *xmldb.DB, args []string) error {
			err := db.Backup(cmd.Context(), args[0])
			if err == nil {
				tellf(cmd, "backed up to %s", args[0])
			}
			return err
		}),
	}
}

func newReindexCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "reindex DB TABLE",
		Short: "Build a table's indexes anew",
		Long: `Build all indexes of a table from its rows, without reading the old ones.
This mends a damaged index. Writes keep indexes current, so they never need it.`,
		Example: "  xmldb reindex lib.db articles",
		Args:    arguments("DB", "TABLE"),
		RunE: onDatabase(xmldb.MustExist(), func(cmd *cobra.Command, db *xmldb.DB, args []string) error {
			err := db.Reindex(cmd.Context(), args[0])
			if err == nil {
				tellf(cmd, "reindexed %s", args[0])
			}
			return err
		}),
	}
}

func newUpgradeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "upgrade DB",
		Short: "Bring a database to the present format",
		Long: `Bring a database that an earlier release wrote to the present format. The first
write does the same, so this only chooses the moment. Readers go on meanwhile, and
a failure changes nothing. Earlier releases cannot open the database afterwards.`,
		Example: "  xmldb upgrade lib.db",
		Args:    arguments("DB"),
		RunE: onDatabase(xmldb.MustExist(), func(cmd *cobra.Command, db *xmldb.DB, _ []string) error {
			progress := upgradeProgress{cmd: cmd, meter: meter{out: cmd.ErrOrStderr()}}
			upgraded, err := db.Upgrade(cmd.Context(), progress.show)
			switch progress.clear(); {
			case err != nil:
			case upgraded:
				tellf(cmd, "upgraded to the present format")
			default:
				tellf(cmd, "the database has the present format already")
			}
			return err
		}),
	}
}

// upgradeProgress is a bar on a terminal, and elsewhere a line for each tenth.
type upgradeProgress struct {
	meter
	cmd             *cobra.Command
	begun, terminal bool
	tenths          int64
}

func (p *upgradeProgress) show(done, total int64) {
	if !p.begun {
		p.begun, p.terminal = true, terminalWidth(p.out) > 0
		tellf(p.cmd, "upgrading %s of rows and B-trees; documents and their indexes stay as they are", size(total))
	}
	if tenths := 10 * done / total; p.terminal {
		p.draw(done, total, "upgrading")
	} else if tenths > p.tenths {
		p.tenths = tenths
		tellf(p.cmd, "%d%%", 10*tenths)
	}
}
