package wire

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/relation"
)

// maxPrepared is the number of statements that one connection may keep. mysql2 caches 16,000.
const maxPrepared = 16382

type preparedStatement struct {
	*session.Statement
	textBytes int
	// types has two bytes for each parameter. A client sends them only when they change.
	types []byte
	// long holds the parameters that came ahead in pieces. A fault in those has no reply, and waits in longErr.
	long    map[int][]byte
	longErr error
}

// preparedStatements are those of one connection. Their texts together, and their long data together, are each within the
// limit on one statement.
type preparedStatements struct {
	session              *session.Session
	byID                 map[uint32]*preparedStatement
	lastID               uint32
	textBytes, longBytes int
}

func (p *preparedStatements) find(d *decoder) (*preparedStatement, error) {
	id := uint32(d.uint(4))
	if st := p.byID[id]; st != nil {
		return st, nil
	}
	return nil, session.Errorf(mysql.ER_UNKNOWN_STMT_HANDLER, "no prepared statement has the ID %d", id)
}

func (p *preparedStatements) dropLongData(st *preparedStatement) {
	for _, data := range st.long {
		p.longBytes -= len(data)
		p.session.Memory.Release(longCopies * int64(len(data)))
	}
	st.long, st.longErr = nil, nil
}

func (p *preparedStatements) reset(d *decoder) error {
	st, err := p.find(d)
	if err == nil {
		p.dropLongData(st)
	}
	return err
}

func (p *preparedStatements) close(d *decoder) { p.drop(uint32(d.uint(4))) }

func (p *preparedStatements) drop(id uint32) {
	if st := p.byID[id]; st != nil {
		p.dropLongData(st)
		p.session.Forget(st.Statement)
		p.textBytes -= st.textBytes
		delete(p.byID, id)
	}
}

func (p *preparedStatements) closeAll() {
	for id := range p.byID {
		p.drop(id)
	}
}

// longCopies is how often long data lies in memory: as it came, and as a value.
const longCopies = 2

var errMalformed = session.Errorf(mysql.ER_MALFORMED_PACKET, "the parameters of the statement are malformed")

func (p *preparedStatements) addLongData(body []byte, refused error, host *session.Host) {
	d := &decoder{rest: body}
	st, err := p.find(d)
	switch parameter := int(d.uint(2)); {
	case err != nil || st.longErr != nil:
	case refused != nil || p.longBytes+len(d.rest) > host.Limits.StatementBytes:
		p.dropLongData(st)
		st.longErr = cmp.Or(refused, host.TooLarge())
	case d.short || parameter >= st.Parameters:
		st.longErr = errMalformed
	default:
		if st.longErr = p.session.Memory.Reserve(longCopies*int64(len(d.rest)), "receiving a parameter"); st.longErr != nil {
			return
		}
		if st.long == nil {
			st.long = map[int][]byte{}
		}
		st.long[parameter] = append(st.long[parameter], d.rest...)
		p.longBytes += len(d.rest)
	}
}

func (c *conn) prepare(ctx context.Context, sql string) error {
	p, st := &c.prepared, &preparedStatement{Statement: session.First(sql), textBytes: len(sql)}
	if st.Statement == nil {
		return session.ErrEmpty
	}
	switch {
	case !st.Last:
		return errSeveral
	case st.Parameters > math.MaxUint16:
		return session.Errorf(mysql.ER_PS_MANY_PARAM, "the statement has %d parameters, and the protocol allows %d", st.Parameters, math.MaxUint16)
	case len(p.byID) >= maxPrepared || p.textBytes+len(sql) > c.host.Limits.StatementBytes:
		return session.Errorf(mysql.ER_MAX_PREPARED_STMT_COUNT_REACHED, "the connection holds too many prepared statements; close some")
	}
	columns, err := c.session.Describe(ctx, st.Statement)
	if err != nil {
		c.session.Forget(st.Statement)
		return err
	}
	if len(columns) > math.MaxUint16 {
		columns = nil
	}
	if p.byID == nil {
		p.byID = map[uint32]*preparedStatement{}
	}
	p.lastID++
	p.byID[p.lastID] = st
	p.textBytes += len(sql)

	reply := binary.LittleEndian.AppendUint32([]byte{mysql.OK_HEADER}, p.lastID)
	reply = binary.LittleEndian.AppendUint16(reply, uint16(len(columns)))
	reply = binary.LittleEndian.AppendUint16(reply, uint16(st.Parameters))
	c.out.packet(append(reply, 0, 0, 0))
	c.describe(slices.Repeat([]session.Column{{Name: "?"}}, st.Parameters))
	c.describe(columns)
	return nil
}

