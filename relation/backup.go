package relation

import (
	"context"
	"errors"
	"slices"

	"github.com/xmldb/xmldb/relation/internal/kv"
	"github.com/xmldb/xmldb/relation/storage"
)

// Backup copies the last durable commit to a new database in dir, while writes go on. dir must be missing or empty.
// It checks all checksums on the way, and leaves nothing behind if it fails.
func (e *Engine) Backup(ctx context.Context, dir string) error {
	if dir == "" || dir == Memory {
		return errors.New("a backup needs a directory")
	}
	tx, err := e.BeginRead()
	if err != nil {
		return err
	}
	defer tx.Rollback()
	err = storage.FillNewDir(dir, func(target *storage.Storage) error {
		if err := tx.now.copyTo(ctx, target); err != nil {
			return err
		}
		return tx.checkOpen()
	})
	return wrapf(err, "backup")
}

// copyTo writes the trailer first and the header last, so that a copy that is cut short does not open.
func (v *view) copyTo(ctx context.Context, target *storage.Storage) error {
	files, err := v.blobFiles()
	if err != nil {
		return err
	}
	header, err := v.kv.Get(headerKey)
	if header == nil {
		return v.nameDamage(err)
	}
	apply := func(writes ...storage.Write) error { return target.KV.Apply(slices.Values(writes)) }
	if err := apply(kv.Seal(trailerKey, nil)); err != nil {
		return err
	}
	if err := inParallel(len(files), 2, func(i int) error { return files[i].backUp(ctx, target.Blobs) }); err != nil {
		return err
	}
	var writes []storage.Write
	size := 0
	s := v.kv.Scan(kv.PrefixEnd(headerKey), trailerKey, false)
	for s.Next() {
		payload, err := s.Payload()
		if err := errors.Join(v.nameDamage(err), ctx.Err()); err != nil {
			return err
		}
		writes = append(writes, kv.Seal(s.Key(), payload))
		if size += len(s.Key()) + len(payload) + batchRowMemory; size > 32<<20 {
			if err := apply(writes...); err != nil {
				return err
			}
			writes, size = writes[:0], 0
		}
	}
	if err := s.Err(); err != nil {
		return v.nameDamage(err)
	}
	return apply(append(writes, kv.Seal(headerKey, header))...)
}

func (f *blobFile) backUp(ctx context.Context, target storage.Blobs) error {
	w, err := target.Create(f.name())
	if err != nil {
		return err
	}
	if _, err = w.Write(f.header()); err == nil {
		err = f.copyTo(ctx, w)
	}
	if err != nil {
		w.Abort()
		return err
	}
	return w.Finish()
}
