package textindex

// Renumber gives the writer what it would hold had each field f been written as fields[f]. It must come between
// documents. fields must leave Document alone, keep each ID above its parent's, and give no ID twice.
func (w *Writer) Renumber(fields []Field) {
	for _, chunk := range w.instances.chunks() {
		for i := range chunk {
			chunk[i].field = fields[chunk[i].field&^markBit] | chunk[i].field&markBit
		}
	}
	for _, chunk := range w.numbers.chunks() {
		for i := range chunk {
			chunk[i].field = fields[chunk[i].field]
		}
	}
	for i := 1; i < w.runs.len(); i += 2 {
		field := w.runs.at(uint32(i))
		*field = uint32(fields[*field])
	}
	w.runField = fields[w.runField]
	counts, parents, aside := w.counts, w.parents, w.aside
	w.counts, w.parents, w.aside = nil, nil, nil
	for old, count := range counts {
		if f := fields[old]; count > 0 {
			w.makeRoomFor(f)
			w.counts[f], w.parents[f], w.aside[f] = count, fields[parents[old]], aside[old]
		}
	}
}
