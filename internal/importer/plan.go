package importer

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/xmldb/xmldb/internal/importer/source"
	"github.com/xmldb/xmldb/internal/importer/split"
	"github.com/xmldb/xmldb/relation"
)

// plan is what is to be read, decided from the history before anything is stored.
type plan struct {
	arguments []*argument
	// bytes is the size of all inputs, and weight the guess at the XML still to be read. Both may be -1.
	bytes, weight int64
	// smallWeight is the share of the inputs that workers read themselves.
	smallWeight int64

	unchanged int
	// restamped holds, by key, the last entries of the files that were touched but not changed.
	restamped map[string]*entry
	// earlier are the rejects that were kept from earlier runs, which had earlierRejected.
	earlier         []Reject
	earlierRejected int64

	shape, reading string
	verifier       *split.Splitter
}

// argument is one path of the command.
type argument struct {
	path  string
	tasks []*task

	// The committer keeps these.
	yields        bool
	passedOver    int
	noRecords     []error
	moreNoRecords int
}

// task is an input that has to be read.
type task struct {
	*source.Input
	argument *argument
	key      string
	// from is how far an earlier run got, and wasDone says that it found nothing after that.
	from    cursor
	wasDone bool

	// next is the entry that the committer is gathering, and aliased says that the path's note is there.
	next    entry
	aliased bool
}

func (j *job) prepare(ctx context.Context, table string, paths []string) error {
	p := &j.plan
	p.shape, p.reading = j.fingerprints()
	p.restamped, p.verifier = map[string]*entry{}, j.newSplitter()
	defer func() { p.verifier = nil }()

	tx, err := j.engine.BeginRead()
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := j.findTarget(tx, table); err != nil {
		return err
	}
	known := true
	for _, given := range paths {
		listing, err := j.sources.List(given)
		if err != nil {
			return err
		}
		a := &argument{path: given, passedOver: listing.PassedOver, yields: listing.Repeats > 0}
		if len(listing.Inputs) == 0 && !a.yields && !j.SkipErrors {
			return j.yieldsNothing(a)
		}
		p.arguments = append(p.arguments, a)
		for _, in := range listing.Inputs {
			t := &task{Input: in, argument: a}
			needed, err := j.consider(ctx, tx, t)
			if err != nil {
				return err
			}
			p.bytes += in.Size
			if needed {
				a.tasks, p.weight, known = append(a.tasks, t), p.weight+in.Weight(), known && !in.IsStream()
				if j.isSmall(in) {
					p.smallWeight += in.Weight()
				}
			} else {
				a.yields, p.unchanged = true, p.unchanged+1
				j.done.Add(in.Size)
				j.skipped.Add(in.Size)
			}
		}
	}
	if !known {
		p.bytes, p.weight = -1, -1
	}
	if j.usesKeys() && j.target.nameIndex() < 0 {
		tx.Rollback()
		return j.indexNames(ctx, table)
	}
	return nil
}

