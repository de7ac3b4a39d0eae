// Command bench measures xmldb beside whichever of BaseX, PostgreSQL and SQLite FTS5 are installed, and beside xmlquery
// with no database, on the same data in the same run. It prints Markdown: the goals, met or missed, and then the detail.
//
//	XMLDB_CORPORA=DIR go run ./bench                  # everything; 6 GB of temporary files
//	go run ./bench -files 60                          # a trial: all data in that proportion
//	go run ./bench -only import,queries -peers basex
//	go run ./bench -only queries -peers none -db elife.db -match phrase -cpuprofile cpu.out
//
// Run it within the module, from which it builds the xmldb command. docs/performance.md says where to get the corpora.
//
// The exit status is 1 if two answers disagree or a part fails. A missed goal does not change it. All files, the peers'
// too, are in one temporary folder, which is removed at the end and after Ctrl-C.
//
// # Timing
//
// A query's time is the median of up to seven warm batches, each the mean of as many repetitions as fill a seventh of
// -budget, so that garbage collection is paid for. One that takes over two seconds is timed once. Every repetition
// parses and plans its query, and all must agree on the answer, which outside extract is a count of documents.
//
//   - In queries, records, extract and pubmed, the peers are compared with the xmldb command, built from the same source.
//     One process of xmldb query --timing is given a statement many times. The times that it prints count, all but the
//     first: they cover parsing, planning, running and printing. The column "library", and the queries of the other parts,
//     run in this process, through DB.QueryRow, with Go's default garbage collection.
//   - BaseX has text, attribute and full-text indexes, CHOP false, INTPARSE true and DTD false, and gets the workload's
//     own spellings, which ask its index for each word of a search. Its times are those that it reports, under SET RUNS,
//     on a second pass in one process.
//   - PostgreSQL has an xml column and a GIN index of each document's words, which are extracted for it. The index
//     narrows a query, and xpath_exists, or xmltable and a regular expression, checks the rest, on all cores. A loop of
//     EXECUTE times it within the server, which listens only on a private Unix socket.
//   - SQLite has an FTS5 table without content, of words that are extracted and folded for it, merged into one segment.
//     A process with many statements is timed, less one with as many of SELECT 0.
//   - xmlquery parses every file on one core, and Go code matches words in the nodes that it selects.
//
// # Parts
//
// import times the command on jats-elife, -runs times each on all cores, on two, and on one (GOMAXPROCS and --workers),
// in turns. Each peer imports once; BaseX is not made to sync. The peak heap is the most that runtime/metrics shows in
// objects, live or not yet swept, read up to 1,000 times a second in a child process that calls DB.Import. As a control,
// a loop of arithmetic and zstd compression run on one core and on two: two threads of one core gain little.
//
// queries runs workload/elife.tsv. On the whole corpus the counts that a workload lists must hold too.
//
// scoped compares a search within an element with the same words in the whole document. The scopes are the 1st, 3rd,
// 6th, 12th and 24th of the names that half the documents have, by the words beneath them. The words are those of each
// scope that come nearest to being in 0.5%, 5% and 60% of the documents: two alone, and one with the word that most
// often follows it. The harness counts the answers from its own reading of the files.
//
// words compares counts with FTS5's. For each of those three shares it takes three words, each with the next of them,
// and each in a phrase with the word that most often follows it. The goal is held against the slowest kind.
//
// cold times a whole process, from start to exit, on the workload's first indexed query.
//
// small imports the references of records, and two generated inputs: a million records of dblp, and a fifth as many of
// Stack Exchange, which are three times as large. The goal is held against the worse of those two. The corpora have
// only 851 and 5,007 real records, which are repeated with fresh keys and other rare words: one in
// at most 1% of the records is respelled, in each copy anew if it has a digit, and else from a stock that grows by
// Heaps' law. Respelled words compress worse than real ones, and the common words of a record repeat.
//
// scale imports jats-elife -runs times alone, and once with nine copies varied in that way, each in a child process. Its
// queries have a rare word, which the copies lack: alone, in a scope, with a common word and in a phrase. One more looks
// up a DOI.
//
// records imports jats-elife with --record ref and exports the rows as one file, so its 99,626 records are all real.
// xmldb and BaseX each import that file once, and run workload/refs.tsv.
//
// extract runs workload/extract.tsv, whose queries group and count values, on the articles and on those references.
//
// pubmed runs workload/pubmed.tsv on 604 real citations, repeated to 20,000 as in small, beside BaseX.
//
// commits times single-row transactions of generated 2 KiB documents, made of the corpus's text, in tables of 1,000 and
// 100,000 rows: the median of -runs rounds of 300, each long enough to pay for indexing its rows. SQLite stores the
// document and its extracted text in FTS5, with synchronous=FULL, in its default journal mode (DELETE) and in WAL.
//
// ranking times the top ten by BM25 beside FTS5's, and a ranked search of paragraphs with snippets beside that of whole
// documents. The matches must agree, but not the order: FTS5 gives no weight to a word in over half the rows. xmldb's
// top ten must have the highest scores of all its matches.
//
// signature imports jats-elife with index='none' and adds a signature index. It draws 20 substrings of each of six
// lengths from random places in the text, keeping those that under 1% of the documents have, and times each against one
// scan. It then counts what each layer leaves of the searches of scoped, and the pages that three kinds of query read.
//
// release builds the command of release 1 from git's history, and times whole processes of it and of the working tree's,
// in turns, each on databases that it wrote itself: -runs imports of the articles and of the references; 30 times as many
// processes that run the query of cold; -runs scripts of 2,000 single-row commits, of the notes of commits and of plain
// rows; and 5 times as many scans of a million generated rows of two numbers and a short text. The medians count.
//
// live times the query of cold in this process, once every 2 ms, first alone and then while the command imports on all
// cores into the same database: the articles into another table, and the references into the table that is queried.
//
// # Adding a part
//
// Write a method of bench in a file of its own, and list it in parts, with its goals in goals. It gets shared data and
// peers from the methods in fixtures.go, and reports with score, table and agree.
package main
