package storage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// dirVersion is the version of the directory's layout.
	dirVersion   = 1
	markerName   = "xmldb.format"
	markerPrefix = "xmldb format "
	blobsName    = "blobs"
	storePrefix  = "store."
	draftName    = "store.new"
)

// DirOptions says how to open a directory.
type DirOptions struct {
	// ReadOnly shares the directory with other readers, and changes nothing in it.
	ReadOnly bool
	// Create makes a database where there is none, unless ReadOnly is set.
	Create bool
	// LockTimeout is how long to wait for another process.
	LockTimeout time.Duration
}

// OpenDir opens the storage in a directory, and keeps it locked until the KV is closed.
func OpenDir(dir string, options DirOptions) (*Storage, error) {
	options.Create = options.Create && !options.ReadOnly
	marker, err := openMarker(dir, options)
	if err != nil {
		return nil, err
	}
	kv, err := openLocked(dir, marker, options)
	if err != nil {
		marker.Close()
		return nil, err
	}
	return &Storage{KV: kv, Blobs: fileBlobs{filepath.Join(dir, blobsName)}}, nil
}

func noDatabase(dir string) error { return fmt.Errorf("database %s %w", dir, ErrNotFound) }

// openMarker opens the file that marks the directory as a database and carries its lock.
func openMarker(dir string, options DirOptions) (*os.File, error) {
	path := filepath.Join(dir, markerName)
	flag := os.O_RDWR
	if options.ReadOnly {
		flag = os.O_RDONLY
	}
	marker, err := os.OpenFile(path, flag, 0)
	if err == nil {
		return marker, nil
	}
	if info, statErr := os.Stat(dir); statErr == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is %w: it is a file, and a database is a directory", dir, ErrNotDatabase)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	names, err := listDir(dir)
	if err != nil {
		return nil, err
	}
	// The marker can be there by now if another process is creating the database.
	if i := slices.IndexFunc(names, isContent); i >= 0 && !slices.Contains(names, markerName) {
		return nil, fmt.Errorf("%s is %w: it holds other files, such as %s; name a new or empty directory", dir, ErrNotDatabase, names[i])
	}
	if !options.Create {
		return nil, noDatabase(dir)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return os.OpenFile(path, flag|os.O_CREATE, 0o666)
}

func openLocked(dir string, marker *os.File, options DirOptions) (*boltKV, error) {
	if err := waitForLock(dir, marker, options); err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(marker, 64))
	if err != nil {
		return nil, err
	}
	number, marked := strings.CutPrefix(string(text), markerPrefix)
	version, _ := strconv.Atoi(strings.TrimSpace(number))
	if marked && version > dirVersion {
		return nil, fmt.Errorf("database %s has a %w: version %d, where this release reads up to %d; upgrade xmldb", dir, ErrNewerFormat, version, dirVersion)
	}
	generations, err := storeGenerations(dir)
	if err != nil {
		return nil, err
	}
	if len(generations) == 0 {
		if err := create(dir, marker, options); err != nil {
			return nil, err
		}
		generations = []int{1}
	} else if !marked || version != dirVersion {
		return nil, fmt.Errorf("%w: %s does not hold a format version", ErrCorrupt, marker.Name())
	}
	kv := &boltKV{dir: dir, marker: marker, readOnly: options.ReadOnly, generation: slices.Max(generations)}
	if err := kv.open(); err != nil {
		return nil, err
	}
	if !options.ReadOnly {
		// What a compaction left behind only takes space, so failing to remove it is no reason to stop.
		os.Remove(filepath.Join(dir, draftName))
		for _, generation := range generations {
			if generation != kv.generation && syncDir(dir) == nil {
				os.Remove(storePath(dir, generation))
			}
		}
	}
	return kv, nil
}

func waitForLock(dir string, marker *os.File, options DirOptions) error {
	deadline := time.Now().Add(options.LockTimeout)
	for pause := time.Millisecond; ; pause = min(2*pause, 20*time.Millisecond) {
		locked, err := tryLock(marker, !options.ReadOnly)
		if err != nil {
			return fmt.Errorf("locking %s: %w", dir, err)
		}
		if locked {
			return nil
		}
		if !time.Now().Before(deadline) {
			doing := "using"
			if options.ReadOnly {
				doing = "writing to"
			}
			return fmt.Errorf("%w: another process is %s %s (waited %v)", ErrLocked, doing, dir, options.LockTimeout)
		}
		time.Sleep(pause)
	}
}

// create makes the database, or finishes one whose creation was cut short. The store comes last, by a rename.
func create(dir string, marker *os.File, options DirOptions) error {
	blobs, err := listDir(filepath.Join(dir, blobsName))
	if err != nil {
		return err
	}
	if len(blobs) > 0 {
		return fmt.Errorf("%w: %s has blobs, but its store file is missing", ErrCorrupt, dir)
	}
	if !options.Create {
		return noDatabase(dir)
	}
	if err := marker.Truncate(0); err != nil {
		return err
	}
	if _, err := marker.WriteAt(fmt.Appendf(nil, "%s%d\n", markerPrefix, dirVersion), 0); err != nil {
		return err
	}
	if err := marker.Sync(); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(dir, blobsName), 0o777); err != nil {
		return err
	}
	if err := writeDraft(dir, nil); err != nil {
		return err
	}
	if err := publishDraft(dir, 1); err != nil {
		return err
	}
	// A parent that cannot be opened for reading cannot be synced, and is no reason to refuse.
	if err := syncDir(filepath.Dir(filepath.Clean(dir))); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

func publishDraft(dir string, generation int) error {
	if err := os.Rename(filepath.Join(dir, draftName), storePath(dir, generation)); err != nil {
		return err
	}
	return syncDir(dir)
}

func storePath(dir string, generation int) string {
	return filepath.Join(dir, storePrefix+strconv.Itoa(generation))
}

func storeGenerations(dir string) ([]int, error) {
	names, err := listDir(dir)
	var generations []int
	for _, name := range names {
		if number, ok := strings.CutPrefix(name, storePrefix); ok {
			if n, err := strconv.Atoi(number); err == nil && n > 0 {
				generations = append(generations, n)
			}
		}
	}
	return generations, err
}

// listDir takes a missing directory for an empty one.
func listDir(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// FillNewDir makes a database in a directory that is missing or empty, and has fill write it. If that fails, the
// directory is left as it was.
func FillNewDir(dir string, fill func(*Storage) error) error {
	_, statErr := os.Stat(dir)
	if names, err := listDir(dir); err != nil {
		return err
	} else if i := slices.IndexFunc(names, isContent); i >= 0 {
		return fmt.Errorf("%s is not empty: it holds %s; name a new or empty directory", dir, names[i])
	}
	s, err := OpenDir(dir, DirOptions{Create: true})
	if err != nil {
		return err
	}
	if err = errors.Join(fill(s), s.KV.Close()); err != nil {
		for _, path := range []string{filepath.Join(dir, blobsName), storePath(dir, 1), filepath.Join(dir, markerName)} {
			os.RemoveAll(path)
		}
		if statErr != nil {
			os.Remove(dir)
		}
	}
	return err
}

// isContent is false for what systems put into a directory by themselves.
func isContent(name string) bool { return name != ".DS_Store" && name != "lost+found" }
