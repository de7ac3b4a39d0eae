package sqlfront_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/xmldb/xmldb/sqlfront"
)

var rewrite = flag.Bool("rewrite", false, "write what the scripts in testdata give back into them")

// TestScripts runs the files in testdata. A case is statements, a line of ----, their output, and an empty line.
// Every SELECT runs with and without indexes, and must give the same rows in the same order.
func TestScripts(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			content, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			db := open(t)
			var rewritten []string
			for block := range strings.SplitSeq(strings.TrimSpace(strings.ReplaceAll(string(content), "\r\n", "\n")), "\n\n") {
				script, want, _ := strings.Cut(block, "\n----")
				got := db.transcript(script)
				if got != want && !*rewrite {
					t.Errorf("%s\n---- got%s\n---- want%s", script, got, want)
				}
				rewritten = append(rewritten, script+"\n----"+got)
			}
			if *rewrite {
				if err := os.WriteFile(file, []byte(strings.Join(rewritten, "\n\n")+"\n"), 0o644); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

var duration = regexp.MustCompile(`time: [0-9.]+ ms`)

// transcript starts each line with a line break.
func (db *database) transcript(script string) string {
	var out strings.Builder
	for _, part := range sqlfront.Split(script) {
		p, err := db.Prepare(part.Text())
		o := outcome{err: err}
		if err == nil {
			o = db.execute(db.t.Context(), p)
		}
		if err == nil && o.err == nil && (strings.HasPrefix(part.Text(), "SELECT") || strings.HasPrefix(part.Text(), "WITH")) {
			scanning := *db
			session := *db.Session
			scanning.Session = &session
			scanning.SetNoIndex(true)
			if scanned := scanning.execute(db.t.Context(), p); scanned.text() != o.text() || scanned.err != nil {
				db.t.Errorf("%s\nwith indexes:\n%s\nwithout:\n%s\n%v", part.Text(), o.text(), scanned.text(), scanned.err)
			}
		}
		if o.header != nil && o.header[0] != "plan" && (o.err == nil || o.rows != nil) {
			fmt.Fprintf(&out, "\n[%s]", strings.Join(o.header, "|"))
		}
		if o.rows != nil {
			fmt.Fprintf(&out, "\n%s", duration.ReplaceAllString(o.text(), "time: …"))
		}
		if o.affected > 0 {
			fmt.Fprintf(&out, "\naffected: %d", o.affected)
		}
		if o.insertID != 0 {
			fmt.Fprintf(&out, ", insert id: %d", o.insertID)
		}
		for _, warning := range o.warnings {
			fmt.Fprintf(&out, "\nwarning: %s", warning)
		}
		if o.err != nil {
			fmt.Fprintf(&out, "\nerror: %v", o.err)
		}
	}
	return out.String()
}
