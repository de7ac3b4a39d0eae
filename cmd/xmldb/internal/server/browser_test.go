package server_test

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// tab is a page in headless Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T) tab {
	path, err := exec.LookPath(cmp.Or(os.Getenv("XMLDB_CHROMIUM"), "chromium"))
	if err != nil {
		t.Skip("chromium is not installed; XMLDB_CHROMIUM may name its command")
	}
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun, chromedp.WindowSize(1280, 800),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	}
	for flag := range strings.FieldsSeq("disable-quic disable-background-networking disable-component-update disable-sync disable-dev-shm-usage no-proxy-server") {
		options = append(options, chromedp.Flag(flag, true))
	}
	// Chromium refuses to run as root with its sandbox.
	options = append(options, chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return tab{t, ctx}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func (b tab) click(selector string) { b.do(chromedp.Click(chromedp.CSS(selector))) }

// enter types over what a field holds.
func (b tab) enter(id, keys string) {
	b.t.Helper()
	_, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](fmt.Sprintf("document.getElementById(%q).focus(), document.activeElement.select(), true", id)))
	check(b.t, err)
	b.do(chromedp.KeyEvent(keys))
}

// await waits until an expression gives text that holds want.
func (b tab) await(expression, want string) {
	b.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
		if err == nil && strings.Contains(got, want) {
			return
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("%s\n got %.500q, %v\nwant %q", expression, got, err, want)
		}
	}
}

// sees waits until the visible elements of a selector, joined by | and between brackets, hold want.
func (b tab) sees(selector, want string) {
	b.t.Helper()
	b.await(fmt.Sprintf("`[${[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join('|')}]`", selector), want)
}

func TestConsoleInChromium(t *testing.T) {
	t.Parallel()
	b, f := openTab(t), start(t, withPasswords)
	const script = `<script>document.title = 'run'</script><img src="x" onerror="document.title = 'run'"/>`
	filler := strings.Repeat("<sp><l>and so on</l></sp>", 2000)
	f.exec("INSERT INTO docs (name, doc) VALUES ('play.xml', ?), ('note.xml', '<note>skull, skull and skull</note>'), (?, ?)",
		"<play><act>"+filler+"<sp><l>😀 Alas, a <i>poor</i> skull</l></sp></act><act>"+filler+"<sp><l>another skull</l></sp></act></play>",
		"<b>"+script, `<html xmlns="http://www.w3.org/1999/xhtml">`+script+`<p>markup <![CDATA[`+script+`]]></p></html>`)

	b.do(chromedp.Navigate("http://" + f.HTTPAddr()))
	b.sees("#login h2", "Sign in")
	b.enter("password", "wrong"+kb.Enter)
	b.sees("#login-error", "wrong")
	b.enter("password", writerPassword+kb.Enter)
	b.sees("#search-status", "3 documents")
	b.sees("#login", "[]")

	// Search, open a hit by keyboard, and go from match to match.
	b.enter("words", "skull"+kb.Enter)
	b.sees(".hit strong", "[note.xml|play.xml]")
	b.sees(".hit:first-child mark", "[skull|skull|skull]")
	b.do(chromedp.KeyEvent(kb.ArrowDown + kb.ArrowDown + kb.Enter))
	const inSight = "(r => document.elementFromPoint(r.x + 2, r.y + 2).closest('.leaf').innerText)(document.querySelector('mark.current').getBoundingClientRect())"
	b.await(inSight, "Alas, a <i>poor</i> skull")
	b.sees("#document mark", "[skull]")
	b.do(chromedp.KeyEvent("n"))
	b.await(inSight, "another skull")
	b.sees("#match-count", "[2 of 2]")
	b.sees("#match-path", "[/play[1]/act[2]/sp[2001]/l[1]]")
	b.click("#fold-all")
	b.sees("#document .leaf", "[]")

	// A path scopes the search, and Back undoes that.
	b.click(`.path[title="/play/act/sp"] .name`)
	b.sees(".hit .where", "[/play[1]/act[2]/sp[2001]|/play[1]/act[1]/sp[2001]]")
	b.click(".hit")
	b.sees("#document .target mark.current", "[skull]")
	b.await("history.back()", "undefined")
	b.sees(".hit strong", "[note.xml|play.xml]")
	b.enter("words", "(skull"+kb.Enter)
	b.sees("#search-notes .error", "(")

	b.enter("words", "markup"+kb.Enter)
	b.sees(".hit p", "markup <script>")
	b.click(".hit")
	b.sees("#document", "<script>document.title = 'run'</script>")

	// Under SQL, a path writes a query.
	b.click("#tab-sql")
	b.click(`.path[title="/note"] .name`)
	b.await("document.getElementById('sql').value", "xml_nodes(t.doc, '/note')")
	b.sees("#results td", "[note.xml|/note[1]|skull, skull and skull]")
	b.enter("sql", "SELECT name, doc, 9007199254740993 FROM docs WHERE contains(doc, 'markup')")
	b.do(chromedp.KeyEvent(kb.Enter, chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	b.sees("#results td", "[<b>"+script+"|<html")
	b.sees("#results td", "|9007199254740993]")
	b.click("#explain")
	b.sees(".plan", "index")
	b.enter("sql", "SELECT nothing")
	b.click("#run")
	b.sees("#results .error", "unknown column nothing")
	b.await("`${document.title}, ${document.querySelectorAll('body script, main img, main b').length}`", "lib · xmldb, 0")

	f.exec("INSERT INTO docs (name, doc) VALUES ('deep.xml', ?)", strings.Repeat("<d>", 3000)+"bottom"+strings.Repeat("</d>", 3000))
	b.click("#tab-search")
	b.enter("words", "botom"+kb.Enter)
	b.sees("#search-notes button", "bottom")
	b.click("#search-notes button")
	b.click(".hit")
	b.sees("#document mark.current", "[bottom]")
}
