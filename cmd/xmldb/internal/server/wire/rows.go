package wire

import (
	"context"
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"github.com/go-mysql-org/go-mysql/mysql"

	"github.com/xmldb/xmldb/cmd/xmldb/internal/server/session"
	"github.com/xmldb/xmldb/relation"
)

const (
	// textCollation is utf8mb4_general_ci. With utf8mb4_bin, which is nearer the truth, some drivers give text as bytes.
	textCollation   = 45
	binaryCollation = 63
)

// field describes a column. Drivers see XML as LONGTEXT, and other text as VARCHAR.
func field(c session.Column) *mysql.Field {
	const floating = 31
	f := &mysql.Field{Name: []byte(c.Name), OrgName: []byte(c.Name), Charset: binaryCollation, Flag: mysql.BINARY_FLAG}
	base, _, _ := strings.Cut(c.Type, "(")
	switch {
	case strings.HasSuffix(c.Type, " ARRAY"):
		f.Type, f.ColumnLength, f.Charset, f.Flag = mysql.MYSQL_TYPE_JSON, math.MaxUint32, textCollation, mysql.BLOB_FLAG
	case base == "INT":
		f.Type, f.ColumnLength = mysql.MYSQL_TYPE_LONGLONG, 20
	case base == "BOOLEAN":
		f.Type, f.ColumnLength = mysql.MYSQL_TYPE_TINY, 1
	case base == "DOUBLE":
		f.Type, f.ColumnLength, f.Decimal = mysql.MYSQL_TYPE_DOUBLE, 22, floating
	case base == "DATE":
		f.Type, f.ColumnLength = mysql.MYSQL_TYPE_DATE, 10
	case base == "DATETIME":
		f.Type, f.ColumnLength, f.Decimal = mysql.MYSQL_TYPE_DATETIME, 26, 6
	case base == "BLOB":
		f.Type, f.ColumnLength, f.Flag = mysql.MYSQL_TYPE_LONG_BLOB, math.MaxUint32, mysql.BLOB_FLAG|mysql.BINARY_FLAG
	case base == "XML":
		f.Type, f.ColumnLength, f.Charset, f.Flag = mysql.MYSQL_TYPE_LONG_BLOB, math.MaxUint32, textCollation, mysql.BLOB_FLAG
	default:
		f.Type, f.ColumnLength, f.Charset, f.Flag = mysql.MYSQL_TYPE_VAR_STRING, 4*math.MaxUint16, textCollation, 0
	}
	return f
}

func (c *conn) status(extra uint16) uint16 {
	if c.session.Autocommit() {
		extra |= mysql.SERVER_STATUS_AUTOCOMMIT
	}
	if c.session.InTransaction() {
		extra |= mysql.SERVER_STATUS_IN_TRANS
	}
	return extra
}

func (c *conn) warnings() uint16 { return uint16(min(len(c.session.Warnings()), math.MaxUint16)) }

func (c *conn) ok(affected, insertID int64, more uint16) error {
	p := mysql.AppendLengthEncodedInteger([]byte{mysql.OK_HEADER}, uint64(affected))
	p = mysql.AppendLengthEncodedInteger(p, uint64(insertID))
	return c.out.packet(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(p, c.status(more)), c.warnings()))
}

func (c *conn) endOfRows(more uint16) error {
	return c.out.packet(binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16([]byte{mysql.EOF_HEADER}, c.warnings()), c.status(more)))
}

// describe sends the definitions of some columns, and returns their types.
func (c *conn) describe(columns []session.Column) (types []byte) {
	for _, column := range columns {
		f := field(column)
		c.out.packet(f.Dump())
		types = append(types, f.Type)
	}
	if len(columns) > 0 {
		c.endOfRows(0)
	}
	return types
}

type rowEncoder func(to []byte, row []relation.Value, types []byte) ([]byte, error)

// run sends a statement's rows as they are computed.
func (c *conn) run(ctx context.Context, st *session.Statement, args []any, encode rowEncoder) error {
	more := mysql.SERVER_MORE_RESULTS_EXISTS
	if st.Last {
		more = 0
	}
	return c.session.Run(ctx, st, args, func(r *session.Result) (err error) {
		// An error that comes with the first row is sent in place of the columns, where drivers look for it first.
		onRow := len(r.Columns) > 0 && r.Next()
		if !onRow {
			if err := r.Finish(); err != nil {
				return err
			}
		}
		if len(r.Columns) == 0 {
			return c.ok(r.RowsAffected(), r.LastInsertID(), more)
		}
		c.out.packet(mysql.AppendLengthEncodedInteger(nil, uint64(len(r.Columns))))
		types := c.describe(r.Columns)
		if !onRow {
			return c.endOfRows(more)
		}
		defer c.shrink()
		for ; onRow; onRow = r.Next() {
			if err := c.makeRoom(r); err != nil {
				return err
			}
			if c.row, err = encode(c.row[:0], r.Row(), types); err != nil {
				return err
			}
			if err := c.out.packet(c.row); err != nil {
				return err
			}
		}
		if err := r.Finish(); err != nil {
			return err
		}
		return c.endOfRows(more)
	})
}

