// Package source finds the files that the paths of an import stand for, and reads the XML inside them: through
// compression and archives, and with access to the DTDs beside it and to no others.
package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// Options say which files are taken, and what they may refer to.
type Options struct {
	// Include are globs for the files of folders and archives, in place of *.xml.
	Include []string
	// DTD is a file to read in place of each document's external DTD.
	DTD string
	// ExternalEntities allows external general entities.
	ExternalEntities bool
	// Stdin is what the path "-" reads.
	Stdin io.Reader
}

// Set is the inputs of one import. After List, different inputs may be read at once.
type Set struct {
	ctx     context.Context
	opts    Options
	dtd     *imposedDTD
	folders map[string]*xmlscan.External
	listed  map[string]bool

	mu        sync.Mutex
	temporary []*os.File
}

// Input is one file, or a stream such as standard input.
type Input struct {
	// Name is the path as the user gave it, with what lies beneath a folder added.
	Name string
	// Path is absolute, and empty for standard input.
	Path string
	// Size is negative for a stream.
	Size    int64
	ModTime time.Time

	external *xmlscan.External
	err      error // from listing
	stream   *stream
	spooled  *io.SectionReader
}

// NewSet checks the options. Reading fails once ctx has ended.
func NewSet(ctx context.Context, opts Options) (*Set, error) {
	s := &Set{ctx: ctx, opts: opts, folders: map[string]*xmlscan.External{}, listed: map[string]bool{}}
	var err error
	if opts.DTD != "" {
		s.dtd, err = newImposedDTD(opts.DTD)
	}
	return s, err
}

// CheckInclude tells what is wrong with a glob for Options.Include.
func CheckInclude(glob string) error {
	if _, err := path.Match(glob, ""); err != nil {
		return fmt.Errorf("--include %q is not a valid pattern", glob)
	}
	return nil
}

// Close removes the temporary files.
func (s *Set) Close() {
	for _, f := range s.temporary {
		f.Close()
		os.Remove(f.Name())
	}
}

// Listing is what one path stands for.
type Listing struct {
	// Inputs leaves out the files that an earlier path had.
	Inputs []*Input
	// Repeats counts those. PassedOver counts the files in folders that were not taken.
	Repeats, PassedOver int
}

// List expands a file, a folder, a glob or "-".
func (s *Set) List(given string) (Listing, error) {
	var l Listing
	if given == "-" {
		if s.opts.Stdin == nil {
			return l, errors.New(`the path "-" stands for standard input, which is not available here`)
		}
		s.add(&l, &Input{Name: "-", Size: -1, external: s.external(nil), stream: &stream{in: s.opts.Stdin}})
		return l, nil
	}
	paths := []string{given}
	if _, err := os.Stat(given); err != nil && strings.ContainsAny(given, "*?[") {
		if paths, err = glob(given); err != nil {
			return l, fmt.Errorf("%s: %w", given, err)
		}
		if len(paths) == 0 {
			return l, fmt.Errorf("%s: no file matches this pattern", given)
		}
	}
	for _, name := range paths {
		if err := s.list(&l, name); err != nil {
			return l, err
		}
	}
	return l, nil
}

// glob is filepath.Glob, with "**/" for any number of folders.
func glob(pattern string) ([]string, error) {
	before, after, found := strings.Cut(filepath.ToSlash(pattern), "**/")
	if !found || before != "" && !strings.HasSuffix(before, "/") {
		return filepath.Glob(pattern)
	}
	if _, err := path.Match(after, ""); err != nil {
		return nil, err
	}
	tops, err := filepath.Glob(filepath.Clean(before))
	var matches []string
	for _, top := range tops {
		err = errors.Join(err, fs.WalkDir(os.DirFS(top), ".", func(name string, entry fs.DirEntry, err error) error {
			steps := strings.Split(name, "/")
			tail := strings.Join(steps[max(len(steps)-1-strings.Count(after, "/"), 0):], "/")
			if ok, _ := path.Match(after, tail); ok && err == nil && !entry.IsDir() {
				matches = append(matches, filepath.Join(top, name))
			}
			return err
		}))
	}
	slices.Sort(matches)
	return matches, err
}

