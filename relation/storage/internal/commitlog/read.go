package commitlog

import (
	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

// Read moves the Position on, and returns the writes of the commits that it passes. If nothing has changed, it costs
// one call to the system. After an error the Position is as it was.
func (l *Log) Read() ([]runs.Write, error) {
	if l.Successor != "" {
		return nil, nil
	}
	size, err := l.size()
	if err != nil {
		return nil, err
	}
	if size < max(l.leastSize, l.Size, l.next) {
		return nil, l.cutShort()
	}
	if size == l.Size {
		if marked, err := l.markArrived(); !marked {
			return nil, err
		}
		if l.Unsettled < l.next {
			l.Unsettled = 0
			return nil, nil
		}
	}
	data, err := l.readAt(l.next, size-l.next)
	if err != nil {
		return nil, err
	}
	r := reading{log: l, data: data, Position: Position{Number: l.Number, Size: size}}
	if l.Unsettled < l.next {
		r.Unsettled = l.Unsettled
	}
	if err := r.takeAll(); err != nil {
		return nil, err
	}
	if l.TakeUnsettled && r.Unsettled != 0 {
		// The frame may be one that its writer is still syncing. Some systems let no reader sync, and then it is taken all the same.
		l.File.Sync()
	}
	l.Position, l.next = r.Position, l.next+int64(r.taken)
	return r.writes, nil
}

// markArrived reports whether the frame that had no mark has one by now.
func (l *Log) markArrived() (bool, error) {
	if l.Unsettled == 0 {
		return false, nil
	}
	mark, err := l.readAt(l.Unsettled+markAt, 8)
	return err == nil && le.Uint64(mark) == ^l.place(l.Unsettled), err
}

func (l *Log) place(offset int64) uint64 { return uint64(offset) ^ l.salt }

// reading is one pass over data, the bytes from the log's next on.
type reading struct {
	log  *Log
	data []byte
	Position
	writes []runs.Write
	// taken is the end of the last frame that was taken.
	taken int
}

// found is a frame that counts.
type found struct {
	Frame
	number     uint64
	start, end int
	settled    bool
}

func (r *reading) takeAll() error {
	f, err := r.find(0)
	for f != nil {
		following, err := r.find(f.end)
		if err != nil {
			return err
		}
		offset := r.log.next + int64(f.start)
		if r.Unsettled = 0; !f.settled && following == nil && f.kind == commitKind {
			if r.Unsettled = offset; !r.log.TakeUnsettled {
				return nil
			}
		}
		if !r.take(f) {
			return damage.Errorf("%s: a commit is missing or malformed before byte %d", r.log.File.Name(), offset+int64(f.end-f.start))
		}
		if f = following; r.Successor != "" {
			break
		}
	}
	return err
}

func (r *reading) take(f *found) (sound bool) {
	if r.taken = f.end; f.number != r.Number+1 {
		return false
	}
	if f.kind == lastKind {
		r.Successor = string(f.keys)
		return r.Successor != ""
	}
	r.Number = f.number
	r.writes, sound = f.appendWrites(r.writes)
	return sound && f.kind == commitKind
}

// find returns the first frame that counts from a place in data on, or nil.
func (r *reading) find(from int) (*found, error) {
	for at := from; at+keysAt <= len(r.data); at++ {
		offset := r.log.next + int64(at)
		place := r.log.place(offset)
		settled := le.Uint64(r.data[at+markAt:]) == ^place
		if !settled && le.Uint64(r.data[at:]) != place {
			continue
		}
		if f, number, size, ok := parse(r.data[at:], place, settled); ok {
			return &found{f, number, at, at + size, settled}, nil
		}
		// A frame can be finished and settled between the look at the file's size and the read.
		if size, err := r.log.size(); settled && (err != nil || size == r.Size || frameSize(r.data[at:]) <= int64(len(r.data)-at)) {
			return nil, damage.Errorf("%s: the commit at byte %d is cut short, or fails its checksum", r.log.File.Name(), offset)
		}
	}
	return nil, nil
}
