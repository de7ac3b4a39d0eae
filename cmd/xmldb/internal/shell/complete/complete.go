// Package complete finds what can stand at the cursor in unfinished SQL, in an XPath within it, and in a file's path.
package complete

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
)

// Found is what may replace Typed, which is the text just before the cursor.
type Found struct {
	Typed   string
	Choices []string
}

// Common is the only choice, or else Typed with all that every choice goes on with.
func (f Found) Common() string {
	if len(f.Choices) == 0 {
		return f.Typed
	}
	common := f.Choices[0]
	for _, choice := range f.Choices[1:] {
		for !hasPrefix(choice, common) {
			_, size := utf8.DecodeLastRuneInString(common)
			common = common[:len(common)-size]
		}
	}
	if len(f.Choices) > 1 && len(common) <= len(f.Typed) {
		return f.Typed
	}
	return common
}

func hasPrefix(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// printable reports whether a choice is safe to put on the line.
func printable(choice string) bool {
	return format.Visible(choice) == choice && !strings.Contains(choice, "\n")
}

// offer adds a choice if it fits.
func (f *Found) offer(choice string) {
	if hasPrefix(choice, f.Typed) && printable(choice) {
		f.Choices = append(f.Choices, choice)
	}
}

func (f Found) sorted() Found {
	slices.Sort(f.Choices)
	f.Choices = slices.Compact(f.Choices)
	return f
}

// Words completes one of some words.
func Words(typed string, words []string) Found {
	f := Found{Typed: typed}
	for _, word := range words {
		f.offer(word + " ")
	}
	return f.sorted()
}

// Files completes a path, which may have quotes in it. A name with a space or a quote gets them.
func Files(typed string) Found {
	folder, start, open := "", 0, byte(0)
	var plain []byte
	for i, c := range []byte(typed) {
		switch {
		case open != 0 && c == open:
			open = 0
		case open == 0 && (c == '\'' || c == '"'):
			open = c
		default:
			plain = append(plain, c)
		}
		if os.IsPathSeparator(c) {
			folder, start = string(plain), i+1
		}
	}
	entries, _ := os.ReadDir(filepath.Clean(ExpandHome(folder)))
	prefix := string(plain[len(folder):])
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool {
		return !strings.HasPrefix(e.Name(), prefix) || prefix == "" && e.Name()[0] == '.'
	})
	quote := ""
	for _, e := range entries {
		if strings.Contains(e.Name(), `"`) {
			quote = "'"
		} else if quote == "" && (strings.ContainsAny(e.Name(), " '") || strings.ContainsAny(typed, `'"`)) {
			quote = `"`
		}
	}
	// With quotes, the whole path is spelled anew.
	f, lead := Found{}, ""
	if quote != "" {
		start, lead = 0, quote+folder
	}
	for _, e := range entries {
		if info, err := os.Stat(ExpandHome(folder) + e.Name()); err == nil && info.IsDir() {
			f.offer(lead + e.Name() + "/" + quote)
		} else {
			f.offer(lead + e.Name() + quote + " ")
		}
	}
	f.Typed = typed[start:]
	return f
}

// ExpandHome puts the user's home in place of a leading ~.
func ExpandHome(path string) string {
	if rest, ok := strings.CutPrefix(path, "~"); ok && (rest == "" || os.IsPathSeparator(rest[0])) {
		if home, err := os.UserHomeDir(); err == nil {
			return home + rest
		}
	}
	return path
}
