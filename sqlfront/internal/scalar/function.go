package scalar

import (
	"maps"
	"slices"
	"strings"

	"github.com/xmldb/xmldb/relation"
)

// Function is a built-in function or operator.
type Function struct {
	// parameters has a letter for the conversion of each argument: t text, i integer, n number, f double, d datetime,
	// a array, u a constant unit of time, v none. Those after | are optional, and * repeats the one before it.
	parameters string
	result     resultType
	call       relation.Evaluator
	// bind, if not nil, makes call.
	bind func(s *relation.Statement, args []relation.Argument) (relation.Evaluator, error)
	// takesNull says that a NULL argument does not by itself make the result NULL.
	takesNull bool
	// Volatile says that equal arguments may give different results.
	Volatile bool
}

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
	for _, group := range []map[string]*Function{numberFunctions(), textFunctions(), patternFunctions(), timeFunctions(), arrayFunctions()} {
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
	if f.bind != nil {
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
			if err := convertArgument(&args[i], letters[min(i, len(letters)-1)]); err != nil {
				return null, err
			}
		}
		return call(args)
	}, f.result(args), nil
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
	case letter == 'a' && kind != relation.KindArray:
		*v, err = relation.ArrayOf(relation.TextType).Convert(*v)
	}
	return err
}

// Elements returns those of an array, or of text that is a JSON array.
func Elements(v Value) ([]Value, error) {
	err := convertArgument(&v, 'a')
	return v.Array(), err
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
		"array_join": {parameters: "at", result: textResult,
			call: func(a []Value) (Value, error) { return join(a[0].Array(), a[1].Text()) }},
		"json_memberof": {parameters: "va", result: boolResult, bind: bindMemberOf},
		"greatest":      {parameters: "vv*", result: firstType, call: extreme(1)},
		"least":         {parameters: "vv*", result: firstType, call: extreme(-1)},
	}
}

func bindMemberOf(s *relation.Statement, _ []relation.Argument) (relation.Evaluator, error) {
	return func(a []Value) (Value, error) {
		for _, element := range a[1].Array() {
			if order, known, err := Compare(s, a[0], element); err != nil || known && order == 0 {
				return relation.Bool(true), err
			}
		}
		return relation.Bool(false), nil
	}, nil
}

func extreme(sign int) relation.Evaluator {
	return func(a []Value) (Value, error) {
		best := a[0]
		for _, v := range a[1:] {
			order, err := relation.Compare(v, best)
			if err != nil {
				return null, err
			}
			if order == sign {
				best = v
			}
		}
		return best, nil
	}
}
