package parse

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// reader is the relation.SyntaxReader over a range of tokens.
type reader struct {
	*rewriter
	next, end int
	arguments []argument
}

// argument is a range of tokens or, if that is empty, a text.
type argument struct {
	start, end int
	literal    string
}

func (g *Grammar) syntaxFor(t sqltext.Token) *relation.Syntax {
	for i := range g.Syntax {
		if t.Is(g.Syntax[i].Keyword) {
			return &g.Syntax[i]
		}
	}
	return nil
}

func (g *Grammar) hasFunction(t sqltext.Token) bool {
	for i := range g.Functions {
		if t.Is(g.Functions[i].Name) {
			return true
		}
	}
	return false
}

// syntax writes the call that the syntax at token i stands for.
func (r *rewriter) syntax(syntax *relation.Syntax, i int, prefix string) error {
	in := &reader{rewriter: r, next: i + 2, end: r.closing[i+1]}
	call, err := syntax.Parse(in)
	if err != nil {
		return fault.Place(err, fault.ErrSyntax, r.at(in.next).Start)
	}
	if err := in.expectEnd(); err != nil {
		return err
	}
	if r.spellings == nil {
		r.spellings = map[int]string{}
	}
	r.spellings[r.at(i).Start] = r.fragment(i, in.end+1).Text
	r.write(i, sqltext.QuoteName(prefix+call.Function)+"(")
	for n, handle := range call.Args {
		if n > 0 {
			r.out = append(r.out, ',')
		}
		arg := in.arguments[handle]
		if arg.start == arg.end {
			r.write(i, sqltext.QuoteString(arg.literal))
		} else if err := r.span(arg.start, arg.end, false); err != nil {
			return err
		}
	}
	r.keep(in.end)
	return nil
}

func (in *reader) peek() sqltext.Token {
	if in.next >= in.end {
		return sqltext.Token{}
	}
	return in.tokens[in.next]
}

func (in *reader) Accept(words ...string) bool {
	for n, word := range words {
		if in.next+n >= in.end || !in.tokens[in.next+n].Is(word) {
			return false
		}
	}
	in.next += len(words)
	return true
}

func (in *reader) Expect(words ...string) error {
	if !in.Accept(words...) {
		return in.Errorf("expected %s", strings.Join(words, " "))
	}
	return nil
}

func (in *reader) expectEnd() error {
	if in.next < in.end {
		return in.Errorf("unexpected %.40s", in.peek().Text)
	}
	return nil
}

func (in *reader) take(ok bool, what string) (string, error) {
	if !ok {
		return "", in.Errorf("expected %s", what)
	}
	in.next++
	return in.tokens[in.next-1].Content(), nil
}

func (in *reader) Name() (string, error) { return in.take(in.peek().IsName(), "a name") }

func (in *reader) Quoted() (string, error) {
	return in.take(in.peek().Kind == sqltext.String, "a string in quotes")
}

func (in *reader) Type() (string, error) {
	spec, err := in.typeSpec()
	return spec.String(), err
}

func (in *reader) Expression(stop ...string) (relation.SyntaxArgument, error) {
	start := in.next
	for in.next < in.end && !in.peek().Is(",", ")") && (!in.peek().Is(stop...) || in.qualified(in.next)) {
		in.next = in.after(in.next)
	}
	if in.next == start {
		return 0, in.Errorf("expected an expression")
	}
	return in.add(argument{start: start, end: in.next}), nil
}

func (in *reader) Literal(text string) relation.SyntaxArgument {
	return in.add(argument{literal: text})
}

func (in *reader) add(a argument) relation.SyntaxArgument {
	in.arguments = append(in.arguments, a)
	return relation.SyntaxArgument(len(in.arguments) - 1)
}

func (in *reader) Errorf(format string, args ...any) error {
	return fault.At(fault.ErrSyntax, in.at(in.next).Start, "syntax error: %w", fmt.Errorf(format, args...))
}

// TypeSpec is a type as a statement spells it, with MySQL's synonyms resolved.
type TypeSpec struct {
	// Name is in upper case.
	Name    string
	Options []relation.Option
	// Sizes are the numbers of VARCHAR(20) or DECIMAL(10, 2).
	Sizes []int
	Array bool
	// Unsigned says that the word UNSIGNED was there.
	Unsigned bool
	Offset   int
}

