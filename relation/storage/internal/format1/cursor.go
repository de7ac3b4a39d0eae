package format1

import "bytes"

// Cursor walks the pages of the store file, as storage.Cursor describes.
type Cursor struct {
	tree *tree
	// path leads from the root to the present entry.
	path []step
}

type step struct {
	page
	place int
}

func (c *Cursor) Next() (k, v []byte, err error) { return c.move(1) }
func (c *Cursor) Prev() (k, v []byte, err error) { return c.move(-1) }

func (c *Cursor) Seek(key []byte) (k, v []byte, err error) {
	if err := c.locate(key); err != nil {
		return nil, nil, err
	}
	c.path[len(c.path)-1].place--
	return c.move(1)
}

func (c *Cursor) SeekBefore(key []byte) (k, v []byte, err error) {
	if err := c.locate(key); err != nil {
		return nil, nil, err
	}
	return c.move(-1)
}

// locate goes to the leaf where key belongs, and to the place where it is or would be put.
func (c *Cursor) locate(key []byte) error {
	if !c.leafCovers(key) {
		c.path = append(c.path[:0], step{page: c.tree.root})
	}
	for {
		top := &c.path[len(c.path)-1]
		place, equal, ok := top.search(key)
		if !ok {
			return c.tree.damage(top.id, badElement)
		}
		top.place = place
		if top.leaf {
			return nil
		}
		if !equal && place > 0 {
			top.place--
		}
		if err := c.descend(); err != nil {
			return err
		}
	}
}

// leafCovers reports whether key belongs in the present leaf, as it mostly does when keys come in order.
func (c *Cursor) leafCovers(key []byte) bool {
	if len(c.path) == 0 || !c.path[len(c.path)-1].leaf {
		return false
	}
	if len(c.path) == 1 {
		return true
	}
	if first, _, ok := c.path[len(c.path)-1].element(0); !ok || bytes.Compare(key, first) < 0 {
		return false
	}
	for level := len(c.path) - 2; level >= 0; level-- {
		if s := &c.path[level]; s.place+1 < s.count {
			limit, _, ok := s.element(s.place + 1)
			return ok && bytes.Compare(key, limit) < 0
		}
	}
	return true
}

func (c *Cursor) descend() error {
	top := &c.path[len(c.path)-1]
	child, err := c.tree.child(&top.page, top.place, len(c.path))
	if err == nil {
		c.path = append(c.path, step{page: child})
	}
	return err
}

func (c *Cursor) move(by int) (k, v []byte, err error) {
	level := len(c.path) - 1
	for level >= 0 && uint(c.path[level].place+by) >= uint(c.path[level].count) {
		level--
	}
	if level < 0 {
		return nil, nil, nil
	}
	c.path = c.path[:level+1]
	top := &c.path[level]
	top.place += by
	for !top.leaf {
		if err := c.descend(); err != nil {
			return nil, nil, err
		}
		if top = &c.path[len(c.path)-1]; by < 0 {
			top.place = top.count - 1
		}
	}
	k, v, ok := top.element(top.place)
	if !ok {
		return nil, nil, c.tree.damage(top.id, badElement)
	}
	return k, v, nil
}
