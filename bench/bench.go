package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

// A peerName is a peer as -peers spells it.
type peerName string

const (
	baseX    peerName = "basex"
	postgres peerName = "postgres"
	sqlite   peerName = "sqlite"
	xmlQuery peerName = "xmlquery"
)

var (
	peerOrder  = []peerName{baseX, postgres, sqlite, xmlQuery}
	peerTitles = map[peerName]string{baseX: "BaseX", postgres: "PostgreSQL", sqlite: "SQLite FTS5", xmlQuery: "xmlquery"}
)

// A bench is one run.
type bench struct {
	options
	report
	fixtures

	dir      string // removed at the end
	articles input
	share    float64 // of the whole corpus

	versions map[peerName]string // of the peers that were used
	absences []string
	cleanups []func() error
}

// An input is a folder of XML files.
type input struct {
	dir   string
	files []string
	bytes int64
	// table takes the rows.
	table string
	// record is the value of --record, or "" for a row of each file.
	record string
}

// importArguments are those of xmldb import after the database.
func (in input) importArguments() []string {
	if in.record == "" {
		return []string{in.table, in.dir}
	}
	return []string{in.table, in.dir, "--record", in.record}
}

func readInput(dir, record string) (in input, err error) {
	in = input{dir: dir, table: tableName, record: record}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return in, err
	}
	for _, entry := range entries {
		if file := filepath.Join(dir, entry.Name()); filepath.Ext(file) == ".xml" {
			size, err := measure.Size(file)
			if err != nil {
				return in, err
			}
			in.files, in.bytes = append(in.files, file), in.bytes+size
		}
	}
	if len(in.files) == 0 {
		return in, fmt.Errorf("%s has no XML files", dir)
	}
	return in, nil
}

func newBench(ctx context.Context, o options, progress io.Writer) (b *bench, err error) {
	b = &bench{options: o, share: 1, versions: map[peerName]string{}}
	b.report = report{progress: progress, start: time.Now(), scores: map[goal]score{}}
	// The peers run in folders of their own.
	if b.corpora, err = filepath.Abs(o.corpora); err != nil {
		return nil, err
	}
	if b.articles, err = readInput(filepath.Join(b.corpora, "jats-elife"), ""); err != nil {
		return nil, err
	}
	if err := b.findPeers(ctx); err != nil {
		return nil, err
	}
	temporary, err := filepath.Abs(os.TempDir())
	if err != nil {
		return nil, err
	}
	if b.dir, err = os.MkdirTemp(temporary, "xmldb-bench-"); err != nil {
		return nil, err
	}
	// PostgreSQL may run as another user, who must reach its folder.
	if err := errors.Join(os.Chmod(b.dir, 0o711), b.takeSubset(ctx)); err != nil {
		return nil, errors.Join(err, b.close())
	}
	return b, nil
}

// findPeers fails for a missing peer only if it was asked for.
func (b *bench) findPeers(ctx context.Context) error {
	asked := b.peers != nil
	for _, name := range peerOrder {
		if asked && !b.has(name) {
			continue
		}
		var err error
		switch name {
		case baseX:
			_, err = exec.LookPath("basex")
		case postgres:
			_, err = peer.FindPostgres()
		case sqlite:
			b.versions[sqlite], err = peer.SQLiteVersion(ctx)
		}
		switch {
		case err != nil && asked:
			return fmt.Errorf("%s is not installed: %w", peerTitles[name], err)
		case err != nil:
			delete(b.versions, name)
			b.absences = append(b.absences, peerTitles[name]+" is not installed.")
		case !asked:
			b.peers = append(b.peers, name)
		}
	}
	return nil
}

func (b *bench) has(name peerName) bool { return slices.Contains(b.peers, name) }

func (b *bench) takeSubset(ctx context.Context) (err error) {
	all := b.articles.files
	if b.files == 0 || b.files >= len(all) {
		return nil
	}
	dir := b.path("subset")
	for i := range b.files {
		file := all[i*len(all)/b.files]
		data, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		if err := corpus.WriteFile(ctx, filepath.Join(dir, filepath.Base(file)), data); err != nil {
			return err
		}
	}
	b.share = float64(b.files) / float64(len(all))
	b.articles, err = readInput(dir, "")
	return err
}

// scaled returns a number of rows in the proportion of -files.
func (b *bench) scaled(rows int) int { return max(10, int(float64(rows)*b.share)) }

// path returns a path in the temporary folder.
func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// folder makes a new folder in the temporary one.
func (b *bench) folder(name string) (string, error) {
	return b.path(name), os.Mkdir(b.path(name), 0o700)
}

func (b *bench) close() (err error) {
	for _, cleanup := range slices.Backward(b.cleanups) {
		err = errors.Join(err, cleanup())
	}
	return errors.Join(err, os.RemoveAll(b.dir))
}
