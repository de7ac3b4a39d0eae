package main

import (
	"context"
	"os"

	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

// A recordSet is files of records, loaded into xmldb and, if it takes part, into BaseX.
type recordSet struct {
	input
	path  string
	load  peer.Load
	basex *peer.BaseXDatabase
}

// loadRecords imports records, which are the elements of a name.
func (b *bench) loadRecords(ctx context.Context, name string, in input, element string) (set *recordSet, err error) {
	set = &recordSet{input: in, path: b.path(name + ".db")}
	if set.load, err = b.importByCommand(ctx, set.path, in, 0); err != nil || !b.has(baseX) {
		return set, err
	}
	b.logf("  BaseX imports")
	process, err := b.basexProcess(ctx)
	if err != nil {
		return nil, err
	}
	set.basex, err = process.Create(name, in.dir, "ancestor-or-self::"+element)
	return set, err
}

func (b *bench) recordsPart(ctx context.Context) error {
	set, err := b.referenceRecords(ctx)
	if err != nil {
		return err
	}
	return b.compareRecords(ctx, "The "+count(set.load.Documents)+" references of the articles", set, "refs.tsv")
}

func (b *bench) pubmedPart(ctx context.Context) error {
	records := b.scaled(20_000)
	in, title, err := b.multiplied(ctx, corpus.PubMed, records)
	if err != nil {
		return err
	}
	defer os.RemoveAll(in.dir)
	set, err := b.loadRecords(ctx, "citations", in, "MedlineCitation")
	if err != nil {
		return err
	}
	defer os.RemoveAll(set.path)
	b.agree("rows of pubmed", set.load.Documents, harness, records)
	return b.compareRecords(ctx, title, set, "pubmed.tsv")
}

func (b *bench) compareRecords(ctx context.Context, title string, set *recordSet, workload string) error {
	listed, err := b.workload(workload)
	if err != nil {
		return err
	}
	imports := b.importTable(title+": import", set.input, set.load)
	imports.notef("The input is %s. Each record is a row in xmldb; BaseX keeps them in their files.", megabytes(set.bytes))
	c, err := b.newComparison(ctx, title+": queries", set.path, set.table, listed)
	if err != nil {
		return err
	}
	defer c.finish()
	c.rows[0][0] = "XPath"
	for i, q := range c.listed {
		c.rows[i+1][0] = code(q.XPath)
	}
	if set.basex == nil {
		return nil
	}
	imports.addPeer(baseX, set.basex.Load)
	theirs, err := set.basex.Count(ctx, b.budget, c.queries())
	if err != nil {
		return err
	}
	c.addPeer(baseX, theirs)
	return nil
}
