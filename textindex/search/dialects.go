package search

import (
	"strings"
	"unicode/utf8"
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
	pieces := strings.Split(p.text, `"`)
	for i, piece := range pieces {
		texts := []string{piece}
		if quoted := i%2 == 1 && i < len(pieces)-1; !quoted {
			texts = unseparated(piece)
		}
		for _, text := range texts {
			if terms := p.plainWords(text); len(terms) > 0 {
				phrases = append(phrases, &Node{Op: Phrase, Terms: terms})
			}
		}
	}
	return join(Or, phrases)
}

// unseparated returns the runs of letters, digits and marks in text.
func unseparated(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == utf8.RuneError || classOf(r) == separator })
}

// Quote returns a query for the words of any text, joined by op, which is And or Or. Nothing in text is an operator.
func Quote(text string, op Op) string {
	words := unseparated(text)
	if len(words) == 0 {
		return `""`
	}
	between := `" "`
	if op == Or {
		between = `" OR "`
	}
	return `"` + strings.Join(words, between) + `"`
}
