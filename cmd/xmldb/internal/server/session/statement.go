package session

import (
	"errors"
	"iter"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// maxTokens bounds the memory of parsing, which is far more for each token than the token's bytes are.
const maxTokens = 1 << 21

// Statement is one statement of a script.
type Statement struct {
	sqltext.Statement
	// parsed is kept for the next run.
	parsed *xmldb.Stmt
}

// Statements cuts a script at its semicolons.
func Statements(script string) iter.Seq[*Statement] {
	return func(yield func(*Statement) bool) {
		for st := range sqltext.Statements(script) {
			if !yield(&Statement{Statement: st}) {
				return
			}
		}
	}
}

// First returns the first statement of a script, or nil.
func First(script string) *Statement {
	for st := range Statements(script) {
		return st
	}
	return nil
}

// IsSet reports whether the statement is SET.
func (st *Statement) IsSet() bool { return sqltext.Leading(st.Text, 1).At(0).Is("SET") }

// IsQuery reports whether the statement is a SELECT, or a form of one.
func (st *Statement) IsQuery() bool {
	return sqltext.Leading(st.Text, 1).At(0).Is("SELECT", "WITH", "(", "TABLE", "VALUES")
}

func (st *Statement) parse(s *Session) (err error) {
	if st.Tokens > maxTokens {
		return Errorf(mysql.ER_OUT_OF_RESOURCES, "the statement has more than %d words, values and marks; split it", maxTokens)
	}
	if st.parsed != nil {
		return nil
	}
	if err := s.Memory.Reserve(st.parsedBytes(), "parsing the statement"); err != nil {
		return err
	}
	if st.parsed, err = s.conn.Prepare(st.Text); err != nil {
		st.parsed = nil
		s.Memory.Release(st.parsedBytes())
	}
	return err
}

// parsedBytes estimates the memory of a statement's syntax and of its plan.
func (st *Statement) parsedBytes() int64 { return int64(st.Tokens)*384 + 3*int64(len(st.Text)) }

// Forget gives back the memory of a statement that Describe has seen.
func (s *Session) Forget(st *Statement) {
	if st.parsed != nil {
		st.parsed = nil
		s.Memory.Release(st.parsedBytes())
	}
}

// placed moves an error's place in the statement to that in its script.
func (st *Statement) placed(err error) error {
	inner, ok := errors.AsType[*xmldb.SQLError](err)
	if !ok {
		return err
	}
	outer := *inner
	outer.Line, outer.Column = st.Place(inner.Line, inner.Column)
	return &Error{code(err), outer.Error(), outer.Line, outer.Column, outer.Err.Error()}
}
