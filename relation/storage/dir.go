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

	"github.com/xmldb/xmldb/relation/storage/internal/commitlog"
	"github.com/xmldb/xmldb/relation/storage/internal/damage"
	"github.com/xmldb/xmldb/relation/storage/internal/fsys"
	"github.com/xmldb/xmldb/relation/storage/internal/runs"
)

const (
	markerName   = "xmldb.format"
	markerPrefix = "xmldb format "
	blobsName    = "blobs"
	storeName    = "store"
	turnName     = "turn"
)

// DirOptions says how to open a directory.
type DirOptions struct {
	// ReadOnly changes nothing in the directory, and needs no right to.
	ReadOnly bool
	// Create makes a database where there is none, unless ReadOnly is set.
	Create bool
	// LockTimeout is how long to wait where one of two processes needs the directory alone: one that has it from OpenDir
	// for writing, or one that writes format 1.
	LockTimeout time.Duration
}

// OpenDir opens the storage in a directory, for a program that may wrap its KV. For writing, it upgrades the directory and keeps
// all others out until the KV is closed. For reading it keeps no one out, and an engine behind a wrapper goes on seeing
// the commit that it was opened on.
func OpenDir(dir string, options DirOptions) (*Storage, error) {
	s, err := OpenSharedDir(dir, options)
	if err != nil || options.ReadOnly {
		return s, err
	}
	if err := s.KV.(*dirStore).keepOthersOut(options.LockTimeout); err != nil {
		s.KV.Close()
		return nil, err
	}
	return s, nil
}

// OpenSharedDir opens the storage in a directory that others may use too. Its KV is a SharedKV, and must reach the
// engine as one.
func OpenSharedDir(dir string, options DirOptions) (*Storage, error) {
	options.Create = options.Create && !options.ReadOnly
	marker, err := openMarker(dir, options)
	if err != nil {
		return nil, err
	}
	defer marker.Close()
	// Files are opened long after this, whatever the working directory is by then.
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s := newDirStore(absolute, !options.ReadOnly)
	if err := s.open(dir, marker, options); err != nil {
		s.Close()
		return nil, err
	}
	return &Storage{KV: s, Blobs: fileBlobs{s.path(blobsName)}}, nil
}

func noDatabase(dir string) error { return fmt.Errorf("database %s %w", dir, ErrNotFound) }

