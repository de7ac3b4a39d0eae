package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/sqltext"
)

// The marks are characters that XML cannot hold.
const (
	openMark, closeMark = "\x01", "\x02"
	marks               = "'" + openMark + "', '" + closeMark + "'"
)

// opening is an XPath for the start of a node's text, which stands for a snippet where nothing was searched for.
const opening = `substring(normalize-space(string-join((.//text()[normalize-space()] | self::node()[not(node())])[position() <= 40], " ")), 1, 200)`

// finding is a search, as the address of a request gives it. Without words it lists all documents, or all nodes of the scope.
type finding struct {
	table, column, words, scope string
	// label is an expression that names a row.
	label string
	// key is empty if rows have no primary key that an address can spell. They are then found again by their place.
	key []session.TableColumn
}

func (c call) readFinding() (f finding, err error) {
	t, err := c.Table(c.ctx, c.r.FormValue("table"))
	if err != nil {
		return f, err
	}
	f = finding{table: t.Name, label: "NULL", key: t.PrimaryKey(), words: strings.TrimSpace(c.r.FormValue("q")), scope: strings.TrimSpace(c.r.FormValue("in"))}
	if slices.ContainsFunc(f.key, func(k session.TableColumn) bool { return k.Type != "INT" && k.Type != "TEXT" }) {
		f.key = nil
	}
	wanted := c.r.FormValue("column")
	for _, column := range t.Columns {
		base, _, _ := strings.Cut(column.Type, "(")
		isXML := base == "XML" && !strings.HasSuffix(column.Type, " ARRAY")
		if isXML && (strings.EqualFold(column.Name, cmp.Or(wanted, "doc")) || wanted == "" && f.column == "") {
			f.column = qualified(column.Name)
		}
		if column.Type == "TEXT" && (f.label == "NULL" || strings.EqualFold(column.Name, "name")) {
			f.label = "left(" + qualified(column.Name) + ", 300)"
		}
	}
	if f.column == "" {
		return f, badRequest("%s", strings.TrimSpace(t.Name+" has no XML column "+wanted))
	}
	return f, nil
}

func qualified(column string) string { return "t." + sqltext.QuoteName(column) }

func (f finding) from() string { return " FROM " + sqltext.QuoteName(f.table) + " t" }

// subject is what a hit is: a document, or a node of the scope.
func (f finding) subject() string {
	if f.scope != "" {
		return "p.node"
	}
	return f.column
}

// hits selects some of the hits, best first.
func (f finding) hits(outputs string, limit, offset int) (sql string, args []any) {
	sql = "SELECT " + outputs + f.from()
	if f.scope != "" {
		sql, args = sql+", xml_nodes("+f.column+", ?) p", append(args, f.scope)
	}
	if f.words != "" {
		sql, args = sql+" WHERE contains("+f.subject()+", ?) ORDER BY score() DESC", append(args, f.words)
	} else {
		sql += " WHERE " + f.column + " IS NOT NULL"
	}
	return fmt.Sprintf("%s LIMIT %d OFFSET %d", sql, limit, offset), args
}

// condition holds for the documents that have a hit.
func (f finding) condition() (sql string, args []any) {
	switch {
	case f.words != "" && f.scope != "":
		return "contains(" + f.column + ", ?, ?)", []any{f.words, f.scope}
	case f.words != "":
		return "contains(" + f.column + ", ?)", []any{f.words}
	case f.scope != "":
		return "xml_exists(" + f.column + ", ?)", []any{f.scope}
	}
	return f.column + " IS NOT NULL", nil
}

// number reads a whole number from the address.
func (c call) number(name string, standard, most int) (int, error) {
	n, err := strconv.Atoi(cmp.Or(c.r.FormValue(name), strconv.Itoa(standard)))
	if err != nil || n < 0 || n > most {
		return 0, badRequest("%s is a whole number from 0 to %d", name, most)
	}
	return n, nil
}

const maxHits, maxOffset = 200, 1 << 30

type hit struct {
	Key   []string `json:"key,omitempty"`
	Name  string   `json:"name"`
	Path  string   `json:"path,omitempty"`
	Score float64  `json:"score"`
	// Fragment has plain and matching text by turns, and starts with plain.
	Fragment []string `json:"fragment"`
}

type searchReply struct {
	Hits         []hit    `json:"hits"`
	More         bool     `json:"more"`
	Documents    int64    `json:"documents"`
	Suggestion   string   `json:"suggestion,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
	Milliseconds float64  `json:"milliseconds"`
}

func search(c call) error {
	began := time.Now()
	f, err := c.readFinding()
	limit, limitErr := c.number("limit", 20, maxHits)
	offset, offsetErr := c.number("offset", 0, maxOffset)
	if err := cmp.Or(err, limitErr, offsetErr); err != nil {
		return err
	}
	outputs := []string{f.label, "NULL", "0", "xml_value(" + f.subject() + ", '" + opening + "')"}
	if f.scope != "" {
		outputs[1] = "p.path"
	}
	if f.words != "" {
		outputs[2], outputs[3] = "score()", "snippet("+f.subject()+", "+marks+", 32)"
	}
	for _, column := range f.key {
		outputs = append(outputs, qualified(column.Name))
	}
	sql, args := f.hits(strings.Join(outputs, ", "), limit+1, offset)
	rows, err := c.texts(sql, args...)
	if err != nil {
		return session.Unplaced(err)
	}
	reply := searchReply{Hits: []hit{}, More: len(rows) > limit, Warnings: c.Warnings()}
	for _, row := range rows[:min(limit, len(rows))] {
		score, _ := strconv.ParseFloat(row[2], 64)
		reply.Hits = append(reply.Hits, hit{row[4:], row[0], row[1], score, runs(row[3])})
	}
	condition, args := f.condition()
	if rows, err = c.texts("SELECT count(*)"+f.from()+" WHERE "+condition, args...); err != nil {
		return session.Unplaced(err)
	}
	reply.Documents, _ = strconv.ParseInt(rows[0][0], 10, 64)
	if reply.Documents == 0 && f.words != "" {
		reply.Suggestion = c.suggestion(f)
	}
	reply.Milliseconds = since(began)
	return send(c.w, http.StatusOK, reply)
}

// suggestion is a near spelling of the words that would match. The answer is good without one, so a failure, as for a view, gives none.
func (c call) suggestion(f finding) (words string) {
	c.Read(c.ctx, "spelling of "+f.words, func(ctx context.Context, db *xmldb.DB) error {
		found, err := db.Search(ctx, f.table, f.words, xmldb.SearchOptions{Column: c.r.FormValue("column"), In: f.scope, Limit: 1})
		words = found.Suggestion
		return err
	})
	return words
}

// runs cuts marked text into plain and matching text by turns.
func runs(marked string) []string {
	return strings.Split(strings.ReplaceAll(marked, closeMark, openMark), openMark)
}
