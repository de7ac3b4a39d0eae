package scalar

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"

	"github.com/xmldb/xmldb/relation"
)

func numberFunctions() map[string]*Function {
	return map[string]*Function{
		"+":     arithmetic("+", addInts, func(x, y float64) float64 { return x + y }),
		"-":     arithmetic("-", subtractInts, func(x, y float64) float64 { return x - y }),
		"*":     arithmetic("*", multiplyInts, func(x, y float64) float64 { return x * y }),
		"/":     {parameters: "ff", result: doubleResult, call: divide},
		"div":   {parameters: "nn", result: intResult, call: divideWhole},
		"% mod": {parameters: "nn", result: numberResult, call: remainder},
		"&":     bitwise(func(x, y int64) int64 { return x & y }),
		"|":     bitwise(func(x, y int64) int64 { return x | y }),
		"^":     bitwise(func(x, y int64) int64 { return x ^ y }),
		"<<":    {parameters: "ii", result: intResult, call: shiftLeft},
		">>":    bitwise(func(x, y int64) int64 { return x >> uint64(y) }),
		"~":     {parameters: "i", result: intResult, call: func(a []Value) (Value, error) { return relation.Int(^a[0].Int()), nil }},
		"unary-": {parameters: "n", result: numberResult,
			call: func(a []Value) (Value, error) { return negate(a[0]) }},
		"abs": {parameters: "n", result: numberResult, call: func(a []Value) (Value, error) {
			if float(a[0]) < 0 {
				return negate(a[0])
			}
			return a[0], nil
		}},
		"sign": {parameters: "n", result: intResult, call: func(a []Value) (Value, error) {
			order, err := relation.Compare(a[0], relation.Int(0))
			return relation.Int(int64(order)), err
		}},
		"floor":        toWhole(math.Floor),
		"ceil ceiling": toWhole(math.Ceil),
		"round": {parameters: "n|i", result: firstNumberResult,
			call: func(a []Value) (Value, error) { return round(a[0], optional(a, 1, relation.Int(0)).Int(), false) }},
		"truncate": {parameters: "ni", result: firstNumberResult,
			call: func(a []Value) (Value, error) { return round(a[0], a[1].Int(), true) }},
		"sqrt": ofDouble(math.Sqrt), "exp": ofDouble(math.Exp),
		"sin": ofDouble(math.Sin), "cos": ofDouble(math.Cos), "tan": ofDouble(math.Tan),
		"asin": ofDouble(math.Asin), "acos": ofDouble(math.Acos), "atan": ofDouble(math.Atan),
		"degrees": ofDouble(func(x float64) float64 { return x * 180 / math.Pi }),
		"radians": ofDouble(func(x float64) float64 { return x * math.Pi / 180 }),
		"ln":      logarithm(math.Log), "log2": logarithm(math.Log2), "log10": logarithm(math.Log10),
		"log": {parameters: "f|f", result: doubleResult, call: func(a []Value) (Value, error) {
			base, x := math.E, a[len(a)-1].Double()
			if len(a) == 2 {
				base = a[0].Double()
			}
			if x <= 0 || base <= 0 || base == 1 {
				return null, nil
			}
			return finite(math.Log(x) / math.Log(base))
		}},
		"pow power": {parameters: "ff", result: doubleResult,
			call: func(a []Value) (Value, error) { return finite(math.Pow(a[0].Double(), a[1].Double())) }},
		"atan2": {parameters: "ff", result: doubleResult,
			call: func(a []Value) (Value, error) { return finite(math.Atan2(a[0].Double(), a[1].Double())) }},
		"pi":   {result: doubleResult, call: func([]Value) (Value, error) { return relation.Double(math.Pi), nil }},
		"rand": {result: doubleResult, Volatile: true, call: func([]Value) (Value, error) { return relation.Double(rand.Float64()), nil }},
	}
}

func optional(args []Value, i int, fallback Value) Value {
	if i < len(args) {
		return args[i]
	}
	return fallback
}

func numberResult(args []relation.Argument) (t relation.Type) {
	for _, arg := range args {
		if arg.Type == nil {
			return nil
		}
		t = Common(t, NumberType(arg.Type))
	}
	return t
}

func firstNumberResult(args []relation.Argument) relation.Type { return NumberType(args[0].Type) }

// finite gives NULL for a result that is not defined, and an error for one that is too large.
func finite(f float64) (Value, error) {
	switch {
	case math.IsNaN(f):
		return null, nil
	case math.IsInf(f, 0):
		return null, badValue("the result is too large for a DOUBLE")
	}
	return relation.Double(f), nil
}

func overflow(x Value, operator string, y Value) error {
	return badValue("integer overflow: %s %s %s does not fit in an INT", x, operator, y)
}