// openMarker opens the file that marks the directory as a database.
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
	names, err := fsys.List(dir)
	if err != nil {
		return nil, err
	}
	// The marker can be there by now if another process is creating the database.
	if marker, err := os.OpenFile(path, flag, 0); err == nil {
		return marker, nil
	}
	if i := slices.IndexFunc(names, isContent); i >= 0 {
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

// readMarker returns the version that the marker states, or 0.
func readMarker(dir string, marker *os.File) (int, error) {
	text, err := io.ReadAll(io.NewSectionReader(marker, 0, 64))
	number, marked := strings.CutPrefix(string(text), markerPrefix)
	version, _ := strconv.Atoi(strings.TrimSpace(number))
	if !marked {
		return 0, err
	}
	if version > damage.Version {
		return 0, damage.Newer("database "+dir, version)
	}
	return version, err
}

func unmarked(marker *os.File) error {
	return damage.Errorf("%s does not hold a format version", marker.Name())
}

func (s *dirStore) open(dir string, marker *os.File, options DirOptions) error {
	if !s.hasStore() {
		if err := s.openOutdated(dir, marker, options); err != nil {
			return err
		}
	}
	if s.outdated != nil {
		return nil
	}
	if version, err := readMarker(dir, marker); err != nil {
		return err
	} else if !s.hasStore() {
		if err := s.create(dir, options); err != nil {
			return err
		}
	} else if version != damage.Version {
		// It may have been read just before another process created the database.
		if version, err = readMarker(dir, marker); err != nil || version != damage.Version {
			return errors.Join(err, unmarked(marker))
		}
	}
	return retryWhileLocked(options.LockTimeout, func() error {
		latest, err := s.latest()
		if err == nil {
			latest.Release()
		}
		return err
	})
}

func (s *dirStore) hasStore() bool {
	_, err := os.Stat(s.path(storeName))
	return !errors.Is(err, fs.ErrNotExist)
}

// create makes the database, or finishes one whose creation was cut short.
func (s *dirStore) create(dir string, options DirOptions) error {
	blobs, err := fsys.List(s.path(blobsName))
	switch {
	case err != nil || s.hasStore():
		return err
	case len(blobs) > 0:
		return damage.Errorf("%s has blobs, but its store is missing", dir)
	case !options.Create:
		return noDatabase(dir)
	}
	if err := fsys.Mkdir(s.path(blobsName)); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := s.publishStore(func(string) ([]runs.Info, error) { return nil, nil }); err != nil {
		return err
	}
	// A parent that cannot be opened for reading cannot be synced, and is no reason to refuse.
	if err := fsys.SyncDir(filepath.Dir(s.dir)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// publishStore makes the store's directory under another name, with the runs that fill writes there, and renames it.
// That fails if there is one already, so of several processes one wins, and the others go on with its store.
func (s *dirStore) publishStore(fill func(dir string) ([]runs.Info, error)) error {
	seat, err := s.takeSeat()
	if err != nil {
		return err
	}
	draft := s.storeDraft(seat)
	defer os.RemoveAll(draft)
	if err := fsys.Mkdir(draft); err != nil {
		return err
	}
	infos, err := fill(draft)
	if err == nil {
		err = commitlog.Create(filepath.Join(draft, logName(1)), 0, runs.EncodeInfos(infos))
	}
	var presence *os.File
	if err == nil {
		presence, err = fsys.Open(filepath.Join(draft, presenceName), os.O_WRONLY|os.O_CREATE)
	}
	if err == nil {
		err = errors.Join(presence.Close(), fsys.SyncDir(draft))
	}
	// The marker comes first, or a release that knows only format 1 could go on writing to the store of that format.
	if err == nil {
		err = s.writeMarker()
	}
	if err != nil {
		return err
	}
	if err := os.Rename(draft, s.path(storeName)); err != nil && !s.hasStore() {
		return err
	}
	return fsys.SyncDir(s.dir)
}

// writeMarker writes over the old text, so that the file is never empty, and needs no new space.
func (s *dirStore) writeMarker() error {
	marker, err := os.OpenFile(s.path(markerName), os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	size, err := fmt.Fprintf(marker, "%s%d\n", markerPrefix, damage.Version)
	if err == nil {
		err = errors.Join(marker.Truncate(int64(size)), marker.Sync())
	}
	return errors.Join(err, marker.Close())
}

// FillNewDir makes a database in a directory that is missing or empty, and has fill write it. If that fails, the
// directory is left as it was.
func FillNewDir(dir string, fill func(*Storage) error) error {
	_, statErr := os.Stat(dir)
	notEmpty := func(name string) error {
		return fmt.Errorf("%s is not empty: it holds %s; name a new or empty directory", dir, name)
	}
	if names, err := fsys.List(dir); err != nil {
		return err
	} else if i := slices.IndexFunc(names, isContent); i >= 0 {
		return notEmpty(names[i])
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	marker, err := os.OpenFile(filepath.Join(dir, markerName), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return notEmpty(markerName)
	} else if err != nil {
		return err
	}
	marker.Close()
	s, err := OpenDir(dir, DirOptions{Create: true})
	if err == nil {
		err = errors.Join(fill(s), s.KV.Close())
	}
	if err != nil {
		for _, name := range []string{blobsName, storeName, markerName} {
			os.RemoveAll(filepath.Join(dir, name))
		}
		if statErr != nil {
			os.Remove(dir)
		}
	}
	return err
}

// isContent is false for what systems put into a directory by themselves.
func isContent(name string) bool { return name != ".DS_Store" && name != "lost+found" }
