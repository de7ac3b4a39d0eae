package relation

import (
	"cmp"
	"strings"
)

// Compare orders any two values, and returns -1, 0 or 1. NULL comes first, then numbers and booleans by value, then strings,
// blobs and objects by their bytes, then dates and times, then arrays element by element. Only an object's Text can fail.
func Compare(a, b Value) (int, error) {
	class := orderClass[a.kind]
	if other := orderClass[b.kind]; class != other {
		return cmp.Compare(class, other), nil
	}
	switch class {
	case KindInt, KindDate:
		return compareNumbers(a, b), nil
	case KindText:
		if a.kind != KindObject && b.kind != KindObject {
			return strings.Compare(a.text, b.text), nil
		}
		x, err := a.AsText()
		if err != nil {
			return 0, err
		}
		y, err := b.AsText()
		return strings.Compare(x, y), err
	case KindArray:
		x, y := a.Array(), b.Array()
		for i := range min(len(x), len(y)) {
			if order, err := Compare(x[i], y[i]); order != 0 || err != nil {
				return order, err
			}
		}
		return cmp.Compare(len(x), len(y)), nil
	}
	return 0, nil
}

// orderClass maps each kind to the one that stands for all the kinds it compares with by value.
var orderClass = [...]Kind{
	KindNull: KindNull, KindBool: KindInt, KindInt: KindInt, KindDouble: KindInt, KindDate: KindDate, KindDateTime: KindDate,
	KindText: KindText, KindBlob: KindText, KindObject: KindText, KindArray: KindArray,
}

func compareNumbers(a, b Value) int {
	switch {
	case a.kind != KindDouble && b.kind != KindDouble:
		return cmp.Compare(a.Int(), b.Int())
	case a.kind != KindDouble:
		return compareIntToDouble(a.Int(), b.Double())
	case b.kind != KindDouble:
		return -compareIntToDouble(b.Int(), a.Double())
	}
	return cmp.Compare(a.Double(), b.Double())
}

// compareIntToDouble is exact, also for integers that no double holds.
func compareIntToDouble(n int64, f float64) int {
	if order := cmp.Compare(float64(n), f); order != 0 {
		return order
	}
	if f >= 1<<63 {
		return -1
	}
	return cmp.Compare(n, int64(f))
}
