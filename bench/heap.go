package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime/metrics"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

// childArgument, followed by a database, a table, an input and any record paths, makes this program import and print its peak heap.
const childArgument = "import-and-print-peak-heap"

// A watchedImport is an import by a child process, whose heap holds nothing else.
type watchedImport struct {
	peer.Load
	peakHeap int64
}

func (w watchedImport) peakMebibytes() float64 { return float64(w.peakHeap) / (1 << 20) }

// importWatched makes a new database, and scores the peak heap of that.
func (b *bench) importWatched(ctx context.Context, path, title string, in input) (w watchedImport, err error) {
	self, err := os.Executable()
	if err != nil {
		return w, err
	}
	cmd := exec.CommandContext(ctx, self, childArgument, path, in.table, in.dir)
	if in.record != "" {
		cmd.Args = append(cmd.Args, in.record)
	}
	settleDisk()
	var out string
	if w.Time, err = measure.Once(func() (err error) { out, err = peer.Output(ctx, cmd); return err }); err != nil {
		return w, err
	}
	if _, err := fmt.Sscan(out, &w.peakHeap); err != nil {
		return w, fmt.Errorf("the child process printed %q", out)
	}
	b.score(goalHeap, w.peakMebibytes(), "%s, %s", title, megabytes(in.bytes))
	return w, describe(ctx, path, in.table, &w.Load)
}

func runAsChildIfAsked() {
	if len(os.Args) < 5 || os.Args[1] != childArgument {
		return
	}
	peak, err := peakHeap(func() error {
		db, err := xmldb.Open(os.Args[2])
		if err != nil {
			return err
		}
		_, err = db.Import(context.Background(), os.Args[3], os.Args[4:5], xmldb.ImportOptions{Records: os.Args[5:]})
		return errors.Join(err, db.Close())
	})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(peak)
	os.Exit(0)
}

// peakHeap returns the most bytes that objects took while work ran, those not yet swept included.
func peakHeap(work func() error) (peak uint64, err error) {
	done := make(chan error)
	go func() { done <- work() }()
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	for tick, working := time.Tick(time.Millisecond), true; working; {
		select {
		case err = <-done:
			working = false
		case <-tick:
		}
		metrics.Read(sample)
		peak = max(peak, sample[0].Value.Uint64())
	}
	return peak, err
}
