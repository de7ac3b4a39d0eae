package fsys

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
)

func TestFilesPastTheAllowanceReadTheSame(t *testing.T) {
	content, random := make([]byte, 10*blockSize+5), rand.New(rand.NewPCG(1, 1))
	for i := range content {
		content[i] = byte(random.Uint32())
	}
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o666); err != nil {
		t.Fatal(err)
	}
	defer func(all *allowance) { unmapped = all }(unmapped)
	for _, room := range []*allowance{{mappings: 1, bytes: 1 << 30}, {mappings: 9, bytes: int64(len(content)) * 3 / 2}} {
		unmapped = room
		mappings, size := room.mappings, room.bytes
		var files []*File
		for i := range 2 {
			f, err := OpenFile(path)
			if err != nil || (f.mapping != nil) != (i == 0) {
				t.Fatalf("file %d is mapped: %v; error %v", i, f != nil && f.mapping != nil, err)
			}
			files = append(files, f)
		}
		for _, f := range files {
			for range 3000 {
				from := random.IntN(len(content) + 1)
				length := random.IntN(min(len(content)-from, 1<<random.IntN(18)) + 1)
				if got, err := f.Range(int64(from), length); err != nil || !bytes.Equal(got, content[from:from+length]) {
					t.Fatalf("%d bytes at %d are wrong; error %v", length, from, err)
				}
			}
			if _, err := f.Range(int64(len(content)), 1); !errors.Is(err, damage.ErrCorrupt) {
				t.Errorf("past the end: %v", err)
			}
			f.Close()
		}
		if room.mappings != mappings || room.bytes != size {
			t.Errorf("%d mappings and %d bytes came back", room.mappings, room.bytes)
		}
	}
}
