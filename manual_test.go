package xmldb_test

import (
	"os"
	"strings"
	"testing"
)

// TestTheManualShowsExamplesThatRun holds each block of Go in docs/go.md, up to its output, to the end of an Example.
func TestTheManualShowsExamplesThatRun(t *testing.T) {
	squeezed := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	examples := squeezed(string(must(os.ReadFile("example_test.go"))))
	blocks := strings.Split(string(must(os.ReadFile("docs/go.md"))), "```go")[1:]
	if len(blocks) == 0 {
		t.Fatal("docs/go.md has no example")
	}
	for _, block := range blocks {
		code, _, _ := strings.Cut(block, "```")
		if !strings.Contains(code, "// Output:") || !strings.Contains(examples, squeezed(code)+" }") {
			t.Errorf("example_test.go does not run this:%s", code)
		}
	}
}
