package sqlfront_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/xmldb/xmldb/relation"
)

// toy plugs in one of everything: NOTE, a packed type of words; functions and table functions on it; two pieces of syntax;
// a setting; and an index that knows only the first stemLength letters of each word, and so is exact only for shorter ones.
type toy struct {
	// fetched counts the values taken from packs.
	fetched atomic.Int64
	// hook, if not nil, is called by watch(n).
	hook func(n int64) error
}

const stemLength = 4

type value = relation.Value

func (p *toy) extension() relation.Extension {
	return relation.Extension{
		Types: []relation.TypeFactory{{Name: "NOTE", New: p.newType}},
		Indexes: []relation.IndexType{{Name: "stems", Open: func(relation.Column, []relation.Option, []byte) (relation.Index, error) {
			return stemIndex{}, nil
		}}},
		Functions: []relation.Function{
			noteFunction("has_word", "BOOLEAN", 2, func(words []string, a []value) value { return relation.Bool(slices.Contains(words, a[1].Text())) }),
			noteFunction("word_count", "INT", 1, func(words []string, _ []value) value { return relation.Int(int64(len(words))) }),
			noteFunction("first_word", "TEXT", 1, func(words []string, _ []value) value {
				if len(words) == 0 {
					return value{}
				}
				return relation.Text(words[0])
			}),
			{Name: "watch", MinArgs: 1, MaxArgs: 1, Result: "INT", Costly: true, Bind: p.bindWatch},
			// The parser takes this name for a keyword.
			{Name: "language", Result: "TEXT", Bind: func(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
				return func([]value) (value, error) { return relation.Text(s.Settings["tongue"]), nil }, nil
			}},
		},
		TableFunctions: []relation.TableFunction{
			{Name: "words", MinArgs: 1, MaxArgs: 3, Bind: bindWords},
			{Name: "series", MinArgs: 1, MaxArgs: 1, Bind: p.bindSeries},
		},
		Syntax: []relation.Syntax{{Keyword: "WORDIN", Parse: parseWordIn}, {Keyword: "WORDTABLE", Parse: parseWordTable}},
		Settings: []relation.Setting{{Name: "tongue", Suffixed: true, Check: func(name, v string) error {
			if v == "" {
				return fmt.Errorf("%s cannot be empty", name)
			}
			return nil
		}}},
	}
}

type note string

func (note) TypeName() string        { return "NOTE" }
func (n note) Text() (string, error) { return string(n), nil }

type noteType struct {
	toy   *toy
	index string
}

func (p *toy) newType(options []relation.Option) (relation.Type, error) {
	t := noteType{p, "stems"}
	for _, option := range options {
		if option != (relation.Option{Name: "index", Value: "none"}) {
			return nil, fmt.Errorf("NOTE has no option %s='%s'", option.Name, option.Value)
		}
		t.index = ""
	}
	return t, nil
}

func (noteType) Name() string           { return "NOTE" }
func (noteType) Kind() relation.Kind    { return relation.KindObject }
func (t noteType) DefaultIndex() string { return t.index }

func (noteType) Convert(v value) (value, error) {
	text, err := v.AsText()
	if strings.Contains(text, "!") {
		return v, fmt.Errorf("%s shouts", v)
	}
	return relation.ObjectValue(note(text)), err
}

func (noteType) Encode(dst []byte, v value) ([]byte, error) {
	text, err := v.AsText()
	return append(dst, text...), err
}

func (noteType) Decode(data []byte) (value, error) { return relation.ObjectValue(note(data)), nil }

// textList is both a pack and a segment: a JSON list of texts, with null for NULL.
type textList struct {
	toy   *toy
	out   io.Writer
	texts []*string
}

func (l *textList) Add(v value) error {
	text, err := v.AsText()
	if l.texts = append(l.texts, &text); v.IsNull() {
		l.texts[len(l.texts)-1] = nil
	}
	return err
}

