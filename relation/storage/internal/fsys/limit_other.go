//go:build !linux

package fsys

import "math"

func addressRoom() int64 { return math.MaxInt }
