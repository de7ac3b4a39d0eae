//go:build !linux

package main

func availableMemory() int64 { return unknownMemory }

func spareAddressSpace() {}
