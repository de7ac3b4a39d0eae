package tree

import "github.com/xmldb/xmldb/internal/xpath"

// tagLists holds the node list of each tag. Most queries name a few tags, and each of those gets a pass over
// the links. For more, all the lists are sorted out at once.
type tagLists struct {
	few   [4]tagList
	asked int
	// Once they are sorted, the elements named i are all[starts[i]:starts[i+1]].
	starts []uint32
	all    []int32
}

type tagList struct {
	name  int32
	nodes []int32
}

func (l *tagLists) reset() { l.asked, l.starts = 0, l.starts[:0] }

func (l *tagLists) of(name int32, links []uint32, names int) []int32 {
	for _, list := range l.few[:l.asked] {
		if list.name == name {
			return list.nodes
		}
	}
	if l.asked < len(l.few) {
		nodes, wanted := l.few[l.asked].nodes[:0], uint32(name)<<kindBits|uint32(xpath.Element)
		for n, link := range links {
			if link == wanted {
				nodes = append(nodes, int32(n))
			}
		}
		l.few[l.asked] = tagList{name, nodes}
		l.asked++
		return nodes
	}
	if len(l.starts) == 0 {
		l.sort(links, names)
	}
	return l.all[l.starts[name]:l.starts[name+1]]
}

func (l *tagLists) sort(links []uint32, names int) {
	// While the lists fill, entry i+1 is where the next element named i goes.
	l.starts = resized(l.starts, names+2)
	clear(l.starts)
	for _, link := range links {
		if link&kindMask == uint32(xpath.Element) {
			l.starts[link>>kindBits+2]++
		}
	}
	for i := 1; i < len(l.starts); i++ {
		l.starts[i] += l.starts[i-1]
	}
	l.all = resized(l.all, int(l.starts[names+1]))
	for n, link := range links {
		if link&kindMask == uint32(xpath.Element) {
			next := &l.starts[link>>kindBits+1]
			l.all[*next] = int32(n)
			*next++
		}
	}
}
