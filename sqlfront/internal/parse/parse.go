// Package parse turns one statement into the syntax tree of the pingcap parser.
//
// That parser knows only MySQL, so one pass over the tokens first rewrites what MySQL lacks. What the tree cannot hold
// goes into lists of the Statement, and the tree holds its number. ¤ is a control character that no user's name holds.
//
//	doc XML(language='english')     doc ENUM('0')                                Statement.ColumnType
//	DEFAULT (1 + 2), AS (a + b)     DEFAULT 0, AS (1)                            Statement.ColumnExpression
//	CAST(x AS TEXT ARRAY)           `¤cast`(x, 0)                                Statement.Cast
//	USING signature                 WITH PARSER `¤0`                             Statement.IndexMethod
//	FROM t, f(t.a) AS n (c)         FROM t, LATERAL (SELECT `¤f`(t.a)) AS n (c)  TableCall
//	FROM db.f(…)                    as FROM f(…)                                 Statement.Databases
//	KEYWORD(…) of a Syntax          the call that it stands for                  Statement.Spelling
//	t AS OF TIMESTAMP x AS n        t AS n AS OF TIMESTAMP (x)
//	ADD SYSTEM VERSIONING           DROP INDEX `¤add`                            Versioning
//	DELETE HISTORY … SYSTEM_TIME x  DELETE … WHERE (x)                           Statement.DeletesHistory
//	SHOW TABLES LIKE x              SELECT * FROM `¤show` WHERE `¤show` ILIKE x  Statement.Show
//
// Every piece of the rewritten text remembers where it came from, so errors and column names show the user's own text.
package parse

