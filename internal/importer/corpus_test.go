package importer

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/xmldb/xmldb/internal/importer/source"
	"github.com/xmldb/xmldb/internal/importer/split"
	"github.com/xmldb/xmldb/relation"
)

func corpus(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("XMLDB_CORPORA")
	if dir == "" {
		t.Skip("XMLDB_CORPORA is not set")
	}
	path, err := filepath.Abs(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCorpora(t *testing.T) {
	for _, c := range []struct {
		paths, record string
		rows          int64
	}{
		{"jats-elife", "", 1979},
		{"shakespeare-bosak", "", 37},
		{"tei-gerdracor", "", 96},
		{"jp-law tei-aozora", "", 58},
		{"pubmed/medline16n0902.xml", "MedlineCitation", 604},
		{"pubmed/medline16n0902.xml", "/MedlineCitationSet/*", 605},
		{"pubmed/pubmed_result.xml", "PubmedArticle", 93},
		{"dblp/dblp.xml", "/dblp/*", 131},
		{"dblp/dblp-internal-entities.xml", "/dblp/*", 851},
		{"mediawiki", "page", 214},
		{"stackexchange", "row", 5007},
		{"cranfield/cran.all.1400.xml", "", 1400},
	} {
		t.Run(c.paths, func(t *testing.T) {
			var paths []string
			for name := range strings.FieldsSeq(c.paths) {
				paths = append(paths, corpus(t, name))
			}
			f := newFixture(t)
			summary, err := f.try(t.Context(), Options{Records: strings.Fields(c.record)}, paths...)
			if err != nil || summary.Rows != c.rows || len(f.warnings) > 0 {
				t.Errorf("got %+v, %v, %q; want %d rows", summary, err, f.warnings, c.rows)
			}
		})
	}
}

// benchmarkSize scales a benchmark's input by XMLDB_BENCH_SCALE, such as 0.1.
func benchmarkSize(full int64) int64 {
	scale := 1.0
	fmt.Sscan(os.Getenv("XMLDB_BENCH_SCALE"), &scale)
	return int64(float64(full) * scale)
}

// sampleRecords returns the records of the Stack Exchange and PubMed corpora, each cut in two where its key begins.
func sampleRecords(b *testing.B) (records [][2]string) {
	rules, _ := split.NewRules([]string{"row", "MedlineCitation"}, nil)
	set, _ := source.NewSet(b.Context(), source.Options{})
	for _, name := range []string{"stackexchange", "pubmed"} {
		listing, err := set.List(corpus(b, name))
		if err != nil {
			b.Fatal(err)
		}
		for _, in := range listing.Inputs {
			if err := set.NewReading(in).Each(func(text source.Text) error {
				return (&split.Splitter{Rules: rules}).Split(split.Source{Reader: text}, func(p *split.Piece) error {
					from := 0
					if name == "pubmed" {
						from = bytes.Index(p.Text, []byte("<PMID"))
						from += bytes.IndexByte(p.Text[from:], '>')
					} else {
						from = bytes.Index(p.Text, []byte(` Id="`)) + len(` Id=`)
					}
					records = append(records, [2]string{string(p.Text[:from+1]), strings.TrimLeft(string(p.Text[from+1:]), "0123456789")})
					return p.Err
				})
			}); err != nil {
				b.Fatal(err)
			}
		}
	}
	return records
}

// writeDump writes the sample records over and over with fresh keys, and returns the file and their number.
func writeDump(b *testing.B, size int64) (path string, rows int64) {
	records := sampleRecords(b)
	path = filepath.Join(b.TempDir(), "dump.xml")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	w := bufio.NewWriter(file)
	w.WriteString("<dump>\n")
	for written := int64(0); written < size; rows++ {
		record := records[rows%int64(len(records))]
		n, _ := fmt.Fprintf(w, "%s%d%s\n", record[0], rows+1, record[1])
		written += int64(n)
	}
	w.WriteString("</dump>\n")
	if err := w.Flush(); err != nil {
		b.Fatal(err)
	}
	return path, rows
}

// watchHeap samples the heap, garbage included, until the function that it returns is called for the peak in MiB.
func watchHeap() func() float64 {
	runtime.GC()
	stop, result := make(chan struct{}), make(chan float64)
	go func() {
		samples := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/unused:bytes"}}
		var peak uint64
		for {
			metrics.Read(samples)
			peak = max(peak, samples[0].Value.Uint64()+samples[1].Value.Uint64())
			select {
			case <-stop:
				result <- float64(peak) / (1 << 20)
				return
			case <-time.After(5 * time.Millisecond):
			}
		}
	}()
	return func() float64 {
		close(stop)
		return <-result
	}
}

// benchmarkImport times an import into a new database on disk, up to its closing, and then lets check look at it.
func benchmarkImport(b *testing.B, path string, opts Options, rows int64, check func(*fixture)) {
	peak := 0.0
	for b.Loop() {
		dir := filepath.Join(b.TempDir(), "db")
		f, heap := newFixtureIn(b, dir), watchHeap()
		summary, err := Run(b.Context(), f.engine, "t", []string{path}, opts)
		if err == nil {
			err = f.engine.Close()
		}
		b.StopTimer()
		if peak = max(peak, heap()); err != nil || summary.Rows != rows {
			b.Fatalf("got %+v, %v; want %d rows", summary, err, rows)
		}
		b.SetBytes(summary.Bytes)
		if check != nil {
			check(newFixtureIn(b, dir))
		}
		os.RemoveAll(dir)
		b.StartTimer()
	}
	b.ReportMetric(peak, "heap-MiB")
}

func BenchmarkImportArticles(b *testing.B) {
	benchmarkImport(b, corpus(b, "jats-elife"), Options{}, 1979, nil)
}

// BenchmarkImportDump shows whether the rate and the heap hold from 300 MB of keyed records to 3 GB.
func BenchmarkImportDump(b *testing.B) {
	for _, size := range []int64{benchmarkSize(300e6), benchmarkSize(3e9)} {
		b.Run(strings.ReplaceAll(humanize.Bytes(uint64(size)), " ", ""), func(b *testing.B) {
			path, rows := writeDump(b, size)
			benchmarkImport(b, path, Options{Records: []string{"/dump/*"}, Key: "@Id | PMID"}, rows, nil)
		})
	}
}

// BenchmarkImportOneDocument stores 300 MB as one row, and asks it for its records.
func BenchmarkImportOneDocument(b *testing.B) {
	path, records := writeDump(b, benchmarkSize(300e6))
	benchmarkImport(b, path, Options{}, 1, func(f *fixture) {
		if got := f.call("xml_count", "/dump/*"); got.Int() != records {
			b.Errorf("the document has %v records, want %d", got, records)
		}
		if got := f.call("xml_value", "/dump/*[last()]/@Id | /dump/*[last()]/PMID"); got.Text() != fmt.Sprint(records) {
			b.Errorf("the last key is %v, want %d", got, records)
		}
	})
}

// call applies an SQL function to the first row's document.
func (f *fixture) call(function, path string) relation.Value {
	tx, _ := f.engine.BeginRead()
	defer tx.Rollback()
	table, _ := tx.Table("t")
	row := make([]relation.Value, len(table.Columns))
	_, readErr := tx.Get(table, 1, nil, row)
	fn, _ := f.engine.Function(function)
	evaluate, bindErr := fn.Bind(&relation.Statement{Context: f.Context()}, []relation.Argument{{}, {Constant: true, Value: relation.Text(path)}})
	if err := errors.Join(readErr, bindErr); err != nil {
		f.Fatal(err)
	}
	result, err := evaluate([]relation.Value{row[2], relation.Text(path)})
	if err != nil {
		f.Fatal(err)
	}
	return result
}
