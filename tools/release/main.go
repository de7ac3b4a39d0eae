// Command release builds xmldb's archives and their checksums. Run it in a checkout:
//
//	go run ./tools/release -version v1.2.3
//
// The same commit, version and Go give the same bytes.
package main

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

// contents lie beside the program where they lie in the checkout, so that the manual's links and commands work in both.
var contents = []string{"README.md", "CONTRIBUTING.md", "LICENSE", "docs", "testdata/notes"}

type release struct {
	root, out, version string
	// date is that of every file in the archives.
	date time.Time
}

func main() {
	var r release
	flag.StringVar(&r.version, "version", "", "the `version` to stamp, such as v1.2.3 (default: what git describe says)")
	flag.StringVar(&r.out, "out", "dist", "the `folder` for the archives and SHA256SUMS")
	targets := flag.String("targets", allTargets, "a `list` of OS/ARCH with commas; host is this machine's")
	if flag.Parse(); flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := r.run(*targets); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func parseTargets(list string) (targets []string, err error) {
	for target := range strings.SplitSeq(list, ",") {
		if target = strings.TrimSpace(target); target == "host" {
			target = runtime.GOOS + "/" + runtime.GOARCH
		} else if !slices.Contains(strings.Split(allTargets, ","), target) {
			return nil, fmt.Errorf("%q is no target; they are host,%s", target, allTargets)
		}
		if !slices.Contains(targets, target) {
			targets = append(targets, target)
		}
	}
	return targets, nil
}

func (r *release) run(list string) error {
	targets, err := parseTargets(list)
	if err != nil {
		return err
	}
	if err := r.describe(); err != nil {
		return err
	}
	members, err := r.manual()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(r.out, 0o777); err != nil {
		return err
	}
	// A run that fails must not leave the sums of an earlier one beside its archives.
	sumsPath := filepath.Join(r.out, "SHA256SUMS")
	if err := os.Remove(sumsPath); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var sums []byte
	for _, target := range targets {
		name, sum, err := r.pack(target, members)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		fmt.Println(filepath.Join(r.out, name))
		sums = fmt.Appendf(sums, "%x  %s\n", sum, name)
	}
	fmt.Println(sumsPath)
	return os.WriteFile(sumsPath, sums, 0o666)
}

// describe finds the checkout, and from git the version and the date.
func (r *release) describe() (err error) {
	if r.root, err = r.output(nil, "go", "list", "-m", "-f", "{{.Dir}}"); err != nil {
		return err
	}
	if r.version == "" {
		if r.version, err = r.output(nil, "git", "describe", "--tags", "--always", "--dirty"); err != nil {
			return fmt.Errorf("%w\ngive the version with -version", err)
		}
	}
	if !regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+-]*$`).MatchString(r.version) {
		return fmt.Errorf("%q cannot be part of a file's name; give a -version such as v1.2.3", r.version)
	}
	committed, _ := r.output(nil, "git", "log", "-1", "--format=%ct")
	seconds, err := strconv.ParseInt(cmp.Or(os.Getenv("SOURCE_DATE_EPOCH"), committed), 10, 64)
	if r.date = time.Unix(seconds, 0).UTC(); err != nil {
		r.date = time.Now()
	}
	return nil
}

func (r *release) output(env []string, program string, args ...string) (string, error) {
	var complaint strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = r.root, append(os.Environ(), env...), &complaint
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, strings.TrimSpace(complaint.String()))
	}
	return strings.TrimSpace(string(out)), nil
}

func (r *release) manual() (members []member, err error) {
	checkout := os.DirFS(r.root)
	for _, part := range contents {
		err := fs.WalkDir(checkout, part, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			content, err := fs.ReadFile(checkout, path)
			members = append(members, member{path, 0o644, content})
			return err
		})
		if err != nil && !(part == "LICENSE" && errors.Is(err, fs.ErrNotExist)) {
			return nil, err
		}
	}
	return members, nil
}

// pack builds the program for one target, and writes its archive.
func (r *release) pack(target string, members []member) (name string, sum []byte, err error) {
	system, arch, _ := strings.Cut(target, "/")
	program, extension, write := "xmldb", ".tar.gz", writeTar
	if system == "windows" {
		program, extension, write = "xmldb.exe", ".zip", writeZip
	}
	scratch, err := os.MkdirTemp("", "xmldb-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(scratch)
	env := []string{"CGO_ENABLED=0", "GOOS=" + system, "GOARCH=" + arch, "GOAMD64=v1", "GOARM64=v8.0"}
	built := filepath.Join(scratch, program)
	if _, err := r.output(env, "go", "build", "-trimpath", "-ldflags", "-s -w -X main.release="+r.version, "-o", built, "./cmd/xmldb"); err != nil {
		return "", nil, err
	}
	binary, err := os.ReadFile(built)
	if err != nil {
		return "", nil, err
	}
	notices, err := r.notices(env)
	if err != nil {
		return "", nil, err
	}
	members = append([]member{{program, 0o755, binary}, {"THIRD_PARTY_NOTICES.txt", 0o644, notices}}, members...)

	folder := strings.Join([]string{"xmldb", r.version, system, arch}, "-")
	f, err := os.Create(filepath.Join(r.out, folder+extension))
	if err != nil {
		return "", nil, err
	}
	hash := sha256.New()
	err = write(io.MultiWriter(f, hash), folder, members, r.date)
	return folder + extension, hash.Sum(nil), errors.Join(err, f.Close())
}

// notices gathers the licences of the modules in the program, most of which ask to go with every copy.
func (r *release) notices(env []string) (text []byte, err error) {
	const layout = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{else}}Go\t{{.Root}}{{end}}"
	list, err := r.output(env, "go", "list", "-deps", "-f", layout, "./cmd/xmldb")
	if err != nil {
		return nil, err
	}
	isNotice := regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq(list, "\n"))) {
		module, dir, _ := strings.Cut(line, "\t")
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			if entry.IsDir() || !isNotice.MatchString(entry.Name()) {
				continue
			}
			notice, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "==== %s: %s\n\n%s\n", module, entry.Name(), notice)
		}
	}
	return text, nil
}
