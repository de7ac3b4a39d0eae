package measure

import (
	"io/fs"
	"path/filepath"
)

// Size returns the bytes in a file, or in all files beneath a folder.
func Size(path string) (size int64, err error) {
	err = filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	return size, err
}