func (l *textList) Finish() error { return json.NewEncoder(l.out).Encode(l.texts) }
func (l *textList) Check() error  { return nil }

func (l *textList) Value(ordinal uint32) (value, error) {
	l.toy.fetched.Add(1)
	return relation.ObjectValue(note(*l.texts[ordinal])), nil
}

func openList(p *toy, b relation.Blob) (*textList, error) {
	data, err := b.Range(0, int(b.Size()))
	if err != nil {
		return nil, err
	}
	l := &textList{toy: p}
	return l, json.Unmarshal(data, &l.texts)
}

func (noteType) NewPackWriter(w io.Writer) relation.PackWriter     { return &textList{out: w} }
func (t noteType) OpenPack(b relation.Blob) (relation.Pack, error) { return openList(t.toy, b) }

type stemIndex struct{}

type stemWriter struct{ textList }

func (w *stemWriter) Memory() int64 { return int64(len(w.texts)) * 64 }

func (w *stemWriter) Finish(out io.Writer) error { return json.NewEncoder(out).Encode(w.texts) }

func (stemIndex) NewSegmentWriter() relation.SegmentWriter              { return &stemWriter{} }
func (stemIndex) OpenSegment(b relation.Blob) (relation.Segment, error) { return openList(nil, b) }
func (stemIndex) State() []byte                                         { return nil }

func stem(word string) string { return word[:min(len(word), stemLength)] }

func (stemIndex) Plan(_ *relation.Statement, segments []relation.LiveSegment, p relation.Predicate) (relation.IndexPlan, error) {
	plan := &stemPlan{segments: segments, exact: true}
	switch {
	case slices.ContainsFunc(p.Args, value.IsNull):
		plan.line, plan.holds = "nothing", func([]string) bool { return false }
	case len(p.Args) > 0 && strings.HasSuffix(p.Args[0].Text(), "?"):
		return nil, errors.New("the index answers no questions")
	case p.Comparison == relation.IsNotNull && (p.Function == "has_word" || p.Function == ""):
		plan.line, plan.holds = "any note", func([]string) bool { return true }
	case p.Function == "has_word" && p.Comparison == relation.IsTrue:
		wanted := stem(p.Args[0].Text())
		plan.line, plan.exact = "stem "+wanted, len(wanted) < stemLength
		plan.holds = func(words []string) bool {
			return slices.ContainsFunc(words, func(word string) bool { return stem(word) == wanted })
		}
	case p.Function == "first_word" && p.Comparison == relation.Equal && p.Operand.Kind() == relation.KindText:
		wanted := stem(p.Operand.Text())
		plan.line, plan.exact = "first stem "+wanted, len(wanted) < stemLength
		plan.holds = func(words []string) bool { return len(words) > 0 && stem(words[0]) == wanted }
	case p.Function == "word_count" && p.Operand.Kind() == relation.KindInt:
		plan.line = "word count"
		plan.holds = func(words []string) bool {
			n, than := int64(len(words)), p.Operand.Int()
			return [...]bool{relation.Equal: n == than, n != than, n < than, n <= than, n > than, n >= than}[p.Comparison]
		}
	default:
		return nil, nil
	}
	return plan, nil
}

type stemPlan struct {
	segments []relation.LiveSegment
	line     string
	exact    bool
	holds    func(words []string) bool
}

func (p *stemPlan) Explain() []string { return []string{p.line} }
func (p *stemPlan) Exact() bool       { return p.exact }

func (p *stemPlan) Search(segment int) (relation.Ordinals, error) {
	var found []uint32
	for i, text := range p.segments[segment].Segment.(*textList).texts {
		if text != nil && p.holds(strings.Fields(*text)) {
			found = append(found, uint32(i))
		}
	}
	if p.exact {
		return relation.Ordinals{Sure: found}, nil
	}
	return relation.Ordinals{Maybe: found}, nil
}

func openNote(s *relation.Statement, v value) ([]string, error) {
	s.DocumentsOpened.Add(1)
	text, err := v.AsText()
	return strings.Fields(text), err
}

