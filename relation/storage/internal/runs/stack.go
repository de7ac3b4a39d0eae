package runs

import "bytes"

// Stack is the whole map. It never changes, and is safe to share between goroutines.
type Stack struct {
	Recent Recent
	// Runs has the oldest first.
	Runs []*Run
}

func (s Stack) dropped() spans {
	all := s.Recent.dropped
	for _, r := range s.Runs {
		all = all.union(r.dropped)
	}
	return all
}

// source walks one layer. Each move gives a nil key past either end, after which only a seek may follow.
type source interface {
	seek(key []byte) (Entry, error)
	seekBefore(key []byte) (Entry, error)
	step(by int) (Entry, error)
}

type layer struct {
	source
	// Entry is where the source stands.
	Entry
	// hidden is what the layers above have dropped.
	hidden spans
}

// Cursor walks a Stack, as storage.FindingCursor describes.
type Cursor struct {
	// layers has the newest first.
	layers      []layer
	start, end  []byte
	keepDeleted bool

	// by is 1 going up and -1 going down.
	by int
	// on is the layer with the present entry. While its keys stay short of rival, no other layer needs a look, so a scan
	// costs one comparison for each entry however many layers there are. rival is nil if nothing else lies ahead.
	on    *layer
	rival []byte
}

// Cursor returns a cursor that stands nowhere yet.
func (s Stack) Cursor() *Cursor {
	c := &Cursor{layers: make([]layer, 0, len(s.Runs)+1)}
	if len(s.Recent.entries) > 0 {
		c.layers = append(c.layers, layer{source: &recentCursor{entries: s.Recent.entries}})
	}
	hidden, cursors := s.Recent.dropped, make([]runCursor, len(s.Runs))
	for i := len(s.Runs) - 1; i >= 0; i-- {
		cursors[i].run = s.Runs[i]
		c.layers = append(c.layers, layer{source: &cursors[i], hidden: hidden})
		hidden = hidden.union(s.Runs[i].dropped)
	}
	return c
}

// Find returns the value under a key, or nil. Only a seek may follow.
func (c *Cursor) Find(key []byte) ([]byte, error) {
	for i := range c.layers {
		l := &c.layers[i]
		if _, gone := l.hidden.holding(key); gone {
			break
		}
		e, err := l.seek(key)
		if err != nil {
			return nil, err
		}
		if bytes.Equal(e.Key, key) {
			if len(e.Value) == 0 {
				break
			}
			return e.Value, nil
		}
	}
	return nil, nil
}

// Bound makes moves end below start, and at end unless that is nil.
func (c *Cursor) Bound(start, end []byte) { c.start, c.end = start, end }

// Seek moves to the first key at or after key.
func (c *Cursor) Seek(key []byte) (k, v []byte, err error) { return c.restart(key, 1) }

// SeekBefore moves to the last key before key.
func (c *Cursor) SeekBefore(key []byte) (k, v []byte, err error) { return c.restart(key, -1) }

// Next moves up.
func (c *Cursor) Next() (k, v []byte, err error) {
	if c.by < 0 {
		return c.restart(append(bytes.Clone(c.on.Key), 0), 1)
	}
	return c.advance()
}

// Prev moves down.
func (c *Cursor) Prev() (k, v []byte, err error) {
	if c.by > 0 {
		return c.restart(c.on.Key, -1)
	}
	return c.advance()
}

func (c *Cursor) restart(key []byte, by int) (k, v []byte, err error) {
	c.by = by
	for i := range c.layers {
		l := &c.layers[i]
		if by > 0 {
			l.Entry, err = l.seek(key)
		} else {
			l.Entry, err = l.seekBefore(key)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return c.choose()
}

// precedes reports whether a comes before b in the present direction.
func (c *Cursor) precedes(a, b []byte) bool { return bytes.Compare(a, b) == -c.by }

func (c *Cursor) advance() (k, v []byte, err error) {
	l := c.on
	if l.Entry, err = l.step(c.by); err != nil {
		return nil, nil, err
	}
	if len(l.Value) > 0 && (c.rival == nil || c.precedes(l.Key, c.rival)) {
		return l.Key, l.Value, nil
	}
	return c.choose()
}

// choose goes to the first entry that any layer stands on and that counts.
func (c *Cursor) choose() (k, v []byte, err error) {
	for {
		c.on = nil
		for i := range c.layers {
			l := &c.layers[i]
			if err := c.leaveHidden(l); err != nil {
				return nil, nil, err
			}
			if l.Key != nil && (c.on == nil || c.precedes(l.Key, c.on.Key)) {
				c.on = l
			}
		}
		on := c.on
		if on == nil || bytes.Compare(on.Key, c.start) < 0 || c.end != nil && bytes.Compare(on.Key, c.end) >= 0 {
			return nil, nil, nil
		}
		if err := c.findRival(); err != nil {
			return nil, nil, err
		}
		if len(on.Value) > 0 || c.keepDeleted {
			return on.Key, on.Value, nil
		}
		if on.Entry, err = on.step(c.by); err != nil {
			return nil, nil, err
		}
	}
}

// leaveHidden leaps over a dropped span, and so never reads the blocks within it.
func (c *Cursor) leaveHidden(l *layer) (err error) {
	for l.Key != nil && err == nil {
		span, gone := l.hidden.holding(l.Key)
		if !gone {
			break
		}
		if c.by > 0 {
			l.Entry, err = l.seek(span.End)
		} else {
			l.Entry, err = l.seekBefore(span.Start)
		}
	}
	return err
}

// findRival also moves the older layers past the present key.
func (c *Cursor) findRival() (err error) {
	on := c.on
	consider := func(key []byte) {
		if key != nil && (c.rival == nil || c.precedes(key, c.rival)) {
			c.rival = key
		}
	}
	next := on.hidden.firstEndingAfter(on.Key)
	if c.rival = c.start; c.by > 0 {
		if c.rival = c.end; next < len(on.hidden) {
			consider(on.hidden[next].Start)
		}
	} else if next > 0 {
		consider(on.hidden[next-1].End)
	}
	for i := range c.layers {
		l := &c.layers[i]
		if l == on {
			continue
		}
		if bytes.Equal(l.Key, on.Key) {
			if l.Entry, err = l.step(c.by); err != nil {
				return err
			}
		}
		consider(l.Key)
	}
	return nil
}
