package relation

import "slices"

const maxNoteNameBytes = 4000

// Note returns what SetNote stored under a name, or nil.
func (tx *Tx) Note(t *Table, name string) ([]byte, error) {
	v, err := tx.read(t)
	if err != nil {
		return nil, err
	}
	value, err := v.kv.Get(v.state.space.note(name))
	return slices.Clone(value), v.nameDamage(err)
}

// SetNote keeps a copy of value with a table, such as the state of an import, or removes the note if value is nil.
// A name has at most 4,000 bytes.
func (tx *Tx) SetNote(t *Table, name string, value []byte) error {
	w, err := tx.own(t)
	switch {
	case err != nil:
		return err
	case len(name) > maxNoteNameBytes || len(value) > maxValueBytes:
		return errorAs(ErrTooLarge, "note %.40s… is too large; the limit is %d bytes for its name and %d for its value", name, maxNoteNameBytes, maxValueBytes)
	case value == nil:
		w.kv.Delete(w.state.space.note(name))
	default:
		w.kv.Put(w.state.space.note(name), value)
	}
	return nil
}

// Notes calls visit for each note whose name begins with prefix, in order, until it returns false.
// value is valid only during the call.
func (tx *Tx) Notes(t *Table, prefix string, visit func(name string, value []byte) bool) error {
	v, err := tx.readShared(t)
	if err != nil {
		return err
	}
	nameAt := len(v.state.space.note(""))
	s := v.kv.ScanPrefix(v.state.space.note(prefix))
	for s.Next() {
		value, err := s.Payload()
		if err != nil || !visit(string(s.Key()[nameAt:]), value) {
			return v.nameDamage(err)
		}
		if err := tx.checkOpen(); err != nil {
			return err
		}
	}
	return v.nameDamage(s.Err())
}
