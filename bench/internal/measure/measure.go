// Package measure times work, and sums up the times.
package measure

import (
	"context"
	"math"
	"slices"
	"time"
)

// A Batch does some work n times, and returns how long that took in all.
type Batch func(n int) (time.Duration, error)

const (
	mostSamples, leastSamples = 7, 3
	// Work that takes this long is timed once, as its noise is small and repeating it would take up the run.
	longWork = 2 * time.Second
)

// Typical returns the time of one repetition: the median of the means of several batches, which together take about
// budget. The first batch, and those that find the size, warm the work up and do not count.
func Typical(ctx context.Context, budget time.Duration, batch Batch) (time.Duration, error) {
	target := max(budget/mostSamples, 1)
	var (
		samples []time.Duration
		spent   time.Duration
		warm    bool
	)
	for n := 1; len(samples) < mostSamples && (len(samples) < leastSamples || spent < budget); {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		took, err := batch(n)
		switch {
		case err != nil:
			return 0, err
		case n == 1 && took >= longWork && !warm:
			return took, nil
		case took <= target/2:
			// A batch from which a baseline was subtracted may even be negative.
			n = int(math.Ceil(float64(n) * min(10, Ratio(target, max(took, 1)))))
			samples, spent = nil, 0
		case warm:
			samples = append(samples, took/time.Duration(n))
			spent += took
		}
		warm = true
	}
	return Median(samples), nil
}

// Repeat makes a Batch of work that runs in this process.
func Repeat(work func() error) Batch {
	return func(n int) (time.Duration, error) {
		start := time.Now()
		for range n {
			if err := work(); err != nil {
				return 0, err
			}
		}
		return time.Since(start), nil
	}
}

// Once times one run of work.
func Once(work func() error) (time.Duration, error) { return Repeat(work)(1) }

// Median returns the middle value, or the mean of the middle two. There must be a value.
func Median[T ~int64 | ~float64](values []T) T {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// GeometricMean returns the geometric mean of positive values.
func GeometricMean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

// Ratio returns a over b.
func Ratio[T ~int64](a, b T) float64 { return float64(a) / float64(b) }
