package search

import (
	"context"
	"errors"
	"strings"
	"testing"
)

func TestRespellingStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	words := 0
	_, err := RespellContext(ctx, strings.Repeat("spelling ", 100), nil, func(*Term, []*Term) string {
		words++
		cancel()
		return ""
	})
	if !errors.Is(err, context.Canceled) || words > 2 {
		t.Errorf("got %v after %d words", err, words)
	}
}
