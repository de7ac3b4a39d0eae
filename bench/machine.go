package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
)

// conditions describes the machine, the programs and the data of the run.
func (b *bench) conditions() []string {
	machine := fmt.Sprintf("Machine: %s/%s, %d logical cores", runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	if model := systemFact("/proc/cpuinfo", "model name"); model != "" {
		machine += ", " + model
	}
	if kibibytes, err := strconv.Atoi(strings.TrimSuffix(systemFact("/proc/meminfo", "MemTotal"), " kB")); err == nil {
		machine += fmt.Sprintf(", %s GiB of memory", number(float64(kibibytes)/(1<<20)))
	}

	programs := []string{"xmldb built with " + runtime.Version()}
	for _, name := range peerOrder {
		if version, used := b.versions[name]; used {
			programs = append(programs, peerTitles[name]+" "+version)
		}
	}
	data := fmt.Sprintf("Data: %s files of `jats-elife`, %s.", count(len(b.articles.files)), megabytes(b.articles.bytes))
	if b.share < 1 {
		data += fmt.Sprintf(" **This is a trial on %s%% of all the data; the goals are set for the whole.**", number(100*b.share))
	}
	return slices.Concat([]string{machine + ".", "Programs: " + strings.Join(programs, "; ") + ".", data}, b.absences)
}

// systemFact returns a value from one of Linux's lists of "name: value", or "" on another system.
func systemFact(path, name string) string {
	list, _ := os.ReadFile(path)
	if found := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*)$`).FindSubmatch(list); found != nil {
		return string(found[1])
	}
	return ""
}

func moduleVersion(path string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == path {
				return module.Version
			}
		}
	}
	return "of unknown version"
}
