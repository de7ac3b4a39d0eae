package peer

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/antchfx/xmlquery"

	"github.com/xmldb/xmldb/bench/internal/corpus"
)

// ScanFiles answers queries with no database, on one core. Each file is parsed once, and each query is charged the whole
// time of that, as it would be alone. Words are matched in Go, in the nodes that xmlquery selects.
func ScanFiles(ctx context.Context, files []string, queries []Query) ([]Result, error) {
	results, searches := make([]Result, len(queries)), make([]*search, len(queries))
	for i, q := range queries {
		var err error
		if searches[i], err = parseSearch(q.XPath); err != nil {
			return nil, fmt.Errorf("xmlquery: %s: %w", q.ID, err)
		}
	}
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		start := time.Now()
		document, err := parseFile(file)
		if err != nil {
			return nil, fmt.Errorf("xmlquery: %s: %w", file, err)
		}
		parsing := time.Since(start)
		for i, q := range queries {
			start := time.Now()
			found, err := selects(document, q.XPath, searches[i])
			if err != nil {
				return nil, fmt.Errorf("xmlquery: %s: %w", q.ID, err)
			}
			if results[i].Time += parsing + time.Since(start); found {
				results[i].Count++
			}
		}
	}
	return results, nil
}

func parseFile(path string) (*xmlquery.Node, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return xmlquery.Parse(bufio.NewReader(f))
}

func selects(document *xmlquery.Node, xpath string, s *search) (found bool, err error) {
	// The package panics on some expressions.
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("%v", failure)
		}
	}()
	if s == nil {
		return xmlquery.FindOne(document, xpath) != nil, nil
	}
	return slices.ContainsFunc(xmlquery.Find(document, s.scope), func(scope *xmlquery.Node) bool {
		for _, c := range s.conditions {
			if !slices.ContainsFunc(xmlquery.Find(scope, c.path), c.matches) {
				return false
			}
		}
		return true
	}), nil
}

func (c condition) matches(node *xmlquery.Node) bool {
	var text strings.Builder
	writeWords(&text, node)
	text.WriteByte(' ')
	for _, t := range c.terms {
		wanted := " " + strings.Join(t.words, " ")
		if !t.prefix {
			wanted += " "
		}
		if !strings.Contains(text.String(), wanted) {
			return false
		}
	}
	return true
}

// writeWords writes each folded word beneath a node, after a space.
func writeWords(out *strings.Builder, node *xmlquery.Node) {
	if node.Type == xmlquery.TextNode || node.Type == xmlquery.CharDataNode {
		for _, word := range corpus.Words(node.Data) {
			out.WriteByte(' ')
			out.WriteString(corpus.Fold(word))
		}
	}
	for child := node.FirstChild; child != nil; child = child.NextSibling {
		writeWords(out, child)
	}
}
