package xpath

import (
	"fmt"
	"math"
)

// signature is what the parser knows of a function.
type signature struct {
	result   Type
	min, max int
	// takesNodes says that the first argument must be a node-set.
	takesNodes bool
}

// defaultsToContext reports whether a call with so many arguments takes the context node for one.
func (s signature) defaultsToContext(args int) bool { return args == 0 && s.max == 1 }

var signatures = map[string]signature{
	"last":          {NumberType, 0, 0, false},
	"position":      {NumberType, 0, 0, false},
	"count":         {NumberType, 1, 1, true},
	"id":            {NodeSetType, 1, 1, false},
	"local-name":    {StringType, 0, 1, true},
	"namespace-uri": {StringType, 0, 1, true},
	"name":          {StringType, 0, 1, true},

	"string":           {StringType, 0, 1, false},
	"concat":           {StringType, 2, math.MaxInt, false},
	"starts-with":      {BooleanType, 2, 2, false},
	"contains":         {BooleanType, 2, 2, false},
	"substring-before": {StringType, 2, 2, false},
	"substring-after":  {StringType, 2, 2, false},
	"substring":        {StringType, 2, 3, false},
	"string-length":    {NumberType, 0, 1, false},
	"normalize-space":  {StringType, 0, 1, false},
	"translate":        {StringType, 3, 3, false},

	"boolean": {BooleanType, 1, 1, false},
	"not":     {BooleanType, 1, 1, false},
	"true":    {BooleanType, 0, 0, false},
	"false":   {BooleanType, 0, 0, false},
	"lang":    {BooleanType, 1, 1, false},

	"number":  {NumberType, 0, 1, false},
	"sum":     {NumberType, 1, 1, true},
	"floor":   {NumberType, 1, 1, false},
	"ceiling": {NumberType, 1, 1, false},
	"round":   {NumberType, 1, 1, false},

	"ft:contains": {BooleanType, 2, 2, true},
	"matches":     {BooleanType, 2, 3, false},
	"lower-case":  {StringType, 1, 1, false},
	"upper-case":  {StringType, 1, 1, false},
	"ends-with":   {BooleanType, 2, 2, false},
	"string-join": {StringType, 1, 2, false},
}

// arity says in words how many arguments the function takes.
func (s signature) arity() string {
	switch {
	case s.max == 0:
		return "no arguments"
	case s.max == math.MaxInt:
		return fmt.Sprintf("%d or more arguments", s.min)
	case s.min != s.max:
		return fmt.Sprintf("%d or %d arguments", s.min, s.max)
	case s.min == 1:
		return "1 argument"
	}
	return fmt.Sprintf("%d arguments", s.min)
}
