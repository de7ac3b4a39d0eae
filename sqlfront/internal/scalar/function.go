package scalar

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/internal/budget"
	"github.com/xmldb/xmldb/relation"
)

// Function is a built-in function or operator.
type Function struct {
	// parameters has a letter for the conversion of each argument: t text, i integer, n number, f double, d datetime,
	// a array, b bytes, s the bytes of an array or object, u a constant unit of time, v none.
	// Those after | are optional, and * repeats the one before it.
	parameters string
	result     resultType
	// call takes little time, and builds nothing larger than a name or a number.
	call relation.Evaluator
	// long stands in for call where time or memory grow with the arguments. Its meter is nil if they are short.
	long longCall
	// multiplies says that short arguments too may give a long result.
	multiplies bool
	// bind, if not nil, makes call.
	bind func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error)
	// takesNull says that a NULL argument does not by itself make the result NULL.
	takesNull bool
	// Volatile says that equal arguments may give different results.
	Volatile bool
}

type longCall func(m *budget.Meter, args []Value) (Value, error)

type resultType func(args []relation.Argument) relation.Type

func always(t relation.Type) resultType { return func([]relation.Argument) relation.Type { return t } }

var (
	boolResult     = always(relation.BoolType)
	intResult      = always(relation.IntType)
	doubleResult   = always(relation.DoubleType)
	textResult     = always(relation.TextType)
	dateResult     = always(relation.DateType)
	dateTimeResult = always(relation.DateTimeType)
)

var functions = func() map[string]*Function {
	all := map[string]*Function{}
	for _, group := range []map[string]*Function{numberFunctions(), textFunctions(), byteFunctions(), patternFunctions(), timeFunctions(), arrayFunctions()} {
		for names, f := range group {
			for name := range strings.FieldsSeq(names) {
				all[name] = f
			}
		}
	}
	return all
}()

// Lookup returns the function or operator of a name in lower case, or nil.
func Lookup(name string) *Function { return functions[name] }

// Names lists the functions and aggregates.
func Names() []string {
	return slices.AppendSeq(slices.Collect(maps.Keys(functions)), maps.Keys(aggregates))
}

// Arity returns the least and the greatest number of arguments; a negative number sets no bound.
func (f *Function) Arity() (least, most int) {
	required, optional, _ := strings.Cut(strings.TrimSuffix(f.parameters, "*"), "|")
	if strings.HasSuffix(f.parameters, "*") {
		return len(required), -1
	}
	return len(required), len(required) + len(optional)
}

// Bind prepares a call with the right number of arguments. The evaluator overwrites its arguments.
func (f *Function) Bind(s *relation.Statement, args []relation.Argument) (relation.Evaluator, relation.Type, error) {
	if at := strings.IndexByte(f.parameters, 'u'); at >= 0 && !IsUnit(args[at].Value.Text()) {
		return nil, nil, badValue("argument %d must be a unit of time, such as DAY", at+1)
	}
	call := f.call
	if f.long != nil {
		call = withMeter(s, f.long, f.multiplies)
	} else if f.bind != nil {
		var err error
		if call, err = f.bind(s, args); err != nil {
			return nil, nil, err
		}
	}
	letters := strings.Replace(strings.TrimSuffix(f.parameters, "*"), "|", "", 1)
	return func(args []Value) (Value, error) {
		if !f.takesNull && slices.ContainsFunc(args, Value.IsNull) {
			return null, nil
		}
		for i := range args {
			letter := letters[min(i, len(letters)-1)]
			if letter == 'a' || letter != 'v' && args[i].Kind() >= relation.KindArray {
				return convertAndCall(s, call, args, letters, i)
			}
			if err := convertArgument(&args[i], letter); err != nil {
				return null, err
			}
		}
		return call(args)
	}, f.result(args), nil
}

// convertAndCall converts the arguments from the first one on whose conversion may be large, and counts the results.
func convertAndCall(s *relation.Statement, call relation.Evaluator, args []Value, letters string, first int) (_ Value, err error) {
	memory := Holder{Statement: s, What: "a function's arguments"}
	defer memory.Release()
	defer clear(args)
	for i := first; i < len(args); i++ {
		v, letter := &args[i], letters[min(i, len(letters)-1)]
		switch kind := v.Kind(); {
		case letter == 'v' || kind == relation.KindNull || letter == 'a' && kind == relation.KindArray:
			continue
		case letter == 'a':
			*v, err = relation.ConvertContext(s.Context, relation.ArrayOf(relation.TextType), *v)
		case kind == relation.KindObject || kind == relation.KindArray && strings.IndexByte("tbs", letter) >= 0:
			var text string
			text, err = v.AsTextContext(s.Context)
			*v = relation.Text(text)
		}
		if err == nil && v.Kind() != relation.KindBlob {
			err = memory.Hold(*v)
		}
		if err = cmp.Or(err, convertArgument(v, letter)); err != nil {
			return null, err
		}
	}
	return call(args)
}

