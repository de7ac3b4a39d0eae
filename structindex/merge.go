package structindex

import "github.com/xmldb/xmldb/textindex"

// Include adds the paths of another index of the same column, such as one that another process has filled. It returns
// the field here of each field there, or nil if some path is an overflow in one and not in the other.
func (x *Index) Include(other *Index) []textindex.Field {
	other.mu.Lock()
	t := other.table
	other.mu.Unlock()
	fields := make([]textindex.Field, len(t.Parents))
	for f := range fields {
		if fields[f] = textindex.Field(f); fields[f] < firstPath {
			continue
		}
		if fields[f], _ = x.child(fields[t.Parents[f]], t.names[t.nameOf[f]], t.Aside[f]); fields[f] == Overflow {
			return nil
		}
	}
	if !t.full {
		return fields
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if len(x.table.Parents) != len(t.Parents) {
		return nil
	}
	x.table.full, x.paths = true, nil
	return fields
}
