package format1

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"sort"

	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
)

// The store is a bbolt file of version 2, in the byte order of the machine that wrote it. Its pages have no checksums,
// so every step is checked against what the format holds twice.
//
//	page     id:8 kind:2 count:2 overflow:4, then count elements, then their keys and values without gaps
//	branch   position:4 keySize:4 child:8             the key is the child's first key
//	leaf     flags:4 position:4 keySize:4 valueSize:4  a position counts from its element
//	meta     magic:4 version:4 pageSize:4 flags:4 root:8 sequence:8 freelist:8 pages:8 transaction:8 checksum:8
//	bucket   root:8 sequence:8, then the only page if root is 0
const (
	pageSize    = 4096
	headerSize  = 16
	elementSize = 16
	metaSize    = 64

	branchKind   = 0x01
	leafKind     = 0x02
	freelistKind = 0x10

	// maxDepth stops a cycle of pages. Every branch has two children or more.
	maxDepth = 64
)

var (
	native     = binary.NativeEndian
	bucketName = []byte("xmldb")
)

// meta is one of the two records that take turns in describing the last commit.
type meta [metaSize]byte

func (m *meta) root() uint64        { return native.Uint64(m[16:]) }
func (m *meta) freelist() uint64    { return native.Uint64(m[32:]) }
func (m *meta) pages() uint64       { return native.Uint64(m[40:]) }
func (m *meta) transaction() uint64 { return native.Uint64(m[48:]) }

func (m *meta) intact() bool {
	sum := fnv.New64a()
	sum.Write(m[:56])
	return sum.Sum64() == native.Uint64(m[56:])
}

// latestMeta picks the later record from the file's first two pages. Where the later one is the damaged one, the other
// would go back a commit without a word. A record lies within one sector, so a crash does not tear it.
func latestMeta(name string, head []byte) (meta, error) {
	good, other := meta(head[headerSize:]), meta(head[pageSize+headerSize:])
	if !good.intact() || other.intact() && other.transaction() > good.transaction() {
		good, other = other, good
	}
	if good.intact() && other.intact() {
		return good, nil
	}
	if good.intact() && other.transaction() == good.transaction()-1 {
		native.PutUint64(other[48:], good.transaction()+1)
		if !other.intact() {
			return good, nil
		}
	}
	return meta{}, damage.Errorf("%s: the record of the last commit fails its checksum", name)
}

// tree is the store file as one commit left it.
type tree struct {
	file  *fsys.File
	pages uint64
	// free holds the ascending numbers of the free pages.
	free []byte
	// fixed are the pages outside the bucket's tree: the freelist, and the one that names the bucket.
	fixed [2]page
	root  page
}

// page is a page with its overflow.
type page struct {
	id    uint64
	data  []byte
	count int
	leaf  bool
}

func (t *tree) damage(id uint64, what string) error {
	return damage.Errorf("%s: page %d %s", t.file.Path(), id, what)
}

func readTree(file *fsys.File) (*tree, error) {
	head, err := file.Range(0, pageSize+headerSize+metaSize)
	if err != nil {
		return nil, err
	}
	m, err := latestMeta(file.Path(), head)
	if err != nil {
		return nil, err
	}
	if m.pages() > uint64(file.Size()/pageSize) {
		return nil, damage.Errorf("%s is cut short at %d bytes", file.Path(), file.Size())
	}
	t := &tree{file: file, pages: m.pages()}
	if err := t.readFreelist(m.freelist()); err != nil {
		return nil, err
	}
	top, err := t.node(m.root())
	if err != nil {
		return nil, err
	}
	t.fixed[1] = top
	key, bucket, ok := top.element(0)
	if !ok || top.count != 1 || !bytes.Equal(key, bucketName) || len(bucket) < 16 || native.Uint32(top.data[headerSize:]) != 1 {
		return nil, t.damage(top.id, "does not hold the store's root")
	}
	if id := native.Uint64(bucket); id != 0 {
		if len(bucket) != 16 || id == top.id {
			return nil, t.damage(top.id, "does not hold the store's root")
		}
		t.root, err = t.node(id)
		return t, err
	}
	if inline := bucket[16:]; len(inline) == headerSize {
		t.root = page{id: top.id, leaf: true}
	} else if t.root, err = t.parse(top.id, inline); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *tree) readFreelist(id uint64) error {
	data, err := t.span(id)
	if err != nil {
		return err
	}
	t.fixed[0] = page{id: id, data: data}
	count, list := uint64(native.Uint16(data[10:])), data[headerSize:]
	if count == 0xFFFF {
		count, list = native.Uint64(list), list[8:]
	}
	if native.Uint16(data[8:]) != freelistKind || count > uint64(len(list)/8) {
		return t.damage(id, "is not a list of free pages")
	}
	t.free = list[:count*8]
	return nil
}

func (t *tree) freePage(i int) uint64 { return native.Uint64(t.free[8*i:]) }

func (t *tree) isFree(id uint64) bool {
	count := len(t.free) / 8
	i := sort.Search(count, func(i int) bool { return t.freePage(i) >= id })
	return i < count && t.freePage(i) == id
}

func (t *tree) checkFreelist() error {
	last := uint64(1)
	for i := range len(t.free) / 8 {
		id := t.freePage(i)
		if id <= last || id >= t.pages {
			return t.damage(t.fixed[0].id, "lists free pages out of order")
		}
		last = id
	}
	return nil
}