import (
	"sort"
	"strconv"
	"strings"
	"sync"

	"github.com/pingcap/tidb/pkg/parser"
	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/mysql"
	"github.com/pingcap/tidb/pkg/parser/test_driver"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

// Grammar is what plug-ins add to the language.
type Grammar struct {
	Syntax []relation.Syntax
	// Functions can be called even if the parser takes their names for keywords.
	Functions []relation.Function
}

// Statement is a parsed statement. It is never changed, so it is safe to share between goroutines.
type Statement struct {
	Text string
	Node ast.StmtNode

	tokens      []sqltext.Token
	pieces      []piece
	parameters  []int // the offset of each ?
	types       []TypeSpec
	expressions []Fragment
	methods     []IndexMethod
	viewQuery   Fragment
	show        *Show
	databases   []string
	// spellings holds the text of each use of a Syntax, by its offset.
	spellings map[int]string

	withVersioning, deletesHistory bool
}

// Fragment is a part of a statement's text.
type Fragment struct {
	Text   string
	Offset int
}

// piece says that the rewritten text from out onwards stands for the user's text from start to end.
type piece struct{ out, start, end int }

var parsers = sync.Pool{New: func() any { return parser.New() }}

// Parse reads one statement, which may end with a semicolon.
func (g *Grammar) Parse(text string) (*Statement, error) { return g.parse(text, "") }

// ParseExpression reads text that is one expression.
func (g *Grammar) ParseExpression(text string) (*Statement, ast.ExprNode, error) {
	s, err := g.parse(text, "DO ")
	if err != nil {
		return nil, nil, err
	}
	if do, ok := s.Node.(*ast.DoStmt); ok && len(do.Exprs) == 1 {
		return s, do.Exprs[0], nil
	}
	return nil, nil, fault.At(fault.ErrSyntax, 0, "syntax error: expected one expression")
}

func (g *Grammar) parse(text, prefix string) (s *Statement, err error) {
	defer fault.Recover(&err, "parsing")
	r, err := newRewriter(g, text)
	if err != nil {
		return nil, err
	}
	r.out = append(r.out, prefix...)
	if err := r.statement(); err != nil {
		return nil, err
	}
	s = r.Statement
	rewritten := string(r.out)

	ClaimHooks()
	p := parsers.Get().(*parser.Parser)
	p.SetSQLMode(mysql.ModePipesAsConcat)
	// Without window functions, words such as rank are free to be names.
	p.EnableWindowFunc(false)
	nodes, warnings, err := p.ParseSQL(rewritten)
	if len(nodes) == 1 {
		s.Node = nodes[0]
	}
	// The parser writes to nodes that are left on its stack, which by then would belong to another statement.
	p.Reset()
	parsers.Put(p)

	switch {
	case err != nil:
		return nil, s.syntaxError(err.Error(), rewritten)
	case len(warnings) > 0:
		// The parser warns of clauses that it drops from the tree.
		offset, detail := s.readMessage(warnings[0].Error(), rewritten)
		clause, _, _ := strings.Cut(detail, " is parsed but")
		return nil, fault.At(fault.ErrUnsupported, offset, "not supported: %s", clause)
	case s.Node == nil:
		return nil, fault.At(fault.ErrSyntax, 0, "syntax error: expected a statement")
	}
	return s, nil
}

// readMessage takes apart the parser's: line 1 column 9 near "the rest of the text"detail.
func (s *Statement) readMessage(message, rewritten string) (offset int, detail string) {
	_, near, found := strings.Cut(message, ` near "`)
	if !found || !strings.HasPrefix(message, "line ") {
		if _, after, coded := strings.Cut(message, "]"); coded && message[0] == '[' {
			message = after
		}
		return 0, message
	}
	end := strings.LastIndexByte(near, '"')
	left, detail := end, strings.TrimSpace(near[end+1:])
	if before, total, cut := strings.Cut(detail, "(total length "); cut {
		left, _ = strconv.Atoi(strings.TrimSuffix(total, ")"))
		detail = strings.TrimSpace(before)
	}
	if left <= 0 {
		return s.tokens[len(s.tokens)-1].End(), detail
	}
	return s.pieceAt(len(rewritten) - left).start, detail
}

func (s *Statement) syntaxError(message, rewritten string) error {
	offset, detail := s.readMessage(message, rewritten)
	if s.tokens[0].Is("SET") && strings.HasPrefix(detail, "Unknown character set") {
		return fault.Numbered(mysql.ErrUnknownCharacterSet, fault.At(fault.ErrSyntax, offset, "%s; the only one is utf8mb4", detail))
	}
	if detail != "" {
		return fault.At(fault.ErrSyntax, offset, "syntax error: %s", detail)
	}
	t := sqltext.Next(s.Text, offset)
	if t.Kind == sqltext.End || t.Is(";") {
		return fault.At(fault.ErrSyntax, offset, "syntax error: the statement ends too soon")
	}
	if t.Kind == sqltext.Word && IsReserved(t.Text) {
		return fault.At(fault.ErrSyntax, offset, "syntax error at %s; if this reserved word is meant as a name, write `%s`", t.Text, t.Text)
	}
	return fault.At(fault.ErrSyntax, offset, "syntax error at %.40s", t.Text)
}

var reserved = sync.OnceValue(func() map[string]bool {
	words := map[string]bool{}
	for _, keyword := range parser.Keywords {
		if keyword.Reserved {
			words[keyword.Word] = true
		}
	}
	for word := range strings.FieldsSeq("CUME_DIST DENSE_RANK FIRST_VALUE GROUPS LAG LAST_VALUE LEAD NTH_VALUE NTILE OVER PERCENT_RANK RANK ROW_NUMBER WINDOW") {
		delete(words, word)
	}
	return words
})

// IsReserved reports whether a word needs quotes to be a name.
func IsReserved(word string) bool { return reserved()[strings.ToUpper(word)] }

// Identifier spells a name, with quotes only if it needs them.
func Identifier(name string) string {
	if t := sqltext.Next(name, 0); t.Kind == sqltext.Word && t.Text == name && name[0] > '9' && name[0] != '_' && !IsReserved(name) {
		return name
	}
	return sqltext.QuoteName(name)
}

func (s *Statement) pieceAt(out int) piece {
	return s.pieces[max(0, sort.Search(len(s.pieces), func(i int) bool { return s.pieces[i].out > out })-1)]
}

// Parameters is the number of ? marks.
func (s *Statement) Parameters() int { return len(s.parameters) }

// Parameter returns the place of a ? among those of the user's text, from 0.
func (s *Statement) Parameter(marker *test_driver.ParamMarkerExpr) int {
	return sort.SearchInts(s.parameters, s.pieceAt(marker.Offset).start)
}

// Offset returns where an expression starts in the user's text.
func (s *Statement) Offset(node ast.Node) int { return s.pieceAt(node.OriginTextPosition()).start }

// Find returns the offset of the first token from an offset onwards, or else of any token, that is this name or keyword.
// It places what the syntax tree has no offset for.
func (s *Statement) Find(name string, from int) int {
	found := fault.Nowhere
	for _, t := range s.tokens {
		if t.IsName() && strings.EqualFold(t.Content(), name) {
			if t.Start >= from {
				return t.Start
			}
			if found == fault.Nowhere {
				found = t.Start
			}
		}
	}
	return found
}

// Unsupported refuses a clause by name, and points at the first word of that name that the statement holds.
func (s *Statement) Unsupported(what string) error {
	offset := fault.Nowhere
	for word := range strings.FieldsSeq(what) {
		if offset == fault.Nowhere && word == strings.ToUpper(word) {
			offset = s.Find(word, 0)
		}
	}
	return fault.Unsupported(offset, what)
}

// Clause is a piece of SQL that a statement may hold.
type Clause struct {
	Present bool
	Name    string
}

// If describes a clause for Refuse.
func If(present bool, name string) Clause { return Clause{present, name} }

// Refuse returns an error for the first of the clauses that is present.
func (s *Statement) Refuse(clauses ...Clause) error {
	for _, clause := range clauses {
		if clause.Present {
			return s.Unsupported(clause.Name)
		}
	}
	return nil
}

// FieldText returns the user's text of a result column that has no alias.
func (s *Statement) FieldText(field *ast.SelectField) string {
	start, end := s.pieceAt(field.Offset).start, s.pieceAt(field.Offset+len(field.OriginalText())-1).end
	return s.Text[start:max(start, end)]
}

// Opening returns the statement's first words in upper case, to name its kind.
func (s *Statement) Opening() string {
	opening := strings.ToUpper(s.tokens[0].Text)
	if len(s.tokens) > 1 && s.tokens[1].Kind == sqltext.Word && s.tokens[0].Is("CREATE", "DROP", "ALTER", "SHOW", "SET", "LOAD", "LOCK") {
		opening += " " + strings.ToUpper(s.tokens[1].Text)
	}
	return opening
}

// Spelling returns the user's text, on one line, of the Syntax that starts at an offset, or else nothing.
func (s *Statement) Spelling(offset int) string {
	return strings.Join(strings.Fields(s.spellings[offset]), " ")
}

// Databases returns the names of those that stand before a function in FROM.
func (s *Statement) Databases() []string { return s.databases }

// ViewQuery returns the query of CREATE VIEW.
func (s *Statement) ViewQuery() Fragment { return s.viewQuery }

// ColumnType returns the type of a column definition.
func (s *Statement) ColumnType(def *ast.ColumnDef) TypeSpec {
	if names := def.Tp.GetElems(); len(names) == 1 {
		n, _ := strconv.Atoi(names[0])
		return s.types[n]
	}
	return TypeSpec{Name: "INT"} // SERIAL
}

// ColumnExpression returns the expression of a DEFAULT or of a generated column.
func (s *Statement) ColumnExpression(option *ast.ColumnOption) Fragment {
	return s.expressions[option.Expr.(*test_driver.ValueExpr).GetInt64()]
}

// Cast returns the type of a call that stands for CAST or CONVERT. The operand is the call's first argument.
func (s *Statement) Cast(call *ast.FuncCallExpr) (TypeSpec, bool) {
	if call.FnName.L != marker+"cast" || len(call.Args) != 2 {
		return TypeSpec{}, false
	}
	return s.types[call.Args[1].(*test_driver.ValueExpr).GetInt64()], true
}

// IndexMethod returns what follows USING in the definition of an index.
func (s *Statement) IndexMethod(option *ast.IndexOption) (IndexMethod, bool) {
	number, marked := strings.CutPrefix(option.ParserName.O, marker)
	if !marked {
		return IndexMethod{}, false
	}
	n, _ := strconv.Atoi(number)
	return s.methods[n], true
}

// TableCall returns the function's name and its call, if a table is a function in FROM.
func TableCall(source *ast.TableSource) (string, *ast.FuncCallExpr) {
	if query, ok := source.Source.(*ast.SelectStmt); ok && source.Lateral && query.Fields != nil && len(query.Fields.Fields) == 1 {
		if call, ok := query.Fields.Fields[0].Expr.(*ast.FuncCallExpr); ok {
			if name, marked := strings.CutPrefix(call.FnName.L, tableMarker); marked {
				return name, call
			}
		}
	}
	return "", nil
}

// FindTable is Find for the name of a table, which may also stand before a dot or be that of a column.
func (s *Statement) FindTable(name string) int {
	for i, t := range s.tokens[1:] {
		if t.IsName() && strings.EqualFold(t.Content(), name) && s.tokens[i].Is("FROM", "JOIN", "INTO", "TABLE", "UPDATE", "ON") {
			return t.Start
		}
	}
	return s.Find(name, max(0, s.Find("FROM", 0)))
}
