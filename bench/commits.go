package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/bench/internal/corpus"
	"github.com/xmldb/xmldb/bench/internal/measure"
	"github.com/xmldb/xmldb/bench/internal/peer"
)

var journals = []struct {
	mode string
	goal goal
}{{"DELETE", goalCommits}, {"WAL", goalCommitsWAL}}

// A commitTrial is a table of some size, in each program, and the notes to add to it.
type commitTrial struct {
	dir    string
	rows   int
	rounds [][]corpus.Note
	// word is searched for afterwards.
	word string
}

func (b *bench) commitsPart(ctx context.Context) error {
	dir, err := b.folder("commits")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	trials, err := b.prepareCommits(ctx, dir, b.scaled(1000), b.scaled(100_000))
	if err != nil {
		return err
	}
	t := b.table("Single-row commits of generated notes", "rows before", "program", "time of a commit", "commits a second", "xmldb's rate over it")
	t.notef("The rows are generated: notes of 2 KiB, made of runs of words from the articles.")
	var times []time.Duration
	for _, trial := range trials {
		ours, err := b.commitToXMLDB(ctx, trial)
		if err != nil {
			return err
		}
		times = append(times, ours.Time)
		t.add(count(trial.rows), "xmldb", duration(ours.Time), ratio(time.Second, ours.Time), "")
		if !b.has(sqlite) {
			continue
		}
		for _, journal := range journals {
			theirs, err := trial.commitToSQLite(ctx, journal.mode)
			if err != nil {
				return err
			}
			b.agree("notes with "+trial.word, ours.Count, peerTitles[sqlite], theirs.Count)
			b.score(journal.goal, measure.Ratio(theirs.Time, ours.Time), "%s against %s, at %s rows", duration(ours.Time), duration(theirs.Time), count(trial.rows))
			t.add(count(trial.rows), "SQLite, journal_mode="+journal.mode, duration(theirs.Time), ratio(time.Second, theirs.Time), ratio(theirs.Time, ours.Time))
		}
	}
	b.score(goalCommitGrowth, measure.Ratio(times[1], times[0]), "%s against %s", duration(times[1]), duration(times[0]))
	return nil
}

// prepareCommits fills a table of each size in each program, in bulk.
func (b *bench) prepareCommits(ctx context.Context, dir string, sizes ...int) (trials []commitTrial, err error) {
	text, err := b.text(ctx)
	if err != nil {
		return nil, err
	}
	words := text.Pick(1, 1, "", nil)
	if len(words) == 0 {
		return nil, errors.New("the corpus has no words")
	}
	// Only a trial on a handful of files has shorter rounds.
	round := min(300, 5*len(b.articles.files))
	for _, rows := range sizes {
		trial := commitTrial{rows: rows, word: text.Spell(words...)}
		if trial.dir, err = os.MkdirTemp(dir, ""); err != nil {
			return nil, err
		}
		var notes []corpus.Note
		for i := range b.runs * round {
			notes = append(notes, text.Note(rows+i))
		}
		trial.rounds = slices.Collect(slices.Chunk(notes, round))

		in := input{dir: filepath.Join(trial.dir, "input"), table: tableName, record: corpus.RecordPath}
		if err := corpus.WriteRecords(ctx, in.dir, rows, func(out []byte, i int) []byte { return append(out, text.Note(i).XML...) }); err != nil {
			return nil, err
		}
		if _, err := b.importByCommand(ctx, trial.xmldbPath(), in, 0); err != nil {
			return nil, err
		}
		if b.has(sqlite) {
			for _, journal := range journals {
				if err := trial.sqlite(journal.mode).CreateNotes(ctx, rows, text.Note); err != nil {
					return nil, err
				}
			}
		}
		trials = append(trials, trial)
	}
	return trials, nil
}

func (t commitTrial) xmldbPath() string { return filepath.Join(t.dir, "notes.db") }

func (t commitTrial) sqlite(journal string) peer.SQLite {
	return peer.SQLite{Path: filepath.Join(t.dir, journal+".sqlite")}
}

// timeRounds returns the median of the rounds' mean times for one commit.
func (t commitTrial) timeRounds(commit func([]corpus.Note) (time.Duration, error)) (time.Duration, error) {
	settleDisk()
	var means []time.Duration
	for _, notes := range t.rounds {
		took, err := commit(notes)
		if err != nil {
			return 0, err
		}
		means = append(means, took/time.Duration(len(notes)))
	}
	return measure.Median(means), nil
}

// commitToXMLDB returns the time of a commit, and the number of notes that then have the trial's word.
func (b *bench) commitToXMLDB(ctx context.Context, t commitTrial) (result peer.Result, err error) {
	db, err := xmldb.Open(t.xmldbPath())
	if err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	result.Time, err = t.timeRounds(func(notes []corpus.Note) (time.Duration, error) {
		return measure.Once(func() error {
			for _, note := range notes {
				if _, err := db.Exec(ctx, "INSERT INTO "+tableName+" (doc) VALUES (?)", note.XML); err != nil {
					return err
				}
			}
			return nil
		})
	})
	if err != nil {
		return result, err
	}
	rows, err := queryNumber(ctx, db, countAll)
	if err != nil {
		return result, err
	}
	b.agree("rows after the commits", rows, harness, t.rows+len(t.rounds)*len(t.rounds[0]))
	result.Count, err = queryNumber(ctx, db, countSQL(tableName, searchXPath("", t.word)))
	return result, err
}

func (t commitTrial) commitToSQLite(ctx context.Context, journal string) (result peer.Result, err error) {
	db := t.sqlite(journal)
	result.Time, err = t.timeRounds(func(notes []corpus.Note) (time.Duration, error) { return db.CommitNotes(ctx, journal, notes) })
	if err != nil {
		return result, err
	}
	result.Count, err = db.Number(ctx, peer.CountMatches(t.word))
	return result, err
}
