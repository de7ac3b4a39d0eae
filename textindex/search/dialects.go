package search

import (
	"context"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
)

// signed reads a run of operands in the Boolean dialect.
func (p *parser) signed() *Node {
	var required, optional, unwanted []*Node
	last := &required
	for next := p.peek(); next != "" && next != ")" && next != "OR"; next = p.peek() {
		list := &optional
		if p.operator("AND") {
			if list = &required; last == &optional {
				required, optional = append(required, optional[len(optional)-1]), optional[:len(optional)-1]
			}
		}
		if p.operator("NOT") {
			list = &unwanted
		}
		// MySQL's signs for more and less weight leave an operand optional.
		if next = p.peek(); next != "" && strings.IndexByte("+-<>~", next[0]) >= 0 {
			if p.at++; next[0] == '+' {
				list = &required
			} else if next[0] == '-' {
				list = &unwanted
			}
		}
		if p.peek() == ")" {
			break
		}
		outside := len(p.query.optional)
		*list, last = append(*list, p.operand()), list
		if list == &unwanted {
			p.query.optional = p.query.optional[:outside]
		}
	}
	wanted, extra := join(And, required), join(Or, optional)
	if wanted == nil {
		wanted = extra
	} else if extra != nil {
		p.query.optional = append(p.query.optional, extra)
	}
	return without(wanted, unwanted)
}

func (p *parser) natural() *Node {
	var phrases []*Node
	add := func(text string) {
		if terms := p.plainWords(text); len(terms) > 0 && p.meter.Grow(nodeBytes) {
			phrases = append(phrases, &Node{Op: Phrase, Terms: terms})
		}
	}
	for rest, open := p.text, false; rest != "" && p.meter.Work(8); open = !open {
		piece, after, closed := strings.Cut(rest, `"`)
		if rest = after; open && closed {
			add(piece)
			continue
		}
		for text := range unseparated(p.meter, piece) {
			add(text)
		}
	}
	return join(Or, phrases)
}

// unseparated returns the runs of letters, digits and marks in text.
func unseparated(m *budget.Meter, text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		start := 0
		for at, r := range text {
			if !m.Work(1) {
				return
			}
			if r == utf8.RuneError || classOf(r) == separator {
				if start < at && !yield(text[start:at]) {
					return
				}
				_, size := utf8.DecodeRuneInString(text[at:])
				start = at + size
			}
		}
		if start < len(text) {
			yield(text[start:])
		}
	}
}

// Quote returns a query for the words of any text, joined by op, which is And or Or. Nothing in text is an operator.
func Quote(text string, op Op) string {
	query, _ := QuoteContext(context.Background(), text, op)
	return query
}

// QuoteContext is Quote, but stops with the error of ctx when that ends.
func QuoteContext(ctx context.Context, text string, op Op) (string, error) {
	between := `" "`
	if op == Or {
		between = `" OR "`
	}
	m, query := budget.MeterOf(ctx), []byte(`"`)
	for word := range unseparated(m, text) {
		if len(query) > 1 {
			query = metered.Append(m, query, between)
		}
		query = metered.Append(m, query, word)
	}
	return metered.Owned(metered.Append(m, query, `"`)), m.Err()
}