func noteFunction(name, result string, arity int, f func(words []string, args []value) value) relation.Function {
	bind := func(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
		return func(args []value) (value, error) {
			if slices.ContainsFunc(args, value.IsNull) {
				return value{}, nil
			}
			words, err := openNote(s, args[0])
			return f(words, args), err
		}, nil
	}
	return relation.Function{Name: name, MinArgs: arity, MaxArgs: arity, Result: result, Costly: true, Bind: bind}
}

func (p *toy) bindWatch(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
	return func(args []value) (value, error) {
		switch n := args[0].Int(); {
		case p.hook != nil:
			return relation.Int(n), p.hook(n)
		case n == 13:
			return value{}, errors.New("13 is unlucky")
		case n == 666:
			panic("the beast")
		}
		return relation.Int(args[0].Int()), nil
	}, nil
}

// bindWords makes words(note [, only [, type]]), which gives each word, or each that equals only, with its place.
func bindWords(s *relation.Statement, args []relation.Argument) (call relation.TableCall, err error) {
	var wordType relation.Type = relation.TextType
	if len(args) == 3 {
		if wordType, err = s.ParseType(args[2].Value.Text()); err != nil {
			return call, err
		}
	}
	if len(args) > 1 && args[1].Constant && args[1].Value.Text() != "" {
		call.Requires = &relation.Predicate{Function: "has_word", Args: []value{args[1].Value}}
	}
	call.Columns = []relation.ResultColumn{{Name: "place", Type: relation.IntType}, {Name: "text", Type: wordType}}
	call.Rows = func(args []value, used []bool) iter.Seq2[[]value, error] {
		return func(yield func([]value, error) bool) {
			if args[0].IsNull() {
				return
			}
			words, err := openNote(s, args[0])
			for i, word := range words {
				if len(args) > 1 && args[1].Text() != "" && args[1].Text() != word {
					continue
				}
				row := []value{relation.Int(int64(i + 1)), {}}
				if used[1] && err == nil {
					row[1], err = wordType.Convert(relation.Text(word))
				}
				if !yield(row, err) {
					return
				}
			}
		}
	}
	return call, nil
}

// bindSeries makes series(n), which counts from 1 to n.
func (p *toy) bindSeries(*relation.Statement, []relation.Argument) (relation.TableCall, error) {
	rows := func(args []value, _ []bool) iter.Seq2[[]value, error] {
		return func(yield func([]value, error) bool) {
			if args[0].Int() < 0 {
				panic("a series cannot run backwards")
			}
			for n := int64(1); n <= args[0].Int() && yield([]value{relation.Int(n)}, nil); n++ {
			}
		}
	}
	return relation.TableCall{Columns: []relation.ResultColumn{{Name: "n", Type: relation.IntType}}, Rows: rows}, nil
}

// parseWordIn reads WORDIN(word PASSING note), whose arguments are in the other order than those of has_word.
func parseWordIn(r relation.SyntaxReader) (relation.SyntaxCall, error) {
	word, err := r.Expression("PASSING")
	if err == nil {
		err = r.Expect("PASSING")
	}
	if err != nil {
		return relation.SyntaxCall{}, err
	}
	subject, err := r.Expression()
	return relation.SyntaxCall{Function: "has_word", Args: []relation.SyntaxArgument{subject, word}}, err
}

// parseWordTable reads WORDTABLE(note [ONLY 'word'] [AS type]).
func parseWordTable(r relation.SyntaxReader) (relation.SyntaxCall, error) {
	subject, err := r.Expression("ONLY", "AS")
	only, wordType := "", "TEXT"
	if err == nil && r.Accept("ONLY") {
		only, err = r.Quoted()
	}
	if err == nil && r.Accept("AS") {
		wordType, err = r.Type()
	}
	return relation.SyntaxCall{Function: "words", Args: []relation.SyntaxArgument{subject, r.Literal(only), r.Literal(wordType)}}, err
}
