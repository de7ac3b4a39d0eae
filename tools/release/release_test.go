package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readTar(t *testing.T, packed []byte) (members []member) {
	plain, err := gzip.NewReader(bytes.NewReader(packed))
	check(t, err)
	for archive := tar.NewReader(plain); ; {
		header, err := archive.Next()
		if err == io.EOF {
			return members
		}
		check(t, err)
		content, err := io.ReadAll(archive)
		check(t, err)
		members = append(members, member{header.Name, fs.FileMode(header.Mode), content})
	}
}

func readZip(t *testing.T, packed []byte) (members []member) {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	check(t, err)
	for _, f := range archive.File {
		content, err := fs.ReadFile(archive, f.Name)
		check(t, err)
		members = append(members, member{f.Name, f.Mode(), content})
	}
	return members
}

func TestArchivesKeepNamesModesAndBytes(t *testing.T) {
	given := []member{{"xmldb", 0o755, []byte("\x7fELF")}, {"docs/cli.md", 0o644, []byte("# The command")}}
	want := []member{{"top/xmldb", 0o755, given[0].content}, {"top/docs/cli.md", 0o644, given[1].content}}
	var tarred, zipped bytes.Buffer
	check(t, writeTar(&tarred, "top", given, time.Unix(1e9, 0)))
	check(t, writeZip(&zipped, "top", given, time.Unix(1e9, 0)))
	for _, got := range [][]member{readTar(t, tarred.Bytes()), readZip(t, zipped.Bytes())} {
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestTargets(t *testing.T) {
	all, err := parseTargets(allTargets)
	if check(t, err); len(all) != 6 {
		t.Errorf("all targets are %q", all)
	}
	own, err := parseTargets("host, host")
	if check(t, err); !slices.Equal(own, []string{runtime.GOOS + "/" + runtime.GOARCH}) {
		t.Errorf("host is %q", own)
	}
	for _, bad := range []string{"", "linux", "linux/amd64,macos/arm64"} {
		if _, err := parseTargets(bad); err == nil {
			t.Errorf("the targets %q were taken", bad)
		}
	}
}
