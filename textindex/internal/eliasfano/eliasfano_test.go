package eliasfano

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestDocumentedExample(t *testing.T) {
	if got := Append(nil, []uint32{1, 6, 7}, 12); !bytes.Equal(got, []byte{0x4d, 0x0e}) {
		t.Errorf("got % x", got)
	}
}

func TestListAgreesWithSlice(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		universe := []uint32{1, 2, 50, 1000, 1 << 20, None}[r.IntN(6)]
		values := make([]uint32, []int{0, 1, 2, 127, 128, 129, 257, 1500}[r.IntN(8)])
		spread := max(1, universe>>r.IntN(12))
		for i := range values {
			values[i] = r.Uint32N(spread)
			if r.IntN(2) == 0 {
				values[i] += universe - spread
			}
		}
		slices.Sort(values)
		data := Append([]byte{0xff}, values, universe)[1:]
		if len(data) != Size(uint32(len(values)), universe) {
			t.Fatalf("%d bytes, but Size says %d", len(data), Size(uint32(len(values)), universe))
		}
		list, _, ok := Open(append(data, bytes.Repeat([]byte{0xa5}, Slack)...), uint32(len(values)), universe)
		if !ok || !slices.Equal(list.AppendRange(nil, 0, list.Len()), values) {
			t.Fatalf("%d values below %d do not come back", len(values), universe)
		}
		cursor, i := list.Cursor(), 0
		for range 200 {
			x := r.Uint32N(universe) + r.Uint32N(2)
			if len(values) > 0 {
				i = (i + []int{0, 1, 1, 5, 300}[r.IntN(5)]) % len(values)
				if list.At(uint32(i)) != values[i] || cursor.At(uint32(i)) != values[i] {
					t.Fatalf("integer %d of %d is misread", i, len(values))
				}
				if r.IntN(2) == 0 {
					x = values[i] + r.Uint32N(2)
				}
			}
			rank, _ := slices.BinarySearch(values, x)
			want := append(values, None)[rank]
			if at, got := list.Seek(x); int(at) != rank || got != want || int(list.Rank(x)) != rank {
				t.Fatalf("Seek(%d) = %d, %d; want %d, %d", x, at, got, rank, want)
			}
			if at, got := cursor.Seek(x); int(at) != rank || got != want {
				t.Fatalf("a cursor's Seek(%d) = %d, %d; want %d, %d", x, at, got, rank, want)
			}
		}
	}
}
