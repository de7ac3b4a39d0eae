package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

// fixtures are what several parts need. The first to ask for one makes it.
type fixtures struct {
	command     lazy[string]
	database    lazy[*xmldb.DB]
	basex       lazy[*peer.BaseX]
	basexLoaded lazy[*peer.BaseXDatabase]
	postgres    lazy[loaded[*peer.Postgres]]
	fts         lazy[loaded[peer.SQLite]]
	refsFile    lazy[input]
	refs        lazy[*recordSet]
}

type lazy[T any] struct {
	made  bool
	value T
	err   error
}

func (l *lazy[T]) get(make func() (T, error)) (T, error) {
	if !l.made {
		l.value, l.err = make()
		l.made = true
	}
	return l.value, l.err
}

// loaded is a peer that holds the articles.
type loaded[P any] struct {
	peer P
	load peer.Load
}

// binary returns the path of the xmldb command.
func (b *bench) binary(ctx context.Context) (string, error) {
	return b.command.get(func() (string, error) { return buildCommand(ctx, "", b.dir) })
}

// buildCommand builds the command of the module at source, or for "" of this one, into dir.
func buildCommand(ctx context.Context, source, dir string) (string, error) {
	path := filepath.Join(dir, "xmldb")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-o", path, "github.com/xmldb/xmldb/cmd/xmldb")
	build.Dir = source
	_, err := peer.Output(ctx, build)
	return path, err
}

// text reads the words of the articles. It is read anew each time, so that it is not on the heap while xmldb is timed.
func (b *bench) text(ctx context.Context) (*corpus.Text, error) {
	return corpus.ReadText(ctx, b.articles.files)
}

func (b *bench) articlesPath() string {
	if b.db != "" {
		return b.db
	}
	return b.path("articles.db")
}

// articlesDB returns the database of the articles, open for reading.
func (b *bench) articlesDB(ctx context.Context) (*xmldb.DB, error) {
	return b.database.get(func() (*xmldb.DB, error) {
		path := b.articlesPath()
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			if _, err := b.importByCommand(ctx, path, b.articles, 0); err != nil {
				return nil, err
			}
		}
		db, err := xmldb.Open(path, xmldb.ReadOnly())
		if err != nil {
			return nil, err
		}
		b.cleanups = append(b.cleanups, db.Close)
		rows, err := queryNumber(ctx, db, countAll)
		if err == nil && rows != len(b.articles.files) {
			err = fmt.Errorf("%s has %d articles, not %d; remove it, or give the -files that made it", path, rows, len(b.articles.files))
		}
		return db, err
	})
}

func (b *bench) basexProcess(ctx context.Context) (*peer.BaseX, error) {
	return b.basex.get(func() (*peer.BaseX, error) {
		home, err := b.folder("basex")
		if err != nil {
			return nil, err
		}
		process, err := peer.StartBaseX(ctx, home)
		if err != nil {
			return nil, err
		}
		b.versions[baseX] = process.Version
		b.cleanups = append(b.cleanups, func() error { process.Close(); return nil })
		return process, nil
	})
}

func (b *bench) basexArticles(ctx context.Context) (*peer.BaseXDatabase, error) {
	return b.basexLoaded.get(func() (*peer.BaseXDatabase, error) {
		b.logf("  BaseX imports")
		process, err := b.basexProcess(ctx)
		if err != nil {
			return nil, err
		}
		return process.Create("articles", b.articles.dir, "root()")
	})
}

func (b *bench) postgresArticles(ctx context.Context) (loaded[*peer.Postgres], error) {
	return b.postgres.get(func() (l loaded[*peer.Postgres], err error) {
		b.logf("  PostgreSQL imports")
		dir, err := b.folder("postgres")
		if err != nil {
			return l, err
		}
		if l.peer, err = peer.StartPostgres(ctx, dir); err != nil {
			return l, err
		}
		b.versions[postgres] = l.peer.Version
		server := l.peer
		b.cleanups = append(b.cleanups, func() error { server.Close(); return nil })
		text, err := b.text(ctx)
		if err != nil {
			return l, err
		}
		l.load, err = l.peer.Load(ctx, b.articles.files, text)
		return l, err
	})
}

func (b *bench) ftsArticles(ctx context.Context) (loaded[peer.SQLite], error) {
	return b.fts.get(func() (l loaded[peer.SQLite], err error) {
		b.logf("  SQLite imports")
		text, err := b.text(ctx)
		if err != nil {
			return l, err
		}
		l.peer = peer.SQLite{Path: b.path("articles.sqlite")}
		l.load, err = l.peer.Index(ctx, text)
		return l, err
	})
}

// multiplied writes n records of a set to a folder, which the caller may remove. The title says what they are.
func (b *bench) multiplied(ctx context.Context, set corpus.RecordSet, n int) (in input, title string, err error) {
	dir := b.path(set.Name)
	originals, err := set.Multiply(ctx, b.corpora, dir, n)
	if err != nil {
		return input{}, "", err
	}
	in, err = readInput(dir, corpus.RecordPath)
	return in, fmt.Sprintf("%s records of %s, repeated to %s", count(originals), code(set.Name), count(n)), err
}

// references returns one file with all the references of the articles: real records, none of them repeated.
func (b *bench) references(ctx context.Context) (input, error) {
	return b.refsFile.get(func() (in input, err error) {
		b.logf("  the references are gathered")
		const table = "refs"
		path, articles := b.path("gathered.db"), b.articles
		defer os.RemoveAll(path)
		articles.table, articles.record = table, "ref"
		if _, err := b.importByCommand(ctx, path, articles, 0); err != nil {
			return in, err
		}
		dir, err := b.folder(table)
		if err != nil {
			return in, err
		}
		binary, err := b.binary(ctx)
		if err != nil {
			return in, err
		}
		if _, err := peer.Output(ctx, exec.CommandContext(ctx, binary, "export", path, table, filepath.Join(dir, "refs.xml"))); err != nil {
			return in, err
		}
		in, err = readInput(dir, "/rows/ref")
		in.table = table
		return in, err
	})
}

func (b *bench) referenceRecords(ctx context.Context) (*recordSet, error) {
	return b.refs.get(func() (*recordSet, error) {
		in, err := b.references(ctx)
		if err != nil {
			return nil, err
		}
		return b.loadRecords(ctx, "refs", in, "ref")
	})
}
