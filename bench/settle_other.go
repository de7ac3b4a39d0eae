//go:build !unix

package main

// settleDisk does nothing where the system has no call to sync all files.
func settleDisk() {}