// synonyms maps the names of MySQL's types to the built-in types that hold their values.
var synonyms = func() map[string]string {
	names := map[string]string{}
	for _, line := range []string{
		"INT INTEGER BIGINT MEDIUMINT SMALLINT TINYINT INT1 INT2 INT3 INT4 INT8 SIGNED UNSIGNED YEAR",
		"DOUBLE FLOAT REAL FLOAT4 FLOAT8 DECIMAL DEC NUMERIC FIXED",
		"BOOLEAN BOOL",
		"TEXT VARCHAR CHAR CHARACTER NCHAR NVARCHAR TINYTEXT MEDIUMTEXT LONGTEXT",
		"BLOB BINARY VARBINARY TINYBLOB MEDIUMBLOB LONGBLOB",
		"DATE",
		"DATETIME TIMESTAMP",
	} {
		words := strings.Fields(line)
		for _, word := range words {
			names[word] = words[0]
		}
	}
	return names
}()

// String spells the type in the form that ParseType reads.
func (t TypeSpec) String() string {
	text := t.Name + FormatOptions(t.Options)
	if t.Array {
		text += " ARRAY"
	}
	return text
}

// FormatOptions spells a list of options with its parentheses, or nothing for an empty list.
func FormatOptions(options []relation.Option) string {
	if len(options) == 0 {
		return ""
	}
	pairs := make([]string, len(options))
	for i, option := range options {
		pairs[i] = option.Name + "=" + sqltext.QuoteString(option.Value)
	}
	return "(" + strings.Join(pairs, ", ") + ")"
}

// ParseType reads text that is one type.
func ParseType(text string) (TypeSpec, error) {
	r, err := newRewriter(nil, text)
	if err != nil {
		return TypeSpec{}, err
	}
	in := &reader{rewriter: r, end: len(r.tokens)}
	spec, err := in.typeSpec()
	if err != nil {
		return spec, err
	}
	return spec, in.expectEnd()
}

func (in *reader) typeSpec() (spec TypeSpec, err error) {
	first := in.peek()
	if first.Kind != sqltext.Word || first.Is("NOT", "NULL", "PRIMARY", "UNIQUE", "DEFAULT", "AS") {
		return spec, in.Errorf("expected a type, such as INT or TEXT")
	}
	if first.Is("TIME", "BIT", "ENUM", "SET") && in.at(in.next+1).Is("(") { // what follows is no list of options
		return spec, fault.Unsupported(first.Start, "the type "+strings.ToUpper(first.Text))
	}
	in.next++
	spec = TypeSpec{Name: strings.ToUpper(first.Text), Unsigned: first.Is("UNSIGNED"), Offset: first.Start}
	if name, builtin := synonyms[spec.Name]; builtin {
		spec.Name = name
		_ = first.Is("DOUBLE") && in.Accept("PRECISION") || name == "TEXT" && in.Accept("VARYING") ||
			first.Is("SIGNED", "UNSIGNED") && (in.Accept("INTEGER") || in.Accept("INT"))
		spec.Sizes, err = in.sizes()
		spec.Unsigned = !in.Accept("SIGNED") && in.Accept("UNSIGNED") || spec.Unsigned
		if t := in.peek(); t.Is("ZEROFILL", "CHARACTER", "CHARSET", "BINARY") {
			return spec, fault.Unsupported(t.Start, strings.ToUpper(t.Text)+" after a type")
		}
	} else {
		spec.Options, err = in.options()
	}
	spec.Array = in.Accept("ARRAY")
	if in.peek().Is("ARRAY") {
		return spec, fault.Unsupported(in.peek().Start, "a column of arrays of arrays")
	}
	return spec, err
}

// list reads items between parentheses, if any follow.
func (in *reader) list(item func() error) error {
	if !in.Accept("(") {
		return nil
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if !in.Accept(",") {
			return in.Expect(")")
		}
	}
}

func (in *reader) sizes() (sizes []int, err error) {
	err = in.list(func() error {
		n, err := strconv.Atoi(in.peek().Text)
		if err != nil || len(sizes) == 2 {
			return in.Errorf("expected a length, or a precision and a scale")
		}
		in.next++
		sizes = append(sizes, n)
		return nil
	})
	return sizes, err
}

func (in *reader) options() (options []relation.Option, err error) {
	err = in.list(func() error {
		name := strings.ToLower(in.peek().Text)
		if slices.ContainsFunc(options, func(o relation.Option) bool { return o.Name == name }) {
			return in.Errorf("the option %s is given twice", name)
		}
		if _, err := in.take(in.peek().Kind == sqltext.Word, "an option, as name='value'"); err != nil {
			return err
		}
		if err := in.Expect("="); err != nil {
			return err
		}
		value, err := in.take(in.peek().Kind == sqltext.String || in.peek().Kind == sqltext.Number, "the option's value, in quotes")
		options = append(options, relation.Option{Name: name, Value: value})
		return err
	})
	return options, err
}
