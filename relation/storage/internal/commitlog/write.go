package commitlog

import (
	"bytes"
	"errors"
)

// NotAppendedError is a failure after which a frame is certain not to count.
type NotAppendedError struct{ Err error }

func (e *NotAppendedError) Error() string { return e.Err.Error() }

// Append puts a frame after a Position that is settled and has no successor. It returns the frame's offset, or 0 if
// something else got there first.
func (l *Log) Append(after Position, f Frame) (offset int64, err error) {
	if l.unwritable != nil {
		return 0, &NotAppendedError{l.unwritable}
	}
	const padding = 1
	offset = after.Size + padding
	data := f.append(make([]byte, padding, 128+len(f.keys)+len(f.values)), l.place(offset), after.Number+1)
	if n, err := l.appender.Write(data); n < len(data) {
		return 0, &NotAppendedError{err}
	}
	landed, err := l.readAt(offset, int64(len(data)-padding))
	// The mark is left out, since another may have set it by now.
	if frame := data[padding:]; err != nil || !bytes.Equal(landed[:markAt], frame[:markAt]) || !bytes.Equal(landed[nonceAt:], frame[nonceAt:]) {
		return 0, err
	}
	l.appended = after.Size + int64(len(data))
	return offset, nil
}

// Settle makes the frame at an offset durable, and then shows it to readers.
func (l *Log) Settle(offset int64) error {
	if err := l.Sync(); err != nil {
		return err
	}
	_, err := l.File.WriteAt(le.AppendUint64(nil, ^l.place(offset)), offset+markAt)
	return err
}

// Rescue is Settle for another's frame. That one's sync may have failed, which leaves pages that count as written and
// are not, so the bytes are written again.
func (l *Log) Rescue(offset int64) error {
	if l.unwritable != nil {
		return l.unwritable
	}
	frame, err := l.readAt(offset, keysAt)
	if err == nil {
		frame, err = l.readAt(offset, frameSize(frame))
	}
	if err != nil {
		return err
	}
	// The mark is left out, since another may set it meanwhile.
	_, headErr := l.File.WriteAt(frame[:markAt], offset)
	_, err = l.File.WriteAt(frame[nonceAt:], offset+nonceAt)
	if err := errors.Join(headErr, err); err != nil {
		return err
	}
	return l.Settle(offset)
}

// Sync makes all that has been appended durable.
func (l *Log) Sync() error {
	err := l.File.Sync()
	if err == nil {
		l.synced = l.appended
	}
	return err
}

// NoteLength records how far this Log has written, so that a copy that is cut at the end of a frame is not taken for
// a log with fewer commits. Each commit would pay a page for it, so it is for when the writer leaves.
func (l *Log) NoteLength() (err error) {
	if l.synced > 0 {
		_, err = l.File.WriteAt(appendLength(nil, l.synced), lengthAt)
	}
	return err
}
