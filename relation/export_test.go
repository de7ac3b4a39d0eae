package relation

import "time"

// SetClock replaces the clock that versions take their times from.
func (e *Engine) SetClock(clock func() time.Time) { e.clock = clock }

// WaitIdle returns when no commit or merge is under way.
func (e *Engine) WaitIdle() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.waitIdleLocked()
}

// BlobNames lists the blobs that the last durable commit names.
func (e *Engine) BlobNames() (names []string, err error) {
	tx, err := e.BeginRead()
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	files, err := tx.now.blobFiles()
	for _, f := range files {
		names = append(names, f.name())
	}
	return names, err
}

// KnownBlobs counts those that the engine may have open.
func (e *Engine) KnownBlobs() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.leases.files)
}
