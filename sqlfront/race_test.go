//go:build race

package sqlfront_test

func init() { underRace = true }
