// Package hypercube says which pages of an offset space link to which, and gives the route from page 0.
//
// Page i links to each page whose number is i with one higher bit set. Those links are the routes that
// leave corner 0 of a hypercube, and each page lies at the end of exactly one of them. With 8 pages:
//
//	0 ─┬─ 1 ─┬─ 3 ── 7
//	   │     └─ 5
//	   ├─ 2 ─── 6
//	   └─ 4
//
// Of n pages, none holds more than ⌈log2 n⌉ links, and none is more than ⌊log2 n⌋ hops from page 0.
package hypercube

import (
	"iter"
	"math/bits"
)

// Links returns the number of links that a page holds in a space of so many pages.
func Links(page, pages uint32) int {
	if page >= pages {
		return 0
	}
	// The highest bit that can be added without passing the last page is the top bit of the distance to it.
	return max(0, bits.Len32(pages-1-page)-bits.Len32(page))
}

// Target returns the page that a page's link leads to. Links count from 0.
func Target(page uint32, link int) uint32 {
	return page | 1<<(bits.Len32(page)+link)
}

// Route yields, for each hop from page 0 to the target, the link to follow and the page that it leads to.
func Route(target uint32) iter.Seq2[int, uint32] {
	return func(yield func(int, uint32) bool) {
		for page := uint32(0); page != target; {
			link := bits.TrailingZeros32(target^page) - bits.Len32(page)
			page = Target(page, link)
			if !yield(link, page) {
				return
			}
		}
	}
}
