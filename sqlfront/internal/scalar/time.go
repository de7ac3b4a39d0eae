package scalar

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/internal/metered"
	"github.com/xmldb/xmldb/relation"
	"github.com/xmldb/xmldb/sqlfront/internal/fault"
)

const (
	second = int64(time.Second / time.Microsecond)
	day    = 24 * 3600 * second
)

// unit is a step of INTERVAL, in months or in microseconds, and the part of a date that has its name.
type unit struct {
	months, micros int64
	part           func(time.Time) int
}

var units = map[string]unit{
	"YEAR":        {months: 12, part: time.Time.Year},
	"QUARTER":     {months: 3, part: func(t time.Time) int { return (int(t.Month()) + 2) / 3 }},
	"MONTH":       {months: 1, part: func(t time.Time) int { return int(t.Month()) }},
	"WEEK":        {micros: 7 * day, part: func(t time.Time) int { return (t.YearDay() + 6 - int(t.Weekday())) / 7 }},
	"DAY":         {micros: day, part: time.Time.Day},
	"HOUR":        {micros: 3600 * second, part: time.Time.Hour},
	"MINUTE":      {micros: 60 * second, part: time.Time.Minute},
	"SECOND":      {micros: second, part: time.Time.Second},
	"MICROSECOND": {micros: 1, part: func(t time.Time) int { return t.Nanosecond() / 1000 }},
}

// IsUnit reports whether the date functions take a unit of this name.
func IsUnit(name string) bool { return units[name].part != nil }

func timeFunctions() map[string]*Function {
	all := map[string]*Function{
		"date": {parameters: "v", result: dateResult,
			call: func(a []Value) (Value, error) { return relation.DateType.Convert(a[0]) }},
		"timestamp":  {parameters: "d", result: dateTimeResult, call: func(a []Value) (Value, error) { return a[0], nil }},
		"dayofmonth": datePart(time.Time.Day),
		"dayofyear":  datePart(time.Time.YearDay),
		"dayofweek":  datePart(func(t time.Time) int { return int(t.Weekday()) + 1 }),
		"weekday":    datePart(func(t time.Time) int { return (int(t.Weekday()) + 6) % 7 }),
		"weekofyear": datePart(func(t time.Time) int { _, week := t.ISOWeek(); return week }),
		"monthname":  toText("d", func(_ *budget.Meter, a []Value) string { return a[0].Time().Month().String() }),
		"dayname":    toText("d", func(_ *budget.Meter, a []Value) string { return a[0].Time().Weekday().String() }),
		"extract":    toInt("ud", func(_ *budget.Meter, a []Value) int { return units[a[0].Text()].part(a[1].Time()) }),
		"last_day": {parameters: "d", result: dateResult,
			call: func(a []Value) (Value, error) { return relation.Date(lastDay(a[0].Time(), 0)), nil }},
		"datediff": toInt("dd", func(_ *budget.Meter, a []Value) int {
			return int((relation.Date(a[0].Time()).Int() - relation.Date(a[1].Time()).Int()) / day)
		}),
		"timestampdiff":    {parameters: "udd", result: intResult, call: timestampDiff},
		"date_add adddate": shiftFunction(0, 1, 2, 1),
		"date_sub subdate": shiftFunction(0, 1, 2, -1),
		"timestampadd":     shiftFunction(2, 1, 0, 1),
		"date_format":      {parameters: "dt", result: textResult, long: formatDate},
		"str_to_date":      {parameters: "tt", result: parsedDateType, long: parseDate},
		"unix_timestamp": {parameters: "d", result: intResult,
			call: func(a []Value) (Value, error) { return relation.Int(a[0].Time().Unix()), nil }},
		"from_unixtime": {parameters: "f", result: dateTimeResult,
			call: func(a []Value) (Value, error) { return shift(time.Unix(0, 0), a[0].Double(), units["SECOND"]) }},
	}
	for name, u := range units {
		all[strings.ToLower(name)] = datePart(u.part)
	}
	return all
}

func datePart(part func(time.Time) int) *Function {
	return toInt("d", func(_ *budget.Meter, a []Value) int { return part(a[0].Time()) })
}

// lastDay returns the last day of the month that is some months after that of t.
func lastDay(t time.Time, months int) time.Time {
	return time.Date(t.Year(), t.Month()+time.Month(months)+1, 0, 0, 0, 0, 0, time.UTC)
}

// shift keeps a day within its month: one month after 31 January is the last of February.
func shift(t time.Time, amount float64, u unit) (Value, error) {
	const longest = 10_000 * 366 * day
	if u.micros != second {
		amount = math.Round(amount)
	}
	if math.Abs(amount)*float64(u.micros+u.months*31*day) > float64(2*longest) {
		return null, badValue("the result is not in the years 0 to 9999")
	}
	if u.months != 0 {
		last := lastDay(t, int(amount)*int(u.months))
		t = time.Date(last.Year(), last.Month(), min(t.Day(), last.Day()), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), time.UTC)
	}
	whole, fraction := math.Modf(amount)
	micros := t.UnixMicro() + int64(whole)*u.micros + int64(math.Round(fraction*float64(u.micros)))
	return relation.DateTimeType.Convert(relation.DateTime(time.UnixMicro(micros)))
}

