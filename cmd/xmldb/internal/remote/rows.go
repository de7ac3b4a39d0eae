package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"time"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb"
	"github.com/xmldb/xmldb/internal/sqltext"
	"github.com/xmldb/xmldb/relation"
)

// Rows is a statement's result, which is read from the network as it is asked for.
type Rows struct {
	fields []*mysql.Field
	row    []mysql.FieldValue
	result xmldb.Result
	err    error

	// next pulls the columns, and then each row, out of the client's callbacks.
	next  func() (struct{}, bool)
	close func()
}

// start returns once the columns, or the whole outcome, have come.
func (c *Conn) start(ctx context.Context, st sqltext.Statement, args []any) *Rows {
	r := new(Rows)
	running, cancel := context.WithCancel(ctx)
	r.next, r.close = iter.Pull(func(yield func(struct{}) bool) {
		defer cancel()
		// What is no longer wanted must still be read, to keep the session.
		var unwanted, cut bool
		offer := func() error {
			if cut = cut || running.Err() != nil; !cut && !yield(struct{}{}) {
				unwanted = true
				cancel()
			}
			return nil
		}
		result, err := c.exchange(running, st.Text, args, func(reply *mysql.Result) error {
			r.fields = reply.Fields
			return offer()
		}, func(row []mysql.FieldValue) error {
			r.row = row
			return offer()
		})
		if err == nil && cut {
			err = running.Err()
		}
		if r.result = result; !unwanted || c.Lost() {
			r.err = st.Locate(err)
		}
	})
	r.next()
	return r
}

// Columns returns the names of the columns. There are none for a statement that gives no rows.
func (r *Rows) Columns() (names []string) {
	for _, f := range r.fields {
		names = append(names, string(f.Name))
	}
	return names
}

// Next moves to the next row. It returns false at the end and after an error, which Err tells apart.
func (r *Rows) Next() bool {
	_, more := r.next()
	return more
}

// Err returns the error that stopped Next, if any.
func (r *Rows) Err() error { return r.err }

// Result tells what the statement did, once its rows are read.
func (r *Rows) Result() xmldb.Result { return r.result }

// Scan copies the present row into a *relation.Value for each column. XML comes as text.
func (r *Rows) Scan(dest ...any) error {
	for i, d := range dest {
		v, err := decode(r.fields[i], &r.row[i])
		if err != nil {
			return fmt.Errorf("the server's value for %s cannot be read: %w", r.fields[i].Name, err)
		}
		*d.(*relation.Value) = v
	}
	return nil
}

func decode(f *mysql.Field, v *mysql.FieldValue) (relation.Value, error) {
	const binaryCollation = 63
	switch {
	case v.Type == mysql.FieldValueTypeNull:
		return relation.Value{}, nil
	case f.Type == mysql.MYSQL_TYPE_TINY:
		return relation.Bool(v.AsInt64() != 0), nil
	case v.Type == mysql.FieldValueTypeFloat:
		return relation.Double(v.AsFloat64()), nil
	case v.Type != mysql.FieldValueTypeString:
		return relation.Int(v.AsInt64()), nil
	case f.Type == mysql.MYSQL_TYPE_DATE:
		t, err := time.Parse(time.DateOnly, string(v.AsString()))
		return relation.Date(t), err
	case f.Type == mysql.MYSQL_TYPE_DATETIME:
		t, err := time.Parse(time.DateTime, string(v.AsString()))
		return relation.DateTime(t), err
	case f.Type == mysql.MYSQL_TYPE_JSON:
		var array any
		in := json.NewDecoder(bytes.NewReader(v.AsString()))
		in.UseNumber()
		err := in.Decode(&array)
		return fromJSON(array), err
	case f.Charset == binaryCollation:
		return relation.Bytes(bytes.Clone(v.AsString())), nil
	}
	return relation.Text(string(v.AsString())), nil
}

func fromJSON(decoded any) relation.Value {
	switch v := decoded.(type) {
	case bool:
		return relation.Bool(v)
	case string:
		return relation.Text(v)
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return relation.Int(n)
		}
		f, _ := v.Float64()
		return relation.Double(f)
	case []any:
		elements := make([]relation.Value, len(v))
		for i, element := range v {
			elements[i] = fromJSON(element)
		}
		return relation.Array(elements)
	}
	return relation.Value{}
}
