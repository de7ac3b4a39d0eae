package format

import (
	"strings"
	"testing"
)

func TestTerminalTakesCharactersInAnyPieces(t *testing.T) {
	const text, want = "a\t日本😀\u009b\x1b\x9b\xe6\n", "a\t日本😀\\u009b\\x1b\\x9b\\xe6\n"
	for size := 1; size <= len(text); size++ {
		var shown strings.Builder
		terminal := Terminal{Raw: &shown}
		for rest := text; rest != ""; rest = rest[min(size, len(rest)):] {
			terminal.Write([]byte(rest[:min(size, len(rest))]))
		}
		if shown.String() != want {
			t.Errorf("in pieces of %d bytes it shows %q", size, shown.String())
		}
	}
}
