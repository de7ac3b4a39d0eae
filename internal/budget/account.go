// Package budget counts the memory that statements hold, and lets long loops notice that they are to stop.
//
// A [Pool] is shared by all statements of a server. Each statement has an [Account], which travels in its context. A piece
// of work on one goroutine draws on that account through a [Meter].
package budget

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/dustin/go-humanize"
)

// ErrLimit matches the error for memory that is refused.
var ErrLimit = errors.New("limit exceeded")

type refusal string

func (r refusal) Error() string { return string(r) }
func (refusal) Unwrap() error   { return ErrLimit }

// Account is the memory of one statement, and the context that carries it. It is safe for concurrent use.
// The nil Account refuses nothing.
type Account struct {
	context.Context
	limit int64
	pool  *Pool
	// exempt counts against the pool alone.
	exempt *Account

	mu     sync.Mutex
	used   int64
	closed bool
}

type accountKey struct{}

// NoLimit is the limit of an account that only its pool bounds.
const NoLimit = math.MaxInt64

// Open starts an account that draws on the pool of ctx, if there is one. It must be closed.
func Open(ctx context.Context, limit int64) *Account {
	a := &Account{Context: ctx, limit: limit}
	if a.pool, _ = ctx.Value(poolKey{}).(*Pool); a.pool != nil {
		a.exempt = &Account{Context: ctx, limit: NoLimit, pool: a.pool}
	}
	return a
}

// Value implements context.Context.
func (a *Account) Value(key any) any {
	if key == (accountKey{}) {
		return a
	}
	return a.Context.Value(key)
}

// From returns the account that ctx carries, or nil. ctx may be nil.
func From(ctx context.Context) *Account {
	a, ok := ctx.(*Account)
	if !ok && ctx != nil {
		a, _ = ctx.Value(accountKey{}).(*Account)
	}
	return a
}

// Exempt returns a context whose memory counts against the pool, but not against the statement's own limit.
func Exempt(ctx context.Context) context.Context {
	switch a := From(ctx); {
	case a == nil || a.limit == NoLimit:
		return ctx
	case a.exempt == nil:
		return a.Context
	default:
		return a.exempt
	}
}

// unpooled is what each account may hold without asking the pool, so that small statements go on when it is empty.
const unpooled = 128 << 10

func pooled(used int64) int64 { return max(used-unpooled, 0) }

// Reserve counts bytes that are about to be allocated, or else counts nothing and says that what needs too much.
func (a *Account) Reserve(bytes int64, what string) error {
	if a == nil || bytes <= 0 {
		return nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case a.closed:
		return nil
	case bytes > a.limit-a.used:
		return refusal(fmt.Sprintf("%s needs more than the memory limit of %s; raise it with SET memory_limit = '…'",
			what, humanize.IBytes(uint64(a.limit))))
	case a.pool != nil && !a.pool.take(pooled(a.used+bytes)-pooled(a.used)):
		return refusal(fmt.Sprintf("%s needs more memory than is left of the server's memory limit of %s, which all statements share (--memory); ask for less at once, or try again later",
			what, humanize.IBytes(uint64(a.pool.limit))))
	}
	a.used += bytes
	return nil
}

// Release gives back bytes that were reserved.
func (a *Account) Release(bytes int64) {
	if a == nil || bytes <= 0 {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	left := max(a.used-bytes, 0)
	if a.pool != nil {
		a.pool.used.Add(pooled(left) - pooled(a.used))
	}
	a.used = left
}

// Used returns the bytes that are reserved.
func (a *Account) Used() int64 {
	if a == nil {
		return 0
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.used
}

// Limit returns the most that the account could ever hold.
func (a *Account) Limit() int64 {
	switch {
	case a == nil:
		return NoLimit
	case a.pool == nil:
		return a.limit
	}
	return min(a.limit, a.pool.limit)
}

// Close gives everything back. The account counts nothing afterwards.
func (a *Account) Close() {
	if a == nil {
		return
	}
	a.mu.Lock()
	a.closed = true
	a.mu.Unlock()
	a.Release(NoLimit)
	a.exempt.Close()
}