// makeRoom spells the arrays of the present row, and sizes the buffer for it.
func (c *conn) makeRoom(r *session.Result) (err error) {
	row := r.Row()
	for i := range row {
		if row[i].Kind() == relation.KindArray {
			if row[i], err = r.Spell(row[i]); err != nil {
				return err
			}
		}
	}
	size := session.Size(row, math.MaxInt)
	if err := r.Reserve(size); err != nil {
		return err
	}
	if size > cap(c.row) || cap(c.row) > 2*size+keptRow {
		c.row = make([]byte, 0, size+min(size, keptRow/4))
	}
	return nil
}

const keptRow = 256 << 10

// shrink keeps an idle connection from holding the memory of its largest row.
func (c *conn) shrink() {
	if cap(c.row) > keptRow {
		c.row = nil
	}
}

func appendTextRow(to []byte, row []relation.Value, _ []byte) (_ []byte, err error) {
	const null = 0xfb
	for _, v := range row {
		if v.IsNull() {
			to = append(to, null)
		} else if to, err = appendText(to, v); err != nil {
			return nil, err
		}
	}
	return to, nil
}

func appendText(to []byte, v relation.Value) (_ []byte, err error) {
	var text string
	switch v.Kind() {
	case relation.KindBool:
		text = strconv.Itoa(int(bit(v.Bool())))
	case relation.KindText, relation.KindBlob:
		text = v.Text()
	default:
		text, err = v.AsText()
	}
	return append(mysql.AppendLengthEncodedInteger(to, uint64(len(text))), text...), err
}

func bit(on bool) byte {
	if on {
		return 1
	}
	return 0
}

// binaryTypes are the types whose values a prepared statement sends in a form of their own.
var binaryTypes = map[byte]relation.Type{
	mysql.MYSQL_TYPE_TINY: relation.BoolType, mysql.MYSQL_TYPE_LONGLONG: relation.IntType, mysql.MYSQL_TYPE_DOUBLE: relation.DoubleType,
	mysql.MYSQL_TYPE_DATE: relation.DateType, mysql.MYSQL_TYPE_DATETIME: relation.DateTimeType,
}

func appendBinaryRow(to []byte, row []relation.Value, types []byte) (_ []byte, err error) {
	// A zero byte leads, and the bits that mark NULL start at the third.
	const firstBit = 2
	to = append(to, make([]byte, 1+(len(row)+firstBit+7)/8)...)
	for i, v := range row {
		if v.IsNull() {
			to[1+(i+firstBit)/8] |= 1 << ((i + firstBit) % 8)
			continue
		}
		if t, ok := binaryTypes[types[i]]; ok {
			if v, err = t.Convert(v); err != nil {
				return nil, err
			}
		}
		switch types[i] {
		case mysql.MYSQL_TYPE_TINY:
			to = append(to, bit(v.Bool()))
		case mysql.MYSQL_TYPE_LONGLONG:
			to = binary.LittleEndian.AppendUint64(to, uint64(v.Int()))
		case mysql.MYSQL_TYPE_DOUBLE:
			to = binary.LittleEndian.AppendUint64(to, math.Float64bits(v.Double()))
		case mysql.MYSQL_TYPE_DATE:
			t := v.Time()
			to = append(to, 4, byte(t.Year()), byte(t.Year()>>8), byte(t.Month()), byte(t.Day()))
		case mysql.MYSQL_TYPE_DATETIME:
			t := v.Time()
			to = append(to, 11, byte(t.Year()), byte(t.Year()>>8), byte(t.Month()), byte(t.Day()), byte(t.Hour()), byte(t.Minute()), byte(t.Second()))
			to = binary.LittleEndian.AppendUint32(to, uint32(t.Nanosecond()/1000))
		default:
			if to, err = appendText(to, v); err != nil {
				return nil, err
			}
		}
	}
	return to, nil
}
