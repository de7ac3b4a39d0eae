package parse

import (
	"reflect"
	"sync"

	"github.com/pingcap/tidb/pkg/parser/ast"
	"github.com/pingcap/tidb/pkg/parser/test_driver"
)

// The parser makes literals through variables of package ast, which any package of the program may set. go-mysql's canal
// sets them to functions that drop every value, and Go may initialise it before this package or after. So they are
// claimed whenever they are found changed. canal reads no literal, and works as well with these.

func init() { ClaimHooks() }

var hooksMu sync.Mutex

// ClaimHooks makes the parser keep the values of literals. It writes only to a hook that another package has set, so
// after one call in main, others can parse at the same time.
func ClaimHooks() {
	hooksMu.Lock()
	defer hooksMu.Unlock()
	claim(&ast.NewValueExpr, newValue)
	claim(&ast.NewParamMarkerExpr, newMarker)
	claim(&ast.NewDecimal, newDecimal)
	claim(&ast.NewHexLiteral, newHex)
	claim(&ast.NewBitLiteral, newBits)
}

func claim[Func any](hook *Func, ours Func) {
	if reflect.ValueOf(*hook).Pointer() != reflect.ValueOf(ours).Pointer() {
		*hook = ours
	}
}

func newValue(value any, charset, collation string) ast.ValueExpr {
	literal, made := value.(*test_driver.ValueExpr)
	if !made {
		literal = new(test_driver.ValueExpr)
		literal.SetProjectionOffset(-1)
		literal.SetValue(value)
		test_driver.DefaultTypeForValue(value, &literal.Type, charset, collation)
	}
	return literal
}

func newMarker(offset int) ast.ParamMarkerExpr { return &test_driver.ParamMarkerExpr{Offset: offset} }

// newDecimal serves the program's other parsers, since the rewrite leaves no decimals. test_driver panics on a long one,
// which canal must get past, so that stays text.
func newDecimal(text string) (value any, err error) {
	defer func() {
		if recover() != nil {
			value, err = text, nil
		}
	}()
	decimal := new(test_driver.MyDecimal)
	return decimal, decimal.FromString([]byte(text))
}

func newHex(text string) (any, error)  { return test_driver.NewHexLiteral(text) }
func newBits(text string) (any, error) { return test_driver.NewBitLiteral(text) }
