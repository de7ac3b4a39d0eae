// Package console serves the web console: a page that is embedded in the binary, and the JSON API beneath it.
//
// Each request to the API is a session of its own, with the accounts and limits of any other client. There are no cookies:
// the page sends the password with each request, so a browser has nothing to add to a request that another site makes.
package console

import (
	"context"
	"embed"
	"encoding/json"
	"io/fs"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
)

//go:embed page
var embedded embed.FS

// With trusted types, a browser refuses to take any string for markup. The one policy lets the page parse XML, inertly.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
	"form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types xml"

type console struct {
	host *session.Host
	// names are the host names that are known to lead here.
	names []string
	log   *slog.Logger
}

// New returns the console's handler. It answers to localhost, to IP addresses, and to the given host names.
func New(host *session.Host, names []string, log *slog.Logger) http.Handler {
	c := &console{host, append([]string{"localhost"}, names...), log}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /", servePage)
	routes.HandleFunc("GET /health", c.health)
	routes.Handle("GET /api/tables", c.api(tables))
	routes.Handle("GET /api/paths", c.api(paths))
	routes.Handle("GET /api/search", c.api(search))
	routes.Handle("GET /api/document", c.api(document))
	routes.Handle("POST /api/query", c.api(query))
	routes.Handle("POST /api/csv", c.api(csv))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range map[string]string{
			"Content-Security-Policy": policy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "no-referrer",
			"Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Resource-Policy": "same-origin", "Cache-Control": "no-store",
		} {
			w.Header().Set(name, value)
		}
		// The server reads what is left of a body that was not asked for, and must not wait for it for ever.
		if r.ContentLength != 0 {
			http.NewResponseController(w).SetReadDeadline(time.Now().Add(host.Limits.Login))
		}
		w = patientWriter{w, host.Limits.IdleTransaction}
		if r.URL.Path != "/health" && !c.answersTo(r.Host) {
			fail(w, session.Errorf(mysql.ER_HOST_NOT_PRIVILEGED, "the console does not answer to the name %q; allow it with --http-host", r.Host))
			return
		}
		routes.ServeHTTP(w, r)
	})
}

// answersTo keeps out a site that has pointed a name of its own at this machine.
func (c *console) answersTo(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	_, err := netip.ParseAddr(name)
	return err == nil || slices.ContainsFunc(c.names, func(known string) bool { return strings.EqualFold(known, name) })
}

// fromAnotherSite reports whether a browser made the request for a page other than ours. Other programs send neither header.
func fromAnotherSite(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" && site != "same-origin" && site != "none" {
		return true
	}
	origin := r.Header.Get("Origin")
	return origin != "" && !strings.EqualFold(origin, "http://"+r.Host) && !strings.EqualFold(origin, "https://"+r.Host)
}

// contentTypes are spelled out, as a system's own table may name scripts as plain text.
var contentTypes = map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

func servePage(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path
	if name == "/" {
		name = "/index.html"
	}
	content, err := fs.ReadFile(embedded, "page"+name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)]+"; charset=utf-8")
	w.Write(content)
}

func (c *console) health(w http.ResponseWriter, r *http.Request) {
	if c.host.Healthy(r.Context()) != nil {
		send(w, http.StatusServiceUnavailable, map[string]string{"status": "failing"})
		return
	}
	send(w, http.StatusOK, map[string]string{"status": "ok"})
}

// call is one request to the API.
type call struct {
	*session.Session
	ctx     context.Context
	host    *session.Host
	account session.Account
	w       http.ResponseWriter
	r       *http.Request
}

func (c *console) api(answer func(call) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := c.admit(w, r, answer); err != nil {
			fail(w, err)
		}
	}
}

func (c *console) admit(w http.ResponseWriter, r *http.Request, answer func(call) error) error {
	if fromAnotherSite(r) {
		return session.Errorf(mysql.ER_HOST_NOT_PRIVILEGED, "the API takes no requests from another site's pages")
	}
	user, password, given := r.BasicAuth()
	if !given {
		user = session.Writer
	}
	account, ok := c.host.Authenticate(user, password)
	if !ok {
		if given {
			c.log.Warn("access denied", "user", user, "client", r.RemoteAddr)
		}
		return session.Errorf(mysql.ER_ACCESS_DENIED_ERROR, "the account or the password is wrong")
	}
	id, leave, err := c.host.Admit()
	if err != nil {
		return err
	}
	defer leave()
	ctx, disconnect := context.WithCancel(r.Context())
	defer disconnect()
	s, err := c.host.Open(session.Client{ID: id, Account: account, Address: r.RemoteAddr, Disconnect: disconnect})
	if err != nil {
		return err
	}
	defer s.Close()
	return answer(call{s, ctx, c.host, account, w, r})
}

// patientWriter gives up on a client that takes nothing for too long.
type patientWriter struct {
	http.ResponseWriter
	patience time.Duration
}

func (w patientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w patientWriter) Write(p []byte) (int, error) {
	http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(w.patience))
	return w.ResponseWriter.Write(p)
}

func send[T any](w http.ResponseWriter, status int, reply T) error {
	body, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	w.Write(append(body, '\n'))
	return nil
}

func fail(w http.ResponseWriter, err error) {
	e := session.Classify(err)
	send(w, statusOf(e), map[string]*session.Error{"error": e})
}

func statusOf(e *session.Error) int {
	switch e.Code {
	case mysql.ER_ACCESS_DENIED_ERROR:
		return http.StatusUnauthorized
	case mysql.ER_HOST_NOT_PRIVILEGED, mysql.ER_TABLEACCESS_DENIED_ERROR, mysql.ER_DBACCESS_DENIED_ERROR, mysql.ER_OPTION_PREVENTS_STATEMENT:
		return http.StatusForbidden
	case mysql.ER_NET_PACKET_TOO_LARGE:
		return http.StatusRequestEntityTooLarge
	case mysql.ER_CON_COUNT_ERROR, mysql.ER_SERVER_SHUTDOWN, mysql.ER_LOCK_WAIT_TIMEOUT:
		return http.StatusServiceUnavailable
	case mysql.ER_INTERNAL_ERROR, mysql.ER_CRASHED_ON_USAGE, mysql.ER_ERROR_DURING_COMMIT:
		return http.StatusInternalServerError
	}
	return http.StatusBadRequest
}

func badRequest(format string, args ...any) error {
	return session.Errorf(mysql.ER_WRONG_ARGUMENTS, format, args...)
}
