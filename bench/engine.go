package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

// Every input but the references goes into a table of this name.
const (
	tableName = "articles"
	countAll  = "SELECT count(*) FROM " + tableName
)

func countSQL(table, xpath string) string {
	return "SELECT count(*) FROM " + table + " WHERE xml_exists(doc, " + peer.Quote(xpath) + ")"
}

// searchXPath selects the elements of a name that match a search. "" stands for the whole document.
func searchXPath(scope, search string) string {
	if scope == "" {
		return "/*[ft:contains(., '" + search + "')]"
	}
	return "//" + scope + "[ft:contains(., '" + search + "')]"
}

func queryNumber(ctx context.Context, db *xmldb.DB, sql string) (n int, err error) {
	err = db.QueryRow(ctx, sql).Scan(&n)
	return n, err
}

// timeAnswer times work in this process, whose answer must never change.
func timeAnswer(ctx context.Context, budget time.Duration, work func() (int, error)) (result peer.Result, err error) {
	if result.Count, err = work(); err != nil {
		return result, err
	}
	runtime.GC()
	pprof.Do(ctx, pprof.Labels("engine", "xmldb"), func(context.Context) {
		result.Time, err = measure.Typical(ctx, budget, measure.Repeat(func() error {
			answer, err := work()
			if err == nil && answer != result.Count {
				err = fmt.Errorf("the answer was %d, and then %d", result.Count, answer)
			}
			return err
		}))
	})
	return result, err
}

// timeCount times, in this process, counting the documents in which an XPath selects something.
func timeCount(ctx context.Context, db *xmldb.DB, budget time.Duration, xpath string) (peer.Result, error) {
	return timeCountIn(ctx, db, tableName, budget, xpath)
}

func timeCountIn(ctx context.Context, db *xmldb.DB, table string, budget time.Duration, xpath string) (peer.Result, error) {
	sql := countSQL(table, xpath)
	result, err := timeAnswer(ctx, budget, func() (int, error) { return queryNumber(ctx, db, sql) })
	if err != nil {
		err = fmt.Errorf("%s: %w", xpath, err)
	}
	return result, err
}

// importByCommand makes a new database with the xmldb command, on so many cores, or for 0 on all.
func (b *bench) importByCommand(ctx context.Context, path string, in input, cores int) (load peer.Load, err error) {
	binary, err := b.binary(ctx)
	if err != nil {
		return load, err
	}
	cmd := exec.CommandContext(ctx, binary, append([]string{"import", path}, in.importArguments()...)...)
	if cores > 0 {
		cmd.Args = append(cmd.Args, fmt.Sprint("--workers=", cores))
		cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
	}
	settleDisk()
	if load.Time, err = measure.Once(func() error { _, err := peer.Output(ctx, cmd); return err }); err != nil {
		return load, err
	}
	return load, describe(ctx, path, in.table, &load)
}

// describe fills in the rows and the size of a database.
func describe(ctx context.Context, path, table string, load *peer.Load) (err error) {
	if load.Bytes, err = measure.Size(path); err != nil {
		return err
	}
	db, err := xmldb.Open(path, xmldb.ReadOnly())
	if err != nil {
		return err
	}
	load.Documents, err = queryNumber(ctx, db, "SELECT count(*) FROM "+table)
	return errors.Join(err, db.Close())
}
