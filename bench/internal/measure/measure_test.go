package measure

import (
	"errors"
	"math"
	"testing"
	"time"
)

func TestMeans(t *testing.T) {
	if got := Median([]float64{9, 1, 4}); got != 4 {
		t.Errorf("median of three: %v", got)
	}
	if got := Median([]time.Duration{9, 1, 4, 2}); got != 3 {
		t.Errorf("median of four: %v", got)
	}
	if got := GeometricMean([]float64{1, 10, 100}); math.Abs(got-10) > 1e-9 {
		t.Errorf("geometric mean: %v", got)
	}
}

// The batches here only report times, so the test does not depend on a clock.
func TestTypicalIgnoresNoise(t *testing.T) {
	for _, cost := range []time.Duration{time.Microsecond, time.Millisecond, 400 * time.Millisecond} {
		for name, noise := range map[string]map[int]time.Duration{
			"cold start":        {1: time.Second},
			"negative baseline": {1: -time.Second, 2: -time.Second},
			"one stall":         {4: time.Second},
		} {
			calls := 0
			got, err := Typical(t.Context(), time.Second, func(n int) (time.Duration, error) {
				calls++
				return cost*time.Duration(n) + noise[calls], nil
			})
			if err != nil || got != cost {
				t.Errorf("%s: got %v, %v; want %v", name, got, err, cost)
			}
		}
	}
}

func TestTypicalStops(t *testing.T) {
	calls := 0
	got, err := Typical(t.Context(), time.Second, func(int) (time.Duration, error) { calls++; return time.Minute, nil })
	if got != time.Minute || err != nil || calls != 1 {
		t.Errorf("long work: %v, %v after %d calls", got, err, calls)
	}
	failure := errors.New("failed")
	if _, err := Typical(t.Context(), time.Second, Repeat(func() error { return failure })); err != failure {
		t.Errorf("got %v, want the work's error", err)
	}
}
