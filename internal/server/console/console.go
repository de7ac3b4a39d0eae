// Package console serves the web console.
package console

import (
	"log/slog"
	"net/http"

	"github.com/xmldb/xmldb/internal/server/session"
)

// New returns the console's handler.
func New(*session.Host, []string, *slog.Logger) http.Handler { return http.NotFoundHandler() }
