package main

import (
	"context"
	"os"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

func citationQuery(id, class, xpath, basex string) listedQuery {
	return listedQuery{Query: peer.Query{ID: id, XPath: xpath, BaseX: basex}, class: class}
}

var citationQueries = []listedQuery{
	citationQuery("key", "indexed", "//MedlineCitation[PMID='7']", "//MedlineCitation[PMID/text()='7']"),
	citationQuery("heading", "indexed", "//MeshHeading[DescriptorName='Mice']", "//MeshHeading[DescriptorName/text()='Mice']"),
	citationQuery("same-author", "indexed", "//Author[LastName='Wang' and Initials='Y']", "//Author[LastName/text()='Wang' and Initials/text()='Y']"),
	citationQuery("attributes", "indexed", "//QualifierName[@UI='Q000502' and @MajorTopicYN='Y']", "//QualifierName[@UI='Q000502' and @MajorTopicYN='Y']"),
	citationQuery("year", "indexed", "//PubDate[Year < 2014]", "//PubDate[Year < 2014]"),
	citationQuery("title-word", "indexed", "//ArticleTitle[ft:contains(., 'cancer')]", "//ArticleTitle[text() contains text 'cancer']"),
	citationQuery("abstract-words", "indexed", "//AbstractText[ft:contains(., 'patients risk')]",
		"//AbstractText[text() contains text 'patients'][text() contains text 'risk']"),
	citationQuery("many-authors", "scan", "//AuthorList[count(Author) > 10]", "//AuthorList[count(Author) > 10]"),
}

func (b *bench) recordsPart(ctx context.Context) error {
	records, path := b.scaled(20_000), b.path("citations.db")
	in, err := b.multiplied(ctx, corpus.PubMed, records)
	if err != nil {
		return err
	}
	defer os.RemoveAll(in.dir)
	defer os.RemoveAll(path)
	load, err := b.importByCommand(ctx, path, in, 0)
	if err != nil {
		return err
	}
	b.agree("rows of pubmed", load.Documents, harness, records)
	imports := b.importTable("PubMed citations: import", in, load)
	imports.notef("%s citations, %s. Each is a row in xmldb; BaseX keeps them in their files.", count(records), megabytes(in.bytes))

	db, err := xmldb.Open(path, xmldb.ReadOnly())
	if err != nil {
		return err
	}
	defer db.Close()
	c, err := b.newComparison(ctx, "PubMed citations: queries", db, citationQueries)
	if err != nil {
		return err
	}
	defer c.finish()
	c.rows[0][0] = "XPath"
	for i, q := range c.listed {
		c.rows[i+1][0] = code(q.XPath)
	}
	if !b.has(baseX) {
		return nil
	}
	process, err := b.basexProcess(ctx)
	if err != nil {
		return err
	}
	basex, err := process.Create("citations", in.dir, "ancestor-or-self::MedlineCitation")
	if err != nil {
		return err
	}
	imports.addPeer(baseX, basex.Load)
	theirs, err := basex.Count(ctx, b.budget, c.queries())
	if err != nil {
		return err
	}
	c.addPeer(baseX, theirs)
	return nil
}
