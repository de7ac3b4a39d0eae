package corpus

import (
	"context"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// A RecordSet is a corpus of records that can be multiplied.
type RecordSet struct {
	Name string

	glob   string
	record *regexp.Regexp
	key    *regexp.Regexp // its group gives way to a serial number
}

// The corpora of records.
var (
	DBLP = RecordSet{"dblp", "dblp-internal-entities.xml",
		regexp.MustCompile(`(?s)<(?:book|incollection|www) .*?</(?:book|incollection|www)>`), regexp.MustCompile(` key="[^"]*()"`)}
	StackExchange = RecordSet{"stackexchange", "*-Posts.xml", regexp.MustCompile(`<row .*/>`), regexp.MustCompile(` Id="(\d*)"`)}
	PubMed        = RecordSet{"pubmed", "medline*.xml",
		regexp.MustCompile(`(?s)<MedlineCitation .*?</MedlineCitation>`), regexp.MustCompile(`<PMID[^>]*>(\d*)<`)}
)

// RecordPath selects the records in the files that this package writes.
const RecordPath = "/records/*"

var entity = regexp.MustCompile(`&[A-Za-z]+;`)

// Multiply writes n records to files in dir: the set's own over and over, with keys from 1 and a [Varier]'s rare words.
// It returns how many real records there are.
func (s RecordSet) Multiply(ctx context.Context, corpora, dir string, n int) (originals int, err error) {
	files, err := filepath.Glob(filepath.Join(corpora, s.Name, s.glob))
	if err != nil {
		return 0, err
	}
	texts, err := ReadFiles(files)
	if err != nil {
		return 0, err
	}
	var records []string
	for _, text := range texts {
		records = append(records, s.record.FindAllString(entity.ReplaceAllStringFunc(text, expand), -1)...)
	}
	if len(records) == 0 {
		return 0, fmt.Errorf("no records in %s", filepath.Join(corpora, s.Name, s.glob))
	}
	keys := make([][]int, len(records))
	for i, record := range records {
		if keys[i] = s.key.FindStringSubmatchIndex(record); keys[i] == nil {
			return 0, fmt.Errorf("record %d of %s has no key", i+1, s.Name)
		}
	}
	varier := NewVarier(records)
	return len(records), WriteRecords(ctx, dir, n, func(out []byte, i int) []byte {
		record, key := varier.Copy(i%len(records), i/len(records)), keys[i%len(records)]
		out = strconv.AppendInt(append(out, record[:key[2]]...), int64(i+1), 10)
		return append(out, record[key[3]:]...)
	})
}

// expand replaces an entity that needs a DTD by its character.
func expand(reference string) string {
	if character := html.UnescapeString(reference); !strings.ContainsAny(character, `<>&"'`) {
		return character
	}
	return reference
}

// WriteRecords writes n records to files in dir, which it creates. add appends the record of a number, from 0.
func WriteRecords(ctx context.Context, dir string, n int, add func(out []byte, i int) []byte) error {
	const fileSize = 64 << 20
	var out []byte
	for i := 0; i < n; {
		name := fmt.Sprintf("%09d.xml", i)
		for out = append(out[:0], "<records>\n"...); i < n && len(out) < fileSize; i++ {
			out = append(add(out, i), '\n')
		}
		if err := WriteFile(ctx, filepath.Join(dir, name), append(out, "</records>\n"...)); err != nil {
			return err
		}
	}
	return nil
}

// WriteFile writes a file and its folder, unless ctx has ended.
func WriteFile(ctx context.Context, path string, data []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o644)
}

// ReadFiles returns the contents of files.
func ReadFiles(files []string) ([]string, error) {
	texts := make([]string, len(files))
	for i, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		texts[i] = string(data)
	}
	return texts, nil
}
