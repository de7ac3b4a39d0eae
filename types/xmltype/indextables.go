package xmltype

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/textindex"
	"github.com/xmldb/xmldb/textindex/search"
)

// textIndex is that of one column, as a statement sees it.
type textIndex struct {
	*index
	statement *relation.Statement
	rows      *relation.ColumnIndexes
	segments  []textindex.LiveSegment
	// attributes says that their words are wanted too.
	attributes bool
}

// indexTable makes a function of a table's name, a column's name, some more arguments, and whether attributes count.
// list gives its rows to emit until that returns false.
func indexTable(name string, more int, columns []relation.ResultColumn, list func(x textIndex, args []relation.Value, emit func(...relation.Value) bool) error) relation.TableFunction {
	const names = 2
	bind := func(s *relation.Statement, args []relation.Argument) (relation.TableCall, error) {
		if s.Tx == nil {
			return relation.TableCall{}, fmt.Errorf("%s reads a table, which cannot be done here", name)
		}
		if !args[0].Constant || !args[1].Constant || args[0].Value.Kind() != relation.KindText || args[1].Value.Kind() != relation.KindText {
			return relation.TableCall{}, fmt.Errorf("%s takes the names of a table and of its column as constant strings, such as 't', 'doc'", name)
		}
		x, err := openTextIndex(s, args[0].Value.Text(), args[1].Value.Text())
		if err != nil {
			return relation.TableCall{}, err
		}
		if len(args) > names+more {
			flag := args[names+more]
			if kind := flag.Value.Kind(); !flag.Constant || kind != relation.KindBool && kind != relation.KindInt {
				return relation.TableCall{}, fmt.Errorf("the last argument of %s is TRUE or FALSE, and says whether the words of attributes count", name)
			}
			x.attributes = flag.Value.Bool()
		}
		rows := func(args []relation.Value, _ []bool) iter.Seq2[[]relation.Value, error] {
			return func(yield func([]relation.Value, error) bool) {
				if err := list(x, args[names:], func(row ...relation.Value) bool { return yield(row, nil) }); err != nil {
					yield(nil, named(err))
				}
			}
		}
		return relation.TableCall{Columns: columns, Rows: rows}, nil
	}
	return relation.TableFunction{Name: name, MinArgs: names + more, MaxArgs: names + more + 1, Bind: bind}
}

func openTextIndex(s *relation.Statement, tableName, columnName string) (textIndex, error) {
	table, err := s.Tx.Table(tableName)
	if err != nil {
		return textIndex{}, err
	}
	column := table.ColumnIndex(columnName)
	if column < 0 {
		return textIndex{}, engineError{fmt.Errorf("table %s has no column %s", table.Name, columnName), relation.ErrNotFound}
	}
	rows, err := s.Tx.ColumnIndexes(table, column)
	if err != nil {
		return textIndex{}, err
	}
	for _, view := range rows.Views {
		if found, ok := view.Index.(*index); ok {
			x := textIndex{index: found, statement: s, rows: rows}
			for _, live := range view.Segments {
				x.segments = append(x.segments, textindex.LiveSegment{Segment: live.Segment.(segment).Segment, Deleted: live.Deleted})
			}
			return x, nil
		}
	}
	return textIndex{}, fmt.Errorf("column %s of table %s has no text index; an XML column gets one by CREATE INDEX … USING xml, and a TEXT column by CREATE FULLTEXT INDEX", columnName, table.Name)
}

func termsFunction() relation.TableFunction {
	columns := []relation.ResultColumn{
		{Name: "word", Type: relation.TextType}, {Name: "documents", Type: relation.IntType}, {Name: "occurrences", Type: relation.IntType},
	}
	return indexTable("terms", 0, columns, func(x textIndex, _ []relation.Value, emit func(...relation.Value) bool) error {
		return textindex.CountWords(x.statement.Context, x.segments, x.attributes, func(c textindex.WordCount) bool {
			return emit(relation.Text(c.Word), relation.Int(c.Documents), relation.Int(c.Occurrences))
		})
	})
}

func postingsFunction() relation.TableFunction {
	columns := []relation.ResultColumn{
		{Name: "row", Type: relation.IntType}, {Name: "path", Type: relation.TextType},
		{Name: "frequency", Type: relation.IntType}, {Name: "positions", Type: relation.ArrayOf(relation.IntType)},
	}
	return indexTable("postings", 1, columns, textIndex.postings)
}

func (x textIndex) postings(args []relation.Value, emit func(...relation.Value) bool) error {
	if args[0].IsNull() {
		return nil
	}
	text, err := args[0].AsTextContext(x.statement.Context)
	if err != nil {
		return err
	}
	// What terms gives is folded already, and may not split into one word again: ½ is the word 1⁄2.
	word, words := text, 0
	var splitter search.Splitter
	m := budget.NewMeter(x.statement.Context, "postings")
	defer m.Release()
	splitter.SetContext(&m)
	if splitter.Split(text) == len(text) {
		if words = splitter.Len(); words == 1 {
			word = string(search.FoldedWord(splitter.Key(0)))
		}
	}
	if err := m.Err(); err != nil {
		return err
	}
	var refused error
	paths, more, found := x.structure.Paths(), true, false
	for i := 0; i < len(x.segments) && more && err == nil && refused == nil; i++ {
		err = textindex.Postings(x.segments[i], word, x.attributes, func(document uint32, postings []textindex.Posting) bool {
			key, live := x.rows.Key(i, document)
			slices.SortFunc(postings, func(a, b textindex.Posting) int { return cmp.Compare(a.Positions[0], b.Positions[0]) })
			for _, p := range postings {
				var path relation.Value
				if !x.plainText {
					path = relation.Text(paths.String(p.Field))
				}
				if refused = x.statement.Reserve(int64(len(p.Positions) * valueBytes)); refused != nil {
					return false
				}
				positions := make([]relation.Value, len(p.Positions))
				for n, position := range p.Positions {
					positions[n] = relation.Int(int64(position) + 1)
				}
				x.statement.Release(int64(len(positions) * valueBytes))
				found, more = true, more && (!live || emit(relation.Int(key), path, relation.Int(int64(len(positions))), relation.Array(positions)))
			}
			return more
		})
	}
	if words > 1 && !found {
		x.statement.Warn(fmt.Sprintf("postings takes one word, and %.200q is %d; contains() finds phrases", text, words))
	}
	return cmp.Or(err, refused)
}
