package shell

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/peterh/liner"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
)

// maxEntry keeps a pasted document out of the file.
const maxEntry = 64 << 10

// history is a file of entries, one on each line, that only its owner may read. Each is appended as it is typed, so shells
// that run side by side keep each other's.
type history struct {
	path string
	tell func(format string, args ...any)
	last string
}

func (h *history) load() []string {
	if h.path == "" {
		return nil
	}
	content, err := os.ReadFile(h.path)
	if !errors.Is(err, fs.ErrNotExist) {
		h.check(err)
	}
	// An entry is drawn as it is, so it must hold nothing that a terminal acts on.
	entries := slices.DeleteFunc(strings.Split(string(content), "\n"), func(e string) bool { return e == "" || format.Visible(e) != e })
	if len(entries) > 2*liner.HistoryLimit {
		entries = entries[len(entries)-liner.HistoryLimit:]
		h.check(h.replace(entries))
	}
	return entries
}

func (h *history) replace(entries []string) error {
	path, err := filepath.EvalSymlinks(h.path)
	if err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(strings.Join(entries, "\n") + "\n")
	if err = errors.Join(err, f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

func (h *history) add(entry string) {
	if h.path != "" && entry != h.last && len(entry) <= maxEntry {
		h.last = entry
		h.check(h.append(entry))
	}
}

func (h *history) append(entry string) error {
	const private = 0o600
	f, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, private)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil && runtime.GOOS != "windows" && info.Mode().IsRegular() && info.Mode().Perm() != private {
		err = f.Chmod(private)
	}
	if err == nil {
		_, err = f.WriteString(entry + "\n")
	}
	return errors.Join(err, f.Close())
}

// check gives the file up at its first error.
func (h *history) check(err error) {
	if err != nil {
		h.tell("warning: the history will not be saved: %v", err)
		h.path = ""
	}
}
