package complete

import (
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/sqltext"
)

// Catalog tells what a database holds.
type Catalog interface {
	Tables() []string
	Columns(table string) []Column
	Tree(table, column string) *Tree
}

// Column is a column of a table or view.
type Column struct {
	Name string
	XML  bool
}

// statement is the one that the cursor is in.
type statement struct {
	Catalog
	// before ends with the last token ahead of the one being typed. all is the whole statement.
	before, all sqltext.Tokens
}

// SQL completes at the cursor, which stands between before and after.
func SQL(before, after string, catalog Catalog) Found {
	var typed sqltext.Token
	s, start := statement{Catalog: catalog}, 0
	for typed = range sqltext.Scan(before) {
		if typed.Is(";") {
			s.before, start = nil, typed.End()
		} else if !typed.Blank() {
			s.before = append(s.before, typed)
		}
	}
	if typed.Kind == sqltext.Word || typed.Kind == sqltext.Number || typed.Unclosed {
		s.before = s.before[:len(s.before)-1]
	}
	s.all = sqltext.Leading(before[start:]+after, -1)
	if s.all.At(len(s.all)-1).Unclosed && typed.Unclosed {
		// The string is being typed ahead of the rest of the statement, which it must not swallow.
		s.all = sqltext.Leading(before[start:]+typed.Open()+after, -1)
	}
	if end := slices.IndexFunc(s.all, func(t sqltext.Token) bool { return t.Is(";") }); end >= 0 {
		s.all = s.all[:end]
	}

	// A tab that is pasted, or that indents, must not be lost.
	indents := strings.TrimSpace(before[strings.LastIndexByte(before, '\n')+1:]) == ""
	switch {
	case typed.Kind == sqltext.String && typed.Unclosed:
		if found, isXPath := s.inXPath(typed.Content()); isXPath && !indents {
			if !strings.HasSuffix(typed.Text, found.Typed) { // an escape stands within the name
				return Found{}
			}
			return found
		}
		return Found{Choices: []string{`\t`}}
	case indents, typed.Kind == sqltext.Comment:
		return Found{Choices: []string{"  "}}
	case typed.Kind == sqltext.Word, typed.Kind == sqltext.Number, typed.Unclosed:
		return s.word(typed.Text)
	}
	return s.word("")
}

func (s *statement) word(typed string) Found {
	f := Found{Typed: typed}
	// Keywords are in upper case and functions in lower, unless what is typed is all the other.
	offerAll := func(words, suffix string) {
		for word := range strings.FieldsSeq(words) {
			if typed != strings.ToUpper(typed) {
				word = strings.ToLower(word)
			} else if typed != strings.ToLower(typed) {
				word = strings.ToUpper(word)
			}
			f.offer(word + suffix)
		}
	}
	offerName := func(name string) {
		first := sqltext.Leading(name, 1).At(0)
		switch quoted := sqltext.QuoteName(name); {
		case strings.HasPrefix(typed, "`"):
			f.offer(quoted)
		case first.Kind == sqltext.Word && first.Text == name && !isKeyword(name):
			f.offer(name)
		case hasPrefix(name, typed) && printable(name):
			f.Choices = append(f.Choices, quoted)
		}
	}
	last := len(s.before) - 1
	switch previous := s.before.At(last); {
	case last < 0:
		offerAll(statementWords, " ")
	case previous.Is("FROM", "JOIN", "INTO", "TABLE", "VIEW", "DESCRIBE"), last == 0 && previous.Is("UPDATE", "TRUNCATE", "DESC"):
		for _, table := range s.Tables() {
			offerName(table)
		}
		if typed != "" && len(f.Choices) == 0 {
			offerAll(tableFunctions, "(")
			offerAll("IF", " ")
		}
	default:
		qualifier := ""
		if previous.Is(".") {
			qualifier = s.before.At(last - 1).Content()
		}
		for _, table := range s.tables(qualifier) {
			for _, column := range s.Columns(table) {
				offerName(column.Name)
			}
		}
		if qualifier == "" && typed != "" {
			for _, table := range s.Tables() {
				offerName(table)
			}
			offerAll(keywords, " ")
			offerAll(functions+" "+tableFunctions+" "+syntaxFunctions, "(")
		}
	}
	return f.sorted()
}

