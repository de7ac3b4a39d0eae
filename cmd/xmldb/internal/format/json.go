package format

import (
	"bufio"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/xmldb/xmldb/relation"
)

// objects writes a JSON object for each row, on a line of its own, and all of them in an array if asked.
type objects struct {
	out     *bufio.Writer
	keys    [][]byte
	inArray bool
	started bool
	line    []byte
}

func newObjects(out *bufio.Writer, columns []string, inArray bool) *objects {
	o := &objects{out: out, inArray: inArray}
	for _, name := range distinct(columns) {
		o.keys = append(o.keys, append(appendString(nil, name), ':'))
	}
	return o
}

// distinct numbers repeated names, because readers of JSON keep only one member of a name.
func distinct(names []string) []string {
	given, used := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		given[name] = true
	}
	result := make([]string, len(names))
	for i, name := range names {
		result[i] = name
		for n := 2; used[result[i]] || n > 2 && given[result[i]]; n++ {
			result[i] = name + "_" + strconv.Itoa(n)
		}
		used[result[i]] = true
	}
	return result
}

func (o *objects) row(values []relation.Value) (err error) {
	line := o.line[:0]
	if o.inArray && o.started {
		line = append(line, ",\n"...)
	} else if o.inArray {
		line = append(line, "[\n"...)
	}
	line = append(line, '{')
	for i, v := range values {
		if i > 0 {
			line = append(line, ',')
		}
		if line, err = appendValue(append(line, o.keys[i]...), v); err != nil {
			return err
		}
	}
	if line = append(line, '}'); !o.inArray {
		line = append(line, '\n')
	}
	o.line, o.started = line, true
	o.out.Write(line)
	return nil
}

func (o *objects) end(complete bool) {
	switch {
	case !o.inArray:
	case complete && o.started:
		o.out.WriteString("\n]\n")
	case complete:
		o.out.WriteString("[]\n")
	case o.started:
		o.out.WriteByte('\n')
	}
}

func appendValue(dst []byte, v relation.Value) (_ []byte, err error) {
	switch v.Kind() {
	case relation.KindNull:
		return append(dst, "null"...), nil
	case relation.KindBool:
		return strconv.AppendBool(dst, v.Bool()), nil
	case relation.KindArray:
		dst = append(dst, '[')
		for i, element := range v.Array() {
			if i > 0 {
				dst = append(dst, ',')
			}
			if dst, err = appendValue(dst, element); err != nil {
				return nil, err
			}
		}
		return append(dst, ']'), nil
	}
	text, err := textOf(v)
	if isNumber(v) {
		return append(dst, text...), err
	}
	return appendString(dst, text), err
}

// appendString keeps markup legible, and escapes all that a terminal would act on.
func appendString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for _, r := range text {
		if r >= ' ' && r < 0x7F && r != '"' && r != '\\' {
			dst = append(dst, byte(r))
		} else if i := strings.IndexRune("\"\\\n\r\t", r); i >= 0 {
			dst = append(dst, '\\', `"\nrt`[i])
		} else if unicode.IsControl(r) || r == '\u2028' || r == '\u2029' {
			dst = fmt.Appendf(dst, `\u%04x`, r)
		} else {
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}
