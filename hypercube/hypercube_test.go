package hypercube

import (
	"math"
	"slices"
	"testing"
)

func TestEightPages(t *testing.T) {
	want := [][]uint32{{1, 2, 4}, {3, 5}, {6}, {7}, nil, nil, nil, nil}
	for page := range uint32(8) {
		var got []uint32
		for link := range Links(page, 8) {
			got = append(got, Target(page, link))
		}
		if !slices.Equal(got, want[page]) {
			t.Errorf("page %d links to %v, want %v", page, got, want[page])
		}
	}
}

func TestEveryPageIsReachedWithinLog2Hops(t *testing.T) {
	for _, pages := range []uint32{1, 2, 3, 5, 7, 8, 9, 100, 255, 256, 257, 1000, 65536} {
		log2 := math.Log2(float64(pages))
		allLinks := 0
		for target := range pages {
			links := Links(target, pages)
			allLinks += links
			if float64(links) > math.Ceil(log2) {
				t.Fatalf("page %d of %d holds %d links", target, pages, links)
			}
			at, hops := uint32(0), 0
			for link, next := range Route(target) {
				if link >= Links(at, pages) || Target(at, link) != next {
					t.Fatalf("the route to page %d of %d takes link %d, which page %d lacks", target, pages, link, at)
				}
				at, hops = next, hops+1
			}
			if at != target || float64(hops) > log2 {
				t.Fatalf("the route to page %d of %d ends at %d after %d hops", target, pages, at, hops)
			}
		}
		if allLinks != int(pages)-1 {
			t.Errorf("%d pages hold %d links, want one for each page but the root", pages, allLinks)
		}
	}
}
