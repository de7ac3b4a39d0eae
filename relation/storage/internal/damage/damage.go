// Package damage holds the errors about stored bytes, which package storage shares with the packages beneath it.
package damage

import (
	"errors"
	"fmt"
)

// The errors that package storage exports under the same names.
var (
	ErrCorrupt     = errors.New("database is damaged")
	ErrNewerFormat = errors.New("newer format")
)

// Version is the format that this release writes, and the latest that it reads.
const Version = 2

// Errorf returns an ErrCorrupt.
func Errorf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrCorrupt, fmt.Sprintf(format, args...))
}

// Newer returns an ErrNewerFormat.
func Newer(what string, version int) error {
	return fmt.Errorf("%s has a %w: version %d, where this release reads up to %d; upgrade xmldb", what, ErrNewerFormat, version, Version)
}
