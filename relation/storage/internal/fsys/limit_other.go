//go:build !linux

package fsys

import "math"

func addressLimit() int64 { return math.MaxInt }
