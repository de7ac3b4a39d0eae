//go:build linux

package live

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/xmldb/xmldb"
)

var long = flag.Bool("long", false, "run the tests of space and address space at their full size")

// childVariable turns the test binary into the child that it names.
const childVariable = "XMLDB_LIVE_CHILD"

// scratch lasts for all tests.
var scratch string

var ctx = context.Background()

func TestMain(m *testing.M) {
	switch os.Getenv(childVariable) {
	case "actor":
		act(os.Args[1:])
	case "puppet":
		obey(os.Args[1], os.Args[2])
	default:
		scratch = must(os.MkdirTemp("", "xmldb-live"))
		defer os.RemoveAll(scratch)
		m.Run()
	}
}

// process makes a command that cannot outlive the test. It has a group of its own, since the system hangs up on an
// orphaned group with a stopped member.
func process(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	return cmd
}

func child(kind string, args ...string) *exec.Cmd {
	cmd := process(must(os.Executable()), args...)
	cmd.Env = append(cmd.Environ(), childVariable+"="+kind, "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	return cmd
}

// command is built without cgo, as a release is.
var command = sync.OnceValues(func() (string, error) {
	// Listing the command's folders keeps go test from repeating a cached pass after they have changed.
	if err := filepath.WalkDir("../../cmd", func(_ string, _ fs.DirEntry, err error) error { return err }); err != nil {
		return "", err
	}
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", scratch, "../../cmd/xmldb")
	build.Env = append(build.Environ(), "CGO_ENABLED=0")
	_, err := output(build)
	return filepath.Join(scratch, "xmldb"), err
})

func program(t *testing.T) string {
	t.Helper()
	path, err := command()
	check(t, err)
	return path
}

// output returns the standard output. Its error holds the other.
func output(cmd *exec.Cmd) (string, error) {
	var messages strings.Builder
	cmd.Stderr = &messages
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%.300q: %w\n%.600s", cmd.Args, err, &messages)
	}
	return strings.TrimSpace(string(out)), err
}

func run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := output(process(program(t), args...))
	check(t, err)
	return out
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must is for the children, whose panics the test reports, and for steps that are not under test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// eventually waits far longer than any machine needs, so that it tests no speed.
func eventually(condition func() error) error {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if err := condition(); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

// create makes a database in a new folder.
func create(t *testing.T, dir, sql string) (*xmldb.DB, string) {
	t.Helper()
	path := filepath.Join(dir, "live.db")
	db, err := xmldb.Open(path)
	check(t, err)
	t.Cleanup(func() { db.Close() })
	execute(t, db, sql)
	return db, path
}

func execute(t *testing.T, db *xmldb.DB, sql string, args ...any) {
	t.Helper()
	_, err := db.Exec(ctx, sql, args...)
	check(t, err)
}

type querier interface {
	Query(ctx context.Context, sql string, args ...any) (*xmldb.Rows, error)
}

// answer returns rows as "1|a 2|b".
func answer(q querier, sql string, args ...any) (string, error) {
	rows, err := q.Query(ctx, sql, args...)
	if err != nil {
		return "", fmt.Errorf("%.200s: %w", sql, err)
	}
	defer rows.Close()
	var lines []string
	for rows.Next() {
		cells, targets := make([]string, len(rows.Columns())), []any{}
		for i := range cells {
			targets = append(targets, &cells[i])
		}
		if err := rows.Scan(targets...); err != nil {
			return "", fmt.Errorf("%.200s: %w", sql, err)
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	if err := rows.Err(); err != nil {
		return "", fmt.Errorf("%.200s: %w", sql, err)
	}
	return strings.Join(lines, " "), nil
}

func expect(q querier, want, sql string, args ...any) error {
	got, err := answer(q, sql, args...)
	if err == nil && got != want {
		err = fmt.Errorf("%s %v:\n got %.400s\nwant %.400s", sql, args, got, want)
	}
	return err
}

func checkSound(db *xmldb.DB) error {
	damage, err := db.Check(ctx)
	if len(damage) > 0 {
		return fmt.Errorf("check finds %d pieces of damage, first: %w", len(damage), damage[0])
	}
	return err
}

// fileSizes lists the files beneath a folder, but for those that vanish meanwhile.
func fileSizes(dir string) (sizes map[string]int64, total int64) {
	sizes = map[string]int64{}
	fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				sizes[name], total = info.Size(), total+info.Size()
			}
		}
		return nil
	})
	return sizes, total
}

// checkNoLeftovers opens a database that nobody uses for writing, closes it, and then accounts for each file.
func checkNoLeftovers(t *testing.T, path string) {
	t.Helper()
	db, err := xmldb.Open(path)
	check(t, err)
	check(t, db.Close())
	db, err = xmldb.Open(path, xmldb.ReadOnly())
	check(t, err)
	defer db.Close()
	stats, err := db.Stats(ctx)
	check(t, err)
	var names []string
	for _, entry := range must(os.ReadDir(path)) {
		names = append(names, entry.Name())
	}
	wantEqual(t, "the folder", strings.Join(names, " "), "blobs store xmldb.format")
	for folder, needed := range map[string]int64{"store": stats.StoreBytes, "blobs": stats.BlobBytes} {
		sizes, total := fileSizes(filepath.Join(path, folder))
		empty := false
		for name, size := range sizes {
			empty = empty || size == 0 && name != "presence"
		}
		if total != needed || empty {
			t.Errorf("the last commit needs %d bytes in %s, which has %d: %v", needed, folder, total, sizes)
		}
	}
}
