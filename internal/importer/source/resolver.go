package source

import (
	"context"
	"fmt"
	"hash/maphash"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/xmldb/xmldb/internal/xmlscan"
)

// maxExternalSize bounds one external DTD or entity.
const maxExternalSize = 256 << 20

// folder returns the access that the documents under dir share.
func (s *Set) folder(dir string) *xmlscan.External {
	if s.folders[dir] == nil {
		s.folders[dir] = s.external(folderTree(dir))
	}
	return s.folders[dir]
}

func (s *Set) external(own xmlscan.Resolver) *xmlscan.External {
	x := &xmlscan.External{Resolver: resolver{own, s.dtd}, GeneralEntities: s.opts.ExternalEntities}
	if s.dtd != nil {
		x.Subset = s.dtd.location
	}
	return x
}

// resolver lets a document refer to its own tree, and the DTD that the user named to that DTD's.
type resolver struct {
	own xmlscan.Resolver // nil for a stream
	dtd *imposedDTD
}

func (r resolver) Locate(base, systemID string) (string, bool) {
	switch {
	case r.dtd.holds(base):
		location, ok := r.dtd.tree.Locate(base, systemID)
		if ok {
			r.dtd.parts.Store(location, true)
		}
		return location, ok
	case r.own != nil:
		return r.own.Locate(base, systemID)
	}
	return "", false
}

func (r resolver) Read(location string) ([]byte, error) {
	switch {
	case r.dtd != nil && location == r.dtd.location:
		return r.dtd.text, nil
	case r.dtd.holds(location):
		return r.dtd.tree.Read(location)
	}
	return r.own.Read(location)
}

type imposedDTD struct {
	location string
	text     []byte
	tree     folderTree
	parts    sync.Map // the locations that it refers to
}

func newImposedDTD(file string) (*imposedDTD, error) {
	location, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("--dtd %s: %w", file, cause(err))
	}
	return &imposedDTD{location: location, text: text, tree: folderTree(filepath.Dir(location))}, nil
}

func (d *imposedDTD) holds(location string) bool {
	if d == nil {
		return false
	}
	_, isPart := d.parts.Load(location)
	return isPart || location == d.location
}

// localPath turns a system identifier into a path with slashes, unless it is an address on the network.
func localPath(systemID string) (string, bool) {
	name := strings.ReplaceAll(systemID, `\`, "/")
	if rest, isFile := strings.CutPrefix(name, "file:"); isFile {
		if name = rest; strings.HasPrefix(name, "///") {
			name = name[2:]
		}
		if len(name) > 1 && filepath.VolumeName(name[1:]) != "" {
			name = name[1:]
		}
	}
	if strings.HasPrefix(name, "//") || strings.Contains(name, "://") || name == "" {
		return "", false
	}
	if unescaped, err := url.PathUnescape(name); err == nil {
		name = unescaped
	}
	return name, true
}

// folderTree is a folder and all beneath it. Its locations are absolute paths.
type folderTree string

func (t folderTree) Locate(base, systemID string) (string, bool) {
	name, ok := localPath(systemID)
	if !ok {
		return "", false
	}
	location := filepath.Clean(name)
	if !filepath.IsAbs(location) {
		location = filepath.Join(filepath.Dir(base), name)
	}
	below, err := filepath.Rel(string(t), location)
	return location, err == nil && filepath.IsLocal(below)
}

// Read finds nothing where a link leads out of the tree.
func (t folderTree) Read(location string) ([]byte, error) {
	if info, err := os.Stat(location); err != nil || !info.Mode().IsRegular() {
		return nil, fs.ErrNotExist
	}
	top, topErr := filepath.EvalSymlinks(string(t))
	target, targetErr := filepath.EvalSymlinks(location)
	below, err := filepath.Rel(top, target)
	if topErr != nil || targetErr != nil || err != nil || !filepath.IsLocal(below) {
		return nil, fs.ErrNotExist
	}
	f, err := os.OpenInRoot(top, below)
	if err != nil {
		return nil, cause(err)
	}
	defer f.Close()
	return readExternal(f)
}

func readExternal(in io.Reader) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(in, maxExternalSize+1))
	if len(text) > maxExternalSize {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB for an external DTD or entity", maxExternalSize>>20)
	}
	return text, err
}

// archiveTree is the members of an archive. Its locations are the archive's name, a slash and the member's.
// A tar can be read only from its start, so the first look-up takes note of all that later ones may want.
type archiveTree struct {
	ctx  context.Context
	name string
	open opener

	mu      sync.Mutex
	members map[uint64]bool // by the hash of their names
	kept    map[string][]byte
	room    int64
}

const keptFromArchive = 32 << 20

var (
	dtdEndings = []string{".dtd", ".ent", ".mod"}
	nameSeed   = maphash.MakeSeed()
)

func (t *archiveTree) Locate(base, systemID string) (string, bool) {
	name, ok := localPath(systemID)
	member := path.Join(path.Dir(strings.TrimPrefix(base, t.name+"/")), name)
	return t.name + "/" + member, ok && !path.IsAbs(name) && member != ".." && !strings.HasPrefix(member, "../")
}

func (t *archiveTree) Read(location string) ([]byte, error) {
	wanted := strings.TrimPrefix(location, t.name+"/")
	t.mu.Lock()
	defer t.mu.Unlock()
	if text, ok := t.kept[wanted]; ok {
		return text, nil
	}
	if t.members != nil && !t.members[maphash.String(nameSeed, wanted)] {
		return nil, fs.ErrNotExist
	}
	file, done, err := t.open()
	if err != nil {
		return nil, cause(err)
	}
	defer done()
	plain, err := uncompress(file)
	if err != nil {
		return nil, err
	}
	defer plain.close()

	first := t.members == nil
	if first {
		t.members, t.kept, t.room = map[uint64]bool{}, map[string][]byte{}, keptFromArchive
	}
	var found []byte
	result := fs.ErrNotExist
	// Damage to the archive is reported by the pass that imports it.
	eachMember(plain.format, plain, file, file.Size(), func(m member) bool {
		t.members[maphash.String(nameSeed, m.name)] = true
		likely := first && m.size <= t.room && slices.Contains(dtdEndings, strings.ToLower(path.Ext(m.name)))
		if m.regular && (m.name == wanted || likely) {
			var text []byte
			body, err := m.open()
			if err == nil {
				text, err = readExternal(body)
			}
			if err == nil && int64(len(text)) <= t.room {
				t.kept[m.name], t.room = text, t.room-int64(len(text))
			}
			if m.name == wanted {
				found, result = text, err
			}
		}
		return t.ctx.Err() == nil && (first || m.name != wanted)
	})
	if err := t.ctx.Err(); err != nil {
		return nil, err
	}
	return found, result
}
