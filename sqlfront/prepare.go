// Package sqlfront runs SQL on a relation engine: text in, streamed rows out.
//
// A [Parser] turns text into a [Prepared] statement, and needs no database. A [Session] executes it. The dialect is MySQL's;
// docs/sql.md is its reference. Types, functions, syntax and indexes beyond the built-in ones come from the engine's extensions.
//
// # Files
//
//	prepare                Split, Parser and Prepared
//	session, transaction   Session, and its transaction and savepoints
//	execution, explain     one run of one statement; result and errors are what it gives back
//	settings, variables    SET; @@name and SHOW VARIABLES, with the variables that MySQL's drivers ask for
//
// # Internal packages
//
// A statement passes through these in order, after the module's internal/sqltext has cut it into tokens.
//
//	parse     the syntax tree, with what MySQL's grammar lacks
//	bind      resolves names, refuses what would not be carried out, and makes the forms of package logical
//	plan      chooses indexes and joins
//	exec      the operators that stream rows
//
// These serve them.
//
//	scalar    operators, functions and aggregates on values
//	write     INSERT, UPDATE and DELETE
//	schema    CREATE, ALTER and DROP
//	catalog   information_schema, SHOW and DESCRIBE, as tables over the statement's snapshot
//	fault     errors with a class and a place
//
// The server runs its clients' statements here unchanged. The module's internal/sqlhost says whose a statement is.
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
	// Now, rather than at the first statement, when another parser of the program may be at work.
	parse.ClaimHooks()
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
	case *ast.SelectStmt, *ast.SetOprStmt, *ast.ExplainStmt:
		prepared.returnsRows, prepared.writes = true, bind.LocksRows(n)
	case *ast.InsertStmt, *ast.UpdateStmt, *ast.DeleteStmt:
		prepared.writes = true
	case *ast.BeginStmt:
		prepared.writes = text.Find("WRITE", 0) != fault.Nowhere
	case *ast.CommitStmt, *ast.RollbackStmt, *ast.SavepointStmt, *ast.ReleaseSavepointStmt, *ast.SetStmt, *ast.UseStmt, *ast.KillStmt:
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

// Text is the statement as it was written.
func (p *Prepared) Text() string { return p.part.Text() }

// Parameters is the number of values that the statement's ? marks need.
func (p *Prepared) Parameters() int { return p.text.Parameters() }

// Writes reports whether the statement needs a database that is open for writing.
func (p *Prepared) Writes() bool { return p.writes }

// ReturnsRows reports whether the statement's result has columns.
func (p *Prepared) ReturnsRows() bool { return p.returnsRows }