// indexNames adds the index by which keys are found.
func (j *job) indexNames(ctx context.Context, table string) error {
	tx, err := j.engine.BeginWrite(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	// Another import may have added it just now, and a second would make that one's batches out of date.
	if j.target.table, err = tx.Table(table); err != nil || j.target.nameIndex() >= 0 {
		return err
	}
	if err := tx.CreateIndex(ctx, table, relation.IndexDef{Columns: []string{"name"}}); err != nil {
		return err
	}
	if j.target.table, err = tx.Table(table); err != nil {
		return err
	}
	return tx.Commit()
}

// fingerprints hashes the options that make a second import of a file differ from the first.
func (j *job) fingerprints() (shape, reading string) {
	var parts []string
	add := func(flag string, values ...string) {
		for _, value := range values {
			if value != "" {
				parts = append(parts, flag+" "+value)
			}
		}
	}
	hash := func() string {
		if len(parts) == 0 {
			return ""
		}
		slices.Sort(parts)
		defer func() { parts = nil }()
		return hashOf(parts...)
	}
	add("record", j.Records...)
	add("delete", j.Deletes...)
	add("key", j.Key)
	for _, c := range j.Columns {
		add("column", strings.ToLower(c.Definition.Name)+"="+c.XPath)
	}
	shape = hash()
	add("encoding", strings.ToLower(j.Encoding))
	add("dtd", j.DTD)
	if j.ExternalEntities {
		add("entities", "yes")
	}
	return shape, hash()
}

// stamp identifies a file without reading it. It is empty for a file so new that a change to it now might not
// show in its time.
func (j *job) stamp(in *source.Input) string {
	tick := 10 * time.Millisecond
	if in.ModTime.Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	if in.IsStream() || time.Since(in.ModTime).Abs() < tick {
		return ""
	}
	// Which members of an archive are taken is part of what it holds.
	return hashOf(append([]string{in.Path, fmt.Sprint(in.Size, in.ModTime.UnixNano())}, j.Include...)...)
}

// findHistory looks an input up by its name, and then by its path in case it was named otherwise before.
func (j *job) findHistory(tx *relation.Tx, t *task) ([]entry, error) {
	if t.key = hashOf("name", path.Clean(t.Name)); t.IsStream() {
		head, err := j.sources.Head(t.Input)
		if err != nil {
			return nil, err
		}
		t.key, t.aliased = hashOf("stream", string(head)), true
	}
	if j.target.isNew {
		return nil, nil
	}
	entries, err := j.target.history(tx, t.key)
	if err != nil || len(entries) > 0 || t.IsStream() {
		return entries, err
	}
	key, err := tx.Note(j.target.table, aliasPrefix+hashOf(t.Path))
	if err != nil || key == nil {
		return nil, err
	}
	t.key = string(key)
	return j.target.history(tx, t.key)
}

// consider decides whether an input has to be read, and from where.
func (j *job) consider(ctx context.Context, tx *relation.Tx, t *task) (needed bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	t.next.state = state{Version: historyVersion, Stamp: j.stamp(t.Input), Shape: j.plan.shape, Reading: j.plan.reading}
	if j.key == nil {
		t.next.Name = t.Name
	}
	entries, err := j.findHistory(tx, t)
	if err != nil || len(entries) == 0 {
		return true, err
	}
	last := &entries[len(entries)-1]
	latest := entries[slices.IndexFunc(entries, func(e entry) bool { return e.sequence >= min(last.First, last.sequence) }):]
	t.next.sequence = last.sequence + 1

	gone, err := j.rowsAreGone(tx, latest)
	if err != nil {
		return false, err
	}
	var change string
	if !gone {
		if change, err = j.findChange(t, last); err != nil {
			return false, err
		}
	}
	if gone || change != "" {
		if !gone && !j.mayImportAgain() {
			return false, changedError(t, change)
		}
		t.next.First, t.next.Replacing = t.next.sequence, j.Replace || last.Replacing
		return true, nil
	}

	j.plan.earlierRejected += last.Rejected
	for _, e := range latest {
		j.plan.earlier = append(j.plan.earlier, e.Rejects...)
	}
	stamp := t.next.Stamp
	if last.Done && !t.IsStream() {
		if stamp != "" && stamp != last.Stamp {
			last.Stamp, j.plan.restamped[t.key] = stamp, last
		}
		return false, nil
	}
	t.from, t.wasDone, t.argument.yields = last.cursor, last.Done, true
	t.next.state = last.state
	t.next.Stamp = stamp
	return true, nil
}

func (j *job) mayImportAgain() bool { return j.Replace || j.Append || j.key != nil }

// rowsAreGone reports whether the user has deleted what an import stored, so that it is wanted again.
func (j *job) rowsAreGone(tx *relation.Tx, latest []entry) (bool, error) {
	last := latest[len(latest)-1]
	if last.Name == "" || last.Rows == 0 {
		// Rows with keys are meant to be replaced and deleted by later files.
		n, err := tx.Count(j.target.table)
		return n == 0 && last.Rows > 0, err
	}
	enough := int64(1)
	if j.Replace {
		enough = last.Rows
	}
	n, err := j.target.countRows(tx, latest, enough)
	return n < enough, err
}

const contentChanged = "has changed since"

// findChange says how an input, or the way it is read, differs from its last import, if it does.
func (j *job) findChange(t *task, last *entry) (string, error) {
	switch {
	case last.Shape != j.plan.shape:
		return "then had other --record, --key, --delete or --column options", nil
	case last.Reading != j.plan.reading && (j.Replace || last.Done && last.Rejected > 0):
		return "then had other --encoding, --dtd or --external-entities options", nil
	case t.next.Stamp != "" && t.next.Stamp == last.Stamp:
		return "", nil
	case t.IsStream() && !j.mayImportAgain():
		return "", nil // the one pass that a stream allows will tell
	case t.IsStream():
		if err := j.sources.Spool(t.Input); err != nil {
			return "", err
		}
	}
	same := errors.New("the same so far")
	trial := &task{Input: t.Input, from: last.cursor, wasDone: last.Done}
	err := j.read(trial, j.plan.verifier, func(it *item) error {
		if it.kind == passed || it.kind == piece && it.piece.Kind == split.Warning {
			return nil
		}
		return same
	})
	if _, changed := errors.AsType[*ChangedError](err); changed {
		return contentChanged, nil
	}
	if err == same {
		err = nil
	}
	return "", err
}

// ChangedError is returned for an input that was imported before and differs now.
type ChangedError struct{ message string }

func (e *ChangedError) Error() string { return e.message }

func changedError(t *task, how string) error {
	return &ChangedError{fmt.Sprintf("%s was imported before and %s; use --replace to replace its rows, or --append to add to them", t.Name, how)}
}

// yieldsNothing explains why a path gave no row.
func (j *job) yieldsNothing(a *argument) error {
	switch {
	case len(a.noRecords) > 0:
		return a.noRecords[0]
	case a.passedOver == 0:
		return fmt.Errorf("%s holds no files", a.path)
	case len(j.Include) > 0:
		return fmt.Errorf("%s holds no file that matches --include %s (%d passed over)", a.path, strings.Join(j.Include, " or "), a.passedOver)
	}
	return fmt.Errorf("%s holds no *.xml file (%d passed over); take files of another name with --include, such as --include '*.nxml'", a.path, a.passedOver)
}
