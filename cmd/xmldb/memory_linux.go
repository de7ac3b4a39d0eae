package main

import (
	"io/fs"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// availableMemory is the least of the machine's memory, the limits of its control groups, and what ulimit leaves.
func availableMemory() int64 {
	root := os.DirFS("/")
	available := groupLimit(root)
	var machine syscall.Sysinfo_t
	if syscall.Sysinfo(&machine) == nil {
		available = min(available, int64(machine.Totalram)*int64(machine.Unit))
	}
	// The runtime takes much address space at its start, and the limits count that. It never gives any back, so
	// the gaps between large allocations count too, and a third is left for them.
	const sizeField, dataField = 0, 5
	for resource, field := range map[int]int{syscall.RLIMIT_AS: sizeField, syscall.RLIMIT_DATA: dataField} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil && limit.Cur < unknownMemory {
			pages, _ := numberIn(root, "proc/self/statm", field)
			available = min(available, (int64(limit.Cur)-pages*int64(os.Getpagesize()))/3*2)
		}
	}
	return available
}

// groupLimit is the least limit on the process's control group and those above it, in either version of their files.
func groupLimit(root fs.FS) int64 {
	least := int64(unknownMemory)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		folder, file := "sys/fs/cgroup", "memory.max"
		if strings.Contains(controllers, "memory") {
			folder, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for group = path.Clean("/" + group); ; group = path.Dir(group) {
			if limit, ok := numberIn(root, path.Join(folder, group, file), 0); ok {
				least = min(least, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}

func numberIn(root fs.FS, file string, field int) (int64, bool) {
	content, _ := fs.ReadFile(root, file)
	fields := strings.Fields(string(content))
	if field >= len(fields) {
		return 0, false
	}
	n, err := strconv.ParseInt(fields[field], 10, 64)
	return n, err == nil
}

// spareAddressSpace starts the process anew with one arena for the C library's malloc, if address space is limited. In a
// build with cgo, each thread otherwise takes 64 MiB of it, and the library reads the setting only at its start.
func spareAddressSpace() {
	const setting = "MALLOC_ARENA_MAX"
	var limit syscall.Rlimit
	build, ok := debug.ReadBuildInfo()
	if !ok || !slices.Contains(build.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"}) || os.Getenv(setting) != "" ||
		syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur >= unknownMemory {
		return
	}
	if program, err := os.Executable(); err == nil {
		os.Setenv(setting, "1")
		_ = syscall.Exec(program, os.Args, os.Environ()) // if it fails, the server has less to share
	}
}
