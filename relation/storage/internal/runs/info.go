package runs

import "encoding/binary"

// Info is all that is needed to open a run.
type Info struct {
	// Name is that of the file, within its directory.
	Name string
	Size int64
	// Entries counts the keys that have a value, and Deletions the others.
	Entries, Deletions int64
	// Reserved keeps the run, and those before it, for the merges that run in the background.
	Reserved bool

	height  int
	root    []byte
	dropped spans
}

// IsEmpty reports that the run changes nothing.
func (i Info) IsEmpty() bool { return i.Entries+i.Deletions == 0 && len(i.dropped) == 0 }

// EncodeInfos gives, for each run,
//
//	name:string size:u entries:u deletions:u reserved:u height:u root:string spans:u (start:string end:string)…
//
// where u is an unsigned varint, and a string is its length as u and its bytes.
func EncodeInfos(infos []Info) (data []byte) {
	number := func(n int64) { data = binary.AppendUvarint(data, uint64(n)) }
	text := func(b []byte) { data = append(binary.AppendUvarint(data, uint64(len(b))), b...) }
	for _, i := range infos {
		text([]byte(i.Name))
		var reserved int64
		if i.Reserved {
			reserved = 1
		}
		for _, n := range []int64{i.Size, i.Entries, i.Deletions, reserved, int64(i.height)} {
			number(n)
		}
		text(i.root)
		number(int64(len(i.dropped)))
		for _, span := range i.dropped {
			text(span.Start)
			text(span.End)
		}
	}
	return data
}

// DecodeInfos reverses EncodeInfos, and keeps data.
func DecodeInfos(data []byte) (infos []Info, sound bool) {
	const maxHeight = 64
	sound = true
	number := func() int64 {
		n, size := binary.Uvarint(data)
		if sound = sound && size > 0 && int64(n) >= 0; !sound {
			return 0
		}
		data = data[size:]
		return int64(n)
	}
	text := func() (b []byte) {
		n := number()
		if sound = sound && n <= int64(len(data)); sound {
			b, data = data[:n:n], data[n:]
		}
		return b
	}
	for sound && len(data) > 0 {
		i := Info{Name: string(text()), Size: number(), Entries: number(), Deletions: number(), Reserved: number() != 0, height: int(number()), root: text()}
		for n := number(); sound && n > 0; n-- {
			i.dropped = append(i.dropped, Span{text(), text()})
		}
		infos, sound = append(infos, i), sound && i.height > 0 && i.height <= maxHeight
	}
	return infos, sound
}