func (s *Set) list(l *Listing, given string) error {
	info, err := os.Stat(given)
	if err != nil {
		if strings.Contains(given, "://") {
			return fmt.Errorf("%s: nothing is fetched from the network; download the file, or pipe it to the path -", given)
		}
		return fmt.Errorf("%s: %w", given, cause(err))
	}
	abs, err := filepath.Abs(given)
	if err != nil {
		return err
	}
	name := validName(filepath.ToSlash(given))
	if !info.IsDir() {
		in := &Input{Name: name, Path: abs, Size: info.Size(), ModTime: info.ModTime(), external: s.folder(filepath.Dir(abs))}
		if !info.Mode().IsRegular() {
			in.Size, in.stream, in.external = -1, &stream{path: abs}, s.external(nil)
		}
		s.add(l, in)
		return nil
	}
	w := walk{Set: s, top: abs, prefix: strings.TrimRight(name, "/") + "/", external: s.folder(abs)}
	if name == "." {
		w.prefix = ""
	}
	if err := w.visit("", []fs.FileInfo{info}); err != nil {
		return err
	}
	slices.SortFunc(w.found, func(a, b *Input) int { return strings.Compare(a.Name, b.Name) })
	for _, in := range w.found {
		s.add(l, in)
	}
	l.PassedOver += w.passedOver
	return nil
}

func (s *Set) add(l *Listing, in *Input) {
	if s.listed[in.Path] {
		l.Repeats++
		return
	}
	s.listed[in.Path] = true
	l.Inputs = append(l.Inputs, in)
}

type walk struct {
	*Set
	top, prefix string
	external    *xmlscan.External
	found       []*Input
	passedOver  int
}

// visit lists the folder dir beneath the top. It follows links, except those back into the folders it is in.
func (w *walk) visit(dir string, within []fs.FileInfo) error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	entries, err := os.ReadDir(filepath.Join(w.top, dir))
	if err != nil {
		w.found = append(w.found, &Input{Name: w.prefix + validName(dir), Path: filepath.Join(w.top, dir), err: err})
	}
	for _, entry := range entries {
		below := path.Join(dir, entry.Name())
		taken := w.takes(below)
		if !taken && entry.Type().IsRegular() {
			w.passedOver++
			continue
		}
		in := &Input{Name: w.prefix + validName(below), Path: filepath.Join(w.top, below), external: w.external}
		info, err := os.Stat(in.Path)
		switch {
		case err == nil && info.IsDir():
			if !slices.ContainsFunc(within, func(outer fs.FileInfo) bool { return os.SameFile(outer, info) }) {
				if err := w.visit(below, append(within, info)); err != nil {
					return err
				}
			}
		case !taken || err == nil && !info.Mode().IsRegular():
			w.passedOver++
		case err != nil:
			in.err = err
			w.found = append(w.found, in)
		default:
			in.Size, in.ModTime = info.Size(), info.ModTime()
			w.found = append(w.found, in)
		}
	}
	return nil
}

var compressedEndings = []string{".gz", ".bz2", ".xz", ".zst"}

// takes reports whether a file of a folder or archive is imported.
func (s *Set) takes(below string) bool {
	below = strings.ToLower(below)
	if strings.HasPrefix(path.Base(below), "._") {
		return false // what macOS keeps about the file of that name
	}
	plain := below
	if ending := path.Ext(below); slices.Contains(compressedEndings, ending) {
		plain = strings.TrimSuffix(below, ending)
	}
	if len(s.opts.Include) == 0 {
		return strings.HasSuffix(plain, ".xml")
	}
	for _, glob := range s.opts.Include {
		for _, name := range []string{below, plain} {
			if !strings.Contains(glob, "/") {
				name = path.Base(name)
			}
			if ok, _ := path.Match(strings.ToLower(glob), name); ok {
				return true
			}
		}
	}
	return false
}

// Weight guesses how many bytes of XML an input holds. It is negative for a stream.
func (in *Input) Weight() int64 {
	const usualRatio = 6
	ending := strings.ToLower(path.Ext(in.Name))
	if slices.Contains(compressedEndings, ending) || ending == ".zip" || ending == ".tgz" {
		return in.Size * usualRatio
	}
	return in.Size
}

// validName writes each byte of a file's name that is not UTF-8 as %XX, so that the name can be TEXT.
func validName(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	var valid []byte
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		if r == utf8.RuneError && size == 1 {
			valid = fmt.Appendf(valid, "%%%02X", name[0])
		} else {
			valid = append(valid, name[:size]...)
		}
		name = name[size:]
	}
	return string(valid)
}

// cause drops the system call and path from an error, for a message that names the file itself.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}
