package console

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"math"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/format"
	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

const (
	defaultRows   = 1000
	maxStatements = 100_000
	// maxReplyBytes bounds the rows of a reply, which is built in memory. CSV is streamed, and has no bound.
	maxReplyBytes = 32 << 20
)

type queryRequest struct {
	SQL string `json:"sql"`
	// Params are null, booleans, numbers, strings and arrays of those.
	Params []any `json:"params"`
	Limit  int   `json:"limit"`
	// MaxText cuts text to so many bytes, if it is above 0.
	MaxText int `json:"max_text"`
	// Plan is "with" for each query's plan beside its rows, and "only" for plans in place of running anything but SET.
	Plan string `json:"plan"`
}

type queryReply struct {
	Results []*result      `json:"results"`
	Error   *session.Error `json:"error,omitempty"`
}

type result struct {
	SQL          string            `json:"sql"`
	Columns      []session.Column  `json:"columns,omitempty"`
	Rows         []json.RawMessage `json:"rows,omitzero"`
	Truncated    bool              `json:"truncated,omitempty"`
	RowsAffected int64             `json:"rows_affected,omitempty"`
	LastInsertID int64             `json:"last_insert_id,omitempty"`
	Warnings     []string          `json:"warnings,omitempty"`
	Plan         string            `json:"plan,omitempty"`
	// Setting marks SET, which a client repeats ahead of a later statement to run that again.
	Setting      bool    `json:"setting,omitempty"`
	Milliseconds float64 `json:"milliseconds"`
}

func since(began time.Time) float64 { return float64(time.Since(began).Microseconds()) / 1000 }

func (c call) readQuery() (q queryRequest, err error) {
	// A form on another site cannot send this type.
	if kind, _, _ := mime.ParseMediaType(c.r.Header.Get("Content-Type")); kind != "application/json" {
		return q, badRequest("the Content-Type must be application/json")
	}
	limit := int64(c.host.Limits.StatementBytes)
	if c.r.ContentLength > limit {
		return q, c.host.TooLarge()
	}
	control := http.NewResponseController(c.w)
	control.SetReadDeadline(time.Now().Add(c.host.Limits.IdleTransaction))
	body, err := io.ReadAll(countedReader{io.LimitReader(c.r.Body, limit+1), c.Memory})
	if err != nil {
		return q, err
	}
	if int64(len(body)) > limit {
		return q, c.host.TooLarge()
	}
	control.SetReadDeadline(time.Time{})
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	decoder.UseNumber()
	q.Limit = defaultRows
	switch err := decoder.Decode(&q); {
	case err != nil:
		return q, badRequest("the request is not the JSON that is expected: %v", err)
	case q.Limit < 0 || q.MaxText < 0:
		return q, badRequest("limit and max_text must not be negative")
	case q.Plan != "" && q.Plan != "with" && q.Plan != "only":
		return q, badRequest(`plan is "with" or "only", not %q`, q.Plan)
	}
	return q, readNumbers(q.Params)
}

// countedReader counts a request, with what decoding makes of it, as the server's memory.
type countedReader struct {
	io.Reader
	memory *budget.Account
}

func (r countedReader) Read(p []byte) (int, error) {
	const copies, valueBytes = 6, 96
	n, err := r.Reader.Read(p)
	values := bytes.Count(p[:n], []byte(",")) + bytes.Count(p[:n], []byte("["))
	return n, cmp.Or(r.memory.Reserve(int64(copies*n+valueBytes*values), "receiving the request"), err)
}

// readNumbers keeps whole numbers exact.
func readNumbers(values []any) (err error) {
	for i := 0; i < len(values) && err == nil; i++ {
		switch v := values[i].(type) {
		case json.Number:
			if values[i], err = v.Int64(); err != nil {
				values[i], err = v.Float64()
			}
		case []any:
			err = readNumbers(v)
		case map[string]any:
			err = badRequest("a parameter cannot be an object")
		}
	}
	return err
}

// eachStatement gives each statement its parameters.
func (q queryRequest) eachStatement(visit func(*session.Statement, []any) error) error {
	marks, statements := 0, 0
	for st := range session.Statements(q.SQL) {
		marks, statements = marks+st.Parameters, statements+1
	}
	if statements == 0 {
		return session.ErrEmpty
	}
	if statements > maxStatements {
		return badRequest("a request may have %d statements, not %d", maxStatements, statements)
	}
	if marks != len(q.Params) {
		return badRequest("the number of values given is %d, but that of ? marks is %d", len(q.Params), marks)
	}
	for st := range session.Statements(q.SQL) {
		if err := visit(st, q.Params[:st.Parameters]); err != nil {
			return err
		}
		q.Params = q.Params[st.Parameters:]
	}
	return nil
}

func query(c call) error {
	q, err := c.readQuery()
	if err != nil {
		return err
	}
	reply, room := queryReply{Results: []*result{}}, maxReplyBytes
	err = q.eachStatement(func(st *session.Statement, args []any) (err error) {
		r, began := &result{SQL: st.Text, Setting: st.IsSet()}, time.Now()
		if q.Plan == "only" && !st.IsSet() {
			r.Plan, err = c.explain(st, args)
		} else {
			err = c.Run(c.ctx, st, args, func(rows *session.Result) error { return r.fill(rows, q, &room, c.Memory) })
		}
		if err != nil {
			return err
		}
		r.Milliseconds, r.Warnings = since(began), c.Warnings()
		if q.Plan == "with" && st.IsQuery() {
			// The rows are good without it.
			r.Plan, _ = c.explain(st, args)
		}
		reply.Results = append(reply.Results, r)
		return nil
	})
	if err == nil && c.InTransaction() {
		err = badRequest("the transaction was left open, and so was rolled back; end it with COMMIT in the same request")
	}
	// The write lock must not wait for a client that is slow to read the reply.
	if err = errors.Join(err, c.Reset()); err != nil {
		reply.Error = session.Classify(err)
		return send(c.w, statusOf(reply.Error), reply)
	}
	return send(c.w, http.StatusOK, reply)
}