// shiftFunction takes the places of its arguments. Whole days after a DATE give a DATE, and so they do after a constant that spells one.
func shiftFunction(date, amount, unitName int, sign float64) *Function {
	result := func(args []relation.Argument) relation.Type {
		from := args[date]
		isDate := from.Type == relation.DateType || from.Value.Kind() == relation.KindText && !strings.Contains(from.Value.Text(), ":")
		if isDate && units[args[unitName].Value.Text()].micros%day == 0 {
			return relation.DateType
		}
		return relation.DateTimeType
	}
	letters := make([]byte, 3)
	letters[date], letters[amount], letters[unitName] = 'd', 'f', 'u'
	bind := func(_ *relation.Statement, args []relation.Argument) (relation.Evaluator, error) {
		t, u := result(args), units[args[unitName].Value.Text()]
		return func(a []Value) (Value, error) {
			v, err := shift(a[date].Time(), sign*a[amount].Double(), u)
			if err != nil {
				return null, err
			}
			return t.Convert(v)
		}, nil
	}
	return &Function{parameters: string(letters), result: result, bind: bind}
}

func timestampDiff(a []Value) (Value, error) {
	u, from, to := units[a[0].Text()], a[1].Time(), a[2].Time()
	if u.months == 0 {
		return relation.Int((to.UnixMicro() - from.UnixMicro()) / u.micros), nil
	}
	sign := int64(1)
	if to.Before(from) {
		sign, from, to = -1, to, from
	}
	months := int64((to.Year()-from.Year())*12 + int(to.Month()-from.Month()))
	if to.Sub(lastDay(to, -1)) < from.Sub(lastDay(from, -1)) {
		months--
	}
	return relation.Int(sign * months / u.months), nil
}

// layouts maps the letters of MySQL's formats to Go's layouts.
var layouts = map[byte]string{
	'Y': "2006", 'y': "06", 'm': "01", 'c': "1", 'M': "January", 'b': "Jan", 'd': "02", 'e': "2", 'j': "002", 'W': "Monday", 'a': "Mon",
	'H': "15", 'h': "03", 'I': "03", 'l': "3", 'i': "04", 's': "05", 'S': "05", 'p': "PM", 'T': "15:04:05", 'r': "03:04:05 PM",
}

func formatDate(m *budget.Meter, a []Value) (Value, error) {
	t, format := a[0].Time(), a[1].Text()
	var out []byte
	const longestPart = len("03:04:05 PM")
	for i := 0; i < len(format) && m.Work(8) && metered.Grow(m, &out, longestPart); i++ {
		if format[i] != '%' || i+1 == len(format) {
			out = append(out, format[i])
			continue
		}
		i++
		isoYear, isoWeek := t.ISOWeek()
		switch letter := format[i]; letter {
		case '%':
			out = append(out, '%')
		case 'k':
			out = fmt.Append(out, t.Hour())
		case 'w':
			out = fmt.Append(out, int(t.Weekday()))
		case 'f':
			out = fmt.Appendf(out, "%06d", t.Nanosecond()/1000)
		case 'v':
			out = fmt.Appendf(out, "%02d", isoWeek)
		case 'x':
			out = fmt.Appendf(out, "%04d", isoYear)
		default:
			if layouts[letter] == "" {
				return null, badValue("date_format has no specifier %%%.1s", format[i:])
			}
			out = t.AppendFormat(out, layouts[letter])
		}
	}
	return relation.Text(metered.Owned(out)), nil
}

func hasTime(format string) bool {
	for _, letter := range "HhIlisSTr" {
		if strings.Contains(format, "%"+string(letter)) {
			return true
		}
	}
	return false
}

func parsedDateType(args []relation.Argument) relation.Type {
	switch {
	case !args[1].Constant:
		return nil
	case hasTime(args[1].Value.Text()):
		return relation.DateTimeType
	}
	return relation.DateType
}

// parseDate gives NULL for text that does not fit the format.
func parseDate(m *budget.Meter, a []Value) (Value, error) {
	text, format := strings.TrimSpace(a[0].Text()), a[1].Text()
	// Package time cannot be stopped, and copies both texts into its error.
	const longest = 1 << 20
	if len(format) > longest {
		return null, fault.New(fault.ErrLimit, "the format of str_to_date may have at most %d MiB", longest>>20)
	}
	if len(text) > 16*longest || !m.Grow(16*(len(text)+len(format))) {
		return null, nil
	}
	var layout strings.Builder
	for i := 0; i < len(format); i++ {
		switch c := format[i]; {
		case c == '%' && i+1 < len(format) && layouts[format[i+1]] != "":
			i++
			part := layouts[format[i]]
			// A number may lack its leading zero unless another follows at once.
			if strings.IndexByte("mdhIisS", format[i]) >= 0 && !strings.HasPrefix(format[i+1:], "%") {
				part = part[1:]
			}
			layout.WriteString(part)
		case strings.IndexByte(" -/.,:T", c) >= 0 || c >= 0x80:
			layout.WriteByte(c)
		default:
			return null, badValue("str_to_date cannot read %.2q in a format", format[i:])
		}
	}
	t, err := time.Parse(layout.String(), text)
	switch {
	case err != nil:
		return null, nil
	case hasTime(format):
		return relation.DateTime(t), nil
	}
	return relation.Date(t), nil
}
