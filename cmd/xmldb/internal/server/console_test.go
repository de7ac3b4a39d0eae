package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
)

// request takes headers as pairs of name and value.
func (f *fixture) request(method, path, body string, headers ...string) *http.Response {
	f.t.Helper()
	r, err := http.NewRequestWithContext(f.t.Context(), method, "http://"+f.HTTPAddr()+path, strings.NewReader(body))
	check(f.t, err)
	r.Close = true
	r.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		switch name, value := headers[i], headers[i+1]; name {
		case "Host":
			r.Host = value
		case "Account":
			user, password, _ := strings.Cut(value, ":")
			r.SetBasicAuth(user, password)
		default:
			r.Header.Set(name, value)
		}
	}
	response, err := http.DefaultClient.Do(r)
	check(f.t, err)
	f.t.Cleanup(func() { response.Body.Close() })
	return response
}

// varying matches the fields whose values no test can foretell.
var varying = regexp.MustCompile(`,"(milliseconds|score)":[-+.e0-9]+`)

func (f *fixture) read(response *http.Response) (status int, body string) {
	f.t.Helper()
	all, err := io.ReadAll(response.Body)
	check(f.t, err)
	plain := strings.NewReplacer(`\u003c`, "<", `\u003e`, ">", `\u0026`, "&").Replace(string(all))
	return response.StatusCode, strings.TrimSpace(varying.ReplaceAllString(plain, ""))
}

func (f *fixture) post(path, body string, headers ...string) (int, string) {
	return f.read(f.request(http.MethodPost, path, body, headers...))
}

// expectReply posts if there is a body. The reply must hold want.
func (f *fixture) expectReply(status int, want, path, body string, headers ...string) {
	f.t.Helper()
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	if got, reply := f.read(f.request(method, path, body, headers...)); got != status || !strings.Contains(reply, want) {
		f.t.Errorf("%s %.200s %q\n got %d %.1000s\nwant %d %s", path, body, headers, got, reply, status, want)
	}
}

func sqlBody(sql string) string {
	body, _ := json.Marshal(map[string]string{"sql": sql})
	return string(body)
}

func (f *fixture) exec(sql string, args ...any) {
	f.t.Helper()
	_, err := f.db.Exec(f.t.Context(), sql, args...)
	check(f.t, err)
}

func TestOtherSitesCannotSendStatements(t *testing.T) {
	f := start(t, func(c *server.Config) { c.HTTPHosts = []string{"db.example"} })
	for _, headers := range [][]string{
		{"Origin", "http://other.example"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"}, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"},
		{"Host", "other.example", "Origin", "http://other.example", "Sec-Fetch-Site", "same-origin"}, {"Host", "localhost.example"},
	} {
		f.expectReply(403, `"code":1130`, "/api/query", sqlBody(insertOne), headers...)
		f.expectReply(403, `"code":1130`, "/api/tables", "", headers...)
	}
	f.expectReply(400, "Content-Type", "/api/query", sqlBody(insertOne), "Content-Type", "text/plain")
	f.expectReply(404, "", "/api/query?sql="+url.QueryEscape(insertOne), "")
	f.expectStored(0)
	for _, host := range []string{f.HTTPAddr(), "localhost:80", "[::1]:80", "DB.example"} {
		f.expectReply(200, `"rows_affected":1`, "/api/query", sqlBody(insertOne), "Host", host, "Origin", "http://"+host)
	}
	if policy := f.request("GET", "/", "").Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
}

func TestConsoleHasTheSameAccountsAndLimits(t *testing.T) {
	f := start(t, withPasswords, withLimits(session.Limits{StatementTime: 500 * time.Millisecond}))
	writer, reader := "xmldb:"+writerPassword, "reader:"+readerPassword
	for _, path := range []string{"/api/tables", "/api/paths?table=docs", "/api/search?table=docs", "/api/document?table=docs"} {
		f.expectReply(401, `"code":1045`, path, "")
	}
	f.expectReply(401, `"code":1045`, "/api/csv", sqlBody(countDocs), "Account", "xmldb:"+readerPassword)
	f.expectReply(403, `"code":1142`, "/api/query", sqlBody(insertOne), "Account", reader)
	f.expectReply(200, `"rows":[[0]]`, "/api/query", sqlBody(countDocs), "Account", reader)
	f.expectReply(400, `"code":3024`, "/api/query", sqlBody(endless), "Account", writer)
	f.expectReply(200, `{"status":"ok"}`, "/health", "", "Host", "balancer.example")
	check(t, f.db.Close())
	f.expectReply(503, `{"status":"failing"}`, "/health", "")
}

