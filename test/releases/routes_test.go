package releases

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// requests are a route and, for a POST, its body.
var requests = [][2]string{
	{"/health"},
	{"/api/tables"},
	{"/api/paths?table=notes&column=doc"},
	{"/api/search?table=notes&column=doc&q=moon&in=//p&limit=1&offset=1"},
	{"/api/document?table=notes&column=doc&q=moon&key=2"},
	{"/api/document?table=notes&column=doc&key=2&raw=1"},
	{"/api/query", `{"sql": "SELECT id, doc, X'00ff' AS raw, NULL AS none FROM notes WHERE id > ?", "params": [1], "limit": 1, "max_text": 50}`},
	{"/api/query", `{"sql": "SELECT * FROM missing"}`},
	// Release 1's server had SQL of its own, which its scripts and its manual do not show.
	{"/api/query", `{"sql": "CREATE TABLE k (a INT DEFAULT @@max_connections, b TEXT AS (concat(version(), user()))); INSERT INTO k () VALUES (); TABLE sample.k"}`},
	{"/api/query", `{"sql": "SET NAMES ?, sql_select_limit = (SELECT 1 UNION SELECT 1); SELECT * FROM sample.unnest(array_of(@@sql_select_limit, 2))", "params": ["utf8"]}`},
	{"/api/query", `{"sql": "SHOW FULL TABLES; SHOW FULL COLUMNS FROM notes; SHOW CREATE TABLE notes; SELECT * FROM information_schema.columns WHERE table_name = 'notes'"}`},
	{"/api/csv", `{"sql": "SELECT id, name FROM notes WHERE id > ?", "params": [1]}`},
}

// serve returns the address of the console.
func (d database) serve(t *testing.T) string {
	cmd := exec.CommandContext(t.Context(), d.program, "serve", d.path, "--name", "sample", "--listen", "off", "--http", "127.0.0.1:0")
	cmd.Env = append(cmd.Environ(), "XMLDB_PASSWORD=", "XMLDB_READER_PASSWORD=")
	said, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { cmd.Wait() })
	address, all := regexp.MustCompile(`http://127\.0\.0\.1:\d+`), ""
	for lines := bufio.NewScanner(said); lines.Scan(); all += lines.Text() + "\n" {
		if found := address.FindString(lines.Text()); found != "" {
			return found
		}
	}
	t.Fatalf("the server gave no address:\n%s", all)
	return ""
}

// ask returns each value of a response under its path.
func ask(t *testing.T, url, body string) map[string]string {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	check(t, err)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	check(t, err)
	values := map[string]string{"status": response.Status}
	flatten(values, "body", content)
	return values
}

func flatten(into map[string]string, path string, value json.RawMessage) {
	var object map[string]json.RawMessage
	var list []json.RawMessage
	switch {
	case json.Unmarshal(value, &object) == nil && object != nil:
		for name, member := range object {
			flatten(into, path+"."+name, member)
		}
	case json.Unmarshal(value, &list) == nil && list != nil:
		into[path] = fmt.Sprint(len(list), " elements")
		for i, element := range list {
			flatten(into, fmt.Sprintf("%s[%d]", path, i), element)
		}
	default:
		into[path] = string(value)
	}
}

// A response may gain members, and keeps those that it had.
func TestRoutes(t *testing.T) {
	mayVary := regexp.MustCompile(`\.(message|milliseconds|sample)$`)
	forEachRelease(t, func(t *testing.T, _ release, source string) {
		released, current := commands(t, source)
		d := database{released, filepath.Join(t.TempDir(), "db")}
		d.run(t, "import", "notes", filepath.Join(source, "testdata", "notes"))
		now, old := d.copyFor(t, current).serve(t), d.serve(t)
		for _, r := range requests {
			want, got := ask(t, old+r[0], r[1]), ask(t, now+r[0], r[1])
			if (want["status"] == "200 OK") == strings.Contains(r[1], "missing") {
				t.Errorf("%s: the release answers %v", r, want)
			}
			for path, was := range want {
				if is, kept := got[path]; !kept || is != was && !mayVary.MatchString(path) {
					t.Errorf("%s: %s was %.200q, and is %.200q", r, path, was, is)
				}
			}
		}
	})
}