// isKeyword is true of the keywords that cannot be names without quotes.
func isKeyword(name string) bool {
	is := func(word string) bool { return strings.EqualFold(word, name) }
	return slices.ContainsFunc(strings.Fields(keywords), is) && !slices.ContainsFunc(strings.Fields(unreservedWords), is)
}

// tables are those that a qualifier may stand for. Without one they are those that the statement names, or else all.
func (s *statement) tables(qualifier string) []string {
	var named, meant []string
	for _, table := range s.Tables() {
		for i, t := range s.all {
			if t.Kind == sqltext.String || !strings.EqualFold(t.Content(), table) {
				continue
			}
			if !slices.Contains(named, table) {
				named = append(named, table)
			}
			alias := s.all.At(i + 1)
			if alias.Is("AS") {
				alias = s.all.At(i + 2)
			}
			if qualifier != "" && (strings.EqualFold(qualifier, table) || strings.EqualFold(qualifier, alias.Content())) {
				meant = []string{table}
			}
		}
	}
	switch {
	case meant != nil:
		return meant
	case named != nil:
		return named
	}
	return s.Tables()
}

// call is the innermost call that is open at the cursor.
type call struct {
	name string
	// first is the place of the token after its parenthesis, and argument counts the commas since.
	first, argument int
	// path is the first string directly in it.
	path string
}

func (s *statement) openCall() call {
	open := []call{{}}
	for i, t := range s.before {
		switch inner := &open[len(open)-1]; {
		case t.Is("("):
			open = append(open, call{name: strings.ToLower(s.before.At(i - 1).Text), first: i + 1})
		case t.Is(")") && len(open) > 1:
			open = open[:len(open)-1]
		case t.Is(","):
			inner.argument++
		case t.Kind == sqltext.String && inner.path == "":
			inner.path = t.Content()
		}
	}
	return open[len(open)-1]
}

// inXPath completes the text of a string, if an XPath belongs there.
func (s *statement) inXPath(text string) (found Found, isXPath bool) {
	c := s.openCall()
	document, context := c.first, ""
	switch {
	case c.name == "xmltable" || c.name == "xmlexists":
		if s.before.At(len(s.before) - 1).Is("PATH") {
			context = c.path
		} else if c.path != "" {
			return found, false
		}
		document += 1 + slices.IndexFunc(s.all[min(c.first, len(s.all)):], func(t sqltext.Token) bool { return t.Is("PASSING") })
	case c.name == "contains" && c.argument == 2:
	case c.argument == 1 && (strings.HasPrefix(c.name, "xml_") || c.name == "extractvalue" || c.name == "updatexml"):
	default:
		return found, false
	}
	qualifier, column := "", s.all.At(document).Content()
	if s.all.At(document + 1).Is(".") {
		qualifier, column = column, s.all.At(document+2).Content()
	}
	trees := s.trees(qualifier, func(name string) bool { return strings.EqualFold(name, column) })
	if len(trees) == 0 {
		// A node or an expression: it may be any part of any document.
		trees = s.trees("", func(string) bool { return true })
		if context == "" && !s.before.At(c.first-1).Is("XMLTABLE", "XMLEXISTS") {
			context = "//."
		}
	}
	for _, tree := range trees {
		more := tree.Complete(context, text)
		found = Found{more.Typed, append(found.Choices, more.Choices...)}
	}
	return found.sorted(), true
}

func (s *statement) trees(qualifier string, wanted func(column string) bool) (trees []*Tree) {
	for _, table := range s.tables(qualifier) {
		for _, column := range s.Columns(table) {
			if column.XML && wanted(column.Name) {
				trees = append(trees, s.Tree(table, column.Name))
			}
		}
	}
	return trees
}
