package metered

import (
	"cmp"
	"context"
	"io"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/budget"
)

// Pieces cuts text between characters into parts that are quick to work through.
func Pieces(ctx context.Context, text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for {
			end := pieceEnd(text)
			if !yield(text[:end]) || end == len(text) || stopped(ctx) {
				return
			}
			text = text[end:]
		}
	}
}

func pieceEnd(text string) int {
	if len(text) <= pieceBytes {
		return len(text)
	}
	for end := pieceBytes; end > pieceBytes-utf8.UTFMax; end-- {
		if utf8.RuneStart(text[end]) {
			return end
		}
	}
	return pieceBytes
}

// Clone is strings.Clone.
func Clone(m *budget.Meter, text string) string {
	if len(text) > pieceBytes {
		return Owned(Append(m, nil, text))
	}
	if !m.Grow(len(text)) {
		return ""
	}
	return strings.Clone(text)
}

// Map applies a function that maps each character by itself, such as strings.ToLower.
func Map(m *budget.Meter, text string, f func(string) string) string {
	if len(text) <= pieceBytes {
		text = f(text)
		m.Grow(len(text))
		return text
	}
	var out []byte
	Grow(m, &out, len(text))
	for ; text != "" && m.Work(pieceBytes); text = text[pieceEnd(text):] {
		out = Append(m, out, f(text[:pieceEnd(text)]))
	}
	return Owned(out)
}

// Join is strings.Join.
func Join(m *budget.Meter, texts []string, separator string) string {
	size := len(separator) * max(len(texts)-1, 0)
	for _, text := range texts {
		size += len(text)
	}
	if !m.Grow(size) {
		return ""
	}
	out := make([]byte, 0, size)
	for i := 0; i < len(texts) && m.Work(1+(len(separator)+len(texts[i]))/8); i++ {
		if i > 0 {
			out = Append(m, out, separator)
		}
		out = Append(m, out, texts[i])
	}
	return Owned(out)
}

// RuneCount is utf8.RuneCountInString.
func RuneCount(ctx context.Context, text string) (n int) {
	for piece := range Pieces(ctx, text) {
		n += utf8.RuneCountInString(piece)
	}
	return n
}

// FirstRunes returns the first n characters of text.
func FirstRunes(ctx context.Context, text string, n int64) string {
	if n >= int64(len(text)) {
		return text
	}
	for at := range text {
		if n <= 0 || n%pieceBytes == 0 && stopped(ctx) {
			return text[:at]
		}
		n--
	}
	return text
}

// Index is strings.Index.
func Index(ctx context.Context, text, needle string) int {
	// For each place, strings.Index may compare all of the needle.
	const longNeedle, quick = 1 << 10, 1 << 28
	if len(text) <= pieceBytes && len(text)*len(needle) <= quick {
		return strings.Index(text, needle)
	}
	if len(needle) > longNeedle {
		return indexByHash(ctx, text, needle)
	}
	for from := 0; from < len(text) && (from == 0 || !stopped(ctx)); from += pieceBytes {
		if at := strings.Index(text[from:min(from+pieceBytes+len(needle), len(text))], needle); at >= 0 {
			return from + at
		}
	}
	return -1
}

// indexByHash compares the needle only where the bytes before a place have the same rolling hash.
func indexByHash(ctx context.Context, text, needle string) int {
	const base = 0x9E3779B97F4A7C15
	if len(needle) > len(text) {
		return -1
	}
	wanted, hash, oldest := uint64(0), uint64(0), uint64(1)
	for i := range len(needle) {
		wanted, hash, oldest = wanted*base+uint64(needle[i]), hash*base+uint64(text[i]), oldest*base
		if i%pieceBytes == 0 && stopped(ctx) {
			return -1
		}
	}
	for at := 0; ; at++ {
		if hash == wanted && text[at:at+len(needle)] == needle {
			return at
		}
		if at+len(needle) == len(text) || (hash == wanted || at%pieceBytes == 0) && stopped(ctx) {
			return -1
		}
		hash = hash*base + uint64(text[at+len(needle)]) - oldest*uint64(text[at])
	}
}

// Places gives the starts of the occurrences of a needle, which is not empty, that do not overlap.
func Places(ctx context.Context, text, needle string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for from, polled := 0, 0; ; {
			at := Index(ctx, text[from:], needle)
			if at < 0 || !yield(from+at) {
				return
			}
			if from += at + len(needle); from-polled > pieceBytes {
				if polled = from; stopped(ctx) {
					return
				}
			}
		}
	}
}

// Count is strings.Count, for a needle that is not empty.
func Count(ctx context.Context, text, needle string) (n int) {
	for range Places(ctx, text, needle) {
		n++
	}
	return n
}

// NewReader is strings.NewReader.
func NewReader(m *budget.Meter, text string) io.Reader { return &textReader{m, text} }

type textReader struct {
	meter *budget.Meter
	text  string
}

func (r *textReader) Read(p []byte) (int, error) {
	n := copy(p, r.text[:min(len(r.text), pieceBytes/8)])
	if r.text = r.text[n:]; !r.meter.Work(4*n) || n == 0 {
		return 0, cmp.Or(r.meter.Err(), io.EOF)
	}
	return n, nil
}