// withMeter runs a call with a meter for the statement, unless its arguments are too short to need one.
func withMeter(s *relation.Statement, call longCall, multiplies bool) relation.Evaluator {
	const short = 512
	return func(args []Value) (Value, error) {
		bytes := len(args)
		for i := range args {
			bytes += len(args[i].Text())
		}
		if bytes < short && !multiplies {
			return call(nil, args)
		}
		m := budget.NewMeter(s.Context, "a string function")
		defer m.Release()
		v, err := call(&m, args)
		if err = cmp.Or(m.Err(), err); err != nil {
			return null, err
		}
		return v, nil
	}
}

func convertArgument(v *Value, letter byte) (err error) {
	kind := v.Kind()
	switch {
	case kind == relation.KindNull:
	case letter == 't' && kind != relation.KindText:
		*v, err = relation.TextType.Convert(*v)
	case letter == 'i' && kind != relation.KindInt:
		*v, err = Integer(*v)
	case letter == 'n' && kind != relation.KindInt:
		*v, err = Number(*v)
	case letter == 'f':
		*v, err = relation.DoubleType.Convert(*v)
	case letter == 'd':
		*v, err = relation.DateTimeType.Convert(*v)
	case letter == 'b' && kind != relation.KindText:
		*v, err = relation.BlobType.Convert(*v)
	}
	return err
}

// EachElement visits the elements of an array, or of text that is a JSON array, for as long as visit says true.
func EachElement(s *relation.Statement, v Value, visit func(element []Value) bool) (err error) {
	memory := Holder{Statement: s, What: "unnest"}
	defer memory.Release()
	if !v.IsNull() && v.Kind() != relation.KindArray {
		if v, err = relation.ConvertContext(s.Context, relation.ArrayOf(relation.TextType), v); err == nil {
			err = memory.Hold(v)
		}
	}
	for i, elements := 0, v.Array(); err == nil && i < len(elements) && visit(elements[i:i+1]); {
		i++
	}
	return err
}

// ArrayType returns the type of an array whose elements are of a type that may be unknown.
func ArrayType(element relation.Type) relation.Type {
	if element == nil {
		return nil
	}
	return relation.ArrayOf(element)
}

func firstType(args []relation.Argument) relation.Type { return args[0].Type }

func arrayFunctions() map[string]*Function {
	return map[string]*Function{
		"array_of": {parameters: "|v*", takesNull: true,
			result: func(args []relation.Argument) relation.Type {
				if len(args) == 0 {
					return nil
				}
				return ArrayType(args[0].Type)
			},
			call: func(a []Value) (Value, error) { return relation.Array(slices.Clone(a)), nil }},
		"array_length": {parameters: "a", result: intResult,
			call: func(a []Value) (Value, error) { return relation.Int(int64(len(a[0].Array()))), nil }},
		"array_get": {parameters: "ai",
			result: func(args []relation.Argument) relation.Type { return relation.ElementType(args[0].Type) },
			call: func(a []Value) (Value, error) {
				if elements, n := a[0].Array(), a[1].Int(); n >= 1 && n <= int64(len(elements)) {
					return elements[n-1], nil
				}
				return null, nil
			}},
		"array_join": {parameters: "at", result: textResult, multiplies: true,
			long: func(m *budget.Meter, a []Value) (Value, error) { return join(m, a[0].Array(), a[1].Text()) }},
		"json_memberof": {parameters: "va", result: boolResult, bind: bindMemberOf},
		"greatest":      {parameters: "vv*", result: firstType, bind: extreme(1)},
		"least":         {parameters: "vv*", result: firstType, bind: extreme(-1)},
	}
}

func bindMemberOf(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
	return func(a []Value) (Value, error) {
		for i, element := range a[1].Array() {
			if err := pollEvery(s, i); err != nil {
				return null, err
			}
			if order, known, err := Compare(s, a[0], element); err != nil || known && order == 0 {
				return relation.Bool(true), err
			}
		}
		return relation.Bool(false), nil
	}, nil
}

func extreme(sign int) func(*relation.Statement, []relation.Argument) (relation.Evaluator, error) {
	return func(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
		return func(a []Value) (Value, error) {
			best := a[0]
			for _, v := range a[1:] {
				order, err := orderOf(s.Context, v, best)
				if err != nil {
					return null, err
				}
				if order == sign {
					best = v
				}
			}
			return best, nil
		}, nil
	}
}
