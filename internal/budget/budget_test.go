package budget

import (
	"errors"
	"strings"
	"testing"
)

func TestAccountsShareAPool(t *testing.T) {
	pool := NewPool(10 << 20)
	a, b := Open(pool.Within(t.Context()), 8<<20), Open(pool.Within(t.Context()), 8<<20)
	refused := func(err error, want string) {
		t.Helper()
		if !errors.Is(err, ErrLimit) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	refused(a.Reserve(9<<20, "sorting"), "sorting needs more than the memory limit of 8.0 MiB")
	if err := From(Exempt(a)).Reserve(10<<20+unpooled, ""); err != nil {
		t.Errorf("exempt memory is refused: %v", err)
	}
	refused(b.Reserve(1<<20, "sorting"), "--memory")
	if err := b.Reserve(unpooled, ""); err != nil {
		t.Errorf("a small statement is refused by an empty pool: %v", err)
	}
	a.Close()
	if err := errors.Join(b.Reserve(7<<20, ""), a.Reserve(7<<20, "")); err != nil {
		t.Error(err)
	}
	if b.Close(); pool.Used() != 0 {
		t.Errorf("%d bytes stay taken", pool.Used())
	}
}

func TestMeterGivesBackWhatItTook(t *testing.T) {
	a := Open(t.Context(), 1<<20)
	m := NewMeter(a, "a test")
	for range 100 {
		if !m.Grow(600 << 10) {
			t.Fatal(m.Err())
		}
		m.Shrink(600 << 10)
	}
	if m.Grow(2<<20) || m.Work(1) || m.Grow(0) || !errors.Is(m.Err(), ErrLimit) {
		t.Errorf("a refusal does not last: %v", m.Err())
	}
	if m.Release(); a.Used() != 0 || !m.Grow(1) {
		t.Errorf("%d bytes stay reserved, %v", a.Used(), m.Err())
	}
}
