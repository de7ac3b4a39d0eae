// Package metered has forms of the standard library's work on slices, strings and regular expressions that count their
// memory before they take it, and stop soon after their context ends.
//
// A function that was stopped returns any result. Its caller must ask the context or the meter for the error.
package metered

import (
	"context"
	"slices"
	"unsafe"

	"github.com/xmldb/xmldb/internal/budget"
)

// pieceBytes is how much is worked through between two looks at the context.
const pieceBytes = 128 << 10

func stopped(ctx context.Context) bool { return ctx != nil && ctx.Err() != nil }

// Grow makes room for n more elements, and reports whether it could.
func Grow[T any](m *budget.Meter, s *[]T, n int) bool {
	return n <= cap(*s)-len(*s) || regrow(m, s, n)
}

func regrow[T any](m *budget.Meter, s *[]T, n int) bool {
	old := *s
	size := int(unsafe.Sizeof(old[0]))
	capacity := max(len(old)+n, 2*cap(old), 64/size)
	if capacity*size <= pieceBytes {
		if !m.Grow((capacity - cap(old)) * size) {
			return false
		}
		*s = append(make([]T, 0, capacity), old...)
		return true
	}
	capacity = max(len(old)+n, cap(old)+cap(old)/2)
	if !m.Grow(capacity * size) {
		return false
	}
	grown := make([]T, 0, capacity)
	for piece := range slices.Chunk(old, pieceBytes/size) {
		if grown = append(grown, piece...); !m.Work(pieceBytes) {
			return false
		}
	}
	*s = grown
	// The old array may have been another task's, and so never counted.
	m.Shrink(min(cap(old)*size, m.Used()-capacity*size))
	return true
}

// Append appends text, unless the meter says stop.
func Append(m *budget.Meter, dst []byte, text string) []byte {
	if !Grow(m, &dst, len(text)) {
		return dst
	}
	for len(text) > pieceBytes {
		if dst, text = append(dst, text[:pieceBytes]...), text[pieceBytes:]; !m.Work(pieceBytes) {
			return dst
		}
	}
	return append(dst, text...)
}

// Owned makes a string of bytes that nothing else refers to.
func Owned(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// SortFunc is slices.SortFunc. compare may count further work on the meter.
func SortFunc[T any](m *budget.Meter, s []T, compare func(a, b T) int) {
	type abandoned struct{}
	defer func() {
		if cause := recover(); cause != nil && cause != (abandoned{}) {
			panic(cause)
		}
	}()
	slices.SortFunc(s, func(a, b T) int {
		if !m.Work(4) {
			panic(abandoned{})
		}
		return compare(a, b)
	})
}

// Sort is slices.Sort.
func Sort[T ~int32 | ~int64 | ~uint64](m *budget.Meter, s []T) {
	const quick = 1 << 17
	if len(s) <= quick {
		m.Work(len(s))
		slices.Sort(s)
		return
	}
	SortFunc(m, s, func(a, b T) int {
		switch {
		case a < b:
			return -1
		case a > b:
			return 1
		}
		return 0
	})
}
