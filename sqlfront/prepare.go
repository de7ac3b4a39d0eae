// Package sqlfront runs SQL on a relation engine: text in, streamed rows out.
//
// A [Parser] turns text into a [Prepared] statement, and needs no database. A [Session] executes it. The dialect is MySQL's;
// docs/sql.md is its reference. Types, functions, syntax and indexes beyond the built-in ones come from the engine's extensions.
//
// The stages are internal packages, in this order: token, parse, bind (which makes the forms of logical), plan and exec,
// with scalar for what is done to values, write for changing rows and schema for changing and showing definitions.
package sqlfront

import (
	"strings"

	"github.com/pingcap/tidb/pkg/parser/ast"

	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/bind"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
	"github.com/xmldb/xmldb/sqlfront/internal/parse"
	"github.com/xmldb/xmldb/sqlfront/internal/schema"
)

// Part is one statement of a script.
type Part struct {
	// Terminated says that a semicolon follows. Only the last part may lack one.
	Terminated bool

	script     string
	start, end int
}

// Text is the statement, without its semicolon.
func (part Part) Text() string { return part.script[part.start:part.end] }

// Line is the line of the script on which the statement starts, from 1.
func (part Part) Line() int { return 1 + strings.Count(part.script[:part.start], "\n") }

// Split cuts a script at the semicolons outside strings, quoted names and comments, and leaves out empty statements.
// A string or comment that is never closed runs to the end, and is an error only once its part is prepared.
func Split(script string) []Part {
	var parts []Part
	for st := range sqltext.Statements(script) {
		parts = append(parts, Part{Terminated: st.Terminated, script: script, start: st.Start, end: st.Start + len(st.Text)})
	}
	return parts
}

// Parser prepares statements. It is safe to share between goroutines.
type Parser struct {
	grammar parse.Grammar
}

// NewParser returns a parser for the engines that have these extensions.
func NewParser(extensions ...relation.Extension) *Parser {
	p := &Parser{}
	for _, extension := range extensions {
		p.grammar.Syntax = append(p.grammar.Syntax, extension.Syntax...)
		p.grammar.Functions = append(p.grammar.Functions, extension.Functions...)
	}
	return p
}

// Prepare parses one statement. Its names are resolved anew at each execution.
func (p *Parser) Prepare(sql string) (*Prepared, error) {
	return p.PreparePart(Part{script: sql, end: len(sql)})
}

// PreparePart is Prepare for a statement whose errors, now or at execution, are to point into its script.
func (p *Parser) PreparePart(part Part) (*Prepared, error) {
	text, err := p.grammar.Parse(part.Text())
	if err != nil {
		return nil, part.located(err)
	}
	prepared := &Prepared{part: part, text: text}
	switch n := text.Node.(type) {
	case *ast.SelectStmt, *ast.SetOprStmt, *ast.ExplainStmt, *ast.ShowStmt:
		prepared.returnsRows, prepared.writes = true, bind.LocksRows(n)
	case *ast.InsertStmt, *ast.UpdateStmt, *ast.DeleteStmt:
		prepared.writes = true
	case *ast.BeginStmt:
		prepared.writes = text.Find("WRITE", 0) != fault.Nowhere
	case *ast.CommitStmt, *ast.RollbackStmt, *ast.SavepointStmt, *ast.ReleaseSavepointStmt, *ast.SetStmt:
	default:
		if prepared.writes = schema.Defines(n); !prepared.writes {
			return nil, part.located(text.Unsupported("the statement " + text.Opening()))
		}
	}
	return prepared, nil
}

// Prepared is a parsed statement. It is safe to share between goroutines, and any session may execute it.
type Prepared struct {
	part                Part
	text                *parse.Statement
	writes, returnsRows bool
}

// Parameters is the number of values that the statement's ? marks need.
func (p *Prepared) Parameters() int { return p.text.Parameters() }

// Writes reports whether the statement needs a database that is open for writing.
func (p *Prepared) Writes() bool { return p.writes }

// ReturnsRows reports whether the statement's result has columns.
func (p *Prepared) ReturnsRows() bool { return p.returnsRows }