func (t *tree) span(id uint64) ([]byte, error) {
	if id < 2 || id >= t.pages {
		return nil, t.damage(id, "is linked to, but lies outside the file")
	}
	data, err := t.file.Range(int64(id*pageSize), pageSize)
	if err != nil {
		return nil, err
	}
	overflow := uint64(native.Uint32(data[12:]))
	if native.Uint64(data) != id || id+overflow >= t.pages {
		return nil, t.damage(id, "has a bad header")
	}
	if overflow == 0 {
		return data, nil
	}
	return t.file.Range(int64(id*pageSize), int(overflow+1)*pageSize)
}

func (t *tree) node(id uint64) (page, error) {
	// A free page can hold an earlier state of the right one, which nothing else would give away.
	if t.isFree(id) {
		return page{}, t.damage(id, "is both free and in use")
	}
	data, err := t.span(id)
	if err != nil {
		return page{}, err
	}
	return t.parse(id, data)
}

func (t *tree) parse(id uint64, data []byte) (page, error) {
	if len(data) < headerSize+elementSize {
		return page{}, t.damage(id, "is cut short")
	}
	kind := native.Uint16(data[8:])
	p := page{id: id, data: data, count: int(native.Uint16(data[10:])), leaf: kind == leafKind}
	firstPosition := native.Uint32(data[headerSize:])
	if p.leaf {
		firstPosition = native.Uint32(data[headerSize+4:])
	}
	size := p.count * elementSize
	if !p.leaf && kind != branchKind || p.count == 0 || headerSize+size > len(data) || firstPosition != uint32(size) {
		return page{}, t.damage(id, "has a bad header")
	}
	return p, nil
}

// element returns a key, and a leaf's value or a branch's link.
func (p *page) element(i int) (key, value []byte, ok bool) {
	at := headerSize + i*elementSize
	e := p.data[at : at+elementSize]
	if !p.leaf {
		start := uint64(at) + uint64(native.Uint32(e))
		end := start + uint64(native.Uint32(e[4:]))
		if end > uint64(len(p.data)) {
			return nil, nil, false
		}
		return p.data[start:end:end], e[8:], true
	}
	start := uint64(at) + uint64(native.Uint32(e[4:]))
	middle := start + uint64(native.Uint32(e[8:]))
	end := middle + uint64(native.Uint32(e[12:]))
	if end > uint64(len(p.data)) || start == middle {
		return nil, nil, false
	}
	return p.data[start:middle:middle], p.data[middle:end:end], true
}

// search returns the place of the first key at or after key, and whether it is equal.
func (p *page) search(key []byte) (place int, equal, ok bool) {
	low, high := 0, p.count
	for low < high {
		middle := (low + high) / 2
		k, _, ok := p.element(middle)
		if !ok {
			return 0, false, false
		}
		switch order := bytes.Compare(k, key); {
		case order == 0:
			return middle, true, true
		case order < 0:
			low = middle + 1
		default:
			high = middle
		}
	}
	return low, false, true
}

const badElement = "has an entry that lies outside it"

func (t *tree) child(parent *page, i, depth int) (page, error) {
	key, link, ok := parent.element(i)
	if !ok {
		return page{}, t.damage(parent.id, badElement)
	}
	child, err := t.node(native.Uint64(link))
	if err != nil {
		return page{}, err
	}
	if first, _, ok := child.element(0); !ok || !bytes.Equal(first, key) || depth >= maxDepth {
		return page{}, t.damage(child.id, fmt.Sprintf("does not begin as page %d says", parent.id))
	}
	return child, nil
}

// check visits every page, and finds each either free or in use, once.
func (t *tree) check() error {
	if err := t.checkFreelist(); err != nil {
		return err
	}
	c := treeCheck{tree: t, seen: make([]bool, t.pages)}
	for i := range len(t.free) / 8 {
		c.seen[t.freePage(i)] = true
	}
	for _, p := range t.fixed {
		if err := c.claim(p); err != nil {
			return err
		}
	}
	if err := c.visit(t.root, 0); err != nil {
		return err
	}
	for id := 2; id < len(c.seen); id++ {
		if !c.seen[id] {
			return t.damage(uint64(id), "is neither free nor in use")
		}
	}
	return nil
}

// checkLeaf checks that a leaf's keys ascend from after, and returns the last.
func (t *tree) checkLeaf(p *page, after []byte) ([]byte, error) {
	for i := range p.count {
		key, _, ok := p.element(i)
		if !ok || native.Uint32(p.data[headerSize+i*elementSize:]) != 0 || bytes.Compare(key, after) <= 0 {
			return nil, t.damage(p.id, "has an entry that is malformed or out of order")
		}
		after = key
	}
	return after, nil
}

type treeCheck struct {
	*tree
	seen    []bool
	lastKey []byte
}

func (c *treeCheck) claim(p page) error {
	for id := p.id; id < p.id+uint64(len(p.data)/pageSize); id++ {
		if c.seen[id] {
			return c.damage(id, "is used twice")
		}
		c.seen[id] = true
	}
	return nil
}

func (c *treeCheck) visit(p page, depth int) (err error) {
	if err := c.claim(p); err != nil {
		return err
	}
	if p.leaf {
		c.lastKey, err = c.checkLeaf(&p, c.lastKey)
		return err
	}
	for i := range p.count {
		child, err := c.child(&p, i, depth)
		if err != nil {
			return err
		}
		if err := c.visit(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}