func TestQueryAPI(t *testing.T) {
	f := start(t)
	for _, c := range []struct {
		status     int
		body, want string
	}{
		{200, `{"sql": "INSERT INTO docs (name, doc) VALUES (?, '<a/>'), ('=1', NULL); SELECT ? n, ? f, ? a, true b, x'ff' x, doc FROM docs", "params": ["é", 9007199254740993, 0.5, ["x"]]}`,
			`"rows":[[9007199254740993,0.5,["x"],true,"/w==","<a/>"],[9007199254740993,0.5,["x"],true,"/w==",null]]`},
		{200, `{"sql": "SELECT 'aéb' FROM docs", "limit": 1, "max_text": 2}`, `"rows":[[{"start":"a","bytes":4}]],"truncated":true`},
		{200, `{"sql": "SELECT id FROM docs WHERE contains(doc, ?)", "params": ["x"], "plan": "with"}`, `"rows":[],"plan":"`},
		{200, `{"sql": "DELETE FROM docs", "plan": "only"}`, `"plan":"`},
		{400, sqlBody("BEGIN; DELETE FROM docs"), "rolled back"},
		{400, sqlBody("SELECT 1;\nSELECT 'é'; SELECT nothing"), `"code":1054,"message":"line 2, column 20: unknown column`},
		{400, sqlBody("DELETE FROM docs; SELECT ?"), `"code":1210`},
		{400, sqlBody(";"), `"code":1065`},
		{400, `{"sequel": "SELECT 1"}`, "sequel"},
		{400, `{"sql": "SELECT ?", "params": [{}]}`, "object"},
	} {
		f.expectReply(c.status, c.want, "/api/query", c.body)
	}
	f.expectReply(200, "id,name\n1,é\n2,'=1", "/api/csv", sqlBody("SET no_index = 1; SELECT id, name FROM docs"))
	f.expectReply(400, `"code":1792`, "/api/csv", sqlBody("SET TRANSACTION READ WRITE; DELETE FROM docs"))
	f.expectReply(400, `"code":1210`, "/api/csv", sqlBody("DELETE FROM docs; SELECT 1"))
	f.expectStored(2)

	late := "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50000) SELECT i, xml_count(IF(i < 50000, '<a/>', '<a>'), '/a') FROM n"
	if _, err := io.ReadAll(f.request("POST", "/api/csv", sqlBody(late)).Body); err == nil {
		t.Error("a CSV whose query failed late looks whole")
	}
}

func TestBrowsingAPI(t *testing.T) {
	f := start(t)
	f.exec(`INSERT INTO docs (name, doc) VALUES ('one', '<a><p>😀 sea and sky</p><p k="v">a &lt;b> <i>white</i> whale</p></a>'), ('two', '<a><q>whale whale</q></a>'), ('none', NULL);
		CREATE TABLE ` + "`key``less`" + ` AS SELECT doc AS body FROM docs; CREATE TABLE plain (n INT)`)
	for path, want := range map[string]string{
		"/api/tables":                                            `{"name":"docs","view":false,"rows":3,"columns":[{"name":"id","type":"INT","key":"PRI"}`,
		"/api/paths?table=docs":                                  `{"name":"@k","depth":2,"nodes":1,"documents":1,"sample":"v"}`,
		"/api/search?table=docs&q=whale&limit=1":                 `{"hits":[{"key":["2"],"name":"two","fragment":["","whale"," ","whale",""]}],"more":true,"documents":2}`,
		"/api/search?table=docs&q=whale&in=//p":                  `{"hits":[{"key":["1"],"name":"one","path":"/a[1]/p[2]","fragment":["a <b> white ","whale",""]}],"more":false,"documents":1}`,
		"/api/search?table=docs&in=//@k":                         `"path":"/a[1]/p[2]/@k","fragment":["v"]`,
		"/api/search?table=docs&offset=1":                        `{"hits":[{"key":["2"],"name":"two","fragment":["whale whale"]}],"more":false,"documents":2}`,
		"/api/search?table=docs&q=whalle":                        `"suggestion":"whale"`,
		"/api/document?table=docs&key=1&q=sky+%22white+whale%22": `"marks":[[11,14],[20,31]]`,
		"/api/document?table=docs&key=2&raw=1":                   `<a><q>whale whale</q></a>`,
		"/api/document?table=key%60less&q=whale&offset=1":        `</a>","marks":[[26,31]]`,
	} {
		f.expectReply(200, want, path, "")
	}
	for path, want := range map[string]string{
		"/api/search?table=doc":               "did you mean docs",
		"/api/search":                         `"code":1146`,
		"/api/search?table=plain":             "plain has no XML column",
		"/api/search?table=docs&q=%28a":       `"code":1064`,
		"/api/search?table=docs&in=//%5B":     `"code":1064`,
		"/api/search?table=docs&limit=-1":     "limit is a whole number",
		"/api/document?table=docs&key=9":      "the document is gone",
		"/api/document?table=docs&key=1&key=": "has 1 parts",
	} {
		f.expectReply(400, want, path, "")
	}
}

func TestLargeDocumentIsShownInPart(t *testing.T) {
	f := start(t)
	f.exec("CREATE TABLE big (doc XML(index='none'))")
	f.exec("INSERT INTO big VALUES (?)", fmt.Sprintf("<a><!--%s--><b><c>whale</c></b></a>", strings.Repeat("x", 17<<20)))
	f.expectReply(200, `{"xml":"<b><c>whale</c></b>","root":"/a[1]/b[1]","marks":[[0,5]]}`, "/api/document?table=big&q=whale&in=//c&path=/a[1]/b[1]/c[1]", "")
	f.expectReply(400, "download it", "/api/document?table=big", "")
}