func (r *result) fill(rows *session.Result, q queryRequest, room *int, memory *budget.Account) error {
	if r.Columns = rows.Columns; len(r.Columns) > 0 {
		r.Rows = []json.RawMessage{}
	}
	for rows.Next() {
		if r.Truncated = len(r.Rows) == q.Limit || *room <= 0; r.Truncated {
			break
		}
		// JSON may take six bytes for one, in a buffer that doubles and is then copied.
		const copies = 16
		if err := rows.Reserve(copies * session.Size(rows.Row(), cmp.Or(q.MaxText, math.MaxInt))); err != nil {
			return err
		}
		cells, err := cellsOf(rows.Row(), q.MaxText)
		if err != nil {
			return err
		}
		row, err := json.Marshal(cells)
		if err = cmp.Or(err, memory.Reserve(3*int64(len(row)), "the reply")); err != nil {
			return err
		}
		r.Rows, *room = append(r.Rows, row), *room-len(row)
	}
	r.RowsAffected, r.LastInsertID = rows.RowsAffected(), rows.LastInsertID()
	return rows.Finish()
}

// cutText stands for text that is longer than max_text.
type cutText struct {
	Start string `json:"start"`
	Bytes int    `json:"bytes"`
}

// cellsOf gives values as JSON has them. A BLOB is in base64.
func cellsOf(values []relation.Value, maxText int) (cells []any, err error) {
	cells = make([]any, len(values))
	for i := 0; i < len(values) && err == nil; i++ {
		switch v := values[i]; {
		case v.IsNull():
		case v.Kind() == relation.KindBool:
			cells[i] = v.Bool()
		case v.Kind() == relation.KindInt:
			cells[i] = v.Int()
		case v.Kind() == relation.KindDouble && !math.IsNaN(v.Double()) && !math.IsInf(v.Double(), 0):
			cells[i] = v.Double()
		case v.Kind() == relation.KindArray:
			cells[i], err = cellsOf(v.Array(), maxText)
		default:
			var text string
			var size int
			if v.Kind() == relation.KindBlob {
				// What is cut off is not encoded.
				text = base64.StdEncoding.EncodeToString([]byte(v.Text()[:min(len(v.Text()), cmp.Or(maxText, math.MaxInt))]))
				size = base64.StdEncoding.EncodedLen(len(v.Text()))
			} else {
				text, err = v.AsText()
				size = len(text)
			}
			if cells[i] = text; maxText > 0 && size > maxText {
				cells[i] = cutText{strings.ToValidUTF8(text[:maxText], ""), size}
			}
		}
	}
	return cells, err
}

func (c call) explain(st *session.Statement, args []any) (string, error) {
	rows, err := c.texts("EXPLAIN "+st.Text, args...)
	return strings.Join(slices.Concat(rows...), "\n"), session.Unplaced(err)
}

// texts runs a statement of the console's own making. NULL is empty.
func (c call) texts(sql string, args ...any) (all [][]string, err error) {
	err = c.Run(c.ctx, session.First(sql), args, func(rows *session.Result) (err error) {
		for rows.Next() {
			row := make([]string, len(rows.Row()))
			for i, v := range rows.Row() {
				if v.IsNull() {
					continue
				}
				if row[i], err = v.AsText(); err != nil {
					return err
				}
			}
			if err := c.Memory.Reserve(int64(session.Size(rows.Row(), math.MaxInt)), "the reply"); err != nil {
				return err
			}
			all = append(all, row)
		}
		return rows.Finish()
	})
	return all, err
}

// csv streams the rows of the last statement. Only SET may come before it, and nothing may write, so a download can be
// repeated without harm.
func csv(c call) error {
	q, err := c.readQuery()
	if err != nil {
		return err
	}
	out := &countingWriter{Writer: c.w}
	err = q.eachStatement(func(st *session.Statement, args []any) error {
		if st.IsSet() == st.Last {
			return badRequest("CSV is for one statement that gives rows, with nothing but SET ahead of it")
		}
		if _, err := c.texts("SET TRANSACTION READ ONLY"); err != nil {
			return err
		}
		return c.Run(c.ctx, st, args, func(rows *session.Result) error {
			c.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
			_, err := format.Printer{Format: format.CSV}.Print(out, printable{rows})
			return err
		})
	})
	if err != nil && out.written > 0 {
		// Only a broken connection keeps the client from taking a part for the whole.
		panic(http.ErrAbortHandler)
	}
	return err
}

type countingWriter struct {
	io.Writer
	written int
}

func (w *countingWriter) Write(p []byte) (int, error) {
	w.written += len(p)
	return w.Writer.Write(p)
}

// printable makes a result format.Rows.
type printable struct{ *session.Result }

func (p printable) Err() error { return p.Finish() }

func (p printable) Columns() (names []string) {
	for _, column := range p.Result.Columns {
		names = append(names, column.Name)
	}
	return names
}

func (p printable) Scan(dest ...any) error {
	// A field may be spelled in hexadecimal or as JSON, and then quoted.
	const copies = 8
	for i, v := range p.Row() {
		*dest[i].(*relation.Value) = v
	}
	return p.Reserve(copies * session.Size(p.Row(), math.MaxInt))
}