func (c *conn) execute(ctx context.Context, d *decoder) error {
	st, err := c.prepared.find(d)
	if err != nil {
		return err
	}
	defer c.prepared.dropLongData(st)
	if len(st.long) > 0 && c.prepared.longBytes+len(d.rest) > c.host.Limits.StatementBytes {
		return c.host.TooLarge()
	}
	// The flags may ask for a cursor, which a server is free not to open. The count of iterations is always 1.
	d.bytes(1 + 4)
	args, err := st.arguments(d)
	if err != nil {
		return err
	}
	return c.run(ctx, st.Statement, args, appendBinaryRow)
}

func (st *preparedStatement) arguments(d *decoder) (args []any, err error) {
	if st.Parameters == 0 {
		return nil, st.longErr
	}
	nulls := d.bytes(uint64(st.Parameters+7) / 8)
	if d.uint(1) == 1 {
		st.types = slices.Clone(d.bytes(2 * uint64(st.Parameters)))
	}
	if st.longErr != nil {
		return nil, st.longErr
	}
	if d.short || len(st.types) == 0 {
		return nil, errMalformed
	}
	args = make([]any, st.Parameters)
	for i := range args {
		kind, unsigned := st.types[2*i], st.types[2*i+1]&mysql.PARAM_UNSIGNED != 0
		if data, ok := st.long[i]; ok {
			args[i] = textOrBytes(kind, data)
		} else if nulls[i/8]>>(i%8)&1 == 0 {
			if args[i], err = d.argument(kind, unsigned); err != nil {
				return nil, session.Errorf(mysql.ER_WRONG_ARGUMENTS, "parameter %d: %v", i+1, err)
			}
		}
	}
	if d.short {
		return nil, errMalformed
	}
	return args, nil
}

var integerBytes = map[byte]uint64{
	mysql.MYSQL_TYPE_TINY: 1, mysql.MYSQL_TYPE_SHORT: 2, mysql.MYSQL_TYPE_YEAR: 2,
	mysql.MYSQL_TYPE_INT24: 4, mysql.MYSQL_TYPE_LONG: 4, mysql.MYSQL_TYPE_LONGLONG: 8,
}

func (d *decoder) argument(kind byte, unsigned bool) (any, error) {
	if size, ok := integerBytes[kind]; ok {
		n, spare := d.uint(size), 64-8*size
		if unsigned {
			return n, nil
		}
		return int64(n<<spare) >> spare, nil
	}
	switch kind {
	case mysql.MYSQL_TYPE_NULL:
		return nil, nil
	case mysql.MYSQL_TYPE_FLOAT:
		return math.Float32frombits(uint32(d.uint(4))), nil
	case mysql.MYSQL_TYPE_DOUBLE:
		return math.Float64frombits(d.uint(8)), nil
	case mysql.MYSQL_TYPE_DECIMAL, mysql.MYSQL_TYPE_NEWDECIMAL:
		digits := string(d.counted())
		if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
			return n, nil
		}
		return strconv.ParseFloat(digits, 64)
	case mysql.MYSQL_TYPE_DATE, mysql.MYSQL_TYPE_DATETIME, mysql.MYSQL_TYPE_TIMESTAMP:
		return moment(kind, &decoder{rest: d.counted()})
	case mysql.MYSQL_TYPE_TIME:
		return nil, fmt.Errorf("there is no type TIME; send it as text")
	}
	return textOrBytes(kind, d.counted()), nil
}

// textOrBytes looks at the data too, as some drivers send bytes under the type of text.
func textOrBytes(kind byte, data []byte) relation.Value {
	if kind >= mysql.MYSQL_TYPE_TINY_BLOB && kind <= mysql.MYSQL_TYPE_BLOB || !utf8.Valid(data) {
		return relation.Bytes(data)
	}
	return relation.Text(string(data))
}

// moment reads a date with as much of a time as was sent.
func moment(kind byte, d *decoder) (relation.Value, error) {
	const layout = "%04d-%02d-%02d %02d:%02d:%02d.%06d"
	spelled := fmt.Sprintf(layout, d.uint(2), d.uint(1), d.uint(1), d.uint(1), d.uint(1), d.uint(1), d.uint(4))
	t, err := time.Parse(time.DateTime, spelled)
	switch {
	case err != nil:
		return relation.Value{}, fmt.Errorf("%s is no date", spelled)
	case kind == mysql.MYSQL_TYPE_DATE:
		return relation.Date(t), nil
	}
	return relation.DateTime(t), nil
}
