package offsetspace

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

type memorySource []byte

func (memorySource) Name() string  { return "test.pack" }
func (m memorySource) Size() int64 { return int64(len(m)) }
func (m memorySource) Range(offset int64, length int) ([]byte, error) {
	return m[offset : offset+int64(length)], nil
}

type placed struct {
	offset uint32
	data   []byte
}

// writePack stores one space for each list of region sizes.
func writePack(t testing.TB, r *rand.Rand, pageSize int, spaces ...[]int) (memorySource, [][]placed) {
	t.Helper()
	var out bytes.Buffer
	w := NewWriter(&out)
	var m Image
	layout := make([][]placed, len(spaces))
	for i, sizes := range spaces {
		total := 0
		for _, size := range sizes {
			total += size
		}
		must(t, m.Reset(pageSize, int64(total)))
		for _, size := range sizes {
			data, alphabet := make([]byte, size), []int{2, 20, 256}[r.IntN(3)]
			for j := range data {
				data[j] = byte(r.IntN(alphabet))
			}
			offset, err := m.Allocate(data, []Codec{Fast, Small}[r.IntN(2)])
			must(t, err)
			layout[i] = append(layout[i], placed{offset, data})
		}
		must(t, w.Add(&m))
	}
	must(t, w.Finish())
	return out.Bytes(), layout
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openSpace(t *testing.T, source Source, ordinal uint32) *Space {
	t.Helper()
	p, err := OpenPack(source, nil)
	must(t, err)
	var s Space
	must(t, s.Open(p, ordinal))
	return &s
}

func TestRegionsComeBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, pageSize := range []int{MinPageSize, 32 << 10, MaxPageSize} {
		spaces := make([][]int, 120)
		for i := range spaces {
			for range r.IntN(6) {
				spaces[i] = append(spaces[i], []int{0, 1, 300, MinPageSize, MinPageSize + 1, SmallSpace, 70000}[r.IntN(7)])
			}
		}
		source, layout := writePack(t, r, pageSize, spaces...)
		p, err := OpenPack(source, new(Cache))
		must(t, err)
		must(t, p.Check())
		var s Space
		for _, i := range r.Perm(len(spaces)) {
			must(t, s.Open(p, uint32(i)))
			for _, j := range r.Perm(len(layout[i])) {
				want := layout[i][j]
				for _, from := range []int{r.IntN(len(want.data) + 1), 0} {
					got, err := s.Read(want.offset+uint32(from), uint32(len(want.data)-from))
					must(t, err)
					if !bytes.Equal(got, want.data[from:]) {
						t.Fatalf("page size %d: region %d of space %d differs from byte %d", pageSize, j, i, from)
					}
				}
			}
		}
	}
}

func TestASmallSpaceTakesOnePageReadForEachRegion(t *testing.T) {
	sizes := []int{3000, 3000, 3000}
	source, layout := writePack(t, rand.New(rand.NewPCG(2, 2)), MinPageSize, []int{100}, sizes)
	s := openSpace(t, source, 1)
	for i, region := range layout[1] {
		_, err := s.Read(region.offset, uint32(len(region.data)))
		if must(t, err); s.PagesRead != i+1 || s.Hops != i {
			t.Errorf("%d regions took %d pages and %d hops", i+1, s.PagesRead, s.Hops)
		}
	}
	source, _ = writePack(t, rand.New(rand.NewPCG(2, 2)), MinPageSize, sizes)
	s = openSpace(t, source, 0)
	_, err := s.Read(0, 9000)
	if must(t, err); s.PagesRead != 1 || s.Hops != 0 {
		t.Errorf("a lone space took %d pages and %d hops", s.PagesRead, s.Hops)
	}
}

func TestAnyPageIsWithinLog2Hops(t *testing.T) {
	const pages = 100
	source, _ := writePack(t, rand.New(rand.NewPCG(3, 3)), MinPageSize, []int{pages * MinPageSize})
	for page := range uint32(pages) {
		s := openSpace(t, source, 0)
		_, err := s.Read(page*MinPageSize, 10)
		must(t, err)
		if s.PagesRead != 1 || float64(s.Hops) > math.Log2(pages) || (s.Hops == 0) != (page == 0) {
			t.Fatalf("page %d: %d pages read in %d hops", page, s.PagesRead, s.Hops)
		}
	}
}

func TestGapBetweenRegionsIsNotReadable(t *testing.T) {
	source, _ := writePack(t, rand.New(rand.NewPCG(4, 4)), MinPageSize, []int{10, 20000})
	if _, err := openSpace(t, source, 0).Read(5, 10); !errors.Is(err, ErrCorrupt) {
		t.Errorf("got %v, want ErrCorrupt", err)
	}
}

func TestEveryFlippedByteIsNoticed(t *testing.T) {
	source, _ := writePack(t, rand.New(rand.NewPCG(5, 5)), MinPageSize, []int{50}, []int{100, 16400}, []int{70})
	for i := 1; i < len(source); i++ {
		source[i] ^= 0x10
		p, err := OpenPack(source, nil)
		if err == nil {
			err = p.Check()
		}
		if !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), "test.pack") {
			t.Fatalf("byte %d of %d: got %v", i, len(source), err)
		}
		source[i] ^= 0x10
	}
}

func TestNewerVersionIsRefusedByName(t *testing.T) {
	source, _ := writePack(t, rand.New(rand.NewPCG(6, 6)), MinPageSize, []int{50})
	source[0] = formatVersion + 1
	if _, err := OpenPack(source, nil); !errors.Is(err, ErrNewerFormat) || !strings.Contains(err.Error(), "version 3") {
		t.Errorf("got %v", err)
	}
}

func FuzzPack(f *testing.F) {
	source, _ := writePack(f, rand.New(rand.NewPCG(7, 7)), MinPageSize, []int{50}, nil, []int{10, 16400})
	f.Add([]byte(source))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := OpenPack(memorySource(data), nil)
		if err == nil {
			err = p.Check()
		}
		if err != nil && !errors.Is(err, ErrCorrupt) && !errors.Is(err, ErrNewerFormat) {
			t.Errorf("unnamed error: %v", err)
		}
	})
}
