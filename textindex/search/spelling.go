package search

import (
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
)

// Respell returns a query with each plain word replaced by what correct gives for it, if that is not empty.
// correct is given the word's term, and terms for the words within one edit of it, then two.
func Respell(text string, language *Language, correct func(word *Term, near []*Term) string) string {
	respelled, _ := RespellContext(context.Background(), text, language, correct)
	return respelled
}

// RespellContext is Respell, but stops with the error of ctx when that ends.
func RespellContext(ctx context.Context, text string, language *Language, correct func(word *Term, near []*Term) string) (string, error) {
	var respelled strings.Builder
	// The meter only stops work, since each word's terms are dropped before the next.
	m, done := budget.MeterOf(ctx), 0
	for word := range unseparated(m, text) {
		at := done + strings.Index(text[done:], word)
		respelled.WriteString(text[done:at])
		done = at + len(word)
		inPattern := strings.ContainsAny(text[max(0, at-1):min(done+1, len(text))], "*?~/")
		if !inPattern && !isOperator(word) && word != "NEAR" {
			word = cmp.Or(respellWord(m, word, language, correct), word)
		}
		respelled.WriteString(word)
	}
	return respelled.String() + text[done:], m.Err()
}

func respellWord(m *budget.Meter, word string, language *Language, correct func(*Term, []*Term) string) string {
	// With fewer letters than this for each edit, nearly any short word would do.
	const lettersPerEdit = 3
	q, err := ParseContext(m, word, Natural, language)
	if err != nil || len(q.Root.Terms) != 1 || q.terms[0].Keys[0] < PatternStart {
		return ""
	}
	var near []*Term
	for edits := 1; edits <= min(MaxEdits, utf8.RuneCountInString(word)/lettersPerEdit); edits++ {
		if term, err := editsWithSwaps.term(m, q.terms[0].text, uint8(edits)); err == nil {
			near = append(near, term)
		}
	}
	return correct(q.terms[0], near)
}

// WordOf returns the word that a dictionary key stands for.
func WordOf(key string) string {
	if _, accented, ok := strings.Cut(key, accentsFollow); ok {
		return accented
	}
	return key
}
