package relation

import "encoding/binary"

// recordWriter builds a stored record of varints and byte strings.
type recordWriter []byte

func (w *recordWriter) uint(n uint64) { *w = binary.AppendUvarint(*w, n) }
func (w *recordWriter) int(n int64)   { *w = binary.AppendVarint(*w, n) }
func (w *recordWriter) count(n int)   { w.uint(uint64(n)) }

func (w *recordWriter) string(s string) {
	w.count(len(s))
	*w = append(*w, s...)
}

func (w *recordWriter) bool(b bool) { w.int(Bool(b).Int()) }

func (w *recordWriter) strings(list []string) {
	w.count(len(list))
	for _, s := range list {
		w.string(s)
	}
}

func (w *recordWriter) options(list []Option) {
	w.count(len(list))
	for _, o := range list {
		w.string(o.Name)
		w.string(o.Value)
	}
}

// recordReader reads what a recordWriter wrote. Past a fault it gives zeros, and complete reports false.
type recordReader struct {
	data []byte
	bad  bool
}

func (r *recordReader) complete() bool { return !r.bad && len(r.data) == 0 }

func (r *recordReader) take(n int) []byte {
	if n < 0 || n > len(r.data) {
		r.data, r.bad = nil, true
		return nil
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

func (r *recordReader) uint() uint64 {
	n, size := binary.Uvarint(r.data)
	if size == 0 {
		size = -1
	}
	r.take(size)
	return n
}

func (r *recordReader) int() int64 {
	n := r.uint()
	return int64(n>>1) ^ -int64(n&1)
}

// count reads the number of things that follow, each of which takes a byte or more.
func (r *recordReader) count() int {
	n := r.uint()
	if n > uint64(len(r.data)) {
		r.take(-1)
		return 0
	}
	return int(n)
}

func (r *recordReader) byte() byte {
	if b := r.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (r *recordReader) bool() bool     { return r.int() != 0 }
func (r *recordReader) bytes() []byte  { return r.take(r.count()) }
func (r *recordReader) string() string { return string(r.bytes()) }

// sorted reverses appendSorted.
func (r *recordReader) sorted() int64 {
	size, n := int(r.byte())-0x80, int64(0)
	if size < 0 {
		size, n = -size-1, -1
	}
	for _, b := range r.take(size) {
		n = n<<8 | int64(b)
	}
	return n
}

func (r *recordReader) strings() (list []string) {
	for range r.count() {
		list = append(list, r.string())
	}
	return list
}

func (r *recordReader) options() (list []Option) {
	for range r.count() {
		list = append(list, Option{r.string(), r.string()})
	}
	return list
}
