package stack

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/xmldb/xmldb"
)

// simulation holds the model after each commit. Every commit raises the step in table progress, so a snapshot tells
// which model it must equal.
type simulation struct {
	db           *xmldb.DB
	models       sync.Map
	acknowledged atomic.Int64
	versioned    bool
}

func TestSimulation(t *testing.T) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			s := simulation{versioned: seed%2 == 0}
			s.models.Store(0, model{})
			dir := t.TempDir()
			for round := range uint64(3) {
				db, conn := open(t, dir)
				if run(t, conn, schema); s.versioned && round == 0 {
					run(t, conn, addVersioning)
				}
				s.db = db
				var actors sync.WaitGroup
				for i, act := range []func(context.Context, *xmldb.Conn, *rand.Rand) error{s.write, s.write, s.write, s.read, s.read, s.maintain} {
					actors.Go(func() {
						r := rand.New(rand.NewPCG(seed, round<<8|uint64(i)))
						conn, err := db.Conn()
						for n := 0; n < 10 && err == nil; n++ {
							err = act(t.Context(), conn, r)
						}
						if err = errors.Join(err, conn.Close()); err != nil {
							t.Errorf("round %d, actor %d: %v", round, i, err)
						}
					})
				}
				actors.Wait()
				succeed(t, s.read(t.Context(), conn, rand.New(rand.NewPCG(seed, round))))
				checkPasses(t, db)
				succeed(t, db.Close())
			}
			if s.acknowledged.Load() < 20 {
				t.Errorf("only %d transactions committed", s.acknowledged.Load())
			}
		})
	}
}

// seen returns the model that an open transaction must see. least is the step acknowledged before it began.
func (s *simulation) seen(ctx context.Context, conn *xmldb.Conn, least int64) (int, model, error) {
	step, err := stepOf(ctx, conn)
	m, known := s.models.Load(step)
	if err != nil || !known || int64(step) < least {
		return 0, nil, fmt.Errorf("a transaction sees step %d (%v) after %d was acknowledged", step, err, least)
	}
	return step, m.(model), nil
}

func (s *simulation) write(ctx context.Context, conn *xmldb.Conn, r *rand.Rand) (err error) {
	exec := func(sql string, args ...any) {
		if err == nil {
			_, err = conn.Exec(ctx, sql, args...)
		}
	}
	least := s.acknowledged.Load()
	defer conn.Exec(ctx, "ROLLBACK")
	exec([]string{"BEGIN", "START TRANSACTION READ WRITE", "START TRANSACTION READ WRITE"}[r.IntN(3)])
	step, m, unseen := s.seen(ctx, conn, least)
	exec(fmt.Sprintf("SET no_index = %d; UPDATE progress SET step = step + 1", r.IntN(2)))
	if errors.Is(err, xmldb.ErrConflict) || unseen != nil {
		return unseen
	}
	m = maps.Clone(m)
	for range 1 + r.IntN(4) {
		switch c := randomChange(r, r.IntN(6) == 0); r.IntN(6) {
		case 0:
			exec("SAVEPOINT undone; "+c.sql+"; ROLLBACK TO undone", c.args...)
		case 1:
			c = replaceRows(r, 5)
			if _, refused := conn.Exec(ctx, c.sql+", (0, '<r>')", c.args...); refused == nil {
				return errors.New("a malformed document was stored")
			}
		default:
			exec(c.sql, c.args...)
			c.apply(m)
		}
	}
	if err == nil && r.IntN(3) == 0 {
		err = m.compare(ctx, conn, "docs", r)
	}
	if err != nil || r.IntN(5) == 0 {
		return err
	}
	s.models.Store(step+1, m)
	exec("COMMIT")
	for old := s.acknowledged.Load(); err == nil && old <= int64(step) && !s.acknowledged.CompareAndSwap(old, int64(step+1)); {
		old = s.acknowledged.Load()
	}
	return err
}

func (s *simulation) read(ctx context.Context, conn *xmldb.Conn, r *rand.Rand) error {
	least := s.acknowledged.Load()
	tx, err := conn.BeginRead(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	_, m, err := s.seen(ctx, conn, least)
	if err == nil {
		err = m.compare(ctx, conn, "docs", r)
	}
	if err == nil && s.versioned {
		err = comparePast(ctx, conn, r, func(step int) model {
			m, _ := s.models.Load(step)
			return m.(model)
		})
	}
	if err != nil {
		return err
	}
	// Waiting for a turn to write spreads the reads over the writers' work, while the snapshot grows old.
	turn, err := s.db.Begin(ctx)
	if err != nil {
		return err
	}
	return errors.Join(turn.Rollback(), m.compare(ctx, conn, "docs", r))
}

func (s *simulation) maintain(ctx context.Context, conn *xmldb.Conn, r *rand.Rand) error {
	if s.versioned && r.IntN(4) == 0 {
		return forgetOldSteps(ctx, conn)
	}
	switch r.IntN(4) {
	case 0:
		return s.db.Compact(ctx)
	case 1:
		return s.db.Reindex(ctx, "docs")
	}
	damage, err := s.db.Check(ctx)
	return errors.Join(append(damage, err)...)
}
