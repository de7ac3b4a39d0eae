package xpath

import (
	"math"
	"strconv"
)

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
func isDigit(c byte) bool { return c-'0' <= 9 }

// Up to exactDigits digits make an integer that a float64 holds exactly, so one division by a
// power of ten rounds correctly.
const exactDigits = 15

var powersOfTen = [exactDigits + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// ParseNumber is XPath's number() of a string: an optional minus and digits with an optional
// point, between optional white space. Anything else, an exponent or a plus sign included, is NaN.
func ParseNumber(s string) float64 {
	i := 0
	for i < len(s) && isSpace(s[i]) {
		i++
	}
	sign := 1.0
	if i < len(s) && s[i] == '-' {
		sign = -1
		i++
	}
	start, digits, whole := i, 0, -1
	var mantissa uint64
	for ; i < len(s); i++ {
		if c := s[i]; isDigit(c) {
			mantissa = mantissa*10 + uint64(c-'0')
			digits++
		} else if c == '.' && whole < 0 {
			whole = digits
		} else {
			break
		}
	}
	end := i
	for i < len(s) && isSpace(s[i]) {
		i++
	}
	switch {
	case digits == 0 || i < len(s):
		return math.NaN()
	case digits > exactDigits:
		f, _ := strconv.ParseFloat(s[start:end], 64) // out of range gives the infinity that XPath wants
		return sign * f
	case whole < 0:
		return sign * float64(mantissa)
	}
	return sign * float64(mantissa) / powersOfTen[digits-whole]
}

// FormatNumber is XPath's string() of a number: the fewest digits that identify it, and no exponent.
func FormatNumber(f float64) string {
	switch {
	case f == 0:
		return "0"
	case math.IsInf(f, 1):
		return "Infinity"
	case math.IsInf(f, -1):
		return "-Infinity"
	case f == math.Trunc(f) && math.Abs(f) < 1e15:
		return strconv.FormatInt(int64(f), 10)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// round is XPath's round(): halves go up, and a negative number that rounds to zero gives -0.
func round(f float64) float64 {
	r := math.Floor(f)
	if f-r >= 0.5 {
		r++
	}
	return math.Copysign(r, f)
}