func bothInts(a []Value) bool {
	return a[0].Kind() == relation.KindInt && a[1].Kind() == relation.KindInt
}

func arithmetic(operator string, ints func(x, y int64) (int64, bool), doubles func(x, y float64) float64) *Function {
	return &Function{parameters: "nn", result: numberResult, call: func(a []Value) (Value, error) {
		if !bothInts(a) {
			return finite(doubles(float(a[0]), float(a[1])))
		}
		n, ok := ints(a[0].Int(), a[1].Int())
		if !ok {
			return null, overflow(a[0], operator, a[1])
		}
		return relation.Int(n), nil
	}}
}

func addInts(x, y int64) (int64, bool)      { return x + y, (x+y > x) == (y > 0) }
func subtractInts(x, y int64) (int64, bool) { return x - y, (x-y < x) == (y > 0) }

func multiplyInts(x, y int64) (int64, bool) {
	product := x * y
	return product, x == 0 || product/x == y && (x != -1 || y != math.MinInt64)
}

func negate(v Value) (Value, error) {
	switch {
	case v.Kind() == relation.KindDouble:
		return relation.Double(-v.Double()), nil
	case v.Int() == math.MinInt64:
		return null, overflow(relation.Int(0), "-", v)
	}
	return relation.Int(-v.Int()), nil
}

func divide(a []Value) (Value, error) {
	if float(a[1]) == 0 {
		return null, nil
	}
	return finite(float(a[0]) / float(a[1]))
}

func divideWhole(a []Value) (Value, error) {
	switch {
	case float(a[1]) == 0:
		return null, nil
	case !bothInts(a):
		return relation.IntType.Convert(relation.Double(math.Trunc(float(a[0]) / float(a[1]))))
	case a[0].Int() == math.MinInt64 && a[1].Int() == -1:
		return null, overflow(a[0], "DIV", a[1])
	}
	return relation.Int(a[0].Int() / a[1].Int()), nil
}

func remainder(a []Value) (Value, error) {
	switch {
	case float(a[1]) == 0:
		return null, nil
	case !bothInts(a):
		return finite(math.Mod(float(a[0]), float(a[1])))
	}
	return relation.Int(a[0].Int() % a[1].Int()), nil
}

func shiftLeft(a []Value) (Value, error) {
	x, by := a[0].Int(), uint64(a[1].Int())
	if x<<by>>by != x {
		return null, overflow(a[0], "<<", a[1])
	}
	return relation.Int(x << by), nil
}

func bitwise(f func(x, y int64) int64) *Function {
	return &Function{parameters: "ii", result: intResult,
		call: func(a []Value) (Value, error) { return relation.Int(f(a[0].Int(), a[1].Int())), nil }}
}

func ofDouble(f func(float64) float64) *Function {
	return &Function{parameters: "f", result: doubleResult, call: func(a []Value) (Value, error) { return finite(f(a[0].Double())) }}
}

func logarithm(f func(float64) float64) *Function {
	return ofDouble(func(x float64) float64 {
		if x <= 0 {
			return math.NaN()
		}
		return f(x)
	})
}

func toWhole(f func(float64) float64) *Function {
	return &Function{parameters: "n", result: numberResult, call: func(a []Value) (Value, error) {
		if a[0].Kind() == relation.KindInt {
			return a[0], nil
		}
		return relation.Double(f(a[0].Double())), nil
	}}
}

// round works on the digits that the number is printed with, so that 1.005 rounds up as it looks it should.
// Halves go away from zero.
func round(v Value, places int64, truncate bool) (Value, error) {
	isInt := v.Kind() == relation.KindInt
	switch {
	case isInt && places >= 0:
		return v, nil
	case places == 0 && truncate:
		return relation.Double(math.Trunc(v.Double())), nil
	case places == 0:
		return relation.Double(math.Round(v.Double())), nil
	}
	exact := new(big.Rat).SetInt64(v.Int())
	if !isInt {
		if _, ok := exact.SetString(strconv.FormatFloat(v.Double(), 'e', -1, 64)); !ok {
			return finite(v.Double())
		}
	}
	const mostPlaces = 400 // more than any DOUBLE has on either side of the point
	scale, _ := new(big.Rat).SetString("1e" + strconv.FormatInt(min(max(places, -mostPlaces), mostPlaces), 10))
	exact.Mul(exact, scale)
	if !truncate {
		exact.Add(exact, big.NewRat(int64(exact.Sign()), 2))
	}
	exact.SetInt(new(big.Int).Quo(exact.Num(), exact.Denom()))
	exact.Quo(exact, scale)
	if !isInt {
		f, _ := exact.Float64()
		return finite(f)
	}
	if !exact.Num().IsInt64() {
		return null, badValue("integer overflow: %s, when rounded, does not fit in an INT", v)
	}
	return relation.Int(exact.Num().Int64()), nil
}
