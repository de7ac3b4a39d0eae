//go:build unix

package main

import "syscall"

// settleDisk writes out what earlier steps left in the page cache, for which the next sync would otherwise wait.
func settleDisk() { syscall.Sync() }
