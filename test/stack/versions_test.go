package stack

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/xmldb/xmldb"
)

// With table progress versioned too, its history tells the time of each step.
const addVersioning = "ALTER TABLE docs ADD SYSTEM VERSIONING; ALTER TABLE progress ADD SYSTEM VERSIONING"

// comparePast picks a step, and compares table docs as of its first and its last microsecond with the model after it.
func comparePast(ctx context.Context, conn *xmldb.Conn, r *rand.Rand, after func(step int) model) error {
	steps, err := column[int](ctx, conn, "SELECT step FROM history('progress') ORDER BY valid_from")
	if err != nil {
		return err
	}
	// Running the schema again makes another version of the same step.
	steps = slices.Compact(steps)
	for i, step := range steps {
		if step != steps[0]+i {
			return fmt.Errorf("the history has the steps %v", steps)
		}
	}
	step := steps[r.IntN(len(steps))]
	moment := []string{"valid_from", "coalesce(valid_to - INTERVAL 1 MICROSECOND, valid_from)"}[r.IntN(2)]
	times, err := column[string](ctx, conn, fmt.Sprintf("SELECT CAST(%s AS TEXT) FROM history('progress') WHERE step = %d", moment, step))
	if err != nil {
		return err
	}
	return after(step).compare(ctx, conn, "docs AS OF TIMESTAMP '"+times[0]+"'", r)
}

// forgetOldSteps drops the history before the last few steps.
func forgetOldSteps(ctx context.Context, conn *xmldb.Conn) error {
	times, err := column[string](ctx, conn, "SELECT CAST(valid_from AS TEXT) FROM history('progress') ORDER BY step DESC LIMIT 8")
	if err != nil {
		return err
	}
	oldest := times[len(times)-1]
	_, err = conn.Exec(ctx, "DELETE HISTORY FROM progress BEFORE SYSTEM_TIME ?; DELETE HISTORY FROM docs BEFORE SYSTEM_TIME ?", oldest, oldest)
	return err
}
