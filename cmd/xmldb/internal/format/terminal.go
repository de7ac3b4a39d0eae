package format

import (
	"io"
	"strings"
	"unicode/utf8"
)

// Terminal writes to a terminal, and spells out as Visible does all that it would act on, except tabs.
type Terminal struct {
	// Raw is the terminal itself, for what is meant to act on it.
	Raw io.Writer
	// partial is the start of a character whose end the next write may bring.
	partial string
}

func (t *Terminal) Write(p []byte) (int, error) {
	text := t.partial + string(p)
	end := len(text)
	for i := end - 1; i >= max(0, len(text)-utf8.UTFMax+1); i-- {
		if utf8.RuneStart(text[i]) {
			if !utf8.FullRuneInString(text[i:]) {
				end = i
			}
			break
		}
	}
	t.partial = strings.Clone(text[end:])
	fields := strings.Split(text[:end], "\t")
	for i, field := range fields {
		fields[i] = Visible(field)
	}
	if _, err := io.WriteString(t.Raw, strings.Join(fields, "\t")); err != nil {
		return 0, err
	}
	return len(p), nil
}

// Unguarded returns w without a Terminal around it.
func Unguarded(w io.Writer) io.Writer {
	if t, ok := w.(*Terminal); ok {
		return t.Raw
	}
	return w
}
