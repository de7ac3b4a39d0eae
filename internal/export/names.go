package export

import (
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// longestName leaves room, in the 255 bytes that file systems allow, for an extension and a number.
const longestName = 230

// namer gives each row a path of its own, with slashes, within the folder.
type namer struct {
	// folders maps the path that names ask for to the one they were given, which differs if a file has it.
	folders map[string]string
	taken   map[string]bool
	// repeats counts how often a stem and extension were wanted in vain.
	repeats map[[2]string]int
	// fold makes equal the paths that the file system takes for the same.
	fold func(string) string
}

func newNamer() *namer {
	n := &namer{folders: map[string]string{}, taken: map[string]bool{}, repeats: map[[2]string]int{}, fold: func(p string) string { return p }}
	if runtime.GOOS == "darwin" || runtime.GOOS == "windows" {
		n.fold = func(p string) string { return strings.ToLower(norm.NFC.String(p)) }
	}
	return n
}

// assign returns the path for a name, and whether another row was in its way. A row with no usable name goes by its number.
func (n *namer) assign(name string, row int64) (file string, clashed bool) {
	parts := components(name)
	if len(parts) == 0 {
		parts = []string{"row-" + strconv.FormatInt(row, 10)}
	}
	folder := ""
	for _, part := range parts[:len(parts)-1] {
		wanted := path.Join(folder, part)
		given, ok := n.folders[n.fold(wanted)]
		if !ok {
			given = n.free(wanted, "")
			n.folders[n.fold(wanted)] = given
		}
		folder, clashed = given, clashed || n.fold(given) != n.fold(wanted)
	}
	stem, extension := splitExtension(parts[len(parts)-1])
	wanted := path.Join(folder, stem)
	file = n.free(wanted, extension)
	return file, clashed || file != wanted+extension
}

func (n *namer) free(stem, extension string) string {
	given, wanted := stem+extension, [2]string{stem, extension}
	for n.taken[n.fold(given)] {
		n.repeats[wanted]++
		given = stem + "~" + strconv.Itoa(1+n.repeats[wanted]) + extension
	}
	n.taken[n.fold(given)] = true
	return given
}

// components splits a name at either kind of slash, and leaves out all that could lead out of the folder.
func components(name string) (parts []string) {
	if len(name) > 2 && name[1] == ':' && (name[2] == '/' || name[2] == '\\') {
		name = name[2:]
	}
	for _, part := range strings.FieldsFunc(name, func(r rune) bool { return r == '/' || r == '\\' }) {
		if part != "." && part != ".." {
			parts = append(parts, legal(part))
		}
	}
	return parts
}

func legal(part string) string {
	windows := runtime.GOOS == "windows"
	part = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || windows && strings.ContainsRune(`<>:"|?*`, r) {
			return '_'
		}
		return r
	}, part)
	if len(part) > longestName {
		part = strings.ToValidUTF8(part[:longestName], "")
	}
	if windows && strings.TrimRight(part, ". ") != part {
		part += "_"
	}
	if !filepath.IsLocal(part) {
		part = "_" + part
	}
	return part
}

// splitExtension drops the extension of a compression, which the file does not have, and supplies .xml where there is
// no other: for a key, or for the #3 of a record.
func splitExtension(base string) (stem, extension string) {
	if extension = path.Ext(base); extension != base && slices.Contains([]string{".gz", ".bz2", ".xz", ".zst"}, strings.ToLower(extension)) {
		base = strings.TrimSuffix(base, extension)
	}
	extension = path.Ext(base)
	if len(extension) < 2 || len(extension) > 8 || strings.ContainsFunc(extension[1:], func(r rune) bool { return !unicode.IsLetter(r) }) {
		return base, ".xml"
	}
	return strings.TrimSuffix(base, extension), extension
}
