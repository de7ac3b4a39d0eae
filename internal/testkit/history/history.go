// Package history takes the source of earlier releases from git.
package history

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// Release1 is the commit of the first release.
const Release1 = "9af3edb9e93b561b613010fd8110fe250e39343e"

// Unpack returns a folder with a commit of the clone whose root is checkout. It lies in the user's cache, since Go reuses
// what it has compiled only under the same path, or in scratch if there is none.
func Unpack(checkout, commit, scratch string) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil || os.MkdirAll(cache, 0o777) != nil {
		cache = scratch
	}
	source := filepath.Join(cache, "xmldb-release-"+commit)
	unpacked := func() bool { _, err := os.Stat(source); return err == nil }
	if unpacked() {
		return source, nil
	}
	var messages bytes.Buffer
	git := exec.Command("git", "-c", "core.autocrlf=false", "archive", "--format=zip", "-0", commit)
	git.Dir, git.Stderr = checkout, &messages
	packed, err := git.Output()
	if err != nil {
		return "", fmt.Errorf("git archive %.7s: %w: %s", commit, err, &messages)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return "", err
	}
	partial, err := os.MkdirTemp(cache, "xmldb-unpacking")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(partial)
	if err := os.CopyFS(partial, archive); err != nil {
		return "", err
	}
	// Another process may have been quicker.
	if err := os.Rename(partial, source); err != nil && !unpacked() {
		return "", err
	}
	return source, nil
}
