package corpus

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// A Substring is a piece of a document's text, and the number of documents that have it.
type Substring struct {
	Text      string
	Documents int
}

// RareSubstrings draws up to n substrings of each length, in characters, that under 1% of the files have, or only one.
// Each starts at a random byte of a random file's text, whatever words and tags lie there.
func RareSubstrings(ctx context.Context, files []string, n int, lengths ...int) (drawn [][]Substring, err error) {
	texts := make([]string, len(files))
	for i, file := range files {
		if texts[i], err = stringValue(file); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
	}
	const triesEach = 100
	r, limit := rand.New(rand.NewPCG(1, 1)), max(2, (len(files)+99)/100)
	for _, length := range lengths {
		var found []Substring
		for try := 0; try < triesEach*n && len(found) < n && ctx.Err() == nil; try++ {
			text := texts[r.IntN(len(texts))]
			text = text[r.IntN(len(text)+1):]
			runes := []rune(text[:min(len(text), utf8.UTFMax*length)])
			if len(runes) < length || runes[0] == utf8.RuneError {
				continue
			}
			s := Substring{Text: string(runes[:length])}
			for i := 0; i < len(texts) && s.Documents < limit; i++ {
				if strings.Contains(texts[i], s.Text) {
					s.Documents++
				}
			}
			if s.Documents < limit {
				found = append(found, s)
			}
		}
		drawn = append(drawn, found)
	}
	return drawn, ctx.Err()
}

func stringValue(file string) (string, error) {
	src, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	var scanner xmlscan.Scanner
	var text []byte
	for scanner.Reset(src, xmlscan.Options{}); ; {
		switch event, err := scanner.Next(); {
		case err != nil || event == xmlscan.EndDocument:
			return string(text), err
		case event == xmlscan.Text:
			text = append(text, scanner.Text()...)
		}
	}
}
